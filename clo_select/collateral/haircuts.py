"""What an overcollateralisation test needs to know of each loan, to count it at less than par."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clo_select.deal.eligibility import passing
from clo_select.deal.fund import Haircuts
from clo_select.errors import InputError
from clo_select.tape.loans import Loans
from clo_select.tape.schema.rating_symbols import are_ccc_or_below
from clo_solvers.arrays import Bools, Floats, Ints

_MOST_BANDS = 12  # of CCC prices; each is followed through every path


@dataclass(frozen=True, eq=False)
class Marks:
    """Prices are shares of par."""

    in_default: Floats
    """Each loan's price once it has defaulted; 1 where only its recovery limits what it counts for."""
    band: Ints
    """Each CCC loan's place in `ccc_prices`, and −1 for the others."""
    ccc_prices: Floats
    """Rising. Where there are many, each is the mean of a band."""

    @classmethod
    def of(cls, pool: Loans, settings: Haircuts) -> Self:
        given, band, prices = settings.price_in_default, np.full(len(pool), -1), np.empty(0)
        if isinstance(given, str):
            in_default = np.nan_to_num(
                _prices(pool, given, "price_in_default", np.zeros(len(pool), bool)), nan=1.0
            )
        else:
            in_default = np.full(len(pool), 1.0 if given is None else given)
        if settings.ccc_allowance is not None and (ccc := _is_ccc(pool, settings)).any():
            own, notional = np.minimum(_prices(pool, "price", "ccc_allowance", ccc)[ccc], 1), pool.notional[ccc]
            edges = np.unique(own)
            edges = edges[np.linspace(0, len(edges), min(len(edges), _MOST_BANDS), endpoint=False).astype(int)]
            band[ccc] = np.searchsorted(edges, own, side="right") - 1
            prices = np.bincount(band[ccc], notional * own) / np.bincount(band[ccc], notional)
        return cls(in_default, band, prices)

    def take(self, loans: Ints | slice) -> Self:
        return type(self)(self.in_default[loans], self.band[loans], self.ccc_prices)

    @property
    def in_bands(self) -> Floats:
        """1 where a loan is in a band, shape (loans, bands)."""
        return (self.band[:, None] == np.arange(len(self.ccc_prices))).astype(float)

    def carried(self, lgd: Floats, loans: Ints | slice = slice(None)) -> Floats:
        """What a unit of defaulted par counts for until it is recovered."""
        return np.minimum(self.in_default[loans], 1 - lgd)


def _is_ccc(pool: Loans, settings: Haircuts) -> Bools:
    if settings.ccc:
        return passing(settings.ccc, pool)
    if "rating" not in pool.converted:
        raise InputError(
            f"fund.haircuts.ccc_allowance needs to know which loans are CCC, and {pool.tape.name} has no "
            "ratings. Name them with columns.rating in [tape], or give a test in fund.haircuts.ccc."
        )
    return are_ccc_or_below(pool.text("rating"))


def _prices(pool: Loans, column: str, key: str, needed: Bools) -> Floats:
    if not pool.has(column):
        raise InputError(
            f'fund.haircuts.{key} needs the column "{column}", which {pool.tape.name} lacks. Name the column '
            f"of prices with {'columns.price in [tape]' if needed.any() else 'that key'}, or remove the key."
        )
    prices = pool.numbers(column)
    for loan in np.flatnonzero((prices < 0) | (prices > 2) | (np.isnan(prices) & needed))[:1]:
        raise InputError(
            f"{pool.place(loan, column)}: fund.haircuts.{key} needs a price here, as a fraction of par such as "
            "0.65."
        )
    return prices


def ccc_haircut(par: Floats, prices: Floats, allowed: Floats) -> Floats:
    """By how much CCC par beyond `allowed` is marked down. `par` is by band, shape (bands, paths)."""
    excess = np.maximum(par.sum(axis=0) - allowed, 0)
    cheaper = par.cumsum(axis=0) - par
    return (1 - prices) @ np.clip(excess - cheaper, 0, par)
