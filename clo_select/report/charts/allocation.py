"""The chart of an allocation."""

import numpy as np
from matplotlib.ticker import FuncFormatter

from clo_select.report.charts.colours import AMBER, GREY, INK, NAVY, RED, SKY
from clo_select.report.charts.style import Chart, chart, styled
from clo_select.results.allocation import AllocationData
from clo_select.text import shortened


@styled()
def funding(result: AllocationData) -> Chart:
    """What each facility's loans turn into, beside its commitment."""
    facilities = result.facilities
    figure = chart(8.4, 1.1 + 0.42 * len(facilities))
    axes, rows = figure.subplots(), np.arange(len(facilities))
    parts = {
        "Cash raised": (NAVY, [own.draw for own in facilities]),
        "Base not drawn": (SKY, [own.borrowing_base - own.draw for own in facilities]),
        "Haircut": (GREY, [max(own.eligible - own.excess - own.borrowing_base, 0) for own in facilities]),
        "Excess": (AMBER, [own.excess for own in facilities]),
        "Ineligible": (RED, [own.ineligible for own in facilities]),
    }
    left = np.zeros(len(rows))
    for label, (colour, amounts) in parts.items():
        if any(amounts):
            axes.barh(rows, amounts, 0.5, left, color=colour, label=label)
            left += amounts
    commitments = np.array([terms.commitment for terms in result.provenance.deal.facility], float)
    if np.isfinite(commitments).any():
        axes.plot(commitments, rows, "|", color=INK, markersize=30, markeredgewidth=1.5, label="Commitment")
    scale, unit = next(
        (pair for pair in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")) if left.max() >= pair[0]),
        (1, ""),
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda amount, _: f"{amount / scale:,.6g}"))
    axes.set_yticks(rows, [shortened(own.name, 30) for own in facilities])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=unit)
    axes.grid(axis="x")
    axes.grid(False, axis="y")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=6, markerscale=0.5)
    return figure
