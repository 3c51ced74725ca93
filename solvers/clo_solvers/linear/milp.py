"""MILPs over a few free loans, the rest staying where the LP relaxation has them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints, Pool
from clo_solvers.linear.highs import Program
from clo_solvers.linear.ranking import snapped
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.search import Clock

_MOST_ATTEMPTS = 12
_FEW_ROWS = 300  # so few are all held from the start
_THINNED_AT_ONCE = 1500
_HAIR = 3e-5  # a breach of a convex rule, as a cut's mean score, that another cut would not mend
_SCORE_MARGIN = 0.02  # of a diversity score, whose rounding no row can follow
MOST_CANDIDATES = 4000
"""Loans in one MILP."""


@dataclass(frozen=True)
class Extension:
    """Further variables, and further rows `lower ≤ loans @ w + variables @ v ≤ upper`."""

    loans: Floats
    """Shape (rows, loans)."""
    variables: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    variable_lower: Floats


@dataclass(frozen=True, eq=False)
class MilpOutcome:
    chosen: Pool | None
    """A pool that meets every rule, if one was found."""
    cost: float
    bound: float
    """No pool that agrees with the fixed loans costs less; infinite if there is none."""
    work: int
    cut_short: bool = False
    """It ran out of nodes."""


@dataclass(frozen=True, eq=False)
class ScoreCost:
    """A MILP's cost for finding a pool whose scores come to less than `least`, as a mean or as a sum."""

    least: float
    cost: Floats
    at_least: float
    """The cost of a pool at `least`."""
    per_cost: float
    """The most by which a pool's scores are under `least`, for each unit by which its cost is under that."""

    @classmethod
    def of(cls, relaxation: Relaxation, scores: Floats, least: float, unit: float) -> "ScoreCost":
        """`unit` is the size of a score that matters, as HiGHS's tolerances are absolute."""
        system = relaxation.system
        if relaxation.summed:
            return cls(least, system.cost(scores / unit, 0.0), least / (unit * system.unit), unit * system.unit)
        return cls(least, system.cost(scores / unit, least / unit), 0.0, unit / float(system.sizes[0]))

    def proved(self, bound: float) -> float:
        """What the scores of no pool are under, given a MILP's bound over the loans that `least` leaves
        undecided."""
        return self.least - max(self.at_least - bound, 0) * self.per_cost


class Milp:
    """Over the `free` loans, with the others at `weights` rounded."""

    def __init__(self, relaxation: Relaxation, weights: Floats, free: Ints, clock: Clock) -> None:
        self._system = system = relaxation.system
        self._clock = clock
        self.free = free[system.movable[free]]
        self._weights = weights
        loans = slice(system.loans)
        self._x = system.point(np.clip(np.round(weights), system.lower[loans], system.upper[loans]))
        # Finding a broken row later costs a whole new solve, so start with all that are likely to matter.
        likely = self._x.copy()
        likely[system.total + 1 :] = 0.9 * relaxation.auxiliaries
        self._rows = relaxation.rows.copy()
        if len(self.free) <= MOST_CANDIDATES:
            self._rows |= system.rows_within_reach(likely, self.free) | (len(self._rows) <= _FEW_ROWS)
        self._rows &= ~system.covers | relaxation.priced  # HiGHS finds what others it needs
        self._refused: list[Bools] = []
        self._cuts: list[tuple[Floats, float]] = []
        self._margins = 0
        """How often a row has been made stricter than its rule. With any, a bound proves nothing."""

    @property
    def rows(self) -> int:
        return int(self._rows.sum())

    def refuse(self, chosen: Bools) -> None:
        """Rule out this one pool."""
        self._refused.append(chosen[self.free])

    def solve(
        self,
        cost: Floats,
        extension: Extension | None = None,
        *,
        nodes: int,
        gap: float,
        enough: float = math.inf,
        start: Pool | None = None,
        cutoff: float = math.inf,
        heuristics: float | None = None,
    ) -> MilpOutcome:
        """HiGHS's answer may break a row that it has not seen, or any row by its tolerance. Then the program is
        mended and solved again. `start` is a pool to improve on. With a `cutoff`, only pools that cost less are
        sought."""
        system, work, bound = self._system, 0, -math.inf
        fixed_cost = float(cost @ self._x)
        for attempt in range(_MOST_ATTEMPTS):
            columns = system.columns_for(self.free, self._rows)
            program = self._program(columns, cost, extension)
            if cutoff < math.inf:  # as a row it feeds HiGHS's cuts and propagation, which a bound would not
                program = program.with_rows(program.cost[None], -np.inf, cutoff - fixed_cost)
            outcome = program.solve_milp(
                self._integral(columns, program),
                self._clock,
                nodes=nodes,
                gap=gap,
                enough=enough - fixed_cost,
                start=self._first(start),
                heuristics=heuristics if cutoff == math.inf else 0.0,
            )
            work += outcome.work
            if not self._margins:
                bound = max(bound, min(outcome.bound + fixed_cost, cutoff))
            if outcome.values is None:
                break
            x, chosen = self._read(outcome.values, columns)
            if system.rules.accept(chosen):
                found = fixed_cost + float(program.cost @ outcome.values)
                return MilpOutcome(chosen, found, bound, work, outcome.cut_short)
            if self._clock.expired():
                break
            if not self._add_rows(x, chosen.astype(float)):
                self._avoid(x, chosen, attempt)
        return MilpOutcome(None, math.inf, bound, work, outcome.cut_short)

    def _integral(self, columns: Ints, program: Program) -> Bools:
        return np.pad(self._system.whole[columns], (0, len(program.cost) - len(columns)))

    def _first(self, start: Pool | None) -> Floats | None:
        """The first integral columns at this pool."""
        return None if start is None else (start - self._x[: self._system.loans])[self.free]

    def _read(self, values: Floats, columns: Ints) -> tuple[Floats, Pool]:
        """An answer as a point of the system, and as a pool."""
        x = self._x.copy()
        x[columns] += values[: len(columns)]
        return x, x[: self._system.loans] > 0.5

    def _add_rows(self, x: Floats, weights: Floats) -> bool:
        """Hold a rule that this answer breaks and that the program lacks. False if there is none."""
        system = self._system
        if (unseen := (system.broken_rows(x) > 0) & ~self._rows & ~system.covers).any():
            self._rows |= unseen
        elif stricter := system.made_stricter(weights, _SCORE_MARGIN * 2**self._margins):
            self._system, self._margins = stricter, self._margins + 1
        else:
            return self._cut_off(weights)
        return True

    def _avoid(self, x: Floats, chosen: Pool, attempt: int) -> None:
        """Keep away from an answer that breaks a row only by HiGHS's tolerance."""
        self.refuse(chosen)

    def _cut_off(self, weights: Floats) -> bool:
        """Add a row for each convex rule that this pool breaks, and tell whether there was one."""
        notional, before = self._system.notional, len(self._cuts)
        for rule in self._system.rules.convex if weights.any() else ():
            if not rule.holds(weights):
                cut, margin = rule.cut(weights), 0.0
                if (breach := cut.breach(self._system.rules.notional * weights)) < _HAIR:
                    margin = (cut.margin + max(breach, 0.0) + _HAIR / 10) * 2**self._margins
                    self._margins += 1
                self._cuts.append((notional * (cut.scores + margin), cut.amount / self._system.unit))
        return len(self._cuts) > before

    def thin(self, cost: Floats, extension: Extension) -> Floats:
        """Weights that meet the same rows at no greater cost, with few loans split.

        A vertex of a linear program splits no more loans than it has rows. The free loans are settled a block
        at a time, those left split by one block joining the next.
        """
        program = self._program(self._system.columns_for(self.free, self._rows), cost, extension)
        matrix, count = sparse.csc_array(program.matrix), len(self.free)
        changes = np.zeros(len(program.cost))
        changes[:count] = (self._weights - self._x[: self._system.loans])[self.free]
        carried, others = np.empty(0, np.intp), np.arange(count, len(changes))
        for first in range(blocks := -(-count // _THINNED_AT_ONCE)):
            loans = np.concatenate([carried, np.arange(first, count, blocks)])
            part, rest = np.concatenate([loans, others]), changes.copy()
            rest[part] = 0
            used = matrix @ rest
            bounds = program.lower[part], program.upper[part]
            block = Program(
                program.cost[part], *bounds, matrix[:, part], program.row_lower - used, program.row_upper - used
            )
            if (values := block.solve_lp(self._clock).values) is not None:
                changes[part] = snapped(values)
                carried = loans[changes[loans] % 1 > 0]
        weights = self._x[: self._system.loans].copy()
        weights[self.free] += changes[:count]
        return np.clip(weights, 0, 1)

    def _program(self, columns: Ints, cost: Floats, extension: Extension | None) -> Program:
        program = self._system.restricted(self._x, columns, self._rows, cost)
        weights = self._x[: self._system.loans]
        if self._refused:
            signs = np.where(self._refused, 1.0, -1.0)
            program = program.with_rows(
                signs, -np.inf, (signs > 0).sum(axis=1) - 1 - signs @ weights[self.free]
            )
        if self._cuts:
            cuts, amounts = map(np.array, zip(*self._cuts, strict=True))
            program = program.with_rows(cuts[:, self.free], -np.inf, -cuts @ weights - amounts)
        if extension is None:
            return program
        fixed = extension.loans @ weights
        return program.with_columns(extension.cost, extension.variable_lower, np.inf).with_rows(
            extension.loans[:, self.free], extension.lower - fixed, extension.upper - fixed, extension.variables
        )
