"""One method on one tape under one deal: what is asked, and what comes of it."""

import base64
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.api.evaluate import evaluate
from clo_select.api.results import Result
from clo_select.api.select import select
from clo_select.bench.environment import environment
from clo_select.bench.isolation import isolated
from clo_select.bench.scenario import Scenario
from clo_select.deal.deal import Deal
from clo_select.errors import InfeasibleError, InputError, NoPoolFoundError
from clo_select.report.objective_figures import target_of
from clo_select.selection.choice import method_named
from clo_select.tape.reader import TapeSource
from clo_select.tape.synthetic import generate
from clo_solvers.arrays import Bools
from clo_solvers.names import METHODS
from clo_solvers.problem import UnsupportedProblemError


@dataclass(frozen=True)
class Task:
    """All that decides a run's outcome."""

    tape: Path | dict[str, Any]
    """A file, or the arguments of `generate`."""
    deal: dict[str, Any]
    recheck: dict[str, Any] | None
    method: str
    time_limit: float
    clusters: int | None
    start: str | None
    seed: int
    digests: tuple[str, ...]
    """Of every file that is read."""

    def key(self, machine: dict[str, Any]) -> str:
        """Changes with the task, a file's content, a version or the hardware."""
        facts = json.dumps([vars(self), machine], sort_keys=True, default=str)
        return hashlib.sha256(facts.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Run:
    """A task under the scenario's names."""

    tape: str
    draw: int | None
    """The seed of a generated tape."""
    deal: str
    label: str
    task: Task

    def __str__(self) -> str:
        draw = "" if self.draw is None else f" (seed {self.draw})"
        return f"{self.label} on {self.tape}{draw}, {self.deal}"


@dataclass(frozen=True)
class Outcome:
    """Plain data, saved as JSON. A run that found no pool has only a status and a message."""

    status: str
    message: str = ""
    objective: str | None = None
    sign: int = 1
    """−1 if the objective is maximised."""
    value: float | None = None
    """Before the rating score is clamped."""
    bound: float | None = None
    approximate: float | None = None
    rechecked: float | None = None
    expected_loss: float | None = None
    """Of the objective's tranche, as is `wal`."""
    wal: float | None = None
    capital_released: float | None = None
    loans: int | None = None
    eligible: int = 0
    seconds: float | None = None
    peak_megabytes: float | None = None
    stopped: str | None = None
    counts: dict[str, int] = field(default_factory=dict)
    history: list[list[float]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    pool: str = ""
    """One bit for each eligible loan, in base 64."""
    environment: dict[str, Any] = field(default_factory=dict)

    @property
    def chosen(self) -> Bools:
        return np.unpackbits(np.frombuffer(base64.b64decode(self.pool), np.uint8), count=self.eligible) > 0


def plan(scenario: Scenario, folder: Path, time_limit: float | None = None) -> Iterator[Run]:
    """Every run, with those that are compared next to each other. `time_limit` overrides the scenario's."""
    digest = cache(_digest)
    for tape, entry, methods in scenario.cases():
        deal, recheck = entry.deals(folder)
        files = [*filter(None, [tape.path]), *deal.files(), *(recheck.files() if recheck else ())]
        for draw in [None] if tape.path else tape.seeds:
            drawn = {"loans": tape.loans, "seed": draw, "groups": tape.groups, "lumpiness": tape.lumpiness}
            for method, (label, clusters) in ((m, variant) for m in methods for variant in m.variants()):
                name = method_named(method.name)
                task = Task(
                    tape=tape.path.resolve() if tape.path else drawn,
                    deal=deal.to_dict(),
                    recheck=recheck.to_dict() if recheck else None,
                    method=name,
                    time_limit=time_limit or method.time_limit or scenario.time_limit,
                    clusters=(clusters or tape.clusters) if "clusters" in METHODS[name].options else None,
                    start=method.start,
                    seed=scenario.seed,
                    digests=tuple(map(digest, files)),
                )
                yield Run(tape.name, draw, entry.name, label, task)


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def perform(task: Task) -> Outcome:
    """Do the task in a process of its own."""
    done = isolated(partial(_attempt, task))
    return replace(done.value, peak_megabytes=done.peak_megabytes, environment=environment())


def _attempt(task: Task) -> Outcome:
    tape = task.tape if isinstance(task.tape, Path) else generate(**task.tape)
    deal = Deal.from_dict(task.deal)
    start = _random_pool(tape, deal, task.seed) if task.start else None
    try:
        result = select(
            tape,
            deal,
            method=task.method,
            time_limit=task.time_limit,
            seed=task.seed,
            clusters=task.clusters,
            start=start,
        )
    except (InfeasibleError, NoPoolFoundError) as error:
        return Outcome(error.status, str(error))
    except InputError as error:
        if isinstance(error.__context__, UnsupportedProblemError):
            return Outcome("unsupported", str(error))
        raise
    rechecked = evaluate(result, task.recheck, seed=task.seed).objective.raw if task.recheck else None
    return replace(_summarised(result), rechecked=rechecked)


def _random_pool(tape: TapeSource, deal: Deal, seed: int) -> list[str]:
    """Eligible loans in a random order, up to the minimum notional."""
    universe = EligibleLoans.open(tape, deal, seed)
    order = np.random.default_rng(seed).permutation(len(universe.loans))
    last = np.searchsorted(
        np.cumsum(universe.loans.notional[order]), deal.pool.minimum(universe.eligible_notional)
    )
    return universe.loans.ids.iloc[order[: last + 1]].tolist()


def _summarised(result: Result) -> Outcome:
    search, chosen = result.search, result.assessment.chosen
    assert search is not None
    if search.stopped == "interrupt":
        raise KeyboardInterrupt
    target = target_of(result, result.assessment.figures) if result.tranches else None
    return Outcome(
        status=search.status,
        objective=result.objective.kind,
        sign=result.objective_function.sign,
        value=result.objective.raw,
        bound=result.objective.bound,
        approximate=search.approximate,
        expected_loss=target.expected_loss if target else None,
        wal=target.wal if target else None,
        capital_released=result.pool.capital_released,
        loans=result.pool.loans,
        eligible=len(chosen),
        seconds=search.seconds,
        stopped=search.stopped,
        counts=dict(search.counts),
        history=[list(point) for point in search.history],
        warnings=result.warnings,
        pool=base64.b64encode(np.packbits(chosen).tobytes()).decode(),
    )
