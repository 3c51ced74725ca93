"""Numbers that know how they are written, for tables whose rows differ in unit, and for sentences."""

import math
from collections.abc import Callable
from typing import Self


class Figure(float):
    """A number with a format of its own, which overrides its column's. Excel still gets a number."""

    spec: str

    def __new__(cls, value: float, spec: str = "") -> Self:
        figure = super().__new__(cls, value)
        figure.spec = spec
        return figure

    def __format__(self, _: str) -> str:
        text = format(float(self), self.spec)
        return text.removeprefix("-") if not text.strip("-0.%") else text  # no "-0.00%"


def figure(value: float | None, spec: str) -> Figure | None:
    return None if value is None else Figure(value, spec)


def decimals(value: float, digits: int, least: int, most: int) -> int:
    """As many as show `digits` significant digits, within limits."""
    if not math.isfinite(value) or abs(value) < 10.0**-most / 2:
        return least
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), least), most)


def percent(share: float | None) -> Figure | None:
    """Two decimals, and more where a senior tranche's loss would otherwise read as zero."""
    return None if share is None else Figure(share, f".{decimals(100 * share, 2, 2, 6)}%")


def number(value: float | None, digits: int = 4) -> Figure | None:
    return None if value is None else Figure(value, f",.{decimals(value, digits, 0, 8)}f")


def rounded_outwards(shown: Figure | None, direction: Callable[[float], int]) -> Figure | None:
    """A bound that is still true as written: `math.ceil` for an upper one, `math.floor` for a lower."""
    if shown is None:
        return None
    places = int(shown.spec[:-1].split(".")[1]) + 2 * shown.spec.endswith("%")
    return Figure(direction(round(shown * 10**places, 6)) / 10**places, shown.spec)


def money(amount: float | None) -> Figure | None:
    """Whole units, unless the tape seems to be kept in millions."""
    if amount is None:
        return None
    return Figure(amount, ",.0f" if abs(amount) >= 100 or amount % 1 == 0 else ",.2f")


def money_in_words(amount: float) -> str:
    """`187.5 million`, `1.071 billion`."""
    for scale, places, word in ((1e12, 3, "trillion"), (1e9, 3, "billion"), (1e6, 1, "million")):
        if abs(amount) >= scale:
            return f"{amount / scale:,.{places}f} {word}"
    return f"{money(amount)}"


def limit_format(measure: str, size: float | None, in_percent: bool) -> str:
    """Of a rule's level, and of the figures in its unit, which are about this `size`."""
    if measure == "multiple":
        return ",.3f"
    if in_percent or measure in ("share", "taken", "loss", "chance"):
        return f".{decimals(100 * (size or 1.0), 4 if in_percent else 3, 2, 6)}%"
    return f",.{0 if measure == 'count' else decimals(size or 1.0, 4, 0, 8)}f"
