"""The largest inputs that are read. Each is far above real use, and keeps a wrong file from filling memory."""

from clo_select.errors import InputError

FILE_BYTES = 4_000_000_000
"""Of a tape, both as stored and unpacked."""
ROWS = 10_000_000
COLUMNS = 2_000
CELLS = 500_000_000
CELL_CHARACTERS = 32_767
SHEET_CELLS = 100_000_000
"""Of the rectangle that a worksheet uses."""
SETTINGS_BYTES = 20_000_000
"""Of a deal file, a scenario file or a table of numbers that one names."""

_ANY_RATIO_BYTES, _PACKING_RATIO = 500_000_000, 100


def unpacked_bytes(packed: int) -> int:
    """The most that an archive of this size may hold."""
    return min(FILE_BYTES, max(_ANY_RATIO_BYTES, _PACKING_RATIO * packed))


def require_at_most(name: str, count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(
            f"{name} is too large: the limit is {most:,} {things}. "
            "Check that it is the right file, and leave out the rows or columns that the deal does not need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    require_at_most(name, rows, ROWS, "rows")
    require_at_most(name, columns, COLUMNS, "columns")
    require_at_most(name, rows * columns, CELLS, "cells")
