"""Moody's rating factors: a rating's idealised ten-year PD, times 10,000.

The figures are those that CLO indentures and open-source tools quote. They are not confirmed against Moody's
own methodology. Another agency's symbol takes the factor of the same notch.
"""

import numpy as np

from clo_select.credit.curves.pd_curves import constant_hazard, pd_within
from clo_select.tape.schema.rating_symbols import SYMBOLS, Agency
from clo_solvers.arrays import Floats

_CERTAIN, _YEARS = 10_000, 10
_FACTORS = np.array(
    [1, 10, 20, 40, 70, 120, 180, 260, 360, 610, 940, 1350, 1766, 2220, 2720, 3490, 4770, 6500, 8070, _CERTAIN]
)


def rating_factors(notches: Floats) -> Floats:
    """Ca, all below it and a loan with no rating have 10,000. NaN stays so."""
    return np.interp(notches, np.arange(len(_FACTORS)), _FACTORS)


def one_year_pds(agency: Agency) -> dict[str, float]:
    """By symbol: 1 − (1 − factor/10,000)^(1/10), the PD whose constant hazard gives the ten-year figure."""
    factors = rating_factors(np.arange(len(SYMBOLS[agency]), dtype=float))
    pds = pd_within(constant_hazard(factors / _CERTAIN, _YEARS))
    return dict(zip(SYMBOLS[agency], pds.tolist(), strict=True))
