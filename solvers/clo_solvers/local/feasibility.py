"""Quick answers to whether some rules leave any pool, for a search that must ask that many times."""

import math
from dataclasses import replace

import numpy as np

from clo_solvers.arrays import Bools
from clo_solvers.linear.ranking import scattered
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.system import System
from clo_solvers.local.tabu import Tabu
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.rules import Rules
from clo_solvers.search import Clock

_LEEWAY = 1.02


def breach(rules: Rules, clock: Clock, *, with_covers: bool) -> float:
    """The least by which a relaxed pool breaks the linear rules in all, in typical loans. It proves nothing."""
    system = System(rules.with_domain_as_limit(), with_covers=with_covers)
    origin, rows = np.zeros(len(system.lower)), np.arange(len(system.bound))
    program = system.restricted(origin, np.arange(len(origin)), rows >= 0, origin)
    return program.elastic(rows, 1.0).solve_lp(clock).bound


def has_relaxed_pool(rules: Rules, clock: Clock, *, with_covers: bool) -> bool:
    try:
        Relaxation(System(rules.with_domain_as_limit(), with_covers=with_covers), clock).best(
            np.zeros(len(rules.notional))
        )
    except InfeasibleProblemError:
        return False
    return True


def quick_pool(rules: Rules, clock: Clock, steps: int) -> Bools | None:
    """A valid pool of about the least size, if so many steps of tabu search lead to one.

    With the size so narrow, the loans that are too large for their caps are known, and are barred. The search
    leans towards loans that count against few caps.
    """
    rules = replace(rules, max_notional=min(rules.max_notional, _LEEWAY * rules.min_notional or math.inf))
    caps = (rows.matrix.sum(axis=0) / rules.notional for rows in rules.limits if (rows.on_total < 0).all())
    burden = sum(caps, scattered(len(rules.notional)) / 100)
    try:
        relaxation = Relaxation(System(rules.with_domain_as_limit()), clock)
        vertex = relaxation.best(burden)
    except InfeasibleProblemError:
        return None
    return Tabu(relaxation, vertex, burden, np.random.default_rng(0)).run(steps, clock, first=True)
