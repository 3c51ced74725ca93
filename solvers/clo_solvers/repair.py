"""Valid pools for methods that do not see every rule themselves."""

import math
from dataclasses import replace

import numpy as np

from clo_solvers.arrays import Bools, Floats, Pool
from clo_solvers.cells import halves, width
from clo_solvers.linear.milp import MOST_CANDIDATES
from clo_solvers.linear.ranking import best_by_rank, scattered
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.rounding import rounded_pool
from clo_solvers.linear.system import System
from clo_solvers.local.enumeration import can_enumerate, valid_pools
from clo_solvers.local.tabu import MOST_LOANS, Tabu, is_tight, room_lacking
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.rules import Rules
from clo_solvers.search import Clock

_TABU_STEPS = 1500
_JOINING_STEPS = 300  # for a nearly exact size, where a step takes ten times as long
_MOST_TO_LIST = 14  # free loans, where a MILP can say neither yes nor no
_MOST_TO_LIST_AT_ONCE = 10  # free loans, where the alternative is to branch on intervals
_TOLERANCE = 0.003  # on the mean rank, in standard deviations of the ranks
_DESCENTS = 4
_NARROW = 0.02  # an interval in which a rule that is convex in pieces is as good as convex


def pool_in_order(rules: Rules, rank: Floats, clock: Clock) -> Pool | None:
    """Take loans by rising `rank` up to the minimum notional; if that breaks a rule, a valid pool of about
    the lowest mean rank.

    Returns None if none is found, and raises `InfeasibleProblemError` if there is none.
    """
    return _filled(rules, rank, clock, _TOLERANCE, MOST_CANDIDATES)


def _filled(rules: Rules, rank: Floats, clock: Clock, tolerance: float, most_candidates: int) -> Pool | None:
    least, most = rules.total_range
    if least > most or (rules.required & ~rules.allowed).any():
        raise InfeasibleProblemError
    weights = best_by_rank(rules, rank)[0]
    for chosen in weights > 1e-6, weights > 0:
        if rules.accept(chosen):
            return chosen
    relaxation = Relaxation(System(rules.with_domain_as_limit()), clock)
    scores = (rank - rank.mean()) / (rank.std() or 1.0)
    if not rules.whole_loans:
        return rounded_pool(relaxation, scores, clock, tolerance)
    # Under plain rows the MILP is quick, and a heuristic's pool stays the same from release to release.
    hard = tolerance == math.inf or any(rows.largest or rows.is_relaxed for rows in rules.limits)
    if hard and len(rank) <= MOST_LOANS and is_tight(relaxation.system, vertex := relaxation.best(scores)):
        tabu = Tabu(relaxation, vertex, scores, np.random.default_rng(0))
        steps = _JOINING_STEPS if room_lacking(rules) and tolerance < math.inf else _TABU_STEPS
        if (found := tabu.run(steps, clock, first=tolerance == math.inf)) is not None:
            return found
    found = rounded_pool(relaxation, scores, clock, tolerance, most_candidates)
    if found is not None or not can_enumerate(relaxation.system, _MOST_TO_LIST):
        return found
    for chosen in valid_pools(relaxation.system, clock):
        return chosen
    raise InfeasibleProblemError


def repair(rules: Rules, wanted: Bools, preference: Floats, clock: Clock) -> Pool | None:
    """`wanted` if it is valid, or else a valid pool that keeps about as much of it as can be kept.

    Loans of low `preference` are the first to be added and the last to be dropped.
    """
    if rules.accept(wanted):
        return wanted
    spread = np.ptp(preference) or 1.0
    return pool_in_order(rules, (preference - preference.min()) / spread - wanted, clock)


def any_pool(rules: Rules, clock: Clock) -> Pool | None:
    """Some valid pool, if one is easy to find. Raises `InfeasibleProblemError` if there is none."""
    if not rules.nonconvex:
        return _filled(rules, scattered(len(rules.notional)), clock, math.inf, most_candidates=1000)
    if rules.whole_loans and can_enumerate(system := System(rules), _MOST_TO_LIST_AT_ONCE):
        if (first := next(valid_pools(system, clock), None)) is None:
            raise InfeasibleProblemError
        return first
    if (safest := _least_breach(rules, clock, integer=True)) is not None:
        return safest > 0 if rules.whole_loans else safest
    if _every_cell_empty(rules, clock, integer=False):
        raise InfeasibleProblemError
    return None


def ruled_out(rules: Rules, clock: Clock, *, integer: bool) -> bool:
    """Whether it can be proved that no relaxed pool meets the rules or, with `integer`, no whole-loan pool."""
    order = scattered(len(rules.notional))
    try:
        if rules.nonconvex and rules.whole_loans and can_enumerate(System(rules), _MOST_TO_LIST_AT_ONCE):
            return integer and any_pool(rules, clock) is None
        if rules.nonconvex:
            return _least_breach(rules, clock, integer) is None and _every_cell_empty(rules, clock, integer)
        if integer:
            _filled(rules, order, clock, math.inf, MOST_CANDIDATES)
        else:
            Relaxation(System(rules.with_domain_as_limit()), clock).best(order)
    except InfeasibleProblemError:
        return True
    return False


def _least_breach(rules: Rules, clock: Clock, integer: bool) -> Floats | None:
    """A valid pool, if descending on the rules that are not convex leads to one."""
    others = replace(rules, nonconvex=()).with_domain_as_limit()
    weights: Floats = np.ones(len(rules.notional))
    for _ in range(_DESCENTS):
        harm = np.sum([rule.near(weights, 0.0).cut(weights).scores for rule in rules.nonconvex], axis=0)
        pool = _filled(others, harm, clock, _TOLERANCE / 10, 1000) if integer else None
        if integer and pool is None:
            return None
        before = weights
        weights = Relaxation(System(others), clock).best(harm).weights if pool is None else pool.astype(float)
        if all((rule if integer else rule.near(weights, 0.0)).holds(weights) for rule in rules.nonconvex):
            return weights
        if np.array_equal(before, weights):
            return None
    return None


def _every_cell_empty(rules: Rules, clock: Clock, integer: bool) -> bool:
    cells = [rules.axes]
    while cells:
        cell = cells.pop()
        if not ruled_out(rules.within(cell), clock, integer=integer and width(cell) < 1):
            if width(cell) < _NARROW:
                return False
            cells += halves(cell)
    return True
