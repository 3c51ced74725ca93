"""Collateral quality tests as constraints."""

import math
from dataclasses import dataclass, replace

import numpy as np

from clo_select.analytics.quality import diversity
from clo_select.analytics.quality.figures import Compliance
from clo_select.deal.limits import QualityTest
from clo_select.selection.constraints.constraint import Constraint, LimitCheck
from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.diversity import DiversityRows
from clo_solvers.rules import Rows

_NOISE = 1e-7  # in steps of the rounding: a figure this near a step is on it
_TYPICAL_OBLIGOR = 0.3  # adds this much to the diversity score


@dataclass(frozen=True, eq=False, kw_only=True)
class QualityBound(Constraint):
    """An average that may be rounded, up or down to a multiple of a step, before it is compared."""

    test: QualityTest
    round_up: float | None = None
    round_down: float | None = None

    @property
    def _step(self) -> float:
        """Negative for rounding down, 0 for none."""
        return self.round_up or -(self.round_down or 0.0)

    def _rounded(self, figure: float) -> float:
        return round(math.ceil(figure / self._step - _NOISE) * self._step, 12) if self._step else figure

    @property
    def _unrounded(self) -> Constraint:
        """The same test as a bound on the figure before it is rounded."""
        if not (step := self._step):
            return self
        steps = self.level / step
        last = math.floor(steps + _NOISE) if self.sign * step > 0 else math.ceil(steps - _NOISE) - 1
        return self.at((last + _NOISE) * step)

    def rows(self) -> Rows:
        return Constraint.rows(self._unrounded)

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        return self._as_rounded(Constraint.check(self._unrounded, chosen))

    def _as_rounded(self, check: LimitCheck) -> LimitCheck:
        if check.actual is None or not self._step:
            return replace(check, level=self.level)
        actual = self._rounded(check.actual)
        return replace(
            check, level=self.level, actual=actual, headroom=round(self.sign * (self.level - actual), 12)
        )

    def compliance(self, check: LimitCheck) -> Compliance:
        relative = self.reference is not None
        return Compliance(
            self.name, self.test, self.side, self.level, check.actual, check.headroom, check.ok, relative
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastDiversity(QualityBound):
    industries: diversity.Industries

    @property
    def loosest_level(self) -> float:
        return 0.0

    def bases(self, weights: Floats) -> Floats:
        """The mean par of an obligor, as the solver's row is the score times that."""
        obligors = len(np.unique(self.industries.obligor[weights > 0]))
        return np.array([self.notional @ weights / obligors])

    def rows(self) -> Rows:
        least, everyone = self._unrounded.level, np.arange(len(self.notional))
        # No obligor adds more than 1 to the score.
        enough = Constraint.on_loans(
            self.name, "min", "count", math.ceil(least), self.notional, everyone
        ).rows()
        return DiversityRows(
            self.name,
            enough.matrix,
            enough.on_total,
            enough.bound,
            least=least,
            score=self.industries.score,
            group=self.industries.obligor,
            group_class=self.industries.industry,
            curve=(diversity.UNITS, diversity.SCORES),
            rounding=(diversity.STEP / 2, 10.0**-diversity.DECIMALS / 2),
        )

    def check(self, chosen: Bools | Floats) -> LimitCheck:
        score, least = self.industries.score(chosen.astype(float)), self._unrounded.level
        ok, binding = score >= least, least <= score < least + _TYPICAL_OBLIGOR
        return self._as_rounded(
            LimitCheck(self.name, "average", "min", least, score, None, score - least, ok, binding)
        )
