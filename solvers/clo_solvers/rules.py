"""The rules that a pool must meet, as linear rows, some of which are made only when they are needed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.cells import Axis, Cell, Interval, whole

NOISE = 1e-12
"""The relative breach that is put down to floating-point arithmetic."""
SMALL_GROUP = 6
"""The most loans of a group whose subsets are worth listing."""
_NEARLY = 0.8  # of a cap: a relaxed pool that fills less of it is not held back by it
_GROWN = 1.02


@dataclass(frozen=True, eq=False)
class Rows:
    """One named rule: `matrix @ w + on_total × S ≤ bound`, for weights w and the pool's notional S.

    With `largest`, the left side is the sum of that many of the largest entries of `matrix @ w`; the
    matrix is then not negative, and `on_total` and `bound` have one entry.
    """

    name: str
    matrix: sparse.csr_array
    on_total: Floats
    bound: Floats
    largest: int = 0
    threshold: Interval = (0.0, math.inf)
    """For a relaxation to assume: the range of the k-th largest entry."""

    @property
    def is_narrowed(self) -> bool:
        return self.threshold != Rows.threshold

    @property
    def is_relaxed(self) -> bool:
        """Whether a relaxed pool can meet the rule's linear rows and yet be far from meeting the rule."""
        return False

    @property
    def is_curved(self) -> bool:
        """Whether it is one bound on a function that is not linear, which `effects` follows."""
        return bool(self.largest and self.matrix.shape[0])

    @cached_property
    def _by_loan(self) -> tuple[Ints, Floats]:
        """Each loan's row and entry, where no loan is in two rows."""
        entries, rows = self.matrix.tocoo(), np.zeros(self.matrix.shape[1], np.intp)
        rows[entries.col] = entries.row
        return rows, self.matrix.sum(axis=0)

    def effects(self, chosen: Bools, loans: Ints, notional: Floats) -> tuple[float, Floats]:
        """The pool's excess, and about what flipping each of these loans adds to it, in typical loans."""
        (group, entries), amounts = self._by_loan, np.append(self.matrix @ chosen, np.zeros(self.largest))
        top = np.partition(amounts, -self.largest - 1)[-self.largest - 1 :]
        over = amounts[group[loans]] - (top[0] + top[1:].min()) / 2
        signs, unit = np.where(chosen[loans], -1.0, 1.0), float(self.matrix.data.mean())
        changes = np.maximum(over + signs * entries[loans], 0) - np.maximum(over, 0)
        excess = top[1:].sum() + self.on_total[0] * (notional @ chosen) - self.bound[0]
        return float(excess) / unit, (changes + self.on_total[0] * signs * notional[loans]) / unit

    def thresholds(self, total: float) -> Interval:
        """The range of the k-th largest entry in a pool of at most this size: up to a k-th of the cap."""
        low, high = self.threshold
        return low, min(high, float(self.bound[0] - self.on_total[0] * total) / self.largest * (1 + 2 * NOISE))

    def _sum(self, amounts: Floats) -> Floats:
        return np.sort(amounts)[-self.largest :].sum(keepdims=True) if self.largest else amounts

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)

    def excess(self, weights: Floats, total: Floats | float) -> Floats:
        """By how much each row is broken; zero or less where it holds."""
        return self._sum(self.matrix @ weights) + self.on_total * total - self.bound

    def split_evenly(self) -> "Rows":
        """An inner approximation of a cap on the largest groups: each group gets an equal part of it."""
        if not self.largest:
            return self
        part = np.full(self.matrix.shape[0], 1 / self.largest)
        return Rows(self.name, self.matrix, part * self.on_total, part * self.bound)

    def stricter(self, weights: Floats, total: float) -> "Rows":
        """An inner approximation that loses little near this pool.

        Of a cap on the largest groups: those that the pool has above an even part keep their amounts, and the
        others share what is left.
        """
        cap = float(self.bound[0] - self.on_total[0] * total) if self.largest else 0.0
        if cap <= 0:
            return self.split_evenly()
        held = (self.matrix @ np.round(weights)) / cap * (1 + 1e-9)
        favoured = np.argsort(-held, kind="stable")[: self.largest - 1]
        favoured = favoured[held[favoured] > 1 / self.largest]
        if held[favoured].sum() >= 1:
            return self.split_evenly()
        parts = np.full(len(held), (1 - held[favoured].sum()) / (self.largest - len(favoured)))
        parts[favoured] = held[favoured]
        return Rows(self.name, self.matrix, parts * self.on_total, parts * self.bound)

    def cases(self, weights: Floats, total: float, most: float) -> tuple[float, tuple["Rows", ...]]:
        """How loose the rule's relaxation may be at this pool, from 0 to 1, and rules with tighter ones.

        Every pool of at most the size `most` that meets this rule meets one of them. A cap on the largest
        groups is split on its threshold, if it is near to binding and those groups have few loans.
        """
        if not self.largest or not self.matrix.shape[0]:
            return 0.0, ()
        amounts, cap = self.matrix @ weights, float(self.bound[0] - self.on_total[0] * total)
        top = np.argsort(-amounts, kind="stable")[: self.largest]
        if amounts[top].sum() <= _NEARLY * cap or np.median(np.diff(self.matrix.indptr)[top]) > SMALL_GROUP:
            return 0.0, ()
        low, high = self.thresholds(most)
        grown = max(cap / self.largest * _GROWN, low * _GROWN**2)
        if high > grown * _GROWN:  # first cut off the thresholds that only a larger pool can have
            return 1 - cap / self.largest / high, self._split_at(grown)
        if self.largest == 1:
            return max(1 - cap / high, 0.0), self._split_at((cap + high) / 2)
        return 1 - low / high, self._split_at((low + high) / 2 if low else 0.7 * high)

    def _split_at(self, middle: float) -> tuple["Rows", ...]:
        low, high = self.threshold
        return replace(self, threshold=(low, middle)), replace(self, threshold=(middle, high))

    def holds(self, weights: Floats, total: float) -> bool:
        excess = self.excess(weights, total)
        return bool((excess <= 0).all() or (excess <= NOISE * self._sum(self._magnitudes @ weights)).all())


@dataclass(frozen=True, eq=False)
class Cut:
    """A score for each loan, whose mean is at most 0 in every pool that meets a rule."""

    scores: Floats
    """With a standard deviation of about 1."""
    unit: float
    """The rise in the rule's level that lowers each score by 1."""
    margin: float
    """Where the cut touches the rule, a pool whose mean is this far below 0 is sure to meet it."""
    amount: float = 0.0
    """Money that is added to Σ N w score first, for a rule that does not scale with the pool."""

    @classmethod
    def of(cls, scores: Floats, margin: float, amount: float = 0.0) -> "Cut":
        """From figures in the rule's own unit."""
        unit = max(float(scores.std()), 1e-3 * abs(float(scores.mean()))) or 1.0
        return cls(scores / unit, unit, margin / unit, amount / unit)

    def breach(self, amounts: Floats) -> float:
        """The mean score of the pool that takes these amounts, with its part of `amount`."""
        return float((amounts @ self.scores + self.amount) / amounts.sum())


class ConvexRule(Protocol):
    """A rule that is met by every mixture of pools that meet it, and so is the limit of many cuts."""

    def holds(self, weights: Floats) -> bool: ...

    def cut(self, weights: Floats) -> Cut:
        """One that excludes this pool, if it breaks the rule by more than rounding."""


class NonConvexRule(Protocol):
    """A rule that a search can hold only through convex ones that stand in for it."""

    @property
    def axis(self) -> Axis | None:
        """The figure of the pool on which to branch, if `within` is known."""

    def holds(self, weights: Floats) -> bool: ...

    def near(self, weights: Floats, caution: float) -> ConvexRule:
        """One that agrees with it around this pool, but whose level is lower by the fraction `caution`."""

    def within(self, interval: Interval) -> ConvexRule:
        """One that every pool meets which meets this rule and has its figure in the interval."""


@dataclass(frozen=True, eq=False)
class Rules:
    """Everything that makes a pool valid. Arrays have shape (loans,)."""

    notional: Floats
    min_notional: float
    max_notional: float
    required: Bools
    """Loans that every pool holds."""
    allowed: Bools
    """Loans that a pool may hold."""
    limits: tuple[Rows, ...] = ()
    domain: Rows | None = None
    """One row outside which the objective is infinite. A search led by the objective can ignore it."""
    convex: tuple[ConvexRule, ...] = ()
    nonconvex: tuple[NonConvexRule, ...] = ()
    """No relaxation holds these, and no method is given any: see `rounds`."""
    whole_loans: ClassVar[bool] = True

    @property
    def smallest(self) -> Floats:
        """The least that a pool can hold of each loan, if it holds any."""
        return self.notional

    @property
    def axes(self) -> Cell:
        return whole(rule.axis for rule in self.nonconvex)

    def near(self, weights: Floats, caution: float = 0.0) -> "Rules":
        """Convex rules that agree with these around one pool."""
        stand_ins = (rule.near(weights, caution) for rule in self.nonconvex)
        return replace(self, convex=(*self.convex, *stand_ins), nonconvex=())

    def within(self, cell: Cell) -> "Rules":
        """Convex rules that admit every valid pool of this part of `axes`."""
        relaxed = (rule.within(cell[axis.name]) for rule in self.nonconvex if (axis := rule.axis))
        return replace(self, convex=(*self.convex, *relaxed), nonconvex=())

    @property
    def rows(self) -> tuple[Rows, ...]:
        """The limits and the domain."""
        return (*self.limits, self.domain) if self.domain else self.limits

    def with_domain_as_limit(self) -> "Rules":
        return replace(self, limits=self.rows, domain=None)

    @cached_property
    def total_range(self) -> tuple[float, float]:
        """The least and the most notional that a pool can have; no pool is empty."""
        smallest = self.smallest.min(where=self.allowed, initial=self.notional.max())
        least = max(self.min_notional, self.notional[self.required].sum(), smallest)
        most = min(self.max_notional, self.notional[self.allowed].sum())
        return float(most if most < least <= most * (1 + NOISE) else least), float(most)

    def accept(self, chosen: Bools | Floats) -> bool:
        """Whether a pool meets every rule. Its loans are taken to be whole, or of amounts that are allowed."""
        if not chosen.any() or (self.required & (chosen < 1)).any() or ((chosen > 0) & ~self.allowed).any():
            return False
        weights = chosen.astype(float)
        total = float(self.notional @ weights)
        if not self.min_notional * (1 - NOISE) <= total <= self.max_notional * (1 + NOISE):
            return False
        if not all(rows.holds(weights, total) for rows in self.rows):
            return False
        return all(rule.holds(weights) for rule in self.convex) and all(
            rule.holds(weights) for rule in self.nonconvex
        )
