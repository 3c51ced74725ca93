"""From an expected loss to a rating: the best one whose PD is at least expected loss / (1 − recovery)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clo_select.credit.curves.pd_curves import PUBLISHED_DEFAULT_RATES, PdCurve, read_default_rates
from clo_select.deal.sizing import Ratings, Sizing
from clo_select.errors import InputError, did_you_mean
from clo_solvers.arrays import Floats, Ints

NO_LOSS = 1e-14  # below this, an expected loss is rounding error
_ON_THE_EDGE = 1e-7  # relative: a loss that equals a rating's own, but for rounding, has that rating


@dataclass(frozen=True)
class Target:
    """The most expected loss that a tranche may have, as a share of it, and the rating that sets it."""

    tranche: str
    loss: float
    rating: str | None = None


@dataclass(frozen=True, eq=False)
class RatingScale:
    """The ratings, best first, with their cumulative PDs at one horizon."""

    ratings: tuple[str, ...]
    pds: Floats
    horizon: float
    """Years."""
    recovery: float
    indicative: bool = False
    """Whether this is the default scale, which comes from corporate bonds and is no agency's for tranches."""
    by_life: bool = False
    """Whether the horizon is one tranche's weighted average life."""

    @property
    def losses(self) -> Floats:
        """The most expected loss that each rating allows."""
        return (1 - self.recovery) * self.pds

    @property
    def _edges(self) -> Floats:
        return self.losses * (1 + _ON_THE_EDGE) + NO_LOSS

    def rank(self, expected_loss: ArrayLike) -> Ints:
        """The position in `ratings`. A loss beyond the scale takes the worst."""
        return np.minimum(np.searchsorted(self._edges, np.asarray(expected_loss)), len(self.ratings) - 1)

    def rating(self, expected_loss: float) -> str:
        return self.ratings[int(self.rank(expected_loss))]

    def covers(self, expected_loss: float) -> bool:
        """Whether the loss earns the worst rating, at least, and is not just labelled with it."""
        return bool(expected_loss <= self._edges[-1])

    def target(self, tranche: str, rating: str) -> Target:
        if rating not in self.ratings:
            advice = did_you_mean(rating, self.ratings)
            raise InputError(f'sizing.{tranche}_rating: the scale has no rating "{rating}". {advice}')
        return Target(tranche, float(self.losses[self.ratings.index(rating)]), rating)

    def senior_target(self, settings: Sizing) -> Target:
        if settings.senior_loss is not None:
            return Target("senior", settings.senior_loss)
        return self.target(
            "senior", self.ratings[0] if settings.senior_rating is None else settings.senior_rating
        )

    def describe(self) -> str:
        """A sentence to print beside the ratings."""
        source = (
            "are indicative, from the default rates of corporate bonds"
            if self.indicative
            else "follow the deal's scale"
        )
        when = "each tranche's own WAL" if self.by_life else f"{self.horizon:.3g} years"
        return f"Ratings {source}, at {when} and {self.recovery:.0%} recovery."

    def to_json(self) -> dict[str, Any]:
        pds = dict(zip(self.ratings, self.pds.tolist(), strict=True))
        return {"indicative": self.indicative, "horizon": self.horizon, "recovery": self.recovery, "pds": pds}


@dataclass(frozen=True, eq=False)
class RatingCurves:
    """A scale at every horizon. The hazard is constant between the table's years, and after the last."""

    curves: Mapping[str, PdCurve]
    settings: Ratings

    @classmethod
    def of(cls, settings: Ratings) -> "RatingCurves":
        return cls(read_default_rates(settings.scale or PUBLISHED_DEFAULT_RATES), settings)

    def at(self, horizon: float) -> RatingScale:
        horizon = round(horizon, 10)  # an average of equal maturities can miss a year of the table by a hair
        ratings = tuple(self.curves)
        pds = np.array([curve.cumulative(horizon) for curve in self.curves.values()])
        if self.settings.scale and len(falls := np.flatnonzero(np.diff(pds) < -NO_LOSS)):
            raise InputError(
                f'{self.settings.scale}: at {horizon:.3g} years "{ratings[falls[0] + 1]}" has a lower PD than '
                f'"{ratings[falls[0]]}". List the best rating first, and give years that reach the horizon.'
            )
        return RatingScale(
            ratings,
            pds,
            horizon,
            self.settings.recovery,
            self.settings.scale is None,
            self.settings.horizon == "wal",
        )
