"""The look of every chart. Figures are made without pyplot, so no window opens and no global state changes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from clo_select.report.charts.colours import GREY, INK, MUTED, PALETTE, RULE
from clo_select.report.charts.drawing import Drawing, Panel, percent_label

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two dollar signs is a name, not a formula
    "text.usetex": False,
    "font.size": 9,
    "text.color": INK,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.8,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # text stays text: small, searchable, and in any script that the reader has
    "svg.hashsalt": "clo-select",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this. Formulas are off, so give a log axis a plain formatter."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Chart(Figure):
    """A Matplotlib figure that keeps its style when it is saved, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **settings: Any) -> None:
        with styled():
            super().savefig(*arguments, **settings)

    def image(self, kind: str = "png") -> bytes:
        """The content of a `png`, `svg` or `pdf` file."""
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
        self.savefig(file := io.BytesIO(), format=kind, metadata=metadata)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.image()


def as_percent() -> FuncFormatter:
    """Labels an axis of fractions."""
    return FuncFormatter(lambda share, _: percent_label(share))


def chart(width: float = 7.2, height: float = 3.4) -> Chart:
    """An empty figure; sizes are in inches. Call it inside `styled()`."""
    return Chart(figsize=(width, height), layout="constrained")


@styled()
def as_figure(drawing: Drawing) -> Chart:
    figure = chart(drawing.width, drawing.height)
    for place, panel in enumerate(drawing.panels, 1):
        _draw(panel, figure.add_subplot(1, len(drawing.panels), place))
    return figure


def _draw(panel: Panel, axes: Axes) -> None:
    for shape in panel.shapes:
        line: dict[str, Any] = {"linewidth": shape.width, "linestyle": (0, (3, 2)) if shape.dashed else "-"}
        if shape.fill:
            inside = to_rgba(shape.fill, shape.opacity)
            axes.fill(shape.x, shape.y, fc=inside, ec=shape.colour, label=shape.name, **line)
        else:
            axes.plot(shape.x, shape.y, color=shape.colour, label=shape.name, **line)
    for label in panel.labels:
        look: dict[str, Any] = {
            "size": label.size,
            "color": label.colour,
            "weight": "bold" if label.bold else None,
        }
        axes.text(label.x, label.y, label.text, ha=label.across, va=label.upright, **look)
    axes.set(
        title=panel.title, xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear"
    )
    for own, axis in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        own.set(ticks=axis.ticks, label_text=axis.title, major_formatter=as_percent())
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    axes.minorticks_off()
    axes.spines["bottom"].set_visible(bool(panel.x.ticks))
    axes.grid(panel.grid, axis="y")
    if any(shape.name for shape in panel.shapes):
        axes.legend(loc="center right")
