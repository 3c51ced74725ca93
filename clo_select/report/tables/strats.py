"""Stratification: the pool beside the eligible loans left behind, cut by one column at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import Figure, money, number, percent
from clo_select.selection.assessment import Assessment
from clo_select.tape.loans import Groups
from clo_select.text import capitalised
from clo_solvers.arrays import Floats, Ints

_BANDS, _GROUPS, _MOST_COLUMNS = 7, 10, 8
_SAMPLE = 20_000  # loans from which the edges of bands are chosen
_MATERIAL = 0.01  # a relative difference below this raises no flag
_FIGURES = {
    "pd": ("PD, one year", "Average PD"),
    "lgd": ("LGD", "Average LGD"),
    "maturity": ("Term, years", "Average term, years"),
    "rate": ("Coupon", "Average coupon"),
}
_ROUND = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10])


@dataclass(frozen=True)
class Comparison:
    """One figure that sums a strat up, for both sides."""

    name: str
    pool: float
    left: float
    """NaN if no loan is left behind."""
    written: Callable[[float], Figure | None]
    higher_is_worse: bool = True

    @property
    def worse(self) -> bool:
        """Whether the pool is materially the worse of the two, for an investor."""
        excess = self.pool - self.left if self.higher_is_worse else self.left - self.pool
        return bool(excess > _MATERIAL * abs(self.left) + 1e-12)


@dataclass(frozen=True, eq=False)
class Strat:
    """Arrays have shape (2, bands): the pool, then the loans left behind."""

    title: str
    labels: Sequence[str]
    loans: Ints
    notional: Floats
    shares: Floats
    """Of each side's notional; NaN for a side with no loans."""
    comparison: Comparison | None
    has_rest: bool = False
    """The last band holds all the smaller groups together."""

    def exhibit(self) -> Exhibit:
        columns = [Column(""), Column("Loans", ",d"), Column("Notional")]
        columns += [Column("Pool", self._spec), Column("Left behind", self._spec)]
        figures = zip(self.labels, self.loans[0].tolist(), self.notional[0], *self.shares.tolist(), strict=True)
        rows: list[list[Cell]] = [
            [label, loans, money(amount), pool, left] for label, loans, amount, pool, left in figures
        ]
        return Exhibit(self.title, columns, rows)

    @property
    def _spec(self) -> str:
        return ".1%" if self.shares[0].max() >= 0.1 else ".2%" if self.shares[0].max() >= 0.001 else ".4%"


class _Sides:
    """Adds up by band, for the pool and for what is left behind. A loan taken in part is on both sides."""

    def __init__(self, assessment: Assessment) -> None:
        taken = assessment.universe.loans.notional * assessment.chosen
        self._amounts = np.array([taken, assessment.universe.whole.loans.notional - taken])
        totals = self._amounts.sum(axis=1)
        self._totals = np.where(totals > 0, totals, np.nan)

    def tally(self, codes: Ints, bands: int) -> tuple[Ints, Floats]:
        loans = np.array([np.bincount(codes, side > 0, bands) for side in self._amounts], np.intp)
        return loans, np.array([np.bincount(codes, side, bands) for side in self._amounts], float)

    def shares(self, notional: Floats) -> Floats:
        return notional / self._totals[:, None]

    def average(self, values: Floats) -> list[float]:
        return (self._amounts @ values / self._totals).tolist()

    def mean_size(self) -> list[float]:
        return (self._totals / np.count_nonzero(self._amounts, axis=1).clip(1)).tolist()


def strats(assessment: Assessment) -> list[Strat]:
    """By PD, LGD, term, coupon and size, by each grouping that the tape or the limits have, and by obligor."""
    universe, sides = assessment.universe, _Sides(assessment)
    loans = universe.loans

    def by_figure(figure: str, title: str, name: str) -> Strat:
        values, in_years = loans.numbers(figure), figure == "maturity"
        pool, left = sides.average(values)
        comparison = Comparison(name, pool, left, number if in_years else percent, figure != "rate")
        return _by_bands(sides, title, values, _plain if in_years else _percent, comparison)

    pool_size, left_size = sides.mean_size()
    limited = [column for limit in universe.deal.limit for column in limit.by if column != "obligor_id"]
    standard = [column for column in ("rating", "sector", "region") if loans.has(column)]
    columns = list(dict.fromkeys(standard + limited))[:_MOST_COLUMNS]
    return [
        *(by_figure(figure, *words) for figure, words in _FIGURES.items() if figure not in loans.lacking),
        _by_bands(
            sides, "Loan size", loans.notional, _amount, Comparison("Average loan", pool_size, left_size, money)
        ),
        *(_by_groups(sides, column, loans.groups([column])) for column in columns),
        _largest_obligors(sides, loans.obligors, "obligor" if loans.has("obligor_id") else "loan"),
    ]


def comparison_exhibit(every: Sequence[Strat]) -> Exhibit:
    """One line for each strat, flagged where the pool is the worse of the two."""
    compared = [strat.comparison for strat in every if strat.comparison]
    return Exhibit(
        "The pool beside the loans left behind",
        [Column(heading) for heading in ("", "Pool", "Left behind", "Flag")],
        [[c.name, c.written(c.pool), c.written(c.left), "pool is worse" if c.worse else ""] for c in compared],
        "Worse means riskier, longer, lower-paying, larger or more concentrated, by over 1% of the figure.",
    )


def _by_bands(
    sides: _Sides, title: str, values: Floats, write: Callable[[float, int], str], comparison: Comparison
) -> Strat:
    """A band for each value where there are few, and otherwise bands between round numbers."""
    sample = values[:: max(len(values) // _SAMPLE, 1)].round(10)
    few = len(np.unique(sample)) <= _GROUPS and len(edges := np.unique(values.round(10))) <= _GROUPS
    edges = edges if few else _round_edges(sample)
    for digits in range(4, 16):
        if len(set(names := [write(edge, digits) for edge in edges])) == len(names):
            break
    if few:
        labels, edges = names, edges[1:]
    else:
        inner = [f"{low} to {high}" for low, high in pairwise(names)]
        labels = [f"under {names[0]}", *inner, f"{names[-1]} and over"]
    loans, notional = sides.tally(np.searchsorted(edges, values + 1e-10, "right"), len(labels))
    used = np.flatnonzero(loans.sum(axis=0))
    labels, notional = [labels[band] for band in used], notional[:, used]
    return Strat(title, labels, loans[:, used], notional, sides.shares(notional), comparison)


def _round_edges(sample: Floats) -> Floats:
    """Equal round steps over the bulk of the values or, where those are very skewed, round quantiles."""
    low, middle, high = np.quantile(sample, [0.02, 0.5, 0.98])
    if low == high:
        low, high = sample.min(), sample.max()
    if low == high:
        return np.array([low])
    if low >= 0 and high - middle > 5 * (middle - low):
        quantiles = np.quantile(sample[sample > 0], [0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
        powers = 10.0 ** np.floor(np.log10(quantiles))
        return np.unique(powers * _ROUND[np.abs((quantiles / powers)[:, None] - _ROUND).argmin(axis=1)])
    power = 10.0 ** np.floor(np.log10((high - low) / _BANDS))
    step = next(power * size for size in (1, 2, 2.5, 5, 10) if power * size * _BANDS >= high - low)
    first = np.floor(low / step) + 1
    return step * np.arange(first, max(np.ceil(high / step), first + 1))


def _by_groups(sides: _Sides, column: str, groups: Groups) -> Strat:
    """The pool's largest groups, and the rest together. Ratings keep their alphabetical order."""
    loans, notional = sides.tally(groups.codes, len(groups))
    shares = sides.shares(notional)
    order = np.lexsort((-notional[1], -notional[0]))
    shown = order if len(order) <= _GROUPS + 2 else order[:_GROUPS]
    name, comparison = column.replace("_", " "), None
    if column == "rating":
        shown = shown[groups.labels[shown].argsort()]
    else:
        pool, left = shares.max(axis=1).tolist()
        comparison = Comparison(f"Largest {name}", pool, left, percent)
    labels = _named(groups.labels[shown])
    rest = order[len(shown) :]

    def kept(table: np.ndarray) -> np.ndarray:
        return np.column_stack([table[:, shown], *([table[:, rest].sum(axis=1)] if len(rest) else [])])

    labels += [f"{len(rest):,} others"] if len(rest) else []
    return Strat(
        capitalised(name), labels, kept(loans), kept(notional), kept(shares), comparison, len(rest) > 0
    )


def _largest_obligors(sides: _Sides, obligors: Groups, noun: str) -> Strat:
    loans, notional = sides.tally(obligors.codes, len(obligors))
    shares = sides.shares(notional)
    count = min(_GROUPS, len(obligors))
    largest = np.argpartition(-notional, count - 1, axis=1)[:, :count]
    pool, left = np.take_along_axis(shares, largest, axis=1).sum(axis=1).tolist()
    shown = largest[0][np.lexsort((largest[0], -notional[0, largest[0]]))]
    shown = shown[loans[0, shown] > 0]
    comparison = Comparison(f"Ten largest {noun}s", pool, left, percent)
    labels = _named(obligors.labels[shown])
    return Strat(f"Largest {noun}s", labels, loans[:, shown], notional[:, shown], shares[:, shown], comparison)


def _named(labels: pd.Index) -> list[str]:
    return [str(label) or "(blank)" for label in labels]


def _plain(value: float, digits: int) -> str:
    return f"{value:.{digits}g}"


def _percent(share: float, digits: int) -> str:
    return f"{_plain(100 * share, digits)}%"


def _amount(amount: float, digits: int) -> str:
    for scale, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if amount >= scale:
            return _plain(amount / scale, digits) + suffix
    return _plain(amount, digits)
