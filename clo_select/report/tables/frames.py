"""A result's tables as DataFrames."""

import re
from collections.abc import Callable
from dataclasses import asdict, fields

import pandas as pd

from clo_select.analytics.measurement import TrancheFigures
from clo_select.errors import InputError, did_you_mean
from clo_select.report.exhibit import Exhibit
from clo_select.report.tables.details import detail_exhibits
from clo_select.report.tables.pool import funnel_exhibit
from clo_select.report.tables.strats import strats
from clo_select.results.document import tranche_records
from clo_select.results.result import ResultData
from clo_select.results.selection_table import selection_frame
from clo_select.selection.constraints.constraint import LimitCheck


def table(result: ResultData, name: str) -> pd.DataFrame:
    if name in _TABLES:
        return _TABLES[name](result)
    further = {_slug(exhibit.title): exhibit for exhibit in detail_exhibits(result)}
    if _slug(name) not in further:
        raise InputError(f'The result has no table "{name}". {did_you_mean(name, [*_TABLES, *further])}')
    return _frame(further[_slug(name)])


def selection_table(result: ResultData) -> pd.DataFrame:
    return selection_frame(result.assessment, result.reduced_costs)


def _slug(title: str) -> str:
    return re.sub(r"\W+", "-", title.casefold()).strip("-")


def _frame(exhibit: Exhibit) -> pd.DataFrame:
    rows = [[float(cell) if isinstance(cell, float) else cell for cell in row] for row in exhibit.rows]
    return pd.DataFrame(rows, columns=[column.heading for column in exhibit.columns])


def _tranches(result: ResultData) -> pd.DataFrame:
    empty = pd.DataFrame(columns=[field.name for field in fields(TrancheFigures)])
    return (pd.json_normalize(tranche_records(result)) if result.tranches else empty).set_index("name")


def _pools(result: ResultData) -> pd.DataFrame:
    pools = {"pool": result.figures, **result.comparisons}
    records = [{"objective": other.objective.value, **asdict(other.pool)} for other in pools.values()]
    return pd.DataFrame(records, index=list(pools))


def _limits(result: ResultData) -> pd.DataFrame:
    records = [asdict(check) | {"step": check.step, "gain": check.gain} for check in result.limits]
    columns = [*(field.name for field in fields(LimitCheck)), "step", "gain"]
    return pd.DataFrame(records, columns=columns).set_index("name")


def _strats(result: ResultData) -> pd.DataFrame:
    every = strats(result.assessment)
    frames = [
        pd.DataFrame(
            {
                f"{side}_{figure}": values[place]
                for place, side in enumerate(("pool", "left"))
                for figure, values in (("loans", s.loans), ("notional", s.notional), ("share", s.shares))
            },
            index=s.labels,
        )
        for s in every
    ]
    return pd.concat(frames, keys=[strat.title for strat in every], names=["strat", "band"])


_TABLES: dict[str, Callable[[ResultData], pd.DataFrame]] = {
    "tranches": _tranches,
    "limits": _limits,
    "pools": _pools,
    "selection": selection_table,
    "funnel": lambda result: _frame(funnel_exhibit(result)),
    "strats": _strats,
}
