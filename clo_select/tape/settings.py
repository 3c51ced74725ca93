"""The `[tape]` section of the deal file."""

import codecs
import math
import re
from collections.abc import Collection, Iterable
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from clo_select.errors import did_you_mean
from clo_select.settings import CellValue, Count, OneOrMany, Positive, RelativePath, Section, Share
from clo_select.tape.schema.rating_symbols import Agency
from clo_select.tape.schema.vocabulary import CHOICES, STANDARD, UNITS

_NO_DEFAULT = ("loan_id", "obligor_id", "term", "status", "defaulted")
_FILLABLE = [name for name, column in STANDARD.items() if column.kind != "date" and name not in _NO_DEFAULT]
_WITH_UNITS = [name for name, column in STANDARD.items() if column.kind in UNITS]


def _whole_number_as_text(given: object) -> object:
    return str(given) if type(given) is int else given


class FileSettings(Section):
    """How a file is laid out and written. Whatever is left unset is worked out from the file."""

    sheet: Annotated[str, BeforeValidator(_whole_number_as_text)] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    header_row: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    date_origin: Literal[1900, 1904, 1960, 1970] | None = None

    @property
    def layout(self) -> dict[str, object]:
        """The keys that are set among those that decide which cells a file has."""
        keys = ("sheet", "encoding", "delimiter", "header", "header_row")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name if name is None or not "a".encode(name) else codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "utf-16" or "cp1252"') from None

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        given = "\t" if given in ("tab", "\\t") else given
        if given is not None and not re.fullmatch(r"[\t !#-/:-@\[-`{-~]", given):
            raise ValueError('expected one punctuation mark, such as ";", or "tab"')
        return given


class Join(FileSettings):
    """A second file, whose columns each loan takes from the row that has its value of `on`."""

    file: RelativePath
    on: str = "loan_id"
    key: str | None = None
    """The second file's heading for `on`, if it has another."""


class Lookup(Section):
    """A figure for each value of the column `by`."""

    by: str
    values: dict[str, Share]


class Kinds(Section):
    """A kind of amortisation, or an asset class, for each value of the column `by`."""

    by: str
    values: dict[str, str]


class TapeSettings(FileSettings):
    """How a tape's cells become loans."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, float | str] = Field(default_factory=dict)
    rating_agency: Agency | None = None
    """Whose symbols the `rating` column holds."""
    pd_by_rating: dict[str, Share] = Field(default_factory=dict)
    lookup: dict[str, Lookup] = Field(default_factory=dict)
    kinds: dict[str, Kinds] = Field(default_factory=dict)
    no_data: dict[str, Annotated[tuple[CellValue, ...], OneOrMany]] = Field(default_factory=dict)
    join: tuple[Join, ...] = ()
    cutoff: date | None = None
    fx: dict[str, Annotated[Positive, Field(ge=1e-9, le=1e9)]] = Field(default_factory=dict)
    skip_bad_rows: bool = False
    _index: float | None = PrivateAttr(None)

    @field_validator("columns")
    @classmethod
    def _standard_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        for name, heading in columns.items():
            if name not in STANDARD and heading in STANDARD:
                raise ValueError(f'the standard name comes first: write {heading} = "{name}"')
        _require_among(columns, STANDARD, "a standard column")
        return columns

    @field_validator("units")
    @classmethod
    def _fitting_units(cls, units: dict[str, str]) -> dict[str, str]:
        _require_among(units, _WITH_UNITS, "a column with a unit")
        for name, unit in units.items():
            _require_among([unit], UNITS[STANDARD[name].kind], f"a unit of {name}")
        return units

    @field_validator("defaults", mode="before")
    @classmethod
    def _sound_defaults(cls, defaults: object) -> object:
        if not isinstance(defaults, dict):
            return defaults
        _require_among(defaults, _FILLABLE, "a column that takes a default")
        values = {name: _default(name, given) for name, given in defaults.items()}
        return {name: given if isinstance(given, str) else values[name] for name, given in defaults.items()}

    @field_validator("lookup")
    @classmethod
    def _looked_up_shares(cls, lookup: dict[str, Lookup]) -> dict[str, Lookup]:
        _require_among(
            lookup, ["pd", "lgd", "rate", "correlation", "capital"], "a figure that can be looked up"
        )
        return lookup

    @field_validator("lookup", mode="before")
    @classmethod
    def _no_words(cls, lookup: object) -> object:
        if isinstance(lookup, dict) and (words := [name for name in CHOICES if name in lookup]):
            raise ValueError(f"lookup is for figures. Write kinds.{words[0]}, in the same form")
        return lookup

    @field_validator("kinds")
    @classmethod
    def _known_kinds(cls, kinds: dict[str, Kinds]) -> dict[str, Kinds]:
        _require_among(kinds, CHOICES, "a column of kinds")
        for name, table in kinds.items():
            _require_among(table.values.values(), CHOICES[name], f"a kind of {name}")
        return kinds

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pd_by_rating and "pd" in self.lookup:
            raise ValueError("PD has two tables, pd_by_rating and lookup.pd. Keep one")
        if {"lgd", "recovery"} <= set(self.defaults):
            raise ValueError("defaults has both lgd and recovery. Keep one")
        years = self.defaults.get("maturity")
        if self.units.get("maturity") == "months" and isinstance(years, float) and years >= 12:
            raise ValueError(
                f'defaults.maturity needs its own unit here. Write "{years:g} months" or "{years:g} years"'
            )
        return self

    @property
    def index(self) -> float | None:
        """Today's level of the deal's `rates.index`, once `with_index` has brought it here."""
        return self._index

    def with_index(self, level: float | None) -> Self:
        settings = self.model_copy()
        settings._index = level
        return settings

    def asks_for(self, name: str) -> bool:
        """Whether the deal says anything of a standard column, other than to leave it unread."""
        return bool(self.columns.get(name)) or any(name in keys for keys in (self.units, self.defaults))

    def default(self, name: str) -> float | str | None:
        """In the model's units."""
        return _default(name, self.defaults[name]) if name in self.defaults else None

    @property
    def lookups(self) -> dict[str, Lookup]:
        """Every table, `pd_by_rating` included."""
        by_rating = {"pd": Lookup(by="rating", values=self.pd_by_rating)} if self.pd_by_rating else {}
        return self.lookup | by_rating


def _require_among(given: Iterable[object], choices: Collection[str], what: str) -> None:
    for word in given:
        if word not in choices:
            raise ValueError(f'"{word}" is not {what}. {did_you_mean(str(word), choices)}')


def _default(name: str, given: object) -> float | str:
    """A default in the model's units, from a number in those units or from text such as `"45%"`."""
    standard = STANDARD[name]
    if standard.kind == "text":
        if not isinstance(given, str):
            raise ValueError(f"the default of {name} must be text in quotes")
        if name in CHOICES:
            _require_among([given], CHOICES[name], f"a kind of {name}")
        return given
    text, divisor = str(given).strip(), 1.0
    for unit, size in UNITS.get(standard.kind, {}).items():
        if text.endswith(suffix := unit.replace("percent", "%")):
            text, divisor = text.removesuffix(suffix), size
    try:
        value = float(text) / divisor
    except ValueError:
        raise ValueError(f'the default of {name}, "{given}", is not a number') from None
    low, high = standard.low if standard.kind == "share" else 0, 1 if name == "rate" else standard.high
    if not low <= value <= high or value == math.inf:
        if str(given).strip().endswith("%") and math.isfinite(high):
            raise ValueError(f"the default of {name}, {given}, is not from {100 * low:g}% to {100 * high:g}%")
        hint = ' Defaults are in years and fractions: write 0.08 or "8%", 5 or "60 months"'
        raise ValueError(f"the default of {name}, {given}, is not from {low:g} to {high:g}.{hint}")
    return value
