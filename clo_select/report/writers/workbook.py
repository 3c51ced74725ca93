"""`selection.xlsx`. Text is always written as text, so no cell can become a formula or a link."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from clo_select.report.charts.colours import MUTED, NAVY
from clo_select.report.exhibit import Exhibit, holds_numbers
from clo_select.report.figures import Figure
from clo_select.report.summary import summary
from clo_select.report.tables import pool as tables
from clo_select.report.tables.basis import assumption_exhibit, provenance_exhibit
from clo_select.report.tables.details import detail_exhibits
from clo_select.report.tables.frames import selection_table
from clo_select.report.tables.strats import comparison_exhibit, strats
from clo_select.results.result import ResultData
from clo_select.tape.schema.vocabulary import ALTERNATIVES

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
_ROWS_AT_ONCE = 20_000
_PLAIN_NUMBER = r"(-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d\d?)?)?"  # not 007, nor more digits than Excel keeps


def too_large(result: ResultData) -> str | None:
    """Why the loans do not fit on a sheet, if they do not."""
    rows, columns = result.assessment.universe.tape.frame.shape
    if rows < MOST_ROWS and columns + 4 + len(ALTERNATIVES) <= MOST_COLUMNS:
        return None
    return (
        f"The tape has {rows:,} rows and {columns:,} columns, and an Excel sheet holds {MOST_ROWS - 1:,} rows "
        f"under its headings and {MOST_COLUMNS:,} columns. selection.xlsx leaves the loans out; "
        "selection.csv has them all."
    )


def write_workbook(path: Path, result: ResultData) -> None:
    every_strat = strats(result.assessment)
    with workbook_at(path) as book:
        opening = Sheet(book, "Summary")
        opening.paragraphs(summary(result))
        opening.tables([tables.pool_exhibit(result), tables.tranche_exhibit(result)])
        opening.tables([*detail_exhibits(result), tables.funnel_exhibit(result)])
        opening.tables([assumption_exhibit(result), provenance_exhibit(result)])
        opening.paragraphs(["Warnings", *result.warnings] if result.warnings else [])
        if excuse := too_large(result):
            Sheet(book, "Loans").paragraphs([excuse])
        else:
            Sheet(book, "Loans").records(_typed(result))
        Sheet(book, "Limits").tables([tables.limit_exhibit(result)])
        Sheet(book, "Strats").tables([comparison_exhibit(every_strat), *(s.exhibit() for s in every_strat)])


@contextmanager
def workbook_at(path: Path) -> Iterator[Workbook]:
    book = Workbook(str(path), {"constant_memory": True, "use_zip64": True})
    yield book
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _typed(result: ResultData) -> pd.DataFrame:
    """The selection, with the model's figures and each column of plain numbers as numbers. Ids stay text."""
    table, loans = selection_table(result), result.assessment.universe.screening.loans
    for heading, column in table.items():
        is_text = isinstance(column.dtype, pd.StringDtype) and not str(heading).casefold().endswith("_id")
        if is_text and column.fillna("").str.fullmatch(_PLAIN_NUMBER).all():
            table[heading] = pd.to_numeric(column, errors="coerce")
    for name in filter(loans.has, ALTERNATIVES):  # a balance typed as "1 234,5 €" cannot be summed
        if (
            name not in table
            or table[name].dtype.kind not in "if"
            or not _alike(table[name], loans.converted[name])
        ):
            table[f"{name} as read"] = loans.converted[name]
    return table


def _alike(typed: pd.Series, read: pd.Series) -> bool:
    return np.allclose(typed.to_numpy(float, na_value=np.nan), read, rtol=1e-12, atol=0, equal_nan=True)


def _number_format(spec: str) -> str:
    """Excel's form of a Python format such as `,.2f` or `z.1%`."""
    match = re.fullmatch(r"\+?z?(,?)(?:\.(\d+))?([df%e])", spec)
    if not match:
        return "General"
    grouping, decimals, kind = match.groups()
    digits = ("#,##0" if grouping else "0") + ("." + "0" * int(decimals) if int(decimals or 0) else "")
    return digits + {"%": "%", "e": "E+00"}.get(kind, "")


class Sheet:
    """Filled from the top down, a row at a time."""

    def __init__(self, book: Workbook, name: str) -> None:
        self._book, self._sheet, self.row = book, book.add_worksheet(name), 0
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def paragraphs(self, paragraphs: Iterable[str]) -> None:
        """The first is bold."""
        for place, paragraph in enumerate(paragraphs):
            self._line([paragraph], bold=not place)
        self.row += 1

    def tables(self, exhibits: Iterable[Exhibit]) -> None:
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, 0, 38)
        self._sheet.set_column(1, 15, 17)
        for exhibit in (exhibit for exhibit in exhibits if exhibit.rows):
            self._line([exhibit.title], bold=True, font_size=13, font_color=NAVY)
            sides = [
                "right" if holds_numbers(exhibit, place) else "left" for place in range(len(exhibit.columns))
            ]
            if any(column.heading for column in exhibit.columns):
                for place, column in enumerate(exhibit.columns):
                    self._cell(place, column.heading, self._heading(align=sides[place]))
                self.row += 1
            for row in exhibit.rows:
                for place, (column, cell) in enumerate(zip(exhibit.columns, row, strict=True)):
                    spec = _number_format(cell.spec if isinstance(cell, Figure) else column.format)
                    indent = int(place > 0 and sides[place] == "left")
                    self._cell(place, cell, self._format(num_format=spec, align=sides[place], indent=indent))
                self.row += 1
            self._line([exhibit.note], font_color=MUTED, font_size=9)
            self.row += bool(exhibit.note)

    def records(self, table: pd.DataFrame) -> None:
        """One long table with filters. Its headings are frozen if it has the sheet to itself."""
        for place, heading in enumerate(table):
            self._cell(place, heading, self._heading())
            if not self.row:
                self._sheet.set_column(
                    place, place, 30 if heading == "reason" else min(max(len(heading) + 4, 13), 40)
                )
                self._sheet.freeze_panes(1, 1)
        self._sheet.autofilter(self.row, 0, self.row + len(table), len(table.columns) - 1)
        for start in range(0, len(table), _ROWS_AT_ONCE):
            block = table.iloc[start : start + _ROWS_AT_ONCE].astype(object)
            for row in block.where(block.notna(), None).to_numpy().tolist():
                self.row += 1
                for place, cell in enumerate(row):
                    self._cell(place, cell)

    def _line(self, cells: list[str], **style: Any) -> None:
        for place, cell in enumerate(cells):
            self._cell(place, cell, self._format(**style))
        self.row += 1

    def _cell(self, place: int, cell: object, style: Any = None) -> None:
        if isinstance(cell, bool):
            self._sheet.write_boolean(self.row, place, cell, style)
        elif isinstance(cell, int | float):
            if math.isfinite(cell):
                self._sheet.write_number(self.row, place, cell if type(cell) is int else float(cell), style)
        elif cell is None or not (text := str(cell)):
            self._sheet.write_blank(self.row, place, None, style)
        elif text.startswith("<r>"):  # XlsxWriter would take it for its own rich text, and not escape it
            self._sheet.write_rich_string(self.row, place, *text[:2], text[2:], *([style] if style else []))
        else:
            self._sheet.write_string(self.row, place, text, style)

    def _heading(self, **style: Any) -> Any:
        return self._format(bold=True, font_color="white", bg_color=NAVY, text_wrap=True, **style)

    def _format(self, **style: Any) -> Any:
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]
