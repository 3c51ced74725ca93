"""Proves a gap of 5%, then 1%, 0.5% and so on down to the one asked for, looking for pools in between.

Each rung is a level that no pool may go below. The case of lowest bound is split while that promises a tighter
relaxation. After that a MILP is asked whether any of its pools is under the level. With the level as a row it
prunes many times faster than one that seeks the best pool, and a rung that is out of reach leaves the last one
proved. The budget counts work and not time, so that every run gives the same pool.
"""

import math
from functools import cached_property

import numpy as np

from clo_solvers.arrays import Floats, Ints
from clo_solvers.direct.closing.cases import CLEAR, Case, Cases, cost_below
from clo_solvers.direct.closing.finding import Finder
from clo_solvers.direct.closing.linearisation import Linearisation
from clo_solvers.linear.milp import Milp
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Search

_WORK = 300_000  # simplex iterations in all, at an effort of 1
_WORK_PER_SPLIT = _WORK_PER_PROGRAM = 800
_WORK_PER_BOX = 20
_MOST_PLANES = 20  # further linearisations, for an objective that one does not follow
_RUNGS = np.append([0.05, 0.01], np.outer(10.0 ** -np.arange(3, 8), [5, 2, 1]))
_FOOTHOLD = 0.03  # a further rung on a hard deal, for a search that may be stopped before the next
_NARROW, _NARROWEST = 0.04, 0.002  # how loose a case may be for a MILP; and where no MILP can take it
MOST_FREE = 1500  # loans in a MILP that may prove something
_FIRST_NODES, _NODES, _ITERATIONS_PER_NODE = 200, 5000, 18
_STRIDE = 0.3  # what a long MILP may add to a short one's gain over the LP relaxation
_PRECISION = 0.02  # of a rung's gap
_NEARLY, _HEAD_START = 10, 8000  # a pool within so many gaps may be proved with this work before any search
_PATIENCE = 3  # fruitless rounds, once the bound can rise no further
_SIZES = range(61, 200_001)  # fewer loans are quicker to branch on; with more, the cases take too much memory


def is_worth_climbing(system: System) -> bool:
    """For a pool that could be rounded: whether it has limits and few loans, or rules that can be split."""
    limits = system.rules.limits
    if system.loans > MOST_FREE:
        limits = tuple(rows for rows in limits if rows.largest or rows.is_relaxed)
    return bool(limits) and system.loans in _SIZES


class Ladder:
    def __init__(
        self, search: Search, relaxation: Relaxation, linearisation: Linearisation, gap: float, effort: float
    ) -> None:
        self._search, self._whole, self._linearisation, self._gap = search, relaxation, linearisation, gap
        self._finder = Finder(search, relaxation)
        self._budget, self._work = _WORK * effort, 0.0
        self._followed = math.inf
        """The value of the last pool at which the objective was linearised."""
        self._planes, self._deep_is_due = 0, False
        self._reach, self._stride = math.inf, 0.0
        """Once a MILP has run out of nodes: the highest level that seems within reach, and the step to the
        next."""

    @cached_property
    def _cases(self) -> Cases:
        return Cases(self._whole, self._linearisation.scores)

    @property
    def _work_left(self) -> float:
        return self._budget - self._work - self._finder.work

    @property
    def exhausted(self) -> bool:
        return self._work_left <= 0

    def run(self) -> None:
        """Offer better pools and raise the search's bound. Raises `InfeasibleProblemError` if no case is
        left."""
        search, finder, can_rise = self._search, self._finder, self._search.bound is not None
        while not self.exhausted and not self._closed() and self._cases.open:
            if not finder.rounds and self._split(_NARROW):
                continue
            if self._deep_is_due and (search.is_within(_FOOTHOLD) or not can_rise):
                self._search_deeply()
                continue
            has_chance = finder.rounds or search.is_within(min(_NEARLY * self._gap, _RUNGS[1]))
            if (
                search.chosen is not None
                and can_rise
                and has_chance
                and self._work < 3 * finder.work + _HEAD_START
            ):
                can_rise = self._climb()
            elif finder.fruitless >= _PATIENCE and (not can_rise or search.chosen is None):
                return
            else:
                search.clock.progress("Searching among whole loans")
                finder.round(self._cases, self._linearisation.scores, self._closed)

    def _closed(self) -> bool:
        return self._search.is_within(self._gap)

    def _split(self, narrow: float) -> bool:
        search = self._search
        if not self._cases.split_best(narrow):
            return False
        self._work += _WORK_PER_SPLIT + search.problem.size / 10
        search.count("cases split")
        search.clock.progress(f"Splitting the rules: {len(self._cases.open):,} cases")
        if not self._cases.open and search.chosen is None:
            raise InfeasibleProblemError
        return True

    def _climb(self) -> bool:
        """Try the next rung. False if it is no use to try again."""
        search, cases = self._search, self._cases
        assert search.chosen is not None
        assert search.bound is not None
        scale, best = search.problem.objective.scale(search.value), search.chosen.astype(float)
        rungs = np.append(_RUNGS, _FOOTHOLD if self._stride else 0.0)
        gap = max(rungs.max(where=rungs * scale * 1.001 < search.value - search.bound, initial=0), self._gap)
        if not self._stride and search.is_within(_NEARLY / 2 * self._gap):
            gap = self._gap
        level, precision = search.level(gap), _PRECISION * gap * scale
        if level > self._reach + self._stride / 2:
            level = self._reach
        if search.value < self._followed and self._linearisation.error(best) > precision:
            self._followed = search.value
            self._linearise_at(best)
        search.clock.progress(f"Proving a gap of {(search.value - level) / scale:.3%}")
        boxes, least = search.counts.get("boxes", 0), self._linearisation.least_for(level, precision)
        hopeful = self._lift(least, precision)
        proved = self._linearisation.prove(
            min(cases.bound, least + gap * scale), level, search.bound, precision
        )
        self._work += _WORK_PER_PROGRAM + _WORK_PER_BOX * (search.counts.get("boxes", 0) - boxes)
        search.raise_bound(proved.bound)
        if proved.bound >= level:
            self._reach = max(self._reach, level + self._stride / 2)
        elif cases.bound >= least:
            if proved.obstacle is None or self._planes >= _MOST_PLANES:
                return False
            self._linearise_at((proved.obstacle + best) / 2)  # the risk's tangent must fit whole loans too
        return hopeful

    def _linearise_at(self, weights: Floats) -> None:
        self._linearisation, self._planes = self._linearisation.at(weights), self._planes + 1
        self._work += len(self._cases.open) * _WORK_PER_SPLIT / 4
        self._cases.reprice(self._linearisation.scores)

    def _lift(self, least: float, precision: float) -> bool:
        """Raise every case to `least`, or stop to look for pools. False if one can rise no further."""
        search, cases, before = self._search, self._cases, self._search.value
        while cases.bound < least and not self.exhausted and search.value == before:
            case = cases.best
            free = case.relaxation.undecided(case.vertex, least)
            if len(free) <= MOST_FREE and cases.merge_if_futile(least):
                continue
            if self._split(_NARROW if len(free) <= MOST_FREE else _NARROWEST):
                if len(free) > MOST_FREE and self._work > 3 * self._finder.work:
                    break
            elif len(free) > MOST_FREE:
                return False
            elif not self._settle(case, free, least):
                return search.value < before or self._retreat(case, precision)
        return True

    def _settle(self, case: Case, free: Ints, least: float) -> bool:
        """Whether a MILP raises the case to `least`."""
        search = self._search
        below = cost_below(case.relaxation, case.vertex, self._linearisation.scores, least)
        nodes = min(_NODES if self._stride else _FIRST_NODES, self._work_left / _ITERATIONS_PER_NODE)
        program = Milp(case.relaxation, case.vertex.preferred, free, search.clock)
        outcome = program.solve(below.cost, nodes=int(nodes) + 1, gap=CLEAR, cutoff=below.at_least + 2 * CLEAR)
        search.count("integer programs")
        self._work += outcome.work + _WORK_PER_PROGRAM + len(free)
        if outcome.chosen is not None:
            search.offer(outcome.chosen)
        search.clock.check()
        case.bound = max(case.bound, below.proved(outcome.bound - CLEAR))
        failed = case.bound < least
        case.failures += failed
        # Unless it ran out of nodes, a MILP that fails holds pools that the scores or the rows misjudge.
        case.is_stuck = failed and not outcome.cut_short
        return not failed

    def _retreat(self, case: Case, precision: float) -> bool:
        """After a MILP has failed: aim lower, and the first time look harder for a pool, which lowers every
        rung."""
        proved, relaxed = (self._linearisation.roughly(least) for least in (case.bound, case.vertex.bound))
        if case.is_stuck or not math.isfinite(proved - relaxed):
            return False
        if first := not self._stride:
            self._stride = max(_STRIDE * (proved - relaxed), 5 * precision)
            self._deep_is_due = True
        self._reach = proved + first * self._stride
        return first or proved > (self._search.bound or 0.0) + precision

    def _search_deeply(self) -> None:
        """It is long, so it waits until a search that is stopped in it has a fair bound to show."""
        self._deep_is_due = False
        search, roughly = self._search, self._linearisation.roughly
        near = 0.8 * (search.value - search.level(self._gap)) / (roughly(0.0) - roughly(-1.0))
        self._cases.raise_all(
            self._finder.search_deeply(self._cases, self._linearisation.scores, self._work_left / 4, near)
        )
