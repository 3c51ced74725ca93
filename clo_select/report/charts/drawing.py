"""A chart as plain data, in its axes' units. `svg` writes it for the report, and `style` for Matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from clo_select.report.charts.colours import INK
from clo_solvers.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """Of shares, labelled in percent. One with no ticks is not drawn."""

    low: float
    high: float
    ticks: tuple[float, ...] = ()
    title: str = ""
    log: bool = False

    @classmethod
    def up_to(cls, high: float, most_steps: int, title: str = "") -> Self:
        """From 0, in steps of 1, 2 or 5 times a power of ten."""
        power = 10.0 ** math.floor(math.log10(high / most_steps))
        step = next(times * power for times in (1, 2, 5, 10, 20) if times * power * most_steps >= high)
        return cls(0.0, high, tuple(step * count for count in range(int(high / step + 1e-9) + 1)), title)

    def place(self, values: Floats | Sequence[float]) -> Floats:
        """From 0 at the low end to 1 at the high one."""
        points = np.array([self.low, self.high, *values], float)
        low, high, *_ = points = np.log(points) if self.log else points
        return (points[2:] - low) / (high - low)


@dataclass(frozen=True, eq=False)
class Shape:
    """A line through some points, or with a `fill` the area within it. Widths and sizes are in points."""

    x: Floats | Sequence[float]
    y: Floats | Sequence[float]
    colour: str
    width: float
    fill: str | None = None
    opacity: float = 1.0
    """Of the fill."""
    dashed: bool = False
    name: str = ""
    """In the legend."""


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    size: float
    across: Literal["left", "center", "right"] = "left"
    upright: Literal["top", "center", "bottom"] = "center"
    """Which side of the text lies at `y`."""
    colour: str = INK
    bold: bool = False


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    shapes: Sequence[Shape]
    labels: Sequence[Label] = ()
    title: str = ""
    grid: bool = True


@dataclass(frozen=True)
class Drawing:
    """Panels side by side. Sizes are in inches."""

    width: float
    height: float
    panels: Sequence[Panel]


def percent_label(share: float) -> str:
    return f"{round(100 * share, 8):g}%"
