"""The methods by name. Nothing numerical is imported, so that a command line can list them at once."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str
    function: str = "run"
    options: tuple[str, ...] = ()
    """Those of `Options` that the method reads, beside the seed."""
    takes_linear: bool = True
    """Whether it can search for a `Linear` objective."""
    takes_parts: bool = True
    """Whether it can take a part of a loan."""
    proves: bool = False
    """Whether it gives a bound. It then sees to rules that are not convex itself."""
    ranks_by: str | None = None
    """The figure of each loan that it cannot do without."""


METHODS = {
    "direct": Entry("direct.dispatch", options=("gap", "effort", "start"), proves=True),
    "linearised-clustered": Entry(
        "germain_vrins.linearised_clustered",
        options=("clusters", "start"),
        takes_linear=False,
        takes_parts=False,
    ),
    "linearised": Entry("germain_vrins.linearised", options=("start",), takes_linear=False, takes_parts=False),
    "clustered": Entry(
        "germain_vrins.clustered", options=("clusters", "start"), takes_linear=False, takes_parts=False
    ),
    "genetic": Entry("germain_vrins.genetic", options=("start",), takes_parts=False),
    "heuristic-el": Entry("heuristics", "by_expected_loss", ranks_by="expected_loss"),
    "heuristic-maturity": Entry("heuristics", "by_maturity", ranks_by="maturity"),
    "heuristic-capital": Entry("heuristics", "by_capital", ranks_by="capital"),
    "heuristic-rate": Entry("heuristics", "by_rate", ranks_by="rate"),
    "heuristic-best": Entry("heuristics", "by_own_value"),
    "random": Entry("heuristics", "at_random"),
}

ALIASES = {
    "program1": "genetic",
    "program2": "clustered",
    "program3": "linearised",
    "program4": "linearised-clustered",
}
"""The numbers that Germain and Vrins give their programs."""
