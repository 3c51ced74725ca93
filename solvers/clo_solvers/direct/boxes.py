"""Boxes in the pool's averages, and their ceilings: the risk that a pool must stay under to beat a value."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.limits.mean_rule import between_points
from clo_solvers.linear.ranking import best_by_rank
from clo_solvers.problem import Average, Objective, Problem

_POINTS, _LINEAR_IN_CAPITAL = (9, 5, 9, 5), (9, 5, 2, 5)  # in the order of `Average`
_SLIVER = 1e-10  # relative: a range this narrow is rounding, as when every loan has the same term


@dataclass(frozen=True, eq=False)
class Box:
    """A range for each of the four averages."""

    low: Floats
    high: Floats
    points: tuple[int, ...] = _LINEAR_IN_CAPITAL
    """Of its grid, along each average."""

    @classmethod
    def around_all_pools(cls, problem: Problem) -> "Box":
        """Averages that the objective ignores are given no range."""
        low, high = problem.averaged[0].copy(), problem.averaged[0].copy()
        for average in problem.objective.uses:
            column = np.ascontiguousarray(problem.averaged[:, average])
            for ends, sign in (low, 1), (high, -1):
                amounts = problem.notional * best_by_rank(problem.rules, sign * column)[0]
                ends[average] = amounts @ column / amounts.sum()
        smooth = _POINTS if problem.objective.bends_in_capital else _LINEAR_IN_CAPITAL
        return cls(low, np.maximum(high, low), problem.objective.kinked_grid or smooth)

    @cached_property
    def axes(self) -> list[int]:
        """The averages that have a range."""
        return np.flatnonzero(self.high - self.low > _SLIVER * np.abs(self.high)).tolist()

    @cached_property
    def widths(self) -> Floats:
        return (self.high - self.low)[self.axes]

    @cached_property
    def grid(self) -> Floats:
        """Evenly spaced points, corners included: one array axis for each average, and a last of length 4."""
        lines = [
            np.linspace(
                self.low[average], self.high[average], self.points[average] if average in self.axes else 1
            )
            for average in Average
        ]
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def position(self, averages: Floats) -> Floats:
        """Along each of `axes`, from 0 at the low end to 1 at the high end."""
        return (averages - self.low)[..., self.axes] / self.widths

    def parts(self, axis: int, near: Floats) -> tuple["Box", "Box"]:
        """Cut close to the averages `near`, as a ceiling's envelope is tightest at the faces of its box."""
        high, low = self.high.copy(), self.low.copy()
        fifth = (high[axis] - low[axis]) / 5
        high[axis] = low[axis] = np.clip(near[axis], low[axis] + fifth, high[axis] - fifth)
        return replace(self, high=high), replace(self, low=low)


class Ceiling:
    """Heights over a box's grid such that any plane above them lies above the true ceiling in the whole box.

    Between grid points a function exceeds its multilinear interpolant by at most h² |f″| / 8 along each axis.
    The heights are raised by half the largest second difference, which is four times that. Under a
    `kinked_grid` they are raised by `between_points`.
    """

    def __init__(self, objective: Objective, box: Box, level: float) -> None:
        assert objective.ceiling is not None
        self.box = box
        self.points = box.grid.reshape(-1, len(Average))
        self._exact = objective.ceiling(level, self.points).reshape(box.grid.shape[:-1])
        bends = [np.diff(self._exact, 2, axis) for axis in box.axes]
        margin: Floats | float = sum(float(np.abs(bend).max(initial=0)) for bend in bends) / 2
        if objective.kinked_grid:
            margin = between_points(self._exact).ravel()
        self.size = max(float(np.abs(self._exact).max()), 1e-30)
        """The order of magnitude of the heights."""
        self.heights = self._exact.ravel() + margin + 1e-9 * self.size

    def support(self, slopes: Floats) -> float:
        """The most that risk − slopes @ averages can be for a pool in the box that beats the level."""
        return float((self.heights - self.points @ slopes).max())

    def split(self, vector: Floats) -> tuple[Box, Box]:
        """Two boxes over which the ceiling is tighter at this pool's vector."""
        return self.box.parts(self._most_curved_axis(), vector[-len(Average) :])

    def _most_curved_axis(self) -> int:
        """The average along which the ceiling strays most from a plane."""
        box, exact = self.box, self._exact
        strays = []
        for axis in box.axes:
            steps = exact.shape[axis] - 1
            slopes = np.diff(exact, axis=axis) * steps
            # A twist counts equally for both of its axes, so the wider effect on the ceiling breaks the tie.
            strays.append(np.ptp(slopes) * np.sqrt(np.abs(slopes).max()) / (4 if steps == 1 else 1))
        return box.axes[int(np.argmax(strays))]
