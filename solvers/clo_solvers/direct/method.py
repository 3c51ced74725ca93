"""The steps of the direct method, in order."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.direct.bounding import bound_relaxation
from clo_solvers.direct.branching import Branching
from clo_solvers.direct.closing.finding import first_pool
from clo_solvers.direct.closing.ladder import Ladder, is_worth_climbing
from clo_solvers.direct.closing.linearisation import Tangential
from clo_solvers.direct.descent import Optimum, descend, scores_at
from clo_solvers.direct.enumeration import try_every_pool
from clo_solvers.direct.finishing import finish_quickly, round_to_amounts
from clo_solvers.direct.hull import Hull
from clo_solvers.direct.linear_objective import LinearSearch
from clo_solvers.direct.prices import shadow_prices
from clo_solvers.direct.proof import Proof
from clo_solvers.direct.rounding import round_to_loans
from clo_solvers.direct.swaps import swap_loans
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.rounding import marginal_loans
from clo_solvers.linear.system import System
from clo_solvers.local.tabu import is_tight
from clo_solvers.problem import Average, InfeasibleProblemError, Options
from clo_solvers.repair import pool_in_order
from clo_solvers.search import LEAST_GAP, Search, StoppedError

SMALL_TAPE = 3000
"""On a larger tape, whole loans leave next to no gap."""


def run(search: Search, options: Options) -> None:
    """Find the best relaxed pool, prove a bound, round the pool, and branch on loans if a gap is left."""
    search.problem = replace(search.problem, judge=None)  # every step here reasons on the vectors
    if search.problem.linear:
        if options.start is not None:
            search.offer(options.start)
        LinearSearch(search, search.problem.linear, max(options.gap, LEAST_GAP), options.effort).run()
        return
    rules = search.problem.rules
    relaxation = strict = Relaxation(System(rules), search.clock)
    if rules.domain:
        strict = Relaxation(System(rules.with_domain_as_limit()), search.clock)
    hull = Hull(search, relaxation)
    try:
        _optimise(hull, strict, options)
    except StoppedError:
        if search.chosen is None:
            known = min(hull.vectors, key=hull.problem.value, default=None)
            finish_quickly(
                search, strict, hull.problem.expected_loss if known is None else scores_at(hull.problem, known)
            )
        raise


class Relaxed(NamedTuple):
    """The best relaxed pool that was found, and what is proved."""

    value: float
    weights: Floats | None
    bound: float
    hull: Hull | None = None


def relax(
    search: Search, gap: float, near: Floats | None, *, insist: bool = False, hull: Hull | None = None
) -> Relaxed:
    """Descend from the weights `near`, which need not meet the rules, or from the best of an earlier `hull`
    under the same rules.

    A proof costs much more than that. Unless the caller `insist`s, it is tried only if it may reach the cutoff.
    """
    problem, gap = search.problem, max(gap, LEAST_GAP)
    if problem.linear:
        vertex = LinearSearch(search, problem.linear, gap).relax()[1]
        assert search.bound is not None
        return Relaxed(search.bound, vertex.weights, search.bound)
    if hull is None:
        hull = Hull(search, Relaxation(System(problem.rules), search.clock))
        starts = _starts(hull, Options(start=None if near is None else near > 0.5))
    else:
        hull.search, hull.problem = search, problem
        starts = _best_known(hull, 1)
    if not starts:
        return Relaxed(-math.inf, None, -math.inf)
    optimum, bound = descend(hull, starts[0], gap / 20), None
    if insist or optimum.value - gap / 2 * problem.objective.scale(optimum.value) >= search.cutoff:
        bound, optimum = bound_relaxation(Proof(hull), optimum, gap, gap / 20)
    value = optimum.value - gap / 2 * problem.objective.scale(optimum.value)
    return Relaxed(value, hull.weights(optimum.mixture), -math.inf if bound is None else bound, hull)


def _optimise(hull: Hull, strict: Relaxation, options: Options) -> None:
    search, objective = hull.search, hull.problem.objective
    gap = max(options.gap, LEAST_GAP)
    whole_loans = hull.problem.rules.whole_loans
    enumerated = whole_loans and try_every_pool(search, strict.system)
    starts = _starts(hull, options)
    if not starts:
        return
    optimum = min((descend(hull, start, gap / 100) for start in starts), key=lambda found: found.value)
    if enumerated:
        _price(hull, optimum)
        return
    proof = Proof(hull) if objective.ceiling else None
    if proof:
        search.bound, optimum = bound_relaxation(proof, optimum, gap, gap / 100)
    _price(hull, optimum)
    if not whole_loans:
        scores = scores_at(hull.problem, hull.vector(optimum.mixture))
        round_to_amounts(search, hull.relaxation, hull.weights(optimum.mixture), optimum.vertex, scores, gap)
        return
    tangent = Tangential(hull.problem, proof, hull.weights(optimum.mixture))
    ladder = Ladder(search, strict, tangent, gap, options.effort)
    tight = is_tight(strict.system, optimum.vertex)
    if tight:
        first_pool(search, strict, tangent.scores)
    if not tight or search.chosen is None:
        _round(hull, strict, optimum, gap)
    if search.chosen is None:
        _offer_larger(search, optimum)
    if tight or is_worth_climbing(strict.system):
        ladder.run()
        if ladder.exhausted or any(rows.is_relaxed for rows in hull.problem.rules.limits):
            return
    if proof and search.bound is not None and search.chosen is not None:
        Branching(proof, strict, gap, options.effort).run(search.bound)


def _starts(hull: Hull, options: Options) -> list[Floats]:
    """Mixtures of finite value to descend from. One is enough where the proof will find any better optimum."""
    search, problem = hull.search, hull.problem
    scores = [problem.expected_loss]
    if domain := problem.rules.domain:
        scores.insert(0, domain.matrix.toarray()[0] / problem.notional)
    if options.start is not None and options.start.any():
        search.offer(options.start)
        scores.insert(bool(domain), scores_at(problem, problem.vector(options.start)))
    proof_follows = problem.objective.ceiling or (problem.objective.pieces and options.start is not None)
    if not proof_follows:
        scores += [sign * problem.averaged[:, average] for average in list(Average)[:3] for sign in (-1, 1)]
    for place, score in enumerate(scores):
        vertex = hull.extend_by_scores(score)
        if domain and place == 0 and vertex.bound > 0:
            raise InfeasibleProblemError
        if search.chosen is None:
            search.offer(vertex.weights > 0)
    return _best_known(hull, 1 if proof_follows else 3)


def _best_known(hull: Hull, count: int) -> list[Floats]:
    values = hull.problem.values(hull.vectors)
    best = np.argsort(values, kind="stable")[:count]
    return [hull.only(pool) for pool in best if math.isfinite(values[pool])]


def _price(hull: Hull, optimum: Optimum) -> None:
    scores = scores_at(hull.problem, hull.vector(optimum.mixture))
    hull.search.shadow_prices = shadow_prices(hull.relaxation, scores, optimum.vertex)


def _round(hull: Hull, strict: Relaxation, optimum: Optimum, gap: float) -> None:
    search, problem = hull.search, hull.problem
    room = gap * problem.objective.scale(optimum.value)
    # On a small tape branching will search every loan anyway, and earn a bound as it does.
    branching_follows = problem.objective.ceiling is not None and problem.size <= SMALL_TAPE
    round_to_loans(
        hull, strict, optimum, tolerance=room / 10, goal=math.inf if branching_follows else room * 0.8
    )
    if search.chosen is not None and search.value > optimum.value + room and problem.size <= SMALL_TAPE:
        free = marginal_loans(strict, search.chosen.astype(float), optimum.vertex.reduced_costs, 60)
        swap_loans(search, free, tries=120, enough=optimum.value + room / 10)


def _offer_larger(search: Search, optimum: Optimum) -> None:
    """Whole loans may fit a share limit only in a pool well above the minimum."""
    rules = search.problem.rules
    least, most = rules.total_range
    with suppress(InfeasibleProblemError):
        while search.chosen is None and least < most:
            least = min(3 * least, most)
            larger = replace(rules, min_notional=least)
            if (chosen := pool_in_order(larger, optimum.vertex.reduced_costs, search.clock)) is not None:
                search.offer(chosen)
