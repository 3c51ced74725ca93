"""Finds the best allocation, and a bound that no allocation can beat.

Most deals are one linear problem. The others are split into the cases of `formulation`, best bound first, and
the bound is the worst over the cases. Every allocation that the solver offers is measured again before it is
kept.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from clo_select.analytics.borrowing_base import DAYS_A_YEAR
from clo_select.selection.allocation.book import KEPT, Book
from clo_select.selection.allocation.formulation import Case, Formulation, formulate
from clo_select.selection.allocation.standing import Standing, stand
from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.assignment.relaxation import RefutedError, Relaxation, Vertex
from clo_solvers.assignment.rounding import Found, whole_assignments
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import LEAST_GAP, Clock, StoppedError
from clo_solvers.tree import Tree

_FEW_LOANS = 40  # up to which a MILP for every case is quicker than narrowing the cases first
_LOANS_IN_ALL_CASES, _FEWEST_CASES, _MOST_CASES = 300_000, 3, 200
_CASES_PER_ROUNDING = 10

Cases = tuple[Case, ...]


@dataclass
class _Node:
    bound: float
    cases: Cases


class AllocationSearch:
    """Costs are those of `Standing.cost`, in money."""

    def __init__(self, model: Formulation, clock: Clock, gap: float, effort: float, seed: int) -> None:
        self.model, self.book, self.clock = model, model.book, clock
        self._gap, self._effort, self._seed = max(gap, LEAST_GAP), effort, seed
        self.best: Standing | None = None
        self.duals: Floats | None = None
        """Of the rows, in the LP relaxation of the case in which every lender is live."""
        self.cases_solved = 0
        self._tree = Tree(_Node(_cost_without_limits(model, cases), cases) for cases in first_cases(model))
        self._size = _rough_size(self.book)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def bound(self) -> float:
        """Infinite if it is proved that no allocation meets the rules."""
        return self._tree.bound

    @property
    def _tolerance(self) -> float:
        return 0.98 * self._gap / (1 + self._gap) * self._size

    def run(self) -> None:
        book, lenders = self.book, self.model.lenders
        budget = self._effort * np.clip(_LOANS_IN_ALL_CASES // len(book.current), _FEWEST_CASES, _MOST_CASES)
        budget += len(self._tree.open)
        with suppress(StoppedError), self.clock.showing_gap(self._gap_so_far):
            for node in self._tree.below(lambda: self._level):
                if self.cases_solved >= budget:
                    break
                self._explore(node)
            in_order = any(own.facility.overlap == "in-order" and own.caps for own in book.outlets)
            if in_order and self.bound < self._level:
                cautious = formulate(book, cautious=True)
                self._find(cautious, [replace(own.widest, kind="safe") for own in cautious.lenders])
            elif self.best is None and self.bound < math.inf and lenders:
                self._find(self.model, [replace(own.widest, kind="safe") for own in lenders])
        if book.has_current or (self.best is None and not self.clock.stopped):
            self._offer(np.where(book.settled | book.pinned | book.locked, book.current, KEPT))

    def _gap_so_far(self) -> float | None:
        return self.best.gap(self.bound) if self.best and math.isfinite(self.bound) else None

    @property
    def _level(self) -> float:
        """The bound that puts the best allocation within the gap."""
        return self.cost - self._gap * abs(self.cost) if self.best else math.inf

    def _offer(self, place: Ints) -> None:
        """Of two that are as good, the later is kept."""
        standing = stand(self.book, place)
        if standing.cost <= self.cost + 1e-12 * self._size and not standing.breaches(frozen=False):
            self.best = standing
            self.clock.progress("Improving the allocation")

    def _explore(self, node: _Node) -> None:
        """Close the case, or split it."""
        self.cases_solved, children = self.cases_solved + 1, list[Cases]()
        self.clock.progress("Pricing the loans" + f", case {self.cases_solved}" * (self.cases_solved > 1))
        try:
            relaxation, vertex = self._relax(self.model, node.cases)
            node.bound = max(node.bound, vertex.bound * self.model.unit)
            if node.bound < self._level:
                children = self._settle(node, relaxation, vertex)
        except InfeasibleProblemError:
            node.bound = math.inf
        if children and node.bound < self._level:
            self._tree.branch(node, (_Node(node.bound, cases) for cases in children))
        else:
            self._tree.close(node)

    def _relax(self, model: Formulation, cases: Sequence[Case]) -> tuple[Relaxation, Vertex]:
        problem, unit = model.under(cases), model.unit
        while True:
            relaxation = Relaxation(problem, self._tolerance / unit, self.clock, self._seed)
            vertex = relaxation.best(enough=(self.cost - self._tolerance) / unit)
            if self.duals is not None:
                return relaxation, vertex
            guessed, self._size = self._size, max(abs(vertex.bound), 1e-4) * unit
            if guessed < 3 * self._size:
                relaxation.tolerance = self._tolerance / unit
                self.duals = np.where(vertex.duals > 3 * relaxation.trace, vertex.duals, 0.0)
                return relaxation, vertex

    def _settle(self, node: _Node, relaxation: Relaxation, vertex: Vertex) -> list[Cases]:
        """Look for whole loans. Returns the narrower cases into which this one should be split, if any."""
        cases = node.cases
        for at, case in enumerate(cases):
            if case.kind == "either":
                return [_with(cases, at, replace(case, kind=kind)) for kind in ("live", "idle")]
        values = vertex.point.auxiliaries
        errors, rates = self._overstated(cases, values)
        safe = [Case("safe", 0, r) if c.kind == "live" else c for c, r in zip(cases, rates, strict=True)]
        due, few = self.cases_solved % _CASES_PER_ROUNDING == 1, len(self.book.current) <= _FEW_LOANS
        nearly_exact = errors.sum() <= self._tolerance / 2
        if self.model.problem.whole.any() and (due or nearly_exact) and not few:
            self._find(formulate(self.book, near=self.model.parts(vertex)), safe)
        elif due and not (nearly_exact or few):
            self._find(self.model, safe)
        if nearly_exact or few:
            for found in self._whole(self.model, relaxation, vertex):
                node.bound = max(node.bound, found.bound * self.model.unit)
                values = found.auxiliaries
            errors, rates = self._overstated(cases, values)
        if errors.max(initial=0) <= self._tolerance / 100:
            return []
        case = cases[at := int(errors.argmax())]
        # Just under the rate found, so that the upper case is settled at once and the lower must give way.
        cut = rates[at] - (rates[at] - case.low) * min(self._tolerance / errors.sum(), 1) / 4
        return [_with(cases, at, replace(case, low=cut)), _with(cases, at, replace(case, high=cut))]

    def _overstated(self, cases: Cases, values: Floats) -> tuple[Floats, list[float]]:
        """By how much each lender's draw passes its true base, and its average advance rate."""
        errors, rates = np.zeros(len(cases)), [case.high for case in cases]
        for at, (lender, case) in enumerate(zip(self.model.lenders, cases, strict=True)):
            e, a, x, d = values[[lender.eligible, lender.advance, lender.excess, lender.draw]] * self.model.unit
            if case.kind == "live" and case.low < case.high and e > 0:
                rates[at] = float(np.clip(a / e, case.low, case.high))
                errors[at] = max(d - (a - rates[at] * x + lender.cash), 0)
        return errors, rates

    def _find(self, model: Formulation, cases: Sequence[Case]) -> None:
        """Look for allocations under rows that are stricter than the truth, and so prove nothing."""
        with suppress(InfeasibleProblemError):
            for _ in self._whole(model, *self._relax(model, cases)):
                pass

    def _whole(self, model: Formulation, relaxation: Relaxation, vertex: Vertex) -> Iterator[Found]:
        self.clock.progress("Placing whole loans")
        offered = None
        for found in whole_assignments(relaxation, vertex, self._effort, self.cost / model.unit):
            if found.choice is not None and found.choice is not offered:
                self._offer(model.place(offered := found.choice))
            yield found


def first_cases(model: Formulation) -> list[Cases]:
    """Cases that cover every allocation worth having. In the first, every lender is live."""
    live = tuple(lender.widest for lender in model.lenders)
    unsure = tuple(replace(own.widest, kind="either") if own.may_idle else own.widest for own in model.lenders)
    return [live] + [
        (*live[:at], replace(live[at], kind="idle"), *unsure[at + 1 :])
        for at, lender in enumerate(model.lenders)
        if lender.may_idle
    ]


def refutation(
    model: Formulation, dropped: Collection[str], clock: Clock, *, whole_loans: bool
) -> Bools | None:
    """The rows that prove that no allocation meets the rules, but for those `dropped`; None if there is no
    proof."""
    used = np.zeros(len(model.problem.bound), bool)
    for cases in first_cases(model):
        problem = replace(model.under(cases, dropped), cost=0 * model.problem.cost, constant=0.0)
        relaxation = Relaxation(problem, 1e-3 * len(problem.size), clock)
        try:
            vertex = relaxation.best()
        except RefutedError as refuted:
            used |= refuted.rows
            continue
        rounded = whole_assignments(relaxation, vertex, 1.0, tidy=False) if whole_loans else ()
        if not any(found.bound == math.inf for found in rounded):
            return None
        used[:] = True
    return used


def _with(cases: Cases, at: int, case: Case) -> Cases:
    return (*cases[:at], case, *cases[at + 1 :])


def _most_cash(book: Book, idle: Sequence[int] = ()) -> float:
    """With no limits: the lower of the commitments, and of every loan at its best rate."""
    best, commitments, cash = np.zeros(len(book.universe.loans)), 0.0, 0.0
    for at, outlet in enumerate(book.outlets):
        facility = outlet.facility
        cash += max(facility.principal_cash - facility.reserves, 0)
        if at not in idle:
            best[outlet.members] = np.maximum(best[outlet.members], outlet.rates)
            commitments += math.inf if facility.commitment is None else facility.commitment
    return cash + min(commitments, float(best @ book.universe.loans.notional))


def _cost_without_limits(model: Formulation, cases: Cases) -> float:
    idle = [lender.at for lender, case in zip(model.lenders, cases, strict=True) if case.kind == "idle"]
    most, target = _most_cash(model.book, idle), model.book.settings.target
    return -most if not target else 0.0 if most >= target * (1 - LEAST_GAP) else math.inf


def _rough_size(book: Book) -> float:
    """Of the objective, until the first relaxation gives a better one."""
    settings, least = book.settings, 1e-4 * float(book.universe.loans.notional.mean())
    if not settings.target:
        return max(_most_cash(book), least)
    return max(
        settings.target * max(own.interest or 0 for own in book.outlets) * settings.days / DAYS_A_YEAR, least
    )
