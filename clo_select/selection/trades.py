"""What it takes to get from today's holdings to a pool, and what that does to each test."""

from dataclasses import dataclass

import numpy as np

from clo_select.analytics.detail import Detail
from clo_select.deal.limits import Measure, Side
from clo_select.selection.assessment import Assessment


@dataclass(frozen=True)
class Trade:
    """In money at par."""

    loan_id: str
    before: float
    after: float


@dataclass(frozen=True)
class TestChange:
    """One bound at the deal's own level, whatever `maintain_or_improve` allows."""

    name: str
    measure: Measure
    side: Side
    level: float
    before: float | None
    after: float | None
    passed: bool
    passes: bool
    column: str | None = None
    """That it averages."""


@dataclass(frozen=True)
class Trades(Detail):
    leads = True

    bought: float
    sold: float
    trades: tuple[Trade, ...]
    """The largest first."""
    tests: tuple[TestChange, ...]


def trades_to(pool: Assessment) -> Trades | None:
    """None unless the deal has holdings and either the pool differs from them or a limit was loosened for
    them."""
    universe, today, weights = pool.universe.whole, pool.constraints.today, pool.weights
    loosened = any(pool.constraints.by_name[rule.name] is not rule for rule in pool.constraints.as_stated)
    if today is None or (np.array_equal(today, weights) and not loosened):
        return None
    before, after = universe.amounts_of(today), universe.amounts_of(weights)
    moved = np.flatnonzero(after != before)
    moved = moved[np.argsort(-np.abs(after - before)[moved], kind="stable")]
    tests = []
    for rule in pool.constraints.as_stated:
        then, now, column = rule.check(today), rule.check(weights), pool.constraints.bounds[rule.name].column
        tests.append(
            TestChange(
                now.name, now.measure, now.side, now.level, then.actual, now.actual, then.ok, now.ok, column
            )
        )
    listed = zip(universe.loans.ids.iloc[moved], before[moved].tolist(), after[moved].tolist(), strict=True)
    bought, sold = (float(np.maximum(change, 0).sum()) for change in (after - before, before - after))
    return Trades(bought, sold, tuple(Trade(*trade) for trade in listed), tuple(tests))
