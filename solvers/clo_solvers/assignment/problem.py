"""The assignment problem, and the bound that any prices of its rows give.

    minimise    cost @ v + constant
    subject to  Σ matrices[k] @ x[k] + auxiliaries @ v ≤ bound,   0 ≤ v ≤ upper,   Σ_k x[k, i] = 1

x[k, i] is the part of loan i that takes choice k. Each choice belongs to an outlet. A loan goes whole to one
outlet, and may be split among that outlet's choices. The cost is on the auxiliaries v, which rows tie to the
loans.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Assignment:
    """Arrays over choices and loans have shape (choices, loans). The unit of money is the mean loan."""

    size: Floats
    outlets: Ints
    """Of each choice."""
    allowed: Bools
    default: Ints
    """Each loan's outlet where nothing is gained by another."""
    matrices: tuple[sparse.csc_array, ...]
    auxiliaries: sparse.csc_array
    cost: Floats
    upper: Floats
    whole: Bools
    """The auxiliaries that are 0 or 1."""
    constant: float
    bound: Floats
    equal: Bools
    """The rows that are equations. Each defines an auxiliary, so none can be broken."""
    first_rows: Bools
    """The rows to start with. The others, such as those of a cap per obligor, are taken once they are
    broken."""
    hard: Bools
    """The rows that rounding must leave room in, as no auxiliary takes up a small breach cheaply."""
    rigid: Floats
    """Of a row with auxiliaries of its own, how far it moves when its total falls by one. Rounding holds those
    auxiliaries still, so without a margin there the total could not fall at all."""
    enforced: Bools
    """The rows that are part of the problem."""

    @cached_property
    def lenient(self) -> Bools:
        """The auxiliaries that ease many of the rows taken on demand, such as the level of a cap on the largest
        groups. A program that does not care should leave them high, or all those rows would seem broken."""
        return self.auxiliaries.minimum(0).sign().T @ (~self.first_rows).astype(float) < -1

    def activity(self, choice: Ints) -> Floats:
        """The rows' left sides, without the auxiliaries, when each loan takes one choice whole."""
        return np.sum([matrix @ (choice == k).astype(float) for k, matrix in enumerate(self.matrices)], axis=0)

    def columns(self, choices: Ints, loans: Ints) -> sparse.csc_array:
        parts = [matrix[:, loans[choices == k]] for k, matrix in enumerate(self.matrices)]
        return sparse.hstack(parts, format="csc")[:, np.argsort(np.argsort(choices, kind="stable"))]

    def charges(self, duals: Floats) -> Floats:
        """What the rows charge each choice of each loan at these prices; infinite where it is not allowed."""
        return np.where(self.allowed, [matrix.T @ duals for matrix in self.matrices], np.inf)

    def loans_in(self, rows: Bools, choice: Ints) -> Bools:
        """The loans that use up room in these rows, when each takes this choice."""
        return self.charges(rows.astype(float))[choice, np.arange(len(choice))] > 0

    def least(self, charges: Floats, duals: Floats, cost: Floats | float) -> float:
        """The Lagrangian: each loan at its cheapest choice, each auxiliary at its cheaper end.

        With the problem's `cost`, no assignment costs less than this plus the constant, by weak duality and
        whatever the duals are. It is summed here, so it does not rest on the LP solver's accuracy.
        """
        reduced = cost + self.auxiliaries.T @ duals
        return float(charges.min(axis=0).sum() + np.minimum(reduced, 0) @ self.upper - duals @ self.bound)

    def sample(self, loans: Ints) -> Self:
        """These loans under their part of each bound, which gives the rows about the same prices."""
        return replace(
            self,
            size=self.size[loans],
            allowed=self.allowed[:, loans],
            default=self.default[loans],
            matrices=tuple(matrix[:, loans] for matrix in self.matrices),
            bound=self.bound * (self.size[loans].sum() / self.size.sum()),
            enforced=self.enforced & self.first_rows,
        )
