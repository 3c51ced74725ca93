"""The direct method for an objective that is a sum over the loans, or a ratio of two sums.

    minimise  Σ N w c    or    Σ N w c / Σ N w b,  with b > 0

A sum is one LP relaxation. A ratio is below r only if Σ N w (c − r b) < 0, so Dinkelbach's method minimises
that and puts the ratio of the answer in place of r. Either way the duals give a bound, and show which loans
could still move in a better pool (`linear.relaxation.Vertex`). Once those are few, a MILP over them closes the
gap.
"""

import math
from dataclasses import replace

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.direct.closing.finding import first_pool
from clo_solvers.direct.closing.ladder import MOST_FREE, Ladder, is_worth_climbing
from clo_solvers.direct.closing.linearisation import Exact
from clo_solvers.direct.finishing import finish_quickly, round_to_amounts, score_unit
from clo_solvers.direct.prices import shadow_prices
from clo_solvers.linear.milp import MOST_CANDIDATES, Milp, ScoreCost
from clo_solvers.linear.part_milp import PartMilp
from clo_solvers.linear.ranking import best_by_rank
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.rounding import first_count, marginal_loans, rounded_pool
from clo_solvers.linear.system import System
from clo_solvers.local.tabu import is_tight
from clo_solvers.problem import InfeasibleProblemError, Linear
from clo_solvers.search import Search, StoppedError

_MOST_ROUNDS = 30
_NODES = 4000  # of a MILP on a few loans, at an effort of 1
_LOANS_TO_DOUBLE = 200  # a node on this many loans takes twice as long as one on a few
_NODES_FOR_A_GUESS = 0.1  # as a share of those, since it proves nothing
_NODES_ON_PARTS = 0.4  # likewise, since its nodes are larger
_MOST_FOR_A_GUESS = 2000  # loans in a MILP that cannot raise the bound


class LinearSearch:
    def __init__(self, search: Search, linear: Linear, gap: float, effort: float = 1.0) -> None:
        self._search, self._linear, self._gap, self._effort = search, linear, gap, effort
        self._rules, summed = search.problem.rules, search.problem.summed
        self._relaxation = Relaxation(System(self._rules, with_covers=not summed), search.clock, summed=summed)
        self._exact = Exact.of(search.problem, linear)

    def run(self) -> None:
        search = self._search
        try:
            scores, vertex = self.relax()
            divisor = self._linear.mean_denominator(self._rules.notional * vertex.weights)
            search.shadow_prices = shadow_prices(self._relaxation, scores, vertex, divisor)
            (self._to_loans if self._rules.whole_loans else self._to_amounts)(scores, vertex)
        except StoppedError:
            if search.chosen is None:
                finish_quickly(search, self._relaxation, self._exact.at(np.ones(search.problem.size)).scores)
            raise

    def relax(self) -> tuple[Floats, Vertex]:
        """The best relaxed pool and the scores that chose it. Sets the search's bound."""
        search, problem = self._search, self._search.problem
        value = problem.relaxed_value(best_by_rank(self._rules, self._linear.of_each_loan)[0])
        for step in range(_MOST_ROUNDS):
            search.clock.progress(f"Searching: round {step + 1}")
            exact = self._exact.at_value(value)
            vertex = self._relaxation.best(exact.scores)
            search.count("pools priced")
            search.raise_bound(bound := exact.roughly(vertex.bound))
            value = problem.relaxed_value(vertex.weights)
            if problem.summed or value - bound <= self._gap / 100 * problem.objective.scale(value):
                break
        return exact.scores, vertex

    @property
    def _is_open(self) -> bool:
        return not self._search.is_within(self._gap)

    def _to_loans(self, scores: Floats, vertex: Vertex) -> None:
        search = self._search
        search.clock.progress("Rounding to whole loans")
        if tight := is_tight(self._relaxation.system, vertex):
            first_pool(search, self._relaxation, scores)
        if search.chosen is None or not tight:
            self._round(scores, vertex)
        if self._relaxation.summed and self._is_open:
            vertex = self._tightened(scores)
        if search.chosen is None or not tight:
            self._close(vertex)
        if self._is_open and (tight or is_worth_climbing(self._relaxation.system)):
            Ladder(search, self._relaxation, self._exact.at(vertex.weights), self._gap, self._effort).run()

    def _to_amounts(self, scores: Floats, vertex: Vertex) -> None:
        """One MILP on every loan narrows what gap the rounding leaves."""
        search, loans = self._search, np.arange(self._search.problem.size)
        round_to_amounts(search, self._relaxation, vertex.weights, vertex, scores, self._gap)
        if search.chosen is not None and self._is_open and self._effort and len(loans) <= MOST_FREE:
            program = PartMilp(self._relaxation, search.chosen.astype(float), loans, 1.0, search.clock)
            self._settle(program, search.value, _NODES_ON_PARTS, proves=True)

    def _round(self, scores: Floats, vertex: Vertex) -> None:
        search, problem, unit = self._search, self._search.problem, score_unit(scores)
        size = problem.objective.scale(problem.relaxed_value(vertex.weights)) / problem.per_mean_score(
            vertex.weights
        )
        tolerance = self._gap / 10 * size / unit
        chosen = rounded_pool(self._relaxation, scores / unit, search.clock, tolerance, _MOST_FOR_A_GUESS)
        if chosen is not None:
            search.offer(chosen)

    def _tightened(self, scores: Floats) -> Vertex:
        """A sum's pool may have no least size, and covers then say nothing. But one that beats the best has."""
        search, rules = self._search, self._rules
        if search.value < 0:
            least = search.value / float(scores.min(where=rules.allowed, initial=0.0)) * (1 - 1e-9)
            rules = replace(rules, min_notional=max(rules.min_notional, least))
        self._relaxation = self._relaxation.of(System(rules))
        vertex = self.relax()[1]
        assert search.bound is not None
        search.bound = min(search.bound, search.value)
        if self._is_open and not is_tight(self._relaxation.system, vertex):
            self._round(scores, vertex)
        return vertex

    def _close(self, vertex: Vertex) -> None:
        """Search ever more of the marginal loans, until they are all that could move in a better pool."""
        search, relaxation, count = self._search, self._relaxation, first_count(vertex.weights)
        for _ in range(_MOST_ROUNDS):
            if not self._is_open:
                return
            before, count, has_pool = search.value, 4 * count, search.chosen is not None
            value = before if has_pool else search.problem.relaxed_value(vertex.weights)
            exact = self._exact.at_value(value)
            vertex = vertex if relaxation.summed else relaxation.best(exact.scores)
            free = (
                relaxation.undecided(vertex, exact.least_for(value))
                if has_pool
                else np.arange(search.problem.size)
            )
            if complete := len(free) <= min(count, MOST_CANDIDATES):
                self._settle(Milp(relaxation, vertex.preferred, free, search.clock), value, 1.0, proves=True)
            elif count <= 2 * (_MOST_FOR_A_GUESS if has_pool else MOST_CANDIDATES):
                free = marginal_loans(relaxation, vertex.weights, vertex.reduced_costs, count // 2)
                self._settle(
                    Milp(relaxation, vertex.weights, free, search.clock),
                    value,
                    _NODES_FOR_A_GUESS,
                    proves=False,
                )
            else:
                return
            if complete and (relaxation.summed or search.value == before):
                return

    def _settle(self, program: Milp, value: float, share_of_nodes: float, *, proves: bool) -> None:
        """Look for a pool under this value. A program that holds every such pool `proves` a bound too."""
        search, exact = self._search, self._exact.at_value(value)
        search.clock.progress(f"Branching on {len(program.free):,} loans")
        below = ScoreCost.of(self._relaxation, exact.scores, exact.least_for(value), score_unit(exact.scores))
        room = 0.9 * self._gap * search.problem.objective.scale(value) * exact.denominators[0]
        nodes = int(share_of_nodes * _NODES * self._effort / (1 + len(program.free) / _LOANS_TO_DOUBLE))
        outcome = program.solve(below.cost, nodes=max(nodes, 1), gap=room / below.per_cost, start=search.chosen)
        search.count("integer programs")
        if outcome.chosen is not None:
            search.offer(outcome.chosen)
        if proves:
            if outcome.bound == math.inf and search.chosen is None:
                raise InfeasibleProblemError
            search.raise_bound(min(exact.roughly(below.proved(outcome.bound)), search.value))
        search.clock.check()
