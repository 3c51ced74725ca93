"""An amortising loan as a weighted sum of a few bullets.

A loan that defaults in period t loses its LGD on B(t−1), its balance at the period's start. With F(t | z) its
chance of default by date t given the factors, its loss per unit of notional is

    LGD × Σ_t B(t−1) (F(t | z) − F(t−1 | z))

F is smooth in u, the logarithm of the hazard integrated to t, so a polynomial through a dozen horizons u_j
holds it: F(t | z) ≈ Σ_j ℓ_j(u(t)) F_j(z). The loss is then LGD × Σ_j w_j F_j(z), with w_j = Σ_t B(t−1) Δℓ_j,
however many dates there are. The weights of F add up to at most 1, so the loss is as accurate as the
polynomial.
"""

from functools import cached_property

import numpy as np

from clo_select.collateral.exposure import Exposure
from clo_select.credit.curves.pd_curves import LoanCurves, pd_within
from clo_select.credit.dependence.copula import default_threshold
from clo_select.credit.dependence.factor_loans import Strips
from clo_select.credit.dependence.one_factor import conditional_pd
from clo_select.interpolation import Chebyshev
from clo_solvers.arrays import Floats, Ints

_TOLERANCE = 2e-6  # of a loan's notional; it costs a proof about 0.02% of a senior tranche's loss
_COUNTS = (*range(6, 24), *range(24, 65, 4))
_FACTORS = np.linspace(-6, 3, 13)
_PROBES = 6  # of the loans' hazards, and of their correlations


class Horizons:
    def __init__(self, curves: LoanCurves, exposure: Exposure, correlation: Floats, dof: float | None) -> None:
        self._curves, self._exposure, self._dof = curves, exposure, dof
        self._per_year = per_year = exposure.contracts.timeline.per_year
        life = exposure.contracts.life
        longest = min(life.max(), exposure.periods + 1) / per_year
        self._whole = np.array([float(shape.integrated_hazard(longest)) for shape in curves.shapes])
        self._hazard = curves.multiplier * self._whole[curves.shape]
        """Each loan's, integrated to the longest horizon, at which u is 0."""
        dates, least = np.arange(1, exposure.periods + 1), 1.0
        for shape, loans in self.by_shape():
            parts = self._part(shape, np.concatenate([dates, life[loans]], dtype=float) / per_year)
            least = parts.min(where=parts > 0, initial=least)
        self._polynomial, self.error = self._fitted(float(np.log(least)), correlation)
        """Twice the worst error of F found over the range of the loans, of their dates and of the factors."""

    def by_shape(self) -> list[tuple[int, Ints]]:
        """Each shape of PD curve that is in use, with its loans."""
        shapes = self._curves.shape
        return [
            (shape, np.flatnonzero(shapes == shape)) for shape in np.flatnonzero(np.bincount(shapes)).tolist()
        ]

    def _part(self, shape: int, years: Floats) -> Floats:
        return self._curves.shapes[shape].integrated_hazard(years) / (self._whole[shape] or 1.0)

    def _fitted(self, low: float, correlation: Floats) -> tuple[Chebyshev, float]:
        risky = self._hazard[self._hazard > 0]
        if low == 0 or not len(risky):
            return Chebyshev(low, 0.0, 1), 0.0
        hazards = np.geomspace(risky.min(), risky.max(), _PROBES)[:, None]
        rho = np.linspace(correlation.min(), correlation.max(), _PROBES // 2)[:, None, None, None]
        scales = np.array([1.0] if self._dof is None else [0.3, 1.0, 1.7])[:, None, None, None, None]

        def given_factors(logs: Floats) -> Floats:
            thresholds = default_threshold(pd_within(hazards, np.exp(logs)), self._dof)
            return conditional_pd(scales * thresholds, rho, _FACTORS[:, None, None])

        between = low * (1 - np.cos(np.linspace(0, np.pi, 97))) / 2
        exact = given_factors(between)
        for count in _COUNTS:
            polynomial = Chebyshev(low, 0.0, count)
            error = 2 * float(
                np.abs(given_factors(polynomial.nodes) @ polynomial.weights(between).T - exact).max()
            )
            if error <= _TOLERANCE:
                break
        return polynomial, error

    def date_weights(self, shape: int, years: Floats) -> Floats:
        """ℓ, shape (len(years), horizons). It is 0 while the curve allows no default."""
        parts = self._part(shape, years)
        return self._polynomial.weights(np.log(np.maximum(parts, 1e-300))) * (parts > 0)[:, None]

    def pds(self) -> Floats:
        """Each loan's unconditional F at each horizon."""
        return pd_within(self._hazard[:, None], np.exp(self._polynomial.nodes))

    @cached_property
    def weights(self) -> Floats:
        """w, shape (loans, horizons)."""
        exposure, weights = self._exposure, np.empty((len(self._hazard), self._polynomial.count))
        for shape, loans in self.by_shape():
            on_dates = self.date_weights(shape, np.arange(exposure.periods + 1) / self._per_year)
            sums = exposure.running_sums(np.diff(on_dates, axis=0))
            for block in exposure.in_blocks(loans):
                last = self.date_weights(shape, block.last_age / self._per_year) - on_dates[block.held - 1]
                weights[block.loans] = block.through(sums, before=1) + block.last_balance[:, None] * last
        return weights

    @cached_property
    def defaulting(self) -> Floats:
        """The share of each loan's notional that is expected to default."""
        return np.clip(np.vecdot(self.weights, self.pds()), 0, 1)

    @cached_property
    def strips(self) -> Strips:
        return Strips(default_threshold(self.pds(), self._dof), self.weights)
