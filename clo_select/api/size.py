"""Where should the tranches be cut?"""

import time
from collections.abc import Sequence
from dataclasses import replace
from threading import Event
from typing import get_args

from clo_select.analytics.detail import Detail
from clo_select.analytics.eligibility.eligible_loans import LoanIds
from clo_select.analytics.measurement import PoolMetrics
from clo_select.analytics.model_warnings import model_warnings
from clo_select.analytics.pricing.priced_pool import PricedPool
from clo_select.analytics.pricing.renewable_weight import RenewableWeights
from clo_select.analytics.sizing.attachment_points import AttachmentPoints, TrancheSizing
from clo_select.analytics.sizing.market import Market
from clo_select.analytics.sizing.senior_target import warn_of_horizon
from clo_select.analytics.sizing.sized import SizedStructure
from clo_select.analytics.transfer.appraisal import appraiser_of
from clo_select.analytics.transfer.sizing import SizedTransfer, sized_deal
from clo_select.api.inputs import DealSource, PoolSource, Progress, as_deal, given_pool
from clo_select.api.results import Result
from clo_select.cancellation import cancellable
from clo_select.credit.ratings.scale import RatingScale
from clo_select.deal.deal import Deal
from clo_select.deal.objective_kinds import KINDS
from clo_select.deal.sizing import SizingObjective
from clo_select.deal.structure import attachments_of, tranches_at
from clo_select.errors import InputError, did_you_mean
from clo_select.selection.assessment import Assessment
from clo_select.selection.second_opinions import after_selection


def size(
    pool: PoolSource,
    deal: DealSource = None,
    *,
    selection: Result | LoanIds | None = None,
    objective: str | None = None,
    senior_rating: str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Result:
    """Cut a pool into tranches that meet the targets in the deal's `[sizing]`.

    The result is measured at the new attachment points, and its deal holds them, so `simulate(size(...))`
    runs that structure. `details["sizing"]` has the leverage, the premia and the gain from tranching, and
    `details["pricing"]` the par spreads and PV01s if `[pricing]` gives a rate. Under `[transfer]` the
    points are those of the cheapest relief, and `details["transfer"]` takes the place of the first.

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
        `leverage`, `excess-spread`, `var`, `transfer` or `fixed`, to override the deal's. One of `select`'s
        objectives overrides `[objective]` instead.
    senior_rating
        Overrides the deal's target for the senior.
    seed
        For the models that simulate. By default, the earlier result's, or else 0.
    cancel
        An event that another thread may set to stop the run, which then raises `RunCancelledError`.

    Raises
    ------
    InfeasibleError
        A target cannot be reached. The error gives the best that can.
    """
    started = time.perf_counter()
    progress = progress or (lambda _: None)
    terms = as_deal(pool.deal if deal is None and isinstance(pool, Result) else deal)
    for_selection, for_sizing = (objective, None) if objective in KINDS else (None, objective)
    progress("Measuring the pool")
    with cancellable(cancel):
        given = given_pool(
            pool,
            _overridden(terms, for_sizing, senior_rating),
            selection,
            for_selection,
            seed,
            as_it_is=False,
            command="size",
        )
        progress("Sizing the tranches")
        sizing = _for_relief if given.universe.deal.sizing.objective == "transfer" else _for_targets
        sized, details = sizing(given)
        sized.universe.warn(*model_warnings(sized))
        details |= after_selection(sized) | _prices(sized, progress)
    return Result.of("size", sized, time.perf_counter() - started, details)


def _for_relief(given: Assessment) -> tuple[Assessment, dict[str, Detail]]:
    sized = _under(given, sized_deal(appraiser_of(given.universe), given.chosen, given.figures.loss))
    return sized, {"transfer_sizing": SizedTransfer.of(sized.universe.deal)}


def _for_targets(given: Assessment) -> tuple[Assessment, dict[str, Detail]]:
    metrics = PoolMetrics(given.universe, given.chosen, given.figures.loss)
    sized = _under(given, given.universe.deal.attached_at(_attachment_points(given, metrics)))
    figures, deal = sized.figures, sized.universe.deal
    whole, *own = (
        Market.of(scale, deal.ratings) for scale in (*metrics.scales(tranches_at(())), *figures.scales)
    )
    structure = SizedStructure.of(figures.loss, figures.structure, whole, deal.sizing, own)
    return sized, {"sizing": replace(structure, pinned=bool(deal.structure.fixed), named=bool(deal.tranche))}


def _overridden(deal: Deal, objective: str | None, senior_rating: str | None) -> Deal:
    changes: dict[str, str | None] = {}
    if objective is not None:
        if objective not in get_args(SizingObjective):
            advice = did_you_mean(str(objective), get_args(SizingObjective))
            raise InputError(f'There is no sizing objective "{objective}". {advice}')
        changes = dict.fromkeys(deal.sizing.unused_under(objective)) | {"objective": objective}
    if senior_rating is not None:
        changes |= {"senior_rating": senior_rating, "senior_loss": None}
        if objective is None and deal.sizing.objective == "transfer":
            changes["objective"] = "leverage"
    return deal.updated(sizing=changes) if changes else deal


def _attachment_points(given: Assessment, metrics: PoolMetrics) -> AttachmentPoints:
    figures, deal = given.figures, given.universe.deal
    settings = deal.sizing
    if settings.objective == "fixed":
        return attachments_of(figures.structure)
    if deal.tranche and (
        settings.objective == "excess-spread" or settings.mezzanine_rating or settings.junior_rating
    ):
        raise InputError(
            "With [[tranche]] classes, size finds the senior's attachment and keeps those below it in "
            "proportion. Take mezzanine_rating and junior_rating out of [sizing], and use the objective "
            '"leverage", "var" or "fixed".'
        )
    if settings.objective != "var":
        warn_of_horizon(given.universe, figures)

    def size_on(scales: Sequence[RatingScale]) -> AttachmentPoints:
        market, lower = Market.of(scales[-1], deal.ratings), (scales[0], scales[max(len(scales) - 2, 0)])
        points = TrancheSizing(figures.loss, figures.pool.lgd, market, settings, lower).attachment_points()
        return deal.points_with_senior_at(max(points, default=0.0)) if deal.tranche else points

    points = metrics.settled(size_on)
    if settings.mezzanine_rating and len(points) == 1:
        warning = (
            f"There is no mezzanine: one rated {settings.mezzanine_rating} would not improve the structure."
        )
        if settings.objective == "leverage" and settings.senior_comes_first:
            warning += " To let it take room from the senior, set sizing.max_attachment."
        given.universe.warn(warning)
    return points


def _under(given: Assessment, deal: Deal) -> Assessment:
    """The same pool under a deal that holds its new attachment points, whatever is later done with it."""
    before = given.universe.deal
    if given.objective.sizes_tranches:
        deal = deal.updated(structure={"fixed": True})
    if deal.objective.tranche != (target := before.objective.tranche):
        given.universe.warn(
            f"The sized structure has no {target} tranche, so the objective is about the senior."
        )
    if deal.fund.coupons != before.fund.coupons and deal.fund.coupons:
        rates = ", ".join(
            f"{t.name} {rate:.2%}" for t, rate in zip(deal.tranches[1:], deal.fund.coupons, strict=True)
        )
        given.universe.warn(
            f"The sized structure has other tranches than fund.coupons was written for, and pays: {rates}."
        )
    if gone := [test.tranche for test in before.fund.test if test not in deal.fund.test]:
        given.universe.warn(
            f"The sized structure has no {' or '.join(gone)} tranche, so that coverage test is dropped."
        )
    universe = given.universe.under(deal)
    objective = replace(given.objective, deal=deal)
    figures = objective.measure(universe, given.chosen, given.figures.loss)
    constraints = replace(given.constraints, universe=universe.whole)
    return replace(given, universe=universe, figures=figures, objective=objective, constraints=constraints)


def _prices(sized: Assessment, progress: Progress) -> dict[str, Detail]:
    """What `[pricing]` asks for."""
    universe, figures, deal = sized.universe, sized.figures, sized.universe.deal
    if deal.pricing.rate is None:
        return {}
    priced = PricedPool(
        universe.loans, universe.credit.curves, sized.chosen, deal, universe.seed, universe.warn
    )
    details: dict[str, Detail] = {"pricing": priced.prices(figures.structure, progress)}
    if renewables := deal.pricing.renewables:
        progress("Weighing the renewable-energy loans")
        details["renewables"] = RenewableWeights.of(
            priced, renewables, figures.scale.senior_target(deal.sizing).loss
        )
    return details
