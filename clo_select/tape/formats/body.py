"""Takes out of a table the rows that are not loans: blank rows, repeated headers, totals and footnotes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clo_select.errors import InputError
from clo_select.tape.cells import as_text, flags, trimmed
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.header import is_figure
from clo_select.tape.parsing.numbers import read_numbers
from clo_select.tape.table import Tape
from clo_select.text import excerpt
from clo_solvers.arrays import Bools, Ints

_WORD = r"((grand|sub|portfolio|pool)[ -]?)?(totals?|totale|totaal|totaux|sum|summe|gesamt|suma|average|count)"
_TOTAL = re.compile(rf"(?i){_WORD}\W*")
_HAS_TOTAL = rf"(?i)^{_WORD}([ :(]|$)| totals?:?$"
_UNIT = re.compile(r"(?i)[(\[]?(|-|%|[$€£]|eur|usd|gbp|bps?|years|months)[)\]]?")
_FOOTER_ROWS = 50


def loans_only(tape: Tape) -> Tape:
    """The tape without those rows, or columns that have neither heading nor cells. Each skip is noted."""
    counts, unused = np.zeros(len(tape), np.intp), []
    for heading, column in tape.frame.items():
        filled = _filled(tape, heading)
        counts += filled
        if re.fullmatch(r"column \d+", heading) and not filled.any() and len(column):
            unused.append(heading)
    if unused and len(unused) < len(tape.frame.columns):
        tape = replace(tape, frame=tape.frame.drop(columns=unused))
    skipped = {"blank": counts == 0}
    if not skipped["blank"].all():
        skipped["header"] = _repeated_headers(tape) | _second_header(tape, counts)
        counts[skipped["header"]] = 0
        skipped["total or footnote"] = _totals_and_footnotes(tape, counts)
    kept = ~np.any(list(skipped.values()), axis=0)
    if kept.all():
        return tape
    notes = [_note(tape, kind, np.flatnonzero(rows)) for kind, rows in skipped.items() if rows.any()]
    count = int(kept.sum())
    frame = tape.frame[:count] if kept[:count].all() else tape.frame[kept].reset_index(drop=True)
    gone = set(tape.lines[~kept].tolist())
    ragged = {line: surplus for line, surplus in tape.ragged.items() if line not in gone}
    return replace(tape, frame=frame, lines=tape.lines[kept], ragged=ragged, notes=(*tape.notes, *notes))


def _filled(tape: Tape, heading: str) -> Bools:
    """Which cells of a column hold something. Refuses one that is too long."""
    column = tape.frame[heading]
    if column.dtype.kind in "iufbM":
        return column.notna().to_numpy()
    text = trimmed(as_text(column))
    lengths = pc.binary_length(text).to_numpy()
    if lengths.max(initial=0) > input_limits.CELL_CHARACTERS:
        too_long = flags(pc.greater(pc.utf8_length(text), input_limits.CELL_CHARACTERS))
        if too_long.any():
            raise InputError(
                f'{tape.name} row {tape.lines[too_long.argmax()]}, column "{heading}": the cell is too long; '
                f"the limit is {input_limits.CELL_CHARACTERS:,} characters. Shorten it, or close its quotes."
            )
    return lengths > 0


def _cells(tape: Tape, rows: Ints) -> list[tuple[str, ...]]:
    if not len(rows):
        return []
    part = tape.frame[rows.min() : rows.max() + 1].take(rows - rows.min())  # `take` copies all that it spans
    return list(zip(*(trimmed(as_text(column)).to_pylist() for _, column in part.items()), strict=True))


def _note(tape: Tape, kind: str, rows: Ints) -> str:
    places = [str(line) for line in tape.lines[rows[:5]]]
    if kind != "blank":
        texts = [excerpt(" ".join(filter(None, cells))) for cells in _cells(tape, rows[:5])]
        places = [f'{place} ("{text}")' for place, text in zip(places, texts, strict=True)]
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"{tape.name}: skipped {kind} {'row' if len(rows) == 1 else 'rows'} {', '.join(places)}{more}."


def _repeated_headers(tape: Tape) -> Bools:
    """As at a page break, or where two files were joined end to end."""
    same = np.full(len(tape), len(tape.frame.columns) > 1)
    for heading in tape.frame.columns[:3]:
        column = tape.frame[heading]
        if column.dtype.kind != "O" or not same.any():
            return np.zeros(len(tape), bool)
        same &= flags(pc.equal(trimmed(as_text(column)), heading))
    return same


def _second_header(tape: Tape, counts: Ints) -> Bools:
    """A row of names or units under the header: words only, where the next rows have figures."""
    found = np.zeros(len(tape), bool)
    rows = np.flatnonzero(counts)[:6]
    first, *others = _cells(tape, rows)
    if others and not re.search(r"\d", "".join(first)):
        numeric = [2 * sum(map(is_figure, column)) > len(column) for column in zip(*others, strict=True)]
        words = {cell for cell, is_numeric in zip(first, numeric, strict=True) if is_numeric and cell}
        only_units = all(map(_UNIT.fullmatch, first)) and len(words - {"-"}) > 0
        found[rows[0]] = only_units or len(words) >= max(2, sum(numeric) / 2)
    return found


def _totals_and_footnotes(tape: Tape, counts: Ints) -> Bools:
    used = np.flatnonzero(counts)
    found = np.zeros(len(tape), bool)
    if len(used) < 2:
        return found
    usual = np.quantile(counts[used[:1000]], 0.75, method="higher")
    sparse = used[counts[used] < usual]
    labelled = np.zeros(len(sparse), bool)
    for heading in tape.frame.columns[: 3 if len(sparse) else 0]:
        labelled |= flags(
            pc.match_substring_regex(trimmed(as_text(tape.frame[heading].take(sparse))), _HAS_TOTAL)
        )
    found[sparse[labelled]] = [_is_total(cells, usual) for cells in _cells(tape, sparse[labelled])]

    last = used[1:][-_FOOTER_ROWS:][::-1]
    for row, cells in zip(last, _cells(tape, last), strict=True):
        filled = [cell for cell in cells if cell]
        set_apart = counts[row - 1] == 0 and counts[max(row - 2, 0)] + len(filled) > 0
        remark = usual >= 3 and len(filled) <= usual / 2 and _is_remark(filled, set_apart)
        if not (found[row] or remark or _is_total(cells, usual) or _adds_up(tape, row, cells, usual, ~found)):
            break
        found[row] = True
    return found


def _is_total(cells: tuple[str, ...], usual: float) -> bool:
    """A borrower may be called Total too, but its row has other words, or all its cells."""
    label, *rest = [cell for cell in cells if cell]
    other_words = any(not re.search(r"\d|^\W*$", cell) for cell in rest)
    if _TOTAL.fullmatch(label) and not other_words:
        return True
    return bool(re.search(_HAS_TOTAL, label)) and 1 + len(rest) <= usual / 2


def _is_remark(filled: list[str], set_apart: bool) -> bool:
    """Such as `Source: the bank`, but not the id of a loan whose row is cut short."""
    first = filled[0]
    is_prose = len(re.findall(r"[^\W\d]{2,}", first)) > 1 and " " in first
    if len(filled) == 1 and (is_prose or re.fullmatch(r"\W+|\(\d+ rows?.*\)|(?i:end|eof)", first)):
        return True
    return first.endswith(":") or first.startswith(("#", "*")) or (set_apart and not re.search(r"\d", first))


def _adds_up(tape: Tape, row: int, cells: tuple[str, ...], usual: float, loans: Bools) -> bool:
    """A total with no label: a row with gaps, one of whose numbers is the sum of those above it."""
    filled = [(heading, cell) for heading, cell in zip(tape.frame, cells, strict=True) if cell]
    if len(filled) >= usual or (cells[0] and len(filled) > usual / 2) or row < 2:
        return False
    for heading, _ in filled[bool(cells[0]) : 20]:  # the first column may hold ids, and 1 + 2 is 3
        column: pd.Series = tape.frame[heading][: row + 1]
        for values in read_numbers(trimmed(as_text(column))).readings.values():
            above = values[:row][loans[:row]]
            with np.errstate(over="ignore", invalid="ignore"):
                if (above > 0).sum() > 1 and np.isclose(np.nansum(above), values[row], rtol=1e-6, atol=0):
                    return True
    return False
