"""A MILP over amounts that the rules allow, where a loan may be taken in part.

With N a loan's notional, h what is held of it and s the step, three switches of which at most one is on give

    N w = N z₁ + h z₂ + s k        least × y ≤ s k ≤ N y        z₁ + z₂ + y ≤ 1

for a whole number k. Each w is kept within a box around the relaxed pool, which settles most switches and keeps
a linearised objective true.
"""

import math

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints, Pool
from clo_solvers.limits.parts import PartRules
from clo_solvers.linear.highs import Program
from clo_solvers.linear.milp import Extension, Milp
from clo_solvers.linear.ranking import is_split
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.search import Clock

_ALL_ROWS = 5000  # up to so many are all held from the start, as a fine step leaves no room in any
_MARGIN = 2e-6  # in mean loans: above HiGHS's tolerance, and what rounding to the step can add to a row


class PartMilp(Milp):
    """Over the `free` loans, within `reach` of these weights and one amount more. The others stay as they
    are."""

    def __init__(self, relaxation: Relaxation, weights: Floats, free: Ints, reach: float, clock: Clock) -> None:
        super().__init__(relaxation, weights, free, clock)
        system, free = self._system, self.free
        assert isinstance(system.rules, PartRules)
        self._rules = system.rules
        self._x = system.point(np.where(np.isin(np.arange(system.loans), free), 0.0, weights))
        amounts, notional = self._rules.amounts, self._rules.notional[free]
        far = reach + np.where(weights[free] * notional < amounts.least, amounts.least, amounts.step) / notional
        self._low, self._high = np.maximum(weights[free] - far, 0), np.minimum(weights[free] + far, 1)
        self._rows = relaxation.rows | (len(relaxation.rows) <= _ALL_ROWS)
        self._spare = np.zeros(len(self._rows))
        """What each row must leave unused."""

    def _program(self, columns: Ints, cost: Floats, extension: Extension | None) -> Program:
        """Its last variables are k, y, z₁ and z₂ for each free loan."""
        system, amounts, count = self._system, self._rules.amounts, len(self.free)
        program = super()._program(columns, cost, extension)
        program.lower[:count], program.upper[:count] = self._low, self._high
        program.row_upper[: self.rows] -= self._spare[self._rows]
        notional, held = system.notional[self.free], amounts.held[self.free] / system.unit
        step = 1.0 if amounts.continuous else amounts.step / system.unit
        least, most = amounts.least / system.unit / step, notional / step
        most = most if amounts.continuous else np.floor(most + 1e-9)
        upper = np.concatenate([most, np.ones(count), self._high == 1, (held > 0) & (held < notional)])
        each, diagonal = sparse.eye_array(count), sparse.diags_array
        rows = sparse.block_array(
            [
                [diagonal(notional), -step * each, None, -diagonal(notional), -diagonal(held)],
                [None, -each, least * each, None, None],
                [None, each, -diagonal(most), None, None],
                [None, None, each, each, each],
            ],
            format="csc",
        )
        bounds = np.repeat([[0, -np.inf, -np.inf, -np.inf], [0, 0, 0, 1]], count, axis=1)
        program = program.with_columns(np.zeros(4 * count), 0.0, upper)
        return program.with_rows(rows[:, :count], bounds[0], bounds[1], rows[:, count:])

    def _integral(self, columns: Ints, program: Program) -> Bools:
        integral, count = super()._integral(columns, program), len(self.free)
        integral[:count] = False
        integral[len(integral) - (3 if self._rules.amounts.continuous else 4) * count :] = True
        return integral

    def _first(self, start: Pool | None) -> None:
        """The switches of a pool are not worth working out."""

    def _read(self, values: Floats, columns: Ints) -> tuple[Floats, Pool]:
        system, x = self._system, super()._read(values, columns)[0]
        x[self.free] = self._parts(values[len(values) - 4 * len(self.free) :].reshape(4, -1))
        weights = self._to_size(x[: system.loans].copy())
        x[: system.loans], x[system.total] = weights, system.notional @ weights
        return x, weights

    def _avoid(self, x: Floats, chosen: Pool, attempt: int) -> None:
        """Leave more room in each row that is broken or, on a fine step, nearly so."""
        system, margin = self._system, _MARGIN * 2.0**attempt
        excess = system.matrix @ x - system.bound
        # Rows on loans that are all settled, such as a cap of nothing, could not give way.
        can_give = abs(system.matrix[:, : system.loans]) @ is_split(chosen).astype(float) > 0
        near = ((excess > -margin) & can_give & self._rules.amounts.continuous) | (excess > 1e-13 * system.mass)
        self._spare[1:] += margin * near[1:]
        self._margins += 1

    def _parts(self, further: Floats) -> Floats:
        amounts, notional = self._rules.amounts, self._rules.notional[self.free]
        part, whole, kept = further[1:] > 0.5
        steps = further[0] * (self._system.unit / amounts.step if amounts.continuous else 1.0)
        taken = np.clip(steps.round() * amounts.step, amounts.least, notional)
        return np.select([whole, kept, part], [notional, amounts.held[self.free], taken], 0.0) / notional

    def _to_size(self, weights: Floats) -> Floats:
        """Rounding to a fine step can miss the size by a few of them, which the loan with most room makes
        up."""
        rules, amounts = self._rules, self._rules.notional * weights
        missing = np.clip(amounts.sum(), *rules.total_range) - amounts.sum()
        if not rules.amounts.continuous or not missing:
            return weights
        free = self.free
        room = np.minimum(amounts - rules.amounts.least, rules.notional - amounts)
        room *= amounts != rules.amounts.held
        loan, steps = free[room[free].argmax()], abs(missing) / rules.amounts.step
        if room[loan] > 2 * abs(missing):
            change = math.copysign(math.ceil(steps - 1e-3) * rules.amounts.step, missing)
            weights[loan] = (amounts[loan] + change) / rules.notional[loan]
        return weights
