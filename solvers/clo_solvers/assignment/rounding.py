"""From a relaxed assignment to whole loans.

A vertex splits no more loans than it has binding rows. A tabu search rounds them, which on a large tape is
enough. Then MILPs decide more and more of the loans near a tie. One that holds every move that could still pay
raises the bound too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.assignment.diving import dive
from clo_solvers.assignment.moves import Moves, nearest_moves
from clo_solvers.assignment.relaxation import Relaxation, Vertex
from clo_solvers.assignment.tabu import crowded_loans, tabu_rounding
from clo_solvers.linear.highs import Program
from clo_solvers.linear.milp import MOST_CANDIDATES

_MOST_ATTEMPTS = 25
_FEW_MOVES = 300
_NODES = 200
_LARGEST_COST = 10.0  # HiGHS's tolerances are absolute, and a month's interest is a small cost
_SEARCHES, _SEARCHED_MOVES = 5, 3000
_STEPS, _STEPS_PER_SPLIT = 800, 6
_FEW_BINDING = 50  # rows; with more, HiGHS takes a minute and seldom beats the tabu search


@dataclass(frozen=True, eq=False)
class Found:
    choice: Ints | None
    """Each loan's, in an assignment that meets the rows to within a solver's tolerance."""
    auxiliaries: Floats
    cost: float
    bound: float
    """No assignment costs less; infinite if there is none."""


def whole_assignments(
    relaxation: Relaxation, vertex: Vertex, effort: float, cutoff: float = math.inf, *, tidy: bool = True
) -> Iterator[Found]:
    """Ever better assignments and bounds, until they are within the tolerance or the effort is spent.

    `cutoff` is the cost of an assignment that is already in hand. With `tidy`, the last is one as good that has
    less away from its defaults, since a MILP is indifferent to loans that gain nothing.
    """
    problem = relaxation.problem
    best = Found(None, vertex.point.auxiliaries, math.inf, vertex.bound)
    large = problem.allowed.sum() - len(problem.size) > _FEW_MOVES
    searched = large and not problem.whole.any()  # the search holds the auxiliaries where the LP has them
    dived, stuck = dive(relaxation, vertex) if searched else vertex, False
    for attempt in range(math.ceil(_SEARCHES * effort) or 1) if searched else ():
        if min(best.cost, cutoff) - best.bound <= relaxation.tolerance:
            return
        relaxation.clock.check()
        stuck = stuck or (attempt > 0 and best.choice is None)
        if (found := _searched(relaxation, dived, attempt, stuck=stuck)) and found.cost < best.cost:
            yield (best := found)
    binding = int(((vertex.duals > 0) & ~problem.equal).sum())
    if not large or binding <= effort * _FEW_BINDING or min(best.cost, cutoff) == math.inf:
        yield from _branched(relaxation, vertex, best, effort, cutoff, tidy=tidy)


def _branched(
    relaxation: Relaxation, vertex: Vertex, best: Found, effort: float, cutoff: float, *, tidy: bool
) -> Iterator[Found]:
    problem, count, improved = relaxation.problem, _FEW_MOVES, None
    priced = problem.charges(vertex.duals)
    regret = priced - priced.min(axis=0)
    regret = np.array([regret[problem.outlets == outlet].min(axis=0) for outlet in problem.outlets])
    while (least := min(best.cost, cutoff)) - best.bound > relaxation.tolerance:
        # A choice whose regret alone takes the bound past the best cost is in no better assignment.
        useful = problem.allowed & (regret <= least - vertex.bound + 1e-9)
        proves = useful.sum() - len(problem.size) <= 2 * count
        moves = _near(
            vertex, useful, _regret(relaxation, vertex), useful.size if proves else count, best.choice
        )
        nodes = int(effort * _NODES * (25 * _FEW_MOVES / max(len(moves), _FEW_MOVES) if proves else 1)) + 1
        found = _branch(relaxation, moves, vertex, nodes, best)
        bound = max(best.bound, min(found.bound, least)) if proves else best.bound
        improved = moves if found.cost < best.cost else improved
        yield (best := replace(found if found.cost < best.cost else best, bound=bound))
        in_hand = min(best.cost, cutoff) < math.inf
        if proves or count >= min(4 * effort * _FEW_MOVES if in_hand else math.inf, MOST_CANDIDATES):
            break
        count = min(4 * count, MOST_CANDIDATES)
    if tidy and improved is not None and len(improved) <= 2 * _FEW_MOVES and not relaxation.clock.expired():
        found = _branch(relaxation, improved, vertex, _NODES // 10, best, tidying=True)
        if found.choice is not None:
            yield replace(found, bound=best.bound)


def _searched(relaxation: Relaxation, vertex: Vertex, attempt: int, *, stuck: bool) -> Found | None:
    """By tabu search, after which an LP sets the auxiliaries. If they cannot take up what the soft rows are
    broken by, the search is repeated with every row hard. Each attempt has other moves."""
    problem, regret = vertex.moves.problem, _regret(relaxation, vertex)
    jitter = np.random.default_rng(attempt).lognormal(0, min(attempt, 1), len(problem.size))
    nearness = regret * jitter / problem.size**0.5
    moves = _near(vertex, problem.allowed, nearness, _SEARCHED_MOVES)
    if stuck:  # a row may have been beyond mending, with none of its loans near a tie
        moves = _near(
            vertex, problem.allowed, nearness * ~crowded_loans(vertex, moves, problem.hard), _SEARCHED_MOVES
        )
    spare = (
        relaxation.tolerance + vertex.bound - problem.constant - float(problem.cost @ vertex.point.auxiliaries)
    )
    steps = _STEPS + _STEPS_PER_SPLIT * max(int((vertex.point.made % 1 > 0).sum()) - 100, 0)
    for must in problem.hard, problem.enforced:
        if (choice := tabu_rounding(vertex, moves, must, steps, spare / 4, relaxation.clock)) is None:
            return None
        if (values := _auxiliaries(relaxation, vertex, choice)) is not None:
            return Found(choice, values, problem.constant + float(problem.cost @ values), vertex.bound)
    return None


def _auxiliaries(relaxation: Relaxation, vertex: Vertex, choice: Ints) -> Floats | None:
    """Their best values for these choices; None if no values meet every row."""
    problem, rows = relaxation.problem, vertex.rows
    fixed = Moves(problem, choice, np.zeros(problem.allowed.shape, bool))
    while found := relaxation.solve(fixed, rows, 0 * vertex.duals):
        if not (broken := fixed.breaches(found[0]) > 0).any():
            return found[0].auxiliaries
        if (broken & rows).any():
            break
        rows = rows | broken
    return None


def _regret(relaxation: Relaxation, vertex: Vertex) -> Floats:
    priced = relaxation.traces + vertex.moves.problem.charges(vertex.duals)
    return priced - priced.min(axis=0)


def _near(vertex: Vertex, among: Bools, nearness: Floats, count: int, start: Ints | None = None) -> Moves:
    """From the vertex rounded: of the choices `among`, those of the loans that it splits and the `count`
    nearest a tie. Also the moves to `start`, and every choice of an outlet that is in play."""
    moves, problem = vertex.moves, vertex.moves.problem
    base = moves.rounded(vertex.point)
    in_play = np.zeros(among.shape, bool)
    loans = np.arange(len(problem.size))
    split = vertex.point.made % 1 > 0
    in_play[:, moves.loans[split]] = among[:, moves.loans[split]]
    away = problem.outlets[:, None] != problem.outlets[base]
    in_play |= nearest_moves(nearness, among & ~in_play & away, base, count)
    if start is not None:
        in_play[start, loans] |= start != base
    in_play[base, loans] = in_play.any(axis=0) | (count >= among.size)
    siblings = problem.outlets[:, None] == problem.outlets
    return Moves(problem, base, siblings @ in_play & problem.allowed)


def _branch(
    relaxation: Relaxation, moves: Moves, vertex: Vertex, nodes: int, best: Found, *, tidying: bool = False
) -> Found:
    """The MILP over these moves, whose bound holds for them alone. A row joins it once an answer breaks it."""
    problem, rows, tolerance = relaxation.problem, vertex.rows, 0.9 * relaxation.tolerance
    bound = -math.inf
    scale = _LARGEST_COST / (np.abs(problem.cost).max() or _LARGEST_COST)
    if len(moves) <= _FEW_MOVES and len(rows) <= 10 * _FEW_MOVES:
        rows = problem.enforced
    for _ in range(_MOST_ATTEMPTS):
        program = moves.program(rows, relaxation.trace)
        program = replace(program, cost=scale * program.cost)
        if tidying:
            away = moves.change_in(problem.size * (problem.outlets[:, None] != problem.default))
            program = _no_dearer(program, scale * (best.cost - problem.constant), away)
        program = _with_integers(program, sums := moves.whole_sums(rows))
        outcome = program.solve_milp(
            np.arange(len(program.cost))[::-1] < sums.shape[0],
            relaxation.clock,
            nodes=nodes,
            gap=0.1 if tidying else scale * tolerance / 2,
            start=None if best.choice is None else moves.changes_of_outlet @ moves.to(best.choice),
            target=-math.inf if tidying else scale * (best.bound + tolerance - problem.constant),
        )
        bound = max(bound, outcome.bound / scale + problem.constant)
        if outcome.values is None:
            break
        point = moves.point(outcome.values, rows)
        if not (unseen := (moves.breaches(point) > 0) & ~rows).any():
            cost = problem.constant + float(problem.cost @ point.auxiliaries)
            return Found(moves.rounded(point), point.auxiliaries, cost, bound)
        rows = rows | unseen
    return Found(None, best.auxiliaries, math.inf, bound)


def _no_dearer(program: Program, most: float, on_moves: Floats) -> Program:
    """With its cost held to `most`, and another to minimise."""
    held = program.with_rows(program.cost[None], -np.inf, most)
    return replace(held, cost=np.pad(on_moves, (0, len(program.cost) - len(on_moves))))


def _with_integers(program: Program, sums: sparse.csr_array) -> Program:
    """With a last column for each of these sums of moves. Presolve removes those that are a single move."""
    count = sums.shape[0]
    return program.with_columns(np.zeros(count), 0.0, 1.0).with_rows(sums, 0.0, 0.0, -sparse.eye_array(count))
