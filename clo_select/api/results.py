"""What the functions return: the data of `results/`, with the views of `report/`.

Charts, the page and the workbook import their libraries when they are first used.
"""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from clo_select.analytics.measurement import Figures
from clo_select.errors import InputError, did_you_mean
from clo_select.report import DEFAULT_FOLDER
from clo_select.report.exhibit import Exhibit
from clo_select.report.summary import summary
from clo_select.report.tables import allocation, frames
from clo_select.report.tables.frontier import brief, frontier_frame
from clo_select.report.tables.inspection import inspection_exhibits, inspection_paragraphs
from clo_select.report.tables.pool import brief_exhibits
from clo_select.report.writers.folder import Folder, save_frontier
from clo_select.report.writers.starter_deal import starter_deal
from clo_select.report.writers.terminal import as_text
from clo_select.results.allocation import AllocationData
from clo_select.results.document import result_json
from clo_select.results.frontier import FrontierData, Point
from clo_select.results.inspection import InspectionData
from clo_select.results.loading import load_allocation, load_result
from clo_select.results.result import ResultData
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.tape.reader import TapeSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Shown:
    """Shows itself in a terminal and in a notebook."""

    def _brief(self) -> tuple[Iterable[str], Iterable[Exhibit]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(*self._brief())

    def _repr_html_(self) -> str:
        from clo_select.report.writers.html import notebook_view

        return notebook_view(*self._brief())


class _Saved(_Shown):
    """Has a folder of its own."""

    def save(
        self: Any,
        folder: str | PathLike[str] | None = None,
        *,
        report: bool = True,
        xlsx: bool = False,
        bom: bool = False,
    ) -> list[Path]:
        """Write the files that the command line would, and return their paths.

        `bom` starts the CSV file with a byte-order mark, which Excel needs to show accents.
        """
        path = None if folder is None else Path(folder)
        return Folder.of(self.command, path, self.input_files, report, xlsx, bom).save(self)


class Result(_Saved, ResultData):
    """A pool, its tranches and how it stands against the deal's rules. It can be pickled."""

    limits: tuple[LimitCheck, ...]
    comparisons: Mapping[str, Figures]
    warnings: list[str]
    seconds: float

    @classmethod
    def load(cls, folder: str | PathLike[str] = DEFAULT_FOLDER, *, tape: TapeSource | None = None) -> Self:
        """Read back what `save`, or a command, wrote to a folder, in this release or an earlier one.

        The figures are those of `result.json`. The loans are read from `selection.csv` when they are first
        needed, or from `tape` if the original is given.
        """
        return load_result(cls, Path(folder), tape)

    def table(self, name: str = "tranches") -> pd.DataFrame:
        """`tranches`, `limits`, `pools`, `selection`, `funnel`, `strats`, or the title of a further table."""
        return frames.table(self, name)

    def plot(self, name: str = "loss") -> "Figure":
        """A Matplotlib figure: `loss`, `tranches`, `strats`, `transfer` or, after `simulate`, `irr`."""
        from clo_select.report.charts.result import CHARTS

        if name not in CHARTS:
            raise InputError(f'There is no chart "{name}". {did_you_mean(name, CHARTS)}')
        if name in ("loss", "tranches") and not self.tranches:
            raise InputError(f'The chart "{name}" needs each loan\'s pd, lgd, maturity and rate. Try "strats".')
        return CHARTS[name](self)

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        return result_json(self)

    def to_html(self) -> str:
        """The content of `report.html`."""
        from clo_select.report.writers.html import report

        return report(self)

    def _brief(self) -> tuple[list[str], list[Exhibit]]:
        return summary(self), brief_exhibits(self)


class Allocation(_Saved, AllocationData):
    """Each loan's facility, and each facility's borrowing base and limits. It can be pickled."""

    @classmethod
    def load(cls, folder: str | PathLike[str] = DEFAULT_FOLDER) -> Self:
        """Read back what `save`, or the command, wrote to a folder."""
        return load_allocation(cls, Path(folder))

    def table(self, name: str = "facilities") -> pd.DataFrame:
        """`facilities`, `limits`, `averages`, `allocation` (one row for each loan) or `moves`."""
        return allocation.table(self, name)

    def plot(self) -> "Figure":
        """The cash that each facility gives, beside its loans and its commitment."""
        from clo_select.report.charts.allocation import funding

        return funding(self)

    def to_html(self) -> str:
        """The content of `report.html`."""
        from clo_select.report.writers.allocation import report

        return report(self)

    _brief = allocation.brief


class Frontier(_Shown, FrontierData):
    """The best pool at each level of one term of the deal."""

    points: Sequence[Point]
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """One row for each level: its status, the objective with its bound and gap, and the pool's figures."""
        return frontier_frame(self)

    def plot(self) -> "Figure":
        """The curve, with its proved bound. Crosses mark the levels that have no pool."""
        from clo_select.report.charts.frontier import trade_off

        return trade_off(self)

    def save(self, folder: str | PathLike[str] = DEFAULT_FOLDER) -> list[Path]:
        """Write `frontier.csv`, `frontier.json` and `frontier.png`, and return their paths."""
        return save_frontier(self, Path(folder))

    _brief = brief


class Inspection(InspectionData):
    """How a tape is read, what it lacks, and a profile of it."""

    def deal_file(self) -> str:
        """A commented deal file to start from."""
        return starter_deal(self._settings, self._columns, self._mapped, self._conversion.units, self.missing)

    def paragraphs(self) -> list[str]:
        return inspection_paragraphs(self)

    def exhibits(self) -> list[Exhibit]:
        return inspection_exhibits(self)

    def __repr__(self) -> str:
        return "\n".join(self.paragraphs())
