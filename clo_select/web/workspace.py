"""All that the user has done. It lives in the server, so that a reload of the page loses nothing."""

import re
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from clo_select.api.demos import DEMOS
from clo_select.api.rules import rule_keys
from clo_select.credit.ratings.scale import RatingCurves
from clo_select.deal.deal import Deal
from clo_select.errors import InputError
from clo_select.tape.reader import read_tape
from clo_select.tape.table import Tape
from clo_select.text import command_line
from clo_select.validation import checked
from clo_select.version import FORMAT
from clo_select.web.draft import Draft, Edit
from clo_select.web.forms import FIRST_JOB, JOB_SECTIONS, JOBS, SearchSettings, job_of
from clo_select.web.runs import DEAL_FILE, Run, Worker
from clo_select.web.survey import sound_part, survey
from clo_select.web.uploads import Uploads
from clo_select.web.worker import Order

_DEMO_TAPE = "clo-select-demo.csv"
_UNDO_STEPS = 200
_FAULT = re.compile(r"The deal(?:, |: (?=\S+: ))(?P<key>.+?): (?P<cause>.*)")


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder, self.uploads = folder, Uploads(folder / "uploads")
        self.uploads.folder.mkdir()
        self.tape: str | None = None
        self._flags: dict[str, Any] = {}
        self.runs: list[Run] = []
        self.new_deal()
        self._earlier: deque[tuple[Draft, str, dict[str, dict[str, Any]]]] = deque(maxlen=_UNDO_STEPS)
        self._spare: Worker | None = None
        self._cells: tuple[object, Tape] | None = None
        self._survey: dict[str, Any] | None = None
        self._surveying = threading.Lock()

    def close(self) -> None:
        for run in self.runs:
            run.end()
        if self._spare:
            self._spare.end()

    @property
    def search(self) -> dict[str, Any]:
        return JOBS[self.job].search | self._flags

    def state(self) -> dict[str, Any]:
        faults, keys, basis = {}, {}, None
        try:
            deal = self.uploads.deal(self.draft.sections)
            basis = self._basis(deal)
            keys = rule_keys(deal)
        except InputError as error:
            faults = _by_key(str(error))
        try:
            checked(SearchSettings, self.search, "The deal")
        except InputError as error:
            faults |= {f"search.{key}": cause for key, cause in _by_key(str(error)).items()}
        return {
            "tape": self.tape,
            "files": self.uploads.names(),
            "job": self.job,
            "deal": self.draft.sections | {"search": self.search},
            "text": self.draft.text,
            "faults": faults,
            "rule_keys": keys,
            "ratings": self._ratings(),
            "can_undo": bool(self._earlier),
            "runs": [run.state() | {"current": run.basis == basis} for run in self.runs],
        }

    # The tape.

    def use_tape(self, name: str) -> None:
        """The deal stays, so that next month's tape runs under this month's terms. A demo's does not."""
        if self.tape == _DEMO_TAPE and self.draft.text in {demo.deal_text() for demo in DEMOS.values()}:
            job = self.job
            self.new_deal()
            self.choose_job(job)
        self.tape, self._survey = name, None

    def use_demo(self, job: str) -> None:
        if (demo := DEMOS.get(job)) is None:
            raise InputError(f"There is no demo of the job {job}.")
        demo.write_tape(self.uploads.folder / _DEMO_TAPE)
        self.use_tape(_DEMO_TAPE)
        self._use_deal(Draft(demo.deal_text()))
        self.choose_job(job)

    def survey(self) -> dict[str, Any] | None:
        """While the tape's settings hold a slip, the survey from before it stands."""
        with self._surveying:
            tape, sections = self.tape, self.draft.sections
            deal = sound_part(sections, self.uploads)
            if tape and (deal or not self._survey):
                try:
                    self._survey = survey(self._read(tape, deal or Deal()), deal or Deal(), sections)
                except InputError as error:
                    self._survey = {"unreadable": str(error)}
            return self._survey

    def _read(self, name: str, deal: Deal) -> Tape:
        source = (self._version(name), deal.tape.layout)
        if self._cells is None or self._cells[0] != source:
            self._cells = source, read_tape(self.uploads.folder / name, deal)
        return self._cells[1]

    def _version(self, name: str) -> str:
        return f"{name} {(self.uploads.folder / name).stat().st_mtime_ns}"

    # The deal.

    def new_deal(self) -> None:
        terms = [Edit(key=(name,), value=value) for name, value in JOBS[FIRST_JOB].terms.items()]
        self._use_deal(Draft(f"format = {FORMAT}\n").edited(terms))

    def load_deal(self, path: Path) -> None:
        self._use_deal(Draft.from_file(path))

    def _use_deal(self, draft: Draft) -> None:
        self.draft, self.job = draft, job_of(draft.sections)
        self._other_jobs: dict[str, dict[str, Any]] = {}

    def choose_job(self, job: str) -> None:
        """The terms of the job that is left are put by, and come back with it."""
        if job != self.job:
            terms, present = self._other_jobs.get(job, JOBS[job].terms), self.draft.sections
            leaving = {name: present[name] for name in JOB_SECTIONS if name in present}
            edits = [Edit(key=(name,)) for name in leaving]
            edits += [Edit.model_construct(key=(name,), value=value) for name, value in terms.items()]
            self.draft = self.draft.edited(edits)
            self._other_jobs[self.job], self.job = leaving, job

    def edit(self, edits: Sequence[Edit]) -> None:
        self.draft = self.draft.edited(edit for edit in edits if edit.key[0] != "search")
        flags = self._flags | {str(edit.key[-1]): edit.value for edit in edits if edit.key[0] == "search"}
        self._flags = {flag: value for flag, value in flags.items() if value is not None}

    @contextmanager
    def undoable(self) -> Iterator[None]:
        """Whatever is done to the deal in here is one step for `undo`."""
        before = (self.draft, self.job, dict(self._other_jobs))
        yield
        if self.draft != before[0]:
            self._earlier.append(before)

    def undo(self) -> None:
        if self._earlier:
            self.draft, self.job, self._other_jobs = self._earlier.pop()

    def _ratings(self) -> list[str]:
        """Those of the deal's scale, best first, even while the rest of the deal is unfinished."""
        with suppress(InputError):
            settings = self.uploads.deal({"ratings": self.draft.sections.get("ratings", {})}).ratings
            return list(RatingCurves.of(settings).curves)
        return []

    # Runs.

    def start(self, edits: Sequence[Edit] = ()) -> None:
        """Make the edits and run. If the run cannot start, they are not made."""
        if self.tape is None:
            raise InputError("Give the page a tape first.")
        if any(run.running for run in self.runs):
            raise InputError("A run is under way. Wait for it, or stop it.")
        draft = self.draft.edited(edits)
        deal = self.uploads.deal(draft.sections)
        options = checked(SearchSettings, self.search, "The search").model_dump(exclude_unset=True)
        self.draft, command, number = draft, JOBS[self.job].command, len(self.runs) + 1
        order = Order(
            command, self.uploads.folder, self.tape, draft.sections, options, self.folder / str(number)
        )
        flags = [
            word for flag, value in options.items() for word in (f"--{flag.replace('_', '-')}", f"{value:g}")
        ]
        line = command_line(["clo-select", command, self.tape, "--deal", DEAL_FILE, *flags])
        worker, self._spare = self._spare or Worker(), None
        self.runs.append(Run(number, order, draft.text, line, self._basis(deal), worker))

    def prepare(self) -> None:
        """Have a worker waiting, but let its start take no time from a run."""
        if self.tape and self._spare is None and not any(run.running for run in self.runs):
            self._spare = Worker()

    def run(self, number: int) -> Run:
        if not 1 <= number <= len(self.runs):
            raise InputError(f"There is no run {number}.")
        return self.runs[number - 1]

    def restore(self, number: int) -> None:
        """Go back to the deal of an earlier run."""
        self._use_deal(Draft(self.run(number).deal_text))

    def _basis(self, deal: Deal) -> object:
        """What a run's answer depends on: the draft, and the versions of the files that its deal reads."""
        names = filter(None, [self.tape, *(path.name for path in deal.files())])
        return self.draft.sections, list(map(self._version, names))


def _by_key(message: str) -> dict[str, str]:
    """An invalid deal's message has a line for each fault, which starts with its key if it has one."""
    faults: dict[str, str] = {}
    for line in message.splitlines():
        found = _FAULT.fullmatch(line)
        key, cause = found.groups() if found else ("", line.removeprefix("The deal: "))
        faults[key] = f"{faults.get(key, '')} {cause}".strip()
    return faults
