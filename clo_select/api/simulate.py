"""What does each investor earn?"""

import time
from numbers import Integral
from threading import Event

from clo_select.analytics.cash_flow.break_even import break_even_rates
from clo_select.analytics.detail import Detail
from clo_select.analytics.eligibility.eligible_loans import LoanIds
from clo_select.analytics.simulation.conventions import describe_conventions, warn_of_surprises
from clo_select.analytics.simulation.defaults import RiskyPool
from clo_select.analytics.simulation.paths import Paths
from clo_select.analytics.simulation.returns import Returns
from clo_select.analytics.simulation.robustness import RobustnessCheck
from clo_select.analytics.simulation.scenario import CashFlowTable, Scenarios
from clo_select.analytics.simulation.spreads import find_spreads
from clo_select.api.inputs import DealSource, PoolSource, Progress, given_pool
from clo_select.api.results import Result
from clo_select.cancellation import cancellable
from clo_select.deal.structure import attachments_of
from clo_select.errors import InputError
from clo_select.parallel import Workers
from clo_select.waterfall.terms import settle_terms


def simulate(
    pool: PoolSource,
    deal: DealSource = None,
    *,
    selection: Result | LoanIds | None = None,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Result:
    """Run correlated defaults through the waterfall of the deal's `[fund]`.

    `tranche_details` has each tranche's IRR, simulated risk and expected cash flows, with standard errors, and
    `details["simulation"]` the distributions behind them, and `break_even` each class's break-even default
    rate. The details `scenarios`, `spreads` and `robustness` are there if the deal asks for them. Whatever had
    to be assumed is in `warnings`.

    Parameters
    ----------
    pool
        An earlier result, or a tape: a `Tape`, a path, or a pandas or Polars DataFrame.
    deal
        A `Deal`, a dict or a path. By default, the earlier result's.
    selection
        The pool's loan ids, or the path of a `selection.csv`. By default, the earlier result's pool or else
        every eligible loan.
    paths
        By default 100,000, or as few as 2,000 where the loans or the payment dates are many.
    seed
        With the number of paths it fixes the result, wherever the work is done. By default, the earlier
        result's, or else 0.
    workers
        Threads on this machine; by default one for each core.
    scheduler
        The address of a Dask scheduler, whose cluster then runs the paths.
    cancel
        An event that another thread may set to stop the run, which then raises `RunCancelledError`.
    """
    started = time.perf_counter()
    if paths is not None and (not isinstance(paths, Integral) or paths < 1):
        raise InputError(f"The number of paths must be a whole number of 1 or more, not {paths}.")
    where = Workers(workers, scheduler)
    if progress:
        progress("Measuring the pool")
    with cancellable(cancel):
        given = given_pool(pool, deal, selection, seed=seed, command="simulate")
        universe, tranches = given.universe, given.figures.structure
        loans, names = universe.loans.take(given.chosen), [tranche.name for tranche in tranches]
        deal = universe.deal
        if deal.model.scheduled and len(tranches) != len(deal.tranches):  # as the figures above were measured
            deal = deal.attached_at(attachments_of(tranches))
        terms = settle_terms(loans, deal, tranches, universe.warn)
        tables = [CashFlowTable.of(loans, names, terms, scenario) for scenario in terms.fund.scenario]
        risky = RiskyPool.of(universe.loans, given.chosen, universe.credit, terms)
        warn_of_surprises(risky, universe.warn)

        run = Paths(int(paths or _usual_paths(len(loans), terms.periods)), universe.seed, where, progress)
        asked: dict[str, Detail] = {"scenarios": Scenarios(tables)} if tables else {}
        if terms.coupons:
            asked["break_even"] = break_even_rates(loans, terms)
        if terms.fund.spreads:
            asked["spreads"] = find_spreads(terms.fund.spreads, loans, risky, names[1:], run, universe.warn)
        if terms.fund.robustness:
            check = RobustnessCheck.of(terms.fund.robustness, universe.deal.model, loans, risky)
            asked["robustness"] = check.run(names, run)
        outcome, conventions = run.outcome(risky, terms), describe_conventions(risky)
        returns = Returns.of(names, given.figures.pool.notional, terms, outcome, run.count, conventions)
        details, seconds = {"simulation": returns, **asked}, time.perf_counter() - started
        return Result.of("simulate", given, seconds, details)


def _usual_paths(loans: int, periods: int) -> int:
    """Enough for two or three digits, in seconds. A payment date costs about as much as 20 loans."""
    return min(max(round(200_000 / (loans + 20 * periods)), 2), 100) * 1000
