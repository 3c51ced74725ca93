"""How long the page's server takes over each step of a user's, on a large tape. No browser is timed."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from clo_select.api.inputs import Progress
from clo_select.bench.scenario import AtLeastOne
from clo_select.bench.timing import Timed, timed
from clo_select.errors import CloSelectError
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.settings import Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked

_COLUMNS = (Column("Step"), Column("Seconds", ".3f"))
_NOTE = "From each request to its answer, on one machine. The run has the cap by sector."


class Settings(Section):
    loans: AtLeastOne


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study = checked(Settings, settings)
    tape = generate(study.loans, groups=True, lumpiness=0.5).to_csv(index=False).encode()
    with _server() as ask:

        def cap(by: str) -> None:
            ask("deal", "PATCH", [{"key": ["limit"], "value": [{"by": by, "max_share": "15%"}]}])
            ask("survey")

        progress("Timing the page")
        rows: list[list[Cell]] = [
            ["Upload", timed(lambda: ask("tape/loans.csv", "PUT", tape)).seconds],
            ["View of the columns", timed(lambda: ask("survey")).seconds],
            ["Count for a cap by obligor", timed(lambda: cap("obligor")).seconds],
            ["Count for a cap by sector", timed(lambda: cap("sector")).seconds],
        ]
        started = time.perf_counter()
        polls: list[Timed[Any]] = []
        ask("runs", "POST", [])
        while not polls or polls[-1].value["status"] == "running":
            time.sleep(0.1)
            polls.append(timed(lambda: ask("state")["runs"][-1]))
        rows.append(["Run, to the summary and report", time.perf_counter() - started])
    if polls[-1].value["status"] != "done":
        raise CloSelectError(f"The page's run failed. {polls[-1].value['message']}")
    waits = [poll.seconds for poll in polls]
    rows += [["Status during the run, median", median(waits)], ["Status during the run, longest", max(waits)]]
    return [Exhibit(f"The page, on {study.loans:,} loans", _COLUMNS, rows, _NOTE)]


@contextmanager
def _server() -> Iterator[Callable[..., Any]]:
    """Starts `clo-select serve`, and yields a function that makes one request of it."""
    command = [sys.executable, "-P", "-u", "-m", "clo_select", "serve", "--no-browser"]
    opener = build_opener(ProxyHandler({}))
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as server:

        def ask(path: str, method: str = "GET", body: object = None) -> Any:
            data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
            with opener.open(Request(f"{address}api/{path}", data, method=method)) as reply:
                return json.load(reply)

        try:
            words = (word for line in server.stdout or () for word in line.split())
            if not (address := next((word for word in words if word.startswith("http://")), None)):
                raise CloSelectError("The page's server did not start.")
            ask("forms")  # so that its start is not counted in the upload
            yield ask
        finally:
            server.terminate()
