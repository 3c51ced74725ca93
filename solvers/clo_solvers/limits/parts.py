"""Rules for pools that may take a part of a loan. Such a pool is its weights, each from 0 to 1."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.rules import NOISE, Rows, Rules

_OFF_STEP = 1e-6  # in steps: what turning an amount into a weight and back can leave


@dataclass(frozen=True, eq=False)
class Amounts:
    """What may be taken of a loan, in money: nothing, all, what is `held`, or a multiple of `step` from `least`
    up."""

    least: float
    step: float
    held: Floats
    """Of each loan."""
    continuous: bool = False
    """The step is so fine that a program can ignore it, and round its answer."""

    def allowed(self, amounts: Floats, notional: Floats) -> Bools:
        steps = amounts / self.step
        regular = (np.abs(steps - steps.round()) <= _OFF_STEP + 1e-14 * steps) & (
            amounts >= self.least * (1 - NOISE)
        )
        kept = np.isclose(amounts, self.held, rtol=1e-10, atol=0)
        return (amounts == 0) | (amounts == notional) | kept | (regular & (amounts < notional))

    def smallest(self, notional: Floats) -> Floats:
        """Of each loan, above nothing."""
        return np.minimum(np.minimum(notional, self.least), np.where(self.held > 0, self.held, np.inf))


@dataclass(frozen=True, eq=False)
class CountRows(Rows):
    """Their matrix applies to whether each loan is held at all."""

    def excess(self, weights: Floats, total: Floats | float) -> Floats:
        return super().excess(np.ceil(weights), total)


@dataclass(frozen=True, eq=False, kw_only=True)
class ShortfallRows(Rows):
    """Σ max(0, `held` + matrix @ w) ≤ bound, with one entry in `on_total` and `bound`."""

    held: Floats

    def holds(self, weights: Floats, total: float) -> bool:
        return bool(self.excess(weights, total)[0] <= NOISE * self.bound[0] + 1e-15 * self.held.sum())

    def excess(self, weights: Floats, total: Floats | float) -> Floats:
        return np.maximum(self.held + self.matrix @ weights, 0).sum() - self.bound


@dataclass(frozen=True, eq=False, kw_only=True)
class PartRules(Rules):
    """A loan that is `required` is held whole."""

    amounts: Amounts
    whole_loans: ClassVar[bool] = False

    @classmethod
    def of(cls, rules: Rules, amounts: Amounts) -> Self:
        return cls(**{field.name: getattr(rules, field.name) for field in fields(Rules)}, amounts=amounts)

    @cached_property
    def smallest(self) -> Floats:
        return self.amounts.smallest(self.notional)

    def accept(self, chosen: Bools | Floats) -> bool:
        return bool(self.amounts.allowed(self.notional * chosen, self.notional).all()) and super().accept(
            chosen
        )
