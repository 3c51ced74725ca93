"""A `Drawing` as SVG for a page. Importing Matplotlib for it would take longer than most selections."""

from collections.abc import Iterator
from dataclasses import replace
from html import escape

from clo_select.report.charts.colours import GREY, MUTED, RULE
from clo_select.report.charts.drawing import Drawing, Label, Panel, Shape, percent_label

_POINTS_PER_INCH = 72
_TEXT, _TITLE, _TICK = 9, 10, 3.5
_LEFT, _RIGHT = 42, 12  # margins, with room for a tick label such as 0.01%
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_TO_BASELINE = {"top": 0.9, "center": 0.35, "bottom": -0.25}  # as shares of the font's size


def as_svg(drawing: Drawing) -> str:
    width, height = drawing.width * _POINTS_PER_INCH, drawing.height * _POINTS_PER_INCH
    each = width / len(drawing.panels)
    parts = [
        part
        for place, panel in enumerate(drawing.panels)
        for part in _Frame(panel, place * each, each, height).parts()
    ]
    return "\n".join([f'<svg viewBox="0 0 {width:g} {height:g}" stroke-linejoin="round">', *parts, "</svg>"])


class _Frame:
    """A panel's place on the page, in points from the top left."""

    def __init__(self, panel: Panel, start: float, width: float, height: float) -> None:
        self.panel, self.left, self.right = panel, start + _LEFT, start + width - _RIGHT
        self.top, self.bottom = 18 if panel.title else 6, height - (32 if panel.x.ticks else 6)

    def x(self, *values: float) -> list[float]:
        return (self.left + (self.right - self.left) * self.panel.x.place(values)).tolist()

    def y(self, *values: float) -> list[float]:
        return (self.bottom + (self.top - self.bottom) * self.panel.y.place(values)).tolist()

    def parts(self) -> Iterator[str]:
        yield from self._axes()
        for shape in self.panel.shapes:
            yield _shape(replace(shape, x=self.x(*shape.x), y=self.y(*shape.y)))
        for label in self.panel.labels:
            yield _text(replace(label, x=self.x(label.x)[0], y=self.y(label.y)[0]))
        yield from self._legend()

    def _axes(self) -> Iterator[str]:
        panel, left, right, top, bottom = self.panel, self.left, self.right, self.top, self.bottom
        yield _text(Label(left, top - 3, panel.title, _TITLE, upright="bottom"))
        for tick, y in zip(panel.y.ticks, self.y(*panel.y.ticks), strict=True):
            if panel.grid:
                yield _shape(Shape([left, right], [y, y], RULE, 0.6))
            yield _shape(Shape([left - _TICK, left], [y, y], GREY, 0.8))
            yield _text(Label(left - 2 * _TICK, y, percent_label(tick), _TEXT, "right", colour=MUTED))
        yield _shape(Shape([left, left], [top, bottom], GREY, 0.8))
        for tick, x in zip(panel.x.ticks, self.x(*panel.x.ticks), strict=True):
            yield _shape(Shape([x, x], [bottom, bottom + _TICK], GREY, 0.8))
            yield _text(Label(x, bottom + 6, percent_label(tick), _TEXT, "center", "top", MUTED))
        if panel.x.ticks:
            yield _shape(Shape([left, right], [bottom, bottom], GREY, 0.8))
            yield _text(Label((left + right) / 2, bottom + 19, panel.x.title, _TEXT, "center", "top", MUTED))

    def _legend(self) -> Iterator[str]:
        named = [shape for shape in self.panel.shapes if shape.name]
        x = self.right - 30 - 0.6 * _TEXT * max((len(shape.name) for shape in named), default=0)
        for place, shape in enumerate(named):
            y = (self.top + self.bottom) / 2 + 14 * (place - (len(named) - 1) / 2)
            yield _shape(replace(shape, x=[x, x + 18, x + 18, x], y=[y - 3, y - 3, y + 3, y + 3]))
            yield _text(Label(x + 25, y, shape.name, _TEXT))


def _shape(shape: Shape) -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(shape.x, shape.y, strict=True))
    kind, fill = ("polygon", shape.fill) if shape.fill else ("polyline", "none")
    extras = (
        f' fill-opacity="{shape.opacity:g}"' * (shape.opacity < 1) + ' stroke-dasharray="2 1.5"' * shape.dashed
    )
    stroke = f'stroke="{shape.colour}" stroke-width="{shape.width:g}"'
    return f'<{kind} points="{points}" fill="{fill}" {stroke}{extras}/>'


def _text(label: Label) -> str:
    place = f'x="{label.x:.1f}" y="{label.y + _TO_BASELINE[label.upright] * label.size:.1f}"'
    look = f'font-size="{label.size:g}" text-anchor="{_ANCHORS[label.across]}" fill="{label.colour}"'
    weight = ' font-weight="bold"' * label.bold
    return f"<text {place} {look}{weight}>{escape(label.text)}</text>" if label.text else ""
