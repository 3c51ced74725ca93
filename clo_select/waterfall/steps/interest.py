"""Interest on the debt."""

import numpy as np

from clo_select.collateral.flows import DUST
from clo_select.waterfall.accounts import Accounts
from clo_select.waterfall.steps.step import ClassStep, Step
from clo_select.waterfall.terms import Terms


class Interest(ClassStep):
    """One class's coupon: from interest proceeds, then the reserve, then the sponsor."""

    def pay(self, accounts: Accounts) -> None:
        terms, ledger, period = accounts.terms, accounts.ledger, accounts.period
        due = terms.period_rates[period, self.rank] * accounts.accruing[self.rank]
        unpaid = due - accounts.spend_interest(due)
        unpaid -= accounts.draw_reserve(unpaid)
        if terms.fund.sponsorship == "sell-assets":
            unpaid -= accounts.assets.withdraw(np.minimum(unpaid, accounts.balances()[0]))
        elif terms.fund.sponsorship == "pay-in":
            ledger.paid_in[period] += unpaid
            unpaid = np.zeros(len(unpaid))
        ledger.interest[period, self.rank] = due - unpaid
        accounts.unpaid[self.rank] = unpaid


class DeferredInterest(ClassStep):
    """What a deferrable class was not paid on earlier dates."""

    def applies(self, terms: Terms) -> bool:
        return terms.deferrable[self.rank - 1]

    def pay(self, accounts: Accounts) -> None:
        paid = accounts.spend_interest(accounts.deferred[self.rank])
        accounts.deferred[self.rank] -= paid
        accounts.ledger.interest[accounts.period, self.rank] += paid


class InterestFromPrincipal(Step):
    """Principal collected pays the interest of a class that cannot defer, or that has none left above it."""

    def applies(self, terms: Terms) -> bool:
        return not terms.engine.writes_down

    def pay(self, accounts: Accounts) -> None:
        for rank in reversed(range(1, len(accounts.claims))):
            due = accounts.unpaid[rank]
            if accounts.terms.deferrable[rank - 1]:
                due = due * (accounts.accruing[rank + 1 :].sum(axis=0) <= DUST)
            paid = accounts.assets.spend_principal(due)
            accounts.unpaid[rank] -= paid
            accounts.ledger.interest[accounts.period, rank] += paid


class Deferral(ClassStep):
    """A deferrable class's unpaid interest joins its claim. That of any other class is lost."""

    def applies(self, terms: Terms) -> bool:
        return terms.deferrable[self.rank - 1]

    def pay(self, accounts: Accounts) -> None:
        accounts.deferred[self.rank] += accounts.unpaid[self.rank]
        accounts.note("deferred_interest", self.rank, accounts.deferred[self.rank])
