"""Draws correlated default times, and turns them into what the pool pays."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from clo_select.collateral.flows import CollateralFlows, DefaultAdjustments
from clo_select.collateral.schedule import CELLS, Contracts, Schedule
from clo_select.credit.curves.pd_curves import LoanCurves
from clo_select.credit.dependence.copula import Copula
from clo_select.credit.dependence.recovery import Severity
from clo_select.credit.models import CreditModel
from clo_select.parallel import Block
from clo_select.tape.loans import Loans
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Bools, Floats, Ints

_DRAWS = 1 << 20  # loans × paths drawn at once
_LEAST_PATHS = 1024  # in a block, so that tabulating each loan's schedule for it costs little


@dataclass(frozen=True, eq=False)
class RiskyPool:
    """A pool ready to simulate. Its loans are in order of maturity, with each obligor's together."""

    terms: Terms
    schedule: Schedule
    contracts: Contracts
    curves: LoanCurves
    copula: Copula
    severity: Severity
    obligors: Ints
    order: Ints
    """Each loan's position in the pool as it was given."""
    risk_neutral: Floats | None = None
    """One-year PDs to which the curves are shifted."""

    @classmethod
    def of(cls, loans: Loans, chosen: Bools, credit: CreditModel, terms: Terms) -> Self:
        """`credit` is the model of `loans`, of which the pool is the `chosen` ones."""
        contracts = Contracts.of(loans.take(chosen), terms, terms.haircuts)
        obligors = loans.obligors.codes[chosen]
        latest = np.zeros(obligors.max() + 1, np.intp)
        np.maximum.at(latest, obligors, contracts.last)
        order = np.lexsort([obligors, latest[obligors]])
        rows = np.flatnonzero(chosen)[order]
        models = credit.curves.take(rows), credit.copula.take(rows), credit.severity.take(rows)
        return cls(terms, contracts.schedule(), contracts.take(order), *models, obligors[order], order)

    def priced_at(self, one_year_pds: Floats) -> Self:
        """The same pool under risk-neutral curves, from each loan's PD in the order that was given."""
        return replace(self, risk_neutral=one_year_pds[self.order])

    @property
    def block_paths(self) -> int:
        """It depends on the pool and its dates alone, so that two waterfalls can share their paths."""
        return min(max(_DRAWS // len(self.contracts), _LEAST_PATHS), CELLS // self.terms.periods)

    def draw(self, block: Block) -> tuple[CollateralFlows, Floats]:
        """The block's distinct paths, and how many each stands for."""
        random, adjustments = block.generator(), DefaultAdjustments(self.schedule, block.paths)
        economy, stream = self.copula.economy(random, block.paths), int(random.integers(2**63))
        for start, stop in pairwise(self._edges()):
            loans = np.arange(start, stop)
            contracts, copula = self.contracts.take(loans), self.copula.take(loans)
            pds = self._default_probabilities(contracts, loans)
            # Seeded by the obligor, so that one who fills several slices has the same shock in each.
            draw = copula.draw(np.random.default_rng([stream, self.obligors[start]]), block.paths, economy)
            cells = np.flatnonzero(draw.latent < copula.threshold(pds[:, -1]).astype(np.float32))
            path, loan = np.divmod(cells, len(loans))
            period = _first_reaching(pds, loan, copula.probability(draw.latent.take(cells)))
            period = np.clip(period, contracts.bought[loan], contracts.last[loan])
            lgd = self.severity.take(loans).of_defaults(random, draw, path, loan)
            adjustments.add_defaults(contracts, path, loan, period, lgd)
        return adjustments.distinct()

    def _edges(self) -> list[int]:
        """Where the loans are cut into slices: between obligors, unless one is larger than a slice."""
        count, terms = len(self.obligors), self.terms
        size = min(_DRAWS // self.block_paths, CELLS // terms.periods)
        changes = np.concatenate([[0], np.flatnonzero(np.diff(self.obligors)) + 1, [count]])
        wanted = np.arange(0, count, size)
        after = np.searchsorted(changes, wanted, side="right")
        first, end = changes[after - 1], changes[after]
        large = end - first > size
        return np.unique(np.concatenate([first, wanted[large], end[large], [count]])).tolist()

    def _default_probabilities(self, contracts: Contracts, loans: Ints) -> Floats:
        """By each period's end, shape (loans, periods); they stop rising at maturity."""
        ages = contracts.ages(int(contracts.last.max()) + 1)[:, 1:]
        if self.risk_neutral is None:
            return self.curves.cumulative(ages, loans[:, None])
        return np.maximum.accumulate(self.curves.risk_neutral(ages, self.risk_neutral, loans[:, None]), axis=1)


def _first_reaching(table: Floats, rows: Ints, levels: Floats) -> Ints:
    """For each level, how many entries of its rising row lie below it: every binary search at once."""
    steps = (table.shape[1] - 1).bit_length()
    padded = np.full((len(table), 1 << steps), np.inf)
    padded[:, : table.shape[1]] = table
    cells, position = padded.ravel(), rows << steps
    for step in reversed(range(steps)):
        position += (cells[(1 << step) - 1 :].take(position) < levels) * (1 << step)
    return position & ((1 << steps) - 1)
