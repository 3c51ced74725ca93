"""Reads a column of dates both day first and month first, leaving the choice between them to the caller."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clo_select.tape.cells import Text, holds_any, matches
from clo_solvers.arrays import Bools, Floats

EPOCH = date(1970, 1, 1)

_MONTH_NAMES = (  # English, then German, French, Spanish, Italian and Dutch where they differ
    "january januar janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_TIME = r"(?i)(,? +|T|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?$"
_FILLERS = re.compile(
    r"^'|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b"
)
_DAY_ZERO = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1), 1960: date(1960, 1, 1), 1970: EPOCH}
_MONTH_AND_YEAR = r"(0?[1-9]|1[0-2])((?:19|20)\d\d)(?:\.0)?"
_TOO_EARLY = (date(1990, 1, 1) - EPOCH).days  # for a typical date on a tape
_FIRST_YEAR = 1905  # earlier dates are what systems write for "none"
_CENTURY_TURNS = 70


@dataclass(frozen=True)
class Dates:
    readings: Mapping[str, Floats]
    """By order, each cell as days since `EPOCH`; NaN where it is no such date."""
    assumptions: tuple[str, ...]
    advice: str = ""
    """Why the reading is probably wrong, and what to do."""


def day_number(day: date) -> int:
    """Days since `EPOCH`."""
    return day.toordinal() - EPOCH.toordinal()


def listed_days(listed: Iterable[object]) -> list[int]:
    """The dates among the values of a deal's list, as day numbers. A stored deal has its dates as text."""
    days = []
    for given in listed:
        if isinstance(given, date):
            days.append(day_number(given))
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", str(given)):
            with suppress(ValueError):
                days.append(day_number(date.fromisoformat(str(given))))
    return days


def read_dates(text: Text, origin: int = 1900) -> Dates:
    """`text` is trimmed, and a bare count of days starts in the year `origin`. Each date is parsed once."""
    text = pa.chunked_array(text).combine_chunks()
    if holds_any(text, b":"):
        text = pc.replace_substring_regex(text, _TIME, "")
    encoded = text.dictionary_encode()
    days, assumptions = np.full((2, len(encoded.dictionary)), np.nan), dict[str, None]()
    possible = np.flatnonzero(matches(encoded.dictionary, r"^.{0,30}\d\d.{0,12}$"))
    cells = encoded.dictionary.take(possible).to_pylist()
    count_of_days = re.compile(rf"[1-9]\d{{{4 if origin < 1960 else '2,4'}}}([.,]\d+)?", re.ASCII)
    is_count = np.array([bool(count_of_days.fullmatch(cell)) for cell in cells], bool)
    if _lost_their_zeros(cells, is_count):
        is_count[:] = False
    for code, cell, counts in zip(possible, cells, is_count, strict=True):
        if counts:
            days[:, code] = int(re.split("[.,]", cell)[0]) + day_number(_DAY_ZERO[origin])
        else:
            days[:, code] = _parse(cell, assumptions)
    advice = ""
    if is_count.any():
        assumptions[f"numbers such as {cells[is_count.argmax()]} are days counted from {origin}"] = None
        if origin < 1960 and (middle := np.median(days[0, possible[is_count]])) < _TOO_EARLY:
            advice = (
                f"its numbers are read as Excel's dates, which puts them around {1970 + middle // 365.25:.0f}. "
                "If they are days counted from 1960, as in SAS and Stata, set date_origin = 1960 in [tape]; "
                "or 1970, as in R."
            )
    day_first, month_first = days[:, encoded.indices.to_numpy()]
    return Dates({"day-first": day_first, "month-first": month_first}, tuple(assumptions), advice)


def _lost_their_zeros(cells: list[str], is_count: Bools) -> bool:
    """Whether 12041 is January 2041. As counts of days, such numbers would all fall in a few odd weeks."""
    short = [cell for cell, counts in zip(cells, is_count, strict=True) if counts]
    if not short or not all(re.fullmatch(_MONTH_AND_YEAR, cell) for cell in short):
        return False
    return len({found[1] for cell in cells if (found := re.fullmatch(_MONTH_AND_YEAR, cell))}) > 1


def _parse(cell: str, assumptions: dict[str, None]) -> tuple[float, float]:
    if compact := re.fullmatch(r"((?:19|20|21|99)\d\d)([01]\d)(\d\d)?(?:\.0)?", cell):
        cell = "-".join(filter(None, compact.groups()))
    elif compact := re.fullmatch(r"(\d\d)(\d\d)((?:19|20)\d\d)", cell) or re.fullmatch(_MONTH_AND_YEAR, cell):
        cell = "/".join(compact.groups())
    words = _FILLERS.sub(" ", cell.lower())
    parts = re.findall(r"[0-9]+|[^\W\d_]+", words)
    orders = _orders(parts) if re.fullmatch(r"[\s,]*\w[\w\s./,'-]*", words) else None
    if orders is None:
        return math.nan, math.nan
    day_first, month_first = (_days(*order) for order in orders)
    if not (math.isnan(day_first) and math.isnan(month_first)):
        if len(orders[0][0]) == 2:
            assumptions[f"two-digit years run from 19{_CENTURY_TURNS} to 20{_CENTURY_TURNS - 1}"] = None
        if len(parts) == 2:
            assumptions["a month with no day means its first day"] = None
    return day_first, month_first


def _orders(parts: list[str]) -> list[tuple[str, str, str]] | None:
    """Year, month and day when read day first, and when read month first."""
    match parts:
        case [year, month, day] if len(year) == 4 and year.isdigit():
            return [(year, month, day)] * 2
        case [month, day, year] if month.isalpha():
            return [(year, month, day)] * 2
        case [day, month, year] if month.isalpha():
            return [(year, month, day)] * 2
        case [first, second, year]:
            return [(year, second, first), (year, first, second)]
        case [year, month] if len(year) == 4 and year.isdigit():
            return [(year, month, "1")] * 2
        case [month, year] if month.isalpha() or len(year) == 4:
            return [(year, month, "1")] * 2
    return None


def _days(year: str, month: str, day: str) -> float:
    try:
        number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < _CENTURY_TURNS else 1900)
        found = date(number, _month(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return day_number(found) if found.year >= _FIRST_YEAR else math.nan


def _month(word: str) -> int:
    """0 if the word is no month, or the start of several."""
    if word.isdigit():
        return int(word)
    fits = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    return fits[0] if len(fits) == 1 and len(word) >= 3 else 0
