"""Warnings that a pool's figures rest on something that a structurer would not expect."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from clo_select.analytics.cash_flow.closing import failed_at_closing
from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.measurement import MeasuredPool
from clo_select.collateral.amortisation import is_bullet
from clo_select.credit.models import CreditModel
from clo_select.credit.ratings.scale import RatingCurves
from clo_select.deal.structure import attachments_of
from clo_select.errors import InputError
from clo_select.waterfall.terms import measuring_terms

_MANY_BULLETS = 0.1  # as a share of the pool
_MATERIAL = 0.2  # of the larger of two expected losses
_NEGLIGIBLE = 1e-6
_SAMPLE, _SAMPLE_OF_RICH_MODEL = 10_000, 500  # loans: a second opinion must cost next to nothing


def model_warnings(pool: MeasuredPool) -> Iterator[str]:
    if not pool.figures.tranches:
        return
    model = pool.universe.deal.model
    wrong_lives = [] if model.scheduled else list(_on_lives(pool))
    yield from wrong_lives
    if "exposure" not in model.model_fields_set:
        with suppress(InputError):  # a [fund] that this command does not use may not fit the pool
            yield from _on_exposure(pool)
    if not wrong_lives:
        yield from _on_horizon(pool)
    yield from closing_warnings(pool)


def closing_warnings(pool: MeasuredPool) -> Iterator[str]:
    deal, structure, failed = pool.universe.deal, pool.figures.structure, []
    if not (structure and (deal.fund.test or deal.fund.diversion)):
        return
    with suppress(InputError):  # a [fund] that this command does not use may not fit the pool
        if structure != deal.tranches:
            deal = deal.attached_at(attachments_of(structure))
        loans = pool.universe.loans.take(pool.chosen)
        failed = list(failed_at_closing(loans, measuring_terms(loans, deal, deal.tranches, lambda _: None)))
    if listed := "; ".join(f"{name}, at {ratio:.2%} against {trigger:.2%}" for name, ratio, trigger in failed):
        yield (
            f"The deal fails at closing: {listed}. Interest is then diverted from the first payment on, which "
            "flatters the debt and starves the equity. Lower the trigger, or issue less debt."
        )


def _on_lives(pool: MeasuredPool) -> Iterator[str]:
    loans, chosen = pool.universe.loans, pool.chosen
    if (share := float(np.average(is_bullet(loans), weights=loans.notional * chosen))) >= _MANY_BULLETS:
        yield (
            f"{share:.0%} of the pool is bullets, but the WALs of the tranche table and the objective "
            "take it as one annuity, and so are too short. Simulated WALs follow each loan."
        )


def _on_exposure(pool: MeasuredPool) -> Iterator[str]:
    """The target tranche's loss on the loans' schedules or, where that would be slow to find, the pool's."""
    universe, figures, model = pool.universe, pool.figures, pool.universe.deal.model
    rows = np.flatnonzero(pool.chosen)
    stride = -(-len(rows) // (_SAMPLE if model.plain else _SAMPLE_OF_RICH_MODEL))
    deal, loans = universe.deal.updated(model={"exposure": "scheduled"}), universe.loans.take(rows[::stride])
    credit = CreditModel(loans, deal, universe.seed)
    if model.kind == "large-pool" and model.plain:
        rank = deal.target_rank([tranche.name for tranche in figures.tranches])
        whose, shown = f"{figures.tranches[rank].name} tranche's", figures.tranches[rank].expected_loss
        loss = WaterfallLoss.of(credit, loans, np.ones(len(loans), bool), deal)
        scheduled = loss.tranche_risks(figures.structure)[rank].expected_loss
    else:
        whose, shown = "pool's", figures.pool.expected_loss
        scheduled = float(np.average(credit.expected_loss, weights=loans.notional))
    if abs(scheduled - shown) > max(_MATERIAL * max(scheduled, shown), _NEGLIGIBLE):
        yield (
            "A default is taken to lose today's whole notional, whenever it comes. On the loans' own "
            f"schedules the {whose} expected loss is {'about ' * (stride > 1)}{scheduled:.4%}, not "
            f'{shown:.4%}. To use them, set exposure = "scheduled" in [model].'
        )


def _on_horizon(pool: MeasuredPool) -> Iterator[str]:
    settings = pool.universe.deal.ratings
    curves, differing = RatingCurves.of(settings), []
    for tranche in reversed(pool.figures.tranches):
        with suppress(InputError):  # a user's scale may be in order only at its own horizon
            if (own := curves.at(tranche.wal).rating(tranche.expected_loss)) != tranche.rating:
                differing.append(
                    f"the {tranche.name} is {own} at {tranche.wal:.3g} years, not {tranche.rating}"
                )
    if differing:
        yield (
            f"Ratings are read at {pool.figures.scale.horizon:.3g} years. At its own WAL "
            f"{'; '.join(differing)}. "
            'To rate each tranche there, as agencies do, set ratings.horizon = "wal".'
        )
