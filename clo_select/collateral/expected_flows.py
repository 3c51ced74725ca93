"""What a large pool pays in each of many states of the world, where each loan defaults by just its probability.

With B(t) a loan's scheduled balance and F(t) its chance of default by date t in that state, per unit of
notional:

    defaults in period t   B(t−1) (F(t) − F(t−1))
    performing balance     B(t) (1 − F(t))
    interest               coupon × years × B(t−1) (1 − F(t))

Each is a sum over loans of a weight × B × F. `Exposure` makes B a short sum of products of a loan's part and a
date's part, and a `DefaultLaw` does so for F, so the loans are summed once for all dates and states.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from clo_select.collateral.exposure import Block, Exposure
from clo_select.collateral.flows import DUST, CollateralFlows
from clo_select.collateral.schedule import Contracts
from clo_solvers.arrays import Floats, Ints

PAR, LOSS, CARRIED, INTEREST = range(4)
"""The first lines that are summed. One for each floor follows, and then one for each band of CCC loans."""


class DefaultLaw(Protocol):
    """F(t) = Σ_j Σ_r date_weights(t)_j × loadings_r × E_jr, where the table E depends on the state."""

    @property
    def groups(self) -> Ints:
        """Loans of one group share their date weights and their table."""

    def loadings(self, loans: Ints) -> Floats:
        """Shape (loans, r)."""

    def date_weights(self, group: int, years: Floats) -> Floats:
        """Shape (len(years), j)."""


Tables = Callable[[int, Floats], Floats]
"""Applies a group's E to sums of shape (dates, lines, j, r), which gives (dates, lines, states)."""


@dataclass(frozen=True, eq=False)
class Sums:
    """One group's Σ weight × B for each period from launch and each line."""

    group: int
    plain: Floats
    """Shape (periods + 1, lines)."""
    opening: Floats
    """With F at the period's start, shape (periods + 1, lines, j, r)."""
    closing: Floats
    """With F at its end, or at maturity."""


class ExpectedFlows:
    def __init__(
        self, contracts: Contracts, lgd: Floats, law: DefaultLaw, loss_weight: Floats | None = None
    ) -> None:
        """`loss_weight` replaces the LGD in the line of losses, where the tables hold that themselves."""
        self._contracts, self._law, timeline = contracts, law, contracts.timeline
        self._exposure = Exposure(contracts, timeline.periods + 1)  # one more, for what outlasts the term
        floors = contracts.shared_floor
        self._floors = np.unique(floors[~np.isnan(floors)])
        marks, yearly = contracts.marks, 1 / timeline.per_year
        lines = [
            np.ones(len(lgd)),
            lgd if loss_weight is None else loss_weight,
            marks.carried(lgd) if marks else 1 - lgd,
            contracts.rate * yearly,
        ]
        lines += [(floors == floor) * yearly for floor in self._floors]
        self._accrues = slice(INTEREST, len(lines))
        self._weights = (
            np.column_stack([*lines, *(marks.in_bands.T if marks else ())]) * contracts.share[:, None]
        )

    def sums(self) -> Iterator[Sums]:
        """The work that does not depend on the states."""
        groups, bought, dates = self._law.groups, self._contracts.bought, self._contracts.timeline.periods + 1
        for group in np.flatnonzero(np.bincount(groups)).tolist():
            inside, totals = groups == group, list[Floats]()
            for start in np.flatnonzero(np.bincount(bought[inside])).tolist():
                parts = self._by_age(group, np.flatnonzero(inside & (bought == start)))
                totals = totals or [np.zeros((dates, *part.shape[1:])) for part in parts]
                for total, part in zip(totals, parts, strict=True):
                    total[start : start + len(part)] += part[: dates - start]
            yield Sums(group, *totals)

    def _by_age(self, group: int, loans: Ints) -> tuple[Floats, Floats, Floats]:
        exposure, law, per_year = self._exposure, self._law, self._contracts.timeline.per_year
        on_dates = law.date_weights(group, np.arange(exposure.periods + 1) / per_year)
        lines, width = self._weights.shape[1], 1 + law.loadings(loans[:1]).shape[1]
        outliving = np.zeros((exposure.periods, exposure.shapes.shape[1], lines, width))
        ending = np.zeros((exposure.periods, 1 + on_dates.shape[1], lines, width))
        for block in exposure.in_blocks(loans):
            ones = np.ones((len(block.loans), 1))
            loadings = np.hstack([ones, law.loadings(block.loans)])
            products = np.einsum("li,lr->lir", self._weights[block.loans], loadings)
            _add_by_maturity(outliving, block, block.coefficients, products)
            products[:, self._accrues] *= block.last_part[:, None, None]
            at_end = np.hstack([ones, law.date_weights(group, block.last_age / per_year)])
            _add_by_maturity(ending, block, at_end * block.last_balance[:, None], products)
        through = exposure.continuing(outliving)
        whole = through + ending[:, 0]
        opening = on_dates[:-1, None, :, None] * whole[:, :, None, 1:]
        closing = on_dates[1:, None, :, None] * through[:, :, None, 1:] + ending[:, 1:, :, 1:].swapaxes(1, 2)
        return whole[..., 0], opening, closing

    def flows(self, tables: Tables, sums: Iterator[Sums] | list[Sums] | None = None) -> CollateralFlows:
        """One path for each state of the tables."""
        plain = before = after = np.zeros(())
        for part in self.sums() if sums is None else sums:
            plain = plain + part.plain
            before, after = before + tables(part.group, part.opening), after + tables(part.group, part.closing)
        contracts, bands = self._contracts, slice(self._accrues.stop, None)
        change = contracts.timeline.index_change(self._floors, contracts.timeline.periods)
        rates = np.vstack([np.ones(contracts.timeline.periods), change]).T

        def interest(lines: Floats) -> Floats:
            return np.einsum("tl,tl...->t...", rates, lines[:-1, self._accrues])

        schedule = contracts.schedule_of(
            interest(plain), plain[1:, PAR], plain[1:, bands] if contracts.marks else None
        )
        fresh = after[:-1] - before[:-1]
        defaulted = np.maximum(fresh[:, PAR], 0)
        balance = schedule.balance[:, None] - before[1:, PAR]
        return CollateralFlows(
            schedule,
            balance=np.where(balance > DUST, balance, 0),
            interest=schedule.interest[:, None] - interest(after),
            defaulted=defaulted,
            interest_of_defaults=interest(after) - interest(before),
            loss=np.clip(fresh[:, LOSS], 0, defaulted),
            carried=np.maximum(fresh[:, CARRIED], 0) if contracts.marks else None,
            ccc=np.maximum(plain[1:, bands, None] - before[1:, bands], 0) if contracts.marks else None,
        )


def _add_by_maturity(totals: Floats, block: Block, first: Floats, second: Floats) -> None:
    """Add the outer product of each loan's two rows to the total for its last period."""
    flat = second.reshape(len(second), -1)
    for held, own in block.maturities():
        totals[held - 1] += (first[own].T @ flat[own]).reshape(totals.shape[1:])
