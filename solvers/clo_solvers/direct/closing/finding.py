"""Looks for better pools, by tabu search and small MILPs around the relaxed pools of the best cases."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.direct.closing.cases import CLEAR, Case, Cases, cost_below
from clo_solvers.linear.milp import Milp, MilpOutcome
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.rounding import rounded_pool
from clo_solvers.linear.system import System
from clo_solvers.local.neighbourhoods import better_nearby, disagreement
from clo_solvers.local.tabu import MOST_LOANS, Tabu, room_lacking
from clo_solvers.search import Search

_STEPS, _STEPS_TO_FIT = 600, 25
_WORK_PER_STEP, _WORK_PER_PROGRAM = 5, 600  # in simplex iterations
_BEST_CASES = 3
_NEAR_CASE, _NEAR_BEST, _NODES = 120, 64, 150
_GROWTH = 1.12  # of a neighbourhood that was searched to the end; one that was not shrinks as much
_ROUGHLY = 0.01  # in standard deviations of the scores
_FRUITFUL = 0.01  # of the gap: a round that gains less is no reason to go on
_ELITE, _FIRST_ATTEMPTS = 4, 3
_MOST_FOR_DEPTH, _WORK_PER_DEEP_NODE = 1500, 60


def first_pool(search: Search, relaxation: Relaxation, scores: Floats) -> None:
    """By tabu search, which takes under a second where it succeeds, or else by rounding."""
    finder, vertex = Finder(search, relaxation, seed=1), relaxation.best(scores)
    for _ in range(_FIRST_ATTEMPTS if relaxation.system.loans <= _MOST_FOR_DEPTH else 1):
        finder.from_case(Case(vertex.bound, relaxation, vertex), scores)
        if search.chosen is not None:
            return
    if (
        chosen := rounded_pool(relaxation, scores / (scores.std() or 1.0), search.clock, _ROUGHLY, 0)
    ) is not None:
        search.offer(chosen)


def _promising(cases: Cases) -> list[Case]:
    return heapq.nsmallest(_BEST_CASES, cases.open, key=lambda case: (-case.failures, case.vertex.bound))


class Finder:
    """Where the pool's size must be nearly exact, it searches with more room and then fits each pool it
    finds."""

    def __init__(self, search: Search, whole: Relaxation, seed: int = 0) -> None:
        """`whole` is for the rules as they stand."""
        self._search, self._exact = search, whole
        self._draw = np.random.default_rng(seed)
        self._found: dict[float, Bools] = {}
        self._count = float(_NEAR_BEST)
        self.work = 0.0
        self.rounds = self.fruitless = 0
        """The last is how many rounds have passed since a much better pool was found."""

    @cached_property
    def _whole(self) -> Relaxation:
        if not (room := room_lacking(rules := self._exact.system.rules)):
            return self._exact
        wider = replace(rules, min_notional=rules.min_notional - room, max_notional=rules.max_notional + room)
        return self._exact.of(System(wider))

    @property
    def _best(self) -> Bools | None:
        if self._search.chosen is not None:
            self._found[self._search.value] = self._search.chosen
        return self._found[min(self._found)] if self._found else None

    def round(self, cases: Cases, scores: Floats, done: Callable[[], bool]) -> None:
        """Of every kind of quick search."""
        search, before = self._search, self._search.value
        case = min(_promising(cases), key=lambda case: case.visits)
        case.visits += 1
        steps = [self._round_case, self.from_case] if case.visits == 1 or self._best is None else []
        for step in (*steps, self._from_best, self._cross, *[self._near_best] * min(self.rounds + 1, 4)):
            if not done():
                step(case, scores)
        worthwhile = (
            0.0 if search.bound is None or search.chosen is None else _FRUITFUL * (search.value - search.bound)
        )
        self.rounds += 1
        self.fruitless = 0 if search.value + worthwhile < before else self.fruitless + 1

    def search_deeply(self, cases: Cases, scores: Floats, work: float, near: float) -> float:
        """One long MILP that is mostly HiGHS's own heuristics, which start from an LP with its cuts.

        It ends once its pool is within `near` of its bound, in the scores' mean or sum. Returns that bound.
        """
        search, whole, best, (case, *_) = self._search, self._whole, self._best, _promising(cases)
        assert best is not None
        search.clock.progress("Searching among whole loans, at length")
        amounts = whole.system.rules.notional * best
        reached = float(amounts @ scores / (1.0 if whole.summed else amounts.sum()))
        free = whole.undecided(vertex := whole.best(scores), reached)
        if len(free) > _MOST_FOR_DEPTH:
            return -math.inf
        below = cost_below(whole, vertex, scores, reached)
        outcome = Milp(whole, vertex.preferred, free, search.clock).solve(
            below.cost,
            nodes=int(work / _WORK_PER_DEEP_NODE) + 1,
            gap=near / below.per_cost,
            start=best,
            heuristics=0.5,
        )
        self.work += outcome.work + _WORK_PER_PROGRAM
        self._offer(outcome.chosen, case, scores)
        return below.proved(outcome.bound - CLEAR)

    def _round_case(self, case: Case, scores: Floats) -> None:
        """Where its relaxed pool is nearly whole, that is the way to a pool."""
        if self._whole is self._exact:
            self._solve(case.relaxation, case, scores, case.vertex.weights, _NEAR_CASE)

    def from_case(self, case: Case, scores: Floats) -> None:
        self._tabu(case, scores, None)

    def _from_best(self, case: Case, scores: Floats) -> None:
        if (best := self._best) is not None:
            self._tabu(case, scores, best)

    def _cross(self, case: Case, scores: Floats) -> None:
        """Keep what the best few pools agree on."""
        if len(elite := [self._found[value] for value in sorted(self._found)[:_ELITE]]) > 1:
            self._solve(self._whole, case, scores, disagreement(elite, int(self._count)), int(self._count))

    def _near_best(self, case: Case, scores: Floats) -> None:
        if (best := self._best) is not None:
            outcome = self._solve(self._whole, case, scores, best.astype(float), int(self._count))
            self._count *= 1 / _GROWTH if outcome.cut_short else _GROWTH

    def _tabu(self, case: Case, scores: Floats, start: Bools | None) -> None:
        if self._whole.system.loans <= MOST_LOANS:
            self.work += _STEPS * _WORK_PER_STEP
            tabu = Tabu(self._whole, case.vertex, scores, self._draw, start)
            self._offer(tabu.run(_STEPS, self._search.clock), case, scores)

    def _solve(
        self, relaxation: Relaxation, case: Case, scores: Floats, centre: Floats, count: int
    ) -> MilpOutcome:
        search, system, best = self._search, relaxation.system, self._best
        mean = case.vertex.bound if best is None else np.average(scores, weights=system.notional * best)
        cost = cost_below(relaxation, case.vertex, scores, float(mean)).cost
        outcome = better_nearby(
            relaxation, case.vertex, centre, cost, best, count, _NODES, self._draw, search.clock
        )
        search.count("integer programs")
        self.work += outcome.work + _WORK_PER_PROGRAM + system.loans / 10
        self._offer(outcome.chosen, case, scores)
        return outcome

    def _offer(self, chosen: Bools | None, case: Case, scores: Floats) -> None:
        search = self._search
        if chosen is not None and math.isfinite(value := search.problem.pool_value(chosen)):
            self._found[value] = chosen
            if math.isinf(search.offer(chosen)) and value < search.value:
                self.work += _STEPS * _WORK_PER_STEP  # its few steps are long ones
                fitted = Tabu(self._exact, case.vertex, scores, self._draw, chosen).run(
                    _STEPS_TO_FIT, search.clock
                )
                if fitted is not None:
                    search.offer(fitted)
        search.clock.check()
