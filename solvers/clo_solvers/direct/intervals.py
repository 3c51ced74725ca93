"""A bound for a problem that is not convex, but nearly so among the pools on which some figures vary little.

Each figure is an axis, such as the factor value at which the pool's loss passes a tranche's detachment. For the
pools whose figures lie in given intervals, `Problem.within` is convex, admits them all and overstates
the value of none. Its slack falls with the square of the intervals' widths. The cell with the lowest bound is
split until that bound is close enough to the best pool: spatial branch and bound, best first.
"""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

from clo_solvers.arrays import Floats
from clo_solvers.cells import Cell, halves, width
from clo_solvers.direct import method
from clo_solvers.direct.hull import Hull
from clo_solvers.problem import InfeasibleProblemError, Options
from clo_solvers.rounds import rounds_from
from clo_solvers.search import Search, StoppedError
from clo_solvers.tree import Tree

_WORK = 300  # relaxations, at an effort of 1
_WORK_ON_LOANS = 8  # what a search among whole loans is worth in relaxations
_SLACK = 0.2  # relative, over the square of an interval's width
_NARROW, _NARROWEST = 0.25, 0.002
_MOST_HULLS = 4  # each holds a copy of the rules
_FEW = 50  # loans


@dataclass(frozen=True, eq=False)
class _Node:
    hope: float
    """About the bound that can be proved for it."""
    bound: float
    cell: Cell
    weights: Floats | None = None
    """Its best relaxed pool."""
    on_loans: bool = False
    """Whether the bound is for whole loans."""
    gained: float = math.inf
    """What the split that made it added to its hope."""


class IntervalBranching:
    def __init__(self, search: Search, options: Options) -> None:
        self._search, self._options = search, options
        self._work = _WORK * options.effort
        self._looked_at = math.inf
        self._tree = Tree([_Node(-math.inf, -math.inf, search.problem.axes)], rank=lambda node: node.hope)
        self._hulls: dict[Hashable, Hull | None] = {}
        """Cells that differ only on the objective's axes have the same rules, and share their pools."""

    @property
    def _level(self) -> float:
        return self._search.level(self._options.gap)

    def run(self) -> None:
        """Set the search's bound. Raises `InfeasibleProblemError` if every cell is empty."""
        search, tree = self._search, self._tree
        with suppress(StoppedError):
            for node in tree.below(lambda: self._level):
                if self._work <= 0 or width(node.cell) <= _NARROWEST:
                    break
                search.clock.progress(f"Branching on the crossing point: {len(tree.open):,} ranges")
                self._refine(node)
            for node in sorted(tree.open, key=lambda node: node.hope):
                if node.bound < min(node.hope, self._level):
                    tree.branch(node, [self._relaxed(node.cell, node, insist=True)])
        if tree.bound == math.inf and search.chosen is None:
            raise InfeasibleProblemError
        search.bound = min(tree.bound, search.value)

    def _refine(self, node: _Node) -> None:
        slack = self._with_slack(node)
        if node.weights is not None and self._worth_a_look(node, node.weights, width(slack)):
            self._looked_at = width(slack)
            self._look_near(node.weights)
            return
        if self._worth_loans(node):
            parts = [self._on_loans(node)]
        else:
            parts = [self._relaxed({**node.cell, **half}, node) for half in halves(slack)]
        self._tree.branch(node, parts)

    def _with_slack(self, node: _Node) -> Cell:
        """The axes worth splitting: those of the rules alone, once the objective is as good as exact."""
        problem = self._search.problem
        of_rules = {name: node.cell[name] for name in problem.rules.axes}
        if node.weights is None or width(of_rules) <= _NARROWEST or len(of_rules) == len(node.cell):
            return node.cell
        understated = problem.relaxed_value(node.weights) - node.hope
        return (
            of_rules if understated < self._options.gap / 2 * problem.objective.scale(node.hope) else node.cell
        )

    def _worth_a_look(self, node: _Node, weights: Floats, wide: float) -> bool:
        """In a narrow cell or, with no pool yet, in one whose slack is small beside what it promises."""
        search = self._search
        if wide < min(_NARROW, self._looked_at / 3):
            return True
        if search.chosen is not None or math.isinf(search.cutoff) or self._looked_at < math.inf:
            return False
        promised = search.problem.relaxed_value(weights)
        return promised - node.hope < (search.cutoff - promised) / 10

    def _worth_loans(self, node: _Node) -> bool:
        """Whether whole loans, more than the width of the cell, are what keeps its bound low."""
        search = self._search
        if node.on_loans or search.problem.size > method.SMALL_TAPE:
            return False
        if search.problem.size <= _FEW and 0 < 4 * node.gained < search.value - node.hope < math.inf:
            return True
        if width(node.cell) >= 1:
            return False
        gap = (search.value - node.hope) / search.problem.objective.scale(node.hope)
        return _SLACK * width(node.cell) ** 2 < gap / 4 and (
            search.problem.size <= _FEW or width(node.cell) < _NARROW
        )

    def _relaxed(self, cell: Cell, parent: _Node, insist: bool = False) -> _Node:
        self._work -= 1
        self._search.count("crossing ranges")
        rules = tuple(cell[name] for name in self._search.problem.rules.axes)
        try:
            found = method.relax(
                self._inside(cell),
                self._options.gap / 2,
                parent.weights,
                insist=insist,
                hull=self._hulls.pop(rules, None),
            )
        except InfeasibleProblemError:
            return _Node(math.inf, math.inf, cell)
        self._hulls = dict([*self._hulls.items(), (rules, found.hull)][-_MOST_HULLS:])
        bound = max(parent.bound, found.bound)
        hope = found.value if found.value < self._level else bound
        return _Node(max(hope, bound), bound, cell, found.weights, gained=hope - parent.hope)

    def _look_near(self, weights: Floats) -> None:
        """Search for a valid pool near these weights, if they promise a better one."""
        search, problem, options = self._search, self._search.problem, self._options
        search.offer(weights > 0.5)
        promised = problem.relaxed_value(weights)
        if promised + options.gap / 4 * problem.objective.scale(promised) >= search.value:
            return
        if search.cutoff < math.inf:  # one case of several, whose bound no work on whole loans here can raise
            options = replace(options, effort=0.0)
        if problem.rules.nonconvex:
            rounds_from(weights, method.run, search, options)
        else:
            method.run(search, replace(options, start=weights > 0.5))

    def _on_loans(self, node: _Node) -> _Node:
        inside, options = self._inside(node.cell), self._options
        self._work -= _WORK_ON_LOANS
        try:
            method.run(inside, replace(options, gap=options.gap / 2, effort=options.effort / 10, start=None))
        except InfeasibleProblemError:
            return _Node(math.inf, math.inf, node.cell)
        if inside.chosen is not None and inside.value < self._level:
            self._look_near(inside.chosen.astype(float))
        bound = max(node.bound, -math.inf if inside.bound is None else inside.bound)
        return replace(node, hope=max(node.hope, bound), bound=bound, on_loans=True)

    def _inside(self, cell: Cell) -> Search:
        return Search(self._search.problem.within(cell), self._search.clock, cutoff=self._level)
