"""A user's own objective: any function of a pool's ancillary variables."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from clo_select.analytics.averages import PoolAverages, capital_averages
from clo_select.errors import InputError
from clo_select.selection.objectives.objective import Objective
from clo_select.selection.risk import Risk
from clo_solvers.arrays import Floats
from clo_solvers.problem import Average

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Ancillary(Generic[Value]):
    """All that a user's own objective knows of a pool."""

    tranche_loss: Value
    """The target tranche's expected loss, as a share of the tranche."""
    capital: Value
    """The pool's capital K, as a share of the pool."""
    wac: Value
    """Weighted average coupon, as a fraction."""
    wam: Value
    """Weighted average maturity, in years."""
    wal: Value
    """The target tranche's weighted average life, in years."""
    capital_released: Value
    """What selling the target tranche frees, as a share of the pool."""


OwnObjective = Callable[[Ancillary[float]], float]
"""A function to minimise. It returns infinity for a pool that it will not accept."""

KIND = "custom"


@dataclass(frozen=True, eq=False)
class Custom(Objective):
    function: OwnObjective | None = None
    """None in a result that was stored without it."""

    name = "objective"
    formula = "The objective is a function supplied by the user."

    @property
    def kind(self) -> str:
        return KIND

    @property
    def averages(self) -> tuple[Average, ...]:
        return Average.MATURITY, Average.RATE, *capital_averages(self.deal)

    def value(self, risk: Floats, pools: PoolAverages) -> Floats:
        if self.function is None:
            return np.full(len(risk), np.inf)
        target = self.deal.target
        averages = (pools.formula_capital, pools[Average.RATE], pools[Average.MATURITY])
        life, released = pools.life(target), pools.capital_released(self.deal.tranches, target)
        rows = np.column_stack([np.maximum(risk, 0), *averages, life, released])
        return np.array([_checked(self.function, Ancillary(*row)) for row in rows.tolist()])

    def why_no_proof(self, risk: Risk) -> str:
        return "nothing is known of the shape of a user's own objective"

    def advice_if_nothing_found(self) -> str:
        return "Check that the objective is finite for some pool."

    def __reduce__(self) -> tuple[Any, ...]:
        """A lambda or a local function cannot be pickled. A result's figures stand without it."""
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return Custom, (self.deal,)
        return Custom, (self.deal, self.function)


def _checked(function: OwnObjective, pool: Ancillary[float]) -> float:
    value = function(pool)
    try:
        if not math.isnan(value) and value != -math.inf:
            return float(value)
    except TypeError:
        pass
    raise InputError(
        f"The objective returned {value!r} for {pool}. Return a number, or math.inf to reject a pool."
    )
