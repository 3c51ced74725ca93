"""The capital that a bank holds against each loan, as a share of its notional."""

import numpy as np
from scipy.special import ndtri

from clo_select.capital.maturity import effective_maturity
from clo_select.credit.dependence.one_factor import (
    RETAIL,
    asset_correlation,
    class_correlation,
    conditional_pd,
    in_classes,
)
from clo_select.deal.regulation.capital import Capital
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Floats

RISK_WEIGHT_PER_CAPITAL = 12.5

_CONFIDENCE = 0.999
_LEAST_PD_IN_MATURITY_FACTOR = 0.0003  # the factor has a pole near a PD of 3e-6
_MATURITIES = (1.0, 5.0)
_STANDARDISED_RETAIL = (0.35, 0.75, 0.75)  # Basel II's, in the order of RETAIL; a corporate has 100%
_US_RETAIL = (0.5, 1.0, 1.0)  # 12 CFR 217.32, for a first-lien home loan that is performing
_BASEL_III_PD_FLOOR, _REVOLVER_PD_FLOOR = 0.0005, 0.001  # CRR Article 163(1)


def maturity_factor(pd: Floats, maturity: Floats) -> Floats:
    """(1 + (M − 2.5) b)/(1 − 1.5 b), with b = (0.11852 − 0.05478 ln PD)²."""
    slope = (0.11852 - 0.05478 * np.log(np.maximum(pd, _LEAST_PD_IN_MATURITY_FACTOR))) ** 2
    return (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)


def unexpected_loss(pd: Floats, lgd: Floats, correlation: Floats) -> Floats:
    """The one-year loss in a one-in-a-thousand downturn, less the expected loss."""
    return lgd * np.maximum(conditional_pd(ndtri(pd), correlation, -ndtri(_CONFIDENCE)) - pd, 0)


def loan_capital(loans: Loans, settings: Capital) -> Floats:
    """K_IRB, K_SA or, under `ssfa`, the unexpected loss. The tape's own `capital` replaces the formula."""
    if settings.approach == "sec-irba":
        return loans.numbers_or("capital", sum(irb_losses(loans, settings), np.zeros(len(loans))))
    if settings.standardised:
        return loans.numbers_or("capital", standardised_weights(loans, settings) / RISK_WEIGHT_PER_CAPITAL)
    formula = unexpected_loss(loans.pd, loans.lgd, asset_correlation(loans))
    return loans.numbers_or(
        "capital", formula * _term_factor(loans, loans.pd, effective_maturity(loans, settings))
    )


def irb_losses(loans: Loans, settings: Capital) -> tuple[Floats, Floats]:
    """The unexpected loss, which is the IRB risk weight over 12.5, and the one-year expected loss.

    The supervisor sets the correlations, so the tape's own have no part here.
    """
    pd, lgd = np.maximum(loans.pd, _pd_floors(loans, settings)), np.maximum(loans.lgd, settings.lgd_floor)
    term = _term_factor(loans, pd, np.clip(effective_maturity(loans, settings), *_MATURITIES))
    return settings.scaling * term * unexpected_loss(pd, lgd, class_correlation(loans, pd)), pd * lgd


def _pd_floors(loans: Loans, settings: Capital) -> Floats:
    revolving = settings.revolving_pd_floor
    if revolving is None:  # the rules before Basel III have a lower floor, and the same for every class
        is_basel_iii = settings.pd_floor >= _BASEL_III_PD_FLOOR
        revolving = max(settings.pd_floor, _REVOLVER_PD_FLOOR) if is_basel_iii else settings.pd_floor
    return np.where(in_classes(loans, "revolving"), revolving, settings.pd_floor)


def _term_factor(loans: Loans, pd: Floats, maturity: Floats) -> Floats:
    return np.where(in_classes(loans, *RETAIL), 1.0, maturity_factor(pd, maturity))


def standardised_weights(loans: Loans, settings: Capital) -> Floats:
    """The tape's `risk_weight`, or else the deal's, or else that of the loan's asset class."""
    retail = _US_RETAIL if settings.approach == "us-ssfa" else _STANDARDISED_RETAIL
    by_class = np.select([in_classes(loans, name) for name in RETAIL], retail, 1.0)
    return loans.numbers_or("risk_weight", by_class if settings.risk_weight is None else settings.risk_weight)
