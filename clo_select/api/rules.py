"""What an editor of rules needs to know: the columns on offer, the loans that a rule touches, and its key."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.eligibility.model_columns import CAPITAL, EXPECTED_LOSS, name_of
from clo_select.deal.deal import Deal
from clo_select.deal.eligibility import ColumnTest
from clo_select.deal.limits import Limit
from clo_select.results.inspection import InspectionData
from clo_select.selection.allocation.levels import allocation_keys
from clo_select.selection.constraints.concentration import limit_constraints
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.constraints.deal_constraints import MAX_NOTIONAL, MIN_NOTIONAL
from clo_select.selection.constraints.names import Key, named_bounds
from clo_select.selection.constraints.trading import MAX_SOLD
from clo_select.selection.constraints.transfer_limit import MIN_RELIEF
from clo_select.tape.loans import Loans
from clo_select.tape.schema.vocabulary import STANDARD
from clo_solvers.arrays import Bools

ColumnKind = Literal["text", "number", "share", "date"]


@dataclass(frozen=True)
class Reach:
    """The loans that an eligibility rule leaves out, or those that a limit looks at."""

    loans: int
    notional: float
    groups: int | None = None
    standing: LimitCheck | None = None
    """How all the eligible loans together stand against the limit: a bound that they breach, or else its
    first."""


def rule_columns(found: InspectionData) -> dict[str, ColumnKind]:
    """Each name that a rule can test: standard columns, the tape's own headings, and the models' figures."""
    loans, kinds = found.live, dict[str, ColumnKind]()
    for name in loans.converted:
        if name not in found.missing and name in loans.for_rule(name).converted:
            kind = STANDARD[name].kind if name in STANDARD else "number"
            kinds[name] = kind if kind in ("text", "share", "date") else "number"
    for column in loans.columns:
        own: ColumnKind = "date" if column.holds_dates else "text" if column.holds_only_words else "number"
        kinds.setdefault(column.heading, own)
    if not found.missing and {"pd", "lgd", "maturity"} <= set(loans.converted):
        kinds |= {name_of(figure, loans): "share" for figure in (EXPECTED_LOSS, CAPITAL)}
    return kinds


def column_values(found: InspectionData, column: str, most: int) -> dict[str, int]:
    """The commonest values among the live loans, each with its number of loans."""
    return dict(found.live.for_rule(column).text(column).value_counts().head(most).items())


def left_out_by(loans: Loans, rule: ColumnTest) -> Reach:
    """The loans that fail a rule, whether or not another rule leaves them out too."""
    fails = ~rule.apply(loans).passes
    return Reach(int(fails.sum()), float(np.nansum(loans.notional[fails])))


def reach_of(universe: EligibleLoans, limit: Limit) -> Reach:
    """For a limit on loans, as opposed to one on a tranche."""
    checks = [constraint.check(universe.eligible) for constraint in limit_constraints(limit, universe)]
    loans = universe.with_columns(*limit.columns)
    inside = loans.take(_passes(loans, limit.where))
    groups = len(inside.groups(limit.by)) if limit.by else None
    return Reach(len(inside), float(inside.notional.sum()), groups, min(checks, key=lambda check: check.ok))


def rule_keys(deal: Deal) -> dict[str, Key]:
    """Where each rule's level is set, by the name that it has in a result's `limits` or in a clash.

    A facility's rules go by `FACILITY: RULE`.
    """
    own: dict[str, Key] = {
        name: tuple(name.split(".")) for name in (MIN_NOTIONAL, MAX_NOTIONAL, MAX_SOLD, MIN_RELIEF)
    }
    limits = {name: bound.path for name, bound in named_bounds(deal.limit, own).items()}
    return allocation_keys(deal) | own | limits


def eligible_for(universe: EligibleLoans, tests: Sequence[ColumnTest]) -> EligibleLoans:
    """The eligible loans that also pass a facility's own rules."""
    held = universe.held.copy()
    held[universe.held] = _passes(universe.with_columns(*(test.column for test in tests)), tests)
    return replace(universe, held=held)


def _passes(loans: Loans, tests: Sequence[ColumnTest]) -> Bools:
    return np.all([np.ones(len(loans), bool), *(test.apply(loans).passes for test in tests)], axis=0)
