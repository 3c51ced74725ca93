"""Finds the columns that could give a missing figure. One must fit by its heading and by its cells."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from clo_select.errors import nearest
from clo_select.tape.parsing.columns import Column
from clo_select.tape.schema.vocabulary import common_names, plain, words_of
from clo_select.text import toml_text

_INDEX = "base index reference ref benchmark libor sofr euribor sonia prime eonia estr"
_NO_FIGURE = "id key code type flag status"
_FITTING = 0.8  # of the filled cells


@dataclass(frozen=True)
class _Signs:
    """Words of a heading, separated by spaces."""

    names: str
    """One of these is needed."""
    better: str
    never: str
    low: float = 0
    high: float = np.inf
    """The range of a credible median, in any unit."""


_SIGNS = {
    "notional": _Signs(
        "balance bal principal outstanding amount amt amnt notional exposure par upb owed approval "
        "disbursement",
        "outstanding current balance principal end ending loan gross",
        "interest paid payment payments repaid arrears delinquent delinq fee fees revolving revol limit income "
        "loss recovered collected charge chargeoff chargedoff off default scheduled rate guaranteed date fy "
        "year",
        low=1,
    ),
    "pd": _Signs("pd probability prob edf", "default year annual", "lifetime cumulative prepayment", 1e-6, 30),
    "lgd": _Signs("lgd severity", "", "amount", 0.01, 100),
    "maturity": _Signs(
        "remaining residual left maturity",
        "remaining months years term",
        "balance principal amount value original date",
        0.01,
        15_000,
    ),
    "maturity_date": _Signs(
        "maturity matures expiry expiration final last",
        "maturity final repayment",
        "paid review pulled pull arrears pymnt payment",
    ),
    "term": _Signs("term terms tenor duration", "months original loan", "employment debt status", 0.01, 15_000),
    "rate": _Signs(
        "rate coupon apr interest yield",
        "rate interest coupon current cash borrower",
        f"{_INDEX} floor cap spread margin default recovery prepayment exchange fx tax pik fee penalty "
        "discount utilization utilisation unemployment amount paid accrued",
        0.001,
        60,
    ),
}


def is_an_index(heading: str) -> bool:
    words = set(words_of(heading))
    return not words.isdisjoint(_INDEX.split()) and words.isdisjoint({"plus", "all", "total"})


def candidates(name: str, columns: Iterable[Column]) -> list[Column]:
    """The likeliest first."""
    scores = {column: score for column in columns if name in _SIGNS and (score := _score(name, column.heading))}
    return [column for column in sorted(scores, key=lambda c: -scores[c])[:20] if _fits(name, column)]


def offer(names: Iterable[str], columns: Iterable[Column]) -> str:
    """Such as `columns.rate = "Cash rate"`, for the best column that could be one of `names`; else `""`."""
    columns = list(columns)
    for name in names:
        if fitting := candidates(name, columns):
            best, *others = fitting
            rivals = "".join(f" or {toml_text(column.heading)}" for column in others[:2])
            is_original = name == "notional" and _is_original(best.heading)
            caveat = ", if the loans are so new that the original amount is still owed" * is_original
            return f"columns.{name} = {toml_text(best.heading)}{rivals}{caveat}"
    return ""


def _is_original(heading: str) -> bool:
    return not {"original", "orig", "initial", "funded", "approved", "approval", "disbursement"}.isdisjoint(
        words_of(heading)
    )


def _score(name: str, heading: str) -> float:
    """0 if the heading rules the column out. Words that say nothing count a little against it."""
    signs, words = _SIGNS[name], set(words_of(heading))
    if not words.isdisjoint(f"{signs.never} {_NO_FIGURE}".split()):
        return 0
    if words.isdisjoint(signs.names.split()):
        misspelt = nearest(plain(heading), {name}.union(*common_names(name)), cutoff=0.85)
        return 1.0 if misspelt else 0
    return (1 + len(words.intersection(signs.better.split()))) / (1 + _is_original(heading)) + 1 / len(words)


def _fits(name: str, column: Column) -> bool:
    if name == "maturity_date" or column.is_blank:
        return column.holds_dates
    values, filled = column.numbers.values, (~column.numbers.empty).sum()
    known = values[np.isfinite(values)]
    if len(known) + column.numbers.torn.sum() < _FITTING * filled or filled < len(values) / 2:
        return False
    if np.isin(known, (0, 1)).all():  # a flag; or no cell can be read until the decimal mark is known
        return not len(known)
    return bool((known > 0).any() and _SIGNS[name].low <= np.median(known[known > 0]) <= _SIGNS[name].high)
