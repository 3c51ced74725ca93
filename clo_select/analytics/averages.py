"""What follows from a pool's weighted averages alone: a tranche's life and its capital."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.capital.pools import pool_terms
from clo_select.capital.tranches import PoolTerms, capital_released, formula_capital
from clo_select.collateral.average_life import weighted_average_life
from clo_select.deal.deal import Deal
from clo_select.deal.structure import Tranche
from clo_solvers.arrays import Bools, Floats
from clo_solvers.problem import Average


def averaged_columns(universe: EligibleLoans) -> Floats:
    """Each loan's values in the order of `Average`, shape (loans, 4). A figure that is not known is 0."""
    columns = (universe.known(average.name.lower()) for average in Average)
    return np.column_stack([np.zeros(len(universe.loans)) if own is None else own for own in columns])


def capital_averages(deal: Deal) -> tuple[Average, ...]:
    """The averages on which the capital released by selling the deal's target tranche depends."""
    needs_lgd = deal.capital.approach == "sec-irba" and deal.target.detachment < 1
    return (Average.CAPITAL, Average.LGD) if needs_lgd else (Average.CAPITAL,)


@dataclass(frozen=True, eq=False)
class PoolAverages:
    """One or many pools. Every method gives one figure for each."""

    deal: Deal
    values: Floats
    """Weighted by notional, shape (pools, 4), in the order of `Average`."""
    _terms: PoolTerms
    """Of the pool that they started from, for what the capital formulas need beyond averages."""

    @classmethod
    def of(cls, universe: EligibleLoans, chosen: Bools) -> Self:
        loans, columns = universe.loans, averaged_columns(universe)
        notional = loans.notional * chosen
        values = notional / loans.notional[chosen].sum() @ columns
        return cls(universe.deal, values[None], pool_terms(loans, notional, columns[:, Average.CAPITAL]))

    def at(self, values: Floats) -> Self:
        """Pools with these averages, which are taken to share the figures that are not averages."""
        return replace(self, values=values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, average: Average) -> Floats:
        return self.values[:, average]

    def life(self, tranche: Tranche) -> Floats:
        """Weighted average life, in years, with the pool taken as one annuity."""
        wam, wac, structure = self[Average.MATURITY], self[Average.RATE], self.deal.structure
        return weighted_average_life(wam, wac, tranche, structure.repayment, structure.psa, structure.cpr)

    @property
    def formula_capital(self) -> Floats:
        """The pool's capital as it is reported, which under SEC-SA is K_A."""
        return formula_capital(self[Average.CAPITAL], self.deal.capital)

    @property
    def capital_terms(self) -> PoolTerms:
        return replace(self._terms, capital=self[Average.CAPITAL], lgd=self[Average.LGD])

    def capital_released(self, tranches: Sequence[Tranche], sold: Tranche) -> Floats:
        """As a share of the pool."""
        return capital_released(self.capital_terms, tranches, sold, self.deal.capital)
