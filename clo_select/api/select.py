"""Which loans go in?"""

import math
import time
from dataclasses import replace
from threading import Event

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans, LoanIds
from clo_select.analytics.eligibility.positions import holdings, parts_named
from clo_select.analytics.model_warnings import model_warnings
from clo_select.api.inputs import DealSource, Progress, as_deal, listing_of, pool_files
from clo_select.api.results import Result
from clo_select.deal.needs import OWN_OBJECTIVE
from clo_select.errors import InputError
from clo_select.selection.choice import choose, method_named, unused_options, with_baselines
from clo_select.selection.objectives.custom import OwnObjective
from clo_select.selection.second_opinions import after_selection
from clo_select.tape.reader import TapeSource
from clo_solvers.methods import load
from clo_solvers.problem import Options
from clo_solvers.search import Clock

_SECONDS_FOR_BASELINE = 1.0  # once the time limit has passed


def select(
    tape: TapeSource,
    deal: DealSource = None,
    *,
    method: str = "direct",
    objective: str | OwnObjective | None = None,
    min_notional: str | float | None = None,
    gap: float = 0.001,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
    clusters: int | None = None,
    start: Result | LoanIds | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Result:
    """Choose the pool that is best for a deal.

    Parameters
    ----------
    tape
        A `Tape`, a path, or a pandas or Polars DataFrame. It is not changed.
    deal
        A `Deal`, a dict with a deal file's content, or the path of a deal file.
    method
        `direct`, one of the paper's programs, a heuristic, or `random`.
    objective
        A kind that overrides the deal's, or a function of an `Ancillary` to minimise.
    min_notional
        Overrides the deal's: a share of the eligible notional such as `"75%"`, or an amount.
    gap
        `direct` stops once the pool is proved to be within this fraction of the best.
    effort
        Multiplies the work that `direct` may spend branching on loans when the gap does not close at once.
    time_limit
        Seconds for the search. When they pass, or on Ctrl-C, the best valid pool so far is returned.
    clusters
        The number of prototypes, for the methods that cluster.
    start
        A pool to start from: an earlier result, loan ids, or the path of a `selection.csv`.
    cancel
        An event that another thread may set. It acts as Ctrl-C does.

    Raises
    ------
    InputError
        The tape, the deal or an argument is wrong.
    InfeasibleError
        No pool can meet the rules. The error names an irreducible infeasible set of them.
    NoPoolFoundError
        The method found no valid pool, and none is ruled out.
    RunCancelledError
        `cancel` was set before there was a valid pool.
    """
    started = time.perf_counter()
    method = method_named(method)
    check_search_settings(gap, time_limit, clusters, effort)
    deal = as_deal(deal, objective)
    if min_notional is not None:
        deal = deal.updated(pool={"min_notional": min_notional})
    own = objective if callable(objective) else None
    if progress:
        progress("Reading the tape")
    universe = EligibleLoans.open(tape, deal, seed, pool_files(start), OWN_OBJECTIVE if own else "select")
    ids = listing_of(start)
    parts = (
        holdings(universe) if ids is None else parts_named(universe, ids, "The starting pool")[universe.held]
    )
    first = parts if parts is None or deal.pool.partial else parts > 0
    load(method)  # importing its libraries is no part of the search
    options, clock = Options(gap, seed, clusters, first, effort), Clock(time_limit, progress, cancel)
    universe.warn(*unused_options(method, replace(options, start=None) if ids is None else options))
    # Once there is a pool, a first Ctrl-C only hurries what is left, so that the pool is not lost.
    with clock.catching_interrupts():
        choice = choose(universe, method, options, clock, own)
        clock.extend(_SECONDS_FOR_BASELINE)
        choice, baselines = with_baselines(choice, gap, clock)
        pool = choice.assessment
        comparisons = {"whole-tape": pool.objective.measure(universe, universe.eligible)}
        if (today := pool.constraints.today) is not None:
            comparisons = {"today": pool.objective.measure(universe.holding(today), today > 0)} | comparisons
        universe.warn(*model_warnings(pool))
        pool.objective.review(universe, pool.figures, comparisons["whole-tape"])
        comparisons |= baselines
        details = after_selection(pool)
    search = replace(choice.search, stopped="interrupt") if clock.stopped == "interrupt" else choice.search
    return Result.of("select", pool, time.perf_counter() - started, details, comparisons, search)


def check_search_settings(
    gap: float, time_limit: float | None, clusters: int | None, effort: float = 1.0
) -> None:
    if not effort >= 0:
        raise InputError(f"The effort must be 0 or more, not {effort}.")
    if not 0 <= gap < 1:
        raise InputError(f"The gap is a fraction from 0 up to 1, such as 0.001 for 0.1%, not {gap}.")
    if time_limit is not None and (math.isnan(time_limit) or time_limit <= 0):
        raise InputError(f"The time limit is a number of seconds above 0, not {time_limit}.")
    if clusters is not None and clusters < 1:
        raise InputError(f"The number of clusters must be 1 or more, not {clusters}.")
