"""What the market charges for a tranche, and what cutting the pool gains.

After Ben Slimane, Dumas, Lekhel and Roncalli (2025). Spreads are yearly fractions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from clo_select.credit.calibration.premium import PUBLISHED_CURVE, yearly_loss
from clo_select.credit.ratings.scale import RatingScale
from clo_select.deal.sizing import Ratings
from clo_select.errors import InputError, did_you_mean, quoted
from clo_solvers.arrays import Floats

# Basis points over treasuries: the paper's Table 24.
_HISTORICAL_SPREADS = {
    "AAA": 77, "AA+": 90, "AA": 104, "AA-": 114, "A+": 125, "A": 135, "A-": 155, "BBB+": 176, "BBB": 197,
    "BBB-": 242, "BB+": 287, "BB": 332, "BB-": 382, "B+": 431, "B": 481, "B-": 628, "CCC+": 776, "CCC": 923,
}  # fmt: skip
_HIGHEST_PD = 1 - 1e-9  # a scale may end in certain default, whose hazard is infinite


@dataclass(frozen=True, eq=False)
class Market:
    """A spread and a multiplier for each rating of a scale."""

    scale: RatingScale
    spreads: Floats
    multipliers: Floats
    """NaN for a rating that has a spread and no expected loss."""
    interpolated: bool
    source: str
    """Of the spreads: `deal`, `historical` or `multiplier-curve`."""

    @classmethod
    def of(cls, scale: RatingScale, settings: Ratings) -> "Market":
        losses = yearly_loss(np.minimum(scale.pds, _HIGHEST_PD), scale.horizon, scale.recovery)
        if settings.spreads is not None:
            source, spreads = "deal", _by_rating(settings.spreads, scale, "spreads")
        elif set(scale.ratings) <= set(_HISTORICAL_SPREADS):
            source = "historical"
            spreads = np.array([_HISTORICAL_SPREADS[name] / 1e4 for name in scale.ratings])
        else:
            source, spreads = "multiplier-curve", PUBLISHED_CURVE.spread(losses)
        if settings.multipliers is not None:
            multipliers = _by_rating(settings.multipliers, scale, "multipliers")
        else:
            multipliers = np.divide(spreads, losses, out=np.full_like(spreads, np.nan), where=losses > 0)
        return cls(scale, spreads, multipliers, settings.lookup == "interpolated", source)

    def spread(self, expected_loss: ArrayLike) -> Floats:
        """Flat beyond either end of the scale."""
        if self.interpolated:
            return np.interp(np.asarray(expected_loss), self.scale.losses, self.spreads)
        return self.spreads[self.scale.rank(expected_loss)]

    def premium(self, expected_loss: ArrayLike) -> Floats:
        """The rating's multiplier times the expected loss: a share of the tranche, over the whole horizon."""
        return self.multipliers[self.scale.rank(expected_loss)] * np.asarray(expected_loss)


def _by_rating(given: Mapping[str, float], scale: RatingScale, key: str) -> Floats:
    if missing := [rating for rating in scale.ratings if rating not in given]:
        raise InputError(f"ratings.{key} has nothing for {quoted(missing)}. Give every rating of the scale.")
    return np.array([given[rating] for rating in scale.ratings])


@dataclass(frozen=True)
class Gain:
    """What the pool would pay as a whole, against what its tranches pay, weighted by their sizes."""

    pool: float
    tranches: float
    gain: float
    """The structure pays for itself when this is positive."""

    @classmethod
    def of(cls, pool: float, weights: Floats, charges: Floats) -> "Gain":
        return cls(pool, float(weights @ charges), pool - float(weights @ charges))


@dataclass(frozen=True)
class Concessionality:
    """How the gain in spread is shared. Any part may be negative."""

    investors: float
    """The tranches' extra spreads, weighted by their sizes."""
    borrowers: float
    """The rest of the gain, by which the borrowers' spread can fall."""
    rate: float | None
    """That fall, as a share of the pool's market spread."""
    borrower_spread: float

    @classmethod
    def of(cls, spread: Gain, weights: Floats, extra_spreads: Floats) -> "Concessionality":
        investors = float(weights @ extra_spreads)
        left = spread.gain - investors
        return cls(investors, left, left / spread.pool if spread.pool else None, spread.pool - left)


def extra_spreads(names: Sequence[str], given: Mapping[str, float], shared: float) -> Floats:
    """Each tranche's own extra spread, on top of one that all of them share."""
    for name in given:
        if name not in (*names, "junior", "mezzanine"):  # sizing may find that it needs neither
            raise InputError(f'sizing.extra_spreads: there is no tranche "{name}". {did_you_mean(name, names)}')
    return np.array([shared + given.get(name, 0.0) for name in names])
