"""Diagnoses a clash that takes many rules, each of which costs the pool a little.

Such a set is only just infeasible, and so is each of its parts, where a MILP takes minutes to say yes or no. So
the set is made irreducible for divisible loans, by LPs that ask only for feasibility. The rules that add least
to the breach are the first to go, which leaves few. Whole loans are then sought for each relaxation that could
end the matter by itself.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from clo_select.selection.constraints.deal_constraints import Constraints, Rule
from clo_select.selection.infeasibility.minimal_relaxation import MinimalRelaxation, level_met, rounded_outwards
from clo_solvers.local.feasibility import breach, has_relaxed_pool, quick_pool
from clo_solvers.rules import Rules
from clo_solvers.search import Clock, StoppedError

MANY_RULES, _FEW_RULES = 10, 4  # in the deal; and in a clash that the full search can take
_SIZES = range(61, 3001)
_HALVINGS, _ATTEMPTS, _STEPS = 7, 4, 400


@dataclass(frozen=True)
class WideClash:
    rules: list[Rule]
    relaxations: list[MinimalRelaxation]


def wide_clash(constraints: Constraints, clock: Clock) -> WideClash | None:
    """None if the clash is of another kind, or time runs out before it is known."""
    rules, everything = list(constraints.by_name.values()), constraints.solver_rules()
    if (
        len(rules) <= MANY_RULES
        or len(everything.notional) not in _SIZES
        or constraints.on_tranches
        or everything.nonconvex
    ):
        return None

    found = None
    with suppress(StoppedError):
        # Covers make each question three times as dear, so they are used only if the clash needs them.
        with_covers = has_relaxed_pool(everything, clock, with_covers=False)
        holds = partial(has_relaxed_pool, clock=clock, with_covers=with_covers)
        if with_covers and holds(everything):
            return None
        left = {
            rule.name: breach(constraints.without(rule).solver_rules(), clock, with_covers=with_covers)
            for rule in rules
        }
        kept = constraints
        for rule in sorted(rules, key=lambda rule: -left[rule.name]):
            if not holds((others := kept.without(rule)).solver_rules()):
                kept = others
        if len(kept.by_name) <= _FEW_RULES:
            return None
        found = WideClash([*kept.by_name.values()], [])
        # The most useful first, in case time runs out.
        for rule in sorted(found.rules, key=lambda rule: left[rule.name]):
            clock.progress(f'No pool exists: relaxing "{rule.name}"')
            enough = left[rule.name] < 1e-9 and holds(constraints.without(rule).solver_rules())
            if relaxation := _relaxation(
                (constraints if enough else kept).without(rule), rule, enough, holds, clock
            ):
                found.relaxations.append(relaxation)
    return found


def _relaxation(
    others: Constraints, rule: Rule, enough: bool, holds: Callable[[Rules], bool], clock: Clock
) -> MinimalRelaxation | None:
    def rules_at(level: float) -> Rules:
        level = round(level) if rule.measure == "count" else level
        return others.adding(rule.at(level)).solver_rules()

    if rule.loosest_level == rule.level:
        return None
    least = _nearest(rule, lambda level: holds(rules_at(level)))
    if not others.solver_rules().whole_loans:
        return MinimalRelaxation(
            rule.name, rule.level, rounded_outwards(rule, least), enough, whole_loans=False
        )
    found, tight = None, least
    for _ in range(_ATTEMPTS if enough else 0):
        level = tight + (rule.loosest_level - tight) / 4 if found is None else (tight + found) / 2
        if (pool := quick_pool(rules_at(level), clock, _STEPS)) is None:
            tight = level
        else:
            found = level_met(rule, pool, level)
    level = rounded_outwards(rule, least if found is None else found)
    return MinimalRelaxation(rule.name, rule.level, level, enough, whole_loans=found is not None)


def _nearest(rule: Rule, works: Callable[[float], bool]) -> float:
    """By bisection on the logarithm of the distance, which is usually a small part of the way to no limit."""
    distance, low, high = rule.loosest_level - rule.level, -10.0, 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if works(rule.level + distance * 2**middle) else (middle, high)
    return rule.level + distance * 2**high
