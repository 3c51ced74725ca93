"""Small CSV files of numbers with a label on each row and column: default rates, migrations, correlations."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from clo_select.errors import InputError, quoted
from clo_select.tape.formats.decoding import read_text
from clo_select.text import typed_number
from clo_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class LabelledTable:
    name: str
    """The file, for messages."""
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: Floats
    """Shape (rows, columns). A cell typed as `2.5%` is 0.025."""

    def place(self, row: int, column: int) -> str:
        return f'{self.name}, row "{self.rows[row]}", column "{self.columns[column]}"'


def read_labelled_table(path: str | PathLike[str]) -> LabelledTable:
    """Read a table whose first line and first column hold its labels. Lines that start with # are comments."""
    header, *body = _cells(Path(path))
    if len(header) < 2 or not body:
        raise InputError(f"{path} needs a heading line, and then one line of numbers for each label.")
    for line in body:
        if len(line) != len(header):
            raise InputError(
                f'{path}, row "{line[0]}": {len(line)} cells, where the heading line has {len(header)}. '
                "The first cell of every line is its label, and that of the heading line may be empty."
            )
    rows, columns = tuple(line[0] for line in body), tuple(header[1:])
    for labels in (rows, columns):
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{path} has {quoted(repeated)} more than once. Keep one of each.")
    table = LabelledTable(str(path), rows, columns, np.array([list(map(number, line[1:])) for line in body]))
    for row, column in np.argwhere(~np.isfinite(table.values))[:1]:
        raise InputError(
            f'{table.place(row, column)}: "{body[row][column + 1]}" is not a number. Write it as 0.025 or 2.5%.'
        )
    return table


def number(cell: str) -> float:
    """The number in a cell, with a decimal point or comma, or NaN."""
    try:
        return typed_number(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _cells(path: Path) -> list[list[str]]:
    text, delimiter = read_text(path, "CSV"), None
    if named := re.match(r'(?i)"?sep=(.).*', text):  # how a file tells Excel its delimiter
        text, delimiter = text[named.end() :], named[1]
    lines = [line for line in text.splitlines() if line.strip(",;\t ") and line[0] != "#"]
    if not lines:
        raise InputError(f"{path} is empty.")
    try:
        rows = list(csv.reader(lines, delimiter=delimiter or max(",;\t", key=lines[0].count)))
    except csv.Error:
        raise InputError(f"{path} is not a CSV file. Save it as one, in UTF-8.") from None
    used = {place for row in rows for place, cell in enumerate(row) if cell.strip()}
    return [[cell.strip() for place, cell in enumerate(row) if place in used] for row in rows]
