"""A tape as its author typed it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from clo_select.errors import InputError
from clo_solvers.arrays import Ints


@dataclass(frozen=True, eq=False, repr=False)
class Tape:
    """One row per loan, before any column is given a meaning."""

    frame: pd.DataFrame
    """The cells under the tape's own headings. Cells of a text file stay text."""
    name: str
    """How messages refer to the tape."""
    sha256: str
    lines: Ints
    """The row of the file that holds each loan, as a spreadsheet would number it."""
    path: Path | None = None
    notes: tuple[str, ...] = ()
    """What the reader skipped or assumed."""
    form: str = ""
    """What kind of file it is, in words."""
    delimiter: str | None = None
    ragged: Mapping[int, int] = field(default_factory=dict)
    """By row of the file, how many cells it has more (or, if negative, fewer) than the header."""
    doubt: str | None = None
    """Why the cells cannot be used until a setting says how to read the file."""
    layout: Mapping[str, object] = field(default_factory=dict)
    """The settings that it was read with."""
    piped: bytes | None = None
    """The content of a pipe, which cannot be read a second time."""

    unit_marks: Mapping[str, Mapping[str, Ints]] = field(default_factory=dict)
    """By heading and by unit, the rows of a workbook whose cells' own format gives that unit."""
    date_origin: int = 1900
    """The year from which the file counts days."""

    def __len__(self) -> int:
        return len(self.frame)

    def place(self, row: int) -> str:
        """Where a loan is in the file, for a message."""
        return f"{self.name} row {self.lines[row]}"

    def require_even_rows(self) -> None:
        """For a file whose bad rows cannot be set aside."""
        if self.ragged:
            raise InputError(
                f"{self.name} row {min(self.ragged)} has not as many cells as the header. Correct it. If it is "
                "the last, the file may be cut short."
            )

    def __repr__(self) -> str:
        return f"<Tape {self.name}: {len(self):,} rows, {len(self.frame.columns)} columns>"
