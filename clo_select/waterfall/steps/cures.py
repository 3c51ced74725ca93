"""What happens when a coverage test fails. The formulas are in `waterfall.coverage`."""

from collections.abc import Callable

import numpy as np

from clo_select.collateral.flows import DUST
from clo_select.waterfall import coverage
from clo_select.waterfall.accounts import Accounts
from clo_select.waterfall.sharing import top_down
from clo_select.waterfall.steps.step import ClassStep, Step
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Floats


class _TestStep(ClassStep):
    def applies(self, terms: Terms) -> bool:
        return self.rank in terms.tests

    def _needed(
        self, accounts: Accounts, par_value: Floats, oc_cure: Callable[[Floats, Floats, float], Floats]
    ) -> Floats:
        """The paydown after which both of the class's tests would pass."""
        test, owed = accounts.terms.tests[self.rank], accounts.owed[self.rank :]
        needed = oc_cure(par_value, owed.sum(axis=0), test.oc) if test.oc else np.zeros_like(par_value)
        if test.ic:
            rates = accounts.terms.period_rates[accounts.period, self.rank :]
            needed = np.maximum(needed, coverage.ic_cure(accounts.net_interest, owed, rates, test.ic))
        return needed


class Cure(_TestStep):
    """Interest repays the senior classes until one class's OC and IC tests would pass."""

    def pay(self, accounts: Accounts) -> None:
        rank, test, opening = self.rank, accounts.terms.tests[self.rank], accounts.accruing[self.rank :]
        if test.oc:
            self._record(accounts, "oc_ratio", accounts.par_value, opening.sum(axis=0), test.oc)
        if test.ic:
            due = accounts.terms.period_rates[accounts.period, rank:] @ opening
            self._record(accounts, "ic_ratio", accounts.net_interest, due, test.ic)
        needed = self._needed(accounts, accounts.par_value, coverage.oc_cure_from_interest)
        accounts.note("cure_needed", rank, needed)
        accounts.note("cure_from_interest", rank, _pay_down(accounts, accounts.spend_interest(needed)))

    def _record(self, accounts: Accounts, line: str, cover: Floats, due: Floats, trigger: float) -> None:
        """A ratio is measured before any payment of its date, and has no value once its classes are repaid."""
        accounts.failed |= (due > DUST) & (cover < trigger * due - DUST)
        accounts.note(line, self.rank, np.divide(cover, due, out=np.full(len(due), np.nan), where=due > DUST))


class CureFromPrincipal(_TestStep):
    """Principal completes a cure before any of it is reinvested or shared pro rata."""

    def pay(self, accounts: Accounts) -> None:
        needed = self._needed(accounts, accounts.assets.par_value, coverage.oc_cure_from_principal)
        paid = _pay_down(accounts, accounts.assets.spend_principal(needed))
        accounts.note("cure_from_principal", self.rank, paid)


class InterestDiversion(Step):
    """During reinvestment, interest buys loans while the lowest debt class's OC ratio is under its trigger."""

    def applies(self, terms: Terms) -> bool:
        return terms.fund.diversion is not None

    def pay(self, accounts: Accounts) -> None:
        fund = accounts.terms.fund
        if fund.diversion and accounts.period < accounts.terms.periods_within(fund.reinvestment):
            short = coverage.oc_shortfall(
                accounts.par_value, accounts.owed[1:].sum(axis=0), fund.diversion.trigger
            )
            diverted = accounts.spend_interest(np.minimum(short, fund.diversion.share * accounts.interest))
            accounts.assets.retain(diverted)
            accounts.note("interest_diverted", 0, diverted)


def _pay_down(accounts: Accounts, amount: Floats) -> Floats:
    accounts.repay(top_down(amount, accounts.owed))
    return amount
