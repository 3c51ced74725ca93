"""A test on one column: an `[[eligibility]]` rule, or the `where` of a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from clo_select.errors import InputError, nearest, quoted
from clo_select.settings import AsGiven, CellValue, OneOrMany, Section, is_number, is_percentage, percentage
from clo_select.tape.loans import Loans
from clo_select.tape.parsing.dates import day_number, listed_days
from clo_select.tape.schema.rating_symbols import UNRATED, notch, notches
from clo_select.text import toml_text
from clo_solvers.arrays import Bools

_MOST_LISTED = 20
_NOISE = 1e-12  # 7.1 percent, converted, must still pass `max = 0.071`


def _threshold(given: object) -> float | date:
    if isinstance(given, date) or is_number(given):
        return given
    try:
        return percentage(given) if is_percentage(given) else date.fromisoformat(str(given))
    except ValueError:
        raise ValueError(
            f'"{given}" is no number, percentage such as "7.5%" or date such as 2026-06-30'
        ) from None


def _symbol(given: str) -> str:
    if notch(given) in (None, UNRATED):
        raise ValueError(f'"{given}" is no rating of Moody\'s, S&P or Fitch, such as "B3" or "B-"')
    return given


Symbol = Annotated[str, AfterValidator(_symbol)]
Choices = Annotated[tuple[CellValue, ...], OneOrMany]
Threshold = Annotated[float | date, PlainValidator(_threshold), AsGiven]


@dataclass(frozen=True)
class Eligibility:
    """The outcome of a test, one entry per loan."""

    passes: Bools
    unreadable: Bools
    """The test needs a number or a date, and the cell holds none. Such a loan does not pass."""


def leaving_out(loans: Loans, column: str, rows: Bools) -> str:
    """The key of a test on the column that fails these loans, by what their cells hold."""
    cells = loans.for_rule(column).text(column)[rows].unique()
    return (
        f"not_in = [{', '.join(map(toml_text, cells[:_MOST_LISTED]))}{', ...' * (len(cells) > _MOST_LISTED)}]"
    )


def require_readable(loans: Loans, column: str, unreadable: Bools, needs: str = "number") -> None:
    if unreadable.any():
        first = int(unreadable.argmax())
        raise InputError(
            f"{loans.place(first, column)}: the deal reads each loan's {needs} here, but the cell holds \""
            f'{loans.text(column).iloc[first]}" ({unreadable.sum():,} such cells). Correct them, or leave '
            f"these loans out with an [[eligibility]] rule with column = {toml_text(column)} and "
            f"{leaving_out(loans, column, unreadable)}."
        )


class ColumnTest(Section):
    """Passes the loans whose cell is among `in`, not among `not_in`, and from `min` to `max` inclusive."""

    name: str | None = None
    column: str
    among: Choices | None = Field(None, alias="in")
    not_in: Choices | None = None
    min: Threshold | None = None
    max: Threshold | None = None
    rated_at_least: Symbol | None = None
    """A rating of Moody's, S&P's or Fitch's. A loan with none ranks below every rating."""
    rated_at_most: Symbol | None = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if all(part is None for part in (self.among, self.not_in, self.min, self.max)) and not self.rated:
            raise ValueError(
                f'the test on "{self.column}" needs one of in, not_in, min and max, or rated_at_least or '
                "rated_at_most"
            )
        if self._notches[0] > self._notches[1]:
            raise ValueError(f"rated_at_least, {self.rated_at_least}, is above rated_at_most")
        if self.min is not None and self.max is not None:
            if isinstance(self.min, date) != isinstance(self.max, date):
                raise ValueError("min and max must both be numbers or both be dates")
            if _number(self.min) > _number(self.max):
                raise ValueError(f"min, {self.min}, is above max, {self.max}")
        return self

    @property
    def label(self) -> str:
        """The rule's name, or else the rule in words."""
        parts = [
            f"{words} {', '.join(map(str, value)) if isinstance(value, tuple) else value}"
            for words, value in [
                ("in", self.among),
                ("not in", self.not_in),
                ("at least", self.min),
                ("at most", self.max),
                ("at least", self.rated_at_least),
                ("at most", self.rated_at_most),
            ]
            if value is not None
        ]
        return self.name or f"{self.column} {' and '.join(parts)}"

    @property
    def dated(self) -> bool:
        """Whether `min` and `max` are dates."""
        return isinstance(self.min, date) or isinstance(self.max, date)

    @property
    def rated(self) -> bool:
        return bool(self.rated_at_least or self.rated_at_most)

    @property
    def _notches(self) -> tuple[int, int]:
        """The best and the worst that pass."""
        return notch(self.rated_at_most or "AAA") or 0, notch(self.rated_at_least or "NR") or 0

    @property
    def needs(self) -> str:
        """What a cell must hold."""
        return "agency rating" if self.rated else "date" if self.dated else "number"

    def apply(self, loans: Loans) -> Eligibility:
        loans = loans.for_rule(self.column)
        passes, unreadable = np.ones(len(loans), bool), np.zeros(len(loans), bool)
        if self.among is not None:
            passes &= self._matches(loans, self.among)
        if self.not_in is not None:
            passes &= ~self._matches(loans, self.not_in)
        if self.min is not None or self.max is not None:
            values = loans.days(self.column) if self.dated else loans.numbers(self.column)
            unreadable = np.isnan(values) & passes
            slack = _NOISE * np.abs(values)
            if self.min is not None:
                passes &= values + slack >= _number(self.min)
            if self.max is not None:
                passes &= values - slack <= _number(self.max)
        if self.rated:
            found = notches(loans.text(self.column))
            unreadable |= np.isnan(found) & passes
            passes &= (found >= self._notches[0]) & (found <= self._notches[1])
        return Eligibility(passes, unreadable)

    def _matches(self, loans: Loans, choices: tuple[str | float | bool | date, ...]) -> Bools:
        found = loans.text(self.column).isin([c for c in choices if isinstance(c, str)]).to_numpy(bool)
        if flags := [str(c).lower() for c in choices if isinstance(c, bool)]:
            found = found | loans.text(self.column).str.lower().isin(flags).to_numpy(bool)
        if wanted := [c for c in choices if not isinstance(c, str | bool | date)]:
            values = loans.numbers(self.column)
            for number in wanted:
                found = found | np.isclose(values, number, rtol=_NOISE, atol=0)
        if days := listed_days(choices):
            found = found | np.isin(loans.days(self.column), days)
        return found

    def misspelt(self, loans: Loans) -> list[str]:
        """A warning for each listed text that no loan has, where a near one exists."""
        listed = [
            c
            for c in (*(self.among or ()), *(self.not_in or ()))
            if isinstance(c, str) and not listed_days([c])
        ]
        present = set(loans.text(self.column).unique()) if listed else set()
        return [
            f'No loan has "{choice}" in column "{self.column}". The nearest values are {quoted(close)}.'
            for choice in listed
            if choice not in present and (close := nearest(choice, sorted(present)[:5000], cutoff=0.8))
        ]

    def values_near(self, loans: Loans) -> str:
        """What the column does hold, for when the test passes no loan."""
        loans = loans.for_rule(self.column)
        wanted = [c for c in self.among or () if isinstance(c, str)]
        present = sorted(loans.text(self.column).unique()[:5000])
        if wanted:
            close = dict.fromkeys(value for word in wanted for value in nearest(word, present, cutoff=0))
            return f'The nearest values in "{self.column}" are {quoted(close)}.'
        values = loans.numbers(self.column)
        if np.isfinite(values).any():
            return f'"{self.column}" runs from {np.nanmin(values):g} to {np.nanmax(values):g}.'
        return f'"{self.column}" holds {quoted(present, most=5)}.'


Slice = Annotated[tuple[ColumnTest, ...], OneOrMany]
"""The loans that pass all of some tests."""


def passing(tests: Sequence[ColumnTest], loans: Loans, among: Bools | bool = True) -> Bools:
    """The loans, of those `among`, that pass every test. An unreadable cell is an error if it would decide."""
    outcomes, inside = [test.apply(loans) for test in tests], np.ones(len(loans), bool) & among
    for outcome in outcomes:
        inside &= outcome.passes | outcome.unreadable
    for test, outcome in zip(tests, outcomes, strict=True):
        require_readable(loans, test.column, outcome.unreadable & inside, test.needs)
    return inside


def _number(threshold: float | date) -> float:
    return day_number(threshold) if isinstance(threshold, date) else threshold
