"""The `[rates]` section: the index over which floating loans and notes pay."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationInfo, field_validator

from clo_select.errors import InputError
from clo_select.settings import NumberOrPercentage, Section, beside_deal_file, is_percentage
from clo_select.tape.formats.labelled_table import number, read_labelled_table
from clo_solvers.arrays import Floats

_LOWEST, _HIGHEST = -0.2, 1.0


@dataclass(frozen=True)
class IndexCurve:
    """A yearly rate that holds from each of `starts`, in years from today, to the next, and ever after."""

    starts: tuple[float, ...]
    levels: tuple[float, ...]

    def at(self, years: Floats) -> Floats:
        return np.take(self.levels, np.searchsorted(self.starts, years + 1e-9, side="right") - 1)


class Rates(Section):
    index: float | tuple[float, ...] | Path | None = None
    """One level, a level for each year, or a CSV file of years from today and the level from then on."""

    @field_validator("index", mode="before")
    @classmethod
    def _levels_or_file(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Path) or (isinstance(given, str) and not is_percentage(given)):
            return beside_deal_file(Path(given), info)
        if isinstance(given, list | tuple):
            if not given:
                raise ValueError("the list needs a level for at least one year")
            return tuple(map(_level, given))
        return None if given is None else _level(given)

    def today(self) -> float | None:
        """The index's first level."""
        return curve.levels[0] if (curve := self.curve()) else None

    def curve(self) -> IndexCurve | None:
        """None if the deal gives no index."""
        if isinstance(self.index, Path):
            return _read_curve(self.index)
        if self.index is None:
            return None
        levels = self.index if isinstance(self.index, tuple) else (self.index,)
        return IndexCurve(tuple(map(float, range(len(levels)))), levels)


def _level(given: object) -> float:
    if isinstance(given, str) and not is_percentage(given):
        raise ValueError(f'"{given}" is no rate. Write a fraction, 0.043, or "4.3%"')
    level: float = TypeAdapter(NumberOrPercentage).validate_python(given)
    if not _LOWEST < level < _HIGHEST:
        raise ValueError(f'{level:g} is no yearly rate. Write a fraction, {level / 100:g}, or "{level:g}%"')
    return level


def _read_curve(path: Path) -> IndexCurve:
    table = read_labelled_table(path)
    starts, levels = [number(row) for row in table.rows], table.values[:, 0]
    if len(table.columns) != 1 or starts[0] != 0 or not (np.diff(starts) > 0).all():
        raise InputError(
            f"{path} needs a heading line such as years,index and then two cells on each line: the years from "
            "today, rising from 0, and the index from then on."
        )
    for row in np.flatnonzero((levels <= _LOWEST) | (levels >= _HIGHEST))[:1]:
        raise InputError(
            f"{table.place(row, 0)}: {levels[row]:g} is no yearly rate. Write fractions, or put % after each."
        )
    return IndexCurve(tuple(starts), tuple(levels.tolist()))
