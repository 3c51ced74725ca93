"""Eligible loans that some column suggests should be out. Only the user can rule on them."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from clo_select.deal.deal import Deal
from clo_select.tape.cells import as_series
from clo_select.tape.loans import Loans
from clo_select.tape.parsing import loan_status
from clo_select.tape.parsing.columns import Column
from clo_select.tape.parsing.loan_status import Words
from clo_select.tape.schema.templates import Template
from clo_select.tape.schema.vocabulary import plain, spellings, words_of
from clo_select.text import excerpt, toml_text
from clo_solvers.arrays import Bools

_DEFAULT = re.compile(
    r"\b(default(ed)?|dflt|np[ael]|non ?perform\w*|charged? ?off|chg ?off|writ(e|ten) ?off|non ?accrual|"
    r"impaired|foreclos\w+|repossess\w+|bankrupt|bad|ausfall|ausgefallen|défaut)\b"
)
_LATE = re.compile(r"\b(dpd|days (\w+ )?(past due|arrears|delinquent|late|overdue)|(arrears|overdue) days)\b")
_STAGE = re.compile(r"\b(ifrs ?9?|ecl|impairment) stage\b|^stage$")
_OF_THE_PAST = re.compile(
    r"\b(ever|prior|previous|max|worst|last|history|file|cb|rec|within|probability|given)\b"
)
_OF_THE_LOAN = re.compile(r"\b(loan|account|payment|repayment|performance|delinquency|facility|mis) status$")
_OF_SOMETHING_ELSE = re.compile(r"employ|marital|verif|occupan|residen|kyc|insur|document|tax|list")
_DAYS_TO_DEFAULT = 90  # CRR 178(1)(b)
_MOST_LISTED = 12
_MOST_STATUSES = 40


def on_doubtful_loans(loans: Loans, deal: Deal, template: Template | None, eligible: Bools) -> Iterator[str]:
    """`loans` is the whole tape."""
    signs = {plain(field): name for field, name in (template.warning_signs if template else {}).items()}
    for column in loans.columns:
        read_as = {name for name, heading in loans.headings.items() if heading == column.heading}
        if read_as - {"status"}:
            continue
        name = next((signs[form] for form in spellings(column.heading) if form in signs), None)
        name = name or " ".join(words_of(column.heading))
        if not read_as and (found := _sign_of_default(column, name)):
            rows, says, rule = found
            if count := int((rows & eligible).sum()):
                yield _warning(column, count, says, rule)
        elif read_as or _holds_statuses(column, name):
            is_ruled_on = any(test.among and loans.source(test.column) is column for test in deal.eligibility)
            yield from _statuses(column, eligible, only_known=is_ruled_on)


def _warning(column: Column, count: int, says: str, rule: str) -> str:
    return (
        f'{column.tape.name}: {count:,} of the eligible loans have {says} in column "{column.heading}". To '
        f"leave them out, add an [[eligibility]] rule with column = {toml_text(column.heading)} and {rule}."
    )


def _sign_of_default(column: Column, name: str) -> tuple[Bools, str, str] | None:
    """The rows, what they have in words, and the rule that leaves them out."""
    if _OF_THE_PAST.search(name):
        return None
    if _LATE.search(name):
        late = column.numbers.values > _DAYS_TO_DEFAULT
        return late, f"over {_DAYS_TO_DEFAULT} days in arrears", f"max = {_DAYS_TO_DEFAULT}"
    if _STAGE.search(name):
        rows = Words(column).among({"3", "stage3", "s3"})
        return rows, "stage 3", f"not_in = {_listed(column, rows)}"
    if not _DEFAULT.search(name):
        return None
    if re.search(r"\b(date|dt)\b", name):
        rows = np.isfinite(column.dates.values) | column.dates.torn
        return rows, "a date of default", f"in = {_listed(column, ~rows)}"
    words = Words(column)
    rows, unclear = words.among(loan_status.YES), ~words.among(loan_status.YES | loan_status.NO)
    if 10 * (unclear & ~column.lacks_data(unclear)).sum() > max(len(rows), 10):
        return None
    return rows, "a flag of default or impairment", f"not_in = {_listed(column, rows)}"


def _listed(column: Column, rows: Bools) -> str:
    return f"[{', '.join(map(toml_text, pc.unique(column.text.filter(rows))[:_MOST_STATUSES].to_pylist()))}]"


def _holds_statuses(column: Column, name: str) -> bool:
    """By its heading or, whatever that is, by its words."""
    if _OF_THE_LOAN.search(name):
        return True
    if column.cells.dtype.kind != "O" or _OF_SOMETHING_ELSE.search(name):
        return False
    if name.endswith("status"):
        return bool(Words(column).among(loan_status.LIVE | loan_status.ENDED).any())
    distinct = pc.unique(column.sample)
    words = set(map(plain, distinct.to_pylist())) if len(distinct) <= _MOST_STATUSES else set()
    vague = set() if words & loan_status.LIVE else {"default", "reo"}
    return not words.isdisjoint({"performing", "fullypaid", *loan_status.IN_DEFAULT} - vague)


def _statuses(column: Column, eligible: Bools, *, only_known: bool) -> Iterator[str]:
    words = Words(column)
    live, ended = words.among(loan_status.LIVE), words.among(loan_status.ENDED)
    unknown = eligible & ~live & ~ended & (not only_known)
    unknown &= ~column.lacks_data(unknown)
    for rows, remark in [(eligible & ended, ""), (unknown, ", which is not known to mean current,")]:
        if rows.any():
            counts = as_series(column.text.filter(rows)).value_counts()
            seen = ", ".join(
                f'"{excerpt(word)}"' + f" ({count:,})" * (len(counts) > 1)
                for word, count in counts[:_MOST_LISTED].items()
            )
            more = f" and {len(counts) - _MOST_LISTED:,} more" * (len(counts) > _MOST_LISTED)
            is_short = len(counts) <= _MOST_LISTED or not live.any()
            rule = f"not_in = {_listed(column, rows)}" if is_short else f"in = {_listed(column, live)}"
            yield _warning(column, int(rows.sum()), f"the status {seen}{more}{remark}", rule)
