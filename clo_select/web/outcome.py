"""A result as the page shows it. The words and tables are the report's own."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from clo_select.api.results import Allocation, Result
from clo_select.report.exhibit import Exhibit, holds_numbers
from clo_select.report.figures import money
from clo_select.report.summary import summary
from clo_select.report.tables import allocation
from clo_select.report.tables.pool import brief_exhibits, limit_exhibit, pool_exhibit
from clo_select.report.writers.html import key_figures
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.text import shortened
from clo_solvers.arrays import Floats

PLACES = "places.parquet"
_MOST_ROWS, _LONGEST_CELL = 400, 400


def of_selection(result: Result, folder: Path) -> dict[str, Any]:
    """Also leaves in the folder each loan's place, for a comparison with another run."""
    loans, chosen = result.assessment.universe.loans, result.assessment.chosen
    _save_places(folder, loans.ids[chosen], "Pool", loans.notional[chosen])  # of a part, the amount taken
    headline, limits = key_figures(result), _limits(limit_exhibit(result), result.limits)
    return {
        "summary": summary(result),
        "key_figures": headline,
        "limits": [limits] if result.limits else [],
        "tables": [_shown(table) for table in brief_exhibits(result) if table.title != limits["title"]],
        "figures": [row[:2] for row in (*headline, *_shown(pool_exhibit(result))["rows"])],
        "warnings": result.warnings,
    }


def of_allocation(result: Allocation, folder: Path) -> dict[str, Any]:
    """Also leaves in the folder each loan's facility."""
    placed = result.loans[result.loans["facility"] != ""]
    _save_places(folder, placed["loan_id"], placed["facility"].astype(str), placed["notional"])
    headline = allocation.key_figures(result)
    in_full = {
        "Cash raised": money(result.objective.cash_raised),
        "Placed": money(sum(own.notional for own in result.facilities)),
        "Cost": money(result.objective.value),
    }
    others = (allocation.flow_exhibit(result), allocation.kept_exhibit(result))
    return {
        "summary": allocation.summary(result),
        "key_figures": headline,
        "first_tables": [_shown(allocation.base_exhibit(result))],
        "limits": [
            _limits(replace(allocation.limit_exhibit(result, own), title=own.name), own.limits, f"{own.name}: ")
            for own in result.facilities
            if own.limits
        ],
        "tables": [_shown(table) for table in others if table.rows],
        "figures": [
            *((name, f"{in_full.get(name, shown)}") for name, shown, _ in headline),
            *((f"{own.name}, cash raised", f"{money(own.draw)}") for own in result.facilities),
            *((f"{own.name}, loans", f"{own.loans:,}") for own in result.facilities),
        ],
        "warnings": result.warnings,
    }


def _save_places(folder: Path, ids: pd.Series, places: pd.Series | str, amounts: pd.Series | Floats) -> None:
    pd.DataFrame({"loan_id": ids, "place": places, "amount": amounts}).to_parquet(folder / PLACES)


def _shown(exhibit: Exhibit) -> dict[str, Any]:
    """Every cell as text."""
    columns, rows = exhibit.columns, exhibit.rows
    cut = f"The first {_MOST_ROWS} of {len(rows):,} rows. " if len(rows) > _MOST_ROWS else ""
    return {
        "title": exhibit.title,
        "headings": [column.heading for column in columns],
        "numeric": [holds_numbers(exhibit, place) for place in range(len(columns))],
        "rows": [
            [shortened(column.show(cell), _LONGEST_CELL) for column, cell in zip(columns, row, strict=True)]
            for row in rows[:_MOST_ROWS]
        ],
        "note": cut + exhibit.note,
    }


def _limits(exhibit: Exhibit, checks: Sequence[LimitCheck], owner: str = "") -> dict[str, Any]:
    """The level suggested for each is that for which its shadow price is quoted."""
    easings = [
        {
            "rule": owner + check.name,
            "binding": check.binding,
            "level": check.level,
            "eased_to": float(f"{check.level + check.step * (1 if check.side == 'max' else -1):.4g}"),
        }
        for check in checks
    ]
    return _shown(exhibit) | {"owner": owner, "checks": easings}
