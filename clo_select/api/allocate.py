"""Which loans go to which lender or buyer?"""

import time
from os import PathLike
from pathlib import Path
from threading import Event

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.api.inputs import DealSource, Progress, as_deal
from clo_select.api.results import Allocation
from clo_select.api.select import check_search_settings
from clo_select.errors import InputError
from clo_select.selection.allocation.book import Book, Places, places
from clo_select.selection.allocation.choice import best_allocation, checked_allocation
from clo_select.tape.reader import TapeSource
from clo_solvers.search import Clock


def allocate(
    tape: TapeSource,
    deal: DealSource,
    *,
    current: Allocation | Places | None = None,
    check: Allocation | Places | None = None,
    target: float | None = None,
    gap: float = 0.001,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Allocation:
    """Share a tape among the deal's facilities, so as to raise the most cash, or a given sum at the least cost.

    Parameters
    ----------
    current
        Today's allocation, which overrides the deal's: an earlier result, the path of an `allocation.csv`, a
        DataFrame with `loan_id` and `facility`, or a dict from loan id to facility.
    check
        An allocation in any of those forms. It is measured and checked, and no other is looked for.
    target
        The cash to raise at the least cost. Overrides the deal's.
    gap, effort, time_limit, seed, progress, cancel
        As in `select`.

    Raises
    ------
    InputError
        The tape, the deal or an argument is wrong.
    InfeasibleError
        No allocation can meet the rules. The error names those that clash, each with its facility.
    NoPoolFoundError
        No valid allocation was found, and none is ruled out.
    RunCancelledError
        `cancel` was set before there was a valid allocation.
    """
    started = time.perf_counter()
    check_search_settings(gap, time_limit, None, effort)
    deal = as_deal(deal)
    if target is not None:
        deal = deal.updated(allocation={"target": target})
    if not deal.facility:
        raise InputError(
            "The deal has no [[facility]]. Give one for each lender, with its name and advance_rate, and for "
            "each buyer, with its name and price."
        )
    today, given = (
        source.loans if isinstance(source, Allocation) else source
        for source in (deal.allocation.current if current is None else current, check)
    )
    if progress:
        progress("Reading the tape")
    files = tuple(Path(source).absolute() for source in (today, given) if isinstance(source, str | PathLike))
    universe = EligibleLoans.open(tape, deal, seed, files, "allocate")
    if unused := [
        key for key, on in (("[[limit]]", deal.limit), ("[pool]", deal.pool != type(deal.pool)())) if on
    ]:
        universe.warn(
            f"allocate does not use {' or '.join(unused)}. A facility's limits go in [[facility.limit]]."
        )
    book = Book.of(universe, today)
    if given is not None:
        standing = checked_allocation(
            book, places(given, universe, "The allocation to check", may_have_left=True)
        )
        result = Allocation.of(standing, "checked", {"solve": None})
    else:
        clock = Clock(time_limit, progress, cancel)
        # Once there is an allocation, a first Ctrl-C only hurries what is left, so that it is not lost.
        with clock.catching_interrupts():
            found = best_allocation(book, clock, gap, effort, seed)
            seconds: dict[str, float | None] = {"solve": clock.elapsed}
            result = Allocation.of(
                found.standing, found.status, seconds, found.bound, found.prices, clock.stopped
            )
    result.seconds["total"] = time.perf_counter() - started
    return result
