"""What loans pay if none defaults. Amounts are shares of the pool's initial notional."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from clo_select.collateral.amortisation import is_bullet, scheduled_balance
from clo_select.collateral.haircuts import Marks
from clo_select.collateral.timeline import SLACK, Timeline
from clo_select.deal.fund import Haircuts
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Bools, Floats, Ints

CELLS = 1 << 18
"""The most loans × periods, or paths × periods, that one array holds. This bounds the memory."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The whole pool's; each array has shape (periods,)."""

    interest: Floats
    balance: Floats
    """At each period's end, the money that still waits to buy loans included."""
    idle: Floats
    """That money, during each period."""
    coupon: float
    """The pool's, weighted by notional."""
    coupon_change: Floats
    """How far the index has moved that coupon in each period."""
    ccc_prices: Floats
    """Of each band of CCC loans."""
    ccc: Floats | None
    """Each band's par at each period's end, shape (periods, bands); None if the loans have no marks."""

    @cached_property
    def run_off(self) -> Floats:
        """The share of each period's opening balance that is repaid; 1 once nothing is left."""
        opening = np.append(1.0, self.balance[:-1])
        return np.clip(1 - self.balance / np.maximum(opening, 1e-300), 0, 1)


@dataclass(frozen=True, eq=False)
class Contracts:
    """Some of a pool's loans; each array has shape (loans,)."""

    timeline: Timeline
    share: Floats
    rate: Floats
    life: Floats
    """Periods from purchase to maturity, whole or not."""
    bullet: Bools
    bought: Ints
    """The date of purchase, in periods. Both the schedule and the default clock start then."""
    floor: Floats
    """Under a floating loan's index; −inf for none, and NaN for a fixed rate."""
    marks: Marks | None = None
    """Only where a coverage test will ask."""

    @classmethod
    def of(cls, pool: Loans, timeline: Timeline, haircuts: Haircuts | None = None) -> Self:
        """A ramp-up buys loans in the tape's order, each once half of its price has been deployed."""
        share = pool.notional / pool.notional.sum()
        life = pool.maturity * timeline.per_year
        on_a_date = (np.abs(life - life.round()) < SLACK) & (life > 0.5)
        ramp = timeline.ramp_up
        deployed = np.interp(np.append(0, timeline.dates), np.arange(len(ramp)), ramp)
        bought = np.searchsorted(deployed, np.minimum(share.cumsum() - share / 2, 1))
        life, marks = np.where(on_a_date, life.round(), life), Marks.of(pool, haircuts) if haircuts else None
        floor = np.where(pool.floating, pool.numbers_or("floor", -np.inf), np.nan)
        return cls(timeline, share, pool.rate, life, is_bullet(pool), bought, floor, marks)

    def __len__(self) -> int:
        return len(self.share)

    def take(self, loans: Ints | slice) -> Self:
        names = ("share", "rate", "life", "bullet", "bought", "floor")
        columns = {name: getattr(self, name)[loans] for name in names}
        return replace(self, marks=self.marks and self.marks.take(loans), **columns)

    def slices(self) -> Iterator[slice]:
        """Parts that are small enough to tabulate."""
        size = CELLS // self.timeline.periods
        return (slice(start, start + size) for start in range(0, len(self), size))

    @property
    def last(self) -> Ints:
        """Each loan's last period in the fund, counted from 0."""
        return (np.minimum(self.bought + np.ceil(self.life), self.timeline.periods) - 1).astype(np.intp)

    @property
    def shared_floor(self) -> Floats:
        """`floor` to a basis point, so that loans fall into a few groups; all NaN if the index never moves."""
        return np.round(self.floor, 4) if self.timeline.index_moves else np.full(len(self), np.nan)

    def ages(self, periods: int) -> Floats:
        """Years for which each loan has been at risk, at launch and after each period: (loans, periods + 1)."""
        since = np.arange(periods + 1) - self.bought[:, None]
        return np.clip(since, 0, self.life[:, None]) / self.timeline.per_year

    def payments(self, periods: int) -> tuple[Floats, Floats]:
        """The balances from launch on, shape (loans, periods + 1), and the interest, (loans, periods).

        An annuity amortises as at a level payment on today's coupon. Interest is simple, on the opening
        balance, up to maturity.
        """
        per_year, ages = self.timeline.per_year, self.ages(periods)
        maturity, rate, bullet = self.life[:, None] / per_year, self.rate[:, None], self.bullet[:, None]
        balance = self.share[:, None] * scheduled_balance(ages, maturity, rate, per_year, bullet)
        balance *= np.arange(periods + 1) >= self.bought[:, None]
        if self.timeline.prepayment:
            prepays = ~bullet | self.timeline.prepay_bullets
            balance *= self.timeline.prepayment.survival(ages * prepays)
        if self.timeline.index_moves:
            rate = rate + self.timeline.index_change(self.floor, periods)
        return balance, balance[:, :-1] * rate * np.diff(ages)

    def schedule(self) -> Schedule:
        periods = self.timeline.periods
        interest, balance = np.zeros((2, periods))
        ccc = np.zeros((periods, len(self.marks.ccc_prices))) if self.marks else None
        for loans in self.slices():
            balances, interests = self.take(loans).payments(periods)
            balance += balances[:, 1:].sum(axis=0)
            interest += interests.sum(axis=0)
            if self.marks and ccc is not None:
                ccc += balances[:, 1:].T @ self.marks.take(loans).in_bands
        return self.schedule_of(interest, balance, ccc)

    def schedule_of(self, interest: Floats, balance: Floats, ccc: Floats | None = None) -> Schedule:
        """From the loans' total interest and closing balance."""
        periods = self.timeline.periods
        floors, group = np.unique(
            self.floor if self.timeline.index_moves else self.floor[:1], return_inverse=True
        )
        change = np.bincount(group, self.share[: len(group)]) @ self.timeline.index_change(floors, periods)
        prices = self.marks.ccc_prices if self.marks else np.empty(0)
        purchases = np.bincount(self.bought, self.share, periods + 2)
        idle = purchases[::-1].cumsum()[::-1][1 : periods + 2]
        return Schedule(
            interest, balance + idle[1:], idle[:-1], float(self.share @ self.rate), change, prices, ccc
        )
