"""The inner program of Programs 3 and 4: the least tranche loss that meets some targets for the averages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.germain_vrins.model import LinearModel
from clo_solvers.linear.highs import Program
from clo_solvers.linear.ranking import is_split, smallest, snapped
from clo_solvers.problem import Problem, Quadrature
from clo_solvers.search import Clock

_FREE_LOANS = 30
_FREE_SCENARIOS = 4
_NODES = 20
_GAP = 5e-4  # of the tranche's loss
_MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An optimum with loans divisible."""

    shares: Floats
    vector: Floats
    point: Floats
    """Every variable of the model."""
    solution: Any
    """As HiGHS gives it."""


class Subprogram:
    """Pyomo states the model once. HiGHS then keeps it, and restarts from its last basis at each new target.

    The model goes to HiGHS as arrays, since Pyomo's own link cannot be interrupted and captures the process's
    output.
    """

    def __init__(
        self,
        problem: Problem,
        quadrature: Quadrature,
        reference: Floats,
        deviations: Sequence[Floats],
        integer: bool,
        clock: Clock,
    ) -> None:
        """`reference` is a pool's vector, and `deviations` are the loans' from it in each targeted average."""
        self._problem, self._quadrature, self._clock = problem, quadrature, clock
        linear = LinearModel(problem, integer, clock)
        linear.add_shifts(deviations)
        linear.minimise_loss(quadrature, reference[: problem.losses.width])
        self._unit = linear.unit
        self._program, self._integral, columns = _as_arrays(linear.model, clock)
        self._take, self._shift, self._wiped_out = columns["take"], columns["shift"], columns["wiped_out"]
        self._total, self._reference = columns["total"], reference
        self._highs = self._program.load(np.zeros_like(self._integral), clock, presolve="off")
        self._highs.setOptionValue("time_limit", math.inf)  # HiGHS would count it over all the solves
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired()))

    def relax(self, targets: Floats, least: float, most: float) -> Relaxed | None:
        """The best relaxed pool, of a notional from `least` to `most`, whose mean deviations reach `targets`.

        None if there is none. Each scenario's binary is set from the last pool found, until none changes.
        """
        program, moved = self._program, np.concatenate([self._shift, self._total])
        program.lower[self._shift] = least / self._unit * targets
        program.lower[self._total], program.upper[self._total] = least / self._unit, most / self._unit
        self._bound(moved, program.lower[moved], program.upper[moved])
        beyond = self._beyond_tranche(self._reference)
        for _ in range(_MOST_ROUNDS):
            wiped_out = (beyond > 0).astype(float)
            self._bound(self._wiped_out, wiped_out, wiped_out)
            self._highs.run()
            self._clock.check()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = self._highs.getSolution()
            point = np.array(solution.col_value)
            point[self._take] = shares = snapped(np.clip(point[self._take], 0, 1))
            vector = self._problem.vector(shares)
            beyond = self._beyond_tranche(vector)
            if ((beyond > 0) == wiped_out).all():
                break
        return Relaxed(shares, vector, point, solution)

    def _beyond_tranche(self, vector: Floats) -> Floats:
        """By how much the loss passes the detachment, in each scenario that has a binary variable."""
        basis = self._quadrature.basis[:, : len(self._wiped_out)]
        return vector[: len(basis)] @ basis - self._quadrature.detachment

    def _bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def branch(self, relaxed: Relaxed) -> Floats:
        """The shares that the MILP gives, over the variables that the relaxation leaves in doubt.

        Where it finds nothing, the relaxation's are left for the caller to round.
        """
        program, point, shares = self._program, relaxed.point, relaxed.shares
        if not self._integral.any():
            return shares
        reduced_costs, beyond = np.array(relaxed.solution.col_dual), self._beyond_tranche(relaxed.vector)
        split = is_split(shares)
        movable = (program.lower < program.upper)[self._take] & ~split
        count = _FREE_LOANS + 2 * int(split.sum())
        free = np.ones(len(point), bool)
        free[self._take], free[self._wiped_out] = split, False
        for side in shares == 0, shares == 1:
            free[self._take[smallest(np.abs(reduced_costs[self._take]), movable & side, count // 2)]] = True
        free[self._wiped_out[np.argsort(np.abs(beyond))[:_FREE_SCENARIOS]]] = True
        gap = max(_GAP * float(program.cost @ point), 1e-6)
        core = _restricted(program, free, point)
        found = core.solve_milp(self._integral[free], self._clock, nodes=_NODES, gap=gap).values
        if found is None:
            return shares
        point = point.copy()
        point[free] = np.where(self._integral[free], np.round(found), found)
        return snapped(np.clip(point[self._take], 0, 1))


def _restricted(program: Program, free: Bools, point: Floats) -> Program:
    matrix = sparse.csr_array(program.matrix[:, np.flatnonzero(free)])
    used = np.flatnonzero(np.diff(matrix.indptr))
    fixed = program.matrix @ np.where(free, 0, point)
    return replace(
        program,
        cost=program.cost[free],
        lower=program.lower[free],
        upper=program.upper[free],
        matrix=matrix[used],
        row_lower=(program.row_lower - fixed)[used],
        row_upper=(program.row_upper - fixed)[used],
    )


def _as_arrays(model: Any, clock: Clock) -> tuple[Program, Bools, dict[str, Ints]]:
    """A linear Pyomo model as a program, which of its columns are whole, and each variable's columns."""
    variables = list(model.component_data_objects(pyo.Var))
    column = {id(variable): place for place, variable in enumerate(variables)}
    rows = list(model.component_data_objects(pyo.Constraint))
    columns, values, constants = [], [], []
    for expression in [*(row.body for row in rows), model.loss.expr]:
        clock.check()
        terms = generate_standard_repn(expression, quadratic=False)
        columns.append(np.array([column[id(variable)] for variable in terms.linear_vars], np.intp))
        values.append(np.array(terms.linear_coefs, float))
        constants.append(terms.constant)
    starts = np.cumsum([0, *map(len, columns)])
    shape = len(columns), len(variables)
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), shape)
    row_lower, row_upper = _bounds(rows) - np.array(constants[:-1])
    lower, upper = _bounds(variables)
    program = Program(matrix[[-1]].toarray()[0], lower, upper, matrix[:-1].tocsc(), row_lower, row_upper)
    by_name = {
        group.name: np.array([column[id(variable)] for variable in group.values()], np.intp)
        for group in model.component_objects(pyo.Var)
    }
    return program, np.array([variable.is_binary() for variable in variables]), by_name


def _bounds(parts: list[Any]) -> Floats:
    """Lower and upper, shape (2, parts)."""
    bounds = np.array([(part.lb, part.ub) for part in parts], float)
    return np.ascontiguousarray(np.where(np.isnan(bounds), [-math.inf, math.inf], bounds).T)
