"""Reads CSV and its kin: Python's reader finds the layout from the first rows, and Arrow's reads the rest."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from clo_select.errors import InputError
from clo_select.tape.cells import SPACES, frame_of, holds_any, matches
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.decoding import decode
from clo_select.tape.formats.header import ROWS_SEARCHED, Header, distinct_headings, find_header, is_figure
from clo_select.tape.settings import FileSettings
from clo_select.tape.table import Tape
from clo_solvers.arrays import Ints

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas"}
"""A tie goes to the earlier: decimal commas can make a file look as if commas divided it."""

_SAMPLE_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class _Sample:
    """The first rows of a file, split at one delimiter."""

    delimiter: str
    rows: list[list[str]]
    ends: list[int]
    """The byte after each row."""


def read_delimited(content: bytes, name: str, settings: FileSettings) -> Tape:
    decoded = decode(content, name, settings.encoding)
    content = decoded.content
    _require_table(content, name)
    sample, header = _layout(content, name, settings)
    if any(re.match(' +"', cell) for row in sample.rows for cell in row):  # as in: L1, "1,500"
        mark = re.escape(sample.delimiter.encode())
        content = re.sub(rb'(^|[\r\n]|%b) *("(?:[^"]|"")*+")' % mark, rb"\1\2", content)
        sample, header = _layout(content, name, settings)
    width = _width(sample, header, name, settings)
    input_limits.check_shape(name, (content.count(b"\n") or content.count(b"\r")) - header.body, width)
    start = sample.ends[header.body - 1] if header.body else 0
    table, lines, ragged = _read_body(content, start, sample.delimiter, width, header.body + 1, name)
    named = len(header.headings)
    ragged = {line: count - named for line, count in ragged.items() if not named <= count <= width}
    if width > named:  # every row ends in a delimiter, so anything after it is out of place
        spilt = np.any([matches(column, r"\S") for column in table.columns[named:]], axis=0)
        ragged |= dict.fromkeys(lines[spilt].tolist(), width - named)
    notes, doubt = list(header.notes), header.doubt
    if decoded.fault:
        doubt = f'{decoded.fault}. Save the file as UTF-8, or say what it is in [tape]: encoding = "cp1252".'
    elif decoded.guess is not None:
        notes.append(
            f'{name} is not UTF-8. It is read as {decoded.encoding}, which gives "{decoded.guess}". '
            "If that is wrong, set encoding in [tape]."
        )
    return Tape(
        frame_of(table.columns[:named], distinct_headings(header.headings)),
        name,
        "",
        lines,
        notes=tuple(notes),
        form=f"{decoded.encoding} text with {DELIMITERS.get(sample.delimiter, repr(sample.delimiter))}",
        delimiter=sample.delimiter,
        ragged=ragged,
        doubt=doubt,
    )


def _require_table(content: bytes, name: str) -> None:
    start = content[:_SAMPLE_BYTES].lstrip()
    if not start:
        raise InputError(f"{name} is empty. A tape has a header, then a row for each loan.")
    if name.lower().endswith(".toml"):
        raise InputError(f"{name} is a deal file. The tape comes first, as in: select loans.csv --deal {name}")
    if re.match(rb'(?i)<(\?xml|!doctype|html|table)|\{\s*"|\[\s*[{\[]', start):
        kind = "XML or HTML" if start.startswith(b"<") else "JSON"
        raise InputError(f"{name} is {kind}, which cannot be read. Save it as CSV, Excel or Parquet.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer and not the file itself. Run git lfs pull.")


def _layout(content: bytes, name: str, settings: FileSettings) -> tuple[_Sample, Header]:
    """The delimiter under which the most headings are known or, failing that, the rows are most even."""
    count = ROWS_SEARCHED + (settings.header_row or 0)
    lines = content[:_SAMPLE_BYTES].splitlines(keepends=True)
    lines = lines[:-1] if len(content) > _SAMPLE_BYTES and len(lines) > 1 else lines
    lines = lines[: 20 * count]
    present = [mark for mark in DELIMITERS if any(mark.encode() in line for line in lines[:count])]
    options = []
    for delimiter in [settings.delimiter] if settings.delimiter else present or [","]:
        sample = _split(lines, delimiter, count)
        input_limits.check_shape(name, 1, max(map(len, sample.rows), default=0))
        if any(cell.strip(SPACES) for row in sample.rows for cell in row):
            header = find_header(sample.rows, name, settings)
            widths = [len(row) for row in sample.rows[header.body :] if row]
            even = sum(width == len(header.headings) for width in widths) / max(len(widths), 1)
            is_table = len(header.headings) > 1
            score = (is_table, header.known, round(even, 1), not header.doubt, -header.body)
            options.append((score, sample, header))
    if not options:
        raise InputError(
            f"{name} has no table in its first {count} rows: they are blank, or a cell there is too long (the "
            f"limit is {input_limits.CELL_CHARACTERS:,} characters). Check the file, or set header_row in "
            "[tape]."
        )
    return max(options, key=lambda option: option[0])[1:]


def _split(lines: list[bytes], delimiter: str, count: int) -> _Sample:
    ends = np.cumsum([len(line) for line in lines])
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter)
    sample = _Sample(delimiter, [], [])
    try:
        for row in islice(reader, count):
            sample.rows.append(row)
            sample.ends.append(int(ends[reader.line_num - 1]))
    except csv.Error:  # a huge cell, which is reported with its row when the body is read
        pass
    return sample


def _width(sample: _Sample, header: Header, name: str, settings: FileSettings) -> int:
    """The header's number of cells, or the rows' if they end in spare delimiters."""
    rows, named = [row for row in sample.rows[header.body :] if row], len(header.headings)
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else named
    spare = sum(not "".join(row[named:]).strip() for row in rows if len(row) == usual) > len(rows) / 2
    if settings.header and (usual < named or not spare) and usual != named:
        raise InputError(f"header in [tape] names {named} columns, but the rows of {name} have {usual}.")
    return max(usual, named) if spare else named


def _read_body(
    content: bytes, start: int, delimiter: str, width: int, first_line: int, name: str
) -> tuple[pa.Table, Ints, dict[int, int]]:
    """The rows from byte `start`, their numbers, and the length of each that has not `width` cells."""
    labels = [str(number) for number in range(width)]
    schema = pa.schema(dict.fromkeys(labels, pa.large_string()))
    quotes, uneven = content.find(b'"', start) >= 0, {}

    def keep(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    def parse(*, strict: bool) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            # Arrow numbers the rows that it hands to `keep` only when it uses one thread.
            arrow_csv.ReadOptions(column_names=labels, block_size=_BLOCK_BYTES, use_threads=strict),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=quotes,
                ignore_empty_lines=False,
                invalid_row_handler=None if strict else keep,
            ),
            arrow_csv.ConvertOptions(column_types=schema, check_utf8=False),
        )

    try:
        try:
            table = parse(strict=True) if start < len(content) else schema.empty_table()
        except pa.ArrowInvalid:
            table = parse(strict=False)
        rows = [
            next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), []) for text in uneven.values()
        ]
    except (pa.ArrowException, csv.Error):
        raise InputError(
            f'{name} has a quote (") that is never closed, or a cell that is too long (the limit is '
            f"{input_limits.CELL_CHARACTERS:,} characters){_first_odd_quote(content)}. Correct the file."
        ) from None
    lengths = {}
    if uneven:
        for position, row in zip(uneven, rows, strict=True):
            if len(row) < width or "".join(row[width:]).strip():
                lengths[position + first_line] = len(row)
        table = _put_back(table, np.array(list(uneven)), rows)
    lines = np.arange(first_line, first_line + len(table))
    if quotes:
        _require_closed_quotes(table, lines, delimiter, name)
    return table, lines, lengths


def _put_back(table: pa.Table, positions: Ints, rows: list[list[str]]) -> pa.Table:
    """The table with these rows, cut or padded to its width, at their positions."""
    columns = [[row[index] if index < len(row) else "" for row in rows] for index in range(table.num_columns)]
    whole = pa.concat_tables([table, pa.table(columns, schema=table.schema)])
    if positions[0] == len(table):
        return whole
    others = np.delete(np.arange(len(whole)), positions)
    return whole.take(np.concatenate([others, positions]).argsort())


def _require_closed_quotes(table: pa.Table, lines: Ints, delimiter: str, name: str) -> None:
    """A stray quote swallows the rows below it into one cell, and their loans would vanish.

    Such a cell has a line break, a row's worth of delimiters and, unlike an address, figures between them.
    """
    spanned = max(table.num_columns - 1, 1)
    for column in (column for column in table.columns if holds_any(column, b"\r\n")):
        suspects = matches(column, r"[\r\n]") & (pc.count_substring(column, delimiter).to_numpy() >= spanned)
        for row in np.flatnonzero(suspects)[:1000].tolist():
            pieces = re.split(f"[\r\n{re.escape(delimiter)}]", column[row].as_py().replace('"', ""))
            if sum(map(is_figure, pieces)) >= min(2, spanned):
                raise InputError(
                    f'{name} row {lines[row]}: a quote (") opens a cell that runs on over the rows below. '
                    "Close it or remove it."
                )


def _first_odd_quote(content: bytes) -> str:
    for number, line in enumerate(io.BytesIO(content), 1):
        if line.count(b'"') % 2 or len(line) > input_limits.CELL_CHARACTERS:
            return f", at or after row {number}"
    return ""
