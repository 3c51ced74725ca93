"""The chart of a frontier."""

from matplotlib.ticker import StrMethodFormatter

from clo_select.report.charts.colours import AMBER, MUTED, NAVY, RED
from clo_select.report.charts.style import Chart, as_percent, chart, styled
from clo_select.report.tables.frontier import frontier_frame
from clo_select.results.frontier import FrontierData
from clo_select.text import capitalised, shortened

_NO_POOL = {"infeasible": ("No pool can exist", RED), "not-found": ("No pool found", MUTED)}


@styled()
def trade_off(frontier: FrontierData) -> Chart:
    table, figure = frontier_frame(frontier), chart(7.2, 4.0)
    axes = figure.subplots()
    if table["raw"].notna().any():
        axes.plot(table["level"], table["raw"], "o-", color=NAVY, label="Best pool found")
    if table["bound"].notna().any():
        axes.plot(table["level"], table["bound"], "--", color=AMBER, linewidth=1, label="Proved bound")
    for status, (label, colour) in _NO_POOL.items():
        if len(levels := table["level"][table["status"] == status]):
            top = axes.get_xaxis_transform()
            axes.plot(
                levels, [1] * len(levels), "x", color=colour, ms=7, label=label, transform=top, clip_on=False
            )
    clamped = ((table["raw"] - table["value"]).abs() > 0).any()
    name = capitalised(frontier.objective_function.name) + (" before clamping" if clamped else "")
    axes.set(title=f"{name}; {frontier.objective_function.better}", xlabel=shortened(frontier.label, 90))
    axes.xaxis.set_major_formatter(as_percent() if frontier.in_percent else StrMethodFormatter("{x:,.10g}"))
    if (unit := frontier.objective_function.unit) != "number":
        axes.yaxis.set_major_formatter(as_percent() if unit == "percent" else StrMethodFormatter("{x:,.10g}"))
    axes.margins(y=0.1)
    axes.legend(frameon=True, edgecolor="none", framealpha=1)
    return figure
