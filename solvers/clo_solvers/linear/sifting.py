"""Solves a linear program of very many columns and rows through small parts of it.

Each part holds the columns that are in doubt and the rows that have been needed. Its rows are elastic, so that
it has an answer whatever is left out. A row that the answer breaks joins the next part. So does a column that
its duals price wrongly, which is for the caller to say. A row that is stretched when nothing is left to add
gets a harsher penalty.
"""

from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.linear.highs import Program
from clo_solvers.linear.ranking import smallest
from clo_solvers.search import Clock

_NEW_ROWS = 200  # in one round, or as many as the part has: a round then costs less than the next
_HARSHER, _MOST_RAISES = 100, 3
_STRETCH = 1e-7  # HiGHS's tolerance on a row


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats
    """Of the part's own columns."""
    duals: Floats
    """Of every row of the whole; 0 for those that were left out."""
    stretched: bool


class Sifting:
    """The rows in play, and the penalty on stretching one."""

    def __init__(self, rows: Bools, penalty: float, *, firm_equations: bool = False) -> None:
        """`firm_equations` is for those that only define a variable, and so can always be met."""
        self.rows = rows
        self._penalty, self._raises_left, self._firm_equations = penalty, _MOST_RAISES, firm_equations

    def solve(
        self, part: Program, rows: Bools, clock: Clock, guess: Floats | None = None, scale: float = 1.0
    ) -> Answer | None:
        """Of a part whose first rows are these rows of the whole; any others are firm. None if HiGHS fails.

        `guess` is at the duals. HiGHS is given the costs times `scale`, for where they differ by less than its
        tolerance.
        """
        own = np.arange(rows.sum())
        equal = np.isfinite(part.row_lower[own])
        program = replace(part, cost=scale * part.cost).elastic(
            own[~(equal & self._firm_equations)], scale * self._penalty
        )
        slacks, start = slice(len(part.cost), len(program.cost)), np.zeros(len(part.row_upper))
        if guess is not None:
            start[own] = scale * guess[rows]
            program = _starting_from(program, start)
        outcome = program.solve_lp(clock)
        if outcome.values is None:
            return None
        found, duals = (outcome.duals + start)[own] / scale, np.zeros(len(rows))
        duals[rows] = np.where(equal, found, np.maximum(found, 0))
        return Answer(
            outcome.values[: len(part.cost)], duals, bool(outcome.values[slacks].max(initial=0) > _STRETCH)
        )

    def goes_on(self, breaches: Floats, *, stretched: bool, gained_columns: bool) -> bool:
        """After an answer that breaks the rows by these amounts: prepare another round, if one is called
        for."""
        unseen = smallest(-breaches, (breaches > 0) & ~self.rows, max(_NEW_ROWS, int(self.rows.sum())))
        self.rows = self.rows.copy()  # an earlier answer may hold them
        self.rows[unseen] = True
        if len(unseen) or gained_columns:
            return True
        if stretched and self._raises_left:
            self._penalty, self._raises_left = _HARSHER * self._penalty, self._raises_left - 1
            return True
        return False


def _starting_from(program: Program, duals: Floats) -> Program:
    """The same program, but with duals that are lower by these: the dual simplex method starts from zero.

    Each row with a dual becomes an equation, with a column for its slack, and the dual times the row is added
    to the cost.
    """
    program = program.with_slacks(np.flatnonzero((duals > 0) & np.isinf(program.row_lower)), 0.0, -1.0)
    row_lower = np.where(duals > 0, program.row_upper, program.row_lower)
    return replace(program, cost=program.cost + program.matrix.T @ duals, row_lower=row_lower)
