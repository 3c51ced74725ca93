"""How risky is each tranche of this pool?"""

import time
from threading import Event

import pandas as pd

from clo_select.analytics.eligibility.eligible_loans import LoanIds
from clo_select.analytics.sensitivities import deltas_by_loan, tranche_sensitivities
from clo_select.api.inputs import DealSource, PoolSource, given_pool
from clo_select.api.results import Result
from clo_select.cancellation import cancellable
from clo_select.selection.objectives.custom import OwnObjective
from clo_select.selection.second_opinions import after_selection


def evaluate(
    pool: PoolSource,
    deal: DealSource = None,
    *,
    selection: Result | LoanIds | None = None,
    objective: str | OwnObjective | None = None,
    seed: int | None = None,
    sensitivities: bool | None = None,
    cancel: Event | None = None,
) -> Result:
    """Measure a pool and check it against a deal's rules. A breach is reported, and is no error.

    Parameters
    ----------
    pool
        An earlier result, or a tape: a `Tape`, a path, or a pandas or Polars DataFrame.
    deal
        A `Deal`, a dict or a path. By default, the earlier result's.
    selection
        The pool's loan ids, or the path of a `selection.csv`. By default, the earlier result's pool or else
        every eligible loan.
    objective
        A kind that overrides the deal's, or a function of an `Ancillary`. By default, the earlier result's.
    seed
        For the models that simulate. By default, the earlier result's, or else 0.
    sensitivities
        Whether to add each tranche's sensitivities to `details`. By default they are added for a large pool
        of constant exposure on one Gaussian factor, where they cost almost nothing.
    cancel
        An event that another thread may set to stop the run, which then raises `RunCancelledError`.
    """
    started = time.perf_counter()
    command = "the sensitivities" if sensitivities else "evaluate"
    with cancellable(cancel):
        assessment = given_pool(pool, deal, selection, objective, seed, command=command)
        universe, comparisons = assessment.universe, {}
        if universe.eligible.any() and (assessment.weights != universe.eligible).any():
            comparisons["whole-tape"] = assessment.objective.measure(universe.whole, universe.eligible)
        details, model = after_selection(assessment), universe.deal.model
        if sensitivities or (
            sensitivities is None
            and assessment.figures.tranches
            and model.plain
            and not model.scheduled
            and not model.counts_borrowers
        ):
            details["sensitivities"] = tranche_sensitivities(assessment)
        seconds = time.perf_counter() - started
        return Result.of("evaluate", assessment, seconds, details, comparisons)


def loan_deltas(
    pool: PoolSource,
    deal: DealSource = None,
    *,
    selection: Result | LoanIds | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Each loan's own delta: the part of a small rise in its expected loss that each tranche bears.

    The arguments are those of `evaluate`. The table has a row for each loan of the pool, with `loan_id` and a
    column for each tranche. They are empty for a loan that cannot lose.
    """
    if isinstance(pool, Result) and pool.tranches and deal is None and selection is None:
        return deltas_by_loan(pool.assessment)
    return deltas_by_loan(given_pool(pool, deal, selection, seed=seed, command="loan_deltas"))
