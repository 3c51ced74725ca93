"""A frontier in words and as tables."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields

import pandas as pd

from clo_select.analytics.measurement import ObjectiveFigures, PoolFigures
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import Figure, money, number, percent
from clo_select.report.objective_figures import gap_figure, objective_figure
from clo_select.results.frontier import FrontierData, Point
from clo_select.text import capitalised, counted


def frontier_frame(frontier: FrontierData) -> pd.DataFrame:
    figures = [field.name for field in (*fields(ObjectiveFigures)[1:-1], *fields(PoolFigures))]
    records = [
        {"level": point.level, "status": point.status}
        | (asdict(point.objective) | asdict(point.pool) if point.objective and point.pool else {})
        for point in frontier.points
    ]
    table = pd.DataFrame(records, columns=["level", "status", *figures])
    return table.astype(dict.fromkeys(figures, float) | {"loans": "Int64"})


def brief(frontier: FrontierData) -> tuple[list[str], Iterable[Exhibit]]:
    """What a terminal or a notebook shows."""
    name, points = frontier.objective_function.name, frontier.points
    opening = [f"The best {name} at {counted(len(points), 'level')}; {frontier.objective_function.better}."]
    if count := sum(point.status == "infeasible" for point in points):
        opening.append(
            f"At {counted(count, 'level')} no pool can meet the rules; `select` there says which clash."
        )
    if count := sum(point.status == "not-found" for point in points):
        opening.append(f"At {counted(count, 'level')} no pool was found, and none was ruled out.")
    if frontier.interrupted:
        opening.append("The run was interrupted, so some levels may be missing.")
    clamped = any(point.objective and point.objective.raw != point.objective.value for point in points)
    rows = [_row(frontier, point, clamped) for point in points]
    headings = max(rows, key=len)
    exhibit = Exhibit(frontier.label, [*map(Column, headings)], [[*map(row.get, headings)] for row in rows])
    return opening, [without_empty_columns(exhibit)]


def _row(frontier: FrontierData, point: Point, clamped: bool) -> dict[str, Cell]:
    """By heading, so that an objective which is one of the pool's figures is not shown twice."""
    level = percent(point.level) if frontier.in_percent else Figure(point.level, ",.10g")
    row: dict[str, Cell] = {"Level": level, "Status": point.status}
    objective, pool, function = point.objective, point.pool, frontier.objective_function
    if objective is None or pool is None:
        return row
    return row | {
        capitalised(function.name): objective_figure(function, objective.value),
        "Unclamped": number(objective.raw) if clamped else None,
        "Gap": gap_figure(objective.gap),
        "Loans": Figure(pool.loans, ",.0f"),
        "Notional": money(pool.notional),
        "Pool loss": None if math.isnan(pool.expected_loss) else percent(pool.expected_loss),
        "WAC": None if math.isnan(pool.wac) else percent(pool.wac),
    }
