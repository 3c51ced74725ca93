"""A stand-in for a tranche's loss through the waterfall, where that is not a function of the lifetime loss
alone.

Each loan i loses ℓ_i(z) + d_i: its lifetime loss given the factors, plus a constant. The constants are set so
that, at one reference pool, the stand-in has the waterfall's own value and gradient. They price what the
lifetime loss leaves out: a high coupon where excess spread protects the tranche, and late defaults where others
are repaid first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from clo_select.analytics.cash_flow.gradient import loss_gradient
from clo_select.analytics.cash_flow.waterfall_loss import WaterfallLoss
from clo_select.credit.dependence.factor_grid import Excess
from clo_select.credit.losses.loss_table import LossTable
from clo_select.deal.structure import Tranche
from clo_solvers.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class OffsetTable:
    """A `LossTable` in which each loan loses a constant more. That is the last entry of its vector."""

    base: LossTable
    offsets: Floats
    error = None

    @property
    def width(self) -> int:
        return self.base.width + 1

    def profile(self, shares: Floats) -> Floats:
        return np.append(self.base.profile(shares), shares @ self.offsets)

    def scores(self, direction: Floats) -> Floats:
        return self.base.scores(direction[:-1]) + direction[-1] * self.offsets

    def of_loans(self, loans: Ints) -> Floats:
        return np.column_stack([self.base.of_loans(loans), self.offsets[loans]])

    def excess(self, profile: Floats, level: float) -> Excess:
        excess = self.base.excess(profile[:-1], level - profile[-1])
        return replace(excess, gradient=np.append(excess.gradient, excess.probability))

    def scenarios(self) -> tuple[Floats, Floats] | None:
        if (found := self.base.scenarios()) is None:
            return None
        return found[0], np.vstack([found[1], np.ones(len(found[0]))])


def offsets_at(table: LossTable, loss: WaterfallLoss, structure: Sequence[Tranche], rank: int) -> Floats | None:
    """The d that match the waterfall at this pool. None if the tranche is never hit, or always wiped out."""
    if (gradient := loss_gradient(loss, structure, rank)) is None:
        return None
    tranche, amounts = structure[rank], loss.loans.notional * loss.chosen
    shares = amounts / amounts.sum()
    profile = table.profile(shares)
    wanted = loss.tranche_risks(structure)[rank].expected_loss * tranche.thickness

    def inside(shift: float) -> Excess:
        low = table.excess(profile, tranche.attachment - shift)
        if tranche.detachment == 1:
            return low
        high = table.excess(profile, tranche.detachment - shift)
        return Excess(low.value - high.value, low.gradient - high.gradient, low.probability - high.probability)

    if not inside(-1.0).value < wanted < inside(1.0).value:
        return None
    shift = brentq(lambda shift: inside(shift).value - wanted, -1.0, 1.0, xtol=1e-9)
    if (plain := inside(shift)).probability <= 0:
        return None
    offsets = (gradient - table.scores(plain.gradient)) / plain.probability
    return offsets - shares @ offsets + shift
