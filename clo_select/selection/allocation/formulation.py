"""States an allocation as a solver's `Assignment`. Amounts are in money.

A lender has auxiliaries for its eligible balance E, for A = Σ advance rate × notional, for its excess X and for
its draw D. With K its principal cash less its reserves, and r = A / E its average advance rate,

    D ≤ commitment,   D ≤ A − r X + K.

Under a plain sum, X adds up one auxiliary for each group. Under a least removal, a pledged loan is split
between two choices, counted and not; the counted parts meet the caps, and X is the rest. An excess deducted in
order lies between those two, so the second bounds the cash and the first is safe to act on.

Two things are not linear, and a `Case` settles both: the product r X, and the floor of zero under the base.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from clo_select.analytics.borrowing_base import DAYS_A_YEAR
from clo_select.errors import InputError
from clo_select.selection.allocation.book import KEPT, MAX_MOVED, PINNED, TARGET, Book
from clo_select.selection.allocation.outlet import COMMITMENT, MIN_DRAW, Outlet
from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.assignment.builder import Builder
from clo_solvers.assignment.problem import Assignment
from clo_solvers.assignment.relaxation import Vertex
from clo_solvers.limits.tiers import TieredRows
from clo_solvers.linear.blocks.block import Block, rule_block
from clo_solvers.linear.blocks.covers import too_large_alone
from clo_solvers.linear.blocks.tiers import tier_block
from clo_solvers.rules import Rows

_ROWS_OF_A_CASE = 4


@dataclass(frozen=True)
class Case:
    """What is assumed of one lender.

    | kind   | assumes                                | rows                                                   |
    | live   | low ≤ r ≤ high, and no floor is hit    | D ≤ A − low X + K and D ≤ high (E − X) + K (McCormick) |
    | safe   | r ≤ high                               | D ≤ A − high X + K, which never overstates the base    |
    | idle   | its loans earn nothing                 | D ≤ max(K, 0)                                          |
    | either | live or idle                           | D ≤ A + max(K, 0)                                      |
    """

    kind: Literal["live", "safe", "idle", "either"]
    low: float
    high: float


@dataclass(frozen=True)
class Lender:
    """The places of its auxiliaries, and of the rows that a `Case` fills."""

    at: int
    eligible: int
    advance: int
    excess: int
    draw: int
    first_row: int
    cash: float
    """K."""
    widest: Case
    may_idle: bool
    """Whether the best allocation could leave its base at a floor."""


@dataclass(frozen=True, eq=False)
class Formulation:
    book: Book
    problem: Assignment
    """Without the rows of the cases, and without the pins."""
    unit: float
    scale: Floats
    lenders: tuple[Lender, ...]
    rows: dict[str, Ints]
    """Each rule's, by its name."""
    bounds: dict[str, Ints]
    """Those of them whose bounds move with the rule's level, one for each group."""
    oversized: dict[str, tuple[int, Ints]]
    """For each hard rule, its facility and the loans that would break it alone, of which an LP would take a
    part."""

    def under(self, cases: Sequence[Case], dropped: Collection[str] = ()) -> Assignment:
        """The problem in these cases, without the rules that are `dropped`."""
        problem, book = self.problem, self.book
        entries, bound = sparse.dok_array(problem.auxiliaries.shape), problem.bound.copy()
        for lender, case in zip(self.lenders, cases, strict=True):
            for row, (terms, level) in enumerate(_case_rows(lender, case), lender.first_row):
                entries[[row] * len(terms), list(terms)] = list(terms.values())
                bound[row] = level / self.unit
        fixed = (book.locked | (book.pinned & (PINNED not in dropped)))[book.universe.held]
        allowed = problem.allowed & (~fixed | (problem.outlets[:, None] == problem.default))
        enforced = problem.enforced.copy()
        for name in self.rows.keys() & set(dropped):
            enforced[self.rows[name]] = False
        for name in self.oversized.keys() - set(dropped):
            at, loans = self.oversized[name]
            # A loan that is fixed keeps its one choice, so that a clash names the rule.
            allowed[np.ix_(problem.outlets == at, loans[~fixed[loans]])] = False
        auxiliaries = problem.auxiliaries + entries.tocsc()
        return replace(problem, auxiliaries=auxiliaries, bound=bound, allowed=allowed, enforced=enforced)

    def parts(self, vertex: Vertex) -> Floats:
        """Of each loan in each facility, at a relaxed allocation."""
        return (np.arange(len(self.book.outlets))[:, None] == self.problem.outlets) @ vertex.moves.parts(
            vertex.point
        )

    def place(self, choice: Ints) -> Ints:
        """A loan that may not move stays where it is, even if it earns nothing there."""
        book = self.book
        place = np.full(len(book.current), KEPT)
        place[book.universe.held] = self.problem.outlets[choice]
        return np.where(book.pinned | book.locked, book.current, place)


def _case_rows(lender: Lender, case: Case) -> list[tuple[dict[int, float], float]]:
    e, a, x, d = lender.eligible, lender.advance, lender.excess, lender.draw
    if case.kind in ("idle", "either"):
        return [({d: 1, a: -1 if case.kind == "either" else 0}, max(lender.cash, 0))]
    rows = [({d: 1, a: -1, x: case.low if case.kind == "live" else case.high}, lender.cash)]
    if case.kind == "live" and lender.widest.low < lender.widest.high:
        rows += [({d: 1, e: -case.high, x: case.high}, lender.cash), ({e: case.low, a: -1}, 0)]
    if case.high < lender.widest.high:
        rows.append(({a: 1, e: -case.high}, 0))
    return rows


def formulate(book: Book, *, cautious: bool = False, near: Floats | None = None) -> Formulation:
    """With `cautious`, an excess that is deducted in order is taken as a plain sum.

    `near` is the part of each loan that is in each facility. Under tiers, each group then keeps the tier that
    it has there.
    """
    return _Draft(book, Builder(book.universe.loans.notional), cautious, near).finished()


@dataclass(eq=False)
class _Draft:
    book: Book
    builder: Builder
    cautious: bool
    near: Floats | None
    lenders: list[Lender] = field(default_factory=list)
    rows: dict[str, Ints] = field(default_factory=dict)
    bounds: dict[str, Ints] = field(default_factory=dict)
    oversized: dict[str, tuple[int, Ints]] = field(default_factory=dict)
    staying: list[int] = field(default_factory=list)
    """Auxiliaries: the notional that stays in each facility."""
    constant: float = 0.0

    def finished(self) -> Formulation:
        book, builder, settings = self.book, self.builder, self.book.settings
        count = len(book.universe.loans)
        builder.choice(KEPT, np.arange(count))
        draws = [self._facility(at, outlet) for at, outlet in enumerate(book.outlets)]
        if settings.target:
            self._rule(TARGET, dict.fromkeys(draws, -1.0), -settings.target, hard=False)
        frozen = np.isin(book.current, [at for at, own in enumerate(book.outlets) if own.facility.frozen])
        movable = float(book.notional[book.settled & ~frozen].sum())
        builder.price(dict.fromkeys(self.staying, -settings.move_cost))
        if book.max_moved is not None:
            self._rule(MAX_MOVED, dict.fromkeys(self.staying, -1.0), book.max_moved - movable)
        default = np.where(book.settled & ~frozen, book.current, KEPT)[book.universe.held]
        problem, scale = builder.build(default, self.constant + settings.move_cost * movable)
        return Formulation(
            book, problem, builder.unit, scale, tuple(self.lenders), self.rows, self.bounds, self.oversized
        )

    def _rule(self, name: str, terms: dict[int, float], bound: float, *, hard: bool = True) -> None:
        self.rows[name] = self.bounds[name] = np.array([self.builder.row(terms, bound, hard=hard)])

    def _facility(self, at: int, outlet: Outlet) -> int:
        """Returns the auxiliary of its draw."""
        builder, facility = self.builder, outlet.facility
        today = self.book.current[outlet.universe.held] == at
        if facility.frozen:
            capacity = outlet.base(today).capacity
            draw = builder.variable(capacity)
            builder.row({draw: -1}, -(capacity if facility.is_buyer else min(facility.min_draw, capacity)))
        else:
            splits = outlet.caps and not self._sums(outlet)
            choices = [builder.choice(at, outlet.members) for _ in range(2 if splits else 1)]
            total = builder.sum_of(outlet.notional, choices)
            for rows in (outlet.rows(rule) for rule in outlet.rules if not rule.excess):
                self._hard_limit(at, rows, choices, total)
                if len(loans := too_large_alone(rows, float(outlet.notional.sum()))[0]):
                    self.oversized[rows.name] = at, outlet.members[loans]
            if today.any():
                self.staying.append(builder.sum_of(outlet.notional * today, choices))
            if facility.is_buyer:
                draw = builder.sum_of(outlet.notional * outlet.rates, choices)
            else:
                draw = self._lender(at, outlet, choices, total, today)
            for choice in choices:
                builder.close(choice)
        self._price(outlet, draw)
        return draw

    def _sums(self, outlet: Outlet) -> bool:
        return outlet.facility.overlap == "sum" or (self.cautious and outlet.facility.overlap == "in-order")

    def _hard_limit(self, at: int, rows: Rows, choices: list[int], total: int) -> None:
        outlet, unit = self.book.outlets[at], self.builder.unit
        if isinstance(rows, TieredRows) and self.near is not None:
            weights = self.near[at, outlet.members]
            rows = rows.stricter(weights, float(outlet.notional @ weights))
        if not isinstance(rows, TieredRows) or not len(rows.bound):
            self._limit(rows.name, rule_block(rows, unit), choices, total)
            return
        everyone, sizes = np.ones(len(outlet.members), bool), (0.0, float(outlet.notional.sum()))
        block = tier_block(rows, everyone, unit, sizes, with_covers=False)
        # A group that is too small to pass any tier has no row, and so is given an empty one for its price.
        groups = np.full(len(rows.bound), self.builder.row({}, 0.0, hard=False))
        groups[block.origin[block.origin >= 0]] = self._limit(rows.name, block, choices, total)
        self.bounds[rows.name] = groups

    def _limit(self, name: str, block: Block, choices: list[int], total: int, *, hard: bool = True) -> Ints:
        self.rows[name] = self.builder.block(block, choices, total, hard=hard)
        self.bounds[name] = self.rows[name][block.origin >= 0]
        return self.bounds[name]

    def _lender(self, at: int, outlet: Outlet, choices: list[int], total: int, today: Bools) -> int:
        builder, facility, notional = self.builder, outlet.facility, outlet.notional
        by_loan, sums = facility.advance == "by-loan", self._sums(outlet)
        excess = self._summed_excess(outlet, choices, total) if sums else self._removed(outlet, choices, total)
        advance = builder.sum_of(notional * outlet.rates, choices[:1] if by_loan else choices)
        cash, high = facility.principal_cash - facility.reserves, float(outlet.rates.max(initial=0))
        low = float(outlet.rates.min(initial=high)) if outlet.caps and not by_loan else high
        if by_loan and not sums:
            low = high = 0.0
        draw = builder.variable(float(notional @ outlet.rates) + max(cash, 0) + builder.unit)
        if facility.commitment is not None:
            self._rule(outlet.named(COMMITMENT), {draw: 1}, facility.commitment, hard=False)
        if facility.min_draw:
            self._rule(outlet.named(MIN_DRAW), {draw: -1}, -facility.min_draw, hard=False)
        # Room in the first two rows keeps a facility that is full from being rounded to just short of it.
        first_row, *_ = [builder.row({}, 0.0, hard=row < 2) for row in range(_ROWS_OF_A_CASE)]
        # A plain sum can pass the whole balance. Emptying the facility is then as good, if it is free to do so.
        settings = self.book.settings
        sticky = settings.move_cost or settings.max_moved or self.book.pinned[outlet.universe.held][today].any()
        has_minimum = any(
            rule.constraint.side == "min" and rule.constraint.values is None for rule in outlet.rules
        )
        may_idle = cash < 0 or bool(sums and len(outlet.caps) > 1 and ((sticky and today.any()) or has_minimum))
        widest = Case("live", low, high)
        self.lenders.append(Lender(at, total, advance, excess, draw, first_row, cash, widest, may_idle))
        return draw

    def _summed_excess(self, outlet: Outlet, choices: list[int], total: int) -> int:
        builder, whole = self.builder, float(outlet.notional.sum())
        excess = builder.variable(len(outlet.caps) * whole)
        adding_up = builder.row({excess: -1}, 0.0, hard=False)
        for rule in outlet.caps:
            rows = outlet.rows(rule)
            block = rule_block(rows, builder.unit, may_be_passed=True)
            groups = self._limit(rows.name, block, choices, total, hard=False)
            surpluses = builder.variables(np.array([whole]) if rows.largest else rows.matrix.sum(axis=1))
            builder.enter(groups, surpluses, -1.0)
            builder.enter(adding_up, surpluses, 1.0)
        return excess

    def _removed(self, outlet: Outlet, choices: list[int], total: int) -> int:
        builder, counted = self.builder, choices[:1]
        base = builder.sum_of(outlet.notional, counted) if outlet.facility.overlap == "least-net" else total
        for rule in outlet.caps:
            self._limit(rule.constraint.name, rule_block(outlet.rows(rule), builder.unit), counted, base)
        return builder.sum_of(outlet.notional, choices[1:]) if outlet.caps else builder.variable(0.0)

    def _price(self, outlet: Outlet, draw: int) -> None:
        """For a target, the cost is fee × commitment + (rate − fee) × max(D, the minimum utilisation)."""
        builder, facility, settings = self.builder, outlet.facility, self.book.settings
        if not settings.target:
            builder.price({draw: -1.0})
            return
        years, commitment = settings.days / DAYS_A_YEAR, facility.commitment or 0.0
        if (net := (outlet.interest or 0.0) - facility.unused_fee) < 0:
            raise InputError(
                f'Facility "{facility.name}": its rate is below its unused_fee, so drawing would be cheaper '
                "than not drawing. Correct one of them."
            )
        self.constant += facility.unused_fee * commitment * years
        if facility.min_utilisation:
            shortfall = builder.variable(commitment)
            builder.row({draw: -1, shortfall: -1}, -facility.min_utilisation * commitment, hard=False)
            builder.price({shortfall: net * years})
        builder.price({draw: net * years})
