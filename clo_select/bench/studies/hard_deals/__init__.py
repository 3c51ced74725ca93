"""Whole-loan deals that are hard for any solver: how soon `direct` has a pool, and how soon it proves a gap.

If the environment variable `SCIP_PYTHON` names a Python with pyscipopt, SCIP runs beside it.
"""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from clo_select.api.inputs import Progress
from clo_select.api.select import select
from clo_select.bench.scenario import AtLeastOne
from clo_select.bench.studies.hard_deals import draws
from clo_select.bench.studies.hard_deals.scip import solve_with_scip
from clo_select.bench.timing import timed
from clo_select.deal.deal import Deal
from clo_select.errors import InfeasibleError, NoPoolFoundError
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import number, percent
from clo_select.selection.constraints.deal_constraints import Constraints
from clo_select.selection.formulation import formulate
from clo_select.settings import Count, OneOrMany, Positive, Section, Share
from clo_select.tape.synthetic import generate
from clo_select.text import counted
from clo_select.validation import checked

_LEAST_FOR_SCIP = 10.0  # seconds, so that its time to the gap shows where `direct` is quick
_COLUMNS = (
    Column("Deal"),
    Column("First pool, seconds", ".1f"),
    Column("Value"),
    Column("Gap"),
    Column("Seconds", ".1f"),
    Column("SCIP: value"),
    Column("SCIP: gap"),
    Column("SCIP: CPU seconds", ".1f"),
    Column("Whole call, CPU seconds", ".1f"),
    Column("Remark"),
)
_NOTE = (
    "Lower values are better. Each solver stops at the deal's gap or at the time limit. SCIP has as long as "
    f"direct took, or {_LEAST_FOR_SCIP:g} seconds, and its gap is on the objective's tangent. The whole call "
    "includes reading the tape and the baseline."
)


class HardDeal(Section):
    name: str
    tape: Annotated[Literal["leveraged", "small-firms", "paper"] | Path, Field(union_mode="left_to_right")]
    """A kind to draw, which brings its limits; or a folder with `tape.csv` and `deal.toml`."""
    loans: AtLeastOne = 300
    seeds: Annotated[tuple[Count, ...], OneOrMany] = (1,)
    gap: Share = 0.001
    terms: dict[str, Any] = Field(default_factory=dict)

    def drawn(self, seed: int) -> tuple[pd.DataFrame | Path, Deal]:
        if isinstance(self.tape, Path):
            return self.tape / "tape.csv", Deal.from_file(self.tape / "deal.toml").updated(**self.terms)
        if self.tape == "paper":
            return generate(self.loans, seed, groups=True), Deal.from_dict(self.terms)
        tape, limits = (
            (draws.leveraged_loans, draws.clo_limits)
            if self.tape == "leveraged"
            else (draws.small_firms, draws.largest_obligor_limits)
        )
        terms = self.terms | {"limit": [*limits(), *self.terms.get("limit", ())]}
        return tape(self.loans, seed), Deal.from_dict(terms)


class Settings(Section):
    time_limit: Positive = 30
    deal: tuple[HardDeal, ...]


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study, rows = checked(Settings, settings), []
    select(
        generate(200, groups=True), {"limit": [{"by": "sector", "max_share": 0.1}]}, gap=0.05
    )  # loads libraries
    for deal in study.deal:
        for seed in deal.seeds:
            progress(name := deal.name + f", draw {seed}" * (len(deal.seeds) > 1))
            row = timed(partial(_race, *deal.drawn(seed), deal.gap, study.time_limit))
            rows.append([name, *row.value[:-1], row.cpu_seconds, row.value[-1]])
    return [without_empty_columns(Exhibit("Hard deals", _COLUMNS, rows, _NOTE))]


def _race(tape: pd.DataFrame | Path, deal: Deal, gap: float, seconds: float) -> list[Cell]:
    nothing: list[Cell] = [None] * 7
    try:
        result = select(tape, deal, gap=gap, time_limit=seconds)
    except InfeasibleError as error:
        clash, relaxations = (len(error.details[key]) for key in ("clash", "easings"))
        return [*nothing, f"No pool exists: {counted(clash, 'rule')}, {counted(relaxations, 'relaxation')}"]
    except NoPoolFoundError:
        return [*nothing, "No pool found"]
    search, universe, objective = result.search, result.assessment.universe, result.objective_function
    assert search is not None
    row: list[Cell] = [
        search.history[0][0],
        number(result.objective.raw, 5),
        percent(result.objective.gap),
        search.seconds,
    ]
    if not (python := os.environ.get("SCIP_PYTHON")):
        return [*row, *nothing[:3], ""]
    problem = formulate(Constraints.of(universe, objective.domain(universe)), objective)
    scip = solve_with_scip(python, problem, gap, min(max(search.seconds, _LEAST_FOR_SCIP), seconds))
    return [
        *row,
        number(scip.value, 5),
        percent(scip.gap),
        scip.cpu_seconds,
        "SCIP has no pool" * (scip.value is None),
    ]
