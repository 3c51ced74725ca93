"""Closes the gap that whole loans leave on a small or lumpy tape, by branching on loans within each box."""

import math
from dataclasses import dataclass

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.direct.boxes import Box, Ceiling
from clo_solvers.direct.proof import MasterSolution, Proof
from clo_solvers.linear.milp import MOST_CANDIDATES, Extension, Milp
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.tree import Tree

_WORK = 150_000  # simplex iterations of a small program in all, at an effort of 1
_WORK_PER_PROGRAM, _WORK_PER_BOX = 150, 20  # what setting one up is worth in iterations
_LOANS_TO_DOUBLE = 500  # an iteration on this many loans takes twice as long as one on a few
_NODES, _ITERATIONS_PER_NODE = 500, 15
_MOST_TANGENTS = 8
_CLEAR = 1e-6  # how far above zero a MILP's bound must be to count, given HiGHS's tolerances


@dataclass(frozen=True)
class _Region:
    box: Box
    bound: float
    """Already proved for it."""
    nodes: int


class Branching:
    """Asks of each box that relaxed pools cannot rule out: does any whole-loan pool get under its ceiling?

    That is a MILP, as the ceiling and the risk's tangents are linear in the loans. Its answer is
    a better pool, or shows where the tangents or the box are too coarse. If it runs out of nodes, its bound
    still proves a lower level. The budget counts work and not time, so that every run gives the same pool.
    """

    def __init__(self, proof: Proof, strict: Relaxation, gap: float, effort: float) -> None:
        self._proof, self._strict, self._gap = proof, strict, gap
        self._search, self._problem = proof.hull.search, proof.problem
        self._work = _WORK * effort
        self._judged: list[Bools] = []

    @property
    def _level(self) -> float:
        return self._search.level(self._gap)

    def run(self, bound: float) -> None:
        """Raise the search's bound from `bound`, which is proved, and offer any better pools."""
        search, tree = self._search, Tree([_Region(self._proof.whole_box, bound, _NODES)])
        for region in tree.below(lambda: self._level):
            if self._work <= 0:
                break
            search.clock.progress("Branching on loans")
            tree.branch(region, self._refine(region))
            search.bound = tree.bound

    def _refine(self, region: _Region) -> list[_Region]:
        box, level, proof = region.box, self._level, self._proof
        self._work -= _WORK_PER_BOX
        ceiling = Ceiling(self._problem.objective, box, level)
        if (master := proof.examine(ceiling)) is None:
            return [_Region(box, level, region.nodes)]
        vector = proof.hull.vector(master.mixture)
        if box.axes and self._slack(vector, level) > master.clearance * 0.7:
            return [_Region(part, region.bound, region.nodes) for part in ceiling.split(vector)]
        program = self._program(ceiling, master)
        if len(program.free) > MOST_CANDIDATES:
            self._work = 0
            return [region]
        unit = self._unit(ceiling, master)
        least_total = self._strict.system.sizes[0]
        heft = 1 + len(program.free) / _LOANS_TO_DOUBLE
        affordable = int(min(self._work / heft / _ITERATIONS_PER_NODE, region.nodes / heft))
        outcome = program.solve(
            np.zeros(len(self._strict.system.lower)),
            self._under_ceiling(ceiling, master, unit),
            nodes=max(affordable, 1),
            gap=0.02 * abs(master.clearance) / unit * least_total,
            enough=_CLEAR,
        )
        self._search.count("integer programs")
        self._work -= outcome.work * heft + _WORK_PER_PROGRAM + len(program.free)
        shortfall = max(_CLEAR - outcome.bound, 0) * unit / least_total
        bound = max(region.bound, self._level_proved(ceiling, level, region.bound, shortfall))
        if outcome.chosen is None or outcome.cost >= _CLEAR:
            return [_Region(box, bound, region.nodes * 4)]
        self._search.offer(outcome.chosen)
        self._judged.append(outcome.chosen)
        vector = self._problem.vector(outcome.chosen)
        tangent_error = -self._tangent_values(vector).max() + proof.touch(vector)
        if box.axes and self._level == level and self._slack(vector, level) > 2 * tangent_error:
            return [_Region(part, bound, region.nodes) for part in ceiling.split(vector)]
        return [_Region(box, bound, region.nodes)]

    def _slack(self, vector: Floats, level: float) -> float:
        """How far a pool's risk is above the true ceiling at its own averages."""
        objective = self._problem.objective
        assert objective.ceiling is not None
        ceiling = objective.ceiling(level, vector[None, self._problem.losses.width :])[0]
        return objective.risk(vector).value - float(ceiling)

    def _tangent_values(self, vector: Floats) -> Floats:
        return self._proof.tangents[:, 0] + self._proof.tangents[:, 1:] @ vector

    def _program(self, ceiling: Ceiling, master: MasterSolution) -> Milp:
        """Over the loans that can move without lifting the master solution's cutting plane above the
        ceiling."""
        system, vertex = self._strict.system, self._proof.add_cutting_plane(master)
        free = self._strict.undecided(vertex, ceiling.support(master.slopes) - master.plane.intercept)
        weights = np.clip(vertex.preferred, system.lower[: system.loans], system.upper[: system.loans])
        program = Milp(self._strict, weights, free, self._search.clock)
        for chosen in self._judged:
            if np.delete(chosen == weights, free).all():
                program.refuse(chosen)
        return program

    def _unit(self, ceiling: Ceiling, master: MasterSolution) -> float:
        """A unit of risk in which a typical loan's effect is about 1."""
        return max(float(self._problem.scores(master.plane.slope).std()), ceiling.size)

    def _under_ceiling(self, ceiling: Ceiling, master: MasterSolution, unit: float) -> Extension:
        """Minimise risk less ceiling, both times the pool's notional, which makes them linear.

        The further variables are the notional placed on each grid point, and the risk times the notional.
        """
        box, problem, notional = ceiling.box, self._problem, self._strict.system.notional
        tangents = self._proof.tangents
        vectors = [
            self._proof.hull.vector(master.mixture),
            *map(problem.vector, self._judged[-_MOST_TANGENTS:]),
        ]
        highest = np.unique([self._tangent_values(vector).argmax() for vector in vectors])
        planes = np.vstack([np.append(master.plane.intercept, master.plane.slope), tangents[highest]])
        risks = np.array([(plane[0] + problem.scores(plane[1:])) / unit for plane in planes])
        places = np.vstack([np.ones(problem.size), box.position(problem.averaged).T])
        points = np.vstack([np.ones(len(ceiling.points)), box.position(ceiling.points).T])
        on_variables = np.block(
            [
                [np.zeros((len(risks), points.shape[1])), -np.ones((len(risks), 1))],
                [-points, np.zeros((len(points), 1))],
            ]
        )
        return Extension(
            loans=np.vstack([risks, places]) * notional,
            variables=on_variables,
            lower=np.append(np.full(len(risks), -np.inf), np.zeros(len(places))),
            upper=np.zeros(len(on_variables)),
            cost=np.append(-ceiling.heights / unit, 1.0),
            variable_lower=np.zeros(on_variables.shape[1]),
        )

    def _level_proved(self, ceiling: Ceiling, level: float, known: float, shortfall: float) -> float:
        """The highest level whose ceiling is `shortfall` below this one's everywhere in the box."""
        if shortfall <= 0:
            return level
        low, high = known, level
        for _ in range(10 if math.isfinite(shortfall) else 0):
            middle = (low + high) / 2
            lowered = Ceiling(self._problem.objective, ceiling.box, middle)
            low, high = (
                (middle, high) if (ceiling.heights - lowered.heights).min() >= shortfall else (low, middle)
            )
        return low
