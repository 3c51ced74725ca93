"""Par spreads and sensitivities of loans and tranches (Packham 2020).

Coupons and discounting are continuous, at one flat rate. Values are per unit of notional.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, roots_legendre

from clo_select.analytics.pricing.legs import BASIS_POINT, par_spread
from clo_select.cancellation import check_cancelled
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.deal.structure import Tranche
from clo_solvers.arrays import Floats

_DATES = 16

LossByDate = Callable[[float], LossDistribution]
"""The pool's loss up to a date, in years."""


@dataclass(frozen=True)
class TranchePrice:
    par_spread: float
    """Over the risk-free rate, yearly. Infinite for a tranche that is lost at once."""
    pv01: float
    """The change in value, as a share of the tranche, when the loans' spreads widen by a basis point."""
    delta: float
    """`pv01` over that of the loans."""


def widened(hazard: Floats, lgd: Floats) -> Floats:
    """The hazard once the par spread, hazard × LGD, is a basis point wider."""
    return hazard + BASIS_POINT / lgd


def loan_pv01(hazard: Floats, lgd: Floats, years: Floats, rate: float) -> Floats:
    """What a bullet loan at par loses when its spread widens: a basis point for as long as it then lives."""
    return -BASIS_POINT * years * exprel(-(rate + widened(hazard, lgd)) * years)


def price_tranches(
    loss: LossByDate, wider: LossByDate, tranches: Sequence[Tranche], years: float, rate: float, of_loans: float
) -> list[TranchePrice]:
    """Each tranche pays on what is left of it, and repays that after `years`.

    With q(t) the share left, its value is (rate + spread) ∫ e^(−rt) q dt + e^(−rT) q(T). `wider` is the loss
    after the widening, and `of_loans` is the PV01 of the loans that widen.
    """
    return prices_from_legs(_legs(loss, tranches, years, rate), _legs(wider, tranches, years, rate), of_loans)


def prices_from_legs(before: Floats, after: Floats, of_loans: float) -> list[TranchePrice]:
    """From the protection leg P and the risky annuity A, shape (2, tranches), before and after the widening.

    The par spread is s = P / A, and the PV01 is s ΔA − ΔP.
    """
    (protection, annuity), (more_protection, more_annuity) = before, after - before
    spread = par_spread(protection, annuity)
    pv01 = spread * more_annuity - more_protection
    spread = np.where(annuity > 0, np.maximum(spread, 0), np.inf)
    return [TranchePrice(*row) for row in np.column_stack([spread, pv01, pv01 / of_loans + 0.0]).tolist()]


def _legs(loss: LossByDate, tranches: Sequence[Tranche], years: float, rate: float) -> Floats:
    """Each tranche's protection leg, 1 − r A − e^(−rT) q(T), and its risky annuity A = ∫ e^(−rt) q dt.

    The integral is over √t, which puts more dates early, when a thin junior is lost.
    """
    points, weights = roots_legendre(_DATES)
    roots = (points + 1) / 2
    dates = years * roots**2

    def left(date: float) -> list[float]:
        check_cancelled()
        law = loss(date)
        return [1 - law.tranche_loss(tranche.attachment, tranche.detachment) for tranche in tranches]

    annuity = (years * roots * weights * np.exp(-rate * dates)) @ np.array([left(date) for date in dates])
    return np.array([1 - math.exp(-rate * years) * np.array(left(years)) - rate * annuity, annuity])
