"""Tranche sizing under any law of the pool's loss. Attachment points are shares of the pool, rising."""

import math
from dataclasses import dataclass

import numpy as np

from clo_select.analytics.sizing.junior import junior_by_moments
from clo_select.analytics.sizing.market import Market
from clo_select.credit.losses.distribution import LossDistribution, within_tranche
from clo_select.credit.ratings.enhancement import lowest_attachment, thinnest_junior, unreachable
from clo_select.credit.ratings.scale import NO_LOSS, RatingScale, Target
from clo_select.deal.sizing import Sizing
from clo_select.deal.structure import tranches_at
from clo_select.errors import InfeasibleError, InputError
from clo_solvers.arrays import Bools, Floats

AttachmentPoints = tuple[float, ...]

_THINNEST = 1e-4  # of a junior or a mezzanine that is worth cutting
_SEARCH_STEP = 0.001
_TIE = 1e-11  # spreads this close are equal, and the simpler structure is kept


@dataclass(frozen=True, eq=False)
class TrancheSizing:
    """A pool and what is asked of its tranches."""

    loss: LossDistribution
    lgd: float
    """The loss if every loan defaults."""
    market: Market
    settings: Sizing
    lower: tuple[RatingScale, RatingScale] | None = None
    """The junior's and the mezzanine's scales, where they differ from the market's, which is the senior's."""

    @property
    def scale(self) -> RatingScale:
        return self.market.scale

    @property
    def senior(self) -> Target:
        return self.scale.senior_target(self.settings)

    @property
    def mezzanine(self) -> Target | None:
        rating = self.settings.mezzanine_rating
        return (
            None
            if rating is None
            else (self.lower[1] if self.lower else self.scale).target("mezzanine", rating)
        )

    @property
    def junior(self) -> Target | None:
        rating = self.settings.junior_rating
        return (
            None if rating is None else (self.lower[0] if self.lower else self.scale).target("junior", rating)
        )

    @property
    def step(self) -> float | None:
        return self.settings.step or (_SEARCH_STEP if self.settings.objective == "excess-spread" else None)

    @property
    def highest(self) -> float:
        """The highest cut that is allowed."""
        cap, step = self.settings.cap, self.step
        if step and step > cap:
            raise InputError(
                f"sizing.max_attachment, {cap:g}, is below the step of {step:g}. Lower sizing.step."
            )
        return round(math.floor(cap / step + 1e-9) * step, 12) if step else cap

    @property
    def confidence(self) -> float:
        """Of the value at risk."""
        return self.settings.confidence or 1 - self.senior.loss / (1 - self.scale.recovery)

    def attachment_points(self) -> AttachmentPoints:
        """By the objective, which is not `fixed`. There are none if the pool needs no junior."""
        if self.settings.objective == "var":
            return self._covering_value_at_risk()
        points = self._thinnest() if self.settings.objective == "leverage" else self._greatest_excess_spread()
        settled = self.loss.of_pool is self.loss or (len(points) < 2 and self.junior is None)
        return points if settled else self._raised_to_targets(points)

    def _raised_to_targets(self, points: AttachmentPoints) -> AttachmentPoints:
        """In a waterfall each tranche's coupon and turn affect the others, so all are checked together."""
        targets = [self.junior, *[self.mezzanine] * (len(points) - 1), self.senior] if points else []
        for rank, target in enumerate(targets):
            moved = max(rank - 1, 0)
            ceiling = points[moved + 1] - _THINNEST if moved + 1 < len(points) else self.highest

            def loss_at(
                point: float, held: AttachmentPoints = points, rank: int = rank, moved: int = moved
            ) -> float:
                structure = tranches_at((*held[:moved], point, *held[moved + 1 :]))
                return self.loss.tranche_risks(structure)[rank].expected_loss

            point = target and lowest_attachment(
                loss_at, target.loss, points[moved], max(ceiling, points[moved])
            )
            if target and point is None:
                if len(points) > 1:
                    return self._raised_to_targets(points[1:])
                raise unreachable(target, self.loss, self.scale, self.highest)
            if point:
                points = (*points[:moved], self._rounded_up(point), *points[moved + 1 :])
        return points

    def _thinnest(self) -> AttachmentPoints:
        """The thinnest junior, and then the lowest senior, at which every tranche meets its target."""
        senior, mezzanine, junior = self.senior, self.mezzanine, self.junior
        top = self._rounded_up(needed := thinnest_junior(self.loss, senior.loss, self.lgd))
        if top > self.highest:
            raise unreachable(senior, self.loss, self.scale, self.highest, needed)
        if top == 0:
            return ()
        floor = _THINNEST if junior is None else self._least_junior(junior)
        if mezzanine is None or floor > top - _THINNEST:
            return (top if junior is None else max(top, floor),)
        ceiling = top if self.settings.senior_comes_first else self.highest
        low = lowest_attachment(
            lambda cut: self.loss.tranche_loss(cut, ceiling), mezzanine.loss, floor, top - _THINNEST
        )
        if low is None or (low := self._rounded_up(low)) >= top:
            return (top,)
        high = lowest_attachment(lambda cut: self.loss.tranche_loss(low, cut), mezzanine.loss, top, ceiling)
        return low, ceiling if high is None else self._rounded_up(high)

    def _greatest_excess_spread(self) -> AttachmentPoints:
        """The cuts at which the tranches cost least. There are many local optima, so a whole grid is tried."""
        best, market, step = self._thinnest(), self.market, self.step or _SEARCH_STEP
        cuts = np.round(step * np.arange(1, round(self.highest / step) + 1), 12)
        excess, whole = self.loss.above(cuts), self.loss.mean

        def cost(low: Floats | float, high: Floats | float, thickness: Floats, target: Target | None) -> Floats:
            shares = np.clip(within_tranche(np.asarray(low), np.asarray(high), thickness), 0, 1)
            allowed: Bools | bool = True if target is None else shares <= max(target.loss, NO_LOSS)
            return np.where(allowed, thickness * market.spread(shares), np.inf)

        as_junior = cost(whole, excess, cuts, self.junior)
        as_senior = cost(excess, self.loss.expected_excess(1.0), 1 - cuts, self.senior)
        as_senior[cuts < thinnest_junior(self.loss, self.senior.loss, self.lgd) - 1e-9] = np.inf
        least = float(market.spread(whole)) if not best else math.inf
        if (totals := as_junior + as_senior).min() < least - _TIE:
            least, best = totals.min(), (float(cuts[_first_best(totals)]),)
        if mezzanine := self.mezzanine:
            for top in np.flatnonzero(np.isfinite(as_senior[1:])) + 1:
                between = cost(excess[:top], excess[top], cuts[top] - cuts[:top], mezzanine)
                if (totals := as_junior[:top] + between + as_senior[top]).min() < least - _TIE:
                    least, best = totals.min(), (float(cuts[_first_best(totals)]), float(cuts[top]))
        return best

    def _covering_value_at_risk(self) -> AttachmentPoints:
        """Unless it is approximated, the senior is hit with a probability of at most 1 − confidence."""
        confidence, buffer = self.confidence, self.settings.buffer or 0.0
        if not 0 < confidence < 1:
            raise InputError(
                f"The scale gives {self.senior.rating} a PD of {1 - confidence:g} at {self.scale.horizon:.3g} "
                "years, which makes no confidence level. Set sizing.confidence."
            )
        if self.settings.approximation:
            needed = junior_by_moments(self.loss, confidence, buffer)
        else:
            needed = min(buffer + self.loss.value_at_risk(confidence), 1.0)
        if (cut := self._rounded_up(needed)) > self.highest:
            reached = 1 - self.loss.exceedance(self.highest)
            raise InfeasibleError(
                f"The junior would be {needed:.2%} of the pool, and sizing.max_attachment allows "
                f"{self.highest:.2%}. That covers the loss with a confidence of {reached:.3%}, before any "
                "buffer. Lower sizing.confidence or sizing.buffer, or select a safer pool.",
                {"tranche": "senior", "needed": needed, "best": {"cut": self.highest, "confidence": reached}},
            )
        return (cut,) if cut > NO_LOSS else ()

    def _least_junior(self, junior: Target) -> float:
        cut = lowest_attachment(
            lambda cut: self.loss.tranche_loss(0.0, cut), junior.loss, _THINNEST, self.highest
        )
        if cut is None:
            raise unreachable(junior, self.loss, self.scale, self.highest)
        return self._rounded_up(cut)

    def _rounded_up(self, cut: float) -> float:
        return round(math.ceil(cut / self.step - 1e-9) * self.step, 12) if self.step else cut


def _first_best(costs: Floats) -> int:
    return int(np.argmax(costs <= costs.min() + _TIE))
