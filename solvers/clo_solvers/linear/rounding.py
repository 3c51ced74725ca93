"""From the LP relaxation's best pool to a valid one, by MILPs over ever more of the loans that are in doubt."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from clo_solvers.arrays import Bools, Floats, Ints, Pool
from clo_solvers.linear.diving import dive
from clo_solvers.linear.inner_approximation import inner_approximations
from clo_solvers.linear.milp import MOST_CANDIDATES, Milp, MilpOutcome
from clo_solvers.linear.part_milp import PartMilp
from clo_solvers.linear.ranking import is_split, smallest, snapped, tie_broken
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Clock

_FEW_LOANS = 300  # on so few, a MILP copes with a cap on the largest groups as it stands
_MANY_SPLIT, _TOO_MANY_TO_DIVE = 30, 200
# Where a loan may be taken in part: how far each weight may move, and how many may.
_BOXES = ((1e-4, 300), (0.03, 1000), (0.25, 2000), (1.0, MOST_CANDIDATES))
_NODES_IN_A_BOX = 200


def marginal_loans(relaxation: Relaxation, weights: Floats, reduced_costs: Floats, count: int) -> Ints:
    """The split loans, and about `count` more: those nearest the cut-off and those cheapest to move."""
    system = relaxation.system
    movable = system.movable
    if movable.sum() <= count:
        return np.flatnonzero(movable)
    marginal = is_split(weights)
    nearness = tie_broken(np.abs(reduced_costs))
    # Loans that a cap per obligor holds in place look marginal, but cannot make up the pool's notional.
    held = system.loans_of_small_rows(relaxation.rows)
    for side in weights == 0, weights == 1:
        if held.any():
            marginal[smallest(nearness, side & movable & ~held, count // 4)] = True
        for key in nearness, nearness * system.notional:
            marginal[smallest(key, side & movable & ~marginal, count // 4)] = True
    return np.flatnonzero(marginal)


def first_count(weights: Floats) -> int:
    """How many marginal loans to try first: more where many rows bind, as each of those splits a loan."""
    return 40 + 8 * min(int(is_split(weights).sum()), 150)


def rounded_pool(
    relaxation: Relaxation,
    scores: Floats,
    clock: Clock,
    tolerance: float,
    most_candidates: int = MOST_CANDIDATES,
) -> Pool | None:
    """A valid pool whose mean score is within about `tolerance` of the best; None if none is found.

    Raises `InfeasibleProblemError` if it is proved that there is none.
    """
    vertex, rules = relaxation.best(scores), relaxation.system.rules
    if not rules.whole_loans:
        return next(pools_near(relaxation, vertex.weights, vertex, scores, clock, min(tolerance, 1.0)), None)
    split, pools = int(is_split(vertex.weights).sum()), list[Bools]()
    caps_largest = any(rows.largest for rows in rules.limits) and len(scores) > _FEW_LOANS
    if split > (1 if caps_largest else _MANY_SPLIT) or any(rows.is_relaxed for rows in rules.limits):
        for inner in inner_approximations(rules, vertex.weights):
            with suppress(InfeasibleProblemError):
                simpler = relaxation.of(System(inner))
                pool = _rounded(simpler, simpler.best(scores), scores, clock, tolerance, 0)
                pools += [pool] if pool is not None and rules.accept(pool) else []
    if not pools:
        return _rounded(relaxation, vertex, scores, clock, tolerance, most_candidates)
    if split < _TOO_MANY_TO_DIVE and not caps_largest:
        pool = _rounded(relaxation, vertex, scores, clock, tolerance, 0)
        pools += [] if pool is None else [pool]
    sums = np.array([(rules.notional * scores)[pool].sum() for pool in pools])
    sizes = 1.0 if relaxation.summed else np.array([rules.notional[pool].sum() for pool in pools])
    return pools[np.argmin(sums / sizes)]


def _rounded(
    relaxation: Relaxation, vertex: Vertex, scores: Floats, clock: Clock, tolerance: float, most_candidates: int
) -> Bools | None:
    narrower, dived = dive(relaxation, scores, vertex)
    if narrower is not relaxation:
        chosen = _settled(narrower, dived, scores, first_count(dived.weights), tolerance, clock).chosen
        if chosen is not None:
            return chosen
    count = first_count(vertex.weights)
    while True:
        outcome = _settled(relaxation, vertex, scores, count, tolerance, clock)
        everything = count >= relaxation.system.loans
        if everything and outcome.bound == math.inf:
            raise InfeasibleProblemError
        if outcome.chosen is not None or everything or count >= most_candidates:
            return outcome.chosen
        count = min(5 * count, most_candidates)


def _settled(
    relaxation: Relaxation, vertex: Vertex, scores: Floats, count: int, tolerance: float, clock: Clock
) -> MilpOutcome:
    system = relaxation.system
    free = marginal_loans(relaxation, vertex.weights, vertex.reduced_costs, count)
    return Milp(relaxation, vertex.weights, free, clock).solve(
        system.cost(scores, relaxation.level_of(vertex)),
        nodes=2000 if count >= system.loans else 50,
        gap=tolerance * float(system.notional @ vertex.weights),
    )


def pools_near(
    relaxation: Relaxation, weights: Floats, vertex: Vertex, scores: Floats, clock: Clock, tolerance: float
) -> Iterator[Floats]:
    """Valid pools of parts of loans, from ever larger boxes around these weights, each within `tolerance` of
    its box's best mean score.

    The scores are about 1 in size. Raises `InfeasibleProblemError` if it is proved that there is no pool.
    """
    weights = snapped(weights)
    for reach, count in _BOXES:
        system = relaxation.system
        free = marginal_loans(relaxation, weights, vertex.reduced_costs, count)
        program, total = PartMilp(relaxation, weights, free, reach, clock), float(system.notional @ weights)
        level = 0.0 if relaxation.summed else float(system.notional * weights @ scores) / total
        outcome = program.solve(system.cost(scores, level), nodes=_NODES_IN_A_BOX, gap=tolerance * total)
        if outcome.chosen is not None:
            yield outcome.chosen
        elif reach == 1 and count >= system.loans and outcome.bound == math.inf:
            raise InfeasibleProblemError
        clock.check()
