"""Lists every valid pool, where few loans are free."""

from collections.abc import Iterator

import numpy as np

from clo_solvers.arrays import Bools
from clo_solvers.linear.system import System
from clo_solvers.search import Clock

_MOST_CELLS = 10_000_000  # pools × loans


def can_enumerate(system: System, most_free: int) -> bool:
    free = int(system.movable.sum())
    return free <= most_free and system.loans << free <= _MOST_CELLS


def valid_pools(system: System, clock: Clock) -> Iterator[Bools]:
    free = np.flatnonzero(system.movable)
    for taken in np.arange(1 << len(free))[:, None] >> np.arange(len(free)) & 1:
        clock.check()
        chosen = system.lower[: system.loans] > 0
        chosen[free] = taken
        if system.rules.accept(chosen):
            yield chosen
