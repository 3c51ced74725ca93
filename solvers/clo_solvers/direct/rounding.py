"""From the best relaxed pool to whole loans: keep the clear ones and settle the marginal ones exactly."""

import math

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.direct.closing.ladder import MOST_FREE, is_worth_climbing
from clo_solvers.direct.descent import Optimum, linearise, scores_at
from clo_solvers.direct.hull import Hull
from clo_solvers.direct.swaps import swap_loans
from clo_solvers.linear.milp import MOST_CANDIDATES, Extension, Milp
from clo_solvers.linear.ranking import is_split, snapped
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.rounding import first_count, marginal_loans, rounded_pool
from clo_solvers.problem import InfeasibleProblemError

_FEW_SPLIT = 30
_MOST_TANGENTS = 5
_NODES = 30
_QUICK = 400  # marginal loans that a MILP settles in a moment
_SLOW = 2000  # and the most that are worth the wait once there is a valid pool
_MOST_ROWS = 1000  # likewise


def round_to_loans(hull: Hull, strict: Relaxation, optimum: Optimum, tolerance: float, goal: float) -> None:
    """Offer whole-loan pools near `optimum`, aiming at `tolerance` above it and trying harder beyond `goal`.

    Both are in the objective's units. `strict` holds the objective's domain as a row.
    """
    search, size = hull.search, hull.problem.size
    search.clock.progress("Rounding to whole loans")
    weights = _few_split(hull, strict, optimum)
    search.offer(weights > 0)
    count, many_groups = first_count(weights), not strict.system.first_rows.all()
    if many_groups or any(rows.is_relaxed for rows in hull.problem.rules.limits):
        _offer_dived(hull, strict, optimum, tolerance)
    elif not (hull.problem.rules.limits or hull.problem.rules.convex):
        # A few exchanges often do, and cost far less than a MILP.
        free = marginal_loans(strict, weights, optimum.vertex.reduced_costs, count)
        swap_loans(search, free, tries=2, enough=optimum.value + tolerance)
    while (before := search.value) > optimum.value + tolerance:
        free = marginal_loans(strict, weights, optimum.vertex.reduced_costs, count)
        if many_groups and search.chosen is not None:
            free = np.union1d(free, np.flatnonzero(search.chosen != np.round(weights)))
            if len(free) > MOST_CANDIDATES:
                return
        program = Milp(strict, weights, free, search.clock)
        if search.chosen is not None and len(free) > _QUICK and program.rows > _MOST_ROWS:
            return
        if not _settle(hull, strict, program, optimum, tolerance) and count >= size and search.chosen is None:
            raise InfeasibleProblemError
        most = MOST_CANDIDATES
        if search.chosen is not None:
            if size <= MOST_FREE and is_worth_climbing(strict.system):  # which may prove this pool as it is
                return
            most = _QUICK if search.value < optimum.value + goal else _SLOW
            if 2 * count > most or (count > _QUICK / 2 and before - search.value <= tolerance):
                return
        if count >= min(size, most):
            return
        count = min(5 * count, most)


def _offer_dived(hull: Hull, strict: Relaxation, optimum: Optimum, tolerance: float) -> None:
    """Under a cap on many groups, a first pool from the gradient alone gives the MILP a start."""
    scores = scores_at(hull.problem, hull.vector(optimum.mixture))
    spread = float(scores.std()) or 1.0
    if (chosen := rounded_pool(strict, scores / spread, hull.search.clock, tolerance / spread, 0)) is not None:
        hull.search.offer(chosen)


def _few_split(hull: Hull, strict: Relaxation, optimum: Optimum) -> Floats:
    """A pool with the mixture's vector but few split loans. Where loans tie, a mixture splits thousands."""
    problem, system = hull.problem, strict.system
    weights = snapped(hull.weights(optimum.mixture))
    split = np.flatnonzero(is_split(weights))
    if len(split) <= _FEW_SPLIT:
        return weights
    vector, width = hull.vector(optimum.mixture), problem.losses.width
    spread = hull.vectors[np.flatnonzero(optimum.mixture > 0)] - vector
    spread[:, width:] = 0
    directions = [*np.linalg.svd(spread, full_matrices=False)[2][:2]]
    directions += [np.arange(problem.width) == width + average for average in problem.objective.uses]
    held = np.array(
        [_standardised(problem.scores(d.astype(float)), weights * system.notional) for d in directions]
    )
    zeros, none = np.zeros(len(held)), np.empty(0)
    anchors = Extension(
        held * system.notional, np.empty((len(held), 0)), zeros - 1e-3, zeros + 1e-3, none, none
    )
    scores = _standardised(scores_at(problem, vector), weights * system.notional)
    return Milp(strict, weights, split, hull.search.clock).thin(system.cost(scores, 0.0), anchors)


def _standardised(scores: Floats, amounts: Floats) -> Floats:
    """The scores less the pool's mean, in standard deviations."""
    spread = scores.std()
    if spread <= 1e-12 * np.abs(scores).max():
        return np.zeros(len(scores))
    return (scores - amounts @ scores / amounts.sum()) / spread


def _settle(hull: Hull, strict: Relaxation, program: Milp, optimum: Optimum, tolerance: float) -> bool:
    """Minimise the highest of the objective's tangents, adding one wherever the answer shows them to be off.

    Returns False if it is proved that no choice of the free loans meets the rules.
    """
    search, problem, system = hull.search, hull.problem, strict.system
    total = float(system.notional @ hull.weights(optimum.mixture))
    vector = hull.vector(optimum.mixture)
    tangents: list[Floats] = []
    unit, gap = 0.0, tolerance / 2
    if search.chosen is not None and len(program.free) > _QUICK:
        # The last of a large loss is the dearest to win back.
        gap = max(gap, (search.value - optimum.value) / 25)
    for attempt in range(_MOST_TANGENTS):
        value, gradient = linearise(problem, vector)
        scores = problem.scores(gradient) + (value - gradient @ vector - optimum.value)
        unit = unit or max(float(scores.std()), tolerance, 1e-12)
        tangents.append(system.notional * scores / unit)
        cost = system.cost(scores / unit, 0.0)
        highest = None
        if attempt:
            cost[:], rows = 0, len(tangents)
            unbounded = np.full(rows, -np.inf)
            highest = Extension(
                np.array(tangents), -np.ones((rows, 1)), unbounded, np.zeros(rows), np.ones(1), unbounded[:1]
            )
        outcome = program.solve(
            cost, highest, nodes=_NODES, gap=gap * total / unit, start=None if attempt else search.chosen
        )
        search.count("integer programs")
        if outcome.chosen is None:
            search.clock.check()
            return attempt > 0 or outcome.bound < math.inf
        reached = search.offer(outcome.chosen)
        predicted = optimum.value + outcome.cost * unit / float(system.notional[outcome.chosen].sum())
        if search.value <= predicted + max(tolerance, (predicted - optimum.value) / 10):
            break
        program.refuse(outcome.chosen)
        if math.isfinite(reached):
            vector = problem.vector(outcome.chosen)
    return True
