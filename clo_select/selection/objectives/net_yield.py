"""The pool's yearly return after expected losses, on the money that is tied up in it.

    net yield = Σ w N (I − E + 1 − P) / Σ w N P Y

Per unit of notional, I is a loan's expected interest, E its expected loss, P its price and Y its expected
balance-years. They follow each loan's schedule whatever `model.exposure` is, and are not discounted.
"""

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.measurement import Figures
from clo_select.selection.objectives.linear import LinearObjective
from clo_select.selection.objectives.objective import Gain
from clo_solvers.problem import Linear


class NetYield(LinearObjective):
    name = "net yield"
    formula = (
        "The net yield is expected interest, less expected loss, plus any discount to par, over the price "
        "times the expected balance-years. It follows each loan's schedule and is not discounted."
    )
    in_percent = True
    baseline = "heuristic-rate"

    def linear(self, universe: EligibleLoans) -> Linear:
        income, loans = universe.income, universe.loans
        price = loans.numbers_or("price", 1.0)
        return Linear(income.interest - income.loss + 1 - price, price * income.balance_years)

    def gain(self, pool: Figures, rival: Figures) -> Gain | None:
        better = self.improvement(pool, rival)
        return None if better is None else Gain(better * pool.pool.notional, "a year on today's balance")
