"""Loans with their columns converted to the model's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas

from clo_select.errors import InputError
from clo_select.tape.cells import as_series, as_text, trimmed
from clo_select.tape.parsing.columns import Column, Columns, Reading
from clo_select.tape.schema.vocabulary import RISK_FIGURES
from clo_select.tape.table import Tape
from clo_solvers.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of loans by the values of some columns."""

    codes: Ints
    """Each loan's group, from 0."""
    labels: pandas.Index
    """Each group's name."""

    def __len__(self) -> int:
        return len(self.labels)

    def totals(self, amounts: Floats) -> Floats:
        """The sum of one amount per loan within each group."""
        return np.bincount(self.codes, amounts, len(self)).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Loans:
    """Some or all of a tape's loans, in the tape's order. Every array has one entry per loan."""

    tape: Tape
    rows: Ints
    """Each loan's position in `tape.frame`."""
    converted: pandas.DataFrame
    """The tape's standard columns: ids as typed, other text trimmed, numbers in years and fractions."""
    headings: Mapping[str, str]
    """The tape's heading for each standard column that was read from one."""
    columns: Columns
    """The whole tape's columns, which remember how they were read."""
    follows_index: Bools | None = None
    """For each row of the whole tape; None if it has no spreads."""
    unasked: frozenset[str] = frozenset()
    """Those of `spread`, `floor`, `index_rate` and `price` that were read without a word from the deal."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def ids(self) -> pandas.Series:
        return self.converted["loan_id"]

    @property
    def lacking(self) -> tuple[str, ...]:
        """Those of `pd`, `lgd`, `maturity` and `rate` that are not known. To ask for one is an `InputError`."""
        return tuple(figure for figure in RISK_FIGURES if figure not in self.converted)

    @cached_property
    def notional(self) -> Floats:
        """Outstanding principal, in money."""
        return self.numbers("notional")

    @cached_property
    def pd(self) -> Floats:
        """Probability of default within one year."""
        return self.numbers("pd")

    @cached_property
    def lgd(self) -> Floats:
        """Loss given default, as a share of the notional."""
        return self.numbers("lgd")

    @cached_property
    def maturity(self) -> Floats:
        """Years left."""
        return self.numbers("maturity")

    @cached_property
    def rate(self) -> Floats:
        """Today's annual coupon, as a fraction: max(index, floor) + spread for a floating loan."""
        return self.numbers("rate")

    @cached_property
    def floating(self) -> Bools:
        """The loans whose coupon follows the index. Each has a `spread`; the others pay `rate` for good."""
        return np.zeros(len(self), bool) if self.follows_index is None else self._here(self.follows_index)

    def for_rule(self, column: str) -> "Loans":
        """As a rule on a column sees them: a heading such as "price" stays as typed until the deal maps it."""
        if column in self.unasked and column in self.converted and self.columns.find(column):
            return replace(self, converted=self.converted.drop(columns=column))
        return self

    @cached_property
    def obligors(self) -> Groups:
        """Loans grouped by borrower. A loan that names none is its own borrower."""
        if "obligor_id" not in self.converted:
            return Groups(np.arange(len(self)), pandas.Index(self.ids))
        named = self.text("obligor_id")
        codes, labels = named.where(named != "", "loan " + self.ids).factorize()
        return Groups(codes, labels)

    def _own(self, column: str) -> Column:
        """The tape's column under a heading, or the one behind a standard name."""
        if column in self.lacking:
            raise InputError(f"{self.tape.name} gives no {column} that can be used.")
        heading = self.headings.get(column, column) if column in self.converted else column
        return self.columns.require(heading, self.converted)

    def _here(self, values: Any) -> Any:
        """These loans' part of a column of the whole tape."""
        return values if self._is_whole_tape else values.take(self.rows)

    @cached_property
    def _is_whole_tape(self) -> bool:
        return np.array_equal(self.rows, np.arange(len(self.tape)))

    def has(self, column: str) -> bool:
        return column in self.converted or (
            column not in self.lacking and self.columns.find(column) is not None
        )

    def cells(self, column: str) -> pandas.Series:
        """A standard column's converted values, or any other column as typed."""
        if column in self.converted:
            return self.converted[column]
        return self._here(self._own(column).cells).reset_index(drop=True)

    def text(self, column: str) -> pandas.Series:
        """A column as text, without stray spaces; an empty cell is `""`."""
        if column in self.converted:
            return as_series(trimmed(as_text(self.converted[column])))
        return as_series(self._here(self._own(column).text))

    def numbers(self, column: str) -> Floats:
        """A column as numbers, under the whole tape's conventions; NaN where a cell holds no number."""
        if column in self.converted and self.converted[column].dtype.kind in "fiu":
            return self.converted[column].to_numpy(float)
        if column in self.converted and column not in self.headings:
            return pandas.to_numeric(self.text(column), errors="coerce").to_numpy(float, na_value=np.nan)
        own = self._own(column)
        self._require_one_reading(own, own.numbers)
        return self._here(own.quantities)

    def numbers_or(self, column: str, otherwise: Floats | float = np.nan) -> Floats:
        """An optional standard column, with `otherwise` where the tape lacks it or a cell is empty."""
        own = self.numbers(column) if column in self.converted else np.full(len(self), np.nan)
        return np.where(np.isnan(own), otherwise, own)

    def days(self, column: str) -> Floats:
        """A column of dates as days since 1 January 1970; NaN where a cell holds no date."""
        if column in self.converted and column not in self.headings:
            return np.full(len(self), np.nan)
        own = self._own(column)
        self._require_one_reading(own, own.dates)
        return self._here(own.dates.values)

    def _require_one_reading(self, column: Column, reading: Reading) -> None:
        if (torn := self._here(reading.torn)).any():
            row = int(self.rows[torn.argmax()])
            raise InputError(
                f'{column.address(row)}: "{column.shown(row)}" can be read in two ways. {reading.remedy}'
            )

    def source(self, column: str) -> Column | None:
        """Where a column's cells are in the files; None for a figure that is looked up or is a default."""
        return None if column in self.converted and column not in self.headings else self._own(column)

    def groups(self, columns: Sequence[str]) -> Groups:
        """Loans grouped by their values in `columns`. Empty cells form a group of their own."""
        if tuple(columns) == ("obligor_id",) and "obligor_id" in self.converted:
            return self.obligors
        key = self.text(columns[0])
        for column in columns[1:]:
            key = key + " / " + self.text(column)
        codes, labels = key.factorize()
        return Groups(codes, labels)

    def take(self, which: Bools | Ints) -> "Loans":
        """The loans at a mask or at positions."""
        positions = np.arange(len(self))[which]
        converted = self.converted.take(positions).reset_index(drop=True)
        return replace(self, rows=self.rows[positions], converted=converted)

    def with_values(self, **columns: Floats) -> "Loans":
        """The same loans with some standard columns replaced, as in a stress case."""
        return replace(self, converted=self.converted.assign(**columns))

    def place(self, loan: int, column: str) -> str:
        """Where a loan's cell is, for a message: `loans.csv row 212, column "PD"`."""
        row = int(self.rows[loan])
        if self.has(column) and (own := self.source(column)):
            return own.address(row)
        return f'{self.tape.place(row)}, column "{column}"'
