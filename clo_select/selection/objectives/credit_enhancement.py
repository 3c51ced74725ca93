"""The least subordination: the thinnest junior that gives the senior the target in `[sizing]`.

With L the pool's loss and t the most that the senior may lose, as a share of itself, the value is the least
attachment point A, a share of the pool, at which E[(L − A)⁺] ≤ t (1 − A).
"""

from collections.abc import Callable, Sequence

import numpy as np

from clo_select.analytics.averages import PoolAverages
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.measurement import Figures, Measurement, PoolMetrics, rating_horizon
from clo_select.analytics.sizing.senior_target import warn_of_horizon
from clo_select.credit.dependence.factor_grid import Excess
from clo_select.credit.losses.loss_table import LossTable
from clo_select.credit.ratings.enhancement import (
    HIGHEST_ATTACHMENT,
    lowest_attachment,
    thinnest_junior,
    unreachable,
)
from clo_select.credit.ratings.scale import NO_LOSS, RatingCurves, RatingScale
from clo_select.deal.structure import Tranche, tranches_at
from clo_select.errors import InfeasibleError, NoPoolFoundError
from clo_select.selection.objectives.objective import Gain, Objective
from clo_select.selection.risk import Risk
from clo_solvers.arrays import Floats
from clo_solvers.problem import Average, Tangent

_MOST_STEPS = 100
_SETTLED = 1e-11  # of the pool
_YEARS_STEP = 1e-4


class CreditEnhancement(Objective):
    name = "credit enhancement needed"
    formula = (
        "The credit enhancement needed is the thinnest layer below the senior tranche that gives it its target."
    )
    in_percent = sizes_tranches = True

    def value(self, risk: Floats, pools: PoolAverages) -> Floats:
        return risk

    def ceiling(self, level: float, pools: PoolAverages) -> Floats:
        return np.full(len(pools), level)

    def gain(self, pool: Figures, rival: Figures) -> Gain | None:
        thinner = self.improvement(pool, rival)
        return None if thinner is None else Gain(thinner * pool.pool.notional, "of senior notes")

    def exact_risk(self, pool: PoolMetrics) -> float:
        def size(scales: Sequence[RatingScale]) -> tuple[float, ...]:
            limit = scales[-1].senior_target(self.deal.sizing).loss
            return self.deal.points_with_senior_at(thinnest_junior(pool.loss, limit, pool.average(Average.LGD)))

        return max(pool.settled(size), default=0.0)

    def structure(self, exact_risk: float) -> tuple[Tranche, ...]:
        if self.deal.structure.fixed:
            return self.deal.tranches
        return tranches_at(
            self.deal.points_with_senior_at(exact_risk), [own.name for own in self.deal.tranche[::-1]]
        )

    def risk(self, universe: EligibleLoans, table: LossTable) -> Risk:
        curves, horizon = RatingCurves.of(self.deal.ratings), rating_horizon(universe)
        target = curves.at(horizon or 1.0).senior_target(self.deal.sizing)
        if horizon or target.rating is None:
            return NeededJunior(table, target.loss)
        curve, lost = curves.curves[target.rating], 1 - self.deal.ratings.recovery
        part = 1.0
        if self.deal.ratings.horizon == "wal":
            # Searched as if the senior's life kept in step with the pool's maturity.
            tape = PoolMetrics(universe, universe.eligible)
            part = tape.lives(self.structure(self.exact_risk(tape)))[-1] / tape.average(Average.MATURITY)
        return NeededJunior(table, lambda maturity: lost * float(curve.cumulative(part * maturity)))

    def review(self, universe: EligibleLoans, chosen: Measurement, whole_tape: Measurement) -> None:
        """Refuse a best pool whose junior is thicker than the deal allows."""
        warn_of_horizon(universe, chosen)
        needed, bound, cap = chosen.objective.raw, chosen.objective.bound, self.deal.sizing.cap
        if needed is None or needed <= cap:
            return
        error = unreachable(
            chosen.scale.senior_target(self.deal.sizing), chosen.loss, chosen.scale, cap, needed
        )
        if bound is not None and bound > cap:
            raise InfeasibleError(
                f"No pool meets the senior's target. On the best pool: {error}", error.details
            )
        raise NoPoolFoundError(f"No pool found meets the senior's target. On the best: {error}", error.details)


class NeededJunior:
    """The thinnest junior A at which the senior's expected loss is within a limit t: C(A) = t (1 − A).

    C(A) = E[(L − A)⁺] is at least E[(L − A) 1{Z in H}] = g @ profile + c − A P(H) for any set H of scenarios.
    So every pool needs A ≥ (g @ profile + c − t)/(P(H) − t), as long as P(H) > t. That is linear in the pool
    when t is fixed. It is also Newton's step towards A, and with the H of the pool's own A it is the tangent.
    """

    def __init__(self, table: LossTable, limit: float | Callable[[float], float]) -> None:
        """`limit` is t, or gives it from the pool's average maturity."""
        self._table, self._limit = table, limit
        self._latest = 0.0  # a search asks about pools that are alike, so each answer starts the next

    @property
    def convex(self) -> bool:
        return not callable(self._limit) and self._table.error is not None

    def __call__(self, vector: Floats) -> Tangent:
        width, slope = self._table.width, np.zeros(len(vector))
        profile, averages = vector[:width], vector[width:]
        limit, per_year = self._limit_at(float(averages[Average.MATURITY]))
        if limit == 0:  # as in `thinnest_junior`, it must cover the default of every loan
            slope[width + Average.LGD] = HIGHEST_ATTACHMENT
            return Tangent(float(slope @ vector), slope, 0.0)
        limit = max(limit, NO_LOSS)
        cut, excess = self._solve(profile, limit)
        self._latest, steepness = cut, excess.probability - limit
        if cut == 0 or steepness <= 0:
            return Tangent(cut, slope, 0.0)
        slope[:width] = excess.gradient / steepness
        slope[width + Average.MATURITY] = -(1 - cut) * per_year / steepness
        allowance = (self._table.error or 0.0) * excess.probability / steepness
        if cut == HIGHEST_ATTACHMENT:
            # The plane holds for juniors up to 1, and the reported one stops short of that.
            allowance += 1 - HIGHEST_ATTACHMENT
        return Tangent(cut, slope, cut - float(slope @ vector) - allowance)

    def _limit_at(self, maturity: float) -> tuple[float, float]:
        """The limit, and its rise with a year of maturity."""
        if not callable(self._limit):
            return self._limit, 0.0
        limit = self._limit(maturity)
        return limit, (self._limit(maturity + _YEARS_STEP) - limit) / _YEARS_STEP

    def _solve(self, profile: Floats, limit: float) -> tuple[float, Excess]:
        """Newton's method. C is convex, so every step lands at or below the root, and they rise from there."""
        cut = self._latest
        for _ in range(_MOST_STEPS):
            excess = self._table.excess(profile, cut)
            overshoot, steepness = excess.value - limit * (1 - cut), excess.probability - limit
            if steepness <= 0 and (overshoot > 0 or cut == 0):
                return (HIGHEST_ATTACHMENT if overshoot > 0 else 0.0), excess
            following = (
                min(max(cut + overshoot / steepness, 0.0), HIGHEST_ATTACHMENT) if steepness > 0 else 0.7 * cut
            )
            if steepness > 0 and abs(following - cut) <= _SETTLED:
                return following, excess
            cut = following if following > 1e-6 or steepness > 0 else 0.0
        return self._bracketed(profile, limit)

    def _bracketed(self, profile: Floats, limit: float) -> tuple[float, Excess]:
        """Slower, and sure to end, where Newton's method has not settled."""

        def senior_loss(cut: float) -> float:
            return self._table.excess(profile, cut).value / (1 - cut)

        found = lowest_attachment(senior_loss, limit, 0.0, HIGHEST_ATTACHMENT)
        cut = HIGHEST_ATTACHMENT if found is None else found
        return cut, self._table.excess(profile, cut)
