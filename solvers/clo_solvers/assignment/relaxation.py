"""The LP relaxation of an assignment, by `linear.sifting`, with a proof that no assignment costs less.

At given prices of the shared rows each loan has a cheapest choice, and only loans near a tie need be in a
program. The first prices come from a quarter of the loans, solved in the same way.

Many loans tie exactly, as when an outlet values all alike, and prices cannot say which of those go where. So
each choice gets a random trace of a cost, too small to matter to the gap, which also makes a loan lean to its
default. The bound is computed without it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.assignment.moves import BREACH, Moves, Point, nearest_moves
from clo_solvers.assignment.problem import Assignment
from clo_solvers.linear.sifting import Sifting
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Clock

_SOLVED_WHOLE = 800  # loans
_SAMPLED = 4
_NEAR_TIE = 25  # times the root of the number of loans, as a sample's error is: the moves in a first program
_TRACE = 0.1  # of the tolerance
_LEAST_TRACE, _TRACE_IN_HIGHS = 1e-8, 1e-3  # HiGHS's tolerance on a cost is 1e-7, so costs are scaled up
_PENALTY = 10.0  # on a stretched row; a loan's own worth is about 1
_QUICK = 6000  # moves, up to which a program takes a fraction of a second
_SETTLED = 0.25  # of the tolerance: the rest is left for rounding
_MOST_ROUNDS = 60


class RefutedError(InfeasibleProblemError):
    def __init__(self, rows: Bools) -> None:
        self.rows = rows
        """Those that the proof uses."""


@dataclass(frozen=True, eq=False)
class Vertex:
    """A best relaxed assignment, and the duals that prove the bound."""

    moves: Moves
    point: Point
    rows: Bools
    """Those that have been needed."""
    duals: Floats
    bound: float
    """No assignment costs less."""


class Relaxation:
    """`tolerance` is the gap in cost that does not matter."""

    def __init__(self, problem: Assignment, tolerance: float, clock: Clock, seed: int = 0) -> None:
        self.problem, self.tolerance, self.clock, self._seed = problem, tolerance, clock, seed
        self.trace = max(_TRACE * tolerance / float(problem.size.sum()), _LEAST_TRACE)
        """The most that one is, per unit of size."""
        self._random = np.random.default_rng(seed)
        away = problem.outlets[:, None] != problem.default
        self.traces = self.trace * problem.size * (away + self._random.random(away.shape)) / 2
        self._sifting = Sifting(problem.first_rows & problem.enforced, _PENALTY, firm_equations=True)

    def best(self, enough: float = math.inf) -> Vertex:
        """Stops early once the bound reaches `enough`. Raises `RefutedError` if divisible loans cannot do."""
        vertex = self._sift(self._estimate(), enough, exact=True)
        if (
            vertex.bound < enough
            and len(vertex.moves) <= _QUICK
            and (found := self.solve(vertex.moves, vertex.rows, vertex.duals, traces=False))
        ):
            # The duals of the true costs prove more, unless ties that are out of play undo them.
            bound = self._bound(self.problem.charges(found[1]), found[1])
            return replace(vertex, duals=found[1], bound=bound) if bound >= vertex.bound else vertex
        return vertex

    def solve(
        self, moves: Moves, rows: Bools, guess: Floats, margins: Floats | float = 0.0, *, traces: bool = True
    ) -> tuple[Point, Floats] | None:
        """One elastic program's answer and duals."""
        program = moves.program(rows, self.trace, traces * moves.change_in(self.traces), margins)
        scale = max(_TRACE_IN_HIGHS / max(self.trace, 1e-6), 1.0)
        answer = self._sifting.solve(program, rows, self.clock, guess, scale)
        return None if answer is None else (moves.point(answer.values, rows), answer.duals)

    def _estimate(self) -> Floats:
        problem, count = self.problem, len(self.problem.size)
        if count <= _SOLVED_WHOLE:
            return np.zeros(len(problem.bound))
        sample = problem.sample(np.sort(self._random.choice(count, count // _SAMPLED, replace=False)))
        part = float(sample.size.sum() / problem.size.sum())
        smaller = Relaxation(sample, part * self.tolerance, self.clock, self._seed + 1)
        return smaller._sift(smaller._estimate(), math.inf, exact=False).duals

    def _sift(self, duals: Floats, enough: float, *, exact: bool) -> Vertex:
        """Unless `exact`, the problem is a sample's: it may have no answer although the whole has."""
        problem, loans = self.problem, np.arange(len(self.problem.size))
        charges = problem.charges(duals)
        priced = self.traces + charges
        base, nearness = priced.argmin(axis=0), (priced - priced.min(axis=0)) / problem.size
        in_play = np.zeros(priced.shape, bool)
        in_play[base, loans] = True
        wanted, count = problem.allowed, int(_NEAR_TIE * len(loans) ** 0.5)
        if len(loans) <= _SOLVED_WHOLE:
            count = in_play.size
        best, proof, guess = self._bound(charges, duals), duals, duals
        for _ in range(_MOST_ROUNDS):
            in_play |= nearest_moves(nearness, wanted & ~in_play, base, count)
            moves, rows = Moves(problem, base, in_play), self._sifting.rows
            found = (
                None if best >= enough else self.solve(moves, rows, guess) or self.solve(moves, rows, 0 * guess)
            )
            if found is None:
                return Vertex(moves, Point(np.zeros(len(moves)), 0 * problem.upper), rows, proof, best)
            point, duals = found
            charges, breaches = problem.charges(duals), moves.breaches(point)
            if (bound := self._bound(charges, duals)) > best:
                best, proof = bound, duals
            priced, base, stretched = self.traces + charges, moves.rounded(point), bool(breaches[rows].any())
            regret = np.where(in_play, priced, np.inf).min(axis=0) - priced
            wanted = regret > 1e-3 * self.trace * problem.size
            gap = problem.constant + problem.cost @ point.auxiliaries - best
            settled = not wanted.any() or (
                not stretched and len(moves) > _QUICK and gap <= _SETTLED * self.tolerance
            )
            guess = guess if stretched else (guess + duals) / 2
            if stretched and exact:
                self._refute(charges, duals)
            if not self._sifting.goes_on(breaches, stretched=stretched and exact, gained_columns=not settled):
                break
            count = max(count, len(moves) // 2) if stretched else count
        return Vertex(moves, point, rows, proof if exact else duals, best)

    def _bound(self, charges: Floats, duals: Floats) -> float:
        problem = self.problem
        return problem.least(charges, duals, problem.cost) + problem.constant

    def _refute(self, charges: Floats, duals: Floats) -> None:
        """Stop if these multiples of the rows add up to one that no assignment can meet (Farkas's lemma)."""
        noise = max(BREACH / 10, 1e-12 * len(self.problem.size)) * math.fsum(np.abs(duals))
        if self.problem.least(charges, duals, 0.0) > noise:
            raise RefutedError(duals > 0)
