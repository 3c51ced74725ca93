"""The whole `select` command on a small tape, against importing the libraries that any such tool needs."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any

from clo_select.api.inputs import Progress
from clo_select.bench.commands import scratch_desk
from clo_select.bench.isolation import Isolated, imports, isolated
from clo_select.bench.scenario import AtLeastOne
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.settings import Count, Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked

_LIBRARIES = ("numpy", "scipy.special", "pandas", "pyarrow")
_COLUMNS = (
    Column("Process"),
    Column("Seconds", ".2f"),
    Column("Ratio", ".2f"),
    Column("CPU seconds", ".2f"),
    Column("CPU ratio", ".2f"),
)
_NOTE = "Medians of runs taken in turn, each from starting Python to its end. Ratios are to the first row."


class Settings(Section):
    loans: AtLeastOne
    repeats: AtLeastOne = 5
    seed: Count = 0


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study, rounds = checked(Settings, settings), []
    with scratch_desk() as desk:
        desk.put_tape(generate(study.loans, study.seed, groups=True))
        select = partial(desk.run, "select")
        calls: dict[str, Callable[[], Isolated[Any]]] = {
            f"Importing {', '.join(_LIBRARIES)}": partial(isolated, partial(imports, *_LIBRARIES)),
            "select": select,
            "select --no-report": partial(select, "--no-report"),
            "select --xlsx": partial(select, "--xlsx"),
        }
        for repeat in range(study.repeats):
            progress(f"Round {repeat + 1} of {study.repeats}")
            rounds.append([call() for call in calls.values()])
    medians = [
        (median(run.seconds for run in runs), median(run.cpu_seconds for run in runs))
        for runs in zip(*rounds, strict=True)
    ]
    rows: list[list[Cell]] = [
        [name, seconds, seconds / medians[0][0], cpu, cpu / medians[0][1] if cpu else None]
        for name, (seconds, cpu) in zip(calls, medians, strict=True)
    ]
    return [Exhibit(f"Start-up, on {study.loans:,} loans", _COLUMNS, rows, _NOTE)]
