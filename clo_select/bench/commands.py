"""Times `clo-select` as a user runs it: from starting Python to the last file written."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from clo_select.bench.isolation import Isolated, command_line, isolated
from clo_select.report.writers.csv_file import write_csv


@dataclass(frozen=True)
class Command(Isolated[dict[str, Any]]):
    """Its `value` is what it wrote in `result.json`."""

    @property
    def gap(self) -> float | None:
        return self.value["objective"]["gap"]

    @property
    def search_seconds(self) -> float:
        return self.value["seconds"]["solve"]


class Desk:
    """A folder with one tape and one deal file."""

    def __init__(self, folder: Path) -> None:
        self.tape, self.deal, self._folder = folder / "loans.csv", folder / "deal.toml", folder

    def put_tape(self, loans: pd.DataFrame) -> None:
        write_csv(self.tape, loans)

    def put_deal(self, terms: Mapping[str, Any]) -> None:
        self.deal.write_text(tomlkit.dumps(terms), encoding="utf-8")

    def run(self, command: str, *flags: str) -> Command:
        """On the tape and, if one has been put, the deal."""
        out, deal = self._folder / command, ["--deal", str(self.deal)] * self.deal.exists()
        ran = isolated(partial(command_line, command, str(self.tape), *deal, "--out", str(out), *flags))
        result = json.loads((out / "result.json").read_text(encoding="utf-8"))
        return Command(result, ran.seconds, ran.peak_megabytes, ran.cpu_seconds)


@contextmanager
def scratch_desk() -> Iterator[Desk]:
    with tempfile.TemporaryDirectory(prefix="clo-select-") as folder:
        yield Desk(Path(folder))
