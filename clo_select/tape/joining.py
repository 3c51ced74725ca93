"""Adds the columns of a second file to a tape's, matching rows by loan, obligor or any other column."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from clo_select.errors import InputError
from clo_select.tape.cells import as_series, as_text
from clo_select.tape.mapping import recognise, template_of
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.reader import read_tape
from clo_select.tape.schema.vocabulary import STANDARD
from clo_select.tape.settings import Join, TapeSettings
from clo_select.tape.table import Tape


def joined_columns(tape: Tape, settings: TapeSettings) -> tuple[Columns, list[str]]:
    """The tape's own columns and those of each `[[tape.join]]`, with notes."""
    columns, notes = Columns(tape, settings), []
    for number, join in enumerate(settings.join, 1):
        try:
            notes += _add(columns, tape, join, settings)
        except InputError as error:
            raise InputError(f"tape.join[{number}]: {error}") from None
    return columns, notes


def _key(columns: Columns, name: str, heading: str | None, also: str | None = None) -> Column:
    if heading:
        return columns.require(heading)
    fitting = recognise(columns, name, template_of(columns)) if name in STANDARD else []
    return (columns.find(also) if also else None) or (
        fitting[0] if len(fitting) == 1 else columns.require(name)
    )


def _add(columns: Columns, tape: Tape, join: Join, settings: TapeSettings) -> list[str]:
    other = read_tape(join.file, join)
    if other.doubt:
        raise InputError(other.doubt.replace("[tape]", "[[tape.join]]"))
    other.require_even_rows()
    ours = _key(columns, join.on, settings.columns.get(join.on))
    theirs = _key(Columns(other, join), join.on, join.key, also=ours.heading)
    keys = as_series(theirs.text)
    usable = np.flatnonzero((keys != "") & ~_copies(other, theirs, keys))
    found = pd.Index(keys.take(usable)).get_indexer(as_series(ours.text))
    if not (found >= 0).any():
        examples = f'"{theirs.shown(0)}" there and "{ours.shown(0)}" here' if len(other) else "it has no rows"
        raise InputError(
            f'no value of "{theirs.heading}" in {other.name} matches one of "{ours.heading}" in {tape.name}: '
            f"{examples}. Correct `on` or `key`."
        )
    positions = np.where(found >= 0, usable[found], -1)
    frame = other.frame.drop(columns=theirs.heading).reindex(positions).reset_index(drop=True)
    aligned = replace(other, frame=frame, lines=np.where(positions >= 0, other.lines[positions], 0))
    for heading, cells in frame.items():
        columns.add(Column(heading, cells, aligned, join, partial(_place, aligned, ours)))
    unmatched = int((found < 0).sum())
    return [
        *other.notes,
        *[f"{other.name} has no row for {unmatched:,} of the rows of {tape.name}."] * bool(unmatched),
    ]


def _place(aligned: Tape, key: Column, row: int) -> str:
    if aligned.lines[row]:
        return aligned.place(row)
    return f'{key.place(row)} ("{key.shown(row)}" is not in {aligned.name})'


def _copies(other: Tape, key: Column, keys: pd.Series) -> pd.Series:
    """The rows that repeat an earlier one. Two rows that differ under one key are an error."""
    repeats = keys.duplicated() & (keys != "")
    if repeats.any():
        cells = pd.DataFrame({heading: as_series(as_text(column)) for heading, column in other.frame.items()})
        if (differing := repeats & ~cells.assign(**{key.heading: keys}).duplicated()).any():
            row = int(differing.argmax())
            first = other.lines[(keys == keys[row]).argmax()]
            raise InputError(
                f'{other.name} rows {first} and {other.lines[row]} both have "{key.shown(row)}" in '
                f'"{key.heading}", and they differ. Keep one.'
            )
    return repeats
