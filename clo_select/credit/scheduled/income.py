"""What each loan is expected to pay over its life, per unit of notional and undiscounted.

With B its scheduled balance, F its unconditional chance of default by a date, and Δ a period's length in years,
which maturity may cut short:

    balance-years   Σ Δ B(t−1) (1 − F(t−1))
    interest        Σ Δ coupon(t) B(t−1) (1 − F(t))
"""

from dataclasses import dataclass

import numpy as np

from clo_select.collateral.exposure import Exposure
from clo_select.collateral.schedule import Contracts
from clo_select.collateral.timeline import timeline_for
from clo_select.credit.curves.pd_curves import LoanCurves
from clo_select.credit.scheduled.horizons import Horizons
from clo_select.deal.deal import Deal
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Income:
    """Each array has shape (loans,)."""

    interest: Floats
    loss: Floats
    balance_years: Floats

    @classmethod
    def of(cls, tape: Loans, curves: LoanCurves, deal: Deal) -> "Income":
        """On the dates that the deal has under scheduled exposure."""
        timeline, lgd = timeline_for(tape, deal.updated(model={"exposure": "scheduled"})), tape.lgd
        contracts = Contracts.of(tape, timeline)
        exposure = Exposure(contracts, timeline.periods)
        horizons, periods = Horizons(curves, exposure, np.zeros(1), None), exposure.periods
        interest, years, pds = np.zeros(len(lgd)), np.zeros(len(lgd)), horizons.pds()
        levels, floor_of = np.unique(contracts.shared_floor, return_inverse=True)
        for shape, loans in horizons.by_shape():
            on_dates = horizons.date_weights(shape, np.arange(periods + 1) / timeline.per_year)
            survives = np.column_stack([np.ones(periods + 1), -on_dates])
            for place, change in enumerate(timeline.index_change(levels, periods)):
                sums = exposure.running_sums(
                    np.hstack([survives[:-1], survives[1:], change[:, None] * survives[1:]])
                )
                for block in exposure.in_blocks(loans[floor_of[loans] == place]):
                    own, last = block.loans, block.last_balance * block.last_part
                    terms = np.column_stack([np.ones(len(own)), pds[own]])
                    opening, closing, moved = np.einsum(
                        "lkj,lj->kl", block.through(sums, before=1).reshape(len(own), 3, -1), terms
                    )
                    at_end = 1 - np.vecdot(
                        horizons.date_weights(shape, block.last_age / timeline.per_year), pds[own]
                    )
                    years[own] = opening + last * np.vecdot(survives[block.held - 1], terms)
                    last_coupon = contracts.rate[own] + change[block.held - 1]
                    interest[own] = contracts.rate[own] * closing + moved + last_coupon * last * at_end
        return cls(interest / timeline.per_year, lgd * horizons.defaulting, years / timeline.per_year)
