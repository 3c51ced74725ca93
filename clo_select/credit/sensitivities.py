"""The sensitivities of any pool: in closed form where there is one, and otherwise by central differences."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from clo_select.credit.dependence.copula import NEVER
from clo_select.credit.dependence.factor_loans import FactorLoans
from clo_select.credit.dependence.normal import FAR, normal_density
from clo_select.credit.dependence.tabulation import Tabulation
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.credit.losses.greeks import NOTHING, WHOLE_POOL, Greeks
from clo_select.credit.losses.homogeneous import IdenticalNames, Vasicek
from clo_select.credit.losses.large_pool import LargePoolLoss
from clo_select.credit.losses.poisson import PoissonMixture
from clo_select.credit.losses.pool import Pool
from clo_select.credit.models import finite_pool, pool_loss
from clo_select.deal.model import Model
from clo_solvers.arrays import Floats

_THRESHOLD_STEP, _CORRELATION_STEP = 0.005, 0.001
_WIDER_FOR_DRAWS = 10  # on drawn scenarios the excess has small kinks, which a step must span
_MOST_NAMES_IN_CLOSED_FORM = 10_000


def excess_greeks(pool: Pool, settings: Model, loss: LossDistribution, levels: Sequence[float]) -> list[Greeks]:
    """Of the loss above each level. `loss` is the pool's law under the settings."""
    if limit := _one_factor_limit(pool, settings, loss, levels):
        loans, exposures, crossings = limit
        pairs = zip(levels, crossings, strict=True)
        return [_limit_greeks(loans, exposures, at) if level > 0 else WHOLE_POOL for level, at in pairs]
    if law := _equal_losses(pool, settings):
        return [law.greeks(level) for level in levels]
    return _differenced(pool, settings, levels)


def loan_deltas(pool: Pool, settings: Model, loss: LossDistribution, levels: Sequence[float]) -> Floats:
    """The part of a rise in each loan's expected loss that falls above each level: shape (levels, loans).

    It is NaN for a loan that cannot lose, or cannot fail to.
    """
    if limit := _one_factor_limit(pool, settings, loss, levels):
        deltas = ndtr(np.array([_on_threshold(limit[0], crossing) for crossing in limit[2]]))
    elif not settings.counts_borrowers:
        surface = pool.mean_surface()
        slopes = Tabulation(pool.loans, pool.space, FactorLoans.loss_slopes)
        *parts, whole = (slopes.scores(pool.space.excess(surface, level).gradient) for level in (*levels, 0.0))
        deltas = np.array(parts) / np.where(whole > 0, whole, np.nan)
    else:
        deltas = finite_pool(pool, settings).loan_deltas(levels)
    deltas = np.where(np.array(levels)[:, None] > 0, np.clip(deltas, 0, 1), 1.0)
    return np.where((pool.loans.lgd > 0) & (np.abs(pool.loans.threshold) < NEVER), deltas, np.nan)


def _one_factor_limit(
    pool: Pool, settings: Model, loss: LossDistribution, levels: Sequence[float]
) -> tuple[FactorLoans, Floats, list[float]] | None:
    """For a large pool on one Gaussian factor: its loans, their exposures, and each level's crossing."""
    if isinstance(loss, Vasicek) and loss.correlation > 0:
        terms = np.array([[ndtri(loss.pd)], [loss.correlation], [loss.lgd]])
        loan = FactorLoans(terms[0], terms[1], np.zeros(1, np.intp), terms[2])
        return loan, loan.lgd, np.clip(loss.crossing(np.array(levels)), -FAR, FAR).tolist()
    if (
        isinstance(loss, LargePoolLoss)
        and settings.plain
        and pool.loans.strips is None
        and pool.loans.correlation.all()
    ):
        crossings = [loss.crossing(level) if loss.exceedance(level) else -FAR for level in levels]
        return pool.loans, pool.shares * pool.loans.lgd, crossings
    return None


def _on_threshold(loans: FactorLoans, factor: float) -> Floats:
    """The probit of the chance that the factor is below this value, given a loan just on its threshold."""
    threshold = np.clip(loans.threshold, -FAR, FAR)
    return (factor - np.sqrt(loans.correlation) * threshold) / np.sqrt(1 - loans.correlation)


def _limit_greeks(loans: FactorLoans, exposures: Floats, crossing: float) -> Greeks:
    """The derivatives of Σ exposure × Φ₂(threshold, crossing; √ρ) − level × Φ(crossing)."""
    if crossing <= -FAR:
        return NOTHING
    threshold, loading = np.clip(loans.threshold, -FAR, FAR), np.sqrt(loans.correlation)
    slopes, probit = exposures * normal_density(threshold), _on_threshold(loans, crossing)
    deltas, joint = ndtr(probit), slopes * normal_density(probit) / np.sqrt(1 - loans.correlation)
    delta, steepness = slopes @ deltas / (slopes.sum() or 1.0), joint @ loading
    gamma = (slopes * threshold) @ (deltas - delta) + steepness - joint.sum() ** 2 / (steepness or 1.0)
    return Greeks(float(joint @ (0.5 / loading)), float(delta), float(gamma))


def _equal_losses(pool: Pool, settings: Model) -> IdenticalNames | PoissonMixture | None:
    """The pool's law, if it is one whose Greeks have a closed form."""
    loans, sizes = pool.loans, pool.shares * pool.loans.lgd
    if not (settings.plain and len(loans) <= _MOST_NAMES_IN_CLOSED_FORM):
        return None
    if np.ptp(sizes) or np.ptp(loans.correlation) or np.count_nonzero(pool.exposures) < len(loans):
        return None
    pds, correlation, lgd = ndtr(loans.threshold), float(loans.correlation[0]), min(float(sizes.sum()), 1.0)
    if settings.kind == "poisson" and pds.any():
        return PoissonMixture(pds, correlation, lgd)
    if settings.kind in ("finite", "monte-carlo") and not np.ptp(pds):
        return IdenticalNames(len(loans), float(pds[0]), correlation, lgd)
    return None


def _differenced(pool: Pool, settings: Model, levels: Sequence[float]) -> list[Greeks]:
    def excesses(shifted: Pool) -> Floats:
        loss = pool_loss(shifted, settings)
        return np.array([loss.expected_excess(level) for level in (0.0, *levels)])

    widening = _WIDER_FOR_DRAWS if pool.space.drawn else 1
    step, turn = widening * _THRESHOLD_STEP, widening * _CORRELATION_STEP
    up, middle, down = (excesses(pool.shifted(threshold=shift)) for shift in (step, 0.0, -step))
    deltas = (up - down) / ((up - down)[0] or 1.0)
    bends = (up - 2 * middle + down) / step**2
    tight, loose = pool.shifted(correlation=turn), pool.shifted(correlation=-turn)
    turned = pool.shares @ (tight.loans.correlation - loose.loans.correlation)
    figures = np.column_stack([(excesses(tight) - excesses(loose)) / turned, deltas, deltas * bends[0] - bends])
    return [Greeks(*row) for row in figures[1:].tolist()]
