"""From a relaxed pool to amounts that the rules allow, where a loan may be taken in part.

With N a loan's notional, h what is held of it and s the step, three switches of which at most one is on give

    N w = N z₁ + h z₂ + s k        least × y ≤ s k ≤ N y        z₁ + z₂ + y ≤ 1

for a whole number k. Each w is kept within a box around the relaxed pool, which settles most switches and keeps
a linearised objective true. The box grows until it holds a good pool.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints, Pool
from clo_solvers.limits.parts import PartRules
from clo_solvers.linear.highs import Program
from clo_solvers.linear.milp import MOST_CANDIDATES, marginal_loans
from clo_solvers.linear.ranking import snapped
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Clock

_BOXES = (
    (1e-4, 300),
    (0.03, 1000),
    (0.25, 2000),
    (1.0, MOST_CANDIDATES),
)  # how far w may move, and how many loans
_NODES = 200
_MOST_ATTEMPTS = 10
_ALL_ROWS = 5000
_MARGIN = 2e-6  # in mean loans: above HiGHS's tolerance, and what rounding to the step can add to a row
_SCORE_MARGIN = 0.02  # of a diversity score


class PartMilp:
    """Over the `free` loans, within `reach` of these weights and one amount more. The others stay as they
    are."""

    def __init__(self, relaxation: Relaxation, weights: Floats, free: Ints, reach: float, clock: Clock) -> None:
        self._system = system = relaxation.system
        assert isinstance(system.rules, PartRules)
        self._rules, self._clock = system.rules, clock
        self._free = free = free[system.lower[free] < system.upper[free]]
        self._x = system.point(np.where(np.isin(np.arange(system.loans), free), 0.0, weights))
        amounts, notional = self._rules.amounts, self._rules.notional[free]
        far = reach + np.where(weights[free] * notional < amounts.least, amounts.least, amounts.step) / notional
        self._low, self._high = np.maximum(weights[free] - far, 0), np.minimum(weights[free] + far, 1)
        self._rows = relaxation.rows | (len(relaxation.rows) <= _ALL_ROWS)
        self._margins = np.zeros(len(self._rows))
        self.bound = -math.inf
        """No pool of the box costs less; infinite if it holds none."""

    def solve(self, cost: Floats, *, nodes: int, gap: float) -> Floats | None:
        """A valid pool. A row that the answer breaks is added or, if it was there, given a margin."""
        exact = True
        for attempt in range(_MOST_ATTEMPTS):
            system = self._system
            columns = system.columns_for(self._free, self._rows)
            program, integral = self._program(columns, cost)
            outcome = program.solve_milp(integral, self._clock, nodes=nodes, gap=gap)
            if exact:
                self.bound = max(self.bound, outcome.bound + float(cost @ self._x))
            if outcome.values is None:
                break
            x = self._x.copy()
            x[columns] += outcome.values[: len(columns)]
            x[self._free] = self._weights(outcome.values[len(columns) :].reshape(4, -1))
            if self._rules.accept(weights := self._to_size(x[: system.loans])):
                return weights
            if self._clock.expired():
                break
            x[: system.loans], x[system.total] = weights, system.notional @ weights
            exact &= self._mend(x, 2.0**attempt)
        return None

    def _program(self, columns: Ints, cost: Floats) -> tuple[Program, Bools]:
        """Its further variables are k, y, z₁ and z₂ for each free loan."""
        system, amounts, count = self._system, self._rules.amounts, len(self._free)
        base = system.restricted(self._x, columns, self._rows, cost)
        notional, held = system.notional[self._free], amounts.held[self._free] / system.unit
        step = 1.0 if amounts.continuous else amounts.step / system.unit
        least, most = amounts.least / system.unit / step, notional / step
        most = most if amounts.continuous else np.floor(most + 1e-9)
        each, diagonal = sparse.eye_array(count), sparse.diags_array
        on_loans = sparse.hstack([diagonal(notional), sparse.csr_array((count, len(columns) - count))])
        matrix = sparse.block_array(
            [
                [base.matrix, None, None, None, None],
                [on_loans, -step * each, None, -diagonal(notional), -diagonal(held)],
                [None, -each, least * each, None, None],
                [None, each, -diagonal(most), None, None],
                [None, None, each, each, each],
            ],
            format="csc",
        )
        base.lower[:count], base.upper[:count] = self._low, self._high
        switches = [np.ones(count), self._high == 1, (held > 0) & (held < notional)]
        program = replace(
            base,
            cost=np.append(base.cost, np.zeros(4 * count)),
            lower=np.append(base.lower, np.zeros(4 * count)),
            upper=np.concatenate([base.upper, most, *switches]),
            matrix=matrix,
            row_lower=np.concatenate([base.row_lower, np.zeros(count), np.full(3 * count, -np.inf)]),
            row_upper=np.concatenate(
                [base.row_upper - self._margins[self._rows], np.zeros(3 * count), np.ones(count)]
            ),
        )
        of_system = system.whole[columns] & (columns > system.total)
        return program, np.concatenate(
            [of_system, np.full(count, not amounts.continuous), np.ones(3 * count, bool)]
        )

    def _weights(self, further: Floats) -> Floats:
        amounts, notional = self._rules.amounts, self._rules.notional[self._free]
        part, whole, kept = further[1:] > 0.5
        steps = further[0] * (self._system.unit / amounts.step if amounts.continuous else 1.0)
        taken = np.clip(steps.round() * amounts.step, amounts.least, notional)
        return np.select([whole, kept, part], [notional, amounts.held[self._free], taken], 0.0) / notional

    def _to_size(self, weights: Floats) -> Floats:
        """Rounding to a fine step can miss the size by a few of them, which the loan with most room makes
        up."""
        rules, amounts = self._rules, self._rules.notional * weights
        missing = np.clip(amounts.sum(), *rules.total_range) - amounts.sum()
        if not rules.amounts.continuous or not missing:
            return weights
        free = self._free
        room = np.minimum(amounts - rules.amounts.least, rules.notional - amounts) * (
            amounts != rules.amounts.held
        )
        loan, steps = free[room[free].argmax()], abs(missing) / rules.amounts.step
        if room[loan] > 2 * abs(missing):
            weights = weights.copy()
            change = math.copysign(math.ceil(steps - 1e-3) * rules.amounts.step, missing)
            weights[loan] = (amounts[loan] + change) / rules.notional[loan]
        return weights

    def _mend(self, x: Floats, severity: float) -> bool:
        """Tells whether the program still admits every valid pool of the box."""
        system, weights = self._system, x[: self._system.loans]
        if (unseen := (system.broken_rows(x) > 0) & ~self._rows).any():
            self._rows = self._rows | unseen
            return True
        exact, amounts = True, system.notional * weights
        for place, rule in enumerate(self._rules.convex if amounts.any() else ()):
            if not rule.holds(weights):
                cut = rule.cut(weights)
                hair = cut.breach(self._rules.notional * weights) < 15 * _MARGIN
                margin = hair * severity * (cut.margin + _MARGIN) * amounts.sum()
                self._system, exact = self._system.with_cut(place, cut), exact and not hair
                self._rows, self._margins = np.append(self._rows, True), np.append(self._margins, margin)
        if self._system is not system:
            return exact
        if stricter := system.made_stricter(weights, _SCORE_MARGIN * severity):
            self._system = stricter
            return False
        # Rows on loans that are all settled, such as a cap of nothing, could not give way.
        excess, split = system.matrix @ x - system.bound, (weights > 0) & (weights < 1)
        can_give = abs(system.matrix[:, : system.loans]) @ split.astype(float) > 0
        near = (excess > -_MARGIN * severity) & can_give & self._rules.amounts.continuous
        near |= excess > 1e-13 * system.mass
        near[0] = False
        self._margins[near] += _MARGIN * severity
        return False


def pools_near(
    relaxation: Relaxation, weights: Floats, vertex: Vertex, scores: Floats, clock: Clock, tolerance: float
) -> Iterator[Floats]:
    """Valid pools from ever larger boxes, each within `tolerance` of its box's best mean score.

    The scores are about 1 in size. Raises `InfeasibleProblemError` if it is proved that there is no pool.
    """
    weights, rules = snapped(weights), relaxation.system.rules
    assert isinstance(rules, PartRules)
    for reach, count in _BOXES:
        system = relaxation.system
        free = marginal_loans(relaxation, weights, vertex.reduced_costs, count)
        program, total = PartMilp(relaxation, weights, free, reach, clock), float(system.notional @ weights)
        level = 0.0 if relaxation.summed else float(system.notional * weights @ scores) / total
        if (
            found := program.solve(system.cost(scores, level), nodes=_NODES, gap=tolerance * total)
        ) is not None:
            yield found
        elif reach == 1 and count >= system.loans and program.bound == math.inf:
            raise InfeasibleProblemError
        clock.check()


def pool_of_parts(relaxation: Relaxation, scores: Floats, clock: Clock, tolerance: float) -> Pool | None:
    """As `milp.integer_pool`."""
    vertex = relaxation.best(scores)
    return next(pools_near(relaxation, vertex.weights, vertex, scores, clock, min(tolerance, 1.0)), None)
