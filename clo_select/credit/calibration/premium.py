"""The risk-premium multiplier: how many times its expected loss the market charges for a rating."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clo_select.credit.calibration.factors import numbers_of
from clo_select.credit.curves.pd_curves import constant_hazard
from clo_select.errors import InputError
from clo_solvers.arrays import Floats


@dataclass(frozen=True)
class MultiplierCurve:
    """multiplier = (gamma / yearly expected loss)^beta. Tranching gains when beta lies between 0 and 1."""

    gamma: float
    beta: float

    def spread(self, yearly_loss: ArrayLike) -> Floats:
        """The multiplier times the yearly expected loss."""
        return self.gamma**self.beta * np.power(yearly_loss, 1 - self.beta)


PUBLISHED_CURVE = MultiplierCurve(0.110, 0.574)
"""For US corporate bonds from 1997 to 2024, from Ben Slimane, Dumas, Lekhel and Roncalli (2025)."""


@dataclass(frozen=True, eq=False)
class MultiplierFit(MultiplierCurve):
    ratings: pd.DataFrame
    """By rating: `historical_hazard`, `risk_neutral_hazard`, `extra_spread` and `multiplier`."""


def yearly_loss(pds: Floats, years: float, recovery: float) -> Floats:
    """(1 − recovery) × the constant hazard that gives these cumulative PDs."""
    return (1 - recovery) * constant_hazard(pds, years)


def fit_multiplier(
    pds: ArrayLike, spreads: ArrayLike, years: float = 10.0, recovery: float = 0.4
) -> MultiplierFit:
    """Least squares of the multiplier's logarithm on that of the yearly expected loss.

    Parameters
    ----------
    pds
        Each rating's historical probability of default within `years`. A Series or a dict names the ratings.
    spreads
        Each rating's yearly market spread, as a fraction.
    """
    if not (years > 0 and 0 <= recovery < 1):
        raise InputError(
            f"The years must be above 0 and the recovery from 0 up to 1, not {years} and {recovery}."
        )
    table = pd.DataFrame({"pd": pd.Series(pds), "spread": pd.Series(spreads)})
    cells = numbers_of(table, "The PDs and spreads")
    if not ((cells > 0) & (cells < 1)).all():
        raise InputError("Every PD and spread must be a fraction strictly between 0 and 1: 150 bp is 0.015.")
    if len(np.unique(cells[:, 0])) < 2:
        raise InputError("A curve needs at least two ratings with different PDs.")
    loss, spread = yearly_loss(cells[:, 0], years, recovery), cells[:, 1]
    slope, intercept = np.polyfit(np.log(loss), np.log(spread / loss), 1)
    if abs(slope) * 700 <= abs(intercept):  # gamma would be beyond a float
        raise InputError("The multiplier is the same for every rating, so there is no curve to fit.")
    columns = {
        "historical_hazard": loss / (1 - recovery),
        "risk_neutral_hazard": spread / (1 - recovery),
        "extra_spread": spread - loss,
        "multiplier": spread / loss,
    }
    return MultiplierFit(float(np.exp(-intercept / slope)), float(-slope), pd.DataFrame(columns, table.index))
