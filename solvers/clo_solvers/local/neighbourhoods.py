"""Improves a pool by small MILPs, each over a random few of the loans that are in doubt."""

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.linear.milp import Milp, MilpOutcome
from clo_solvers.linear.ranking import smallest
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.search import Clock

_GAIN = 1e-5  # the least worth having, in typical loans times standard deviations of the scores


def better_nearby(
    relaxation: Relaxation,
    vertex: Vertex,
    centre: Floats,
    cost: Floats,
    best: Bools | None,
    count: int,
    nodes: int,
    draw: np.random.Generator,
    clock: Clock,
) -> MilpOutcome:
    """A pool that costs less than `best`, and differs from the weights `centre` in at most `count` loans.

    The loans on which `centre` and the relaxed pool disagree are the likeliest to be set free, and then those
    that are cheapest to move.
    """
    system = relaxation.system
    reluctance = np.abs(vertex.reduced_costs) / (np.abs(vertex.reduced_costs).mean() or 1.0)
    reluctance = reluctance * system.notional ** draw.random() * (np.abs(centre - vertex.weights) < 0.1)
    key = (reluctance + 0.03) * draw.exponential(size=system.loans) * (centre % 1 == 0)
    free = np.sort(smallest(key, system.movable, count))
    cutoff = np.inf if best is None else float(cost @ system.point(best.astype(float))) - _GAIN
    return Milp(relaxation, centre, free, clock).solve(cost, nodes=nodes, gap=_GAIN, cutoff=cutoff)


def disagreement(pools: list[Bools], most: int) -> Floats:
    """The mean of as many of these pools, from the first on, as leave at most so many loans in doubt."""
    means = np.cumsum(pools, axis=0) / np.arange(1, len(pools) + 1)[:, None]
    return means[int(((means % 1 > 0).sum(axis=1) <= most).sum()) - 1]
