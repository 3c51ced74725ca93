"""A cap on each group, with higher caps for the few largest."""

from dataclasses import dataclass, replace

import numpy as np

from clo_select.selection.constraints.constraint import Constraint, LimitCheck
from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.tiers import TieredRows
from clo_solvers.rules import Rows


@dataclass(frozen=True, eq=False)
class TieredCap(Constraint):
    """The largest group's share is at most the first tier, and so on; beyond the tiers, at most `level`."""

    tiers: tuple[float, ...] = ()

    @property
    def _caps(self) -> Floats:
        """By rank. A level that is relaxed past a tier takes its place."""
        return np.maximum([*self.tiers, self.level], self.level)

    def rows(self) -> Rows:
        highest = float(self._caps[0])
        plain = Constraint.rows(self.at(highest))
        if highest == self.level:
            return plain
        parts = tuple((self._caps / highest).tolist())
        return TieredRows(plain.name, plain.matrix, plain.on_total, plain.bound, parts=parts)

    def _ranked(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each group's share, and the cap of its rank."""
        shares = self.amounts(weights) / self.bases(weights)
        ranks = np.argsort(np.argsort(-shares, kind="stable"))
        return shares, self._caps[np.minimum(ranks, len(self.tiers))]

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        """That of the group nearest to its own cap, which is given as the level."""
        if not len(self.members) or not chosen.any():
            return super().check(chosen)
        shares, caps = self._ranked(chosen.astype(float))
        nearest = int((shares - caps).argmax())
        own = self.codes == nearest
        alone = replace(self, level=float(caps[nearest]), members=self.members[own], codes=self.codes[own])
        return replace(Constraint.check(alone, chosen), group=self._label(nearest))

    def widened_to(self, weights: Floats) -> "TieredCap":
        """Each rank's cap, or this pool's share at that rank if that is higher."""
        shares, caps = (-np.sort(-part) for part in self._ranked(weights))
        widened = np.maximum(shares, caps)
        return replace(self, tiers=tuple(widened[widened > self.level].tolist()))

    def level_met_by(self, chosen: Bools | Floats) -> float | None:
        shares = np.sort(self._ranked(chosen.astype(float))[0])[::-1]
        tiers = np.append(self.tiers, np.zeros(len(shares)))[: len(shares)]
        return float(shares.max(where=shares > tiers, initial=0))
