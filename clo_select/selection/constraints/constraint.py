"""One bound on a pool: it gives its solver rows, checks a finished pool and reports its headroom."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from clo_select.deal.limits import Measure, Side
from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.rules import NOISE, Rows

Kind = TypeVar("Kind", bound="Constraint")

_SLACK = 10 * NOISE  # relative: sums of floats differ in their last digits with the order of adding


@dataclass(frozen=True)
class LimitCheck:
    """How a pool stands against one concentration limit, or one rule of `[pool]`."""

    name: str
    measure: Measure
    """The unit of `level`, `actual` and `headroom`: share of the pool, money, loans, share of the
    group's eligible notional, the averaged column's own, a multiple of the eligible loans' figure, or a
    tranche's expected loss or chance of a loss."""
    side: Side
    level: float
    actual: float | None
    """The value in the group nearest to a breach; None if there is nothing to measure."""
    group: str | None
    """That group or, for a limit on a rating, the tranche's own."""
    headroom: float | None
    """How far `actual` is inside the bound; negative for a breach."""
    ok: bool
    binding: bool
    """The bound holds the objective back or, with no shadow price, one typical loan would breach it."""
    price: float | None = None
    """The shadow price: the gain in the objective per unit by which the bound is relaxed, in the LP
    relaxation."""

    @property
    def shadow_price(self) -> float | None:
        """The usual name of `price`."""
        return self.price

    @property
    def step(self) -> float:
        """A small relaxation in the bound's own unit: one point of a share, one loan, a tenth of a tranche's
        risk, else 1% of it."""
        tenth = 0.1 * self.level
        return {"share": 0.01, "taken": 0.01, "count": 1.0, "loss": tenth, "chance": tenth}.get(
            self.measure, 0.01 * abs(self.level)
        )

    @property
    def gain(self) -> float | None:
        """Estimated gain in the objective from relaxing the bound by `step`."""
        return None if self.price is None else self.price * self.step

    def priced(self, price: float) -> "LimitCheck":
        """With this shadow price, which then decides whether the bound is binding."""
        return replace(self, price=price, binding=price > 0 or self.headroom == 0)


def price_of_level(duals: Floats, bases: Floats) -> float:
    """A bound's shadow price, from its rows' duals and how fast each group's row moves with the level.

    A cap on the largest groups has one dual, and may have no group.
    """
    return float(duals[: len(bases)] @ bases[: len(duals)])


@dataclass(frozen=True, eq=False)
class Constraint:
    """For every group g: amount_g / base_g is at most, or at least, `level`.

    | measure  | amount                   | base                           |
    | share    | chosen notional          | the pool's notional            |
    | notional | chosen notional          | 1                              |
    | count    | chosen loans             | 1                              |
    | taken    | chosen notional          | the group's eligible notional  |
    | average  | chosen notional × value  | the group's chosen notional    |

    With `largest`, the bound is on the sum over that many of the largest groups. A share that has `values` is
    one slice against another: an average of 1 inside the slice and 0 outside it, with its own `in_base`.
    """

    name: str
    side: Side
    measure: Measure
    level: float
    notional: Floats
    eligible: Bools
    members: Ints
    """The loans that the bound looks at."""
    codes: Ints
    """Each member's group."""
    labels: pd.Index | None = None
    """Each group's name; None when the members form one group."""
    values: Floats | None = None
    largest: int = 0
    by_count: bool = False
    """Every loan counts for 1 in place of its notional, in the amount and in the base."""
    in_base: Bools | None = None
    """The members that count in an average's base; by default, all."""
    of: float | None = None
    """A fixed base for a share."""
    reference: Floats | None = None
    """Multiplies each group's base, so that `level` is a multiple of this figure."""

    @classmethod
    def on_loans(
        cls,
        name: str,
        side: Side,
        measure: Measure,
        level: float,
        notional: Floats,
        members: Ints,
        values: Floats | None = None,
    ) -> "Constraint":
        """A bound on one set of loans taken together."""
        everyone = np.ones(len(notional), bool)
        codes = np.zeros(len(members), np.intp)
        return cls(name, side, measure, level, notional, everyone, members, codes, values=values)

    def at(self, level: float) -> "Constraint":
        return replace(self, level=level)

    def as_a(self, kind: type[Kind], **more: object) -> Kind:
        """The same bound as one of a subclass, with these further or changed fields."""
        return kind(**{field.name: getattr(self, field.name) for field in fields(Constraint)} | more)

    @property
    def sign(self) -> int:
        """+1 if relaxing the bound raises its level."""
        return 1 if self.side == "max" else -1

    @property
    def unit(self) -> Measure:
        """Of `level`."""
        return self.measure if self.reference is None else "multiple"

    @property
    def loosest_level(self) -> float:
        """A level that every pool meets, unless its base is 0. A deal cannot give a share of a fixed amount
        above 1."""
        amounts, sizes = self._amounts[self.members], self._base_sizes[self.members]
        if self.values is not None and self.in_base is None:
            extremes = self.values[self.members]
        elif self.values is not None:
            most = np.maximum(self.sign * amounts, 0).sum() / sizes.min(where=sizes > 0, initial=np.inf)
            extremes = np.full(len(amounts), self.sign * most)
        elif self.side == "min":
            return 0.0
        elif self.of:
            return min(float(amounts.sum()) / self.of, 1.0)
        elif self.measure != "share":
            return float(amounts.sum())
        else:
            extremes = np.ones(len(amounts))
        references = self._references[self.codes]
        multiples = extremes[references > 0] / references[references > 0]
        return self.sign * float((self.sign * multiples).max(initial=self.sign * self.level))

    @property
    def _group_count(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def _references(self) -> Floats:
        return np.ones(self._group_count) if self.reference is None else self.reference

    @property
    def counts_loans(self) -> bool:
        return self.by_count or self.measure == "count"

    def _by_group(self, per_loan: Floats) -> Floats:
        return np.bincount(self.codes, per_loan[self.members], self._group_count).astype(float, copy=False)

    @cached_property
    def _sizes(self) -> Floats:
        return np.ones(len(self.notional)) if self.counts_loans else self.notional

    @cached_property
    def _amounts(self) -> Floats:
        return self._sizes if self.values is None else self._sizes * self.values

    @cached_property
    def _base_sizes(self) -> Floats:
        return self._sizes if self.in_base is None else self._sizes * self.in_base

    def _counted(self, weights: Floats) -> Floats:
        """A part of a loan is one loan."""
        return (weights > 0).astype(float) if self.counts_loans else weights

    def amounts(self, weights: Floats) -> Floats:
        """Each group's amount, for the part of each loan that is taken."""
        return self._by_group(self._amounts * self._counted(weights))

    def bases(self, weights: Floats) -> Floats:
        """Each group's base, which is also how fast its row's bound moves with `level`."""
        if self.measure == "taken":
            return self._by_group(self.notional * self.eligible)
        if self.values is not None:
            return self._references * self._by_group(self._base_sizes * self._counted(weights))
        if self.measure != "share":
            return np.ones(self._group_count)
        return self._references * (self.of or float(self._sizes @ self._counted(weights)))

    @cached_property
    def _entries(self) -> Floats:
        """What each member adds to its group's row."""
        amounts = self._amounts[self.members]
        if self.values is None:
            return amounts
        allowed = self.level * self._references[self.codes] * self._base_sizes[self.members]
        # 1 − 0.7 is at most 0.3
        return np.where(np.abs(amounts - allowed) <= NOISE * np.abs(allowed), 0.0, amounts - allowed)

    def rows(self) -> Rows:
        """The bound as linear rows on the loans taken and the pool's notional."""
        shape = (self._group_count, len(self.notional))
        matrix = sparse.csr_array((self.sign * self._entries, (self.codes, self.members)), shape)
        count = 1 if self.largest else self._group_count
        levels = self.sign * self.level * (np.ones(1) if self.largest else self._references)
        on_total, bound = np.zeros(count), np.zeros(count)
        if self.values is not None:
            return Rows(self.name, matrix, on_total, bound)
        if self.measure == "taken":
            bound += levels * self._by_group(self.notional * self.eligible)
        elif self.measure != "share" or self.of:
            bound += levels * (self.of or 1.0)
        elif self.by_count:
            matrix = sparse.csr_array(matrix.toarray() - levels[:, None])
        else:
            on_total -= levels
        return Rows(self.name, matrix, on_total, bound, self.largest)

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        """Measure a pool from the part of each loan that it takes, with no use of the solver's rows."""
        weights = chosen.astype(float)
        amounts, bases = self.amounts(weights), self.bases(weights)
        unmeasured = LimitCheck(self.name, self.unit, self.side, self.level, None, None, None, True, False)
        if (over_nothing := (bases == 0) & (self.sign * amounts > 0)).any():
            return replace(unmeasured, group=self._label(int(over_nothing.argmax())), ok=False)
        measured = bases > 0
        if self.side == "min" and self.labels is not None:
            measured &= self._by_group(self.eligible.astype(float)) > 0
        if not measured.any():
            return unmeasured
        groups = np.flatnonzero(measured)
        ratios = amounts[groups] / bases[groups]
        worst = groups[(self.sign * ratios).argmax()]
        actual = float(
            np.sort(ratios)[-self.largest :].sum() if self.largest else amounts[worst] / bases[worst]
        )
        headroom = self.sign * (self.level - actual)
        terms = self._by_group(np.abs(self._amounts) * self._counted(weights))[worst] / bases[worst]
        ok = bool(headroom >= -_SLACK * max(abs(self.level), abs(actual), terms))
        return replace(
            unmeasured,
            actual=actual,
            group=self._label(worst),
            headroom=max(headroom, 0.0) if ok else headroom,
            ok=ok,
            binding=ok and bool(headroom < self._typical_loan(worst) / bases[worst]),
        )

    def level_met_by(self, chosen: Bools | Floats) -> float | None:
        """The tightest `level` at which this pool passes; None if there is nothing to measure."""
        return self.check(chosen).actual

    def _label(self, group: int) -> str | None:
        return None if self.labels is None or self.largest else str(self.labels[group])

    def _typical_loan(self, group: int) -> float:
        """How far one middling loan of the group moves its row."""
        entries = self._entries[self.codes == group]
        return float(np.median(np.abs(entries))) if len(entries) else 0.0


@dataclass(frozen=True, eq=False)
class Domain:
    """A bound outside which an objective has no value. In its words for a diagnosis, {} is a percentage."""

    constraint: Constraint
    heading: str
    asks: str
    remedy: str
