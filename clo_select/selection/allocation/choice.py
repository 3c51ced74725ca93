"""Runs the search for an allocation, or checks a given one, and says what went wrong."""

import math
from dataclasses import dataclass

from clo_select.selection.allocation.book import KEPT, Book
from clo_select.selection.allocation.clashes import explain_clash
from clo_select.selection.allocation.formulation import formulate
from clo_select.selection.allocation.search import AllocationSearch
from clo_select.selection.allocation.standing import Standing, stand
from clo_select.selection.endings import LITTLE_ROOM, checked_bound, nothing_found, warn_if_stopped
from clo_select.text import counted
from clo_solvers.arrays import Floats, Ints
from clo_solvers.search import LEAST_GAP, Clock

_AGREEMENT = 1e-5  # in mean loans, or of the cost if that is more: how far HiGHS's tolerances may move a bound


@dataclass(frozen=True, eq=False)
class BestAllocation:
    standing: Standing
    status: str
    bound: float | None
    """On `Standing.cost`."""
    prices: dict[str, Floats]
    """By each rule's name, the fall in cost per unit by which each group's bound is relaxed."""


def best_allocation(book: Book, clock: Clock, gap: float, effort: float, seed: int) -> BestAllocation:
    book.universe.require_eligible()
    clock.progress(f"Setting out the limits on {len(book.universe.loans):,} loans")
    model = formulate(book)
    search = AllocationSearch(model, clock, gap, effort, seed)
    search.run()
    if (best := search.best) is None:
        if search.bound == math.inf:
            raise explain_clash(model, clock)
        raise nothing_found("No valid allocation was found", f"{LITTLE_ROOM}, or raise --effort.", clock)
    bound, prices = checked_bound(search.bound, best.cost, _AGREEMENT * max(model.unit, abs(best.cost))), {}
    if search.duals is not None:
        duals = search.duals * model.unit / model.scale
        prices = {name: duals[rows] for name, rows in model.bounds.items()}
    warn_if_stopped(book.universe, clock.stopped, "allocation")
    _warn(best)
    proved = (found := best.gap(bound)) is not None and found <= gap + 10 * LEAST_GAP * (gap < LEAST_GAP * 10)
    return BestAllocation(best, "optimal" if proved else "feasible", bound, prices)


def checked_allocation(book: Book, place: Ints) -> Standing:
    """A breach is reported, and is no error."""
    _warn(standing := stand(book, place))
    return standing


def _warn(standing: Standing) -> None:
    book, place = standing.book, standing.place
    book.universe.warn(*(f'The allocation breaches "{name}".' for name in standing.breaches()))
    stray = place[(place != KEPT) & ~book.eligible_at(place)]
    for at, outlet in enumerate(book.outlets):
        name = outlet.facility.name
        if (
            standing.positions[at].base.deficiency
            and (book.settled & (book.current == at) & (place != at)).any()
        ):
            book.universe.warn(
                f'Eligible loans leave "{name}" although it has a deficiency, which a lender seldom allows. '
                "To rule that out, set its min_draw to what is drawn."
            )
        if count := int((stray == at).sum()):
            book.universe.warn(
                f'"{name}" holds {counted(count, "ineligible loan")}, on which it gives no cash.'
            )
