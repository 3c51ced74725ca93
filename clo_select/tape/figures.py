"""Turns the mapped columns into the model's figures, gathering the bad cells and the assumptions on the way."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from clo_select.errors import InputError, quoted
from clo_select.tape.cells import as_series
from clo_select.tape.mapping import Mapped
from clo_select.tape.parsing import no_data, units
from clo_select.tape.parsing.candidates import offer
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.parsing.dates import day_number
from clo_select.tape.parsing.faults import Fault, unreadable
from clo_select.tape.parsing.scaling import Clues, Scaled, in_model_units
from clo_select.tape.schema.rating_symbols import NO_RATING
from clo_select.tape.schema.vocabulary import ALTERNATIVES, STANDARD, UNITS, plain
from clo_select.tape.settings import Lookup, TapeSettings
from clo_select.text import toml_text
from clo_solvers.arrays import Bools, Floats

_DAYS_IN_YEAR = UNITS["years"]["days"]


@dataclass(frozen=True, eq=False)
class Filled:
    """Empty cells that were given a value."""

    rows: Bools
    column: Column
    how: str
    what: str = "empty"


@dataclass(eq=False)
class Figures:
    """Each method gives one entry per row, NaN where a cell is bad."""

    columns: Columns
    mapped: Mapped
    settings: TapeSettings
    count: int
    faults: list[Fault] = field(default_factory=list)
    doubts: list[Fault] = field(default_factory=list)
    """Cells that deserve a warning, but stop nothing."""
    filled: list[Filled] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    """What each column was found to be in."""

    def fault(self, *faults: Fault) -> None:
        self.faults += [fault for fault in faults if fault.rows.any()]

    def doubt(self, *doubts: Fault) -> None:
        self.doubts += [doubt for doubt in doubts if doubt.rows.any()]

    def apart(self) -> "Figures":
        """For a reading whose findings may matter in only some rows, or not at all."""
        return Figures(self.columns, self.mapped, self.settings, self.count, units=self.units)

    def absorb(self, other: "Figures", rows: Bools) -> None:
        """Take on what a reading apart found in these rows."""
        self.fault(*(replace(fault, rows=fault.rows & rows) for fault in other.faults))
        self.doubt(*(replace(doubt, rows=doubt.rows & rows) for doubt in other.doubts))
        self.filled += [replace(filled, rows=filled.rows & rows) for filled in other.filled]
        self.notes += other.notes

    def extra(self, name: str, needed: Bools, *, insist: bool) -> Floats | None:
        """A figure that a run can often do without. A bad cell is a fault only in the `needed` rows.

        Unless the deal asks for the column or the caller insists, one that often does not fit is left unread.
        """
        column, reading = self.mapped.columns.get(name), self.apart()
        may_drop = column is not None and not insist and not self.settings.asks_for(name)
        try:
            values = reading.figure(name)
        except InputError:
            if not may_drop:
                raise
            values = None
        if column and may_drop and (values is None or not _fit(values, column)):
            del self.mapped.columns[name]
            self.units.pop(name, None)
            self.notes.append(
                f'{column.title} is not read as {name}, which its cells, such as "{column.example}", do not '
                f"plainly fit. If it is one, set units.{name} in [tape]."
            )
            return None
        self.absorb(reading, needed)
        remedy = f"The loan is taken to have no {name}."
        self.doubt(*(replace(fault, rows=fault.rows & ~needed, remedy=remedy) for fault in reading.faults))
        return values

    def figure(self, name: str) -> Floats | None:
        """A figure from its column, else a lookup table, else its default. None if nothing gives it."""
        sources, default = ALTERNATIVES.get(name, (name,)), self._default(name)
        source = next((source for source in sources if source in self.mapped.columns), None)
        column, lookup = self.mapped.columns.get(source or ""), self.settings.lookups.get(name)
        if source is None and lookup is None and default is None:
            return None
        values, empty = (
            self._from(source) if source else (np.full(self.count, np.nan), np.ones(self.count, bool))
        )
        if lookup and empty.any():
            by, looked_up, still_empty = self._look_up(name, lookup, empty)
            if column:
                self.filled.append(
                    Filled(empty & ~still_empty, column, f'{name} is looked up by "{by.heading}"')
                )
            values, empty, column = np.where(empty, looked_up, values), still_empty, column or by
        if default is not None:
            values = np.where(empty, default, values)
            if column:
                what = "empty or unrated" if lookup and column is self.mapped.columns.get("rating") else "empty"
                self.filled.append(Filled(empty, column, f"{name} is the default, {default:g}", what))
        elif name in ALTERNATIVES and column:
            remedy = "Fill it in." if name == "notional" else f"Fill it in, or set defaults.{name} in [tape]."
            self.fault(Fault(empty, column, "has no data", remedy))
        return values

    def _default(self, name: str) -> float | None:
        if name == "lgd" and (recovery := self.settings.default("recovery")) is not None:
            return round(1 - float(recovery), 15)
        return None if (default := self.settings.default(name)) is None else float(default)

    def _from(self, source: str) -> tuple[Floats, Bools]:
        """A figure from one of the columns that can give it, and which of the cells are empty."""
        if source == "maturity_date":
            return self._years_left(self.dates(source), source), self.mapped.columns[source].dates.empty
        values, empty = self._numbers(source)
        if source == "recovery":
            return (1 - values).round(15), empty
        if source == "term":
            return self._term_left(values), empty
        return values, empty

    def _numbers(self, name: str) -> tuple[Floats, Bools]:
        column, standard = self.mapped.columns[name], STANDARD[name]
        self.fault(*unreadable(column, column.numbers, "number"))
        scaled = self._in_model_units(name, column)
        values = scaled.values
        if standard.kind == "years":  # a long term stays a number, so that a rule can leave its loan out
            return self._check_term(values, column, name), column.numbers.empty
        is_inferred = not units.deal_unit(name, self.settings) and self.units.get(name) == "fraction"
        high = 1 if name == "rate" and is_inferred else standard.high
        too_high, too_low = values > high, values < standard.low
        faults, doubts = units.odd_cells(name, column, np.where(too_high, np.nan, values), scaled.in_percent)
        if too_high.any():
            faults.append(self._too_high(name, column, values, high))
        if too_low.any():
            remedy = "Correct it." + no_data.advice_on(column, column.numbers.values[too_low])
            faults.append(Fault(too_low, column, f"is below {standard.low:g}", remedy))
        self.fault(*faults)
        self.doubt(*doubts)
        wrong = np.any([too_high, *(fault.rows for fault in faults)], axis=0)
        return np.where(wrong, np.nan, values) if wrong.any() else values, column.numbers.empty

    def _too_high(self, name: str, column: Column, values: Floats, high: float) -> Fault:
        kind, rows, remedy = STANDARD[name].kind, values > high, "Correct it."
        in_fractions = kind == "share" and self.units.get(name) == "fraction"
        # Calling the column percent for the sake of a few odd cells would spoil all the others.
        is_common = rows.sum() > np.isfinite(values).sum() / 5
        if in_fractions and (is_common or (name in ("pd", "rate") and np.nanmedian(values) > 0.1)):
            remedy = f'If the column is in percent, set units.{name} = "percent" in [tape].'
        remedy += no_data.advice_on(column, column.numbers.values[rows])
        if name in ("capital", "correlation", "risk_weight"):
            remedy += f' If it means something else, set columns.{name} = "".'
        limit = f"{high:g}" if in_fractions or kind == "money" else f"{100 * high:g}%"
        return Fault(rows, column, f"is above {limit}", remedy, "unit" if kind == "share" else "cell")

    def _in_model_units(self, name: str, column: Column) -> Scaled:
        template = self.mapped.template_of(name, column)
        clues = Clues(units.deal_unit(name, self.settings), template, self._is_among_percents(name))
        scaled = in_model_units(name, column, clues)
        self.fault(*scaled.faults)
        self.notes += scaled.notes
        self.units |= {name: scaled.unit} if scaled.unit else {}
        return scaled

    def _is_among_percents(self, name: str) -> bool:
        """Whether the column that a tape would write in the same way is in percent."""
        if STANDARD[name].is_extra:
            return name in ("floor", "index_rate") and self.units.get("spread") == "percent"
        column = self.mapped.columns.get("lgd") or self.mapped.columns.get("recovery")
        return (
            name in ("pd", "rate") and column is not None and 2 * (column.numbers.values > 1).sum() > self.count
        )

    def _check_term(self, years: Floats, column: Column, name: str) -> Floats:
        longest, blames_unit = STANDARD["maturity"].high, self.units.get(name) == "years"
        if not (rows := years > longest).any():
            return years
        remedy = "Correct it, or leave the loan out with an eligibility rule on maturity."
        if name == "maturity_date":
            last = toml_text(column.shown(int(np.nanargmax(years))).strip())
            remedy += f' If it means "not known", set no_data.maturity_date = [{last}] in [tape].'
        elif codes := no_data.advice_on(column, column.numbers.values[rows]):
            remedy = f"Correct it.{codes}"
        elif blames_unit:
            remedy = (
                'If the column is in months, set units.maturity = "months"; if dates, columns.maturity_date.'
            )
        self.fault(
            Fault(rows, column, f"is over {longest:g} years away", remedy, "unit" if blames_unit else "cell")
        )
        return years

    def dates(self, name: str) -> Floats:
        """Days since 1970."""
        column = self.mapped.columns[name]
        if all(fault.column is not column for fault in self.faults):
            self.fault(*unreadable(column, column.dates, "date"))
        return column.dates.values

    def _years_left(self, ends: Floats, name: str) -> Floats:
        """From the cut-off date to each loan's last day."""
        column = self.mapped.columns[name]
        if self.settings.cutoff:
            cutoff = np.full(self.count, float(day_number(self.settings.cutoff)))
        elif "cutoff" in self.mapped.columns:
            cutoff, dated = self.dates("cutoff"), self.mapped.columns["cutoff"]
            self.fault(Fault(dated.dates.empty, dated, "has no data", "Set cutoff in [tape]."))
            if len(np.unique(cutoff[np.isfinite(cutoff)])) > 1:
                self.notes.append(
                    f'{self.columns.name} has several dates in "{dated.heading}", and each loan\'s time left '
                    "is counted from its own. To use one date, set cutoff in [tape]."
                )
        else:
            likely = offer(["maturity"], (c for c in self.columns if c not in self.mapped.columns.values()))
            instead = f" Or read the time left itself, with {likely}." if likely else ""
            raise InputError(
                f"{self.columns.name}: the time left is counted from a cut-off date, since column "
                f'"{column.heading}" gives dates. Set one in [tape], as in cutoff = 2026-06-30.{instead}'
            )
        years = (ends - cutoff) / _DAYS_IN_YEAR
        return self._check_term(years, column, name) if name == "maturity_date" else years

    def _term_left(self, term: Floats) -> Floats:
        """The original term less the loan's age, if the tape shows that."""
        mapped, settings = self.mapped.columns, self.settings
        has_cutoff = settings.cutoff or "cutoff" in mapped
        if settings.columns.get("origination_date") or ("origination_date" in mapped and has_cutoff):
            start = mapped["origination_date"]
            self.fault(Fault(start.dates.empty, start, "has no data", "Fill it in."))
            return term + self._years_left(self.dates("origination_date"), "origination_date")
        heading = mapped["term"].heading
        self.notes.append(
            f'{self.columns.name}, column "{heading}" is taken as the time left. If it is the '
            "original term, set columns.origination_date and cutoff in [tape]; if not, columns.maturity."
        )
        return term

    def key_column(self, name: str, table: str) -> Column:
        """The column by which one of the deal's tables is read, under its standard name or its heading."""
        if column := self.mapped.columns.get(name) or self.columns.find(name):
            return column
        hint = ' Name it: columns.rating = "its heading".' if name == "rating" else ""
        headings = quoted((column.heading for column in self.columns), most=24)
        raise InputError(
            f'{table} in [tape] needs a column "{name}". {self.columns.name} has {headings}.{hint}'
        )

    def _look_up(self, name: str, lookup: Lookup, wanted: Bools) -> tuple[Column, Floats, Bools]:
        """The key column, each row's value, and the wanted rows whose key is empty."""
        table = "pd_by_rating" if name == "pd" and self.settings.pd_by_rating else f"lookup.{name}"
        by = self.key_column(lookup.by, table)
        codes, keys = as_series(by.text).factorize()
        keys = keys.where(keys != "", str(self.settings.defaults.get(lookup.by, "")))
        values = keys.map(lambda key: lookup.values.get(key, np.nan)).to_numpy(float)[codes]
        blank = by.lacks_data(np.isnan(values) & wanted)
        remedy = f"The table has {quoted(lookup.values)}. Add to it, or leave such loans out with a rule."
        if (unrated := np.isnan(values) & wanted & _is_unrated(keys, lookup)[codes]).any():
            if self._default(name) is None:
                remedy += f" For loans with no rating, set defaults.{name} in [tape]."
            else:
                blank = blank | unrated
        self.fault(Fault(np.isnan(values) & wanted & ~blank, by, f"is not in {table}", remedy))
        return by, values, blank


def _is_unrated(keys: pd.Index, lookup: Lookup) -> Bools:
    is_by_rating = any(word in plain(lookup.by) for word in ("rating", "grade"))
    words = keys.str.lower().str.replace("[ ./_-]", "", regex=True)
    return words.isin(NO_RATING) & is_by_rating


def _fit(values: Floats, column: Column) -> bool:
    """Whether nearly all of a column's filled cells gave sound values."""
    sound, filled = np.isfinite(values).sum(), (~column.numbers.empty).sum()
    return bool(sound and filled - sound <= max(1, filled / 10))
