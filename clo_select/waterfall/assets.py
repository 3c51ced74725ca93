"""What a fund owns from one period to the next, on every path at once."""

from dataclasses import dataclass

import numpy as np

from clo_select.collateral.flows import DUST, CollateralFlows
from clo_select.collateral.haircuts import ccc_haircut
from clo_select.waterfall.sharing import share_of
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Period:
    """What the assets did in one period; each array has shape (paths,)."""

    opening: Floats
    idle: Floats
    """The part of the opening value that still waited to buy loans."""
    performing: Floats
    """Par, at the period's start."""
    income: Floats
    loss: Floats


class Assets:
    """Units of the pool, by the date on which they were bought, and money that is not at risk.

    Principal that is reinvested buys a fresh copy of the pool. The copy ages from its purchase, and meets
    the defaults that the original met at the same age on that path.
    """

    def __init__(self, collateral: CollateralFlows, terms: Terms) -> None:
        self._pool, self._terms = collateral, terms
        self._period = -1
        vintages = min(terms.periods_within(terms.fund.reinvestment) + 1, terms.periods)
        self._units = np.zeros((vintages, collateral.paths))
        self._units[0] = 1
        self._held = np.ones(collateral.paths)
        self._parked, self._principal, self._retained = np.zeros((3, collateral.paths))
        self.collected, self.purchased = np.zeros((2, terms.periods, collateral.paths))
        """Principal, recoveries and sales; and what was put back."""
        self._due = np.zeros((terms.periods if terms.recovery_lag else 0, 2, collateral.paths))
        """Recoveries by the period in which they will arrive, and what a coverage test counts for them."""
        self._awaited = np.zeros((2, collateral.paths))
        """Their totals."""

    @property
    def value(self) -> Floats:
        """Net asset value, at par."""
        return self._held + self._parked + self._principal + self._retained + self._awaited[0]

    @property
    def performing(self) -> Floats:
        """Par, with any money that still waits for the ramp-up."""
        return self._held

    @property
    def par_value(self) -> Floats:
        """The numerator of an OC ratio: performing par, principal cash and defaulted loans, after haircuts."""
        whole = self.value - self._awaited[0]
        pool = self._pool
        allowance = self._terms.fund.haircuts.ccc_allowance
        if pool.ccc is None or allowance is None or not pool.ccc.size:
            return whole + self._awaited[1]
        ccc = np.array([self._over_vintages(band) for band in pool.ccc.swapaxes(0, 1)])
        return whole + self._awaited[1] - ccc_haircut(ccc, pool.schedule.ccc_prices, allowance * whole)

    def _over_vintages(self, by_age: Floats) -> Floats:
        count = min(self._period + 1, len(self._units))
        if count == 1:
            return self._units[0] * by_age[self._period]
        return (self._units[:count] * by_age[self._period :: -1][:count]).sum(axis=0)

    def advance(self) -> Period:
        """Collect the next period's interest, principal and recoveries, and book its losses."""
        self._period += 1
        pool, terms, total = self._pool, self._terms, self._over_vintages
        opening, idle = self.value, total(pool.schedule.idle[:, None])
        parked_yield = pool.schedule.coupon if terms.engine.retained == "parked" else terms.fund.cash_yield
        income = (
            total(pool.interest) + (idle * terms.fund.cash_yield + self._parked * parked_yield) / terms.per_year
        )
        if terms.engine.coupon_on_default:
            income += total(pool.interest_of_defaults)
        defaulted, loss, closing = total(pool.defaulted), total(pool.loss), total(pool.balance)
        performing = self._held - idle
        self._principal = np.maximum(self._held - defaulted - closing, 0)
        self._retained, self._held = self._recoveries(defaulted - loss), closing
        self.collected[self._period] = self._principal + self._retained
        income = np.zeros_like(income) if terms.principal_only else income + self._index_catch_up()
        return Period(opening, idle, performing, income, loss)

    def _index_catch_up(self) -> Floats | float:
        """A copy of the pool earns what the original did at the same age, but at the current index."""
        pool, period = self._pool, self._period
        if not self._terms.index_moves or len(self._units) == 1:
            return 0.0
        ages, change = slice(period + 1), pool.schedule.coupon_change
        opening = np.vstack([np.ones(pool.paths), pool.balance[:period]]) - pool.schedule.idle[ages, None]
        earning = opening if self._terms.engine.coupon_on_default else opening - pool.defaulted[ages]
        return self._over_vintages(earning * (change[period] - change[ages, None])) / self._terms.per_year

    def _recoveries(self, expected: Floats) -> Floats:
        """Queue this period's, and return those that arrive. All have arrived by the last date."""
        if not (lag := self._terms.recovery_lag):
            return expected
        carried = expected if self._pool.carried is None else self._over_vintages(self._pool.carried)
        self._due[min(self._period + lag, len(self._due) - 1)] += expected, carried
        self._awaited = self._due[self._period + 1 : self._period + 1 + lag].sum(axis=0)
        return self._due[self._period, 0].copy()

    def liquidate(self, paths: Bools) -> None:
        """On these paths, sell every loan at par and every defaulted loan at its recovery."""
        raised = (self._held + self._parked + self._awaited[0]) * paths
        self._scale(np.where(paths, 0.0, 1.0))
        self._parked, self._awaited = self._parked * ~paths, self._awaited * ~paths
        self._due[self._period + 1 :] *= ~paths
        self._principal = self._principal + raised
        self.collected[self._period] += raised

    def spend_principal(self, wanted: Floats) -> Floats:
        """Take up to `wanted` from the period's collections, and return the amount."""
        in_hand = self._principal + self._retained
        taken = np.minimum(wanted, in_hand)
        left = 1 - share_of(taken, in_hand)
        self._principal, self._retained = self._principal * left, self._retained * left
        return taken

    def retain(self, amount: Floats) -> None:
        """Take in money that makes up for a loss; it goes where recoveries go."""
        self._retained = self._retained + amount

    def withdraw(self, wanted: Floats) -> Floats:
        """Raise up to `wanted` from the period's collections, then by selling at par. Returns the amount."""
        taken, invested = self.spend_principal(wanted), self._held + self._parked
        sold = np.minimum(wanted - taken, invested)
        kept = 1 - share_of(sold, invested)
        self._scale(kept)
        self._parked = self._parked * kept
        self.collected[self._period] += sold
        return taken + sold

    def _scale(self, factor: Floats) -> None:
        self._units *= factor
        self._held = self._held * factor

    def settle(self, ended: Bools) -> Floats:
        """Reinvest what the terms keep in the fund, and return the principal that goes to investors.

        Nothing is kept on the paths that have `ended`.
        """
        period = self._period
        if period == self._terms.periods - 1:
            return self.withdraw(np.full(len(self._held), np.inf))
        final = self.spend_principal(np.where(ended, np.inf, 0)) if ended.any() else 0.0
        self._place_retained()
        # Parked money runs off with the pool's schedule: at the term for bullets, bit by bit for annuities.
        released = self._parked * self._pool.schedule.run_off[period]
        self._parked = self._parked - released
        self.collected[period] += released
        principal = self._principal + released
        self._principal, self._retained = np.zeros((2, len(principal)))
        if period + 1 >= len(self._units):
            return principal + final
        self._units[period + 1] = principal
        self._held = self._held + principal
        self.purchased[period] += principal
        return np.zeros(len(principal)) + final

    def _place_retained(self) -> None:
        rule, retained = self._terms.engine.retained, self._retained
        if rule == "repaid":
            self._principal = self._principal + retained
            return
        self.purchased[self._period] += retained
        if rule == "survivors":
            top_up = retained * (self._held > DUST)
            self._scale(1 + share_of(top_up, self._held))
            retained = retained - top_up
        self._parked = self._parked + retained
