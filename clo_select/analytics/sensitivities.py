"""How each tranche's expected loss moves with correlations and PDs."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.analytics.detail import Detail
from clo_select.analytics.measurement import MeasuredPool
from clo_select.credit.sensitivities import excess_greeks, loan_deltas


@dataclass(frozen=True)
class TrancheSensitivities:
    name: str
    correlation: float
    """The rise in the expected loss, as a share of the tranche, per unit added to every asset correlation."""
    delta: float
    """The tranche's part in the pool's extra loss as every default threshold rises: the share of the pool
    that hedges it."""
    leverage: float
    """Delta over the tranche's thickness."""
    gamma: float
    """The second derivative of the hedged tranche's gain in that rise, as a share of the tranche."""


@dataclass(frozen=True)
class Sensitivities(Detail):
    tranches: tuple[TrancheSensitivities, ...]

    def to_json(self) -> list[dict[str, Any]]:
        return [asdict(tranche) for tranche in self.tranches]


def tranche_sensitivities(measured: MeasuredPool) -> Sensitivities:
    universe, figures = measured.universe, measured.figures
    above = excess_greeks(
        universe.credit.pool(measured.chosen), universe.deal.model, figures.loss.of_pool, _cuts(measured)
    )
    tranches = []
    for tranche, (low, high) in zip(figures.structure, pairwise(above), strict=True):
        own, size = low - high, tranche.thickness
        tranches.append(
            TrancheSensitivities(
                tranche.name, own.correlation / size, own.delta, own.delta / size, own.gamma / size
            )
        )
    return Sensitivities(tuple(tranches))


def deltas_by_loan(measured: MeasuredPool) -> pd.DataFrame:
    """`loan_id`, and for each tranche the part of a rise in that loan's expected loss that it bears."""
    universe, figures = measured.universe, measured.figures
    above = loan_deltas(
        universe.credit.pool(measured.chosen), universe.deal.model, figures.loss.of_pool, _cuts(measured)
    )
    deltas = zip(figures.tranches, np.maximum(above[:-1] - above[1:], 0), strict=True)
    return pd.DataFrame({"loan_id": measured.ids.array} | {tranche.name: row for tranche, row in deltas})


def _cuts(measured: MeasuredPool) -> list[float]:
    if isinstance(loss := measured.figures.loss, WaterfallLoss) and not loss.passes_through:
        measured.universe.warn(
            "The sensitivities are those of the pool's lifetime loss between each tranche's edges. They leave "
            "out the order of repayment and excess spread; a [[stress]] goes through the waterfall."
        )
    return [*(tranche.attachment for tranche in measured.figures.tranches), 1.0]
