"""Two short ways from a relaxed pool to a valid one, under any objective: where a loan may be taken in part,
and where time is up."""

import math
from contextlib import suppress

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.rounding import pools_near, rounded_pool
from clo_solvers.search import Search, StoppedError

_SECONDS_TO_FINISH = 1.5
_FEW_LOANS = 60  # on so few, every box is searched to the end in a moment


def round_to_amounts(
    search: Search, relaxation: Relaxation, weights: Floats, vertex: Vertex, scores: Floats, gap: float
) -> None:
    """Offer pools of parts near the relaxed optimum `weights`, at which the objective moves as the scores do.

    That is nearly a pool already. What can still leave a gap is a coarse step, a count of loans, a tier or a
    diversity score.
    """
    problem, unit = search.problem, float(np.abs(scores - relaxation.level_of(vertex)).mean()) or 1.0
    search.clock.progress("Rounding the amounts")
    relaxed = problem.relaxed_value(weights)
    tolerance = gap / 4 * problem.objective.scale(relaxed) / problem.per_mean_score(weights) / unit
    for pool in pools_near(relaxation, weights, vertex, scores / unit, search.clock, tolerance):
        before = search.value
        search.count("integer programs")
        if search.offer(pool) >= before and problem.size > _FEW_LOANS:  # a larger box would only take longer
            return
        bound = relaxed if search.bound is None else search.bound
        if search.chosen is not None and bound >= search.level(gap):
            return


def finish_quickly(search: Search, relaxation: Relaxation, scores: Floats) -> None:
    """The search was stopped before it had a valid pool: take a moment to make one."""
    search.clock.extend(_SECONDS_TO_FINISH)
    unit = score_unit(scores) if relaxation.summed else float(scores.std()) or 1.0
    with suppress(StoppedError):
        if (chosen := rounded_pool(relaxation, scores / unit, search.clock, math.inf)) is not None:
            search.offer(chosen)


def score_unit(scores: Floats) -> float:
    """In which a typical score is about 1."""
    return float(np.sqrt(np.mean(scores**2))) or 1.0
