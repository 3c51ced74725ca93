"""Rounds down what caps on many small groups have split, such as a cap per obligor or on the largest obligors.

Each group at its cap splits a loan, and a search copes badly with hundreds at once. So each such group keeps
the loans that it has whole and may take no other, and the LP places the rest again.
"""

from dataclasses import replace

import numpy as np

from clo_solvers.assignment.moves import Moves
from clo_solvers.assignment.relaxation import Relaxation, Vertex

_FEW_GROUPS = 20
_SPARE_LOANS = 5  # by which a total may then fall, under a cap on the largest groups, before that breaks
_MOST_ROUNDS = 25


def dive(relaxation: Relaxation, vertex: Vertex) -> Vertex:
    """A vertex of the problem with some choices barred. It keeps the bound of the whole problem."""
    best, rows, margins = vertex, vertex.rows, _SPARE_LOANS * relaxation.problem.rigid
    for done in range(_MOST_ROUNDS):
        moves, problem = vertex.moves, vertex.moves.problem
        full = (vertex.duals > 0) & ~problem.first_rows
        if (
            (full & (np.diff(moves.matrix.tocsr().indptr) > 0)).sum() <= _FEW_GROUPS
            and vertex is best
            and (done or not vertex.duals @ margins)
        ):
            break
        parts = moves.parts(vertex.point)
        crowded = np.array([matrix.T @ full.astype(float) > 0 for matrix in problem.matrices])
        allowed = problem.allowed & ~(crowded & (parts < 1 - 1e-9))
        allowed |= problem.allowed & ~allowed.any(axis=0)
        in_play = parts > 0
        in_play[moves.choices, moves.loans] = in_play[moves.base, np.arange(len(moves.base))] = True
        in_play |= ((parts > 0) & ~allowed).any(axis=0)
        base = np.where(allowed, parts, -1).argmax(axis=0)
        problem, guess = replace(problem, allowed=allowed), vertex.duals * problem.first_rows
        for _ in range(2):
            moves = Moves(problem, base, in_play & allowed)
            if (found := relaxation.solve(moves, rows, guess, margins)) is None:
                return best
            if not (breaches := moves.breaches(found[0]))[rows].any():
                break
            # A cap that is a share shrinks with the total, so a group may have to give up a whole loan.
            in_play |= problem.loans_in(rows & ~problem.first_rows, base)
        else:
            break
        vertex = replace(vertex, moves=moves, point=found[0], rows=rows, duals=found[1])
        best, rows = best if breaches.any() else vertex, rows | (breaches > 0)
    return best
