"""Finds the best relaxed pool by simplicial decomposition.

With g the objective's gradient at the current vector v, each loan has the score g·x, and the LP relaxation's
best pool for those scores joins the hull. The objective is then minimised over mixtures of the hull's pools.
The two steps repeat until g·v is within the tolerance of the least mean score: the Frank-Wolfe gap.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from clo_solvers.arrays import Floats
from clo_solvers.direct.hull import Hull
from clo_solvers.linear.relaxation import Vertex
from clo_solvers.problem import Problem, Tangent

_MOST_ROUNDS = 60
_STEP = 1e-5  # of the central differences, relative


@dataclass(frozen=True, eq=False)
class Optimum:
    """A relaxed pool, with the duals at it."""

    mixture: Floats
    value: float
    vertex: Vertex


def linearise(problem: Problem, vector: Floats) -> tuple[float, Floats]:
    """The objective and its gradient at a pool's vector."""
    value, tangent, slopes = partial_derivatives(problem, vector)
    gradient = slopes[0] * tangent.slope
    gradient[problem.losses.width :] += slopes[1:]
    return value, gradient


def scores_at(problem: Problem, vector: Floats) -> Floats:
    """Each loan's harm to the objective at a pool's vector, per share of the pool."""
    return problem.scores(linearise(problem, vector)[1])


def partial_derivatives(problem: Problem, vector: Floats) -> tuple[float, Tangent, Floats]:
    """The objective, the risk's tangent, and the objective's slopes in the risk and then in each average."""
    objective, split = problem.objective, problem.losses.width
    tangent = objective.risk(vector)
    point = np.concatenate([[tangent.value], vector[split:]])
    varied = np.array([0, *(1 + average for average in objective.uses)])
    steps = _STEP * np.maximum(np.abs(point[varied]), np.where(varied == 0, 1e-100, 0.01))
    moves = np.eye(len(point))[varied] * steps[:, None]
    points = np.vstack([point, point + moves, point - moves])
    values = objective.value(points[:, 0], points[:, 1:])
    if not math.isfinite(value := float(values[0])):
        return math.inf, tangent, np.zeros(len(point))
    # Beside the edge of the objective's domain only one side has a value.
    sides = values[1:].reshape(2, -1)
    finite = np.isfinite(sides)
    above, below = np.where(finite, sides, value)
    slopes = np.zeros(len(point))
    slopes[varied] = (above - below) / (steps * np.maximum(finite.sum(axis=0), 1))
    return value, tangent, slopes


def descend(hull: Hull, mixture: Floats, tolerance: float) -> Optimum:
    """From a mixture of finite value to one that no pool improves on by more than `tolerance`, relative."""
    problem, search = hull.problem, hull.search
    previous = math.inf
    for step in range(_MOST_ROUNDS):
        vector = hull.vector(mixture)
        value, gradient = linearise(problem, vector)
        search.clock.progress(f"Searching: round {step + 1}, value {value:.6g}")
        optimum = Optimum(mixture, value, hull.extend(gradient))
        enough = tolerance * problem.objective.scale(value)
        if gradient @ vector - optimum.vertex.bound <= enough or previous - value <= enough / 100:
            break
        previous = value
        mixture = _best_mixture(hull, mixture, gradient, tolerance)
    return optimum


def _best_mixture(hull: Hull, start: Floats, gradient: Floats, tolerance: float) -> Floats:
    problem = hull.problem
    mixture = np.zeros(len(hull))
    mixture[: len(start)] = start
    promising = np.argsort(hull.vectors @ gradient, kind="stable")[:12]
    used = np.union1d(np.flatnonzero(mixture > 0), promising)
    vectors = hull.vectors[used]
    first = problem.value(mixture[used] @ vectors)
    # SLSQP starts with a unit Hessian, so the objective is measured in units of what there is to gain.
    unit = float(gradient @ (mixture[used] @ vectors) - (vectors @ gradient).min())
    unit = min(max(unit, 1e-3 * tolerance * problem.objective.scale(first)), problem.objective.scale(first))
    best = first

    def scaled(shares: Floats) -> tuple[float, Floats]:
        nonlocal best
        hull.search.clock.check()
        shares = np.where(shares > 1e-9, shares, 0)
        shares /= shares.sum()
        vector = shares @ vectors
        value, slope = linearise(problem, vector)
        if value < best:
            best, mixture[used] = value, shares
        return min((value - first) / unit, 1e3), (vectors - vector) @ slope / unit

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports stepping a hair outside its bounds
        minimize(
            scaled,
            mixture[used],
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(used),
            constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like},
            options={"ftol": 1e-4, "maxiter": 40},
        )
    return mixture
