"""From a deal's `[model]` to the objects that measure and optimise under it."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from clo_select.collateral.exposure import Exposure
from clo_select.collateral.schedule import Contracts
from clo_select.collateral.timeline import timeline_for
from clo_select.credit.curves.by_rating import loan_curves
from clo_select.credit.dependence.copula import Copula, default_threshold
from clo_select.credit.dependence.factor_loans import MOST_CORRELATION, FactorLoans
from clo_select.credit.dependence.factor_matrix import ClassFactors, loan_factors
from clo_select.credit.dependence.factor_space import FactorSpace, scale_nodes
from clo_select.credit.dependence.one_factor import asset_correlation
from clo_select.credit.dependence.recovery import Severity, with_linked_lgd
from clo_select.credit.dependence.tabulation import Tabulation
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.credit.losses.finite_pool import FinitePool
from clo_select.credit.losses.granular import GranularLoss, GranularTable
from clo_select.credit.losses.homogeneous import Vasicek
from clo_select.credit.losses.large_pool import LargePoolTable, large_pool_loss
from clo_select.credit.losses.loss_table import LossTable
from clo_select.credit.losses.monte_carlo import SimulatedLoss, Simulation
from clo_select.credit.losses.pool import Pool
from clo_select.credit.scheduled.dated import DatedModel
from clo_select.credit.scheduled.horizons import Horizons
from clo_select.credit.scheduled.stand_in import stand_in
from clo_select.credit.stress import stressed_correlation, stressed_curves, stressed_loans
from clo_select.deal.deal import Deal
from clo_select.deal.model import Model, Stress
from clo_select.errors import quoted
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Bools, Floats, Ints

_NOTICEABLE = 1e-3  # of a loan's notional
_WORTH_COMPRESSING = 20_000_000  # cells; below, finding a skeleton and checking it cost more than it saves
_TIMING_CORRELATION = 0.3  # see `timing`


class CreditModel:
    """A deal's loss model, set up for the loans that a pool may be drawn from."""

    def __init__(
        self,
        loans: Loans,
        deal: Deal,
        seed: int = 0,
        stress: Stress | None = None,
        hazard_times: Floats | None = None,
    ) -> None:
        """`hazard_times` multiplies each loan's hazard and leaves its correlation, as pricing needs."""
        self._loans, self._deal, self._seed = loans, deal, seed
        self.settings = stress.model if stress and stress.model else deal.model
        self.curves, notes = loan_curves(loans, deal.curves)
        self.notes = [*notes, *self.settings.unused_keys()]
        """Assumptions that the user should know of."""
        self._lgd, correlation = loans.lgd, asset_correlation(loans, self.settings.correlation)
        if stress:
            self.curves = stressed_curves(self.curves, loans, stress)
            self._lgd = stressed_loans(loans, stress).lgd
            correlation = stressed_correlation(correlation, stress)
        if hazard_times is not None:
            self.curves = replace(self.curves, multiplier=self.curves.multiplier * hazard_times)
        self.lifetime_pd: Floats = self.curves.cumulative(loans.maturity)
        self._correlation: Floats = np.clip(correlation, 0, MOST_CORRELATION)
        self._classes: Ints = np.zeros(len(loans), np.intp)
        self._factors: ClassFactors | None = None
        self._assign_factors()
        defaulting = self.lifetime_pd
        if self.settings.scheduled:
            defaulting = self._horizons.defaulting
            self.notes += self._notes_on_schedules()
        self.expected_loss: Floats = self._lgd * defaulting
        """Each loan's expected loss before maturity, per unit of notional."""

    def for_amounts(self, loans: Loans) -> Self:
        """For the same loans at other notionals. It keeps its scenarios, and whatever it has tabulated."""
        model = copy(self)
        model._loans = loans
        return model

    def _notes_on_schedules(self) -> Iterator[str]:
        if (kind := self.settings.kind) != "large-pool":
            yield (
                f'kind = "{kind}" cannot follow a schedule. In place of each loan it takes a bullet that '
                "loses as much on average and in a downturn, and times each loss as a large pool would. "
                "simulate follows every loan."
            )
        if self._horizons.error > _NOTICEABLE:
            yield (
                f"At correlations this high, scheduled losses are good to only {self._horizons.error:.1%} of a "
                "loan's notional. simulate has no such error."
            )

    def _assign_factors(self) -> None:
        column, between = self.settings.factor_column, self.settings.factor_correlation
        if column is None or between is None:
            return
        classes, root = loan_factors(self._loans, column, between)
        factors = ClassFactors(
            root, np.bincount(classes, self._loans.notional * (self._lgd * self.lifetime_pd)).astype(float)
        )
        if self.settings.single_factor:
            loadings = factors.main_loadings[classes]
            self._correlation = self._correlation * np.minimum(loadings**2, 1)
            if len(against := self._loans.text(column)[loadings < -1e-9].unique()):
                self.notes.append(
                    f"The factors of {quoted(against)} move against the comparable single factor, which takes "
                    "them to move with it. Leave out single_factor to count that hedge."
                )
        elif np.abs(root @ root.T - 1).max() > 1e-12:
            self._classes, self._factors = classes, factors

    def _bullets(self, pd: Floats, lgd: Floats) -> FactorLoans:
        dof, link = self.settings.degrees_of_freedom, self.settings.lgd_link
        loans = FactorLoans(default_threshold(pd, dof), self._correlation, self._classes, lgd)
        return with_linked_lgd(loans, link, *scale_nodes(dof, 1.0)) if link else loans

    @cached_property
    def factor_loans(self) -> FactorLoans:
        """Each loan's default before its maturity, and its LGD."""
        return self._bullets(self.lifetime_pd, self._lgd)

    @cached_property
    def exposure(self) -> Exposure:
        """Every loan's schedule, on the deal's dates."""
        timeline = timeline_for(self._loans, self._deal)
        return Exposure(Contracts.of(self._loans, timeline), timeline.periods)

    @cached_property
    def _horizons(self) -> Horizons:
        return Horizons(self.curves, self.exposure, self._correlation, self.settings.degrees_of_freedom)

    @cached_property
    def _amortising(self) -> FactorLoans:
        return replace(self.factor_loans, strips=self._horizons.strips)

    @cached_property
    def _all_or_nothing(self) -> FactorLoans:
        """Loans that lose one amount or nothing: the tape's own, or the bullets that stand in for them."""
        if not self.settings.scheduled:
            return self.factor_loans
        share, pd = stand_in(self._horizons, self.lifetime_pd, self._correlation)
        return self._bullets(pd, self._lgd * share)

    @cached_property
    def dated(self) -> DatedModel:
        """Defaults by date and state, which a large pool follows exactly."""
        return DatedModel(self._amortising, self._space, self._horizons, self.curves.shape)

    @cached_property
    def timing(self) -> DatedModel:
        """The same on one strong Gaussian factor, whose states span nearly every loss of a finite pool."""
        correlation = np.full(len(self._loans), _TIMING_CORRELATION)
        threshold = default_threshold(self.lifetime_pd, None)
        horizons = Horizons(self.curves, self.exposure, correlation, None)
        loans = FactorLoans(threshold, correlation, 0 * self._classes, self._lgd, strips=horizons.strips)
        return DatedModel(loans, FactorSpace(loans, None, None, self._seed), horizons, self.curves.shape)

    @cached_property
    def _space(self) -> FactorSpace:
        return FactorSpace(self.factor_loans, self.settings.degrees_of_freedom, self._factors, self._seed)

    @property
    def _follows_schedules(self) -> bool:
        return self.settings.scheduled and self.settings.kind == "large-pool"

    @cached_property
    def _losses(self) -> Tabulation:
        compressed = (
            self.dated.lifetime_losses()
            if self._follows_schedules
            else Tabulation(self._all_or_nothing, self._space)
        )
        costly = self._follows_schedules and compressed.cells > _WORTH_COMPRESSING
        if costly or self._space.drawn or len(self._space.scales) > 1:
            return compressed
        return replace(compressed, tolerance=None)

    @cached_property
    def _scheduled_table(self) -> LargePoolTable:
        """Kept, since it measures pools as well."""
        return LargePoolTable(self._losses, in_time=self._horizons.error)

    @cached_property
    def copula(self) -> Copula:
        """For simulating every loan; `take` narrows it to a pool."""
        root = np.ones((1, 1)) if self._factors is None else self._factors.root
        dof = self.settings.degrees_of_freedom
        return Copula(self._correlation, self._classes, root, self._loans.obligors.codes, dof)

    @cached_property
    def severity(self) -> Severity:
        """What the copula's defaults lose; `take` narrows it to a pool."""
        return Severity(self.factor_loans, self.settings.recovery_sd)

    def pool(self, chosen: Bools, *, all_or_nothing: bool = False) -> Pool:
        """As the deal's model sees it or, with `all_or_nothing`, as a finite pool's would."""
        loans = self._amortising if self._follows_schedules and not all_or_nothing else self._all_or_nothing
        shares = self._loans.notional[chosen] / self._loans.notional[chosen].sum()
        return Pool(loans.take(chosen), shares, self._loans.obligors.codes[chosen], self._space)

    def distribution(self, chosen: Bools) -> LossDistribution:
        """The law of a pool's lifetime loss."""
        notional = self._loans.notional * chosen
        shares = notional / notional.sum()
        if self._follows_schedules:
            return self._scheduled_table.distribution(shares)
        if self.settings.kind == "large-pool":
            return large_pool_loss(self._space, self._losses.surface(shares))
        if self.settings.kind == "monte-carlo":
            severity = Severity(self._all_or_nothing, self.settings.recovery_sd)
            simulation = Simulation(self.copula.take(chosen), severity.take(chosen), shares[chosen])
            return SimulatedLoss(simulation.losses(self.settings.paths, self._seed))
        return pool_loss(self.pool(chosen), self.settings)

    def table(self, pool_notional: float) -> LossTable:
        """The form that the solvers search, for pools of about `pool_notional`."""
        if self._follows_schedules:
            return self._scheduled_table
        if not self.settings.counts_borrowers:
            return LargePoolTable(self._losses, exact=self.settings.kind == "large-pool")
        notional = self._loans.notional
        taken = np.clip(pool_notional, notional.mean(), notional.sum()) / notional.sum()
        return GranularTable(self.pool(np.ones(len(notional), bool)), float(taken))

    def features(self) -> Floats:
        """How loans differ under the model beyond their PD, LGD and maturity: shape (loans, features)."""
        loans, settings = self._loans, self.settings
        columns = [np.empty((len(loans), 0))]
        if settings.factor_column or {"correlation", "asset_class", "turnover"} & set(loans.converted):
            columns.append(self._correlation)
        if len(self.curves.shapes) > 1:
            columns.append(self.lifetime_pd)
        if self._factors:
            main, others = self._factors.by_importance()
            columns += [main[self._classes], others[self._classes, :3]]
        if settings.counts_borrowers:
            columns.append(np.log(loans.obligors.totals(loans.notional)[loans.obligors.codes]))
        return np.column_stack(columns)


def pool_loss(pool: Pool, settings: Model) -> LossDistribution:
    """The pool's loss without simulation: the finite pool's stands in for `monte-carlo`."""
    if settings.kind == "large-pool":
        return large_pool_loss(pool.space, pool.mean_surface())
    if settings.kind == "granular":
        return GranularLoss(pool)
    if settings.kind == "vasicek":
        return average_loan(pool)
    return finite_pool(pool, settings).distribution()


def finite_pool(pool: Pool, settings: Model) -> FinitePool:
    if settings.kind == "lhpp":
        return FinitePool(pool, "lhpp", settings.large_loans)
    return FinitePool(pool, "poisson" if settings.kind == "poisson" else "finite")


def average_loan(pool: Pool) -> Vasicek:
    """The PD is weighted by exposure to loss, which keeps the expected loss, and the rest by notional."""
    loans = pool.loans
    lgd = min(float(pool.shares @ loans.lgd), 1.0)
    pd = float((pool.shares * loans.lgd) @ ndtr(loans.threshold)) / (lgd or 1.0)
    return Vasicek(min(pd, 1.0), float(pool.shares @ loans.correlation), lgd)
