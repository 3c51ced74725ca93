"""Reads a tape from a file or a DataFrame."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa

from clo_select.errors import InputError
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.body import loans_only
from clo_select.tape.formats.delimited import read_delimited
from clo_select.tape.formats.frames import read_frame, read_parquet
from clo_select.tape.formats.unpacking import PARQUET, WORKBOOK, read_bytes, read_standard_input, unpack
from clo_select.tape.formats.workbook import read_workbook
from clo_select.tape.settings import FileSettings, TapeSettings
from clo_select.tape.table import Tape
from clo_select.validation import checked

TapeSource = Tape | str | PathLike[str] | Any
"""A `Tape`, a path (`-` is standard input), or a pandas or Polars DataFrame."""


class _Deal(Protocol):
    @property
    def tape(self) -> TapeSettings: ...


def read_tape(source: TapeSource, settings: FileSettings | _Deal | Mapping[str, Any] | None = None) -> Tape:
    """Read a tape's cells as they are typed. The source is never changed.

    Parameters
    ----------
    source
        The path of a CSV, Excel or Parquet file, which may be in gzip or zip; `-` for standard input; or a
        pandas or Polars DataFrame. A `Tape` is read again if the settings change its layout.
    settings
        A `Deal`, or its `[tape]` section, which may be a dict: `{"sheet": "Loans"}`. They can as well be left
        to the deal that the tape is used with.
    """
    settings = _as_settings(settings)
    if isinstance(source, Tape):
        layout = {**source.layout, **settings.layout}
        if layout == source.layout:
            return source
        settings = FileSettings.model_validate(layout)
        if source.piped is not None:
            return replace(read_content(source.piped, source.name, settings), piped=source.piped)
        if source.path is None:
            return source
        source = source.path
    if not isinstance(source, str | PathLike):
        return loans_only(read_frame(source))
    path = Path(source)
    if str(source) == "-":
        content = read_standard_input()
        return replace(read_content(content, "standard input", settings), piped=content)
    content = read_bytes(path, input_limits.FILE_BYTES)
    tape = read_content(content, path.name, settings)
    return replace(tape, path=path.absolute()) if path.is_file() else replace(tape, piped=content)


def _as_settings(given: object) -> FileSettings:
    settings = getattr(given, "tape", given)
    if isinstance(settings, FileSettings):
        return settings
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(
            f"read_tape takes a Deal or a dict of [tape] keys, not a {type(given).__name__}. "
            "For a deal file, pass Deal.from_file(path)."
        )
    return checked(TapeSettings, (settings or {}).get("tape", settings or {}), "The tape's settings")


def read_content(stored: bytes, name: str, settings: FileSettings) -> Tape:
    """The content decides the format, whatever the file is called."""
    content, wrappers, notes = unpack(stored, name)
    if content.startswith(WORKBOOK):
        tape = read_workbook(content, name, settings)
    elif content.startswith(PARQUET):
        tape = read_parquet(content, name)
    else:
        tape = read_delimited(content, name, settings)
    if settings.sheet is not None and not content.startswith(WORKBOOK):
        notes.append(f'{name} is not a workbook, so the sheet "{settings.sheet}" means nothing.')
    tape = replace(
        tape,
        sha256=hashlib.sha256(stored).hexdigest(),
        notes=(*notes, *tape.notes),
        form=", in ".join([tape.form, *reversed(wrappers)]),
        layout=settings.layout,
    )
    pa.default_memory_pool().release_unused()  # the parser's buffers, which would stay with the process
    return loans_only(tape)
