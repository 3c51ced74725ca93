"""The long-term rating symbols of Moody's, S&P and Fitch, as notches on one scale: 0 is Aaa, or AAA."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from clo_solvers.arrays import Bools, Floats

Agency = Literal["moodys", "sp", "fitch"]
AGENCY_NAMES: dict[Agency, str] = {"moodys": "Moody's", "sp": "S&P", "fitch": "Fitch"}


def _notched(grades: str, marks: tuple[str, ...]) -> list[str]:
    return [grade + mark for grade in grades.split() for mark in marks]


_LETTERS = ("AAA", *_notched("AA A BBB BB B CCC", ("+", "", "-")), "CC", "C")
SYMBOLS: dict[Agency, tuple[str, ...]] = {
    "moodys": ("Aaa", *_notched("Aa A Baa Ba B Caa", ("1", "2", "3")), "Ca", "C"),
    "sp": (*_LETTERS, "SD", "D"),
    "fitch": (*_LETTERS, "RD", "D"),
}
"""From the best down, a notch apart."""
UNRATED = 23
"""Below every rating, as a CLO takes a loan that has none."""
NO_RATING = ("nr", "wr", "wd", "notrated", "unrated", "norating", "nonrated", "withdrawn")

_MARKS = re.compile(r"^\(p\)|\(sf\)|/?\*[-+]?$")  # provisional, structured finance, on watch
_ONLY_MOODYS = r"(Aa|Baa|Ba|Caa)[123]|Aaa"


def notch(symbol: str, agency: Agency | None = None) -> int | None:
    """None for what is not a symbol of that agency's or, by default, of any of the three."""
    word = _MARKS.sub("", re.sub("[−–]", "-", "".join(symbol.lower().split())))
    if not word or word in NO_RATING:
        return UNRATED
    scales = ([own.lower() for own in SYMBOLS[name]] for name in ([agency] if agency else SYMBOLS))
    return next((scale.index(word) for scale in scales if word in scale), None)


def notches(cells: pd.Series, agency: Agency | None = None) -> Floats:
    """NaN where `notch` has none."""
    codes, symbols = cells.factorize()
    return np.array([notch(symbol, agency) for symbol in symbols], float)[codes]


def are_ccc_or_below(cells: pd.Series) -> Bools:
    """CCC+, Caa1 or worse, and Moody's bare Caa. A loan with no rating is not."""
    found = notches(cells)
    return ((found >= _LETTERS.index("CCC+")) & (found < UNRATED)) | (cells.str.lower() == "caa").to_numpy(bool)


def are_moodys(cells: pd.Series) -> bool:
    """Whether ratings can be nobody else's. A1 or B2 alone could be a lender's own grades."""
    symbols = pd.Series(cells.unique())
    return bool(symbols.str.fullmatch(_ONLY_MOODYS).any() and np.isfinite(notches(symbols, "moodys")).all())
