"""A tape's columns, each read as numbers or dates under the convention that the whole of it shows."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clo_select.errors import InputError, did_you_mean, quoted
from clo_select.tape.cells import Text, as_text, flags, matches, no_data, trimmed
from clo_select.tape.parsing.dates import EPOCH, read_dates
from clo_select.tape.parsing.numbers import Numbers, read_both_ways, read_numbers
from clo_select.tape.schema.vocabulary import UNITS, plain, spellings
from clo_select.tape.settings import FileSettings
from clo_select.tape.table import Tape
from clo_select.text import excerpt
from clo_solvers.arrays import Bools, Floats

_SAMPLE = 2000
_LONGEST_TERM = 36_525  # days; as one of Excel's dates, the end of 1999
_WORDS = {
    ".": "with a decimal point",
    ",": "with a decimal comma",
    "day-first": "day first",
    "month-first": "month first",
}
_REMEDIES = {
    "decimal": 'Set decimal = "." or decimal = "," in [tape], to say which is the decimal mark.',
    "date_order": 'Set date_order = "day-first" or "month-first" in [tape].',
}


@dataclass(frozen=True, eq=False)
class Reading:
    """A column as numbers, or as days since 1970. One entry per row."""

    values: Floats
    """NaN where the cell is empty, unreadable or torn."""
    empty: Bools
    torn: Bools
    """The cell can be read in two ways, and nothing says which."""
    remedy: str
    """What to do about torn cells."""
    units: pd.Categorical | None = None
    currencies: pd.Categorical | None = None


@dataclass(eq=False)
class Column:
    heading: str
    cells: pd.Series
    tape: Tape
    """The file that it is in, with its rows in the order of the loans."""
    settings: FileSettings
    place: Callable[[int], str]
    """The file and row of a loan's cell, in words."""
    peers: list["Column"] = field(default_factory=list)
    """The file's standard columns of numbers and dates, which may show a convention that this one does not."""
    is_money: bool = False
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it so far."""
    advice: str = ""
    """Why its dates are probably misread, and what to do."""

    @cached_property
    def text(self) -> Text:
        """Without stray spaces."""
        return trimmed(as_text(self.cells))

    @cached_property
    def is_blank(self) -> bool:
        if self.cells.dtype.kind in "iuf":
            return not self.cells.notna().any()
        if not (no_data(self.text[:100]).all() and no_data(self.text).all()):
            return False
        return not flags(pc.equal(self.text, "NA")).any()  # which may be North America, or Namibia

    def lacks_data(self, rows: Bools) -> Bools:
        """Which of these rows are empty, or hold a code for no data."""
        lacking = rows.copy()
        if rows.any():
            lacking[rows] = no_data(self.text.filter(rows))
        return lacking

    def blank(self, rows: Bools) -> None:
        """Take these cells as empty from now on. The tape keeps them as typed."""
        self.cells, self.notes, self.advice = self.cells.mask(rows), [], ""
        for name in set(vars(self)) - {part.name for part in fields(self)}:
            delattr(self, name)  # what was cached

    def formatted_as(self, unit: str) -> Bools:
        """The numbers of a workbook whose own format gives this unit."""
        lines = self.tape.unit_marks.get(self.cells.name, {}).get(unit)
        if lines is None:
            return np.zeros(len(self.cells), bool)
        is_unmarked = self.numbers.units is None or self.numbers.units == ""
        return np.isin(self.tape.lines, lines) & np.isfinite(self.numbers.values) & is_unmarked

    def address(self, row: int) -> str:
        """Where a cell is, for a message: `loans.csv row 212, column "PD"`."""
        return f'{self.place(row)}, column "{self.heading}"'

    def shown(self, row: int) -> str:
        return excerpt(as_text(self.cells[row : row + 1])[0].as_py())

    @cached_property
    def numbers(self) -> Reading:
        """As written: 17.19 for `17.19%`."""
        if self._is_numeric:
            values = self.cells.to_numpy(float, na_value=np.nan)
            if self.cells.dtype == np.float32:  # its 0.1 is 0.10000000149 as a double
                values = as_text(self.cells).to_pandas().replace("", "nan").to_numpy(float)
            empty = np.isnan(values)
            return Reading(np.where(np.isinf(values), np.nan, values), empty, np.zeros_like(empty), "")
        found = read_numbers(self._written, self.settings.decimal)
        values, torn = self._settle(found.readings, "decimal", lambda peer: peer._number_sample.readings)
        if self._native is not None:
            values = np.where(np.isfinite(self._native), self._native, values)
        return Reading(
            values, self.lacks_data(np.isnan(values)), torn, _REMEDIES["decimal"], found.units, found.currencies
        )

    @cached_property
    def dates(self) -> Reading:
        found = read_dates(self.text, self._date_origin)
        values, torn = self._settle(found.readings, "date_order", lambda peer: peer._date_sample)
        if found.advice and not self.settings.date_origin:
            self.advice = f"{self.title}: {found.advice}"
            self.notes.append(self.advice)
        elif found.assumptions:
            self.notes.append(f"{self.title}: {'; '.join(found.assumptions)}.")
        return Reading(values, self.lacks_data(np.isnan(values)), torn, _REMEDIES["date_order"])

    @cached_property
    def quantities(self) -> Floats:
        """As a rule sees them: `17.19%` is 0.1719, and `60 months` is 60 unless most cells are in years."""
        values, units = self.numbers.values, self.numbers.units
        if units is None:
            return values
        divisors = {unit: divisor for unit, divisor in UNITS["share"].items() if unit in units.categories}
        if times := [unit for unit in UNITS["years"] if unit in units.categories]:
            usual = max(times, key=lambda unit: (units == unit).sum())
            divisors |= {unit: UNITS["years"][unit] / UNITS["years"][usual] for unit in times}
        return values / np.array([divisors.get(unit, 1) for unit in units.categories])[units.codes]

    @cached_property
    def holds_dates(self) -> bool:
        """More of its cells are dates than are numbers that could be a term, even in days."""
        readings = read_both_ways(self.sample).readings.values()
        terms = np.any([values <= _LONGEST_TERM for values in readings], axis=0).sum()
        if matches(self.sample, r"^0[1-9](19|20)\d\d$").any():  # no term is written 012041
            terms = 0
        return bool(2 * terms < len(self.sample) and _readable(self._date_sample).sum() > terms)

    @cached_property
    def holds_only_words(self) -> bool:
        """It has several filled cells, none of which is a number."""
        if any(np.isfinite(values).any() for values in self._number_sample.readings.values()):
            return False
        if self._is_numeric or np.isfinite(self.numbers.values).any() or self.numbers.torn.any():
            return False
        return bool((~self.numbers.empty).sum() > 1)

    @property
    def example(self) -> str:
        """Its first filled cell."""
        return self.shown(int((~no_data(self.text)).argmax())).strip()

    @property
    def title(self) -> str:
        """The file and the heading, for a message."""
        return f'{self.tape.name}, column "{self.heading}"'

    @property
    def _is_numeric(self) -> bool:
        kind = getattr(self.cells.dtype, "pyarrow_dtype", pa.null())
        return self.cells.dtype.kind in "iuf" or pa.types.is_decimal(kind)

    @cached_property
    def _native(self) -> Floats | None:
        """In a column of Python objects, as from a workbook, the cells that are numbers already."""
        if isinstance(self.cells.dtype, pd.CategoricalDtype) or self.cells.dtype == object:
            cells = self.cells.astype(object)
            return cells.where(cells.map(lambda cell: isinstance(cell, float | Decimal))).to_numpy(
                float, na_value=np.nan
            )
        return None

    @property
    def _written(self) -> Text:
        return self.text if self._native is None else pc.if_else(np.isfinite(self._native), "", self.text)

    @cached_property
    def sample(self) -> Text:
        """Its first filled cells."""
        start = trimmed(as_text(self.cells[: 10 * _SAMPLE]))
        return start.filter(pc.not_equal(start, ""))[:_SAMPLE]

    @cached_property
    def _number_sample(self) -> Numbers:
        return Numbers({}) if self._is_numeric else read_both_ways(self._written[:_SAMPLE])

    @cached_property
    def _date_sample(self) -> Mapping[str, Floats]:
        return read_dates(self.sample, self._date_origin).readings

    @property
    def _date_origin(self) -> int:
        return self.settings.date_origin or self.tape.date_origin

    def _settle(
        self, readings: Mapping[str, Floats], key: str, sample: Callable[["Column"], Mapping[str, Floats]]
    ) -> tuple[Floats, Bools]:
        """The reading that the setting, the column or else the file points to, and the cells left torn."""
        given = getattr(self.settings, key)
        if len(readings) == 1 or given:
            values = readings.get(given, next(iter(readings.values())))
            return values, np.zeros(len(values), bool)
        first, second = readings.values()
        torn = np.isfinite(first) & np.isfinite(second) & (first != second)
        votes = _votes(readings)
        winner, loser = sorted(votes, key=lambda name: -votes[name])
        if not torn.any() or votes[winner] >= max(torn.sum(), 10 * votes[loser]):
            return readings[winner], np.zeros_like(torn)
        others = [_votes(sample(peer)) for peer in self.peers if peer is not self]
        elsewhere = {max(other, key=lambda name: other[name]) for other in others if any(other.values())}
        if votes[winner]:  # a few cells show it, which may be slips: the file must not say otherwise
            if votes[winner] >= 10 * votes[loser] and elsewhere != {loser}:
                return readings[winner], np.zeros_like(torn)
        elif choice := self._presume(readings, int(torn.argmax()), key, elsewhere):
            return readings[choice], np.zeros_like(torn)
        return np.where(torn, np.nan, readings[winner]), torn

    def _presume(self, readings: Mapping[str, Floats], row: int, key: str, elsewhere: set[str]) -> str | None:
        """A convention for a column that shows none, if the other one would be perverse."""
        cell = self.shown(row).strip()
        if len(elsewhere) == 1:
            choice, why = elsewhere.pop(), "as the file's other columns are"
        elif "." in cell and key == "date_order":
            choice, why = "day-first", "as dates with points are"
        elif "." in cell and not elsewhere and self.tape.delimiter in (",", None):
            choice, why = ".", "as is usual"
        else:
            return None
        if choice != "." or "." not in cell or self.is_money:  # 4.125 years deserves no remark
            value = readings[choice][row]
            read = f"{value:.15g}" if key == "decimal" else f"{EPOCH + timedelta(days=value):%d %B %Y}"
            self.notes.append(
                f'{self.title}: "{cell}" is read as {read}, {_WORDS[choice]}, {why}. If not, set {key}.'
            )
        return choice


def _readable(readings: Mapping[str, Floats]) -> Bools:
    return np.isfinite(list(readings.values())).sum(axis=0) > 0


def _votes(readings: Mapping[str, Floats]) -> dict[str, int]:
    """For each convention, the number of cells that only it can read."""
    alone = np.isfinite(list(readings.values())).sum(axis=0) == 1
    return {name: int((np.isfinite(values) & alone).sum()) for name, values in readings.items()}


class Columns:
    """Every column that a loan has, from the tape and from any file joined to it."""

    def __init__(self, tape: Tape, settings: FileSettings) -> None:
        self.name = tape.name
        self._by_heading: dict[str, Column] = {}
        self._spellings: dict[str, list[Column]] = {}
        for heading, cells in tape.frame.items():
            self.add(Column(heading, cells, tape, settings, tape.place))

    def __iter__(self) -> Iterator[Column]:
        return iter(self._by_heading.values())

    def add(self, column: Column) -> None:
        for spelling in spellings(column.heading):
            self._spellings.setdefault(spelling, []).append(column)
        while column.heading in self._by_heading:
            column.heading += f" ({column.tape.name})"
        self._by_heading[column.heading] = column

    def spelt(self, names: set[str]) -> list[Column]:
        """The columns that have one of these plain headings and are not blank. Copies count once."""
        found: list[Column] = []
        hits = {column for name in names for column in self._spellings.get(name, ())}
        for column in (column for column in self if column in hits and not column.is_blank):
            if not any(flags(pc.equal(column.text, other.text)).all() for other in found):
                found.append(column)
        return found

    def find(self, heading: str) -> Column | None:
        """The column under this heading: exactly, or else in any letter case and spacing."""
        if heading in self._by_heading:
            return self._by_heading[heading]
        close = self._spellings.get(plain(heading), [])
        close = [column for column in close if plain(column.heading) == plain(heading)] or close
        if len(close) > 1:
            options = quoted(column.heading for column in close)
            raise InputError(f'{self.name} has several columns "{heading}". Name one of them: {options}.')
        return close[0] if close else None

    def require(self, heading: str, also: Iterable[str] = ()) -> Column:
        """`also` has further names to suggest if there is no such column."""
        if column := self.find(heading):
            return column
        known = dict.fromkeys([*also, *self._by_heading])
        raise InputError(f'{self.name} has no column "{heading}". {did_you_mean(heading, known)}')
