"""The relaxed pools found so far. Any mixture of them is a valid relaxed pool too."""

from dataclasses import dataclass

import numpy as np

from clo_solvers.arrays import Floats, Ints
from clo_solvers.linear.ranking import is_split
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.search import Search


@dataclass(frozen=True)
class _Packed:
    """A pool's weights at one bit a loan, so that hundreds of pools of a million loans fit in memory."""

    whole: np.ndarray
    split: Ints
    fractions: Floats
    total: float

    def weights(self, size: int) -> Floats:
        weights = np.unpackbits(self.whole, count=size).astype(float)
        weights[self.split] = self.fractions
        return weights


class Hull:
    """A mixture is one share for each known pool, adding up to 1; later pools count as 0."""

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self.search, self.problem, self.relaxation = search, search.problem, relaxation
        self.vectors = np.empty((0, self.problem.width))
        self._pools: list[_Packed] = []

    def __len__(self) -> int:
        return len(self._pools)

    def extend(self, direction: Floats) -> Vertex:
        """Add the pool whose vector has the lowest product with `direction`."""
        return self.extend_by_scores(self.problem.scores(direction))

    def extend_by_scores(self, scores: Floats) -> Vertex:
        vertex = self.relaxation.best(scores)
        self.search.count("pools priced")
        self.add(vertex.weights)
        return vertex

    def add(self, weights: Floats) -> None:
        split = np.flatnonzero(is_split(weights))
        total = float(self.problem.notional @ weights)
        self._pools.append(_Packed(np.packbits(weights == 1), split, weights[split], total))
        self.vectors = np.vstack([self.vectors, self.problem.vector(weights)])

    def only(self, pool: int) -> Floats:
        """The mixture that is just this pool."""
        return (np.arange(len(self)) == pool).astype(float)

    def vector(self, mixture: Floats) -> Floats:
        return mixture @ self.vectors[: len(mixture)]

    def weights(self, mixture: Floats) -> Floats:
        """The fraction taken of each loan. Vectors mix by share, so a larger pool counts for less."""
        used = np.flatnonzero(mixture > 0)
        parts = mixture[used] / [self._pools[pool].total for pool in used]
        weights = np.zeros(self.problem.size)
        for pool, part in zip(used, parts / parts.sum(), strict=True):
            weights += part * self._pools[pool].weights(self.problem.size)
        return weights
