"""Rounds a relaxed assignment by tabu search over the moves near a tie.

With the auxiliaries held where the LP has them, an assignment that meets the rows costs more than the LP by

    Σ reduced cost of each move made + Σ dual × slack of each row,

so the search looks for cheap moves that leave the binding rows just full. A broken row is charged a weight,
which grows for as long as a row that must hold stays broken.

`local.tabu` is for another case: a few hundred lumpy loans in one pool, which only move well in pairs. Here
thousands of sparse rows rule out pricing pairs, and the duals make single moves good enough.
"""

import math

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.assignment.moves import BREACH, Moves, Point
from clo_solvers.assignment.relaxation import Vertex
from clo_solvers.linear.ranking import smallest
from clo_solvers.search import Clock

_WITHIN_REACH = 4.0  # times a row's largest entry: rows with more slack are not watched
_MOST_ROWS = 4000
_TENURE = 40  # the most steps for which a loan that has moved stays put
_GROWTH, _DECAY = 1.25, 0.97


def tabu_rounding(
    vertex: Vertex, moves: Moves, must: Bools, steps: int, enough: float, clock: Clock
) -> Ints | None:
    """Each loan's choice, in the cheapest assignment met that keeps the rows that `must` hold and are watched.

    `moves` start from the vertex rounded. The search ends early at a cost within `enough` of the LP's.
    """
    matrix, room, watched = _watched(vertex, moves, must)
    duals, must = vertex.duals[watched], must[watched]
    reduced = moves.change_in(moves.problem.charges(vertex.duals))
    rows = matrix.indices
    columns = np.repeat(np.arange(len(moves)), np.diff(matrix.indptr))
    entries = matrix.data.copy()
    usual = np.full(len(duals), max(duals.max(initial=0), np.abs(reduced).max(initial=1e-9)))
    weights, linear = usual.copy(), reduced - matrix.T @ duals
    made, busy = np.zeros(len(moves), bool), np.zeros(len(moves.base), bool)
    free_from, best, least, spent = np.zeros(len(busy), int), None, math.inf, 0.0
    for step in range(steps):
        broken = np.maximum(-room, 0)
        failing = must & (broken > 0)
        if not failing.any() and (cost := spent + duals @ (room + broken) + usual @ broken) < least:
            best, least = made.copy(), cost
        if (least <= enough and step >= steps // 4) or clock.expired():
            break
        weights = np.where(
            failing, np.minimum(weights * _GROWTH, 1e6 * usual), np.maximum(weights * _DECAY, usual)
        )
        after = np.maximum(entries - room[rows], 0) - broken[rows]
        change = linear + np.bincount(columns, after * (weights + duals)[rows], len(moves))
        change[(busy[moves.loans] & ~made) | (free_from[moves.loans] > step)] = np.inf
        if not len(moves) or change[move := int(change.argmin())] == np.inf:
            continue
        own, loan = slice(*matrix.indptr[move : move + 2]), moves.loans[move]
        room[rows[own]] -= entries[own]
        spent += -reduced[move] if made[move] else reduced[move]
        entries[own] *= -1
        linear[move] *= -1
        made[move] = busy[loan] = not made[move]
        free_from[loan] = step + 2 + (step * 7) % _TENURE
    return None if best is None else moves.rounded(Point(best.astype(float), vertex.point.auxiliaries))


def crowded_loans(vertex: Vertex, moves: Moves, must: Bools) -> Bools:
    """Those in a small row, such as one obligor's share, that lacks room before any move is made."""
    problem, (_, room, watched) = moves.problem, _watched(vertex, moves, must)
    failing = np.zeros(len(must), bool)
    failing[watched] = (room < 0) & (must & ~problem.first_rows)[watched]
    return problem.loans_in(failing, moves.base)


def _watched(vertex: Vertex, moves: Moves, must: Bools) -> tuple[sparse.csc_array, Floats, Ints]:
    """The rows that matter, as the moves change them: their entries, their room and their places.

    An auxiliary that an equation defines follows the loans.
    """
    problem, values = moves.problem, vertex.point.auxiliaries
    equations, direct = np.flatnonzero(problem.equal), moves.matrix.tocsr()
    follow = -(problem.auxiliaries @ problem.auxiliaries[equations].power(-1.0).T).tocsr()
    room = problem.bound - moves.activity - problem.auxiliaries @ values
    room = room + follow @ room[equations]
    at_vertex = problem.bound - vertex.moves.activity - vertex.moves.matrix @ vertex.point.made
    tight = (at_vertex - problem.auxiliaries @ values < BREACH) & problem.enforced & ~problem.equal
    largest = abs(direct).max(axis=1).toarray()
    indirect = _WITHIN_REACH * (abs(follow) @ largest[equations])
    reach = np.minimum(_WITHIN_REACH * largest, direct.maximum(0).sum(axis=1)) + indirect
    watched = (
        problem.enforced & ~problem.equal & ((room < reach) | (vertex.duals > 0)) & ~_absorbed(vertex, tight)
    )
    rows = smallest(room / (reach + BREACH), watched, _MOST_ROWS)
    # A small row, such as one obligor's share, would gain an entry for every move. It leaves a little room
    # instead.
    small = ~problem.first_rows[rows]
    room[rows] -= small * indirect[rows] * must[rows]
    matrix = sparse.csc_array(direct[rows] + sparse.diags_array(1.0 - small) @ follow[rows] @ direct[equations])
    return matrix, room[rows] + BREACH / 1000, rows


def _absorbed(vertex: Vertex, tight: Bools) -> Bools:
    """The tight rows in which an auxiliary, being between its bounds and in no other, takes up any small
    change."""
    problem, values = vertex.moves.problem, vertex.point.auxiliaries
    enters = abs(problem.auxiliaries).sign()
    free = (values > _WITHIN_REACH) & (values < problem.upper - _WITHIN_REACH) & (enters.T @ problem.equal == 0)
    left = tight.copy()
    while (more := left & (enters @ (free & (enters.T @ left.astype(float) == 1)) > 0)).any():
        left &= ~more
    return tight & ~left
