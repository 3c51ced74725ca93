"""The payment dates on which loans are scheduled, and what else shapes their schedules."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from clo_select.collateral.prepayment import Prepayment
from clo_select.deal.deal import Deal
from clo_select.deal.fund import LONGEST_TERM, Fund
from clo_select.deal.rates import IndexCurve
from clo_select.errors import InputError
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Floats

SLACK = 0.001  # of a period: a maturity of 7 months, typed as 0.5833 years, still falls on a payment date


@dataclass(frozen=True)
class Timeline:
    periods: int
    per_year: int = 1
    prepayment: Prepayment = field(default_factory=Prepayment)
    prepay_bullets: bool = False
    ramp_up: tuple[float, ...] = (1.0,)
    """The share of the pool bought by launch, by the end of year 1, and so on."""
    index: IndexCurve | None = None

    @classmethod
    def of(cls, deal: Deal, periods: int, per_year: int) -> "Timeline":
        """A CPR is stated for the whole pool, so it applies to bullets too."""
        structure, fund = deal.structure, deal.fund
        bullets_too = fund.prepay_bullets or structure.cpr is not None
        return cls(periods, per_year, Prepayment.of(structure), bullets_too, fund.ramp_up, deal.rates.curve())

    def index_change(self, floor: Floats, periods: int) -> Floats:
        """How far max(index, floor) is above today's in each period, along a new last axis.

        A period's index is fixed at its start. A floor of −inf is none, and one of NaN marks a fixed rate.
        """
        if self.index is None:
            return np.zeros((*floor.shape, periods))
        floored = np.maximum(self.index.at(np.arange(periods) / self.per_year), floor[..., None])
        return np.nan_to_num(floored - floored[..., :1])

    @property
    def index_moves(self) -> bool:
        return self.index is not None and len(set(self.index.levels)) > 1

    @property
    def term(self) -> float:
        """Years."""
        return self.periods / self.per_year

    @property
    def dates(self) -> Floats:
        """Years from launch to the end of each period."""
        return np.arange(1, self.periods + 1) / self.per_year

    def periods_within(self, years: float | None) -> int:
        """How many periods have ended after `years`; all of them for None."""
        return self.periods if years is None else min(math.floor(years * self.per_year + SLACK), self.periods)


def timeline_for(pool: Loans, deal: Deal, warn: Callable[[str], None] = lambda _: None) -> Timeline:
    """The deal's dates for these loans. `warn` is told of each assumption."""
    fund = deal.fund
    per_year = fund.payments_per_year or (12 if deal.model.scheduled else _frequency(pool, fund, warn))
    timeline = Timeline.of(deal, _periods(pool, fund, per_year, warn), per_year)
    if fund.ramp_up_years >= timeline.term:
        raise InputError(
            f"fund.ramp_up ends after {fund.ramp_up_years} years, which is not within the term of "
            f"{timeline.term:g}. Shorten it, or lengthen fund.term."
        )
    return timeline


def _whole(numbers: Floats | float) -> bool:
    return bool(np.all(np.abs(numbers - np.round(numbers)) <= SLACK))


def _frequency(pool: Loans, fund: Fund, warn: Callable[[str], None]) -> int:
    """Often enough that little principal lies idle between a loan's maturity and the next payment."""
    term = fund.term or 1.0
    if _whole(pool.maturity) and _whole(term):
        count, word = 1, "yearly"
    elif np.average(pool.maturity, weights=pool.notional) >= 1 and _whole(4 * term):
        count, word = 4, "quarterly"
    else:
        count, word = 12, "monthly"
    warn(f"Assumed {word} payments. Set fund.payments_per_year to change that.")
    return count


def _periods(pool: Loans, fund: Fund, per_year: int, warn: Callable[[str], None]) -> int:
    if fund.term is None:
        last = min(pool.maturity.max() + fund.ramp_up_years + fund.reinvestment, LONGEST_TERM)
        periods = max(math.ceil(last * per_year - SLACK), 1)
        warn(
            f"Assumed a term of {periods / per_year:.4g} years, to the last maturity"
            f"{' of a loan bought by reinvestment' * bool(fund.reinvestment)}. "
            "Set fund.term to change that."
        )
        return periods
    periods = max(round(fund.term * per_year), 1)
    if abs(fund.term * per_year - periods) > 0.01:
        raise InputError(
            f"fund.term is {fund.term:g} years, which is no whole number of periods at {per_year} a year. "
            f"Write {periods / per_year:.5g}, or change fund.payments_per_year."
        )
    return periods
