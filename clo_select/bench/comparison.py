"""Finished runs, set against each other and against the published figures."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clo_select.bench.runs import Outcome, Run
from clo_select.bench.scenario import Scenario
from clo_select.selection.objectives.registry import objective_class
from clo_solvers.arrays import Bools

Finished = Sequence[tuple[Run, Outcome]]

CASE = ["deal", "tape"]
PUBLISHED = ("value", "approximate", "rechecked", "wal", "share_of_loans", "seconds")
_MEASURED = (
    "value",
    "bound",
    "approximate",
    "rechecked",
    "expected_loss",
    "wal",
    "capital_released",
    "seconds",
)


def overlap(first: Bools, second: Bools) -> float:
    """Germain and Vrins's measure: 1 for the same pool, 0 for as few loans in common as their sizes allow."""
    sizes = int(first.sum()), int(second.sum())
    fewest = max(sum(sizes) - len(first), 0)
    return (int((first & second).sum()) - fewest) / (max(sizes) - fewest) if max(sizes) > fewest else 1.0


def shared_warnings(finished: Finished) -> list[str]:
    """What every run of some tape and deal was warned of, such as assumptions about the tape."""
    shared: dict[tuple[str, int | None, str], list[str]] = {}
    for run, outcome in finished:
        if outcome.pool:
            case = run.tape, run.draw, run.deal
            shared[case] = [words for words in shared.get(case, outcome.warnings) if words in outcome.warnings]
    return list(dict.fromkeys(words for warnings in shared.values() for words in warnings))


def run_table(scenario: Scenario, finished: Finished) -> pd.DataFrame:
    """One row for each run. Its gap is to the best bound that any run proved for that tape and deal."""
    table = pd.DataFrame([_row(scenario, run, outcome) for run, outcome in finished])
    numbers = [*_MEASURED, "share_of_loans", "peak_megabytes", *(f"published_{key}" for key in PUBLISHED)]
    table = table.astype(dict.fromkeys(numbers, float) | dict.fromkeys(["draw", "clusters", "loans"], "Int64"))
    same_problem = [table[key] for key in [*CASE, "draw"]]
    table["sign"] = sign = table["sign"].groupby(same_problem, dropna=False).transform("min")
    table["bound"] = sign * (sign * table["bound"]).groupby(same_problem, dropna=False).transform("max")
    least = [objective_class(o.objective).least_divisor if o.objective else 0.0 for _, o in finished]
    divisor = np.maximum(table["value"].abs(), np.maximum(least, 1e-12))
    table.insert(table.columns.get_loc("bound") + 1, "gap", sign * (table["value"] - table["bound"]) / divisor)
    direct = table["seconds"].where(table["method"] == "direct")
    direct = direct.groupby(same_problem, dropna=False).transform("first")
    table.insert(table.columns.get_loc("seconds") + 1, "direct_seconds", direct)
    return table


def _row(scenario: Scenario, run: Run, outcome: Outcome) -> dict[str, Any]:
    published = scenario.published_for(run.tape, run.deal, run.label)
    return {
        "deal": run.deal,
        "tape": run.tape,
        "draw": run.draw,
        "label": run.label,
        "method": run.task.method,
        "seed": run.task.seed,
        "clusters": outcome.counts.get("clusters"),
        "time_limit": run.task.time_limit,
        "status": outcome.status,
        "stopped": outcome.stopped,
        "objective": outcome.objective,
        "sign": outcome.sign,
        **{key: getattr(outcome, key) for key in _MEASURED},
        "peak_megabytes": outcome.peak_megabytes,
        "loans": outcome.loans,
        "share_of_loans": outcome.loans / outcome.eligible if outcome.loans else None,
        **{f"published_{key}": published.get(key) for key in PUBLISHED},
        "pool_digest": hashlib.sha256(outcome.pool.encode()).hexdigest()[:16] if outcome.pool else None,
        "message": outcome.message or " ".join(outcome.warnings),
    }
