"""Runs a scenario, saving each run as it ends so that an interrupted benchmark can go on."""

import json
import logging
import pkgutil
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from clo_select.api.inputs import Progress
from clo_select.api.select import check_search_settings
from clo_select.bench import studies, tables
from clo_select.bench.comparison import run_table, shared_warnings
from clo_select.bench.environment import environment
from clo_select.bench.results import CSV, JSON, MARKDOWN, Benchmark
from clo_select.bench.runs import Outcome, Run, perform, plan
from clo_select.bench.scenario import Heading, Scenario, find_scenario
from clo_select.errors import InputError, did_you_mean
from clo_select.parallel import Workers
from clo_select.report.exhibit import Exhibit
from clo_select.report.writers.files import check_outputs, write_file, write_files
from clo_select.results.plain import json_text
from clo_select.tape.formats.settings_file import read_toml
from clo_select.validation import checked, explain

_log = logging.getLogger("clo_select")


def bench(
    scenario: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    time_limit: float | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Run a scenario.

    Parameters
    ----------
    scenario
        The path of a scenario file, or the name of one in `scenarios/`.
    out
        The folder for the results. Runs that it already holds are not repeated. With None nothing is written.
    time_limit
        Seconds for each run, in place of the scenario's.
    fresh
        Repeat the runs that `out` holds.
    scheduler
        The address of a Dask scheduler. Without one the runs go one at a time, so that their times compare.
    """
    check_search_settings(0.0, time_limit, None)
    path, folder, progress = find_scenario(scenario), None if out is None else Path(out), progress or _quiet
    content = read_toml(path)
    heading = checked(Heading, {key: content[key] for key in Heading.model_fields if key in content}, str(path))
    settings = {key: value for key, value in content.items() if key not in Heading.model_fields}
    empty = Benchmark(heading.title or path.stem, heading.note, content, [environment()], exhibits=())
    methods = None if heading.study else checked(Scenario, settings, str(path), path.parent)
    inputs = [path, *(methods.files() if methods else ())]
    if folder:
        check_outputs([folder / name for name in (JSON, MARKDOWN, CSV)], inputs)
    if methods:
        runs = list(plan(methods, path.parent, time_limit))
        saved = _SavedRuns(folder / "runs" if folder else None, fresh)
        benchmark = _compare(empty, methods, runs, saved, scheduler, progress)
    elif time_limit or scheduler is not None:
        raise InputError(f"{path} is a study, which takes neither a time limit nor a scheduler. Leave it out.")
    else:
        benchmark = replace(empty, exhibits=_study(str(heading.study), settings, path, progress))
    if folder is None:
        return benchmark
    progress("Writing the results")
    files = {folder / name: content for name, content in benchmark.files().items()}
    write_files(files, inputs)
    return replace(benchmark, written=list(files))


def _quiet(_: str) -> None:
    pass


def _study(name: str, settings: dict[str, Any], path: Path, progress: Progress) -> Sequence[Exhibit]:
    """A study runs in its scenario's folder, to which the paths in its settings are relative."""
    known = [module.name.replace("_", "-") for module in pkgutil.iter_modules(studies.__path__)]
    if name.replace("_", "-") not in known:
        raise InputError(f'{path}: there is no study "{name}". {did_you_mean(name, known)}')
    module = import_module(f"{studies.__name__}.{name.replace('-', '_')}")
    try:
        with chdir(path.parent):
            return list(module.run(settings, progress))
    except ValidationError as error:
        raise explain(error, str(path), settings) from None


class _SavedRuns:
    """Outcomes by their task's key, so that a changed scenario repeats just the runs that it affects."""

    def __init__(self, folder: Path | None, fresh: bool) -> None:
        self._folder, self._fresh, self._machine = folder, fresh, environment()

    def _path(self, run: Run) -> Path | None:
        return self._folder / f"{run.task.key(self._machine)}.json" if self._folder else None

    def recall(self, run: Run) -> Outcome | None:
        if not (path := self._path(run)):
            return None
        if self._fresh:  # removed now, so that resuming this benchmark does not mix in older runs
            path.unlink(missing_ok=True)
        try:
            return Outcome(**json.loads(path.read_text()))
        except (OSError, ValueError, TypeError):
            return None

    def keep(self, run: Run, outcome: Outcome) -> None:
        if path := self._path(run):
            write_file(path, json_text(outcome))


def _compare(
    empty: Benchmark,
    scenario: Scenario,
    runs: list[Run],
    saved: _SavedRuns,
    scheduler: str | None,
    progress: Progress,
) -> Benchmark:
    from clo_select.bench.charts import charts

    workers = Workers(1) if scheduler is None else Workers(scheduler=scheduler)
    recalled = [saved.recall(run) for run in runs]
    missing = [run for run, outcome in zip(runs, recalled, strict=True) if outcome is None]
    if reused := len(runs) - len(missing):
        _log.info(f"{reused} of {len(runs)} runs are taken from an earlier call. --fresh repeats them.")
    performed = iter(_perform_all(missing, saved, workers, progress) if missing else ())
    outcomes = [outcome or next(performed) for outcome in recalled]
    finished = list(zip(runs, outcomes, strict=True))
    for warning in shared_warnings(finished):
        _log.warning(warning)
    table = run_table(scenario, finished)
    return replace(
        empty,
        environments=list(
            {json_text(outcome.environment): outcome.environment for outcome in outcomes}.values()
        ),
        exhibits=list(tables.exhibits(scenario, table)),
        runs=table,
        histories=[outcome.history for outcome in outcomes],
        charts=charts(finished, table),
        reused=reused,
    )


def _perform_all(runs: list[Run], saved: _SavedRuns, workers: Workers, progress: Progress) -> list[Outcome]:
    outcomes: list[Outcome] = []
    progress(f"Run 1 of {len(runs)}: {runs[0]}")
    for run, outcome in zip(runs, workers.map(perform, [run.task for run in runs]), strict=True):
        saved.keep(run, outcome)
        outcomes.append(outcome)
        if len(outcomes) < len(runs):
            progress(f"Run {len(outcomes) + 1} of {len(runs)}: {runs[len(outcomes)]}")
    return outcomes
