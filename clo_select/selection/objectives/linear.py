"""What the objectives share that are a sum over the loans, or a ratio of two sums."""

import math
from abc import abstractmethod

from clo_select.analytics.averages import PoolAverages
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.measurement import PoolMetrics
from clo_select.deal.limits import Side
from clo_select.selection.objectives.objective import Objective
from clo_solvers.arrays import Floats
from clo_solvers.problem import Linear


class LinearObjective(Objective):
    """The sum or the ratio takes the place of the risk figure, and is the value. Risk is left to the limits."""

    least_value = -math.inf
    baseline = "heuristic-best"

    @property
    def sense(self) -> Side:
        return "min" if "sense" in self.keys and self.deal.objective.sense == "min" else "max"

    @abstractmethod
    def linear(self, universe: EligibleLoans) -> Linear:
        """In the value's own sign."""

    def value(self, risk: Floats, pools: PoolAverages) -> Floats:
        return risk

    def exact_risk(self, pool: PoolMetrics) -> float:
        return self.linear(pool.universe.whole).value(pool.amounts)
