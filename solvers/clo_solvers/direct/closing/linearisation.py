"""The objective as one score for each loan, and what a bound on those scores proves about the objective."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.direct.boxes import Box, Ceiling
from clo_solvers.direct.descent import linearise, partial_derivatives
from clo_solvers.direct.proof import Proof
from clo_solvers.linear.ranking import best_by_rank
from clo_solvers.problem import Linear, Problem

_MOST_BOXES = 1000
_BEFORE_RETREAT, _BETWEEN_RETREATS, _RETREAT = 300, 100, 0.15  # boxes; and a share of the way to the floor
_WORTH_KEEPING = 150  # boxes; more were cut for a level that was out of reach
_MOST_ALLOWED = 6  # times the precision, for the objective's curvature; beyond that another plane costs less


class Proved(NamedTuple):
    bound: float
    obstacle: Floats | None = None
    """A relaxed pool that keeps the bound down. A least for the linearisation there would raise it."""


class Linearisation(Protocol):
    """A *least* is a number that no valid pool's mean score goes below, or its sum for a summed objective."""

    scores: Floats

    def error(self, weights: Floats) -> float:
        """How far the scores misjudge this pool, in the objective's units."""

    def at(self, weights: Floats) -> "Linearisation":
        """One that is exact at this pool."""

    def least_for(self, level: float, precision: float) -> float:
        """One that would prove the level or, where no one alone can, go some way towards it."""

    def roughly(self, least: float) -> float:
        """About the level that it would prove."""

    def prove(self, least: float, level: float, floor: float, precision: float) -> Proved:
        """What follows from a true least: a bound of no more than `level`, unless it would be under `floor`."""


@dataclass(eq=False)
class Exact:
    """Of a sum, or of a ratio: that is below r only where Σ N w (c − r b) is negative."""

    problem: Problem
    linear: Linear
    denominators: tuple[float, float]
    """The least and the greatest mean of b that a pool can have."""
    ratio: float = 0.0
    """r; for a sum, always 0."""

    def __post_init__(self) -> None:
        numerator, denominator = self.linear.numerator, self.linear.denominator
        self.scores = numerator if denominator is None else numerator - self.ratio * denominator

    @classmethod
    def of(cls, problem: Problem, linear: Linear) -> "Exact":
        if (column := linear.denominator) is None or np.ptp(column) == 0:
            return cls(problem, linear, (linear.mean_denominator(problem.notional),) * 2)
        ends = (problem.notional * best_by_rank(problem.rules, sign * column)[0] for sign in (1, -1))
        least, most = map(linear.mean_denominator, ends)
        return cls(problem, linear, (least, most))

    def error(self, weights: Floats) -> float:
        low, high = self.denominators
        return abs(self.problem.relaxed_value(weights) - self.ratio) * (1 - low / high)

    def at(self, weights: Floats) -> "Exact":
        return self.at_value(self.problem.relaxed_value(weights))

    def at_value(self, value: float) -> "Exact":
        """One that is exact at every pool of this value."""
        return self if self.linear.denominator is None else replace(self, ratio=value)

    def least_for(self, level: float, precision: float = 0.0) -> float:
        return (level + precision / 100 - self.ratio) * self.denominators[bool(level > self.ratio)]

    def roughly(self, least: float) -> float:
        """Here, exactly."""
        return self.ratio + least / self.denominators[bool(least > 0)]

    def prove(self, least: float, level: float, floor: float, precision: float) -> Proved:
        return Proved(min(self.roughly(least), level))


class Tangential:
    """The objective's tangent at one pool, so that a pool's mean score is about its value.

    In the symbols of `direct.proof` the mean score is f′ t·v + f_a·a + a constant, with f′ > 0 the slope in the
    risk. A least for it is therefore a cutting plane, and one that holds for whole loans alone. The level that
    it proves is found as any other is, box by box, with the planes of the LP relaxation to help.
    """

    def __init__(self, problem: Problem, proof: Proof | None, weights: Floats) -> None:
        self._problem, self._proof, vector = problem, proof, problem.vector(weights)
        value, gradient = linearise(problem, vector)
        self._constant = value - float(gradient @ vector)
        self.scores = problem.scores(gradient) + self._constant
        _, self._tangent, self._slopes = partial_derivatives(problem, vector)
        self._boxes: list[Box] = [proof.whole_box] if proof else []

    def error(self, weights: Floats) -> float:
        mean = float(np.average(self.scores, weights=self._problem.notional * weights))
        return abs(self._problem.relaxed_value(weights) - mean)

    def at(self, weights: Floats) -> "Tangential":
        moved = Tangential(self._problem, self._proof, weights)
        moved._boxes = self._boxes
        return moved

    def least_for(self, level: float, precision: float) -> float:
        least, most = level + precision, level + _MOST_ALLOWED * precision
        while self._proof and self._slopes[0] > 0 and least < most:
            with self._proof.assuming(self._plane(least)):
                reached = self._highest(self._proof, level, level - (most - least), precision).bound
            if reached >= level:
                break
            least = min(least + 1.5 * (level - reached), most)
        return least

    def roughly(self, least: float) -> float:
        return least

    def prove(self, least: float, level: float, floor: float, precision: float) -> Proved:
        if self._proof is None or not self._slopes[0] > 0:
            return Proved(-math.inf)
        self._proof.add_plane(self._plane(least))
        return self._highest(self._proof, min(level, least - precision), floor, precision)

    def _plane(self, least: float) -> Floats:
        height = self._tangent.intercept * self._slopes[0] + least - self._constant
        return np.append(height, -self._slopes[1:]) / self._slopes[0]

    def _highest(self, proof: Proof, level: float, floor: float, precision: float) -> Proved:
        """A box that is ruled out stays so at any lower level, so one that takes many boxes gives way."""
        objective, boxes, cleared, obstacle = self._problem.objective, list(self._boxes), list[Box](), None
        for examined in range(_MOST_BOXES):
            if examined >= _BEFORE_RETREAT and examined % _BETWEEN_RETREATS == 0:
                level -= _RETREAT * (level - floor)
            if not boxes or level <= floor:
                break
            ceiling = Ceiling(objective, box := boxes.pop(), level)
            if (master := proof.examine(ceiling)) is None:
                cleared.append(box)
                continue
            vector = proof.hull.vector(master.mixture)
            averages = np.clip(vector[self._problem.losses.width :], box.low, box.high)
            risk = max(proof.least_risk(averages), master.risk)
            lowest = float(objective.value(np.array([risk]), averages[None])[0])
            if box.axes and lowest > level + precision / 2:
                boxes += ceiling.split(vector)
            else:
                level, obstacle = min(level, lowest) - precision, master.mixture
                boxes.append(box)
        self._boxes[:] = cleared + boxes if len(cleared + boxes) <= _WORTH_KEEPING else [proof.whole_box]
        return Proved(-math.inf if boxes else level, None if obstacle is None else proof.hull.weights(obstacle))
