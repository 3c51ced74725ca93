"""Bad cells, gathered so that one run can list them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from clo_select.errors import InputError
from clo_select.tape.parsing.columns import Column, Reading
from clo_select.tape.table import Tape
from clo_select.text import counted
from clo_solvers.arrays import Bools

Blame = Literal["cell", "unit", "setting"]

_LISTED, _LISTED_IN_DETAILS = 50, 1000  # of each fault


@dataclass(frozen=True, eq=False)
class Fault:
    """The rows that are wrong in one way."""

    rows: Bools
    column: Column | None
    """None if the fault is in the row as a whole."""
    cause: str
    """Completes a sentence about the cell: `is above 1`."""
    remedy: str
    blames: Blame = "cell"
    """A `setting` is missing, so the rows are not bad; a `unit` may be wrong if many rows have the fault."""
    detail: Callable[[int], str] | None = None
    """What is wrong with the row at a position, if there is more to say than `cause`."""

    @property
    def reason(self) -> str:
        """As `selection.csv` gives it."""
        return f"bad row: {self.column.heading} {self.cause}" if self.column else f"bad row: {self.cause}"

    def can_be_skipped(self, among: Bools) -> bool:
        """Setting rows aside must leave some, and not hide that the rest of their column is misread too."""
        count, total = int(self.rows.sum()), int(among.sum())
        is_widespread = count > min(total / 2, 3 + total / 20)
        return count < total and (self.blames == "cell" or (self.blames == "unit" and not is_widespread))


def unreadable(column: Column, reading: Reading, expected: str) -> list[Fault]:
    """The cells that hold something, but no number or date that can be relied on."""
    example = {"number": "", "date": " Any date can be written as 2026-06-30."}[expected]
    written = column.settings.decimal if expected == "number" else column.settings.date_order
    setting = f' The deal file sets the convention to "{written}".' if written else ""
    return [
        Fault(reading.torn, column, "can be read in two ways", reading.remedy, "setting"),
        Fault(
            np.isnan(reading.values) & ~reading.empty & ~reading.torn,
            column,
            f"is not a {expected}",
            f"Write it as the rest of the column is written.{example}{setting}",
        ),
    ]


def describe(fault: Fault, tape: Tape, most: int) -> list[str]:
    """A line for each of the first cells, the last of which ends with the remedy."""
    rows, column, lines = np.flatnonzero(fault.rows).tolist(), fault.column, []
    for row in rows[:most]:
        cause = fault.detail(row) if fault.detail else fault.cause
        if column is None:
            lines.append(f"{tape.place(row)}: {cause}.")
        else:
            subject = f'"{value}"' if (value := column.shown(row)).strip() else "the cell"
            lines.append(f"{column.address(row)}: {subject} {cause}.")
    more = f" So too in {counted(len(rows) - most, 'more row')}." if len(rows) > most else ""
    return [*lines[:-1], f"{lines[-1]}{more} {fault.remedy}"]


def _record(fault: Fault, row: int, tape: Tape) -> dict[str, Any]:
    column = fault.column
    source = column.tape if column and column.tape.lines[row] else tape
    return {
        "file": source.name,
        "row": int(source.lines[row]),
        "column": column.heading if column else None,
        "value": column.shown(row) if column else None,
        "cause": fault.cause,
    }


def refusal(faults: Sequence[Fault], among: Bools, tape: Tape, context: Sequence[str] = ()) -> InputError:
    """Lists the faults, each of which occurs in some of the rows `among` and in no others."""
    skippable = [fault.can_be_skipped(among) for fault in faults]
    lines, records = [], []
    for fault, is_of_cells in zip(faults, skippable, strict=True):
        lines += describe(fault, tape, _LISTED if is_of_cells else 3)
        records += [_record(fault, row, tape) for row in np.flatnonzero(fault.rows)[:_LISTED_IN_DETAILS]]
    count = int(np.any([fault.rows for fault in faults], axis=0).sum())
    if all(skippable):
        these = "this row" if count == 1 else f"these {count:,} rows"
        lines.append(f"To set {these} aside instead, use --skip-bad-rows, or skip_bad_rows = true in [tape].")
    return InputError("\n".join([*lines, *context]), {"bad_rows": count, "bad_cells": records})
