"""Country factors and each obligor's loading on them, from yearly returns and the weather.

After Dorfleitner and Priberny, "A quantitative model for structured microfinance".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clo_select.errors import InputError, did_you_mean, quoted
from clo_solvers.arrays import Floats

_WEATHER = "weather {}"
_LEAST_YEARS = 3  # two points always lie on a line


@dataclass(frozen=True, eq=False)
class FactorFit:
    """Obligor i has the latent variable √R²ᵢ (weightsᵢ · factors) + √(1 − R²ᵢ) εᵢ."""

    correlation: pd.DataFrame
    """Between the factors: one for each country, then one for each country's weather if it is used."""
    r_squared: pd.Series
    """By obligor. This is a tape's `correlation` column; the loading is its square root."""
    weights: pd.DataFrame
    """Obligors by factors. Each row mixes the factors into one of unit variance."""

    @classmethod
    def from_r_squared(
        cls, obligors: pd.DataFrame, indices: pd.DataFrame, weather: pd.DataFrame | None = None
    ) -> "FactorFit":
        """From regressions that are already made.

        `obligors` is indexed by obligor and has the columns `country` and `r_squared`. With `weather`, that is
        the R² on both series, and `r_squared_index` and `r_squared_weather` are those on each alone.
        """
        alone = [] if weather is None else ["r_squared_index", "r_squared_weather"]
        _require(obligors, ["country", "r_squared", *alone], "The table of obligors")
        shares = numbers_of(obligors[["r_squared", *alone]], "The table of obligors")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError("The table of obligors: every R² must be a fraction within 0..1.")
        correlation = factor_correlation(indices, weather)
        weights, rows = np.zeros((len(obligors), len(correlation))), np.arange(len(obligors))
        own = _positions(obligors["country"], indices.columns, "index")
        weights[rows, own] = 1.0
        if weather is not None:
            both, index_alone, weather_alone = shares.T
            ratio = index_to_weather_ratio(index_alone, weather_alone, both)
            mixed = np.isfinite(ratio)
            weights[rows, own] = np.where(mixed, ratio, 1.0)
            weights[rows, indices.shape[1] + _positions(obligors["country"], weather.columns, "weather")] = (
                mixed
            )
            weights /= np.sqrt(((weights @ correlation.to_numpy()) * weights).sum(axis=1, keepdims=True))
        r_squared = pd.Series(shares[:, 0], obligors.index, name="r_squared")
        return cls(correlation, r_squared, pd.DataFrame(weights, obligors.index, correlation.columns))

    @property
    def obligor_factors(self) -> pd.DataFrame:
        """The correlation between the obligors' own mixtures of the factors, with ones on the diagonal."""
        return self.weights @ self.correlation @ self.weights.T


def country_indices(returns: pd.DataFrame) -> pd.DataFrame:
    """Years by countries: the weighted mean of the institutions' returns.

    `returns` has one row for each institution and year, with the columns `country`, `year`, `return` and
    `weight`. Weigh a return on equity by book equity, and a return on assets by assets.
    """
    _require(returns, ["country", "year", "return", "weight"], "The table of returns")
    earned, weight = numbers_of(returns[["return", "weight"]], "The table of returns").T
    if (weight <= 0).any():
        raise InputError(
            f"The table of returns, row {returns.index[weight.argmin()]}: a weight must be above 0."
        )
    sums = returns.assign(earned=earned * weight, weight=weight).groupby(["year", "country"])
    return (sums["earned"].sum() / sums["weight"].sum()).unstack()


def growing_degree_days(temperatures: pd.DataFrame, base: float = 10.0) -> pd.DataFrame:
    """Years by countries: Σ max(temperature − base, 0), from daily means in °C that are indexed by date."""
    if not isinstance(temperatures.index, pd.DatetimeIndex):
        raise InputError("The table of temperatures must be indexed by date. Use pandas.to_datetime on it.")
    warmth = np.maximum(numbers_of(temperatures, "The table of temperatures") - base, 0)
    return pd.DataFrame(warmth, columns=temperatures.columns).groupby(temperatures.index.year.to_numpy()).sum()


def factor_correlation(indices: pd.DataFrame, weather: pd.DataFrame | None = None) -> pd.DataFrame:
    """Pearson's correlation of the yearly levels, over the years that every series has."""
    series = _all_series(indices, weather).dropna()
    if len(series) < _LEAST_YEARS:
        raise InputError(f"The series have {len(series)} years in common. At least {_LEAST_YEARS} are needed.")
    levels = numbers_of(series, "The table of indices")
    if (flat := np.ptp(levels, axis=0) == 0).any():
        raise InputError(
            f"These series never change, so they have no correlation: {quoted(series.columns[flat])}."
        )
    return pd.DataFrame(np.atleast_2d(np.corrcoef(levels.T)), series.columns, series.columns)


def index_to_weather_ratio(index_alone: ArrayLike, weather_alone: ArrayLike, both: ArrayLike) -> Floats:
    """What the index adds to an R², over what the weather adds; infinite where the weather adds nothing."""
    by_index, by_weather = np.subtract(both, weather_alone), np.subtract(both, index_alone)
    return np.divide(by_index, by_weather, out=np.full_like(by_index, np.inf), where=by_weather > 1e-12)


def fit_factors(
    returns: pd.DataFrame, *, indices: pd.DataFrame | None = None, weather: pd.DataFrame | None = None
) -> FactorFit:
    """Regress each obligor's yearly return on its country's index and, if given, on its country's weather.

    Parameters
    ----------
    returns
        One row for each obligor and year, with the columns `obligor`, `country`, `year` and `return`, and
        `weight` unless `indices` is given.
    indices
        Years by countries. By default, `country_indices(returns)`.
    weather
        Years by countries, such as `growing_degree_days(...)`.
    """
    _require(returns, ["obligor", "country", "year", "return"], "The table of returns")
    if (again := returns.duplicated(["obligor", "year"])).any():
        obligor, year = returns.loc[again.to_numpy(), ["obligor", "year"]].iloc[0]
        raise InputError(f'The table of returns has more than one row for "{obligor}" in {year}. Keep one.')
    indices = country_indices(returns) if indices is None else indices
    countries = returns.groupby("obligor", sort=False)["country"]
    if len(moved := countries.nunique().loc[lambda count: count != 1]):
        raise InputError(f"The table of returns: give each obligor one country, unlike {quoted(moved.index)}.")
    panel = pd.DataFrame({"return": numbers_of(returns[["return"]], "The table of returns")[:, 0]})
    for name, table in ("index", indices), ("weather", weather):
        if table is not None:
            levels = table.reindex(returns["year"]).to_numpy(float)
            panel[name] = levels[np.arange(len(panel)), _positions(returns["country"], table.columns, name)]
    obligors = countries.first().to_frame().join(_regress(panel.set_index(returns["obligor"]).dropna()))
    if len(short := obligors.index[obligors["r_squared"].isna()]):
        raise InputError(
            f"No regression is possible for {quoted(short)}. Each obligor needs at least {panel.shape[1] + 1} "
            "years that the series also have, and returns that vary."
        )
    return FactorFit.from_r_squared(obligors, indices, weather)


def _regress(panel: pd.DataFrame) -> pd.DataFrame:
    """Each obligor's R², from the correlations of its return with the one or two series."""
    by_obligor = panel.groupby(level=0)
    pairs = by_obligor.corr()
    index = pairs["return"].xs("index", level=1)
    fits = pd.DataFrame({"r_squared": index**2})
    if "weather" in panel:
        weather, between = (pairs[name].xs("weather", level=1) for name in ("return", "index"))
        added = ((weather - index * between) ** 2 / (1 - between**2)).mask(between.abs() > 1 - 1e-12, 0.0)
        fits = fits.assign(r_squared=index**2 + added, r_squared_index=index**2, r_squared_weather=weather**2)
    return fits.clip(upper=1.0)[by_obligor.size() > panel.shape[1]]


def _all_series(indices: pd.DataFrame, weather: pd.DataFrame | None) -> pd.DataFrame:
    return indices if weather is None else indices.join(weather.rename(columns=_WEATHER.format), how="inner")


def _positions(countries: pd.Series, columns: pd.Index, series: str) -> np.ndarray:
    positions = columns.get_indexer(countries)
    if (positions < 0).any():
        raise InputError(f"There is no {series} series for {quoted(countries[positions < 0].unique())}.")
    return positions


def _require(table: pd.DataFrame, columns: Sequence[str], name: str) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{name} must be a pandas DataFrame with at least one row.")
    for column in columns:
        if column not in table:
            raise InputError(f'{name} has no column "{column}". {did_you_mean(column, map(str, table))}')


def numbers_of(table: pd.DataFrame, name: str) -> Floats:
    """A table's cells, every one of which must be a number."""
    cells = table.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    if len(bad := np.argwhere(~np.isfinite(cells))):
        row, column = bad[0]
        raise InputError(
            f'{name}, row {table.index[row]}, column "{table.columns[column]}": '
            f'"{table.iat[row, column]}" is not a number. Correct the cell or drop the row.'
        )
    return cells
