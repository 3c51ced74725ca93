"""The tables of a result. The terminal, the report, the workbook and a notebook all draw these."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

from clo_select.analytics.eligibility.positions import CURRENT
from clo_select.analytics.measurement import CONFIDENCE, Figures
from clo_select.deal.limits import is_fraction
from clo_select.errors import quoted
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import Figure, figure, limit_format, money, number, percent
from clo_select.report.objective_figures import (
    is_about_objective,
    objective_figure,
    rival,
    shows_objective,
    target_of,
)
from clo_select.report.tables.details import detail_exhibits
from clo_select.report.tables.trades import only_maintained
from clo_select.results.result import ResultData
from clo_select.selection.assessment import ELIGIBILITY
from clo_select.selection.constraints.amounts import PARTIAL
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.constraints.deal_constraints import EXCLUDE, INCLUDE, MAX_NOTIONAL, MIN_NOTIONAL
from clo_select.selection.constraints.names import named_bounds
from clo_select.selection.constraints.trading import MAX_SOLD
from clo_select.selection.objectives.objective import Objective
from clo_select.text import capitalised

_RULE_NAMES = {
    MIN_NOTIONAL: "Pool size",
    MAX_NOTIONAL: "Pool size",
    INCLUDE: "Loans forced in",
    EXCLUDE: "Loans forced out",
    MAX_SOLD: "Par sold",
    CURRENT: "Ineligible holdings, each",
    PARTIAL: "Parts of a size not allowed",
    ELIGIBILITY: "Ineligible loans",
}
_MOST_LIMITS_IN_BRIEF = 15


def brief_exhibits(result: ResultData) -> list[Exhibit]:
    """What a terminal or a notebook shows under the summary."""
    first, details = (detail_exhibits(result, leading=leading) for leading in (True, False))
    own = [tranche_exhibit(result)]
    if is_about_objective(result):
        own = [pool_exhibit(result), *own, _tightest_limits(result)]
    return [*first, *(exhibit for exhibit in own if exhibit.rows), *details]


def pool_exhibit(result: ResultData) -> Exhibit:
    """The pool beside the others that it is compared with."""
    others = {key: other for key, other in result.comparisons.items() if key != result.method}
    pools = [result.figures, *others.values()]
    objective, measures = result.objective_function, dict[str, Callable[[Figures], Cell]]()
    if shows_objective(result):
        measures[capitalised(objective.name)] = lambda m: objective_figure(objective, m.objective.value)
    if result.tranches:
        target = target_of(result, pools[0]).name
        measures |= {
            f"Expected loss, {target} tranche": lambda m: percent(target_of(result, m).expected_loss),
            f"Indicative rating, {target}": lambda m: target_of(result, m).rating,
        }
    measures |= {
        "Loans": lambda m: Figure(m.pool.loans, ",.0f"),
        "Notional": lambda m: money(m.pool.notional),
        "Coupons a year": lambda m: money(m.pool.wac * m.pool.notional),
        "Coupon (WAC)": lambda m: percent(m.pool.wac),
        "Maturity (WAM), years": lambda m: Figure(m.pool.wam, ".2f"),
        "PD, one year": lambda m: percent(m.pool.pd),
        "LGD": lambda m: percent(m.pool.lgd),
        "Expected loss, lifetime": lambda m: percent(m.pool.expected_loss),
        f"Loss at {CONFIDENCE:.1%}": lambda m: percent(m.pool.value_at_risk),
        "Capital": lambda m: percent(m.pool.capital),
        "Capital released": lambda m: percent(m.pool.capital_released),
        "Effective obligors": lambda m: number(m.pool.effective_obligors, 3),
    }
    if not objective.shows_capital_released:
        del measures["Capital released"]
    rows: list[list[Cell]] = [[name, *map(measure, pools)] for name, measure in measures.items()]
    return Exhibit(
        "Pool",
        [Column(""), *(Column(name) for name in ["This pool", *(rival(key).heading for key in others)])],
        [row for row in rows if not (isinstance(row[1], float) and math.isnan(row[1]))],
        " ".join(rival(key).note for key in others).strip(),
    )


def tranche_exhibit(result: ResultData) -> Exhibit:
    """From senior to junior, as a stack is drawn."""
    columns = [
        Column("Tranche"),
        Column("From", ".2%"),
        Column("To", ".2%"),
        Column("Notional"),
        Column("Expected loss"),
        Column("Chance of a loss"),
        Column("WAL", ".2f"),
        Column("Capital"),
        Column("Rating"),
    ]
    rows: list[list[Cell]] = [
        [
            tranche.name,
            tranche.attachment,
            tranche.detachment,
            money((tranche.detachment - tranche.attachment) * result.pool.notional),
            percent(tranche.expected_loss),
            percent(tranche.hit_probability),
            tranche.wal,
            percent(tranche.capital),
            tranche.rating,
        ]
        for tranche in reversed(result.tranches)
    ]
    note = (
        "Loss and capital are shares of the tranche. WAL is the weighted average life, in years. "
        f"Loss model: {result.deal.model.describe()}. Capital under {result.deal.capital.describe()}. "
        f"{result.ratings.describe() if result.ratings else ''}"
    )
    return Exhibit("Tranches", columns, rows, note)


def limit_exhibit(result: ResultData) -> Exhibit:
    """Every rule, in the deal's order."""
    headings = ("Rule", "", "Level", "Actual", "Headroom", "Nearest", "Status", "Relaxed by", "Shadow price")
    averaged = [bound.column for bound in named_bounds(result.deal.limit).values()]
    rows = [
        _limit_row(check, result.objective_function, is_fraction(column or ""))
        for check, column in zip_longest(result.limits, averaged)
    ]
    note = ""
    if any(check.gain for check in result.limits):
        name, way = result.objective_function.name, "fall" if result.objective.sense == "min" else "rise"
        note = f"The shadow price is about how far the {name} would {way} if the rule were relaxed as shown."
    elif any(check.binding for check in result.limits):
        note = "A rule binds here when it has no room for one more typical loan."
    if failing := only_maintained(result):
        note = f"For {quoted(failing, 5)}, the level is today's figure, which fails the deal's. {note}".strip()
    return without_empty_columns(
        Exhibit("Concentration limits and pool rules", [Column(heading) for heading in headings], rows, note)
    )


def _limit_row(check: LimitCheck, objective: Objective, in_percent: bool) -> list[Cell]:
    spec = limit_format(check.measure, check.level or check.actual, in_percent)
    return [
        _RULE_NAMES.get(check.name, check.name),
        check.side,
        figure(check.level, spec),
        figure(check.actual, spec),
        figure(check.headroom, spec),
        "(blank)" if check.group == "" else check.group or "",
        "BREACH" if not check.ok else "binds" if check.binding else "ok",
        figure(check.step, spec) if check.gain else None,
        (number(check.gain, 2) if objective.unit == "number" else objective_figure(objective, check.gain))
        if check.gain
        else None,
    ]


def _tightest_limits(result: ResultData) -> Exhibit:
    exhibit, checks = limit_exhibit(result), result.limits
    if len(checks) <= _MOST_LIMITS_IN_BRIEF:
        return exhibit
    urgency = [(check.ok, not check.binding, -(check.gain or 0.0), row) for row, check in enumerate(checks)]
    shown = sorted(row for *_, row in sorted(urgency)[:_MOST_LIMITS_IN_BRIEF])
    note = f"The tightest {len(shown)} of {len(checks):,}; the report and result.json have all. {exhibit.note}"
    return replace(exhibit, rows=[exhibit.rows[row] for row in shown], note=note.strip())


def funnel_exhibit(result: ResultData) -> Exhibit:
    """From the tape to the pool. A loan counts under the first step that removes it."""
    tape, assessment = result.tape, result.assessment
    eligible, notional = assessment.universe.eligible, assessment.universe.loans.notional
    whole = tape.eligible_notional + sum(stage.notional for stage in tape.removed)
    left = assessment.universe.left_behind(assessment.chosen)
    steps = [
        ("On the tape", tape.rows, whole),
        *(
            (f"− {stage.reason.replace('ineligible:', 'fails', 1)}", stage.loans, stage.notional)
            for stage in tape.removed
        ),
        ("Eligible", tape.eligible, tape.eligible_notional),
        ("− left behind", int((eligible & ~assessment.chosen).sum()), float(left.sum())),
    ]
    if (admitted := assessment.chosen & ~eligible).any():
        steps.append(("+ not eligible", int(admitted.sum()), float(notional[admitted].sum())))
    steps.append(("In the pool", result.pool.loans, result.pool.notional))
    return Exhibit(
        "From the tape to the pool",
        [Column("Step"), Column("Loans", ",d"), Column("Notional"), Column("Share", ".1%")],
        [[step, loans, money(amount), amount / whole] for step, loans, amount in steps],
        "A loan counts under the first step that removes it." if len(tape.removed) > 1 else "",
    )
