"""The quality tests that are averages by par, as a figure for each loan.

warf   Moody's rating factor
was    of floating loans: spread + max(0, floor − max(index, 0))
wac    of fixed loans: the coupon
warr   1 − LGD
wal    the mean years to the scheduled repayments, with no prepayment or default
"""

from dataclasses import dataclass

import numpy as np

from clo_select.collateral.amortisation import is_bullet, scheduled_life
from clo_select.credit.curves.rating_factors import rating_factors
from clo_select.deal.deal import Deal
from clo_select.deal.limits import Limit
from clo_select.errors import InputError
from clo_select.tape.loans import Loans
from clo_select.tape.schema.rating_symbols import AGENCY_NAMES, notches
from clo_solvers.arrays import Bools, Floats

_PAYMENTS_A_YEAR = 12


@dataclass(frozen=True, eq=False)
class Averaged:
    """Σ par × value over the `counted` loans, divided by the par of those `in_base`, by default the same."""

    values: Floats
    counted: Bools
    in_base: Bools | None = None

    def mean(self, par: Floats) -> float | None:
        base = float(par @ (self.counted if self.in_base is None else self.in_base))
        return float(par[self.counted] @ self.values[self.counted]) / base if base else None


def averaged(test: Limit, loans: Loans, deal: Deal) -> Averaged:
    """Raises `InputError` if the tape lacks what the test needs."""
    everyone = np.ones(len(loans), bool)
    if test.test == "warf":
        return Averaged(_factors(loans, deal), everyone)
    if test.test == "was":
        return _spreads(test, loans, deal)
    if test.test == "wac":
        return Averaged(_column(loans, "rate"), ~_floating(loans, deal))
    if test.test == "warr":
        return Averaged(1 - _column(loans, "lgd"), everyone)
    term, bullet = _column(loans, "maturity"), is_bullet(loans)
    coupon = np.zeros(len(loans)) if bullet.all() else _column(loans, "rate")
    per_year = deal.fund.payments_per_year or _PAYMENTS_A_YEAR
    return Averaged(scheduled_life(term, coupon, per_year, bullet), everyone)


def _require(loans: Loans, column: str) -> None:
    if column not in loans.converted:
        raise InputError(
            f'{loans.tape.name} has no column "{column}", which the test needs. Name it with '
            f"columns.{column} in [tape]."
        )


def _column(loans: Loans, column: str) -> Floats:
    _require(loans, column)
    return loans.numbers(column)


def _factors(loans: Loans, deal: Deal) -> Floats:
    _require(loans, "rating")
    agency, cells = deal.tape.rating_agency or "moodys", loans.text("rating")
    if (unknown := np.isnan(found := notches(cells, agency))).any():
        first = int(unknown.argmax())
        raise InputError(
            f'{loans.place(first, "rating")}: "{cells.iloc[first]}" is no rating of {AGENCY_NAMES[agency]} '
            f'({unknown.sum():,} such cells). Correct them, or set rating_agency in [tape] to "moodys", "sp" '
            'or "fitch".'
        )
    return rating_factors(found)


def _index(loans: Loans, deal: Deal) -> Floats:
    """Today's; NaN where it is not known."""
    today = deal.rates.today()
    return loans.numbers_or("index_rate") if today is None else np.full(len(loans), today)


def _floating(loans: Loans, deal: Deal) -> Bools:
    """With no index to check it against, a spread marks a loan as floating unless it is 0 or the whole rate."""
    spread = loans.numbers_or("spread")
    has_spread = np.isfinite(spread) & (spread != 0) & (spread != loans.numbers_or("rate"))
    return np.where(np.isnan(_index(loans, deal)), has_spread, loans.floating)


def _spreads(test: Limit, loans: Loans, deal: Deal) -> Averaged:
    spreads, floating = _column(loans, "spread"), _floating(loans, deal)
    if test.floors is not False:
        spreads = spreads + np.fmax(loans.numbers_or("floor") - np.maximum(_index(loans, deal), 0), 0)
    if test.minimum_coupon is None:
        return Averaged(spreads, floating)
    values = np.where(floating, spreads, _column(loans, "rate") - test.minimum_coupon)
    return Averaged(values, np.ones(len(loans), bool), floating)
