"""Splits the rules into cases whose LP relaxations are tighter, such as ranges of the k-th largest group."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.linear.milp import ScoreCost
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.rules import Rows
from clo_solvers.tree import Tree

_FUTILE = 0.1  # of the way to a level
CLEAR = 1e-5
"""How far above a cost a MILP's bound must be to count, given HiGHS's tolerances."""


def cost_below(relaxation: Relaxation, vertex: Vertex, scores: Floats, least: float) -> ScoreCost:
    """In units of a typical reduced cost, which is what a loan that moves pays."""
    unit = float(np.abs(vertex.reduced_costs).mean() or np.abs(scores).mean()) or 1.0
    return ScoreCost.of(relaxation, scores, least, unit)


@dataclass(eq=False)
class Case:
    bound: float
    """None of its pools has a lower mean score or, for a summed relaxation, a lower sum."""
    relaxation: Relaxation
    vertex: Vertex
    visits: int = 0
    """How often it has been searched for a pool."""
    failures: int = 0
    """How often a MILP has failed to raise its bound far enough."""
    is_stuck: bool = False


class Cases(Tree[Case]):
    def __init__(self, relaxation: Relaxation, scores: Floats) -> None:
        self._scores, vertex = scores, relaxation.best(scores)
        super().__init__([Case(vertex.bound, relaxation, vertex)])
        self._whole, self._merged = self.open[0], False
        self._gains: dict[int, list[float]] = defaultdict(list)
        """By rule, what each split raised the lower of its two bounds by, per unit of looseness."""

    def reprice(self, scores: Floats) -> None:
        """Start again on other scores, with the same cases."""
        self._scores, repriced, vertex = scores, [], self._whole.relaxation.best(scores)
        self._whole = replace(self._whole, bound=vertex.bound, vertex=vertex)
        for case in self.open:
            with suppress(InfeasibleProblemError):  # by a cut that the case had not needed before
                vertex = case.relaxation.best(scores)
                repriced.append(replace(case, bound=vertex.bound, vertex=vertex))
        self.open = repriced

    def merge_if_futile(self, least: float) -> bool:
        """Go back to one case for good if splitting has won little of the way to `least`, as each costs a
        MILP."""
        whole, lowest = self._whole, min(case.vertex.bound for case in self.open)
        if len(self.open) < 2 or lowest - whole.vertex.bound > _FUTILE * (least - whole.vertex.bound):
            return False
        whole.bound = max(whole.bound, self.bound)
        self.open, self._merged = [whole], True
        return True

    def raise_all(self, bound: float) -> None:
        for case in self.open:
            case.bound = max(bound, case.bound)
        self._whole.bound = max(bound, self._whole.bound)

    def split_best(self, narrow: float) -> bool:
        """On the rule that promises most, of those that are looser than `narrow`. False if there is none."""
        if not self.open or self._merged:
            return False
        case = self.best
        rules, weights = case.relaxation.system.rules, case.vertex.weights
        total, most = float(rules.notional @ weights), rules.total_range[1]
        ways = {place: rows.cases(weights, total, most) for place, rows in enumerate(rules.limits)}
        if not (loose := [place for place in ways if ways[place][0] > narrow]):
            return False
        place = max(loose, key=lambda place: ways[place][0] * self._promise(place))
        parts = [part for rows in ways[place][1] if (part := self._part(case, place, rows))]
        if parts:
            self._gains[place].append(
                (min(part.vertex.bound for part in parts) - case.vertex.bound) / ways[place][0]
            )
        self.branch(case, parts)
        return True

    def _promise(self, place: int) -> float:
        """The rule's pseudo-cost, drawn towards the best of any rule so that each is tried again."""
        best = max((max(gains) for gains in self._gains.values() if gains), default=0.0)
        return (max(sum(self._gains[place]), 0) + (best if best > 0 else 1.0)) / (len(self._gains[place]) + 1)

    def _part(self, case: Case, place: int, rows: Rows) -> Case | None:
        rules = case.relaxation.system.rules
        try:
            relaxation = case.relaxation.of(
                System(replace(rules, limits=(*rules.limits[:place], rows, *rules.limits[place + 1 :])))
            )
            vertex = relaxation.best(self._scores)
        except InfeasibleProblemError:
            return None
        return Case(max(vertex.bound, case.bound), relaxation, vertex)
