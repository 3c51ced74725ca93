"""Loans that are on a tape more than once: under one id, or once for each reporting date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from clo_select.errors import InputError
from clo_select.tape.cells import are_distinct, as_series, as_text
from clo_select.tape.loans import Loans
from clo_select.tape.parsing.columns import Column
from clo_select.tape.parsing.dates import EPOCH
from clo_select.tape.schema.vocabulary import common_names, plain, spellings, words_of
from clo_select.text import excerpt, toml_text
from clo_solvers.arrays import Bools, Floats

_REPORTING = re.compile(r"\b(report\w*|as ?(of|at)|cut ?off|snapshot|observation|month end|period end\w*)\b")
_PERIOD = re.compile(r"^((collection|monthly) )?(period|month|date|quarter|time)$")


@dataclass(frozen=True, eq=False)
class _Periods:
    column: Column
    values: Floats
    are_dates: bool

    def advice(self) -> str:
        last = np.nanmax(self.values)
        written = f"{EPOCH + timedelta(days=last)}" if self.are_dates else f"{last:.15g}"
        rule = f"column = {toml_text(self.column.heading)} and in = [{written}]"
        return f"To keep only the latest, add an [[eligibility]] rule with {rule}."


def check_repeats(loans: Loans, eligible: Bools) -> list[str]:
    """Raises `InputError` if eligible loans share an id. Returns a warning if old rows may pass for loans."""
    if "loan_id" not in loans.headings:
        return [*_on_old_rows(loans, eligible, None)]
    ids = loans.text("loan_id")
    if are_distinct(as_text(ids)):
        return []
    repeats = ids[eligible][ids[eligible].duplicated(keep=False)]
    if not len(names := repeats.unique()):
        return [*_on_old_rows(loans, eligible, ids)]
    rows = {name: loans.tape.lines[repeats.index[repeats == name][:5]] for name in names[:10]}
    places = ", ".join(f'"{excerpt(name)}" (rows {", ".join(map(str, rows[name]))})' for name in rows)
    more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
    raise InputError(
        f'{loans.tape.name}, column "{loans.headings["loan_id"]}": an id is repeated among eligible '
        f"loans: {places}{more}. {_remedy(loans, repeats)}",
        {"repeated_ids": list(names[:1000])},
    )


def _remedy(loans: Loans, repeats: pd.Series) -> str:
    for periods in _periods(loans, _REPORTING, _PERIOD):
        if _tells_apart(periods.values[repeats.index], repeats):
            return f'The tape has a row for each loan and each "{periods.column.heading}". {periods.advice()}'
    some = repeats.index[repeats.isin(repeats.unique()[:1000])]
    cells = pd.DataFrame(
        {heading: as_series(as_text(cells)) for heading, cells in loans.tape.frame.loc[some].items()}
    )
    if cells.duplicated(keep=False).all():
        return "The rows are copies of each other. Keep one of each."
    return (
        "If the rows are one loan, keep one of them. If they are different loans, name another column with "
        'columns.loan_id in [tape], or set columns.loan_id = "" to number the loans.'
    )


def _tells_apart(values: Floats, ids: pd.Series) -> bool:
    """Nearly always, since a history may have a few true repeats as well."""
    again = pd.DataFrame({"id": ids.to_numpy(), "period": values}).duplicated()
    return bool(again.sum() < ids.duplicated().sum() / 4)


def _on_old_rows(loans: Loans, eligible: Bools, ids: pd.Series | None) -> Iterator[str]:
    for periods in _periods(loans, _REPORTING):
        is_old = eligible & (periods.values < np.nanmax(periods.values))
        if len(np.unique(periods.values[eligible])) > 1 and (ids is None or _tells_apart(periods.values, ids)):
            yield (
                f"{periods.column.title}: {is_old.sum():,} of the eligible rows are from before the latest "
                f"date. If the tape has a row for each loan and date, they are out of date. {periods.advice()}"
            )
            return


def _periods(loans: Loans, *patterns: re.Pattern[str]) -> Iterator[_Periods]:
    """The columns that could say when each row was reported, the likeliest first."""
    named = [loans.columns.find(loans.headings["cutoff"])] if "cutoff" in loans.headings else []
    cutoffs = {plain("cutoff")}.union(*common_names("cutoff"))
    named += [column for column in loans.columns if not cutoffs.isdisjoint(spellings(column.heading))]
    for pattern in patterns:
        named += [column for column in loans.columns if pattern.search(" ".join(words_of(column.heading)))]
    for column in filter(None, dict.fromkeys(named)):
        if np.isfinite(column.dates.values).mean() > 0.5 and column.holds_dates:
            yield _Periods(column, column.dates.values, are_dates=True)
        elif _PERIOD.search(" ".join(words_of(column.heading))) and np.isfinite(column.numbers.values).all():
            yield _Periods(column, column.numbers.values, are_dates=False)
