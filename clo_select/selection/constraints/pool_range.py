"""All that the valid pools of a risk transfer can be, for a proof that must cover them.

Relief and the tests depend on five means, `Book.columns`, and on three things that are none:

- which tranches are at 1,250%. Those are the ones that detach at or below K, so relief jumps at each edge;
- the effective number of obligors n and the longest maturity, through p and the maturity mismatch.

A figure is bounded by its best over the ends of their ranges, since it moves one way with p.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.optimize import brentq

from clo_select.analytics.transfer.appraisal import Appraiser
from clo_select.analytics.transfer.reference_pool import CAPITAL, ONE_YEAR_LOSS, pools_at
from clo_select.capital.tranches import GRANULAR, PoolTerms, Subpool, formula_capital
from clo_select.capital.transfer.stack import ReferencePool
from clo_select.credit.dependence.one_factor import RETAIL, in_classes
from clo_select.credit.losses.pool import effective_number
from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.mean_rule import Function
from clo_solvers.linear.ranking import best_by_rank
from clo_solvers.rules import Rules

Figure = Callable[[ReferencePool, Bools | None], Floats]
"""Of pools, and of which tranches are treated as at 1,250% in place of those that are."""

_LONGEST_THAT_COUNTS = 6.0  # years: beyond, a tranche's maturity is at its cap of five
_ROUNDING = 1e-11  # of K: no pool falls between two ranges


@dataclass(frozen=True, eq=False)
class PoolRange:
    """The pools that meet `rules`, with their means within `low..high` and their longest maturity in
    `years`."""

    appraiser: Appraiser
    rules: Rules
    low: Floats
    high: Floats
    years: Floats
    """Every value that it can take and that makes a difference, rising."""
    obligors: tuple[float, float]
    """The least and the greatest n."""

    @classmethod
    def of(cls, appraiser: Appraiser, rules: Rules) -> Self:
        book, least = appraiser.book, rules.total_range[0]

        def lowest(column: Floats) -> float:
            return float(np.average(column, weights=rules.notional * best_by_rank(rules, column)[0]))

        low, high = (sign * np.array([lowest(sign * column) for column in book.columns.T]) for sign in (1, -1))
        maturity = np.minimum(book.loans.maturity, _LONGEST_THAT_COUNTS)
        shortest = maturity[best_by_rank(rules, maturity)[0] > 1e-9].max()
        years = np.unique(np.append(maturity[rules.allowed & (maturity > shortest)], shortest))
        exposures = book.loans.obligors.totals(rules.notional * (rules.allowed | rules.required))
        return cls(appraiser, rules, low, np.maximum(high, low), years, _obligors(exposures, least))

    @property
    def why_unbounded(self) -> str | None:
        """None if `most` is a bound."""
        if self.appraiser.deal.capital.ratings:
            return "an external rating holds for one pool only"
        if self._p_follows_pool and len(self._kinds) > 1:
            return "SEC-IRBA's p for a mix of retail and wholesale loans does not follow from the pool's means"
        return None

    @property
    def _p_follows_pool(self) -> bool:
        capital = self.appraiser.deal.capital
        return not capital.standardised and capital.p is None

    @property
    def maturities(self) -> Floats:
        return np.minimum(self.appraiser.book.loans.maturity, _LONGEST_THAT_COUNTS)

    @property
    def maturity_counts(self) -> bool:
        deal, terms = self.appraiser.deal, self.appraiser.terms
        return bool(terms.protection_years or (self._p_follows_pool and not deal.capital.legal_maturity))

    @cached_property
    def _kinds(self) -> list[bool]:
        """Whether the loans are retail: one answer, or both."""
        return np.unique(in_classes(self.appraiser.book.loans, *RETAIL)[self.rules.allowed]).tolist()

    def between(self, least: float, most: float, column: int = CAPITAL) -> Self:
        low, high = self.low.copy(), self.high.copy()
        low[column], high[column] = least, most
        return replace(self, low=low, high=high)

    @cached_property
    def _jumps(self) -> Floats:
        """The K at which each tranche comes to be weighted 1,250%."""
        at_zero, at_one = formula_capital(np.array([0.0, 1.0]), self.appraiser.deal.capital)
        return (self.appraiser.stack.edges[1:, 0] - at_zero) / max(at_one - at_zero, _ROUNDING) - 1e-12

    def regimes(self) -> list[Self]:
        """Parts in each of which the same tranches are at 1,250%."""
        least, most = self.low[CAPITAL], self.high[CAPITAL]
        jumps = self._jumps[(self._jumps > least) & (self._jumps <= most)]
        ends = zip([least, *jumps], [*np.nextafter(jumps, 0), most], strict=True)
        return [self.between(*pair) for pair in ends]

    def around_provisions(self) -> list[Self]:
        """Parts with a shortfall and with none. Relief bends upwards between them, which no plane follows."""
        least = self.low[ONE_YEAR_LOSS]
        most = self.high[ONE_YEAR_LOSS]
        provisions = self.appraiser.terms.provisions
        if not least < provisions < most:
            return [self]
        return [self.between(provisions, most, ONE_YEAR_LOSS), self.between(least, provisions, ONE_YEAR_LOSS)]

    def full(self) -> Bools:
        """Which tranches are at 1,250% in the first of `regimes`."""
        return self._jumps[:, None] <= self.low[CAPITAL]

    def _terms(self, *, lowest_p: bool) -> Iterator[PoolTerms]:
        least, most = self.obligors
        either_side = (n for n in (GRANULAR - 1e-6, GRANULAR) if least <= n <= most and least < GRANULAR)
        counts = {most, *either_side, *([] if lowest_p else [least])}
        years = {self.years[0], self.years[0 if lowest_p else -1]}
        for obligors, longest in product(counts if self._p_follows_pool else [most], years):
            yield PoolTerms(np.empty(0), np.empty(0), float(longest), (Subpool(self._kinds[0], 1.0, obligors),))

    def most(self, figure: Figure, *, falls_with_p: bool) -> Function:
        """A continuous function of the means, which no pool of the range has the figure above."""
        cases = list(product(self._terms(lowest_p=falls_with_p), [part.full() for part in self.regimes()]))

        def highest(means: Floats) -> Floats:
            return np.maximum.reduce([figure(pools_at(means, terms), full) for terms, full in cases])

        return highest


def _obligors(exposures: Floats, notional: float) -> tuple[float, float]:
    """Among pools of at least this notional, n is least if the largest obligors are taken first, and greatest
    if the same amount is taken of each, or all of one that has less."""
    falling = np.sort(exposures)[::-1]
    taken = np.clip(notional - (falling.cumsum() - falling), 0, falling)
    level = falling[0]
    if notional < falling.sum() * (1 - 1e-9):
        level = brentq(lambda each: np.minimum(falling, each).sum() - notional, 0, level, xtol=1e-12 * level)
    return max(taken.sum() ** 2 / float(taken @ falling), 1.0), effective_number(np.minimum(falling, level))
