"""Fees: those that rank ahead of every tranche, and the manager's that ranks just ahead of the junior."""

import numpy as np

from clo_select.waterfall.accounts import Accounts
from clo_select.waterfall.steps.step import Step
from clo_select.waterfall.terms import Terms


class SeniorFees(Step):
    """What interest cannot pay comes from principal or is waived, as the engine has it."""

    def pay(self, accounts: Accounts) -> None:
        terms, assets = accounts.terms, accounts.assets
        fund, engine = terms.fund, terms.engine
        ramping = accounts.period < fund.ramp_up_years * terms.per_year
        fixed = (fund.assistance_fee * ramping + terms.expenses) * ~accounts.ended
        due = (fund.fee * accounts.fee_base() + fixed) / terms.per_year
        if not engine.fees_from_principal:
            due = np.minimum(due, np.maximum(accounts.interest, 0))
        left = accounts.net_interest = accounts.interest - due
        if (left < 0).any():
            raise_cash = assets.withdraw if engine.writes_down else assets.spend_principal
            left = left + raise_cash(np.maximum(-left, 0))
        accounts.ledger.fees[accounts.period] = due + np.minimum(left, 0)
        accounts.interest = np.maximum(left, 0)


class SubordinatedFee(Step):
    """With any arrears, which earn no interest."""

    def applies(self, terms: Terms) -> bool:
        return terms.fund.subordinated_fee > 0

    def pay(self, accounts: Accounts) -> None:
        fund = accounts.terms.fund
        due = accounts.fee_arrears + fund.subordinated_fee * accounts.fee_base() / accounts.terms.per_year
        paid = accounts.spend_interest(due)
        accounts.ledger.fees[accounts.period] += paid
        accounts.fee_arrears = (due - paid) * fund.subordinated_fee_carries
        accounts.note("subordinated_fee", 0, paid)
        accounts.note("subordinated_fee_arrears", 0, accounts.fee_arrears)
