"""Reads a list of loan ids: one on each line, or the chosen loans of a `selection.csv`; or an allocation."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from clo_select.errors import InputError, quoted
from clo_select.tape.cells import SPACES, TEXT, as_series, as_text, without_formula_guard
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.decoding import checked_text
from clo_select.tape.formats.unpacking import is_text, read_bytes
from clo_select.tape.mapping import recognise
from clo_select.tape.parsing import loan_status
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.reader import read_content, read_tape
from clo_select.tape.schema.vocabulary import common_names, plain
from clo_select.tape.settings import FileSettings
from clo_select.tape.table import Tape

AMOUNT = "selected_notional"
_ID_HEADINGS = {"loanid"}.union(*common_names("loan_id"))


def read_loan_ids(path: Path, heading: str | None = None) -> pd.Series:
    """`heading` is that of the ids on the tape, which the file may use too."""
    content = read_bytes(path, input_limits.FILE_BYTES)
    if is_text(content):
        text = checked_text(content, path.name).encode()
        if (
            not any(mark in text.lstrip()[:10_000].split(b"\n")[0] for mark in b",;\t|")
            and b"\nloan_id" not in text[:10_000]
        ):
            return _without_heading(_lines(text.decode()), heading)
    tape = _table(content, path.name)
    if len(tape.frame.columns) == 1:
        top = [] if tape.doubt else [tape.frame.columns[0]]
        cells = as_text(tape.frame.iloc[:, 0]).to_pylist()
        return _without_heading(pd.Series([*top, *cells], dtype=TEXT), heading)
    ids = ids_in_table(tape, heading)
    return without_formula_guard(ids).reset_index(drop=True)


def read_amounts(source: Path | pd.DataFrame, heading: str | None) -> pd.Series | None:
    """The column `selected_notional` of a list's loans, by their ids; None if it has no such column."""
    if isinstance(source, Path):
        content = read_bytes(source, input_limits.FILE_BYTES)
        if is_text(content) and AMOUNT not in checked_text(content, source.name)[:100_000].lower():
            return None
    tape = _table(content, source.name) if isinstance(source, Path) else read_tape(source)
    if (column := Columns(tape, FileSettings()).find(AMOUNT)) is None:
        return None
    ids = ids_in_table(tape, heading)
    rows = ids.index.to_numpy()
    if (unclear := ~(column.quantities[rows] >= 0)).any():
        row = int(rows[unclear.argmax()])
        raise InputError(f'{column.address(row)}: "{column.shown(row)}" is no amount.')
    return pd.Series(column.quantities[rows], without_formula_guard(ids) if isinstance(source, Path) else ids)


def ids_by_facility(source: Path | pd.DataFrame, heading: str | None) -> dict[str, pd.Series]:
    """From a table with the columns `loan_id` and `facility`. Loans with no facility are left out."""
    if isinstance(source, pd.DataFrame) and "facility" in source and source.empty:
        return {}
    tape = read_tape(source)
    if (marks := Columns(tape, FileSettings()).find("facility")) is None:
        raise InputError(
            f"{tape.name} is no allocation: its first row has {quoted(tape.frame.columns, 6)}. "
            "Give a table with the columns loan_id and facility, such as an allocation.csv."
        )
    ids, names = _all_ids(tape, heading), as_series(marks.text)
    if isinstance(source, Path):
        ids, names = without_formula_guard(ids), without_formula_guard(names)
    return {str(name): own for name, own in ids.groupby(names, sort=False) if name}


def _table(content: bytes, name: str) -> Tape:
    if not is_text(content):
        with suppress(InputError):  # where `selection.xlsx` has its loans
            return read_content(content, name, FileSettings(sheet="Loans"))
    return read_content(content, name, FileSettings())


def _lines(text: str) -> pd.Series:
    lines = pd.Series(text.splitlines(), dtype=TEXT).str.strip(SPACES)
    lines = lines.str.replace('^"(.*)"$', r"\1", regex=True)
    return lines[lines != ""]


def _without_heading(ids: pd.Series, heading: str | None) -> pd.Series:
    has_heading = len(ids) and plain(ids.iloc[0]) in {*_ID_HEADINGS, plain(heading or "loan_id")}
    return ids.iloc[int(has_heading) :].reset_index(drop=True)


def ids_in_table(tape: Tape, heading: str | None) -> pd.Series:
    """All of them or, if the table has a column `selected`, those marked 1."""
    ids, marks = _all_ids(tape, heading), Columns(tape, FileSettings()).find("selected")
    return ids if marks is None else ids[_is_selected(marks)]


def _all_ids(tape: Tape, heading: str | None) -> pd.Series:
    columns = Columns(tape, FileSettings())
    named = columns.find("loan_id") or columns.find(heading or "loan_id")
    found = [named] if named else recognise(columns, "loan_id")
    if tape.doubt or len(found) != 1:
        raise InputError(
            f"{tape.name} is no list of loans: its first row has {quoted(tape.frame.columns, 6)}. "
            "Give one id on each line, or a table with a column loan_id, such as a selection.csv."
        )
    tape.require_even_rows()
    return as_series(as_text(found[0].cells))


def _is_selected(marks: Column) -> pd.Series:
    words = loan_status.Words(marks)
    chosen = words.among({*loan_status.YES, "x"}) | (marks.numbers.values == 1)
    unclear = ~(chosen | words.among({*loan_status.NO, ""}) | (marks.numbers.values == 0))
    if unclear.any():
        row = int(unclear.argmax())
        raise InputError(f'{marks.address(row)}: "{marks.shown(row)}" is neither 1 nor 0.')
    return pd.Series(chosen)


def as_on_tape(ids: pd.Series, on_tape: pd.Series) -> pd.Series:
    """The ids, with those that lost spaces or leading zeros in a spreadsheet as the tape has them.

    An id is mended only if it is not on the tape and exactly one id there could have become it.
    """

    def worn(text: pd.Series) -> pd.Series:
        return text.str.strip(SPACES).str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)

    ids = ids.astype(TEXT).reset_index(drop=True)
    if (strange := ~ids.isin(on_tape)).any():
        distinct = on_tape.drop_duplicates()
        originals = distinct.set_axis(worn(distinct))
        originals = originals[~originals.index.duplicated(keep=False)]
        ids[strange] = worn(ids[strange]).map(originals).fillna(ids[strange])
    return ids
