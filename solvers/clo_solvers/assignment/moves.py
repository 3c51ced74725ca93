"""A few moves away from one assignment, from which small programs are cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.assignment.problem import Assignment
from clo_solvers.linear.highs import Program
from clo_solvers.linear.ranking import smallest, snapped

BREACH = 1e-6
"""Of a row, in typical entries: what is put down to a solver's tolerance."""


@dataclass(frozen=True, eq=False)
class Point:
    """How much of each move is made, and the auxiliaries' values."""

    made: Floats
    auxiliaries: Floats


class Moves:
    """Each loan stays with its choice in `base`, unless it moves to another of those that are `in_play`.

    A program's variables are the moves, so a loan with one move needs no row to keep it whole.
    """

    def __init__(self, problem: Assignment, base: Ints, in_play: Bools) -> None:
        self.problem, self.base = problem, base
        self.loans, self.choices = np.nonzero(in_play.T & (base[:, None] != np.arange(len(in_play))))
        self.activity = problem.activity(base)
        self.matrix = problem.columns(self.choices, self.loans) - problem.columns(base[self.loans], self.loans)
        self._movers, self._mover = np.unique(self.loans, return_inverse=True)

    def __len__(self) -> int:
        return len(self.loans)

    def change_in(self, amounts: Floats) -> Floats:
        """What each move adds to the sum of an amount per choice and loan."""
        return amounts[self.choices, self.loans] - amounts[self.base[self.loans], self.loans]

    def program(
        self, rows: Bools, nudge: float = 0.0, costs: Floats | float = 0.0, margins: Floats | float = 0.0
    ) -> Program:
        """These rows come first, each tightened by its margin, and then those that keep a loan whole.

        `costs` are of the moves, and `nudge` is a reward for the `lenient` auxiliaries.
        """
        problem, used = self.problem, self._used(rows)
        shared = sparse.hstack([self.matrix, problem.auxiliaries[:, used]], format="csr")[np.flatnonzero(rows)]
        shape = (len(self._movers), shared.shape[1])
        once = sparse.csr_array((np.ones(len(self)), (self._mover, np.arange(len(self)))), shape)
        once = once[np.flatnonzero(np.diff(once.indptr) > 1)]
        room = (problem.bound - self.activity - margins)[rows]
        return Program(
            np.concatenate([np.broadcast_to(costs, len(self)), (problem.cost - nudge * problem.lenient)[used]]),
            np.zeros(shared.shape[1]),
            np.concatenate([np.ones(len(self)), problem.upper[used]]),
            sparse.vstack([shared, once], format="csc"),
            np.concatenate([np.where(problem.equal[rows], room, -np.inf), np.full(once.shape[0], -np.inf)]),
            np.concatenate([room, np.ones(once.shape[0])]),
        )

    def _used(self, rows: Bools) -> Ints:
        """The auxiliaries that can lower the cost or ease one of these rows. The others stay at zero."""
        eases = self.problem.auxiliaries.minimum(0).T @ rows.astype(float) < 0
        return np.flatnonzero(eases | (self.problem.cost < 0))

    def point(self, values: Floats, rows: Bools) -> Point:
        """From an answer to `program`."""
        used, auxiliaries = self._used(rows), np.zeros(len(self.problem.upper))
        auxiliaries[used] = values[len(self) : len(self) + len(used)]
        return Point(snapped(np.clip(values[: len(self)], 0, 1)), auxiliaries)

    def breaches(self, point: Point) -> Floats:
        """By how much each row is broken; zero where it holds."""
        problem = self.problem
        excess = (
            self.activity + self.matrix @ point.made + problem.auxiliaries @ point.auxiliaries - problem.bound
        )
        return np.where((excess > BREACH) & problem.enforced & ~problem.equal, excess, 0.0)

    def parts(self, point: Point) -> Floats:
        """The part of each loan that takes each choice."""
        parts = np.zeros(self.problem.allowed.shape)
        parts[self.choices, self.loans] = point.made
        parts[self.base, np.arange(len(self.base))] = 1 - parts.sum(axis=0)
        return parts

    def rounded(self, point: Point) -> Ints:
        """Each loan's choice: in the outlet that has most of it, the one that has most."""
        outlets, parts = self.problem.outlets, self.parts(point)[:, self._movers]
        choice = self.base.copy()
        choice[self._movers] = ((outlets[:, None] == outlets) @ parts + 1e-3 * parts).argmax(axis=0)
        return choice

    def to(self, choice: Ints) -> Floats:
        """The moves that lead to these choices."""
        return (choice[self.loans] == self.choices).astype(float)

    def whole_sums(self, rows: Bools) -> sparse.csr_array:
        """Over the columns of `program`, what must be 0 or 1: `changes_of_outlet`, and then some
        auxiliaries."""
        whole = self.problem.whole[self._used(rows)]
        picked = sparse.eye_array(len(whole), format="csr")[np.flatnonzero(whole)]
        return sparse.block_diag([self.changes_of_outlet, picked], format="csr")

    @cached_property
    def changes_of_outlet(self) -> sparse.csr_array:
        """A row for each loan and each outlet that it may move to, which sums the moves that take it there."""
        outlets = self.problem.outlets
        away = np.flatnonzero(outlets[self.choices] != outlets[self.base[self.loans]])
        first_of_outlet = (outlets[:, None] == outlets).argmax(axis=0)
        keys = self.loans[away] * len(outlets) + first_of_outlet[self.choices[away]]
        distinct, row = np.unique(keys, return_inverse=True)
        return sparse.csr_array((np.ones(len(away)), (row, away)), (len(distinct), len(self)))


def nearest_moves(nearness: Floats, among: Bools, base: Ints, count: int) -> Bools:
    """About `count` of the choices `among`, those nearest a tie with each loan's choice in `base`.

    Each pair of choices gets its share first. Two outlets that tie on most loans would otherwise fill the list,
    and leave no way to mend the rows of a third.
    """
    taken, kinds = np.zeros(among.shape, bool), len(among)
    for source in range(kinds):
        loans = np.flatnonzero(base == source)
        for k in range(kinds):
            taken[k, loans[smallest(nearness[k, loans], among[k, loans], count // kinds**2)]] = True
    taken.flat[smallest(nearness.ravel(), (among & ~taken).ravel(), count - int(taken.sum()))] = True
    return taken
