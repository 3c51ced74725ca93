"""Each loan's chance of default at every horizon and factor value, from its chance at a dozen or so of them.

Loans differ in only two or three numbers, so as in `tabulation` F_j(z) ≈ Σ_r a_r E_jr(z). The loadings a are
the loan's own values at the skeleton, and all loans share the table E.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clo_select.credit.dependence.factor_loans import FactorLoans, blocks
from clo_select.credit.dependence.one_factor import conditional_pd
from clo_select.credit.dependence.tabulation import Tabulation, of_every_sort
from clo_solvers.arrays import Floats, Ints

_MOST_CELLS_KEPT = 1 << 25  # 270 MB
_CHECKED = 600  # loans: a finer grid than the one that the skeleton is fitted to


class ByHorizon(Tabulation):
    """Its columns run over the horizons and, within each, over the points of the space."""

    sample = 300

    @property
    def likely_short(self) -> bool:
        return len(self.space.scales) == 1

    @property
    def _width(self) -> int:
        return self.loans.horizons * len(self.space.points[0])

    def _at(self, loans: FactorLoans, columns: Ints | slice = slice(None)) -> Floats:
        assert loans.strips is not None
        factor, scale = self.space.points
        horizon, point = np.divmod(np.arange(self._width)[columns], len(factor))
        thresholds = loans.strips.thresholds[:, horizon] * scale[point]
        pds = conditional_pd(thresholds, loans.correlation[:, None], factor[point])
        return pds * loans.lgds(factor[point]) if self.kernel is FactorLoans.losses else pds

    def _checked(self) -> Ints:
        return of_every_sort(self.loans, _CHECKED)

    def loadings_of(self, loans: FactorLoans) -> Floats:
        return self._at(loans, self.skeleton.columns)

    def loadings(self, rows: Ints) -> Floats:
        return self.loadings_of(self.loans.take(rows)) if self._kept is None else self._kept[rows]

    @cached_property
    def _kept(self) -> Floats | None:
        """Every loan's loadings if memory allows, since a selection measures several pools."""
        shape = len(self.loans), len(self.skeleton.columns)
        if shape[0] * shape[1] > _MOST_CELLS_KEPT:
            return None
        kept = np.empty(shape)
        for block in blocks(*shape):
            kept[block] = self.loadings_of(self.loans.take(block))
        return kept

    @property
    def table(self) -> Floats:
        """E, shape (horizons, loadings, points)."""
        expansion = self.skeleton.expansion
        return expansion.reshape(len(expansion), self.loans.horizons, -1).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class LifetimeLosses(Tabulation):
    """LGD × Σ_j w_j F_j(z), with F from the loadings, which saves a normal integral at each j and z."""

    source: ByHorizon = field(kw_only=True)

    def _at(self, loans: FactorLoans, columns: Ints | slice = slice(None)) -> Floats:
        assert loans.strips is not None
        table = self.source.table[:, :, columns].swapaxes(0, 1)
        by_horizon = self.source.loadings_of(loans) @ table.reshape(len(table), -1)
        losses = (loans.strips.weights[:, None, :] @ by_horizon.reshape(-1, *table.shape[1:]))[:, 0]
        return losses if loans.link else losses * loans.lgd[:, None]

    def error(self) -> float:
        assert self.loans.strips is not None
        return (
            super().error() + float(np.abs(self.loans.strips.weights).sum(axis=1).max()) * self.source.error()
        )
