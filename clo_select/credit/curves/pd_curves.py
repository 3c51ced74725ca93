"""PD curves: the probability F(t) of default within t years, its hazard and its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from clo_select.errors import InputError
from clo_select.tape.formats.labelled_table import number, read_labelled_table
from clo_solvers.arrays import Bools, Floats, Ints

PUBLISHED_DEFAULT_RATES = Path(__file__).parent / "data" / "cumulative-default-rates.csv"
"""AAA to CCC over 1 to 10 years. The file names its source."""

_ALMOST_CERTAIN = 1 - 1e-15  # keeps the hazard finite


def constant_hazard(pd: ArrayLike, years: ArrayLike = 1.0) -> Floats:
    """The hazard at which default within `years` has this probability; infinite for a PD of 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.asarray(pd, float)) / np.asarray(years)


def pd_within(hazard: ArrayLike, years: ArrayLike = 1.0) -> Floats:
    """The probability of default within `years` at a constant hazard."""
    return -np.expm1(-np.multiply(hazard, years))


@dataclass(frozen=True, eq=False)
class PdCurve:
    """F(t) = 1 − exp(−∫λ), with a hazard λ that is constant from each of `starts` to the next, and ever after.

    Its methods take arrays of any shape.
    """

    starts: Floats
    """Years, rising from 0."""
    hazards: Floats

    @classmethod
    def constant(cls, hazard: float) -> Self:
        return cls.piecewise([0.0], [hazard])

    @classmethod
    def piecewise(cls, starts: ArrayLike, hazards: ArrayLike) -> Self:
        starts, hazards = np.asarray(starts, float), np.asarray(hazards, float)
        if starts.shape != hazards.shape or starts[0] != 0 or not (np.diff(starts) > 0).all():
            raise InputError("A PD curve needs one hazard for each start, and starts that rise from 0 years.")
        if not (np.isfinite(hazards) & (hazards >= 0)).all():
            raise InputError("Every hazard must be a number of 0 or more.")
        return cls(starts, hazards)

    @classmethod
    def through(cls, years: ArrayLike, pds: ArrayLike) -> Self:
        """The curve through cumulative PDs. One point gives a constant hazard."""
        ends, pds = np.append(0.0, years), np.append(0.0, pds)
        if ends.shape != pds.shape or not ((np.diff(ends) > 0) & (np.diff(pds) >= 0) & (pds[1:] <= 1)).all():
            raise InputError("A PD curve needs rising years, each with a PD within 0..1 that never falls.")
        return cls(ends[:-1], np.diff(constant_hazard(np.minimum(pds, _ALMOST_CERTAIN))) / np.diff(ends))

    def hazard(self, years: ArrayLike) -> Floats:
        return self.hazards[self._piece(years)]

    def cumulative(self, years: ArrayLike) -> Floats:
        """F(t)."""
        return pd_within(self.integrated_hazard(years))

    def inverse(self, pd: ArrayLike) -> Floats:
        """The first time at which F reaches `pd`; infinite if it never does."""
        return self.time_of(constant_hazard(pd))

    def integrated_hazard(self, years: ArrayLike) -> Floats:
        piece = self._piece(years)
        return self._at_starts[piece] + self.hazards[piece] * (np.asarray(years) - self.starts[piece])

    def time_of(self, integrated_hazard: Floats) -> Floats:
        """The inverse of `integrated_hazard`."""
        at_starts = self._at_starts
        piece = np.maximum(np.searchsorted(at_starts, integrated_hazard) - 1, 0)
        left = integrated_hazard - at_starts[piece]
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.starts[piece] + np.where(left > 0, left / self.hazards[piece], 0.0)

    @property
    def _at_starts(self) -> Floats:
        return np.append(0.0, np.cumsum(self.hazards[:-1] * np.diff(self.starts)))

    def _piece(self, years: ArrayLike) -> Ints:
        return np.maximum(np.searchsorted(self.starts, np.asarray(years, float), side="right") - 1, 0)


@dataclass(frozen=True, eq=False)
class LoanCurves:
    """One PD curve for each loan: one of a few shapes, with its hazard multiplied.

    The methods broadcast their first argument against `loans`, which are positions and by default every loan.
    So `cumulative(dates[:, None])` has shape (dates, loans).
    """

    shapes: Sequence[PdCurve]
    shape: Ints
    """Each loan's, as a position in `shapes`."""
    multiplier: Floats

    @classmethod
    def flat(cls, one_year_pd: Floats) -> Self:
        """Constant hazards: F(t) = 1 − (1 − PD)^t."""
        return cls([PdCurve.constant(1.0)], np.zeros(len(one_year_pd), np.intp), constant_hazard(one_year_pd))

    def take(self, loans: slice | Bools | Ints) -> Self:
        return type(self)(self.shapes, self.shape[loans], self.multiplier[loans])

    def cumulative(self, years: ArrayLike, loans: Ints | slice = slice(None)) -> Floats:
        if len(self.shapes) == 1:
            return pd_within(self.multiplier[loans] * self.shapes[0].integrated_hazard(years))
        years, shape = np.broadcast_arrays(np.asarray(years, float), self.shape[loans])
        integrated = np.empty(years.shape)
        for position, curve in enumerate(self.shapes):
            integrated[shape == position] = curve.integrated_hazard(years[shape == position])
        return pd_within(self.multiplier[loans] * integrated)

    def risk_neutral(self, years: Floats, one_year_pds: Floats, loans: Ints | slice = slice(None)) -> Floats:
        """`cumulative`, shifted as in `risk_neutral_pd` to meet each loan's one-year risk-neutral PD."""
        real, first_year = self.cumulative(years, loans), self.cumulative(1.0, loans)
        return risk_neutral_pd(real, first_year, one_year_pds[loans], years)


def risk_neutral_pd(pd: Floats, one_year_pd: Floats, one_year_risk_neutral: Floats, years: Floats) -> Floats:
    """F*(t) = Φ(Φ⁻¹(F(t)) + (Φ⁻¹(F*(1)) − Φ⁻¹(F(1))) √t), from `pd` = F(t). Broadcasts.

    It need not rise with t where the risk-neutral PD is below the real one.
    """
    return ndtr(ndtri(pd) + (ndtri(one_year_risk_neutral) - ndtri(one_year_pd)) * np.sqrt(years))


def read_default_rates(path: str | PathLike[str] = PUBLISHED_DEFAULT_RATES) -> dict[str, PdCurve]:
    """Each rating's curve, in the file's order, from cumulative PDs under a heading of `rating` and years."""
    table = read_labelled_table(path)
    years = np.array([number(heading.lower().removesuffix("y")) for heading in table.columns])
    if not (np.isfinite(years).all() and (np.diff(years, prepend=0) > 0).all()):
        raise InputError(
            f"{path}: after its first cell the heading must hold rising years, as in rating,1,2,5."
        )
    for row, column in np.argwhere((table.values < 0) | (table.values > 1))[:1]:
        raise InputError(
            f"{table.place(row, column)}: {table.values[row, column]:g} is not within 0..1. "
            "Write fractions, or put % after each percentage."
        )
    for row, column in np.argwhere(np.diff(table.values) < 0)[:1]:
        raise InputError(f"{table.place(row, column + 1)}: a cumulative PD cannot fall as the years pass.")
    return {rating: PdCurve.through(years, pds) for rating, pds in zip(table.rows, table.values, strict=True)}
