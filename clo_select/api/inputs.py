"""The forms in which every function takes its deal and its pool."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans, LoanIds
from clo_select.analytics.model_warnings import model_warnings
from clo_select.api.results import Result
from clo_select.deal.deal import Deal
from clo_select.deal.needs import OWN_OBJECTIVE, RULES_ALONE
from clo_select.errors import InputError
from clo_select.selection.assessment import Assessment, assess
from clo_select.selection.objectives.custom import Custom, OwnObjective
from clo_select.tape.reader import TapeSource

DealSource = Deal | Mapping[str, Any] | str | PathLike[str] | None
"""A `Deal`, the content of a deal file as a dict, the path of one, or None for the defaults."""

PoolSource = Result | TapeSource
"""An earlier result, whose pool and deal carry over, or a tape."""

Progress = Callable[[str], None]
"""Is told what is being done, in a few words."""


_LOST_OBJECTIVE = (
    "The earlier result's own objective function was not stored with it, so the deal's objective is shown. "
    "To see yours, pass it to evaluate as objective=."
)


def as_deal(deal: DealSource, objective: str | OwnObjective | None = None) -> Deal:
    """The deal, under the objective if one is named."""
    if isinstance(deal, str | PathLike):
        deal = Deal.from_file(deal)
    elif deal is None or isinstance(deal, Mapping):
        deal = Deal.from_dict(deal or {})
    elif not isinstance(deal, Deal):
        raise InputError(f"A deal is a Deal, a dict or a path, not a {type(deal).__name__}.")
    return deal if objective is None or callable(objective) else deal.updated(objective={"kind": objective})


def pool_files(pool: Result | LoanIds | None) -> tuple[Path, ...]:
    """The file that lists a pool's loans, or those that an earlier result read its own from."""
    if isinstance(pool, Result):
        return pool.assessment.universe.pool_files
    return (Path(pool).absolute(),) if isinstance(pool, str | PathLike) else ()


def listing_of(pool: Result | LoanIds | None) -> LoanIds | None:
    return pool.assessment.listing if isinstance(pool, Result) else pool


def given_pool(
    pool: PoolSource,
    deal: DealSource,
    selection: Result | LoanIds | None,
    objective: str | OwnObjective | None = None,
    seed: int | None = None,
    *,
    as_it_is: bool = True,
    command: str = "evaluate",
) -> Assessment:
    """The pool that `evaluate`, `size` and `simulate` work on, measured and checked.

    An earlier result gives whatever is not given here: its tape, deal, pool, seed and own objective. Unless the
    structure is to stay `as_it_is`, the warnings on it are left to the caller.
    """
    earlier = pool if isinstance(pool, Result) else None
    files = pool_files(selection) + pool_files(earlier)
    selection = listing_of(earlier if selection is None else selection)
    terms = as_deal(earlier.deal if earlier and deal is None else deal, objective)
    own, notes = objective if callable(objective) else None, []
    if earlier:
        seed = earlier.provenance.seed if seed is None else seed
        pool, before = earlier.assessment.universe.tape, earlier.objective_function
        if (
            isinstance(before, Custom)
            and objective is None
            and terms.objective.kind == before.deal.objective.kind
        ):
            own, notes = before.function, [] if before.function else [_LOST_OBJECTIVE]
        if command == "evaluate" and not earlier.tranches and deal is None and objective is None:
            command = RULES_ALONE  # a stored deal names an objective even if its author did not
    universe = EligibleLoans.open(pool, terms, seed or 0, files, OWN_OBJECTIVE if own else command)
    assessment = assess(universe, selection, own)
    universe.warn(*notes, *(model_warnings(assessment) if as_it_is else ()))
    return assessment
