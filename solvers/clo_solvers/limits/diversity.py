"""A floor under a score of how evenly a pool is spread over groups of loans, and over classes of groups."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.rules import Rows

_TYPICAL_GAIN = 0.3  # in the score, from one more group
_LEEWAY = 1.1  # of a stricter rule's mean over that of the relaxed pool, which takes a little of many groups


@dataclass(frozen=True, eq=False, kw_only=True)
class DiversityRows(Rows):
    """With P a group's notional and A the mean P of the groups held, a class has U = Σ min(1, P / A) units.

    The score is Σ f(U) over the classes but for rounding, where f is concave and rises. As a plain row the rule
    only asks for as many loans as the score needs. `threshold` is the range of A.
    """

    least: float
    score: Callable[[Floats], float]
    """Exact, for a pool's weights."""
    group: Ints
    """Of each loan."""
    group_class: Ints
    curve: tuple[Floats, Floats]
    """The corners of f, which is flat beyond the last."""
    rounding: tuple[float, float]
    """The most that rounding can add to a class's units, and then to its score."""

    @property
    def is_relaxed(self) -> bool:
        return True

    @property
    def is_curved(self) -> bool:
        return True

    def effects(self, chosen: Bools, loans: Ints, notional: Floats) -> tuple[float, Floats]:
        """A flip changes its own group's units, and through A those of every group that is below A."""
        held, group = np.bincount(self.group, notional * chosen), self.group[loans]
        total, count = float(held.sum()) or 1.0, int(np.count_nonzero(held)) or 1
        changes = np.where(chosen[loans], -notional[loans], notional[loans])
        before, after = held * count / total, (held[group] + changes) * count / total
        units = np.bincount(self.group_class, np.minimum(before, 1))
        slopes = (np.interp(units + 0.25, *self.curve) - np.interp(units - 0.25, *self.curve))[
            self.group_class
        ] * 2
        own = slopes[group] * (np.minimum(after, 1) - np.minimum(before[group], 1))
        fall_in_mean = ((after > 1e-9).astype(float) - (before[group] > 0)) / count - changes / total
        gains = own + fall_in_mean * float(slopes @ (before * (before < 1)))
        return (self.least - self.score(chosen.astype(float))) / _TYPICAL_GAIN, -gains / _TYPICAL_GAIN

    def means(self, least_total: float, most_total: float) -> tuple[float, float]:
        """The range of A among pools of these sizes. No group adds more than 1 to the score."""
        low, high = least_total / len(self.group_class), most_total / max(math.ceil(self.least), 1)
        return max(low, self.threshold[0]), min(high, self.threshold[1])

    def mean(self, weights: Floats, total: float) -> float:
        """A, where a part of a loan counts as that part of a group."""
        return total / float(np.minimum(np.bincount(self.group, weights), 1).sum())

    def holds(self, weights: Floats, total: float) -> bool:
        return self.score(weights) >= self.least

    def stricter(self, weights: Floats, total: float) -> Rows:
        """With nothing allowed for rounding, so that most pools that meet the rows meet the rule."""
        mean = self.mean(weights, total)
        threshold = (
            self.threshold if self.holds(np.round(weights), total) else (mean / _LEEWAY**2, mean * _LEEWAY)
        )
        return replace(self, rounding=(0.0, 0.0), threshold=threshold)

    def cases(self, weights: Floats, total: float, most: float) -> tuple[float, tuple[Rows, ...]]:
        if self.holds(np.round(weights), total):
            return 0.0, ()
        low, high = self.means(total, most)
        fifth = (high / low) ** 0.2
        middle = float(np.clip(self.mean(weights, total), low * fifth, high / fifth))
        return (1 - low / high) / 10, self._split_at(middle)
