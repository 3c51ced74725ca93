"""HiGHS, called on arrays. The programs are many and small: a modelling layer would dominate their time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.linear.scaling import ScaledRows, scaled_rows
from clo_solvers.problem import UnsupportedProblemError
from clo_solvers.search import Clock

_Status = highspy.HighsModelStatus
_LONG_PROGRAM = 5000  # columns from which one linear program can outlast a user's patience after Ctrl-C
_BRANCHING_ALONE = {
    **{
        f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


@dataclass(frozen=True)
class Outcome:
    """The end of a solve."""

    values: Floats | None
    """The best point found, if any."""
    bound: float
    """No point costs less; infinite if there is none."""
    duals: Floats
    """Of a linear program: the fall in cost per unit by which each row's bounds rise."""
    work: int
    """Simplex iterations: a measure of effort that, unlike time, is the same on every run."""
    cut_short: bool = False
    """A MILP ran out of nodes."""


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` over `lower ≤ x ≤ upper` and `row_lower ≤ matrix @ x ≤ row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.sparray | Floats
    row_lower: Floats
    row_upper: Floats

    def with_columns(
        self, cost: Floats, lower: Floats | float, upper: Floats | float, entries: sparse.sparray | None = None
    ) -> "Program":
        """Further variables, which by default enter none of the rows so far."""
        entries = sparse.csc_array((len(self.row_upper), len(cost))) if entries is None else entries
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, np.broadcast_to(lower, len(cost))),
            upper=np.append(self.upper, np.broadcast_to(upper, len(cost))),
            matrix=sparse.hstack([self.matrix, entries], format="csc"),
        )

    def with_rows(
        self,
        on_first: sparse.sparray | Floats,
        lower: Floats | float,
        upper: Floats | float,
        on_last: sparse.sparray | Floats | None = None,
    ) -> "Program":
        """Further rows, with these entries on the first columns and those on the last."""
        count = on_first.shape[0]
        ends = [sparse.csc_array(end) for end in (on_first, on_last) if end is not None]
        between = sparse.csc_array((count, len(self.cost) - sum(end.shape[1] for end in ends)))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.hstack([ends[0], between, *ends[1:]])], format="csc"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def with_slacks(self, rows: Ints, cost: float, sign: float = 1.0) -> "Program":
        """A further variable for each of these rows, which raises its bounds, or lowers them if `sign` is
        −1."""
        count = len(rows)
        entries = sparse.csc_array(
            (np.full(count, -sign), (rows, np.arange(count))), (len(self.row_upper), count)
        )
        return self.with_columns(np.full(count, cost), 0.0, np.inf, entries)

    def elastic(self, rows: Ints, penalty: float) -> "Program":
        """These rows may be stretched at a penalty: upwards, and an equation downwards too."""
        equations = rows[np.isfinite(self.row_lower[rows])]
        return self.with_slacks(rows, penalty).with_slacks(equations, penalty, -1.0)

    def solve_lp(self, clock: Clock) -> Outcome:
        """If the simplex method cycles, which it can on a degenerate program, there is no answer."""
        most = 1000 + 20 * sum(self.matrix.shape)
        highs = self._offer(
            np.zeros(len(self.cost), bool),
            clock,
            presolve="off",
            solver="simplex",
            simplex_iteration_limit=most,
        )
        if highs is None:
            return Outcome(None, -math.inf, np.zeros(len(self.row_upper)), 0)
        if len(self.cost) >= _LONG_PROGRAM:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired()))
        highs.run()
        clock.check()
        info, status = highs.getInfo(), highs.getModelStatus()
        if status != _Status.kOptimal:
            bound = math.inf if status == _Status.kInfeasible and self._rows.relaxes else -math.inf
            return Outcome(None, bound, np.zeros(len(self.row_upper)), info.simplex_iteration_count)
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), -np.array(solution.row_dual) * self._rows.scale
        return Outcome(values, info.objective_function_value, duals, info.simplex_iteration_count)

    def solve_milp(
        self,
        integral: Bools,
        clock: Clock,
        *,
        nodes: int,
        gap: float,
        enough: float = math.inf,
        start: Floats | None = None,
        target: float = -math.inf,
        heuristics: float | None = None,
    ) -> Outcome:
        """Branch until the best point is within `gap` of the bound, the bound passes `enough`, a point costs no
        more than `target`, or the nodes run out. When the clock stops, the best point is returned with no
        bound. `start` suggests values for the first integral columns.

        `heuristics` is the share of its effort that HiGHS gives to finding points. Even its default takes most
        of a short run, so 0 is best where there is probably no point.
        """
        if not integral.any():
            return self.solve_lp(clock)
        options = {} if heuristics is None else {"mip_heuristic_effort": heuristics}
        if heuristics == 0:
            options |= _BRANCHING_ALONE
        highs = self._offer(integral, clock, mip_max_nodes=nodes, mip_abs_gap=gap, mip_rel_gap=0.0, **options)
        if highs is None:
            return Outcome(None, -math.inf, np.empty(0), 0)
        # A node limit does not stop a cycle within one node. This is far beyond what any sound run takes.
        highs.setOptionValue("time_limit", min(clock.remaining, 120.0 + nodes / 10))
        if start is not None:
            highs.setSolution(len(start), np.flatnonzero(integral)[: len(start)].astype(np.int32), start)
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(
                clock.expired()
                or event.data_out.mip_dual_bound > enough
                or event.data_out.mip_primal_bound <= target
            )
        )
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        bound = -math.inf
        if status == _Status.kInfeasible:
            bound = math.inf
        elif status in (_Status.kOptimal, _Status.kSolutionLimit, _Status.kInterrupt) and not clock.expired():
            bound = info.mip_dual_bound
        values = np.array(highs.getSolution().col_value) if found else None
        return Outcome(
            values,
            bound if self._rows.relaxes else -math.inf,
            np.empty(0),
            max(info.simplex_iteration_count, 0),
            status == _Status.kSolutionLimit,
        )

    def load(self, integral: Bools, clock: Clock, **options: Any) -> Any:
        """A silent HiGHS that holds the program. Its columns are the program's own, but its rows are scaled."""
        if (highs := self._offer(integral, clock, **options)) is None:
            raise UnsupportedProblemError(
                "HiGHS refuses its linear program, in which a number is out of range."
            )
        return highs

    @cached_property
    def _rows(self) -> ScaledRows:
        return scaled_rows(self.matrix, self.row_lower, self.row_upper, self.lower, self.upper)

    def _offer(self, integral: Bools, clock: Clock, **options: Any) -> Any | None:
        """None unless HiGHS takes the program whole. It would go on to solve whatever part it had kept."""
        clock.check()
        highs, rows = highspy.Highs(), self._rows
        for name, value in {"output_flag": False, "time_limit": clock.remaining, **options}.items():
            highs.setOptionValue(name, value)
        status = highs.passModel(
            *self.matrix.shape[::-1],
            len(rows.entries),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            *(self.cost, self.lower, self.upper, rows.lower, rows.upper),
            *(rows.starts.astype(np.int32), rows.indices.astype(np.int32), rows.entries),
            integral.astype(np.int32),
        )
        # A warning alone is no refusal: bounds that cross draw one, and are rightly found infeasible.
        whole = status != highspy.HighsStatus.kError and highs.getNumNz() == len(rows.entries)
        return highs if whole and np.isfinite(rows.entries).all() else None
