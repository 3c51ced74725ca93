"""The folder of outputs. Its files always describe one and the same run."""

import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from clo_select.report import DEFAULT_FOLDER
from clo_select.report.tables.frames import selection_table
from clo_select.report.tables.frontier import frontier_frame
from clo_select.report.writers.csv_file import write_csv
from clo_select.report.writers.files import Content, check_not_in_use, check_outputs, write_files
from clo_select.results import ALLOCATION, RESULT, SELECTION
from clo_select.results.allocation import AllocationData
from clo_select.results.document import result_json
from clo_select.results.frontier import FrontierData
from clo_select.results.plain import json_text
from clo_select.results.result import ResultData

REPORT, WORKBOOK = "report.html", "selection.xlsx"
_OF_A_POOL, _OF_AN_ALLOCATION = (SELECTION, WORKBOOK), (ALLOCATION, "allocation.xlsx")
FRONTIER_FILES = ("frontier.csv", "frontier.json", "frontier.png")

_log = logging.getLogger("clo_select")


@dataclass(frozen=True)
class Folder:
    path: Path
    inputs: tuple[Path, ...]
    """Files that must not be written over."""
    report: bool
    xlsx: bool
    bom: bool = False
    """Whether the CSV file starts with a byte-order mark."""
    command: str = "select"

    @classmethod
    def of(
        cls,
        command: str,
        path: Path | None,
        inputs: Iterable[Path | None],
        report: bool,
        xlsx: bool,
        bom: bool = False,
    ) -> "Folder":
        """The folder asked for, or else the default one. Raises `InputError` if it will not do.

        Only `select` may replace another command's answer unasked, and never an allocation. The others make
        way, to a folder inside.
        """
        folder = cls(path or DEFAULT_FOLDER, tuple(filter(None, inputs)), report, xlsx, bom, command)
        earlier = _command_in(folder.path)
        taken = earlier not in (None, command) or any(map(folder._is_input, folder.files))
        if taken and path is None and (command != "select" or earlier == "allocate"):
            folder = replace(folder, path=folder.path / command)
        check_outputs(folder.files, folder.inputs)
        for outdated in folder._outdated():
            check_not_in_use(outdated)
        return folder

    @property
    def files(self) -> list[Path]:
        table, workbook = _own_files(self.command)
        wanted = {table: True, RESULT: True, REPORT: self.report, workbook: self.xlsx}
        return [self.path / name for name, is_wanted in wanted.items() if is_wanted]

    def save(
        self, result: ResultData | AllocationData, also: Mapping[Path, Content] | None = None
    ) -> list[Path]:
        """Write all the files or none, and return their paths. `also` holds further files of the same run."""
        contents = self._of_allocation(result) if isinstance(result, AllocationData) else self._of_pool(result)
        replacing = _command_in(self.path) is not None
        wanted = {path: contents[path.name] for path in self.files}
        write_files({**wanted, **(also or {})}, self.inputs, self._outdated())
        for command in ("evaluate", "size", "simulate"):
            if replacing and _command_in(self.path / command) == command:
                _log.info("%s is from an earlier run. Run %s again to renew it.", self.path / command, command)
        return self.files

    def _of_pool(self, result: ResultData) -> dict[str, Content]:
        contents: dict[str, Content] = {
            SELECTION: lambda path: write_csv(path, selection_table(result), bom=self.bom),
            RESULT: lambda path: path.write_text(json_text(result_json(result))),
        }
        if self.xlsx:
            from clo_select.report.writers.workbook import too_large, write_workbook

            result.assessment.universe.warn(*filter(None, [too_large(result)]))
            contents[WORKBOOK] = lambda path: write_workbook(path, result)
        if self.report:
            from clo_select.report.writers.html import report

            contents[REPORT] = report(result)
        return contents

    def _of_allocation(self, result: AllocationData) -> dict[str, Content]:
        from clo_select.report.writers.allocation import report, write_workbook

        table, workbook = _OF_AN_ALLOCATION
        return {
            table: lambda path: write_csv(path, result.loans, bom=self.bom),
            RESULT: json_text(result.to_dict()),
            REPORT: report(result) if self.report else "",
            workbook: lambda path: write_workbook(path, result),
        }

    def _outdated(self) -> list[Path]:
        """The files of the run before that this one does not renew."""
        if (earlier := _command_in(self.path)) is None:
            return []
        others = (
            path for name in (REPORT, *_own_files(earlier)) if (path := self.path / name) not in self.files
        )
        return [path for path in others if path.is_file() and not self._is_input(path)]

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(source.exists() and path.samefile(source) for source in self.inputs)


def save_frontier(frontier: FrontierData, folder: Path) -> list[Path]:
    """Write all of `FRONTIER_FILES` or none, and return their paths."""
    from clo_select.report.charts.frontier import trade_off

    table, document, picture = (folder / name for name in FRONTIER_FILES)
    contents: dict[Path, Content] = {
        table: lambda path: write_csv(path, frontier_frame(frontier)),
        document: json_text(frontier.to_dict()),
        picture: trade_off(frontier).savefig,
    }
    write_files(contents, frontier.input_files)
    return list(contents)


def _own_files(command: str) -> tuple[str, str]:
    """The names of its table of loans and of its workbook."""
    return _OF_AN_ALLOCATION if command == "allocate" else _OF_A_POOL


def _command_in(folder: Path) -> str | None:
    """The command whose result the folder holds, if it holds one."""
    try:
        return str(json.loads((folder / RESULT).read_bytes())["command"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
