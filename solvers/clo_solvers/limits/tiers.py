"""Caps in tiers: the largest group has one cap, the second another, and so on."""

from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.rules import Rows


@dataclass(frozen=True, eq=False)
class TieredRows(Rows):
    """As plain rows, every group has the highest cap. The matrix is not negative."""

    parts: tuple[float, ...] = (1.0,)
    """The caps by rank, as falling parts of the highest. The last holds for all further groups."""
    decided: tuple[tuple[int, int, bool], ...] = ()
    """For a relaxation to assume: a group, a step, and whether the group takes that step."""

    @property
    def steps(self) -> tuple[Floats, Floats]:
        """The distinct parts, rising; and for each step from one to the next, how many groups may take it."""
        levels = np.unique(self.parts)
        return levels, (np.array(self.parts) >= levels[1:, None]).sum(axis=1).astype(float)

    @property
    def is_relaxed(self) -> bool:
        return True

    def at_parts(self, parts: Floats | float) -> Rows:
        """A plain cap on each group."""
        return Rows(self.name, self.matrix, parts * self.on_total, parts * self.bound)

    def _parts_by_rank(self, amounts: Floats) -> Floats:
        parts = np.full(len(amounts), self.parts[-1])
        ranked = np.argsort(-amounts, kind="stable")[: len(self.parts)]
        parts[ranked] = self.parts[: len(ranked)]
        return parts

    def excess(self, weights: Floats, total: Floats | float) -> Floats:
        amounts = self.matrix @ weights
        return amounts - self._parts_by_rank(amounts) * (self.bound - self.on_total * total)

    def stricter(self, weights: Floats, total: float) -> Rows:
        """Each group keeps the tier that it has in this pool."""
        return self.at_parts(self._parts_by_rank(self.matrix @ weights))

    def cases(self, weights: Floats, total: float, most: float) -> tuple[float, tuple[Rows, ...]]:
        """Where too many groups take a step, the largest of them either does or does not."""
        (levels, places), amounts = self.steps, self.matrix @ weights
        shares = amounts / (self.bound - self.on_total * total)
        for step in reversed(range(len(places))):
            if (above := shares > levels[step] + 1e-7).sum() > places[step]:
                above[[group for group, own, _ in self.decided if own == step]] = False
                group = int(np.where(above, shares, -1).argmax())
                both = (replace(self, decided=(*self.decided, (group, step, up))) for up in (True, False))
                return float(above.any() and 1 / len(amounts)), tuple(both)
        return 0.0, ()
