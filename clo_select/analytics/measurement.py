"""A pool's exact figures, from the part that it takes of each loan. No solver has a part in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from clo_select.analytics.averages import PoolAverages
from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.capital.tranches import formula_capital, tranche_capital
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.credit.losses.pool import effective_number
from clo_select.credit.models import CreditModel
from clo_select.credit.ratings.scale import RatingCurves, RatingScale
from clo_select.deal.deal import Deal
from clo_select.deal.limits import Side
from clo_select.deal.structure import Tranche, tranches_at
from clo_select.errors import InputError
from clo_select.tape.id_list import AMOUNT
from clo_select.tape.loans import Loans
from clo_solvers.arrays import Bools, Floats
from clo_solvers.problem import Average

CONFIDENCE = 0.999
_CAUTION = 1 - 1e-4  # a tranche is sized at a life this much shorter than its own, so that it keeps its rating
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class PoolFigures:
    """Averages are weighted by notional. Losses and capital are shares of the pool.

    A figure is NaN if the tape lacks a column that it rests on.
    """

    loans: int
    notional: float
    wac: float
    wam: float
    """Years."""
    expected_loss: float
    """Over the life of the loans."""
    capital: float
    pd: float
    """Over one year."""
    lgd: float
    effective_obligors: float
    """The number of equal borrowers that would be as concentrated, by notional."""
    capital_released: float
    """By selling the objective's tranche; negative if keeping the others costs more than the loans did."""
    value_at_risk: float
    """At 99.9%."""
    expected_shortfall: float
    """At 99.9%."""


@dataclass(frozen=True)
class TrancheFigures:
    """The two edges are shares of the pool; the loss and the capital are shares of the tranche."""

    name: str
    attachment: float
    detachment: float
    expected_loss: float
    wal: float
    """Weighted average life, in years."""
    capital: float
    hit_probability: float
    rating: str | None = None
    """The best of the scale that the expected loss earns, or else the worst."""


@dataclass(frozen=True)
class ObjectiveFigures:
    """In the objective's own unit."""

    kind: str
    value: float | None
    """None where the objective has no value, as for a pool that releases no capital."""
    raw: float | None
    """The value before the rating score is clamped to 0..20."""
    bound: float | None = None
    """Proved: no valid pool has a better `raw`. None when there is no proof."""
    gap: float | None = None
    """|raw − bound|/|raw|, the divisor being at least 1 for the rating score."""
    sense: Side = "min"


@dataclass(frozen=True, eq=False)
class Figures:
    """One pool's figures, as a result keeps them."""

    objective: ObjectiveFigures
    pool: PoolFigures
    tranches: tuple[TrancheFigures, ...]
    """From junior to senior. There are none unless the tape gives PD, LGD, maturity and rate."""

    @property
    def structure(self) -> tuple[Tranche, ...]:
        """The deal's tranches, or those that the objective sized for this pool."""
        return tuple(Tranche(tranche.name, tranche.attachment, tranche.detachment) for tranche in self.tranches)


@dataclass(frozen=True, eq=False)
class Measurement(Figures):
    """The figures, with the models that gave them."""

    distribution: LossDistribution | None = field(repr=False)
    scales: tuple[RatingScale, ...] = field(repr=False)
    """On which each tranche is rated."""

    @property
    def loss(self) -> LossDistribution:
        if self.distribution is None:
            raise InputError("A pool's losses cannot be known without each loan's pd, lgd, maturity and rate.")
        return self.distribution

    @property
    def scale(self) -> RatingScale:
        """The senior's."""
        return self.scales[-1]


@dataclass(frozen=True, eq=False)
class MeasuredPool:
    universe: EligibleLoans
    chosen: Bools
    """Over `universe.loans`."""
    figures: Measurement

    @property
    def ids(self) -> pd.Series:
        """Of the chosen loans."""
        return self.universe.loans.ids[self.chosen]

    @property
    def weights(self) -> Floats:
        """The part that is taken of each loan."""
        return np.where(self.chosen, 1.0 if self.universe.parts is None else self.universe.parts, 0.0)

    @property
    def listing(self) -> pd.Series | pd.DataFrame:
        """The ids, with the amounts if any loan is taken in part."""
        if self.universe.parts is None:
            return self.ids
        return pd.DataFrame({"loan_id": self.ids, AMOUNT: self.universe.loans.notional[self.chosen]})


class PoolMetrics:
    """A pool of at least one loan under the deal's models, ready to be cut into any tranches."""

    def __init__(
        self, universe: EligibleLoans, chosen: Bools | Floats, loss: LossDistribution | None = None
    ) -> None:
        """`chosen` may be the part taken of each loan. Give the pool's `loss` if that is already known."""
        universe, chosen = universe.holding(chosen), chosen > 0
        self.universe, self.chosen = universe, chosen
        self.averages = PoolAverages.of(universe, chosen)
        self.loss = loss or loss_of(universe.credit, universe.loans, chosen, universe.deal)
        self._curves = RatingCurves.of(universe.deal.ratings)

    @property
    def amounts(self) -> Floats:
        """The notional that is taken of each loan."""
        return self.universe.loans.notional * self.chosen

    def average(self, which: Average) -> float:
        return float(self.averages[which][0])

    def lives(self, structure: Sequence[Tranche]) -> list[float]:
        """Weighted average lives, in years."""
        if isinstance(self.loss, WaterfallLoss):
            lives = self.loss.lives(structure)
            self.universe.warn(*self.loss.notes)
            return lives
        return [float(self.averages.life(tranche)[0]) for tranche in structure]

    def scales(self, structure: Sequence[Tranche], caution: float = 1.0) -> tuple[RatingScale, ...]:
        """The scale on which each tranche is rated. `caution` multiplies a horizon that is its own life."""
        if self.universe.deal.ratings.horizon == "wal":
            return tuple(self._curves.at(caution * life) for life in self.lives(structure))
        return (self._curves.at(rating_horizon(self.universe) or self.average(Average.MATURITY)),) * len(
            structure
        )

    def settled(self, size: Callable[[Sequence[RatingScale]], tuple[float, ...]]) -> tuple[float, ...]:
        """The attachment points that `size` finds, given each tranche's rating scale.

        Under `ratings.horizon = "wal"` those scales depend on the points, so the two are found in turn.
        """
        deal = self.universe.deal
        scales = self.scales(deal.tranches, _CAUTION)
        for _ in range(_MOST_ROUNDS):
            points, used = size(scales), scales
            scales = self.scales(tranches_at(points), _CAUTION)
            moved = max(abs(new.horizon / old.horizon - 1) for old, new in zip(used, scales, strict=False))
            if (len(used) == len(scales) and moved <= (1 - _CAUTION) / 2) or deal.ratings.horizon != "wal":
                break
        return points

    def tranches(self, structure: Sequence[Tranche]) -> tuple[TrancheFigures, ...]:
        terms, rules = self.averages.capital_terms, self.universe.deal.capital
        figures = zip(
            structure,
            self.loss.tranche_risks(structure),
            self.lives(structure),
            self.scales(structure),
            strict=True,
        )
        return tuple(
            TrancheFigures(
                name=tranche.name,
                attachment=tranche.attachment,
                detachment=tranche.detachment,
                expected_loss=risk.expected_loss,
                wal=life,
                capital=float(tranche_capital(terms, tranche, rules)[0]),
                hit_probability=risk.hit_probability,
                rating=scale.rating(risk.expected_loss),
            )
            for tranche, risk, life, scale in figures
        )

    def pool(self, structure: Sequence[Tranche], sold: Tranche) -> PoolFigures:
        universe, chosen, loans = self.universe, self.chosen, self.universe.loans
        notional = float(loans.notional[chosen].sum())
        shares = loans.notional * chosen / notional
        return PoolFigures(
            loans=int(chosen.sum()),
            notional=notional,
            wac=self.average(Average.RATE),
            wam=self.average(Average.MATURITY),
            expected_loss=float(shares @ universe.credit.expected_loss),
            capital=float(self.averages.formula_capital[0]),
            pd=float(shares @ loans.pd),
            lgd=self.average(Average.LGD),
            effective_obligors=effective_number(loans.obligors.totals(self.amounts)),
            capital_released=float(self.averages.capital_released(structure, sold)[0]),
            value_at_risk=self.loss.value_at_risk(CONFIDENCE),
            expected_shortfall=self.loss.expected_shortfall(CONFIDENCE),
        )


def known_figures(universe: EligibleLoans, amounts: Floats) -> PoolFigures:
    """What needs no loss distribution, for the pool that takes these amounts of the loans."""

    def mean(figure: str) -> float:
        return np.nan if (own := universe.known(figure)) is None else float(np.average(own, weights=amounts))

    return PoolFigures(
        loans=int(np.count_nonzero(amounts)),
        notional=float(amounts[amounts > 0].sum()),
        wac=mean("rate"),
        wam=mean("maturity"),
        expected_loss=mean("expected_loss"),
        capital=float(formula_capital(np.array([mean("capital")]), universe.deal.capital)[0]),
        pd=mean("pd"),
        lgd=mean("lgd"),
        effective_obligors=effective_number(universe.loans.obligors.totals(amounts)),
        capital_released=np.nan,
        value_at_risk=np.nan,
        expected_shortfall=np.nan,
    )


def loss_of(credit: CreditModel, loans: Loans, chosen: Bools, deal: Deal) -> LossDistribution:
    """What gives every reported figure of a pool's losses, and of its tranches'."""
    return (
        WaterfallLoss.of(credit, loans, chosen, deal)
        if credit.settings.scheduled
        else credit.distribution(chosen)
    )


def rating_horizon(universe: EligibleLoans) -> float | None:
    """The years at which every pool is rated; None if that depends on the pool."""
    horizon, maturity = universe.deal.ratings.horizon, universe.loans.maturity
    if not isinstance(horizon, str):
        return horizon
    if horizon == "wal":
        return None
    if np.ptp(maturity) == 0:
        return float(maturity[0])
    if horizon == "pool" or not universe.eligible.any():
        return None
    return float(np.average(maturity, weights=universe.whole.loans.notional * universe.eligible))
