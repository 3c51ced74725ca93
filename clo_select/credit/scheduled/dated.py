"""Each loan's chance of default by every date, in every state of the factors: a `DefaultLaw` for the waterfall.

`horizons` takes care of the dates, and `by_horizon` of the loans.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clo_select.collateral.expected_flows import LOSS, Tables
from clo_select.collateral.exposure import Exposure
from clo_select.credit.dependence.factor_loans import FactorLoans
from clo_select.credit.dependence.factor_space import FactorSpace, Scenarios
from clo_select.credit.dependence.tabulation import RANKS, Tabulation
from clo_select.credit.scheduled.by_horizon import ByHorizon, LifetimeLosses
from clo_select.credit.scheduled.horizons import Horizons
from clo_solvers.arrays import Floats, Ints

# Of the sketch's pivots; the error in a pool's flows is some ten times less.
_TOLERANCE, _UNDER_T_COPULA = 1e-8, 1e-6


class DatedModel:
    """Set up once for a tape."""

    def __init__(self, loans: FactorLoans, space: FactorSpace, horizons: Horizons, shapes: Ints) -> None:
        """`loans` have their strips, and `shapes` says which PD curve each follows."""
        self.space, self.horizons, self._loans = space, horizons, loans
        self._shape_count = int(shapes.max()) + 1
        self.groups: Ints = loans.classes * self._shape_count + shapes
        assert loans.strips is not None
        # What tells loans apart here is their hazard, which a lifetime PD would mix with their maturity.
        by_hazard = replace(loans, threshold=loans.strips.thresholds[:, -1])
        tolerance = _TOLERANCE if len(space.scales) == 1 else _UNDER_T_COPULA
        self._pds = ByHorizon(by_hazard, space, FactorLoans.pds, tolerance)
        self._linked = ByHorizon(by_hazard, space, FactorLoans.losses, tolerance) if loans.link else None
        self.lgd: Floats = np.ones(len(loans)) if loans.link else loans.lgd
        """Each loan's weight in the line of losses. An LGD that moves with the factor is in the table
        instead."""

    def lifetime_losses(self) -> Tabulation:
        """Each loan's loss given the factors: from its loadings where they are few, and else in full."""
        source = self._linked or self._pds
        converged = len(source.skeleton.columns) < RANKS[0]  # no skeleton is cut shorter than that
        if source.tolerance == _TOLERANCE and converged:
            return LifetimeLosses(self._loans, self.space, source=source)
        return Tabulation(self._loans, self.space)

    def loadings(self, loans: Ints) -> Floats:
        return np.hstack([part.loadings(loans) for part in (self._pds, self._linked) if part])

    def date_weights(self, group: int, years: Floats) -> Floats:
        return self.horizons.date_weights(group % self._shape_count, years)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        """E for defaults and for losses, each of shape (horizons, loadings, points)."""
        pds = self._pds.table
        if self._linked is None:
            return pds, pds
        losses = self._linked.table
        return np.hstack([pds, np.zeros_like(losses)]), np.hstack([np.zeros_like(pds), losses])

    def tables(self, scenarios: Scenarios) -> Tables:
        def apply(group: int, sums: Floats) -> Floats:
            of_defaults, of_losses = self._tables
            surfaces = np.tensordot(sums, of_defaults, 2)
            if self._linked:
                surfaces[:, LOSS] = np.tensordot(sums[:, LOSS], of_losses, 2)
            return scenarios.of_class(surfaces, group // self._shape_count)

        return apply

    def scores(self, exposure: Exposure, scenarios: Scenarios, on: "FlowPrices") -> Floats:
        """What each loan's flows are worth at these prices, per unit of notional.

        A last period that maturity cuts short counts in proportion, and a ramp-up is left out. That is near
        enough to steer a search.
        """
        contracts, periods, (of_defaults, of_losses) = exposure.contracts, exposure.periods, self._tables
        per_year, prices = contracts.timeline.per_year, on.over(periods)
        scores = np.empty(len(self.groups))
        for group in np.unique(self.groups).tolist():
            on_dates = self.date_weights(group, np.arange(periods + 1) / per_year)
            balance, defaulted, loss, interest = scenarios.onto_class(prices, group // self._shape_count)

            def worth(price: Floats, dates: Floats, table: Floats = of_defaults) -> Floats:
                return np.einsum("tj,tjr->tr", dates, np.tensordot(price, table, (1, 2)))

            during = np.diff(on_dates, axis=0)
            lines = [
                [prices[0].sum(axis=1), worth(defaulted, during) - worth(balance, on_dates[:-1])],
                [np.zeros(periods), worth(loss, during, of_losses)],
                [prices[3].sum(axis=1), -worth(interest, on_dates[1:])],
            ]
            sums = exposure.running_sums(np.hstack([np.column_stack(line) for line in lines]))
            for block in exposure.in_blocks(np.flatnonzero(self.groups == group)):
                loans, part = block.loans, block.last_part[:, None]
                totals = part * block.through(sums) + (1 - part) * block.through(sums, before=1)
                weights = np.column_stack(
                    [np.ones(len(loans)), self.lgd[loans], contracts.rate[loans] / per_year]
                )
                loadings = np.column_stack([np.ones(len(loans)), self.loadings(loans)])
                scores[loans] = np.einsum("lk,lkr,lr->l", weights, totals.reshape(len(loans), 3, -1), loadings)
        return scores


@dataclass(frozen=True, eq=False)
class FlowPrices:
    """What a unit of each flow adds to some figure, weighted by its scenario: shape (periods, scenarios)."""

    opening_balance: Floats
    defaulted: Floats
    loss: Floats
    interest: Floats

    def over(self, periods: int) -> Floats:
        """All four, for a tape whose loans may outlast the pool's. Later dates take the last prices."""
        every = np.array([self.opening_balance, self.defaulted, self.loss, self.interest])
        return every.take(np.arange(periods), axis=1, mode="clip")


@dataclass(frozen=True, eq=False)
class PoolLaw:
    """The model's `DefaultLaw` for some of its loans."""

    model: DatedModel
    rows: Ints

    @property
    def groups(self) -> Ints:
        return self.model.groups[self.rows]

    def loadings(self, loans: Ints) -> Floats:
        return self.model.loadings(self.rows[loans])

    def date_weights(self, group: int, years: Floats) -> Floats:
        return self.model.date_weights(group, years)
