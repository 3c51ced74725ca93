"""Convex stand-ins for a rule on any function g of a few of the pool's means a.

    S g(a) ≥ amount,    with S the pool's notional and a = Σ N w x / S

If g is a plane, that is one linear row: Σ N w g(x) ≥ amount. So a stand-in is a source of planes. Those of an
`Envelope` lie above g, and so admit every pool that meets the rule. Those of `Tangents` follow g near one pool.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.rules import Cut

Function = Callable[[Floats], Floats]
"""Of means, shape (pools, figures)."""

_STEP = 1e-6
_DOUBT = 1e-9  # in the unit of g


@dataclass(frozen=True, eq=False)
class Halfspace:
    """S (intercept + slope @ a) ≥ amount."""

    intercept: float
    slope: Floats
    amount: float = 0.0

    @classmethod
    def touching(cls, function: Function, means: Floats, amount: float) -> "Halfspace":
        moves = _STEP * np.eye(len(means))
        values = function(np.vstack([means, means + moves, means - moves]))
        slope = np.subtract(*values[1:].reshape(2, -1)) / (2 * _STEP)
        return cls(float(values[0] - slope @ means), slope, amount)

    def at(self, means: Floats) -> Floats:
        return self.intercept + means @ self.slope

    def halfspace(self, means: Floats, total: float) -> "Halfspace":
        return self


class Source(Protocol):
    def halfspace(self, means: Floats, total: float) -> Halfspace | None:
        """The one that says most about the pool with these means and this notional, if any does."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """Planes above g wherever in a box a pool of at most `most_notional` could meet the rule.

    A tangent is lifted until it is above g on a grid, and by what g can gain between the grid's points.
    """

    function: Function
    amount: float
    most_notional: float
    lines: Sequence[Floats]
    """Evenly spaced values of each mean, with the box's faces."""
    tolerance: float
    """A breach of g that is not worth a dense row in every later program."""

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        grid = np.stack(np.meshgrid(*self.lines, indexing="ij"), axis=-1)
        values = self.function(grid.reshape(-1, len(self.lines))).reshape(grid.shape[:-1])
        heights = values + between_points(values)
        near = _highest_nearby(heights) >= self.amount / self.most_notional
        return grid[near], heights[near]

    def halfspace(self, means: Floats, total: float) -> Halfspace | None:
        if self.function(means[None])[0] + self.tolerance >= self.amount / total:
            return None
        (points, heights), slope = self._grid, Halfspace.touching(self.function, means, self.amount).slope
        if not len(points):
            return Halfspace(-1.0, 0 * slope)
        lifted = Halfspace(float((heights - points @ slope).max()), slope, self.amount)
        return lifted if lifted.at(means) + self.tolerance < self.amount / total else None


def between_points(values: Floats) -> Floats:
    """Near each point of a grid, the most by which a function passes the lines between its values.

    Along each axis that is taken as the largest second difference nearby: eight times what a smooth bend
    gains, and no less than a kink or a step does.
    """
    gain = np.zeros(values.shape)
    for axis in np.flatnonzero(np.array(values.shape) > 2).tolist():
        ends = [(int(other == axis),) * 2 for other in range(values.ndim)]
        gain += np.pad(np.abs(np.diff(values, 2, axis)), ends, mode="edge")
    return _highest_nearby(gain)


@dataclass(frozen=True, eq=False)
class Tangents:
    """That of g at the means `anchor`, and others where g falls below it by more than the tolerance and is
    concave."""

    function: Function
    amount: float
    anchor: Floats
    tolerance: float

    @cached_property
    def _own(self) -> Halfspace:
        return Halfspace.touching(self.function, self.anchor, self.amount)

    def halfspace(self, means: Floats, total: float) -> Halfspace:
        here, own = Halfspace.touching(self.function, means, self.amount), self._own
        only_here = here.at(means) + self.tolerance < self.amount / total <= own.at(means) + self.tolerance / 2
        return here if only_here and here.at(self.anchor) >= own.at(self.anchor) else own


@dataclass(frozen=True, eq=False)
class MeanRule:
    """A `ConvexRule`."""

    notional: Floats
    columns: Floats
    """x, shape (loans, figures)."""
    sources: Sequence[Source]

    def _breaches(self, weights: Floats) -> Iterator[tuple[float, Halfspace]]:
        amounts = self.notional * weights
        total = float(amounts.sum())
        means = amounts @ self.columns / total
        for source in self.sources:
            if found := source.halfspace(means, total):
                yield found.amount / total - float(found.at(means)), found

    def holds(self, weights: Floats) -> bool:
        return all(breach <= 0 for breach, _ in self._breaches(weights))

    def cut(self, weights: Floats) -> Cut:
        always = -np.inf, Halfspace(1.0, np.zeros(self.columns.shape[1]))
        worst = max(self._breaches(weights), key=lambda found: found[0], default=always)[1]
        return Cut.of(-worst.at(self.columns), _DOUBT, worst.amount)


def _highest_nearby(values: Floats) -> Floats:
    from scipy.ndimage import maximum_filter  # slow to import, and most deals never need it

    return maximum_filter(values, 3, mode="nearest")
