"""What a method is given, and what it returns.

    minimise     f(R(v), a(v))
    over         w in {0, 1}^loans that meet `Rules`
    where        v = Σ N w x / Σ N w

N is a loan's notional and x its vector, so v, the pool's vector, is a notional-weighted mean. Its first part,
the profile, describes the pool's loss; its last part a(v) holds the plain averages. R is the risk and f the
value. `Linear` states an objective that is only a sum over the loans, or a ratio of two.

The *LP relaxation* lets each w lie anywhere in 0..1. A *relaxed pool* is a point of it, and their vectors form
a convex set. A *MILP* keeps w whole.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Protocol

import numpy as np

from clo_solvers.arrays import Bools, Floats, Ints, Pool
from clo_solvers.cells import Axis, Cell, whole
from clo_solvers.rules import Rules


class Average(IntEnum):
    """The columns of `Problem.averaged`."""

    MATURITY = 0
    RATE = 1
    CAPITAL = 2
    LGD = 3


class LoanVectors(Protocol):
    """A matrix with one row per loan, which need not be held in full."""

    @property
    def width(self) -> int: ...

    def profile(self, shares: Floats) -> Floats:
        """`shares @ matrix`, shape (width,)."""

    def scores(self, direction: Floats) -> Floats:
        """`matrix @ direction`, shape (loans,)."""

    def of_loans(self, loans: Ints) -> Floats:
        """Some rows, shape (len(loans), width)."""


class DenseVectors:
    """`LoanVectors` held in full."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    @property
    def width(self) -> int:
        return self._matrix.shape[1]

    def profile(self, shares: Floats) -> Floats:
        return shares @ self._matrix

    def scores(self, direction: Floats) -> Floats:
        return self._matrix @ direction

    def of_loans(self, loans: Ints) -> Floats:
        return self._matrix[loans]


@dataclass(frozen=True)
class Tangent:
    """The risk at one vector, and the plane `intercept + slope @ vector` that touches it there."""

    value: float
    slope: Floats
    intercept: float


@dataclass(frozen=True)
class Objective:
    """A function, to be minimised, of one risk figure (usually a tranche's loss) and the averages."""

    risk: Callable[[Floats], Tangent]
    """Of a pool's vector."""
    value: Callable[[Floats, Floats], Floats]
    """Of risks, shape (pools,), and averages, shape (pools, 4). Infinite for a pool that is of no use."""
    uses: tuple[Average, ...]
    """The averages that `value` depends on."""
    least_divisor: float = 0.0
    """A gap is relative to the larger of this and the value's size."""
    ceiling: Callable[[float, Floats], Floats] | None = None
    """The risk at which pools with these averages reach a given value. Giving it turns the proof on.

    It promises that the value rises with the risk, that the risk is never negative, that every tangent lies
    below the exact risk of every pool, and that the ceiling is smooth in the averages, but for isolated kinks.
    """
    no_proof: str | None = None
    """Why there is no ceiling, in a user's terms."""
    bends_in_capital: bool = False
    """False promises that the ceiling is linear in capital."""
    kinked_grid: tuple[int, ...] | None = None
    """Where the ceiling is not smooth but only continuous: at how many points along each average to look at it.
    Two are enough where it is convex."""
    pieces: "Pieces | None" = None
    """In place of a ceiling, where the risk is convex only in pieces."""

    def scale(self, value: float) -> float:
        """The divisor of a gap."""
        return max(abs(value), self.least_divisor, 1e-12)


@dataclass(frozen=True)
class Pieces:
    """What `direct.intervals` needs to prove a bound on an objective."""

    axes: Sequence[Axis]
    within: Callable[[Cell], Objective]
    """An objective with a ceiling, which overstates the risk of no pool that has its figures in the cell."""


@dataclass(frozen=True)
class Quadrature:
    """The tranche loss on fixed scenarios, in the form that a linear program can hold.

    It is `weights @ clip(profile @ basis − attachment, 0, detachment − attachment)` over the thickness.
    """

    weights: Floats
    basis: Floats
    attachment: float
    detachment: float


@dataclass(frozen=True, eq=False)
class Linear:
    """An objective that needs no risk: Σ N w c, or Σ N w c / Σ N w b with b > 0. Arrays have shape (loans,)."""

    numerator: Floats
    denominator: Floats | None = None

    @property
    def of_each_loan(self) -> Floats:
        return self.numerator if self.denominator is None else self.numerator / self.denominator

    def value(self, amounts: Floats) -> float:
        """Of the pool that takes this much of each loan's notional."""
        return float(
            amounts @ self.numerator / (1.0 if self.denominator is None else amounts @ self.denominator)
        )

    def mean_denominator(self, amounts: Floats) -> float:
        """1 for a sum."""
        return 1.0 if self.denominator is None else float(np.average(self.denominator, weights=amounts))

    def vectors(self) -> DenseVectors:
        """c and b."""
        below = np.ones(len(self.numerator)) if self.denominator is None else self.denominator
        return DenseVectors(np.column_stack([self.numerator, below]))

    @staticmethod
    def tangent(vector: Floats) -> Tangent:
        """Of the ratio of the means of c and b."""
        ratio, slope = float(vector[0] / vector[1]), np.zeros(len(vector))
        slope[:2] = np.array([1.0, -ratio]) / vector[1]
        return Tangent(ratio, slope, ratio)


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose whole loans that meet `rules` and minimise `objective`."""

    rules: Rules
    losses: LoanVectors
    averaged: Floats
    """Shape (loans, 4), in the order of `Average`."""
    objective: Objective
    expected_loss: Floats
    """Each loan's, per unit of notional."""
    features: Callable[[], Floats]
    """What makes loans alike, for clustering: shape (loans, features), not standardised."""
    quadrature: Quadrature | None = None
    judge: Callable[[Bools], float] | None = None
    """The slow, exact objective of a pool, where the vectors only stand in for it (a finite pool)."""
    linear: Linear | None = None
    """The objective, where it is so simple. `losses` are then its vectors, and the risk is its tangent."""

    cases: tuple["Case", ...] = ()
    """What `direct` solves in this problem's place: see `direct.cases`."""
    ranked: Floats | None = None
    """The columns that `Average` names, if the objective has put others of its own in `averaged`."""

    @property
    def plain_columns(self) -> Floats:
        return self.averaged if self.ranked is None else self.ranked

    @property
    def summed(self) -> bool:
        """Whether a pool's objective is the value of its vector times its notional."""
        return self.linear is not None and self.linear.denominator is None

    @property
    def notional(self) -> Floats:
        return self.rules.notional

    @property
    def size(self) -> int:
        return len(self.notional)

    @property
    def width(self) -> int:
        """The length of a pool's vector."""
        return self.losses.width + len(Average)

    def vector(self, weights: Floats | Bools) -> Floats:
        """The vector of the pool that takes this fraction of each loan."""
        shares = self.notional * weights
        shares /= shares.sum()
        return np.concatenate([self.losses.profile(shares), shares @ self.averaged])

    def loan_vectors(self, loans: Ints) -> Floats:
        """Shape (len(loans), width)."""
        return np.hstack([self.losses.of_loans(loans), self.averaged[loans]])

    def scores(self, direction: Floats) -> Floats:
        """Each loan's vector times `direction`, so that a pool's score is the mean of its loans'."""
        split = self.losses.width
        return self.losses.scores(direction[:split]) + self.averaged @ direction[split:]

    def value(self, vector: Floats) -> float:
        return float(self.values(vector[None])[0])

    def values(self, vectors: Floats) -> Floats:
        """Of many at once, shape (pools, width)."""
        risks = np.array([self.objective.risk(vector).value for vector in vectors])
        return self.objective.value(risks, vectors[:, self.losses.width :])

    def relaxed_value(self, weights: Floats | Bools) -> float:
        return self.linear.value(self.notional * weights) if self.linear else self.value(self.vector(weights))

    def per_mean_score(self, weights: Floats) -> float:
        """How fast the objective rises with this pool's mean score, for scores that follow it: its gradient's,
        or c − r b."""
        amounts = self.notional * weights
        if self.summed:
            return float(amounts.sum())
        return 1 / self.linear.mean_denominator(amounts) if self.linear else 1.0

    def pool_value(self, chosen: Bools) -> float:
        """The objective of a pool of whole loans, whether or not it meets the rules."""
        return self.judge(chosen) if self.judge else self.relaxed_value(chosen)

    @property
    def axes(self) -> Cell:
        """Of the rules and the objective that are convex in pieces."""
        pieces = self.objective.pieces
        return whole([*(rule.axis for rule in self.rules.nonconvex), *(pieces.axes if pieces else ())])

    def within(self, cell: Cell) -> "Problem":
        """A convex problem that admits every valid pool of this part of `axes`, at no higher a value."""
        pieces = self.objective.pieces
        objective = pieces.within(cell) if pieces else self.objective
        return replace(self, rules=self.rules.within(cell), objective=objective)


class Case(Protocol):
    """Some of a problem's pools."""

    @property
    def problem(self) -> Problem:
        """Admits them all and overstates the value of none. Any rows that it adds come last."""

    def slack(self, chosen: Bools) -> float:
        """By about what fraction it understates the value of a pool like this, however it is split."""

    def parts(self, chosen: Bools, tolerance: float) -> Sequence["Case"]:
        """Cases that hold the same pools and are nearer the truth, if this one admits `chosen` wrongly or
        understates its value by more than the relative tolerance."""


@dataclass(frozen=True, eq=False)
class Options:
    """How to search."""

    gap: float = 0.001
    """`direct` stops once its pool is proved to be this close to the best."""
    seed: int = 0
    clusters: int | None = None
    start: Pool | None = None
    """A pool to start from; it need not meet the rules."""
    effort: float = 1.0
    """Multiplies the work that `direct` may spend branching on loans."""


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """Why the pool is what it is: the duals at the optimum of the LP relaxation."""

    reduced_costs: Floats
    """For each loan, the rise in the objective per share of the pool moved into it."""
    limits: tuple[Floats, ...]
    """For each of `Rules.limits`, the fall in the objective per unit added to each entry of its bound."""
    total: float
    """The rise in the objective per unit of money by which the pool is made larger."""
    convex: tuple[float, ...] = ()
    """For each of `Rules.convex` and then of any stand-ins for `Rules.nonconvex`, the fall in the objective per
    unit added to its level."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best valid pool that a method found, if any."""

    chosen: Pool | None
    bound: float | None = None
    """No valid pool has a lower value."""
    shadow_prices: ShadowPrices | None = None
    approximate: float | None = None
    """What the method took the value to be, before projection and exact evaluation."""
    history: tuple[tuple[float, float], ...] = ()
    """Seconds and value at each improvement."""
    stopped: str | None = None
    """`"time-limit"` or `"interrupt"` if the search was cut short."""
    counts: Mapping[str, int] = field(default_factory=dict)
    """Work done, such as steps or clusters."""


class InfeasibleProblemError(Exception):
    """It is proved that no pool meets the rules."""


class UnsupportedProblemError(Exception):
    """The method cannot take this problem. The message says why, in a user's terms."""
