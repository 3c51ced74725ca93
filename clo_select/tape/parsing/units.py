"""Decides what the bare numbers of a column are in: fractions or percent, years or months."""

import numpy as np

from clo_select.errors import InputError
from clo_select.tape.parsing import no_data
from clo_select.tape.parsing.columns import Column
from clo_select.tape.parsing.faults import Fault
from clo_select.tape.schema.templates import Template
from clo_select.tape.schema.vocabulary import STANDARD, UNITS, unit_in
from clo_select.tape.settings import TapeSettings
from clo_solvers.arrays import Bools, Floats

_TINY = {
    "rate": 0.003,
    "pd": 0.002,
    "lgd": 0.0101,
    "recovery": 0.0101,
    "correlation": 0.0101,
    "spread": 0.0015,
    "price": 0.02,
}
"""Fractions this small in nearly every row suggest that a column was divided by 100 once too often."""

_LONGEST_USUAL_TERM = 35  # years

_BY_MEDIAN = {
    "rate": [(0.25, "plain"), (0.35, "remark"), (1, "torn"), (40, "other")],
    "pd": [(0.2, "plain"), (0.99, "remark")],  # above 1 it could be percent or basis points: bad cells
    "turnover": [(500, "plain"), (5_000, "remark"), (100_000, "torn"), (np.inf, "other")],
}
"""The verdict on a column whose median is at most each value."""


_SCALES: dict[str, list[tuple[float, str | None]]] = {
    "spread": [(0.15, "fraction"), (0.25, None), (15, "percent"), (40, None), (2500, "bp")],
    "floor": [(0.08, "fraction"), (0.1, None), (10, "percent"), (20, None), (1000, "bp")],
    "index_rate": [(0.12, "fraction"), (0.25, None), (20, "percent"), (50, None), (2000, "bp")],
    "price": [(0.05, None), (1.2, "fraction"), (10, None), (120, "percent")],
}
"""The only unit in which a column is credible, if its median is at most each value."""


def setting_name(name: str) -> str:
    """The key of `units` to offer: `maturity` serves for the original term too."""
    return "maturity" if name == "term" else name


def deal_unit(name: str, settings: TapeSettings) -> str | None:
    return settings.units.get(name) or settings.units.get(setting_name(name))


def tape_unit(
    name: str, column: Column, template: Template | None, values: Floats
) -> tuple[str | None, list[str]]:
    """The unit that the heading or the template gives, and notes. `values` are the bare numbers above 0."""
    kind = STANDARD[name].kind
    of_template, of_heading = template.units.get(kind) if template else None, unit_in(column.heading, kind)
    if of_template == "fraction":  # although its headings say "Percentage"
        return of_template, []
    unit, key = of_heading or of_template, f"units.{setting_name(name)}"
    if unit == "percent" and name != "pd" and _is_tiny(name, values):  # a PD may well be
        if not of_heading:  # ESMA's schema says both
            return "fraction", [
                f"{column.title} is read as fractions, as it is too small for percent. If not, set {key}."
            ]
        cells = column.numbers.values
        odd = np.flatnonzero(cells >= 100 * _TINY[name] * 3)[:5].tolist()
        listed = ", ".join(f'{column.place(row)} ("{column.shown(row)}")' for row in odd)
        raise InputError(
            f"{column.title} is headed as percent, but then the typical {name} would be "
            f"{np.median(values):g}%. "
            f'If the cells are fractions, set {key} = "fraction" in [tape]; if not, "percent".'
            + f" These cells are unlike the rest, so check them: {listed}."
            * bool(odd)
        )
    is_worth_saying = unit not in (None, "years", "fraction") and len(values)
    return unit, [f"{column.title} is read in {unit}. If not, set {key} in [tape]."] * bool(is_worth_saying)


def _usual_top(values: Floats) -> float:
    """The top of the range, but for a few odd cells."""
    return float(np.quantile(_sample(values), 0.9, method="lower"))


def _is_tiny(name: str, values: Floats) -> bool:
    return bool(len(values)) and _usual_top(values) / 100 < _TINY.get(name, 0)


def check_stated_unit(name: str, column: Column, unit: str, values: Floats) -> list[str]:
    """Warnings if the unit makes the whole column hard to believe. `values` are its bare numbers above 0."""
    if not len(values):
        return []
    title, key, top = column.title, f"units.{setting_name(name)}", _usual_top(values)
    if unit == "percent" and _is_tiny(name, values):
        aside = "but for a few cells, " * bool(values.max() / 100 >= _TINY[name])
        return [
            f"{title}: in percent, {aside}the highest {name} is only {top if aside else values.max():g}%. If "
            f'the cells are fractions, set {key} = "fraction" in [tape].'
        ]
    middle = float(np.median(_sample(values))) / UNITS[STANDARD[name].kind][unit]
    if name == "rate" and middle > 1:
        other = "percent" if unit == "fraction" else "bp"
        return [
            f'{title}: the typical rate is {middle:.0%} a year. If that is wrong, set {key} = "{other}" in '
            "[tape]."
        ]
    if unit == "years" and middle > _LONGEST_USUAL_TERM:
        return [
            f'{title}: the typical term is {middle:g} years. If that is wrong, set {key} = "months" in [tape].'
        ]
    return []


def check_percent_signs(name: str, column: Column, values: Floats) -> list[str]:
    """A warning if cells such as 0.45% look like fractions that were given the sign all the same."""
    if not _is_tiny(name, values):
        return []
    return [
        f"{column.title}: the typical {name} is only {np.median(values):g}%. If the cells are fractions, take "
        "their % signs off, or multiply them by 100."
    ]


def odd_cells(name: str, column: Column, values: Floats, in_percent: Bools) -> tuple[list[Fault], list[Fault]]:
    """Cells that look a hundred times off the rest, whatever the unit: faults, and mere doubts."""
    if name not in ("rate", "spread", "lgd", "recovery") or not (in_percent.any() or (values > 1).any()):
        return [], []
    positive = _sample(values[values > 0])
    if len(positive) < 3:
        return [], []
    middle = float(np.median(positive))
    cause = f"is far from the column's typical {100 * middle:.3g}%"
    is_high = (values > max(1, 5 * middle)) & (name == "rate")
    is_absurd = is_high & (values > 20 * middle)
    is_low = in_percent & (values > middle / 300) & (values < middle / 50)
    remedy = "Correct it." + no_data.advice_on(column, column.numbers.values[is_absurd])
    return [Fault(is_absurd, column, f"is above 100%, and {cause.removeprefix('is ')}", remedy)], [
        Fault(is_high & ~is_absurd, column, cause, "Check it."),
        Fault(
            is_low, column, cause, "It is read in percent, like the others. If it is a fraction, correct it."
        ),
    ]


def infer_unit(name: str, column: Column, values: Floats, *, among_percents: bool) -> tuple[str, list[str]]:
    """The unit of a column that states none, and notes. `values` are its bare numbers above 0.

    Raises `InputError` if the model's own unit is in real doubt, as it sooner is beside an LGD in percent.
    """
    kind = STANDARD[name].kind
    usual, other = list(UNITS[kind])[:2] if kind != "millions" else ("millions", "ones")
    if not len(values):
        return usual, []
    title = column.title
    span = f"{values.min():g}" if values.min() == values.max() else f"{values.min():g} to {values.max():g}"
    if name in _SCALES:
        return _by_scale(name, values, f"{title} holds {span}", among_percents=among_percents)
    verdict = _term_verdict(column.heading, values) if kind == "years" else _verdict(name, values)
    if among_percents and name in ("pd", "rate") and verdict != "other" and 0.1 < np.median(values) <= 1:
        verdict = "torn"
    key = f"units.{setting_name(name)}"
    if verdict == "torn":
        rest = " or ".join(f'"{unit}"' for unit in UNITS[kind] if unit != other)
        raise InputError(
            f"{title} holds {span}, which could be {usual} or {other}. "
            f'Set {key} = "{other}" in [tape], or {rest}.'
        )
    if verdict == "plain":
        return usual, []
    taken, left = (other, usual) if verdict == "other" else (usual, other)
    others = '"thousands" or ' * (kind == "millions") + f'"{left}"'
    return taken, [f"{title} holds {span}, which is read as {taken}. If not, set {key} = {others}."]


def _by_scale(name: str, values: Floats, holds: str, *, among_percents: bool) -> tuple[str, list[str]]:
    middle = np.median(_sample(values))
    unit = next((unit for top, unit in _SCALES[name] if middle <= top), None)
    if unit is None or (unit == "fraction" and among_percents):
        raise InputError(
            f'{holds}, which leaves the unit of {name} in doubt. Set units.{name} = "percent" in [tape], or '
            f'"fraction" or "bp". If the column is no {name}, set columns.{name} = "".'
        )
    return unit, [f"{holds}, which is read as {unit}. If not, set units.{name}."] * (unit != "fraction")


def _sample(values: Floats) -> Floats:
    """Enough of them, evenly spaced, to judge the typical one."""
    return values[:: 1 + len(values) // 50_000]


def _verdict(name: str, values: Floats) -> str:
    """The usual unit, `plain` or worth a `remark`; the `other` unit; or `torn` between the two."""
    middle = float(np.median(_sample(values)))
    if name in ("lgd", "recovery"):
        return "other" if values.min() > 1 and middle <= 100 and len(values) > 1 else "plain"
    return next((verdict for top, verdict in _BY_MEDIAN.get(name, ()) if middle <= top), "plain")


def _nearly_all(truths: Bools) -> bool:
    """One odd cell must not decide for its column, unless it has only a few."""
    return bool((~truths).sum() <= max(len(truths) // 20, len(truths) > 4))


def _in_whole_years(months: Floats) -> bool:
    fits = months % 12 == 0
    return _nearly_all(fits) and bool(months[fits].max() >= 24)


def _term_verdict(heading: str, values: Floats) -> str:
    values = _sample(values)
    is_whole, middle, high = _nearly_all(values == values.round()), np.median(values), _usual_top(values)
    if middle > 1200:  # neither: these are listed as bad cells
        return "plain"
    if heading.casefold() != "maturity":
        return "torn" if high >= (12 if is_whole else 30) else "remark"
    if high > 60 or (is_whole and (high > 50 or (_in_whole_years(values)))):
        return "torn"
    return "remark" if high > (17 if is_whole else 35) else "plain"
