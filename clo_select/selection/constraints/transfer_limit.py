"""What `[transfer]` asks of a pool: some relief, or a least amount of it, and the tests that it requires.

A pool is checked by the exact figures that a report shows. Each condition is a function of five of the pool's
means, so a search holds them through `clo_solvers.limits.mean_rule`, and a proof branches on the pool's K.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.transfer.appraisal import Appraiser, appraiser_of
from clo_select.analytics.transfer.reference_pool import CAPITAL, pools_at
from clo_select.analytics.transfer.sizing import labelled
from clo_select.capital.loans import RISK_WEIGHT_PER_CAPITAL
from clo_select.capital.transfer.relief import relief
from clo_select.capital.transfer.significance import Outcome, outcomes
from clo_select.capital.transfer.stack import ReferencePool
from clo_select.deal.limits import Measure, Side
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.constraints.pool_range import PoolRange
from clo_solvers.arrays import Bools, Floats
from clo_solvers.cells import Axis, Interval
from clo_solvers.limits.mean_rule import Envelope, Halfspace, MeanRule, Source, Tangents
from clo_solvers.rules import Rules

RELIEF, MIN_RELIEF = "capital relief", "transfer.min_relief"

_LEAST_RELIEF = 1e-9  # as a share of the pool; turns "some" into "at least"
_POINTS = (1, 5, 33, 9, 17)  # of an envelope's grid, along each of `Book.columns`
_TOLERANCE = 0.002  # of K: a breach of a stand-in that is left to the exact check
_AXIS = 0.1  # the range of K is split as if it were this wide, beside a crossing point's


@dataclass(frozen=True, eq=False)
class TransferLimit:
    """One condition. It has the interface of a `Constraint` for a diagnosis."""

    name: str
    appraiser: Appraiser
    test: str | None = None
    level: float = 0.0
    """Of the relief, in money."""
    measure: Measure = "notional"
    side: Side = "min"
    sign: int = -1
    loosest_level: float = 0.0

    @property
    def unit(self) -> Measure:
        return self.measure

    @property
    def notional(self) -> Floats:
        return self.appraiser.book.loans.notional

    def at(self, level: float) -> Self:
        return replace(self, level=level)

    def _outcome(self, pool: ReferencePool, full: Bools | None) -> Outcome:
        stack, rules, terms = self.appraiser.stack, self.appraiser.deal.capital, self.appraiser.terms
        found = relief(pool, stack, rules, terms, full)
        if self.test:
            return outcomes(pool, stack, found, rules, terms)[self.test]
        return Outcome(terms.share_of_loans * found.released, "min", 0.0 if self.level else _LEAST_RELIEF)

    def margin(self, pool: ReferencePool, full: Bools | None) -> Floats:
        """The condition is that this, times the pool's notional, is at least `level`."""
        return np.broadcast_to(self._outcome(pool, full).margin, pool.life.shape)

    def level_met_by(self, chosen: Bools | Floats) -> float | None:
        return self.check(chosen).actual

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        found, total = self._outcome(self.appraiser.book.pool(chosen), None), float(self.notional @ chosen)
        ok = bool(total * found.margin.item() >= self.level)
        if not self.test:
            actual = total * found.value.item()
            binding = ok and actual < 1.001 * self.level
            return LimitCheck(
                self.name, "notional", "min", self.level, actual, None, actual - self.level, ok, binding
            )
        level, actual = np.asarray(found.level).item(), found.value.item()
        if not np.all(found.applies):
            return LimitCheck(self.name, "share", found.side, level, None, None, None, True, False)
        headroom = abs(actual - level) * (1 if ok else -1)
        return LimitCheck(
            self.name, "share", found.side, level, actual, None, headroom, ok, 0 < headroom < 0.001
        )


def transfer_limits(universe: EligibleLoans) -> Iterator[TransferLimit]:
    if terms := universe.deal.transfer:
        appraiser = appraiser_of(universe)
        yield TransferLimit(
            MIN_RELIEF if terms.min_relief else RELIEF, appraiser, level=terms.min_relief or 0.0
        )
        for test in dict.fromkeys(terms.require or ()):
            yield TransferLimit(labelled(test).removeprefix("the "), appraiser, test)


def with_transfer_limits(rules: Rules, limits: Sequence[TransferLimit]) -> Rules:
    if not limits:
        return rules
    if amount := max(limit.level for limit in limits):
        rules = replace(
            rules, min_notional=max(rules.min_notional, _least_notional(limits[0].appraiser, amount))
        )
    return replace(rules, nonconvex=(*rules.nonconvex, TransferRule(limits, rules)))


def _least_notional(appraiser: Appraiser, amount: float) -> float:
    """No pool releases more than the capital held against it, so one that releases `amount` is this large."""
    book, terms = appraiser.book, appraiser.terms
    unexpected = book.capital - book.one_year_loss
    held = terms.share_of_loans * (
        terms.cet1_target * RISK_WEIGHT_PER_CAPITAL * unexpected + book.one_year_loss
    )
    order = np.argsort(-held)
    notional = book.loans.notional[order]
    return float(
        np.interp(amount, np.append(0, (notional * held[order]).cumsum()), np.append(0, notional.cumsum()))
    )


@dataclass(frozen=True, eq=False)
class TransferRule:
    """All the conditions as one `NonConvexRule`, whose axis is the pool's K."""

    limits: Sequence[TransferLimit]
    others: Rules
    narrowed: PoolRange | None = None

    @cached_property
    def pools(self) -> PoolRange:
        return self.narrowed or PoolRange.of(self.limits[0].appraiser, self.others)

    @property
    def axis(self) -> Axis | None:
        return None if self.pools.why_unbounded else Axis(RELIEF, (0.0, _AXIS))

    def holds(self, weights: Floats) -> bool:
        return all(limit.check(weights).ok for limit in self.limits)

    def _rule(self, sources: Sequence[Source]) -> MeanRule:
        return MeanRule(self.others.notional, self.limits[0].appraiser.book.columns, sources)

    def within(self, interval: Interval) -> MeanRule:
        whole = self.pools
        least, most = np.interp(interval, (0, _AXIS), (whole.low[CAPITAL], whole.high[CAPITAL])).tolist()
        pools = whole.between(least, most)
        lines = [np.linspace(*ends) for ends in zip(pools.low, pools.high, _POINTS, strict=True)]
        envelopes = (
            Envelope(
                pools.most(limit.margin, falls_with_p=not limit.test),
                limit.level,
                self.others.total_range[1],
                lines if limit.test else [*lines[:-1], pools.low[-1:]],
                _TOLERANCE * least * bool(limit.test or limit.level),
            )
            for limit in self.limits
        )
        return self._rule([*_capital_between(least - 1e-12, most + 1e-12), *envelopes])

    def near(self, weights: Floats, caution: float) -> MeanRule:
        """With this pool's obligors and maturity and, if it is valid, its tranches at 1,250%."""
        appraiser, amounts = self.limits[0].appraiser, self.others.notional * weights
        terms, anchor = appraiser.book.pool(weights).terms, amounts @ appraiser.book.columns / amounts.sum()
        full = appraiser.stack.at_full_weight(terms, appraiser.deal.capital)

        def tangents(limit: TransferLimit) -> Tangents:
            spare = 0.0 if limit.level else caution * anchor[CAPITAL]
            return Tangents(
                lambda means: limit.margin(pools_at(means, terms), full) - spare,
                limit.level * (1 + caution),
                anchor,
                5 * _TOLERANCE * anchor[CAPITAL],
            )

        regimes = [part for part in self.pools.regimes() if (part.full() == full).all() and self.holds(weights)]
        stays = [side for part in regimes for side in _capital_between(part.low[CAPITAL], part.high[CAPITAL])]
        return self._rule([*stays, *map(tangents, self.limits)])


def _capital_between(least: float, most: float) -> tuple[Halfspace, Halfspace]:
    capital = np.eye(len(_POINTS))[CAPITAL]
    return Halfspace(-least, capital), Halfspace(most, -capital)
