"""A cap on a convex risk of the pool, held by cutting planes.

With v the pool's profile and R the risk, every tangent t₀ + t·v lies under R. So a pool with R(v) ≤ level has

    Σ N w (t₀ + t·x − level) ≤ 0

where x is a loan's vector. That row is homogeneous, and holds at any size of pool. The tangent is not taken at
the pool that breaks the cap, but where the line from it to the origin meets the cap (Veinott's supporting
hyperplane). Pools differ far more in the size of their losses than in the shape, so two or three rows do.
"""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from clo_solvers.arrays import Floats
from clo_solvers.problem import LoanVectors, Tangent
from clo_solvers.rules import Cut

_DOUBT = 1e-7  # relative: how far the vectors and the judge may differ through rounding alone


@dataclass(frozen=True, eq=False)
class RiskLimit:
    """A `ConvexRule`."""

    notional: Floats
    vectors: LoanVectors
    risk: Callable[[Floats], Tangent]
    """Of a profile. Its plane may lie under its value by an allowance for the vectors' error."""
    level: float
    judge: Callable[[Floats], bool] | None = None
    """The slow, exact verdict on a pool that is too near the cap for the vectors to tell."""

    def _profile(self, weights: Floats) -> Floats:
        amounts = self.notional * weights
        return self.vectors.profile(amounts / amounts.sum())

    def _tangent(self, profile: Floats) -> tuple[Tangent, float]:
        """With its allowance."""
        tangent = self.risk(profile)
        plane = tangent.intercept + float(tangent.slope[: len(profile)] @ profile)
        return tangent, max(tangent.value - plane, 0.0) + _DOUBT * abs(self.level)

    def holds(self, weights: Floats) -> bool:
        tangent, allowance = self._tangent(self._profile(weights))
        if self.judge and abs(tangent.value - self.level) <= allowance:
            return self.judge(weights)
        return tangent.value <= self.level

    def cut(self, weights: Floats) -> Cut:
        profile = self._profile(weights)

        def excess(part: float) -> float:
            return self.risk(part * profile).value - self.level

        if excess(0.0) < 0 < excess(1.0):
            profile = profile * brentq(excess, 0.0, 1.0, xtol=1e-7)
        tangent, allowance = self._tangent(profile)
        scores = self.vectors.scores(tangent.slope[: len(profile)]) + (tangent.intercept - self.level)
        return Cut.of(scores, 2 * allowance)
