"""What every section of the deal file shares: strict keys, typed values and relative paths."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self, TypeGuard

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)
from pydantic import model_validator as validator

from clo_select.errors import did_you_mean
from clo_select.text import typed_number


class Section(BaseModel):
    """One table of the deal file. A validator rejects a value by raising `ValueError`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True)

    @validator(mode="before")
    @classmethod
    def _reject_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in keys and key not in cls.model_fields:
                    raise ValueError(f'"{key}" is not a known key. {did_you_mean(str(key), keys)}')
        return given

    def with_defaults(self, **defaults: Any) -> Self:
        """With these defaults in place of any earlier ones. Their keys stay unset, so a change can undo
        them."""
        return self.model_construct(self.model_fields_set, **defaults | self.keys_given())

    def keys_given(self) -> dict[str, Any]:
        """The keys that were set, with their values."""
        return {key: getattr(self, key) for key in self.model_fields_set}

    def files(self) -> Iterator[Path]:
        """Every file that this section names, at any depth."""
        return _paths(dict(self))


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Section):
        yield from value.files()
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)


def beside_deal_file(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


def is_number(value: object) -> TypeGuard[float]:
    """Finite, and not true or false."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _cell_value(value: object) -> object:
    if isinstance(value, str | bool | date) or is_number(value):
        return value
    raise ValueError("expected text, a number, a date, true or false")


def is_percentage(value: object) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def percentage(value: object) -> float:
    """The fraction in text such as `"10%"`."""
    with suppress(ValueError):
        if math.isfinite(number := typed_number(str(value))):
            return number
    raise ValueError(f'"{value}" is not a percentage')


def _number_or_percentage(value: object) -> object:
    return percentage(value) if is_percentage(value) else _not_boolean(value)


def fraction(value: object, most: float = 1) -> object:
    """Read `"10%"` as 0.1, and catch the slip of writing 10 for it."""
    if is_percentage(value):
        return percentage(value)
    if isinstance(value, int | float) and most < value <= 100 * most:
        raise ValueError(f'{value:g} is above {most:g}. Write a fraction, {value / 100:g}, or "{value:g}%"')
    return _not_boolean(value)


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


RelativePath = Annotated[Path, AfterValidator(beside_deal_file)]
"""A path, taken from the deal file's own folder."""

Number = Annotated[float, BeforeValidator(_not_boolean)]
NumberOrPercentage = Annotated[float, BeforeValidator(_number_or_percentage)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]

Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(fraction)]
"""A fraction within 0..1, also accepted as text such as `"10%"`."""

PositiveShare = Annotated[Share, Field(gt=0)]
PartShare = Annotated[Share, Field(lt=1)]
InnerShare = Annotated[Share, Field(gt=0, lt=1)]
"""Those that cannot be 0, cannot be 1, and can be neither."""
RiskFreeRate = Annotated[NumberOrPercentage, Field(gt=-0.2, lt=1)]
AsGiven = PlainSerializer(lambda given: given)
CellValue = Annotated[str | float | bool | date, PlainValidator(_cell_value), AsGiven]
"""What a deal says that a cell may hold."""
OneOrMany = BeforeValidator(_listed)
"""Annotates a tuple that may be written as its only item."""
