"""Reads a sheet of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from clo_select.errors import InputError, did_you_mean, quoted
from clo_select.tape.cells import SPACES, TEXT
from clo_select.tape.formats import cell_formats, input_limits
from clo_select.tape.formats.header import ROWS_SEARCHED, Header, distinct_headings, find_header
from clo_select.tape.schema.vocabulary import unit_in
from clo_select.tape.settings import FileSettings
from clo_select.tape.table import Tape


def read_workbook(content: bytes, name: str, settings: FileSettings) -> Tape:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_extents(content, name)
        return _read_sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), content, name, settings)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library's Rust code is no `Exception`
        raise InputError(
            f"{name} cannot be read as a workbook ({str(error)[:80]}). If it has a password, remove that; "
            "otherwise open it and save it again, as .xlsx or CSV."
        ) from None


def _check_extents(content: bytes, name: str) -> None:
    """One stray cell far down and to the right would make the library allocate the whole rectangle."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
            found = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d+)"', archive.open(part).read(4096))
            if found:
                cells = cell_formats.column_number(found[1]) * int(found[2])
                input_limits.require_at_most(
                    name, cells, input_limits.SHEET_CELLS, "cells in the used range of a sheet"
                )


def _read_sheet(workbook: Any, content: bytes, name: str, settings: FileSettings) -> Tape:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if settings.sheet is None:
        titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        titles = [_named(settings.sheet, [sheet.name for sheet in sheets], name)]
    tables: dict[str, tuple[Any, Header]] = {}
    for title in titles:
        sheet = workbook.get_sheet_by_name(title)
        rows = islice(_rows(sheet), ROWS_SEARCHED + (settings.header_row or 0))
        start = [["" if cell is None else str(cell) for cell in map(_tidy, row)] for row in rows]
        if any(cell.strip(SPACES) for row in start for cell in row):
            tables[title] = sheet, find_header(start, name, settings)
    if not tables:
        raise InputError(f"{name} has no table on {quoted(titles) or 'any sheet'}. Choose one with --sheet.")
    likely = [title for title, (_, header) in tables.items() if header.known >= 3] or list(tables)
    tape = _with_formats(_tape(*tables[likely[0]], name), content, tables[likely[0]][0])
    if len(likely) > 1:
        doubt = (
            f"{name} has tables on the sheets {quoted(likely)}. Choose one with --sheet, or sheet in [tape]."
        )
        return replace(tape, doubt=doubt)
    if others := [title for title in tables if title != likely[0]]:
        note = (
            f'{name}: read the sheet "{likely[0]}", and skipped {quoted(others, 5)}. To change that, set sheet.'
        )
        return replace(tape, notes=(note, *tape.notes))
    return tape


def _with_formats(tape: Tape, content: bytes, sheet: Any) -> Tape:
    tape = replace(tape, date_origin=cell_formats.first_year(content))
    marks = cell_formats.unit_marks(content, sheet.name)
    if marks is not None:
        headings = enumerate(tape.frame.columns, sheet.start[1])
        return replace(tape, unit_marks={heading: marks[at] for at, heading in headings if at in marks})
    if in_percent := [heading for heading in tape.frame.columns if unit_in(heading, "share") == "percent"]:
        note = (
            f"{tape.name}: the formats of its cells cannot be read. If those under {quoted(in_percent, 5)} are "
            "shown with a % sign, they hold fractions: save the file as .xlsx, or set units in [tape]."
        )
        return replace(tape, notes=(*tape.notes, note))
    return tape


def _named(wanted: str, titles: list[str], name: str) -> str:
    for title in titles:
        if title.strip().casefold() == wanted.strip().casefold():
            return title
    if wanted in (numbers := [str(number) for number in range(1, len(titles) + 1)]):
        return titles[numbers.index(wanted)]
    raise InputError(f'{name} has no sheet "{wanted}". {did_you_mean(wanted, titles)}')


def _rows(sheet: Any) -> Any:
    """From the sheet's first row, and from its first used column."""
    return sheet.iter_rows() if sheet.height else iter(())


def _tidy(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return int(cell)
    if isinstance(cell, date):
        return cell.isoformat(" ").removesuffix(" 00:00:00") if isinstance(cell, datetime) else cell.isoformat()
    return None if cell == "" else cell


def _tape(sheet: Any, header: Header, name: str) -> Tape:
    input_limits.check_shape(name, sheet.height, sheet.width)
    if len(header.headings) != sheet.width:
        raise InputError(
            f"header in [tape] names {len(header.headings)} columns, but {name} has {sheet.width}."
        )
    cells = np.array(list(islice(_rows(sheet), header.body, None)), object).reshape(-1, sheet.width)
    columns = dict(zip(distinct_headings(header.headings), map(_column, cells.T), strict=True))
    return Tape(
        pd.DataFrame(columns),
        name,
        "",
        np.arange(len(cells)) + header.body + 1,
        notes=header.notes,
        form=f'workbook, sheet "{sheet.name}"',
        doubt=header.doubt,
    )


def _column(cells: np.ndarray) -> pd.Series:
    """Numbers stay numbers, so that no convention is guessed for them, even beside text."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        return pd.Series(cells, dtype=TEXT)
    if kinds == {float} and not (cells.astype(float) % 1 == 0).all():
        return pd.Series(cells, dtype=float)
    tidy = pd.Series([_tidy(cell) for cell in cells], dtype=object)
    return tidy if tidy.hasnans else tidy.infer_objects()
