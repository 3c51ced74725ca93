"""What every model says about a pool's loss L, as a share of the pool, and so about a tranche's.

A tranche that attaches at A and detaches at D loses min((L − A)⁺, D − A) = (L − A)⁺ − (L − D)⁺. So its expected
loss, and any derivative of that, is a difference of the one function E[(L − level)⁺].
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from clo_select.deal.structure import Tranche
from clo_solvers.arrays import Floats

ROUNDING = 1e-12  # a loss that passes a level by no more than this is on it


Amount = TypeVar("Amount", float, Floats)


def within_tranche(above_attachment: Amount, above_detachment: Amount, thickness: Amount | float) -> Amount:
    """A tranche's loss as a share of the tranche, from the pool's loss above each of its edges."""
    return (above_attachment - above_detachment) / thickness


@dataclass(frozen=True)
class TrancheRisk:
    name: str
    expected_loss: float
    """As a share of the tranche."""
    hit_probability: float
    """The chance of any loss."""


class LossDistribution(ABC):
    """The law of the pool's loss L over the life of its loans."""

    @abstractmethod
    def expected_excess(self, level: float) -> float:
        """E[(L − level)⁺]."""

    @abstractmethod
    def exceedance(self, level: float) -> float:
        """P(L > level): the chance that a tranche attached there is hit."""

    @abstractmethod
    def value_at_risk(self, confidence: float) -> float:
        """The least loss that is passed with a probability of at most 1 − confidence."""

    @property
    def mean(self) -> float:
        return self.expected_excess(0.0)

    def tranche_loss(self, attachment: float, detachment: float) -> float:
        """A tranche's expected loss, as a share of the tranche."""
        low, high = self.expected_excess(attachment), self.expected_excess(detachment)
        return min(max(within_tranche(low, high, detachment - attachment), 0.0), 1.0)

    @property
    def of_pool(self) -> "LossDistribution":
        """The law of L alone, without any waterfall between it and the tranches."""
        return self

    def above(self, attachments: Floats) -> Floats:
        """The expected loss of all that lies above each attachment point, as a share of the pool."""
        return np.array([self.expected_excess(point) for point in attachments])

    def tranche_risks(self, tranches: Sequence[Tranche]) -> tuple[TrancheRisk, ...]:
        return tuple(
            TrancheRisk(t.name, self.tranche_loss(t.attachment, t.detachment), self.exceedance(t.attachment))
            for t in tranches
        )

    def expected_shortfall(self, confidence: float) -> float:
        """The mean loss over the worst 1 − confidence of outcomes."""
        level = self.value_at_risk(confidence)
        return level + self.expected_excess(level) / (1 - confidence)


class ContinuousLoss(LossDistribution):
    """A law whose quantiles are found from its exceedance probabilities."""

    def value_at_risk(self, confidence: float) -> float:
        low, high = 0.0, 1.0
        if self.exceedance(low) <= 1 - confidence:
            return low
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.exceedance(middle) > 1 - confidence else (low, middle)
        return high


class DiscreteLoss(LossDistribution):
    """A loss that takes one of finitely many values."""

    def __init__(self, losses: Floats, probabilities: Floats) -> None:
        order = np.argsort(losses, kind="stable")
        self.losses, self.probabilities = losses[order], probabilities[order]
        self._from = np.append(np.cumsum(self.probabilities[::-1])[::-1], 0.0)
        self._loss_from = np.append(np.cumsum((self.probabilities * self.losses)[::-1])[::-1], 0.0)

    def expected_excess(self, level: float) -> float:
        first = np.searchsorted(self.losses, level, side="right")
        return max(float(self._loss_from[first] - level * self._from[first]), 0.0)

    def exceedance(self, level: float) -> float:
        return min(float(self._from[np.searchsorted(self.losses, level + ROUNDING, side="right")]), 1.0)

    def value_at_risk(self, confidence: float) -> float:
        return float(self.losses[np.argmax(self._from[1:] <= (1 - confidence) * (1 + 1e-9))])
