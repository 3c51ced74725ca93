"""Codes such as 9999 for "not known": taking out those that the deal lists, and spotting others."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clo_select.errors import InputError
from clo_select.settings import is_number
from clo_select.tape.cells import flags
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.parsing.dates import listed_days
from clo_select.text import counted, toml_key
from clo_solvers.arrays import Bools, Floats

_NINES = [10.0**digits - 1 for digits in range(2, 13)]
_HIGH = np.array([nines - less for nines in _NINES for less in (0, 1, 2)])
_LOW = np.array([-1, -9, *(-nines for nines in _NINES)])
_LOWEST_SCORE = 100  # where every other value is at least this, as credit scores are, 0 is a code too


def blank_codes(
    codes: Mapping[str, Sequence[float | str | date]], mapped: Mapping[str, Column], columns: Columns
) -> list[str]:
    """Empty the cells that hold the codes of their column, which is given by its standard name or heading."""
    notes = []
    for name, listed in codes.items():
        try:
            column = mapped.get(name) or columns.require(name, mapped)
        except InputError as error:
            raise InputError(f"no_data in [tape]: {error}") from None
        texts = [f"{code:.15g}" if is_number(code) else str(code) for code in listed]
        rows = flags(pc.is_in(column.text, pa.array(texts, pa.large_string())))
        if numbers := [code for code in listed if is_number(code)]:
            rows = rows | np.isin(column.numbers.values, numbers)
        if days := listed_days(listed):
            rows = rows | np.isin(column.dates.values, days)
        if rows.any():
            column.blank(rows)
            notes.append(f"{column.title}: no_data empties {counted(int(rows.sum()), 'cell')}.")
    return notes


def _are_high_codes(values: Floats) -> Bools:
    """Such as 9999, 9998 and 99.99."""
    return np.isin(values, _HIGH) | np.isin(np.floor(values), _NINES)


def suspected_codes(values: Floats) -> list[float]:
    """The usual codes that lie well apart from all the other values of a column."""
    if not np.isfinite(values).any():
        return []
    low, high = np.nanmin(values), np.nanmax(values)
    if (
        not _are_high_codes(np.array([high])).any()
        and low not in _LOW
        and not (low == 0 and high >= _LOWEST_SCORE)
    ):
        return []
    is_code = _are_high_codes(values) | np.isin(values, [*_LOW, 0])
    others, codes = values[~is_code & np.isfinite(values)], np.unique(values[is_code])
    if not len(others):
        return []
    least, most = others.min(), others.max()
    # An LTV or a price may well be 99, so that must stand further off than the longer codes.
    above = codes > np.where(codes < 100, 2 * most, most + (most - least) / 5)
    below = (least >= 0) & ((codes < 0) | ((codes == 0) & (least >= max(_LOWEST_SCORE, most / 4))))
    return codes[(above & (codes > 0)) | below].tolist()


def advice(column: Column, codes: Sequence[float]) -> str:
    listed = ", ".join(f"{code:.15g}" for code in codes)
    return f'If {listed} means "not known", set no_data.{toml_key(column.heading)} = [{listed}] in [tape].'


def advice_on(column: Column, wrong: Floats) -> str:
    """For the end of a remedy, if values that are out of range look like codes."""
    codes = np.unique(wrong[_are_high_codes(wrong) | np.isin(wrong, _LOW)]).tolist()
    return f" {advice(column, codes)}" if codes else ""
