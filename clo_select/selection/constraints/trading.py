"""The rules of a trade from today's holdings: a cap on sales, and tests that need only be maintained or
improved."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.eligibility.positions import CURRENT
from clo_select.selection.constraints.constraint import Constraint, LimitCheck
from clo_select.selection.constraints.tiered import TieredCap
from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.parts import ShortfallRows
from clo_solvers.rules import Rows

MAX_SOLD = "pool.max_sold"


@dataclass(frozen=True, eq=False, kw_only=True)
class SalesCap(Constraint):
    """Σ N max(0, h − w), where h is the part of a loan that is held today. A purchase offsets no sale."""

    today: Floats

    def amounts(self, weights: Floats) -> Floats:
        return np.array([self.notional @ np.maximum(self.today - weights, 0)])

    def rows(self) -> Rows:
        held, loans = (self.notional * self.today)[self.members], len(self.notional)
        each = sparse.diags_array(-self.notional, format="csr")[self.members]
        if (self.today[self.members] < 1).any():
            return ShortfallRows(self.name, each, np.zeros(1), np.array([self.level]), held=held)
        total = sparse.csr_array(each.sum(axis=0).reshape(1, loans))
        return Rows(self.name, total, np.zeros(1), np.array([self.level - held.sum()]))


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupwiseBound(Constraint):
    """Each group has a level of its own: `level` times its `leeway`."""

    leeway: Floats

    @property
    def _references(self) -> Floats:
        return super()._references * self.leeway

    def bases(self, weights: Floats) -> Floats:
        has_them = self.values is not None or self.measure == "share"
        return super().bases(weights) * (1.0 if has_them else self.leeway)

    def at(self, level: float) -> Constraint:
        """As if the deal gave this level, which each group has unless its own is looser."""
        return _no_tighter_than(replace(self, level=level), self.level * self.leeway)

    def level_met_by(self, chosen: Bools | Floats) -> float:
        """That of the groups that fail their own."""
        standing = _standing(self.as_a(Constraint), chosen.astype(float))
        fails = self.sign * standing > self.sign * self.level * self.leeway
        return self.sign * float((self.sign * standing).max(where=fails, initial=self.sign * self.level))

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        """That of the group nearest to its own level, which is given as the level."""
        check = super().check(chosen)
        if check.actual is None or check.headroom is None or self.labels is None:
            return check
        own = float(self.leeway[self.labels.astype(str) == check.group][0])
        return replace(check, level=own * check.level, actual=own * check.actual, headroom=own * check.headroom)


def trading_rules(universe: EligibleLoans, today: Floats) -> list[Constraint]:
    notional, cap, rules = universe.loans.notional, universe.deal.pool.max_sold, list[Constraint]()
    if cap is not None:
        level = cap.amount(float(notional @ today))
        plain = Constraint.on_loans(MAX_SOLD, "max", "notional", level, notional, np.flatnonzero(today))
        rules.append(plain.as_a(SalesCap, today=today))
    if len(barred := np.flatnonzero(universe.screening.waived[universe.held] & (today % 1 > 0))):
        held = (notional * today)[barred]
        plain = Constraint.on_loans(CURRENT, "max", "notional", float(held.max()), notional, barred)
        groups = {"codes": np.arange(len(barred)), "labels": pd.Index(universe.loans.ids.iloc[barred])}
        rules.append(plain.as_a(GroupwiseBound, **groups, leeway=held / held.max()))
    return rules


def maintained(rule: Constraint, today: Floats) -> Constraint:
    """The looser of the rule and today's standing. A group that passes today must still pass."""
    if (check := rule.check(today)).ok or check.actual is None:
        return rule
    if isinstance(rule, TieredCap):
        return rule.widened_to(today)
    if type(rule) is not Constraint or rule.labels is None or rule.largest or min(rule.level, check.actual) < 0:
        return rule.at(check.actual)
    return _no_tighter_than(rule, _standing(rule, today))


def _standing(rule: Constraint, weights: Floats) -> Floats:
    """Each group's figure, or the rule's level where it has none."""
    bases = rule.bases(weights)
    return np.divide(rule.amounts(weights), bases, out=np.full(len(bases), float(rule.level)), where=bases > 0)


def _no_tighter_than(rule: Constraint, levels: Floats) -> Constraint:
    """Each group gets the looser of its level here and the rule's."""
    levels = rule.sign * np.maximum(rule.sign * levels, rule.sign * rule.level)
    if (levels == rule.level).all():
        return rule.as_a(Constraint)
    return rule.as_a(GroupwiseBound, level=float(levels.max()), leeway=levels / levels.max())
