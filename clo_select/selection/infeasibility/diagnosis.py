"""Says why no pool exists: an irreducible infeasible set (IIS) of rules, and each one's minimal relaxation.

The rules of an IIS cannot hold together, and can once any one of them is dropped. An error's `details` call the
set `clash`, and the relaxations `easings`.
"""

from contextlib import suppress
from functools import cache

from clo_select.errors import InfeasibleError
from clo_select.selection.constraints.deal_constraints import (
    INCLUDE,
    MIN_NOTIONAL,
    REPLENISH_HINT,
    Constraints,
    Rule,
)
from clo_select.selection.constraints.transfer_limit import TransferLimit
from clo_select.selection.infeasibility.minimal_relaxation import (
    SMALL_TAPE,
    MinimalRelaxation,
    minimal_relaxation,
)
from clo_select.selection.infeasibility.wide_clash import MANY_RULES, wide_clash
from clo_select.selection.infeasibility.wording import (
    clash_error,
    heading,
    in_percent,
    rule_in_words,
    verdict,
)
from clo_solvers.iis import RuleSet, smallest_iis
from clo_solvers.repair import ruled_out
from clo_solvers.search import Clock, StoppedError

_LEAST_SECONDS, _MOST_SECONDS = 3.0, 30.0
_NO_LEVEL = "Where no level is given, none that would do was found in the time allowed."
_WIDE = (
    "They are an irreducible infeasible set for divisible loans, and another set may be smaller. A level that "
    '"would do" has been tried with whole loans, but a nearer one may also do.'
)


def barred_loans_error(constraints: Constraints) -> InfeasibleError:
    """`include` names loans that are not eligible."""
    screening = constraints.universe.screening
    reason = screening.funnel[screening.removed_at[constraints.barred][0]].reason
    return InfeasibleError(
        f"No pool can meet the rules: {INCLUDE} names {constraints.universe.describe(constraints.barred)}. "
        f"Take them off the list, or relax the rule that removes them. {REPLENISH_HINT}",
        {"clash": [INCLUDE, reason.removeprefix("ineligible: ")], "smallest": True, "easings": []},
    )


def diagnosis_clock(clock: Clock) -> Clock:
    return clock.side_task(min(max(clock.remaining, _LEAST_SECONDS), _MOST_SECONDS))


def explain_infeasibility(constraints: Constraints, clock: Clock) -> InfeasibleError:
    """For constraints that are known to allow no pool."""
    clock.progress("No pool exists: looking for the rules that clash")
    clock = diagnosis_clock(clock)
    if wide := wide_clash(constraints, clock):
        return _error(constraints, wide.rules, False, wide.relaxations, _WIDE)
    rules, loans = list(constraints.by_name.values()), len(constraints.universe.loans)
    integer = loans <= (SMALL_TAPE if len(rules) <= MANY_RULES else SMALL_TAPE / 5)
    with suppress(StoppedError):
        integer = integer or not ruled_out(constraints.solver_rules(), clock, integer=False)

    @cache  # whether a relaxation is enough has often been asked on the way to the smallest set
    def clashes(some: RuleSet) -> bool:
        return ruled_out(
            constraints.keeping([rules[rule] for rule in sorted(some)]).solver_rules(), clock, integer=integer
        )

    found = smallest_iis(len(rules), clashes, clock.side_task(clock.remaining / 2))
    iis = [rules[rule] for rule in sorted(found.rules)]
    relaxations = []
    with suppress(StoppedError):
        for done, place in enumerate(sorted(found.rules)):
            if _is_fixed(rules[place]):
                continue
            clock.progress(f'No pool exists: relaxing "{rules[place].name}"')
            enough = not clashes(frozenset(range(len(rules))) - {place})
            others = [rule for rule in (rules if enough else iis) if rule is not rules[place]]
            turn = clock.side_task(clock.remaining / (len(iis) - done))
            if (level := minimal_relaxation(constraints.keeping(others), rules[place], turn)) is not None:
                relaxations.append(MinimalRelaxation(rules[place].name, rules[place].level, level, enough))
    return _error(constraints, iis, found.smallest, relaxations, verdict(len(iis), smallest=found.smallest))


def _error(
    constraints: Constraints, iis: list[Rule], smallest: bool, relaxations: list[MinimalRelaxation], note: str
) -> InfeasibleError:
    universe, domain, first_line = constraints.universe, constraints.domain, heading("pool", len(iis))
    asks = {rule.name: rule_in_words(rule, rule.level, universe.eligible_notional) for rule in iis}
    remedies = {
        own: rule_in_words(constraints.by_name[own.rule], own.eased_to, universe.eligible_notional)
        for own in relaxations
    }
    if MIN_NOTIONAL in asks and not universe.deal.pool.min_notional:
        asks[MIN_NOTIONAL] += ", by default"
    if domain and (name := domain.constraint.name) in asks:
        level = in_percent(domain.constraint.level)
        first_line, asks[name] = domain.heading.format(level), domain.asks.format(level)
        remedies |= {
            own: domain.remedy.format(in_percent(own.eased_to)) for own in relaxations if own.rule == name
        }
    lacks_levels = len(relaxations) < sum(not _is_fixed(rule) for rule in iis)
    return clash_error(first_line, asks, remedies, [_NO_LEVEL * lacks_levels, note], smallest=smallest)


def _is_fixed(rule: Rule) -> bool:
    """Whether it has no level that a deal could relax."""
    return isinstance(rule, TransferLimit) and not rule.level
