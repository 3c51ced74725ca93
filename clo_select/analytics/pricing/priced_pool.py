"""A pool of loans under `[pricing]`: its risk-neutral PDs, and its tranches' par spreads and PV01s."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.detail import Detail
from clo_select.analytics.pricing.amortising import amortising_pv01, price_through_waterfall
from clo_select.analytics.pricing.valuation import TranchePrice, loan_pv01, price_tranches, widened
from clo_select.credit.curves.by_rating import risk_neutral_pds
from clo_select.credit.curves.pd_curves import LoanCurves, constant_hazard, pd_within
from clo_select.credit.dependence.one_factor import asset_correlation
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.credit.models import CreditModel, pool_loss
from clo_select.deal.curves import Curves
from clo_select.deal.deal import Deal
from clo_select.deal.eligibility import passing
from clo_select.deal.structure import Tranche
from clo_select.errors import InputError
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Bools, Floats

_MOST_PD = 1 - 1e-12


@dataclass(frozen=True)
class Prices(Detail):
    """Spreads are yearly fractions, and a PV01 is a share of the notional."""

    rate: float
    maturity: float
    """Years to the tranches' repayment."""
    pds: str
    """Where the PDs come from: `column`, `multiplier` or `real`."""
    loan_spread: float
    """The mean par spread of the loans that widen."""
    loan_pv01: float
    widened_share: float
    """Of the pool."""
    tranches: dict[str, TranchePrice]
    """From junior to senior."""
    scheduled: bool = False
    """Whether the tranches are repaid through the waterfall, and not as bullets."""

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "tranches"}

    def tranche_details(self) -> list[dict[str, Any]]:
        return [asdict(price) for price in self.tranches.values()]


class PricedPool:
    """The tranches are bullets at the pool's average maturity, over which every loan's life is stretched.

    So the loss at that date is the pool's whole loss, and nothing is approximated if the maturities are equal.
    Under `exposure = "scheduled"` they are repaid through the waterfall instead.
    """

    def __init__(
        self,
        loans: Loans,
        curves: LoanCurves,
        chosen: Bools,
        deal: Deal,
        seed: int,
        warn: Callable[[str], None],
    ) -> None:
        self._all, self._chosen, self._seed, self._settings = loans, chosen, seed, deal.pricing
        self._scheduled = deal if deal.model.scheduled else None
        self._deal = deal.model_copy(update={"curves": Curves()})  # each date's PDs are given outright
        self._correlations = asset_correlation(loans, deal.model.correlation)  # Basel's would move with the PD
        self.loans = loans.take(chosen)
        self.shares: Floats = self.loans.notional / self.loans.notional.sum()
        self.maturity = float(self.shares @ self.loans.maturity)
        self.rate = deal.pricing.rate or 0.0
        self.curves = curves.take(chosen)
        column = deal.pricing.risk_neutral_pd
        self._one_year = risk_neutral_pds(self.loans, column, warn) if column else None
        for test in deal.pricing.where:
            for warning in test.misspelt(self.loans):
                warn(warning)

    @property
    def correlations(self) -> Floats:
        return self._correlations[self._chosen]

    @cached_property
    def widening(self) -> Bools:
        """The loans of `where` that can lose anything."""
        inside = passing(self._settings.where, self.loans, self.loans.lgd > 0)
        for test in self._settings.where:
            if not test.apply(self.loans).passes.any():
                raise InputError(f"pricing.where matches no loan of the pool. {test.values_near(self.loans)}")
        if not inside.any():
            raise InputError(
                "No loan of the pool passes pricing.where and has an LGD above 0, so none can widen."
            )
        return inside

    def pds(self, years: Floats) -> Floats:
        """Each loan's risk-neutral probability of default within its own number of years."""
        if self._one_year is None:
            pds = pd_within((self._settings.multiplier or 1.0) * constant_hazard(self.curves.cumulative(years)))
        else:
            pds = self.curves.risk_neutral(years, self._one_year)
        return np.minimum(pds, _MOST_PD)

    def prices(self, tranches: Sequence[Tranche], progress: Callable[[str], None]) -> Prices:
        loans, widening, settings = self.loans, self.widening, self._settings
        hazard = constant_hazard(self.pds(loans.maturity), loans.maturity)[widening]
        lgd, years, shares = loans.lgd[widening], loans.maturity[widening], self.shares[widening]
        extra = np.zeros(len(loans))
        extra[widening] = widened(hazard, lgd) - hazard
        if deal := self._scheduled:
            progress("Pricing through the waterfall")
            base, wider = (self._through_waterfall(deal, hazards) for hazards in (0 * extra, extra))
            of_loans = amortising_pv01(
                loans.take(widening), base.terms(tranches), widened(hazard, lgd), self.rate
            )
            prices = price_through_waterfall(base, wider, tranches, self.rate, of_loans)
        else:
            of_loans = float(np.average(loan_pv01(hazard, lgd, years, self.rate), weights=shares))
            before, after = (partial(self._loss, hazards, progress) for hazards in (0 * extra, extra))
            prices = price_tranches(before, after, tranches, self.maturity, self.rate, of_loans)
        return Prices(
            rate=self.rate,
            maturity=self.maturity,
            pds="column" if settings.risk_neutral_pd else "multiplier" if settings.multiplier else "real",
            loan_spread=float(np.average(hazard * lgd, weights=shares)),
            loan_pv01=of_loans,
            widened_share=float(shares.sum()),
            tranches={tranche.name: price for tranche, price in zip(tranches, prices, strict=True)},
            scheduled=deal is not None,
        )

    def _through_waterfall(self, deal: Deal, extra_hazard: Floats) -> WaterfallLoss:
        """Each loan keeps the shape of its PD curve, scaled to meet its risk-neutral PD at maturity."""
        years, times = self.loans.maturity, np.ones(len(self._all))
        real = constant_hazard(np.minimum(self.curves.cumulative(years), _MOST_PD))
        wanted = constant_hazard(self.pds(years)) + extra_hazard * years
        times[self._chosen] = np.divide(wanted, real, out=np.ones_like(real), where=real > 0)
        if deal.model.kind == "monte-carlo":  # a basis point would drown in its noise
            deal = deal.updated(model={"kind": "finite"})
        return WaterfallLoss.of(
            CreditModel(self._all, deal, self._seed, hazard_times=times), self._all, self._chosen, deal
        )

    def _loss(self, extra_hazard: Floats, progress: Callable[[str], None], date: float) -> LossDistribution:
        progress(f"Pricing: the loss within {date:.2f} years")
        years, pds = self.loans.maturity * date / self.maturity, self._all.pd.copy()
        pds[self._chosen] = np.minimum(
            pd_within(constant_hazard(self.pds(years)) + extra_hazard * years), _MOST_PD
        )
        loans = self._all.with_values(pd=pds, maturity=np.ones(len(pds)), correlation=self._correlations)
        model = CreditModel(loans, self._deal, self._seed)
        if model.settings.kind == "monte-carlo":  # a basis point would drown in its noise
            return pool_loss(model.pool(self._chosen), model.settings)
        return model.distribution(self._chosen)
