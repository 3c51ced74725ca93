"""What the capital figures take for granted, as warnings."""

from collections.abc import Iterator

import numpy as np

from clo_select.capital.maturity import by_cash_flows
from clo_select.credit.dependence.one_factor import RETAIL, in_classes
from clo_select.deal.regulation.capital import Capital
from clo_select.tape.loans import Loans
from clo_select.text import counted
from clo_solvers.arrays import Bools


def capital_notes(loans: Loans, settings: Capital) -> Iterator[str]:
    """Empty cells in `asset_class` and `amortisation` are left to the tape's reader, which names them."""
    if "asset_class" not in loans.converted:
        yield (
            "The tape has no asset_class, so every loan is taken as corporate. Set defaults.asset_class in "
            '[tape] to "corporate", "mortgage", "revolving" or "other-retail".'
        )
    if settings.sts and not settings.european:
        yield (
            f"sts in [capital] has no effect on {settings.approach}. "
            'Set approach = "sec-irba" or "sec-sa" to use it.'
        )
    if settings.standardised and settings.risk_weight is None:
        yield from _default_risk_weights(loans, settings)
    if not settings.standardised:
        yield from _maturities(loans, settings)


def _default_risk_weights(loans: Loans, settings: Capital) -> Iterator[str]:
    taken = "SEC-SA takes Basel II's: 100% for corporates, 35% for mortgages and 75% for other retail loans"
    if settings.approach == "us-ssfa":
        taken = "the US SSFA takes 50% for mortgages and 100% for all others"
    if missing := int((_lacks(loans, "capital") & _lacks(loans, "risk_weight")).sum()):
        yield (
            f"There is no risk_weight for {counted(missing, 'loan')}, so {taken}. Add the column, or set "
            "risk_weight in [capital]."
        )


def _maturities(loans: Loans, settings: Capital) -> Iterator[str]:
    depends_on_it = _lacks(loans, "capital") & ~in_classes(loans, *RETAIL)
    if settings.maturity == "cash-flow" and "amortisation" not in loans.converted and depends_on_it.any():
        yield (
            "The tape has no amortisation, so the IRB maturity takes every loan as an annuity. Set "
            'defaults.amortisation in [tape] to "annuity" or "bullet".'
        )
    final = int((depends_on_it & ~by_cash_flows(loans, settings)).sum())
    if settings.maturity is None and settings.approach == "sec-irba" and final:
        yield (
            f"SEC-IRBA takes the final maturity as M for {counted(final, 'loan')} not said to amortise, which "
            'can overstate capital. Set maturity in [capital] to "cash-flow", "final" or a number of years.'
        )


def _lacks(loans: Loans, column: str) -> Bools:
    return np.isnan(loans.numbers_or(column))
