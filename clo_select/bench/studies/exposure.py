"""Scheduled against constant exposure on the same CSV, each timed as a whole command in a process of its
own."""

from collections.abc import Sequence
from statistics import median
from typing import Annotated, Any

import numpy as np
import pandas as pd

from clo_select.api.inputs import Progress
from clo_select.bench.commands import Command, scratch_desk
from clo_select.bench.scenario import AtLeastOne
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import percent
from clo_select.settings import Count, OneOrMany, Section, Share
from clo_select.tape.synthetic import generate
from clo_select.validation import checked

_EXPOSURES = ("constant", "scheduled")
_COLUMNS = (
    Column("Tape"),
    Column("Loans", ","),
    Column("Gap"),
    *(Column(f"{what}, {exposure}", ".2f") for what in ("Solve", "Command") for exposure in _EXPOSURES),
    Column("Solve ratio", ".1f"),
    Column("Command ratio", ".1f"),
    Column("CPU ratio", ".1f"),
    Column("Peak MB", ",.0f"),
)
_NOTE = (
    "Seconds for select, the median of the repeats. The CPU ratio is the whole command's. The gap and the "
    "memory are those of scheduled exposure."
)


class Case(Section):
    loans: AtLeastOne
    mortgages: bool = False
    attachments: Annotated[tuple[Share, Share], OneOrMany]
    """The senior's under constant and under scheduled exposure, at which it is about as safe."""
    repeats: AtLeastOne = 1


class Settings(Section):
    case: tuple[Case, ...]
    seed: Count = 0


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study = checked(Settings, settings)
    rows: list[list[Cell]] = []
    with scratch_desk() as desk:
        for case in study.case:
            name = "30-year mortgages" if case.mortgages else "Synthetic"
            progress(f"{name}: {case.loans:,} loans")
            desk.put_tape(_tape(case, study.seed))
            runs: dict[str, list[Command]] = {exposure: [] for exposure in _EXPOSURES}
            for exposure, attachment in [*zip(_EXPOSURES, case.attachments, strict=True)] * case.repeats:
                desk.put_deal({"model": {"exposure": exposure}, "structure": {"attachments": [attachment]}})
                runs[exposure].append(desk.run("select"))
            solve, command, cpu = (
                [median(getattr(ran, figure) for ran in own) for own in runs.values()]
                for figure in ("search_seconds", "seconds", "cpu_seconds")
            )
            ratios = [
                scheduled / constant if constant else None for constant, scheduled in (solve, command, cpu)
            ]
            last = runs["scheduled"][-1]
            rows.append([name, case.loans, percent(last.gap), *solve, *command, *ratios, last.peak_megabytes])
    return [Exhibit("Scheduled against constant exposure", _COLUMNS, rows, _NOTE)]


def _tape(case: Case, seed: int) -> pd.DataFrame:
    """No two mortgages share a coupon and a term, so nothing can be saved by grouping them."""
    tape, draw = generate(case.loans, seed), np.random.default_rng(seed)
    if not case.mortgages:
        return tape
    terms = {"maturity": draw.uniform(20, 30, case.loans), "rate": draw.uniform(0.025, 0.08, case.loans)}
    return tape.assign(pd=tape["pd"] / 4, lgd=tape["lgd"] / 2, asset_class="mortgage", **terms).round(8)
