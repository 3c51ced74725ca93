"""A limit on a tranche's expected loss, its chance of a loss or its rating, perhaps under a stress case.

A pool is checked by the exact measure that a report shows. A search holds the limit in one of three ways:

| Limit | Held as |
| A senior's expected loss; under one factor, any chance of a loss | A convex rule |
| Under one factor, the expected loss of a tranche below the senior | Convex in pieces, by the crossing point |
| Through a waterfall, on a finite pool, or at a horizon that moves with the pool | A stand-in, with no proof |

The tranche that attaches at A loses with a chance of at most p if L(z) ≤ A at the factor value z where Φ(z) =
p. That is one linear row. A rating is a limit on expected loss, through the scale and the horizon.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.measurement import PoolMetrics, rating_horizon
from clo_select.credit.dependence.factor_grid import HIGHEST, LOWEST
from clo_select.credit.losses.loss_table import LossTable
from clo_select.credit.ratings.scale import NO_LOSS, RatingCurves, RatingScale
from clo_select.deal.limits import Limit, Side
from clo_select.deal.model import Stress
from clo_select.deal.structure import Tranche, rank_of
from clo_select.errors import InputError, did_you_mean
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.constraints.loss_tables import LossTables
from clo_select.selection.offsets import OffsetTable, offsets_at
from clo_select.selection.risk import LinearRisk, Plane, TrancheLoss, on_one_factor
from clo_select.waterfall.terms import passes_losses_through
from clo_solvers.arrays import Bools, Floats
from clo_solvers.cells import Axis, Interval
from clo_solvers.limits.risk_limit import RiskLimit

_ROUNDING = 1e-9  # relative: a figure that was sized to a limit meets it
_NEAR = 0.01  # with no shadow price, a limit binds if its headroom is below this share of it
# Of a chance: the scenarios between two quantiles this far on either side stand for the one between.
_BAND = 0.3


@dataclass(frozen=True, eq=False)
class TrancheLimit:
    """It has the interface of a `Constraint` for a diagnosis, and of a `NonConvexRule` for a search."""

    name: str
    measure: Literal["loss", "chance"]
    level: float
    """Under a `rating` whose horizon depends on the pool, the eligible loans' own."""
    rank: int
    """Of the tranche, from the lowest up."""
    tables: LossTables
    stress: Stress | None = None
    rating: str | None = None
    side: Side = "max"
    sign: int = 1
    loosest_level: float = 1.0

    @property
    def unit(self) -> Literal["loss", "chance"]:
        return self.measure

    @property
    def notional(self) -> Floats:
        return self._universe.loans.notional

    def at(self, level: float) -> Self:
        return replace(self, level=level, rating=None)

    @property
    def _universe(self) -> EligibleLoans:
        return self.tables.loans(self.stress)

    @property
    def _tranche(self) -> Tranche:
        return self._universe.deal.tranches[self.rank]

    @property
    def _table(self) -> LossTable:
        return self.tables[self.stress]

    @property
    def _loss(self) -> TrancheLoss:
        return TrancheLoss(self._table, self._tranche)

    def _exact(self, pool: PoolMetrics) -> tuple[float, float, str | None]:
        """The pool's figure, the level for this pool, and the rating if the limit is on that."""
        structure = self._universe.deal.tranches
        risk = pool.loss.tranche_risks(structure)[self.rank]
        if self.rating is None:
            return risk.expected_loss if self.measure == "loss" else risk.hit_probability, self.level, None
        scale = pool.scales(structure)[self.rank]
        return risk.expected_loss, _most_loss(scale, self.rating), scale.rating(risk.expected_loss)

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        actual, level, rating = self._exact(PoolMetrics(self._universe, chosen))
        ok = actual <= level * (1 + _ROUNDING) + NO_LOSS
        headroom = max(level - actual, 0.0) if ok else level - actual
        binding = ok and headroom < _NEAR * level
        return LimitCheck(self.name, self.measure, "max", level, actual, rating, headroom, ok, binding)

    def level_met_by(self, chosen: Bools | Floats) -> float | None:
        return self.check(chosen).actual

    # What a search is given.

    @property
    def why_no_proof(self) -> str | None:
        """None if the limit is convex, or convex in pieces."""
        universe, table = self._universe, self._table
        if universe.credit.settings.scheduled and not passes_losses_through(universe.deal):
            cause = "under this waterfall"
        elif self.rating and rating_horizon(universe) is None:
            cause = "at a rating horizon that moves with the pool"
        elif on_one_factor(table) or (self.measure == "loss" and self._loss.convex):
            return None
        else:
            cause = "under this loss model"
        return f'{cause} the limit "{self.name}" is not convex in the pool'

    @property
    def axis(self) -> Axis | None:
        in_pieces = self.measure == "loss" and self._loss.in_pieces and not self.why_no_proof
        return self._loss.axis(self.level * (1 + _ROUNDING) + NO_LOSS) if in_pieces else None

    def convex_rule(self) -> RiskLimit | None:
        if self.why_no_proof or self.axis:
            return None
        if self.measure == "loss":
            return self._on_loss
        table, level = self._table, self._tranche.attachment if self.level < 1 else 1.0
        at_level = LinearRisk(Plane(self._loss_at(self.level), 0.0, 1.0), table.error or 0.0)
        return RiskLimit(self.notional, table, at_level, level, self._judge)

    @property
    def _on_loss(self) -> RiskLimit:
        return RiskLimit(self.notional, self._table, self._loss, self.level + NO_LOSS, self._judge)

    def _loss_at(self, chance: float) -> Floats:
        table = on_one_factor(self._table)
        assert table is not None
        return table.at(float(np.clip(ndtri(chance), LOWEST, HIGHEST)))

    def _judge(self, chosen: Floats) -> bool:
        return self.check(chosen).ok

    def holds(self, weights: Floats) -> bool:
        return self._on_loss.holds(weights) if self.axis else self._judge(weights)

    def within(self, interval: Interval) -> RiskLimit:
        return replace(self._on_loss, risk=self._loss.within(interval), judge=None)

    def near(self, weights: Floats, caution: float) -> RiskLimit:
        table, actual, level = self._table, None, self.level
        if self.why_no_proof:
            pool = PoolMetrics(self._universe, weights)
            actual, level, _ = self._exact(pool)
            if isinstance(pool.loss, WaterfallLoss) and not pool.loss.passes_through:
                offsets = offsets_at(table, pool.loss, self._universe.deal.tranches, self.rank)
                table = table if offsets is None else OffsetTable(table, offsets)
        profile, level = self._profile(table, weights), level * (1 - caution)
        if self.measure == "chance":
            cut = _quantile(table, profile, actual) if actual and actual < 1 else self._tranche.attachment
            return RiskLimit(self.notional, table, LinearRisk(_quantile_plane(table, profile, level), 0.0), cut)
        risk = TrancheLoss(table, self._tranche).near(profile)
        if actual and (tabulated := risk(profile).value) > 0:
            level *= tabulated / actual
        return RiskLimit(self.notional, table, risk, level + NO_LOSS)

    def _profile(self, table: LossTable, weights: Floats) -> Floats:
        amounts = self.notional * weights
        return table.profile(amounts / amounts.sum())

    def price(self, per_level: float, weights: Floats) -> float:
        """The shadow price per unit of `level`, from that per unit of the level of the solver's rule."""
        if self.measure == "loss" or not per_level or not 0 < self.level < 1:
            return per_level * (self.measure == "loss")
        table, step = self._table, 0.02 * min(self.level, 1 - self.level)
        profile = self._profile(table, weights)
        stricter, looser = (_quantile(table, profile, self.level + move) for move in (-step, step))
        return per_level * (stricter - looser) / (2 * step)


def _quantile(table: LossTable, profile: Floats, chance: float) -> float:
    """The loss that the pool passes with this chance."""

    def surplus(loss: float) -> float:
        return table.excess(profile, loss).probability - chance

    return float(brentq(surplus, -1.0, 2.0, xtol=1e-10)) if surplus(-1.0) > 0 else -1.0


def _quantile_plane(table: LossTable, profile: Floats, chance: float) -> Plane:
    """The tangent of `_quantile`, whose slope is each loan's mean loss in the scenarios close to it."""
    chance, value = max(chance, NO_LOSS), _quantile(table, profile, max(chance, NO_LOSS))
    wide, narrow = (
        table.excess(profile, _quantile(table, profile, chance * (1 + move))) for move in (_BAND, -_BAND)
    )
    between = wide.probability - narrow.probability
    slope = (wide.gradient - narrow.gradient) / between if between > 0 else table.excess(profile, -1.0).gradient
    return Plane(slope, value - float(slope @ profile), 0.0)


def _most_loss(scale: RatingScale, rating: str) -> float:
    """Every loss has the scale's worst rating, at least."""
    rank = scale.ratings.index(rating)
    return 1.0 if rank == len(scale.ratings) - 1 else float(scale.losses[rank])


def tranche_limits(limit: Limit, tables: LossTables) -> Iterator[TrancheLimit]:
    """One for each bound of a `[[limit]]` that names a tranche."""
    deal, place = tables.universe.deal, f'Limit "{limit.label}"'
    names, cases = [tranche.name for tranche in deal.tranches], {case.label: case for case in deal.stress}
    if (rank := rank_of(str(limit.tranche), names)) is None:
        raise InputError(
            f'{place}: there is no tranche "{limit.tranche}". {did_you_mean(str(limit.tranche), names)}'
        )
    if limit.stress is not None and limit.stress not in cases:
        advice = did_you_mean(limit.stress, cases) if cases else f'Add one, with name = "{limit.stress}".'
        raise InputError(f'{place}: there is no [[stress]] case "{limit.stress}". {advice}')
    bound = TrancheLimit(limit.label, "loss", 0.0, rank, tables, cases[limit.stress] if limit.stress else None)
    for key in limit.bound_keys:
        if key == "min_rating":
            yield _rated(bound, str(limit.min_rating), place)
        else:
            yield replace(
                bound, measure="loss" if key == "max_expected_loss" else "chance", level=getattr(limit, key)
            )


def _rated(bound: TrancheLimit, rating: str, place: str) -> TrancheLimit:
    universe = bound.tables.loans(bound.stress)
    curves = RatingCurves.of(universe.deal.ratings)
    if rating not in curves.curves:
        raise InputError(f'{place}: the scale has no rating "{rating}". {did_you_mean(rating, curves.curves)}')
    horizon = rating_horizon(universe)
    everyone = np.ones(len(universe.loans), bool)
    scale = (
        curves.at(horizon)
        if horizon
        else PoolMetrics(universe, everyone).scales(universe.deal.tranches)[bound.rank]
    )
    return replace(bound, level=_most_loss(scale, rating), rating=rating)
