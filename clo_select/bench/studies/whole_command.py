"""`select` against `evaluate` on the same CSV, each timed as a whole command in a process of its own."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from clo_select.api.inputs import Progress
from clo_select.bench.commands import scratch_desk
from clo_select.bench.scenario import AtLeastOne
from clo_select.deal.objective import ObjectiveKind
from clo_select.deal.objective_kinds import DEFAULT_KIND
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import percent
from clo_select.settings import Count, OneOrMany, Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked

_COLUMNS = (
    Column("Loans", ","),
    Column("Objective"),
    Column("Gap"),
    Column("select, seconds", ".1f"),
    Column("Of which search", ".1f"),
    Column("evaluate, seconds", ".1f"),
    Column("Ratio", ".1f"),
    Column("Growth", ".1f"),
    Column("select, peak MB", ",.0f"),
    Column("evaluate, peak MB", ",.0f"),
)
_NOTE = (
    "Times run from starting Python to the last file written, report.html included. The ratio is select's time "
    "over evaluate's, and the growth is select's time over its time on the tape before."
)


class Settings(Section):
    loans: Annotated[tuple[AtLeastOne, ...], OneOrMany]
    objectives: Annotated[tuple[ObjectiveKind, ...], OneOrMany, Field(min_length=1)] = (DEFAULT_KIND,)
    seed: Count = 0


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study = checked(Settings, settings)
    rows: list[list[Cell]] = []
    before: dict[str, float] = {}
    with scratch_desk() as desk:
        for loans in study.loans:
            progress(f"Generating {loans:,} loans")
            desk.put_tape(generate(loans, study.seed))
            for objective in study.objectives:
                progress(f"Timing {loans:,} loans, {objective}")
                evaluated, selected = (
                    desk.run(own, "--objective", objective) for own in ("evaluate", "select")
                )
                growth = selected.seconds / before[objective] if objective in before else None
                before[objective] = selected.seconds
                times = [selected.seconds, selected.search_seconds, evaluated.seconds]
                ratios = [selected.seconds / evaluated.seconds, growth]
                memory = [selected.peak_megabytes, evaluated.peak_megabytes]
                rows.append([loans, objective, percent(selected.gap), *times, *ratios, *memory])
    return [Exhibit("Whole commands", _COLUMNS, rows, _NOTE)]
