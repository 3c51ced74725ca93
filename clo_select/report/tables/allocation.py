"""An allocation in words and as tables."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace

import pandas as pd

from clo_select.deal.facilities.facility import Facility
from clo_select.deal.limits import is_fraction
from clo_select.errors import InputError, did_you_mean
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import (
    Figure,
    figure,
    limit_format,
    money,
    money_in_words,
    number,
    percent,
    rounded_outwards,
)
from clo_select.report.objective_figures import distance_from_best, gap_figure
from clo_select.report.tables.basis import origin_exhibit, settings_in_words
from clo_select.report.tables.strats import Comparison
from clo_select.results.allocation import AllocationData, Average, FacilityCheck, FacilityFigures, moved_loans
from clo_select.text import counted

_OVERLAP = {
    "sum": "The limits' excesses are added up.",
    "in-order": "Each limit's excess in turn comes pro rata off what its group has left.",
    "least": "The excess is the least removal that meets every limit, as shares of the eligible balance.",
    "least-net": "The excess is the least removal that meets every limit, as shares of what is left.",
}
_AVERAGES = {"notional": "Loan size", "pd": "PD", "lgd": "LGD", "rate": "Coupon", "maturity": "Term, years"}
_HIGHER_IS_WORSE = {"pd": True, "lgd": True, "maturity": True, "expected_loss": True, "rate": False}
_MOST_IN_BRIEF, _MOST_REASONS, _MOST_MOVES = 12, 15, 40


def summary(result: AllocationData) -> list[str]:
    objective, tape, days = result.objective, result.tape, result.provenance.deal.allocation.days
    placed = sum(own.loans for own in result.facilities)
    notional = money_in_words(sum(own.notional for own in result.facilities))
    lines = [
        f"{'This allocation raises' if result.status == 'checked' else 'Raised'} "
        f"{money_in_words(objective.cash_raised)} on {counted(placed, 'loan')} with a notional of {notional}."
    ]
    if objective.funding_cost is not None:
        lines.append(f"Interest and unused fees come to {money(objective.funding_cost)} over {days:g} days.")
    if result.status == "checked":
        lines.append(
            f"It breaks {counted(len(result.breaches), 'rule')}." if result.breaches else "It meets every rule."
        )
    else:
        lines.append(_proof(result))
    for own in result.facilities:
        if own.deficiency:
            lines.append(f"{own.name} has a deficiency of {money(own.deficiency)}, which must be repaid.")
    if result.moves is not None:
        cost = f", at a cost of {money(objective.cost_of_moves)}" if objective.cost_of_moves else ""
        leaving = [flow for flow in result.moves if flow.source]
        lines.append(
            f"Against today's allocation, {sum(flow.loans for flow in leaving):,} leave their facility{cost}, "
            f"and {sum(flow.loans for flow in result.moves if not flow.source):,} are newly placed."
        )
    kept, left = sum(part.loans for part in result.kept), sum(part.notional for part in result.kept)
    rest = f"{counted(kept, 'eligible loan')} ({money_in_words(left)})" if kept else "no eligible loan"
    lines.append(
        f"The tape has {counted(tape.rows, 'loan')}, {tape.eligible:,} eligible. That leaves {rest} unplaced."
    )
    return lines


def _proof(result: AllocationData) -> str:
    objective = result.objective
    if objective.bound is None or objective.gap is None:
        return "The search was stopped before it proved how near the best this is."
    most = objective.sense == "max"
    bound = rounded_outwards(money(objective.bound), math.ceil if most else math.floor)
    net = ", net of the cost of moves" if result.provenance.deal.allocation.move_cost else ""
    claim = f"raises more than {bound}{net}" if most else f"raises the target for less than {bound}"
    more = " A higher --effort may narrow that." if result.status == "feasible" and not result.stopped else ""
    return f"Proved: no allocation {claim}, so this is within {gap_figure(objective.gap)} of the best.{more}"


def key_figures(result: AllocationData) -> list[tuple[str, str, str]]:
    """A name, a figure and a remark for each."""
    objective, notional = result.objective, sum(own.notional for own in result.facilities)
    if objective.kind == "cost":
        third = (
            "Cost",
            money_in_words(objective.value),
            f"over {result.provenance.deal.allocation.days:g} days",
        )
    else:
        rate = f"{objective.cash_raised / notional:.1%}" if notional else "none"
        third = ("Effective advance rate", rate, "of the notional placed")
    if result.status == "checked":
        last = (
            "Rules broken",
            f"{len(result.breaches):,}",
            "see the limits" if result.breaches else "no breach",
        )
    else:
        last = distance_from_best(objective.gap)
    loans, used = sum(own.loans for own in result.facilities), sum(own.draw > 0 for own in result.facilities)
    return [
        (
            "Cash raised",
            money_in_words(objective.cash_raised),
            f"from {used} of {len(result.facilities)} facilities",
        ),
        ("Placed", money_in_words(notional), counted(loans, "loan")),
        third,
        last,
    ]


def brief(result: AllocationData) -> tuple[list[str], list[Exhibit]]:
    """What a terminal or a notebook shows."""
    exhibits = [base_exhibit(result), tightest_exhibit(result), flow_exhibit(result)]
    return summary(result), [exhibit for exhibit in exhibits if exhibit.rows]


def terms_of(result: AllocationData) -> Iterable[tuple[FacilityFigures, Facility]]:
    return zip(result.facilities, result.provenance.deal.facility, strict=True)


def base_exhibit(result: AllocationData, only: FacilityFigures | None = None) -> Exhibit:
    """Each facility from its pledged balance to its availability, without the steps that are 0 for all."""
    shown = [(own, terms) for own, terms in terms_of(result) if only is None or own is only]
    days = result.provenance.deal.allocation.days

    def of_lender(own: FacilityFigures, amount: float | None) -> Cell:
        return money(amount) if own.kind == "lender" else None

    steps: dict[str, Callable[[FacilityFigures, Facility], Cell]] = {
        "Loans": lambda own, _: Figure(own.loans, ",.0f"),
        "Pledged or sold": lambda own, _: money(own.notional),
        "− ineligible": lambda own, _: money(own.ineligible),
        "Eligible balance": lambda own, _: money(own.eligible),
        "− excess concentration": lambda own, _: of_lender(own, own.excess),
        "Net balance": lambda own, _: money(own.eligible - own.excess),
        "× advance rate or price": lambda own, _: percent(own.advance_rate),
        "+ principal cash": lambda own, terms: of_lender(own, terms.principal_cash),
        "− reserves": lambda own, terms: of_lender(own, terms.reserves),
        "Borrowing base": lambda own, _: of_lender(own, own.borrowing_base),
        "Commitment": lambda _, terms: money(terms.commitment),
        "Drawn today": lambda own, terms: of_lender(own, terms.drawn),
        "Available to draw": lambda own, _: of_lender(own, own.available),
        "Deficiency": lambda own, _: of_lender(own, own.deficiency),
        "Cash raised": lambda own, _: money(own.draw),
        f"Interest, {days:g} days": lambda own, _: money(own.interest),
        f"Unused fee, {days:g} days": lambda own, _: of_lender(own, own.unused_fee),
    }
    rows: list[list[Cell]] = [[name, *(step(*pair) for pair in shown)] for name, step in steps.items()]
    readings = {terms.overlap for own, terms in shown if any(check.excess is not None for check in own.limits)}
    notes = [_OVERLAP[reading] for reading in readings] if len(readings) == 1 else []
    notes += ["Cash raised is the whole draw, with what is drawn today."] * any(
        terms.drawn for _, terms in shown
    )
    return Exhibit(
        "Borrowing base" if only else "Borrowing bases",
        [Column(""), *(Column(own.name) for own, _ in shown)],
        [row for row in rows if any(row[1:]) or row[0] in ("Loans", "Cash raised")],
        " ".join(notes),
    )


def limit_exhibit(result: AllocationData, own: FacilityFigures) -> Exhibit:
    return _limits(result, "Limits", [("", check) for check in own.limits])


def tightest_exhibit(result: AllocationData, most: int = _MOST_IN_BRIEF) -> Exhibit:
    """The rules that are broken, passed or binding, those that cost most first."""
    tight = [
        (name, check) for name, check in result.every_limit() if not check.ok or check.binding or check.excess
    ]
    tight.sort(key=lambda pair: (pair[1].ok, -(pair[1].gain or 0), -(pair[1].excess or 0)))
    exhibit = _limits(result, "Limits that bind", tight[:most])
    more = f"The first {most} of {len(tight):,}; result.json has all. " * (len(tight) > most)
    return replace(exhibit, note=(more + exhibit.note).strip())


def _limits(result: AllocationData, title: str, checks: list[tuple[str, FacilityCheck]]) -> Exhibit:
    gained = "Cash gained" if result.objective.kind == "cash" else "Cost saved"
    headings = ("Facility", "Rule", "", "Level", "Actual", "Nearest", "Status", "Excess", "Eased by", gained)
    rows: list[list[Cell]] = []
    for name, check in checks:
        spec = limit_format(check.measure, check.level or check.actual, is_fraction(check.column or ""))
        status = (
            "BREACH" if not check.ok else "in excess" if check.excess else "binds" if check.binding else "ok"
        )
        group = "(blank)" if check.group == "" else check.group or ""
        easing = [figure(check.step, spec), money(check.gain)] if check.gain else [None, None]
        levels = [figure(check.level, spec), figure(check.actual, spec)]
        rows.append(
            [name, check.name, check.side, *levels, group, status, money(check.excess or None), *easing]
        )
    note = f"{gained} is the shadow price times the easing: an estimate, and the most that it is likely to be."
    exhibit = Exhibit(
        title, [Column(heading) for heading in headings], rows, note * any(row[-1] for row in rows)
    )
    return without_empty_columns(exhibit)


def fairness_exhibit(own: FacilityFigures) -> Exhibit:
    """The facility's loans beside all that were eligible for it."""

    def row(average: Average) -> list[Cell]:
        column, held, eligible = average.column, average.held, average.eligible
        written = money if column == "notional" else percent if is_fraction(column) else number
        worse = _HIGHER_IS_WORSE.get(column)
        flagged = (
            held is not None and worse is not None and Comparison("", held, eligible, written, worse).worse
        )
        ratio = Figure(held / eligible, ".3f") if held is not None and eligible else None
        return [_AVERAGES.get(column, column), written(held), written(eligible), ratio, "worse" * flagged]

    headings = ("Average", "Its loans", "Eligible for it", "Ratio", "Flag")
    rows = [row(average) for average in own.averages]
    note = "Worse means riskier, longer or lower-paying by over 1%. A limit with relative_to bounds the ratio."
    exhibit = Exhibit(
        "Beside the eligible loans", [*map(Column, headings)], rows, note * any(row[-1] for row in rows)
    )
    return without_empty_columns(exhibit)


def flow_exhibit(result: AllocationData) -> Exhibit:
    rows: list[list[Cell]] = [
        [flow.source or "(no facility)", flow.destination or "(no facility)", flow.loans, money(flow.notional)]
        for flow in result.moves or ()
    ]
    columns = [Column("From"), Column("To"), Column("Loans", ",d"), Column("Notional")]
    return Exhibit("Moves", columns, rows, "allocation.csv gives each loan's facility beside its previous one.")


def leaver_exhibit(result: AllocationData) -> Exhibit:
    """The largest of the loans that leave a facility."""
    moved = moved_loans(result.loans)
    leaving = moved[moved["previous"] != ""] if len(moved) else moved
    rows: list[list[Cell]] = [
        [loan.loan_id, loan.previous, loan.facility or "(no facility)", money(loan.notional)]
        for loan in leaving.nlargest(_MOST_MOVES, "notional").itertuples()
    ]
    note = f"The largest {len(rows)} of {len(leaving):,}." * (len(leaving) > len(rows))
    return Exhibit(
        "Loans that leave a facility", [*map(Column, ("Loan", "From", "To", "Notional"))], rows, note
    )


def kept_exhibit(result: AllocationData) -> Exhibit:
    """The loans that are in no facility, by reason."""
    shown, rest = result.kept[:_MOST_REASONS], result.kept[_MOST_REASONS:]
    rows: list[list[Cell]] = [[part.reason, part.loans, money(part.notional)] for part in shown]
    if rest:
        others = counted(len(rest), "other reason")
        rows.append([others, sum(part.loans for part in rest), money(sum(part.notional for part in rest))])
    rows += [[stage.reason, stage.loans, money(stage.notional)] for stage in result.tape.removed]
    columns = [Column("Reason"), Column("Loans", ",d"), Column("Notional")]
    return Exhibit("Loans that raise no cash", columns, rows, "allocation.csv gives each loan's reason.")


def basis_exhibits(result: AllocationData) -> list[Exhibit]:
    """The settings that the deal gives, and where the figures came from."""
    deal = result.provenance.deal
    given = deal.model_dump(mode="json", by_alias=True, exclude_none=True, exclude_defaults=True)
    sections = {name: given.get(name, {}) for name in ("tape", "rates", "allocation")}
    sections["eligibility"] = [test.label for test in deal.eligibility]
    for own, terms in zip(deal.facility, given["facility"], strict=True):
        buckets = [
            f"{' and '.join(test.label for test in part.where)}: {part.price or part.advance_rate:g}"
            for part in own.bucket
        ]
        rules = {
            "name": [],
            "limit": [],
            "bucket": buckets,
            "eligibility": [test.label for test in own.eligibility],
        }
        sections[f"facility {own.name}"] = terms | rules
    rows = [[name, words] for name, section in sections.items() if (words := settings_in_words(section))]
    solved = result.seconds["solve"]
    method = "" if solved is None else f"{result.status}, in {solved:,.1f} s"
    return [
        Exhibit("Assumptions", [Column("Section"), Column("Settings")], rows),
        origin_exhibit(result.provenance, "allocate", method),
    ]


def table(result: AllocationData, name: str) -> pd.DataFrame:
    facilities = result.facilities
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "facilities": lambda: (
            pd.DataFrame(map(vars, facilities)).drop(columns=["limits", "averages"]).set_index("name")
        ),
        "limits": lambda: pd.DataFrame(
            {"facility": own, **asdict(check), "step": check.step, "gain": check.gain}
            for own, check in result.every_limit()
        ),
        "averages": lambda: pd.DataFrame(
            {"facility": own.name, **asdict(average)} for own in facilities for average in own.averages
        ),
        "allocation": result.loans.copy,
        "moves": lambda: moved_loans(result.loans).copy(),
    }
    if name not in tables:
        raise InputError(f'The allocation has no table "{name}". {did_you_mean(name, tables)}')
    return tables[name]()
