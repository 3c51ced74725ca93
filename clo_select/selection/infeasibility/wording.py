"""A clash in words, and as the details of an error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from clo_select.errors import InfeasibleError
from clo_select.selection.constraints.constraint import Constraint
from clo_select.selection.constraints.deal_constraints import EXCLUDE, INCLUDE, MAX_NOTIONAL, MIN_NOTIONAL, Rule
from clo_select.selection.constraints.tiered import TieredCap
from clo_select.selection.constraints.tranche_limit import TrancheLimit
from clo_select.selection.constraints.transfer_limit import TransferLimit
from clo_select.selection.infeasibility.minimal_relaxation import DIGITS, MinimalRelaxation
from clo_select.text import counted

_SMALLEST = "They are an irreducible infeasible set: relax any one. Each level given is a minimal relaxation."
_UNFINISHED = "The search was stopped before it showed that no smaller set of rules clashes."


def heading(sought: str, rules: int) -> str:
    return f"No {sought} can meet " + ("this rule:" if rules == 1 else "these rules together:")


def verdict(rules: int, *, smallest: bool) -> str:
    if not smallest:
        return _UNFINISHED
    return _SMALLEST if rules > 1 else ""


def clash_error(
    first_line: str,
    asks: Mapping[str, str],
    remedies: Mapping[MinimalRelaxation, str],
    notes: Sequence[str],
    *,
    smallest: bool,
) -> InfeasibleError:
    """`asks` says what each rule of the clash asks, by its name, and `remedies` what it would ask once
    relaxed."""
    lines = {name: f"  {name}: {words}" for name, words in asks.items()}
    for relaxation, remedy in remedies.items():
        in_parts = "" if relaxation.whole_loans else " for divisible loans"
        outcome = f"do{in_parts}" if relaxation.enough else f"end this clash{in_parts}, but another remains"
        lines[relaxation.rule] += f"; {remedy} would {outcome}"
    message = "\n".join([first_line, *(f"{line}." for line in lines.values()), *filter(None, notes)])
    return InfeasibleError(
        message, {"clash": [*asks], "smallest": smallest, "easings": [*map(asdict, remedies)]}
    )


def rule_in_words(rule: Rule, level: float, eligible_notional: float) -> str:
    if isinstance(rule, TransferLimit):
        return (
            "a pass"
            if rule.test
            else f"at least {level:,.0f} of CET1 released"
            if level
            else "some CET1 released"
        )
    if isinstance(rule, TrancheLimit):
        what = "an expected loss" if rule.measure == "loss" else "a chance of a loss"
        rated = f"{rule.rating}, which is " if rule.rating and level == rule.level else ""
        return f"{rated}{what} of at most {in_percent(level)}"
    side = "at most" if rule.side == "max" else "at least"
    if rule.name in (INCLUDE, EXCLUDE):
        return f"{side} {level:,.0f} of its {counted(len(rule.members), 'loan')} in the pool"
    money = f"{level:,.0f}" if abs(level) >= 1000 else f"{level:g}"
    if rule.name in (MIN_NOTIONAL, MAX_NOTIONAL):
        share = (math.ceil if rule.side == "max" else math.floor)(
            round(1e4 * level / eligible_notional, 6)
        ) / 1e4
        return f"{side} {money} ({in_percent(share)} of the eligible notional)"
    amounts = {
        "share": f"{in_percent(level)} of {_base_of_share(rule)}",
        "multiple": f"{level:g} times the figure of the eligible loans",
        "taken": f"{in_percent(level)} taken",
        "notional": money,
        "count": f"{level:,.0f} loans",
        "average": f"{level:g}",
    }
    passes_a_tier = isinstance(rule, TieredCap) and any(tier < level for tier in rule.tiers)
    return f"{side} {amounts[rule.unit]}" + ", with any lower tier raised to that," * passes_a_tier


def _base_of_share(rule: Constraint) -> str:
    if rule.of:
        return f"{rule.of:,.0f}"
    return (
        "the other slice" if rule.in_base is not None else "the pool's loans" if rule.by_count else "the pool"
    )


def in_percent(share: float) -> str:
    return f"{100 * share:.{DIGITS}g}%"
