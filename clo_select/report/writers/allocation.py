"""The page and the workbook of an allocation."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from clo_select.report.tables import allocation as tables
from clo_select.report.writers.html import inline_svg, page
from clo_select.report.writers.workbook import MOST_ROWS, Sheet, workbook_at
from clo_select.results.allocation import AllocationData, moved_loans

_OUR_SHEETS = ("Summary", "Moves", "Kept", "History")  # Excel reserves the last
_LONGEST_NAME = 31
_MOST_LIMITS = 25


def report(result: AllocationData) -> str:
    from clo_select.report.charts.allocation import funding

    assumptions, provenance = tables.basis_exhibits(result)
    return page(
        "allocation.html",
        title="Allocation check" if result.status == "checked" else "Allocation",
        tape=result.provenance.tape,
        summary=tables.summary(result),
        key_figures=tables.key_figures(result),
        warnings=result.warnings,
        chart=inline_svg(funding(result).image("svg")),
        bases=tables.base_exhibit(result),
        tightest=tables.tightest_exhibit(result, _MOST_LIMITS),
        flows=tables.flow_exhibit(result),
        leavers=tables.leaver_exhibit(result),
        kept=tables.kept_exhibit(result),
        facilities=[
            (own.name, [tables.limit_exhibit(result, own), tables.fairness_exhibit(own)])
            for own in result.facilities
        ],
        assumptions=assumptions,
        provenance=provenance,
    )


def write_workbook(path: Path, result: AllocationData) -> None:
    """A summary, a sheet for each facility with its base, limits and loans, the moves, and the loans kept."""
    loans = result.loans
    with workbook_at(path) as book:
        opening = Sheet(book, "Summary")
        opening.paragraphs(tables.summary(result))
        exhibits = [*tables.brief(result)[1], tables.kept_exhibit(result), *tables.basis_exhibits(result)]
        opening.tables(exhibits)
        opening.paragraphs(["Warnings", *result.warnings] if result.warnings else [])
        for own, name in zip(
            result.facilities, _sheet_names(own.name for own in result.facilities), strict=True
        ):
            sheet = Sheet(book, name)
            sheet.paragraphs([own.name])
            exhibits = [
                tables.base_exhibit(result, own),
                tables.limit_exhibit(result, own),
                tables.fairness_exhibit(own),
            ]
            sheet.tables(exhibits)
            _list(sheet, loans[loans["facility"] == own.name].drop(columns="facility"))
        if result.moves is not None:
            _list(Sheet(book, "Moves"), moved_loans(loans))
        _list(Sheet(book, "Kept"), loans.loc[loans["facility"] == "", ["loan_id", "notional", "reason"]])


def _list(sheet: Sheet, loans: pd.DataFrame) -> None:
    if sheet.row + len(loans) < MOST_ROWS:
        sheet.records(loans)
    else:
        sheet.paragraphs([f"These {len(loans):,} loans do not fit on a sheet. allocation.csv has them all."])


def _sheet_names(names: Iterable[str]) -> Iterator[str]:
    """Excel takes 31 characters, none of []:*?/\\, and no two names that differ only in case."""
    taken = {name.casefold() for name in _OUR_SHEETS}
    for name in names:
        sheet = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:_LONGEST_NAME]
        copy = 1
        while sheet.casefold() in taken:
            copy += 1
            sheet = f"{stem[: _LONGEST_NAME - 6]} ({copy})"
        taken.add(sheet.casefold())
        yield sheet
