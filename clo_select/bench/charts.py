"""Convergence, the overlap of pools, and quality against the number of clusters."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from clo_select.bench.comparison import CASE, Finished, overlap
from clo_select.bench.runs import Outcome
from clo_select.report.charts.colours import INK, NAVY, PALETTE
from clo_select.report.charts.style import Chart, chart, styled

Panel = TypeVar("Panel")
ByLabel = dict[str, Outcome]

_MOST_METHODS = 12  # in one panel


def charts(finished: Finished, table: pd.DataFrame) -> dict[str, Chart]:
    """Those that the runs have the data for, by name."""
    drawn = {}
    with styled():
        if searches := _first_draws(finished, heuristics=False):
            drawn["convergence"] = _convergence(searches)
        if pools := _first_draws(finished, heuristics=True):
            drawn["overlap"] = _overlap(pools)
        by_case = table[table["value"].notna()].groupby(CASE, sort=False)
        if swept := {f"{tape}, {deal}": runs for (deal, tape), runs in by_case if len(_sweep(runs))}:
            drawn["clusters"] = _clusters(swept)
    return drawn


def _first_draws(finished: Finished, heuristics: bool) -> dict[str, ByLabel]:
    """For each tape and deal on which methods can be compared, the runs of the first draw that found a pool."""
    cases: dict[str, ByLabel] = defaultdict(dict)
    first: dict[str, int | None] = {}
    for run, outcome in finished:
        case = f"{run.tape}, {run.deal}"
        wanted = heuristics or not run.task.method.startswith("heuristic")
        if first.setdefault(case, run.draw) == run.draw and outcome.pool and wanted:
            cases[case][run.label] = outcome
    return {case: dict(list(runs.items())[:_MOST_METHODS]) for case, runs in cases.items() if len(runs) > 1}


def _panels(cases: dict[str, Panel], width: float, height: float) -> tuple[Chart, Iterator[tuple[Axes, Panel]]]:
    across = min(len(cases), 2)
    down = -(-len(cases) // across)
    figure = chart(width * across, height * down)
    axes = [figure.add_subplot(down, across, place, title=case) for place, case in enumerate(cases, 1)]
    return figure, zip(axes, cases.values(), strict=True)


def _plain_log(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _convergence(cases: dict[str, ByLabel]) -> Chart:
    figure, panels = _panels(cases, 5.0, 3.3)
    labels = list(dict.fromkeys(label for runs in cases.values() for label in runs))
    lines = {}
    for axes, runs in panels:
        for label, outcome in runs.items():
            seconds, values = np.array([*outcome.history, [outcome.seconds, outcome.history[-1][1]]]).T
            colour = PALETTE[labels.index(label) % len(PALETTE)]
            (lines[label],) = axes.step(seconds, values, "o-", where="post", color=colour, markevery=[-1])
        # A first pool can be worse by orders of magnitude than any that matters.
        sign = next(iter(runs.values())).sign
        starts, ends = ([sign * outcome.history[at][1] for outcome in runs.values()] for at in (0, -1))
        worst = min(max(starts), max(ends) + abs(max(ends)))
        margin = 0.05 * (worst - min(ends)) or 0.01 * abs(worst) or 1.0
        shown = sorted([sign * (min(ends) - margin), sign * (worst + margin)])
        axes.set(xscale="log", xlabel="Seconds", ylabel="Best value", ylim=shown)
        _plain_log(axes.xaxis)
    figure.legend(
        list(lines.values()),
        list(lines),
        loc="outside lower center",
        ncols=min(len(lines), 5 if len(cases) > 1 else 3),
    )
    return figure


def _overlap(cases: dict[str, ByLabel]) -> Chart:
    figure, panels = _panels(cases, 5.0, 4.4)
    shades = LinearSegmentedColormap.from_list("overlap", ["white", NAVY])
    for axes, runs in panels:
        pools = [outcome.chosen for outcome in runs.values()]
        rates = np.array([[overlap(first, second) for second in pools] for first in pools])
        axes.imshow(rates, cmap=shades, vmin=0, vmax=1)
        for (row, column), rate in np.ndenumerate(rates):
            colour = "white" if rate > 0.55 else INK
            axes.text(column, row, f"{rate:.0%}", ha="center", va="center", color=colour, fontsize=7)
        axes.set_xticks(range(len(runs)), list(runs), rotation=40, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(runs)), list(runs))
        axes.grid(visible=False)
    figure.suptitle("Overlap of the pools: 0% is as little as their sizes allow", fontsize=10)
    return figure


def _sweep(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the methods that were tried with several numbers of clusters."""
    clustered = runs[runs["clusters"].notna()]
    return clustered[clustered.groupby(["method", "draw"], dropna=False)["clusters"].transform("nunique") > 1]


def _clusters(cases: dict[str, pd.DataFrame]) -> Chart:
    """Above, each pool against the best found on its own draw, as the draws differ by more than the pools."""
    figure = chart(5.0 * len(cases), 6.2)
    grid = figure.subplots(2, len(cases), squeeze=False, sharex="col")
    for (quality, error), (case, runs) in zip(grid.T, cases.items(), strict=True):
        best = runs.groupby("draw", dropna=False)["value"].transform("min")
        scale = best.abs().where(best != 0, 1)
        runs = runs.assign(above=(runs["value"] - best) / scale)
        runs = runs.assign(error=(runs["approximate"] - runs["value"]) / scale)
        shown = pd.concat([_sweep(runs), runs[runs["method"] == "linearised"]]).groupby("label", sort=False)
        one_method = _sweep(runs)["method"].nunique() == 1
        names = [str(label).rpartition("Q = ")[2] if one_method else str(label) for label, _ in shown]
        _boxes(quality, [draws["above"] for _, draws in shown], "Above the best pool found")
        _boxes(error, [draws["error"].dropna() for _, draws in shown], "Before projection, less after")
        error.set_xticks(range(len(names)), names, rotation=0 if one_method else 40)
        error.set_xlabel("Clusters")
        quality.set_title(case)
    return figure


def _boxes(axes: Axes, samples: Sequence[pd.Series], label: str) -> None:
    axes.boxplot(samples, positions=range(len(samples)), medianprops={"color": NAVY}, manage_ticks=False)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel(label)
