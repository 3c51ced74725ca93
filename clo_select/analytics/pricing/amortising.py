"""Par spreads and PV01s of tranches that are repaid through the waterfall.

Each date's write-downs and balances are those of the waterfall on risk-neutral nodes, discounted at one
continuously compounded rate.
"""

from collections.abc import Sequence

import numpy as np

from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.pricing.legs import BASIS_POINT
from clo_select.analytics.pricing.valuation import TranchePrice, prices_from_legs
from clo_select.collateral.schedule import Contracts
from clo_select.deal.structure import Tranche
from clo_select.tape.loans import Loans
from clo_select.waterfall.outcomes import legs
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Floats


def price_through_waterfall(
    loss: WaterfallLoss, wider: WaterfallLoss, tranches: Sequence[Tranche], rate: float, of_loans: float
) -> list[TranchePrice]:
    """`wider` is the pool after the widening, and `of_loans` is the PV01 of the loans that widen."""
    terms = loss.terms(tranches)
    discount = np.exp(-rate * terms.dates)
    before, after = (
        nodes.each(terms, lambda ledger: np.array(legs(ledger, terms, discount))) @ nodes.weights
        for nodes in (loss.nodes_of(), wider.nodes_of())
    )
    return prices_from_legs(before, after, of_loans)


def amortising_pv01(loans: Loans, terms: Terms, hazard: Floats, rate: float) -> float:
    """What loans at par lose when their spread widens: a basis point on their balance while they live."""
    contracts, annuity = Contracts.of(loans, terms), 0.0
    for block in contracts.slices():
        part = contracts.take(block)
        ages = part.ages(terms.periods)
        earning = (
            part.payments(terms.periods)[0][:, :-1] * np.diff(ages) * np.exp(-hazard[block, None] * ages[:, 1:])
        )
        annuity += float(earning.sum(axis=0) @ np.exp(-rate * terms.dates))
    return -BASIS_POINT * annuity
