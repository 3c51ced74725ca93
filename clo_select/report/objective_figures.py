"""How an objective's figures are written, wherever they appear."""

import math
from collections.abc import Callable
from typing import NamedTuple

from clo_select.analytics.measurement import Figures, TrancheFigures
from clo_select.report.figures import Figure, money, number, percent, rounded_outwards
from clo_select.results.result import ResultData
from clo_select.selection.objectives.objective import Gain, Objective, Unit


class Rival(NamedTuple):
    """The words for a pool that a result is compared with."""

    heading: str
    phrase: str
    note: str


_FORMS: dict[Unit, Callable[[float | None], Figure | None]] = {
    "number": number,
    "percent": percent,
    "money": money,
}

_RIVALS = {
    "today": Rival("Today", "today's holdings", ""),
    "whole-tape": Rival(
        "Whole tape", "the whole tape", "The whole tape is every eligible loan, whatever the limits."
    ),
    "heuristic-el": Rival(
        "Safest first",
        "the safest loans first",
        "Safest first (heuristic-el) fills the pool by lowest expected loss, under the same rules.",
    ),
    "heuristic-rate": Rival(
        "Highest coupon first",
        "the highest coupons first",
        "Highest coupon first (heuristic-rate) is under the same rules too.",
    ),
    "heuristic-capital": Rival(
        "Highest weights first",
        "the highest risk weights first",
        "Highest weights first (heuristic-capital) is under the same rules too.",
    ),
    "random": Rival(
        "Random order", "loans in a random order", "Random order (random) fills the pool under the same rules."
    ),
    "heuristic-best": Rival(
        "Best first",
        "the best loans first",
        "Best first (heuristic-best) ranks the loans by the objective's own column, under the same rules.",
    ),
}


def rival(key: str) -> Rival:
    return _RIVALS.get(key, Rival(key, key, ""))


def objective_figure(objective: Objective, value: float | None) -> Figure | None:
    """An objective's value, or a change in it, in its own unit."""
    return _FORMS[objective.unit](value)


def gap_figure(gap: float | None) -> Figure | None:
    return rounded_outwards(percent(gap), math.ceil)


def distance_from_best(gap: float | None) -> tuple[str, str, str]:
    """As a key figure: its name, the figure and a remark."""
    words = ("unknown", "no proof") if gap is None else (f"{gap_figure(gap)}", "at most, proved")
    return "Distance from the best", *words


def gain_over_baseline(result: ResultData) -> tuple[Gain, Rival] | None:
    """What the pool gains over today's holdings, or a pool picked by hand; None if that is under 1 in money."""
    objective = result.objective_function
    baseline = next((key for key in ("today", "random") if key in result.comparisons), objective.baseline)
    if (other := result.comparisons.get(baseline)) is None or baseline == result.method:
        return None
    gain = objective.gain(result.figures, other)
    return (gain, rival(baseline)) if gain and gain.amount >= 1 else None


def senior_notional(result: ResultData) -> float:
    return (1 - result.tranches[-1].attachment) * result.pool.notional


def is_about_objective(result: ResultData) -> bool:
    """False for `size` and `simulate`, whose answers lie in their details."""
    return result.command in ("select", "evaluate")


def shows_objective(result: ResultData) -> bool:
    """False too for a pool that was only checked against limits, on a tape that cannot give its risk."""
    return is_about_objective(result) and (bool(result.tranches) or result.objective.value is not None)


def target_of(result: ResultData, pool: Figures) -> TrancheFigures:
    """The objective's tranche, in the result's own pool or in one that it is compared with."""
    return pool.tranches[result.deal.target_rank([tranche.name for tranche in pool.tranches])]
