"""Baselines, the first four of them the paper's: rank the loans by one figure and fill the pool."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.rounding import rounded_pool
from clo_solvers.linear.system import System
from clo_solvers.problem import Average, InfeasibleProblemError, Options, UnsupportedProblemError
from clo_solvers.repair import pool_in_order
from clo_solvers.search import Search

_TOLERANCE = 0.001  # of a sum, when a pool is trimmed to the limits


def by_expected_loss(search: Search, options: Options) -> None:
    """Lowest expected loss per unit of notional first."""
    _fill(search, search.problem.expected_loss)


def by_maturity(search: Search, options: Options) -> None:
    """Longest first."""
    _fill(search, -search.problem.plain_columns[:, Average.MATURITY])


def by_capital(search: Search, options: Options) -> None:
    """Most capital first."""
    _fill(search, -search.problem.plain_columns[:, Average.CAPITAL])


def by_rate(search: Search, options: Options) -> None:
    """Highest coupon first."""
    _fill(search, -search.problem.plain_columns[:, Average.RATE])


def by_own_value(search: Search, options: Options) -> None:
    """The loans that are best by the objective's own figure first."""
    if search.problem.linear is None:
        raise UnsupportedProblemError("under this objective a loan has no value of its own. Use heuristic-el.")
    _fill(search, search.problem.linear.of_each_loan)


def at_random(search: Search, options: Options) -> None:
    """In an order drawn from the seed."""
    _fill(search, np.random.default_rng(options.seed).random(search.problem.size))


def _fill(search: Search, rank: Floats) -> None:
    chosen = None
    if search.problem.summed:
        with suppress(InfeasibleProblemError):  # which holds only for the loans that were taken
            chosen = _to_the_brim(search, rank)
    if chosen is None:
        chosen = pool_in_order(search.problem.rules, rank, search.clock)
    if chosen is not None:
        search.offer(chosen)


def _to_the_brim(search: Search, rank: Floats) -> Bools | None:
    """For a sum: take the loans that add to it until the pool is full or too risky, then trim it to the
    limits."""
    rules, linear = search.problem.rules, search.problem.linear
    assert linear is not None
    wanted = np.flatnonzero(rules.allowed & ~rules.required & (linear.numerator < 0))
    order = wanted[np.argsort(rank[wanted], kind="stable")]

    def first(count: int) -> Bools:
        chosen = rules.required.copy()
        chosen[order[:count]] = True
        return chosen

    room = rules.max_notional - rules.notional[rules.required].sum()
    count = fitting = int(np.searchsorted(rules.notional[order].cumsum(), room, side="right"))
    safe = 0
    while rules.convex and count > safe:
        middle = (safe + count + 1) // 2
        holds = all(rule.holds(first(middle).astype(float)) for rule in rules.convex)
        safe, count = (middle, count) if holds else (safe, middle - 1)
    if rules.accept(chosen := first(count)):
        return chosen
    if count == fitting < len(order):  # later loans take the place of those that a limit refuses
        with suppress(InfeasibleProblemError):
            full = max(rules.min_notional, (1 - _TOLERANCE) * float(rules.notional @ chosen))
            if (refilled := pool_in_order(replace(rules, min_notional=full), rank, search.clock)) is not None:
                return refilled
        chosen = first(len(order))
    if not count:
        return None
    trimming = Relaxation(System(replace(rules, allowed=chosen), with_covers=False), search.clock, summed=True)
    keenness = np.ones(len(rank))
    keenness[order] = np.linspace(1, 0.5, len(order))  # the last to be taken are the first to go
    return rounded_pool(
        trimming, keenness * linear.numerator / np.abs(linear.numerator).mean(), search.clock, _TOLERANCE
    )
