"""A benchmark's tables: one row for each tape and method, averaged over the draws."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from clo_select.bench.scenario import Scenario
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import number, percent

Measure = tuple[Column, Callable[[pd.DataFrame], Cell]]


def _mean(key: str, shown: Callable[[float], Cell] = float) -> Callable[[pd.DataFrame], Cell]:
    return lambda runs: None if math.isnan(mean := runs[key].mean()) else shown(mean)


def _ratio(key: str, base: str, less: float = 0.0) -> Callable[[pd.DataFrame], Cell]:
    def ratio(runs: pd.DataFrame) -> Cell:
        both = runs[[key, base]].dropna().sum()
        return float(both[key] / both[base] - less) if both[base] else None

    return ratio


def _five_digits(value: float) -> Cell:
    return number(value, 5)


def _remarks(runs: pd.DataFrame) -> Cell:
    remarks = runs["status"].where(runs["value"].isna(), runs["stopped"]).value_counts()
    counted = (
        f"{word} ({count} of {len(runs)})" if count < len(runs) else word for word, count in remarks.items()
    )
    return ", ".join(counted) or None


_RESULTS: Sequence[Measure] = (
    (Column("Value"), _mean("value", _five_digits)),
    (Column("Published", "g"), _mean("published_value")),
    (Column("Above published", "+.1%"), _ratio("value", "published_value", less=1)),
    (Column("Gap"), _mean("gap", percent)),
    (Column("Seconds", ",.2f"), _mean("seconds")),
    (Column("Times direct", ",.1f"), _ratio("seconds", "direct_seconds")),
    (Column("Published seconds", ",.0f"), _mean("published_seconds")),
    (Column("Peak MB", ",.0f"), _mean("peak_megabytes")),
    (Column("Remarks"), _remarks),
)
_POOLS: Sequence[Measure] = (
    (Column("Before projection"), _mean("approximate", _five_digits)),
    (Column("Published", "g"), _mean("published_approximate")),
    (Column("Rechecked"), _mean("rechecked", _five_digits)),
    (Column("Published", "g"), _mean("published_rechecked")),
    (Column("Tranche loss"), _mean("expected_loss", percent)),
    (Column("WAL", ".3f"), _mean("wal")),
    (Column("Published", ".3f"), _mean("published_wal")),
    (Column("Loans taken", ".1%"), _mean("share_of_loans")),
    (Column("Published", ".1%"), _mean("published_share_of_loans")),
)


def exhibits(scenario: Scenario, table: pd.DataFrame) -> Iterator[Exhibit]:
    """The results under each deal; then the pools, where there is something to set them against."""
    by_deal = table.groupby("deal", sort=False)
    for deal, runs in by_deal:
        compared = runs["method"].nunique() > 1
        measures = [measure for measure in _RESULTS if compared or measure[0].heading != "Times direct"]
        yield _exhibit(f"Results: {deal}", runs, measures, _note(scenario, deal, runs))
    for deal, runs in by_deal:
        if runs[["rechecked", "published_approximate", "published_share_of_loans"]].notna().any(axis=None):
            pools = _exhibit(f"Pools: {deal}", runs, _POOLS, "Each published figure follows our own.")
            published = any(column.heading == "Published" for column in pools.columns)
            yield pools if published else replace(pools, note="")


def _exhibit(title: str, runs: pd.DataFrame, measures: Sequence[Measure], note: str) -> Exhibit:
    groups = runs.groupby(["tape", "label"], sort=False)
    rows = [[*names, *(measure(draws) for _, measure in measures)] for names, draws in groups]
    columns = [Column("Tape"), Column("Method"), *(column for column, _ in measures)]
    return without_empty_columns(Exhibit(title, columns, rows, note))


def _note(scenario: Scenario, deal: str, runs: pd.DataFrame) -> str:
    limits = " or ".join(f"{seconds:,g}" for seconds in sorted(runs["time_limit"].unique()))
    better = "Higher" if (runs["sign"] < 0).any() else "Lower"
    sentences = [f"{better} is better. Each run had a time limit of {limits} s."]
    if runs["gap"].notna().any():
        sentences.append("The gap is to the bound that direct proved.")
    if (draws := runs.groupby(["tape", "label"]).size()).max() > 1:
        sentences.append(f"Means over {'' if draws.nunique() == 1 else 'up to '}{draws.max()} draws.")
    if sources := dict.fromkeys(
        entry.source for entry in scenario.published if entry.deal == deal and entry.source
    ):
        sentences.append(f"Published: {'; '.join(sources)}.")
    return " ".join(sentences)
