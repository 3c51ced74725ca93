"""Applies a deal's eligibility rules to a tape."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from clo_select.analytics.eligibility import data_warnings
from clo_select.analytics.eligibility.doubtful_loans import on_doubtful_loans
from clo_select.analytics.eligibility.model_columns import before_screening, with_model_columns
from clo_select.analytics.eligibility.repeated_loans import check_repeats
from clo_select.deal.deal import Deal
from clo_select.deal.eligibility import ColumnTest, Eligibility, leaving_out
from clo_select.errors import InputError
from clo_select.tape.conversion import Conversion
from clo_select.tape.loans import Loans
from clo_select.tape.parsing.currencies import require_one_currency
from clo_select.tape.parsing.faults import Fault, refusal
from clo_select.tape.unused import Unused
from clo_solvers.arrays import Bools, Ints


@dataclass(frozen=True)
class Stage:
    """One step of the eligibility funnel. A loan counts under the first step that removes it."""

    reason: str
    """As `selection.csv` gives it, such as `repaid` or `ineligible: term at most 60`."""
    loans: int
    notional: float


@dataclass(frozen=True, eq=False)
class Screening:
    """Which of a tape's loans are eligible, and why the others are not. Arrays have one entry per row."""

    loans: Loans
    """Every row."""
    removed_at: Ints
    """The position in `funnel` of the step that removed the loan; −1 if it is eligible."""
    funnel: tuple[Stage, ...]
    measurable: Bools
    """The loan is live and its figures are sound, even if a rule makes it ineligible."""
    run_off: Bools
    """The loan is repaid or has matured."""
    notes: tuple[str, ...]
    """Assumptions and warnings, the reader's included."""
    waived: Bools
    """The loan is eligible only because the pool holds it already."""
    unused: Mapping[str, Unused] = field(default_factory=dict)
    """The figures that the deal does not use, and that are sound for the eligible loans."""

    @property
    def eligible(self) -> Bools:
        return self.removed_at < 0


def screen(conversion: Conversion, deal: Deal, waived: Bools | None = None) -> Screening:
    """Raises `InputError` for bad cells in rows that nothing else removes, unless the deal sets them aside.

    The eligibility rules do not apply to the `waived` rows.
    """
    loans, nobody = conversion.loans, np.zeros(len(conversion.loans), bool)
    live = conversion.live
    unsound = np.any([nobody, *(fault.rows for fault in conversion.faults)], axis=0)
    ruled = with_model_columns(
        loans,
        (test.column for test in deal.eligibility),
        lambda figure: before_screening(figure, loans, deal, live, ~unsound),
    )
    tested, waived = [_apply(test, ruled) for test in deal.eligibility], nobody if waived is None else waived
    outcomes = [Eligibility(outcome.passes | waived, outcome.unreadable & ~waived) for outcome in tested]
    # No cell of a row with too many or too few can be trusted, not even to leave it out.
    ragged = np.any([nobody, *(fault.rows for fault in conversion.faults if fault.column is None)], axis=0)
    steps = [(reason, rows & ~ragged) for reason, rows in conversion.set_aside.items()]
    for test, outcome in zip(deal.eligibility, outcomes, strict=True):
        steps.append((f"ineligible: {test.label}", ~outcome.passes & ~outcome.unreadable & ~ragged))
    candidates = ~np.any([rows for _, rows in steps], axis=0)

    sound = candidates & ~unsound
    unused = {name: own for name, own in conversion.unused.items() if name in loans.converted}
    if misread := [name for name, own in unused.items() if own.is_misread(sound)]:
        return screen(conversion.distrusting(misread, sound), deal, waived)
    conversion = conversion.settled(sound)
    loans = conversion.loans

    if "currency" in loans.converted:
        require_one_currency(loans.converted["currency"], sound, deal.tape.fx, loans.tape.name)
    faults = _faults_among(
        candidates, ragged, [*conversion.faults, *_undecided(ruled, deal, outcomes, unsound)]
    )
    if faults and not (deal.tape.skip_bad_rows and all(fault.can_be_skipped(candidates) for fault in faults)):
        raise refusal(faults, candidates, loans.tape, _context(loans, steps, candidates, faults))
    removed_at, funnel = _funnel(loans, [*steps, *((fault.reason, fault.rows) for fault in faults)])
    eligible = removed_at < 0
    on_repeats = check_repeats(loans, eligible)

    kept = eligible & np.any([nobody, *(~outcome.passes for outcome in tested)], axis=0)
    notes = (
        *loans.tape.notes,
        *conversion.notes,
        *data_warnings.on_reading(conversion, deal, eligible),
        *data_warnings.on_skipping(faults, int((candidates & ~eligible).sum()), loans),
        *data_warnings.on_rules(ruled, deal, outcomes, eligible),
        *data_warnings.on_codes(loans, deal, eligible),
        *on_doubtful_loans(loans, deal, conversion.template, eligible),
        *on_repeats,
        *data_warnings.on_selection_as_tape(loans),
        *data_warnings.on_waiving(kept, deal),
    )
    measurable = live & ~unsound & _in_the_pools_currency(loans, eligible, deal)
    run_off = (conversion.set_aside["repaid"] | conversion.set_aside["matured"]) & ~ragged
    return Screening(
        loans, removed_at, funnel, measurable, run_off, tuple(dict.fromkeys(notes)), kept, conversion.unused
    )


def _apply(test: ColumnTest, loans: Loans) -> Eligibility:
    try:
        return test.apply(loans)
    except InputError as error:
        raise InputError(f'Eligibility rule "{test.label}": {error}') from None


def _undecided(loans: Loans, deal: Deal, outcomes: list[Eligibility], unsound: Bools) -> Iterator[Fault]:
    """The cells that a rule cannot test, in rows that have no other fault to explain it."""
    for test, outcome in zip(deal.eligibility, outcomes, strict=True):
        column, needed = loans.source(test.column), test.needs
        is_standard = test.column in loans.for_rule(test.column).converted
        rows = outcome.unreadable & ~unsound if is_standard else outcome.unreadable
        remedy = f'The eligibility rule "{test.label}" needs one there.'
        if column is None or outcome.unreadable.all():
            if rows.any():
                raise InputError(f'{loans.tape.name} has no {needed} in "{test.column}". {remedy}')
        elif rows.any():
            remedy += f" To leave such loans out, add {leaving_out(loans, test.column, rows)} to it."
            yield Fault(rows, column, f"holds no {needed}", remedy)


def _context(loans: Loans, steps: list[tuple[str, Bools]], candidates: Bools, faults: list[Fault]) -> list[str]:
    """Why no sound row is left, which may be the real trouble."""
    lines = [column.advice for column in loans.columns if column.advice]
    if not candidates.all() and not (candidates & ~np.any([fault.rows for fault in faults], axis=0)).any():
        gone = "; ".join(f"{stage.loans:,} {stage.reason}" for stage in _funnel(loans, steps)[1] if stage.loans)
        lines.insert(0, f"Setting bad rows aside would leave no loan, as every other is left out: {gone}.")
    return lines


def _faults_among(candidates: Bools, ragged: Bools, faults: list[Fault]) -> list[Fault]:
    """The faults of the rows that could be eligible. A ragged row is listed once, not for each of its cells."""
    kept = []
    for fault in faults:
        rows = fault.rows & candidates & (~ragged if fault.column else True)
        if rows.any():
            kept.append(replace(fault, rows=rows))
    return kept


def _funnel(loans: Loans, steps: list[tuple[str, Bools]]) -> tuple[Ints, tuple[Stage, ...]]:
    removed_at, funnel = np.full(len(loans), -1), list[Stage]()
    for reason, rows in steps:
        removed = rows & (removed_at < 0)
        removed_at[removed] = len(funnel)
        funnel.append(
            Stage(reason, int(removed.sum()), float(np.nansum(np.maximum(loans.notional[removed], 0))))
        )
    return removed_at, tuple(funnel)


def _in_the_pools_currency(loans: Loans, eligible: Bools, deal: Deal) -> Bools:
    if deal.tape.fx or "currency" not in loans.converted:
        return np.isfinite(loans.notional)
    currencies = loans.converted["currency"]
    return currencies.isin(["", *currencies[eligible].unique()]).to_numpy(bool)
