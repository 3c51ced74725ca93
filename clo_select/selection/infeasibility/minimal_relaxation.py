"""The minimal relaxation of one rule: the level nearest to its own at which a pool exists."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from clo_select.selection.constraints.deal_constraints import Constraints, Rule
from clo_solvers.arrays import Pool
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.repair import any_pool, ruled_out
from clo_solvers.search import Clock, StoppedError

DIGITS = 4
SMALL_TAPE = 300
"""Up to this many loans, MILPs are quick enough to put every question to them."""
_NEAR_ENOUGH = 0.002  # on a larger tape, relative; a pool with less room than this is slow to find
_MOST_DOUBTS = 2  # levels at which a pool is neither found nor ruled out; each takes a MILP seconds


@dataclass(frozen=True)
class MinimalRelaxation:
    """The level nearest to a rule's own at which a pool was found."""

    rule: str
    level: float
    eased_to: float
    enough: bool
    """The pool meets every other rule too. False: it ends this clash, and another remains."""
    whole_loans: bool = True
    """False if the pool holds parts of loans, so that whole ones may need more."""


def minimal_relaxation(others: Constraints, rule: Rule, clock: Clock) -> float | None:
    """The level nearest to the rule's own at which a pool is found before the clock stops."""

    def is_ruled_out(level: float) -> bool:
        return ruled_out(others.adding(rule.at(level)).solver_rules(), clock, integer=False)

    def attempt(level: float) -> float | None:
        pool = any_pool(others.adding(rule.at(level)).solver_rules(), clock)
        return None if pool is None else level_met(rule, pool, level)

    return nearest_level(rule, is_ruled_out, attempt)


def level_met(rule: Rule, pool: Pool, tried: float) -> float:
    """By a pool that passes at the level `tried`."""
    return tried if (met := rule.level_met_by(pool)) is None else met


def nearest_level(
    rule: Rule, is_ruled_out: Callable[[float], bool], attempt: Callable[[float], float | None]
) -> float | None:
    """LP relaxations, through `is_ruled_out`, show cheaply how far the rule must at least move. Each `attempt`
    then closes in on that from the loose side, where answers are easy to find, so that stopping early still
    leaves a level that works.

    An attempt gives the level that its answer meets, or None if it finds none. It raises
    `InfeasibleProblemError` if there is none.
    """
    counting, large = rule.measure == "count", len(rule.notional) > SMALL_TAPE

    def between(tight: float, loose: float, part: float) -> float | None:
        """None once the two are as close as will be shown."""
        if counting:
            return (
                tight + rule.sign * max(int(abs(loose - tight) * part), 1) if abs(loose - tight) > 1 else None
            )
        resolution = max(10.0**-DIGITS / 4 * abs(loose), 1e-8 * abs(rule.level))
        return tight + (loose - tight) * part if abs(loose - tight) > resolution else None

    found = None
    with suppress(StoppedError):
        tight, loose = rule.level, rule.loosest_level
        while (level := between(tight, loose, 0.5)) is not None:
            tight, loose = (level, loose) if is_ruled_out(level) else (tight, level)
        doubts, part = 0, 1 / 16
        level = loose + (loose - rule.level) / 4
        level = rule.sign * min(
            rule.sign * (round(level) if counting else level), rule.sign * rule.loosest_level
        )
        while level is not None and (doubts < _MOST_DOUBTS or found is None):
            try:
                doubts += (met := attempt(level)) is None
            except InfeasibleProblemError:
                met = None
            if met is None:
                tight, part = level, 0.5
            else:
                found = met
                if large and abs(found - tight) <= _NEAR_ENOUGH * abs(found):
                    break
            level = between(tight, rule.loosest_level if found is None else found, part)
            if level is None and found is None and tight != rule.loosest_level:
                level = rule.loosest_level
    return None if found is None else rounded_outwards(rule, found)


def rounded_outwards(rule: Rule, level: float) -> float:
    if rule.measure == "count":
        return float(round(level))
    outwards = Context(prec=DIGITS, rounding=ROUND_CEILING if rule.side == "max" else ROUND_FLOOR)
    return float(outwards.create_decimal(f"{level:.12g}"))
