"""The LP relaxation: the relaxed pool of lowest mean score, with a proof that no pool has a lower one.

    minimise  Σ N w s / Σ N w   over 0 ≤ w ≤ 1 and the rows of `System`

N is a loan's notional and s its score. The ratio is met by Dinkelbach's method, the number of loans by
`sifting`, and convex rules by cutting planes. A *summed* relaxation minimises the numerator alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.linear.opening import NEAR_CUT_OFF, Opening
from clo_solvers.linear.ranking import best_by_rank, best_by_sum, smallest, snapped
from clo_solvers.linear.sifting import Sifting
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Clock

_WORTH_ESTIMATING = 3000  # loans on the wrong side; a program's time grows faster than its size
_TOLERANCE = 1e-7  # on a mean score, in standard deviations of the scores
_PENALTY = 1e3  # on a stretched row, in the same unit
_MOST_ROUNDS = 200
_SLIVER = 2.0**-10  # of every loan: a pool like the whole tape, and too small for any rule on an amount
_WORTH_A_CUT = 3e-6  # a breach of a convex rule, as a cut's mean score


@dataclass(frozen=True, eq=False)
class Vertex:
    """The best relaxed pool for some scores, and the duals that prove it.

    Every valid pool w, of notional S, has

        Σ notional × w × score ≥ cut_off × S + offset + Σ notional × |reduced cost| × [w is against its sign]

    with money in the system's unit. This follows from weak duality whatever the duals are, and is summed
    here, so it does not rest on the LP solver's accuracy.
    """

    weights: Floats
    cut_off: float
    offset: float
    reduced_costs: Floats
    """Each loan's score, with the limits' shadow prices, less the cut-off. Negative: it belongs in the pool."""
    duals: Floats
    bound: float
    """No valid pool has a lower mean score or, if the relaxation is summed, a lower sum in money."""

    @property
    def preferred(self) -> Floats:
        """The whole loans that the reduced costs ask for."""
        return (self.reduced_costs < 0).astype(float)


class Relaxation:
    """Answers one set of scores after another, starting each time from the last answer.

    Most loans are far from the cut-off, so each program holds only the nearest and the misplaced, and rows of
    a rule that has very many only once they are broken. Pricing every loan then shows what to add.
    """

    def __init__(self, system: System, clock: Clock, *, summed: bool = False) -> None:
        if system.contradictory:
            raise InfeasibleProblemError
        self.system, self._clock, self.summed = system, clock, summed
        self._sifting, self._movable = Sifting(system.first_rows, _PENALTY), system.movable
        self._x: Floats | None = None
        self._duals = np.zeros(len(system.bound))
        self._level = 0.0
        self._size_is_free = summed

    @property
    def rows(self) -> Bools:
        """Those that have been needed so far."""
        return self._sifting.rows

    @property
    def auxiliaries(self) -> Floats:
        """Their values in the last answer."""
        return (self.system.lower if self._x is None else self._x)[self.system.total + 1 :]

    @property
    def priced(self) -> Bools:
        """The rows that bound the last answer."""
        return self._duals > 0

    def of(self, system: System) -> "Relaxation":
        """One of the same kind for other rules."""
        return Relaxation(system, self._clock, summed=self.summed)

    def level_of(self, vertex: Vertex) -> float:
        """The score at which a loan neither helps nor harms that pool."""
        return 0.0 if self.summed else vertex.bound

    def undecided(self, vertex: Vertex, least: float) -> Ints:
        """The loans that can go against their reduced costs in a pool whose scores come to less than this, as a
        mean or a sum."""
        system = self.system
        allowed = least / system.unit if self.summed else least * system.sizes
        room = max(float((allowed - vertex.cut_off * system.sizes).max()) - vertex.offset, 0.0)
        moves = np.abs(vertex.reduced_costs) * system.notional
        return np.flatnonzero(moves <= room * (1 + 1e-6) + 1e-9 * moves.mean())

    def without(self, loans: Ints) -> "Relaxation":
        """One with these loans barred, which starts where this one has got to."""
        narrower = self.of(self.system.without(loans))
        narrower._sifting.rows, narrower._duals = self.rows, self._duals
        narrower._x = None if self._x is None else np.minimum(self._x, narrower.system.upper)
        return narrower

    def best(self, scores: Floats) -> Vertex:
        """Raises `InfeasibleProblemError` if not even a relaxed pool meets the rules."""
        self._clock.check()
        if len(self.system.bound) == 1:
            weights, cut_off = (best_by_sum if self.summed else best_by_rank)(self.system.tightened, scores)
            if not self._cut_off(weights):
                return self._certify(weights, scores, np.array([-cut_off]))
        elif self._x is None:  # one cut at the start spares a large tape a whole solve
            self._cut_off(_SLIVER * self.system.upper[: self.system.loans])
        centre, spread = float(scores.mean()), float(scores.std()) or 1.0
        if self.summed:
            spread = max(float(scores.std()), abs(centre)) or 1.0
            self._level = -centre / spread
        weights, duals = self._sift((scores - centre) / spread)
        duals = duals * spread
        duals[0] -= centre
        return self._certify(weights, scores, duals)

    def _cut_off(self, weights: Floats) -> bool:
        """Add a row for each convex rule that this pool breaks, and tell whether there was one."""
        amounts, before = self.system.rules.notional * weights, len(self.rows)
        for place, rule in enumerate(self.system.rules.convex if amounts.any() else ()):
            if not rule.holds(weights) and (cut := rule.cut(weights)).breach(amounts) > _WORTH_A_CUT:
                self.system = self.system.with_cut(place, cut)
                self._size_is_free |= cut.amount > 0
                self._sifting.rows, self._duals = np.append(self.rows, True), np.append(self._duals, 0.0)
        return len(self.rows) > before

    def _certify(self, weights: Floats, scores: Floats, duals: Floats) -> Vertex:
        system = self.system
        reduced = system.matrix.T @ duals
        cut_off, reduced[system.total] = float(reduced[system.total]), 0.0
        reduced[: system.loans] += system.notional * scores
        offset = float(reduced @ np.where(reduced > 0, system.lower, system.upper) - duals @ system.bound)
        bound = cut_off + offset / system.sizes[int(offset > 0)]
        if self.summed:
            bound = ((cut_off * system.sizes).min() + offset) * system.unit
        return Vertex(weights, cut_off, offset, reduced[: system.loans] / system.notional, duals, float(bound))

    def _sift(self, scores: Floats) -> tuple[Floats, Floats]:
        loans = self.system.loans
        x, duals, working = self._opening(scores, self._x, self._duals)
        rows_known = len(duals)
        for _ in range(_MOST_ROUNDS):
            system, before = self.system, duals
            # A loan held fixed under a small row would pin the level of a cap on the largest groups.
            working |= system.loans_of_small_rows(self.rows) & self._movable
            x, duals, stretched = self._solve(x, working, scores, duals)
            vertex = self._certify(x[:loans], scores, duals)
            misplaced = self._misplaced(x, vertex.reduced_costs) & ~working
            if len(duals) > rows_known and misplaced.sum() > _WORTH_ESTIMATING:
                # A new cut has moved the pool far.
                rows_known, (x, duals, working) = len(duals), self._opening(scores, x, before, anew=True)
                continue
            more = smallest(-np.abs(vertex.reduced_costs), misplaced, max(NEAR_CUT_OFF, int(working.sum())))
            working[more] = True
            if stretched:
                self._refute(duals)
            if self._sifting.goes_on(system.broken_rows(x), stretched=stretched, gained_columns=len(more) > 0):
                self._level = self._level_at(x, scores)
                continue
            if stretched or (self._settled(x, scores, vertex) and not self._cut_off(x[:loans])):
                break
            self._level, duals = self._level_at(x, scores), np.pad(duals, (0, len(self.rows) - len(duals)))
        self._x, self._duals = x, duals
        return x[:loans].copy(), duals

    def _opening(
        self, scores: Floats, x: Floats | None, duals: Floats, *, anew: bool = False
    ) -> tuple[Floats, Floats, Bools]:
        """A pool, duals and loans for a first program: those given, unless they are far off or to be found
        `anew`."""
        opening = Opening(self.system, scores, self.summed, self._size_is_free, self._clock)
        if not self.summed:
            self._level = 0.0 if x is None else self.system.mean(x, scores)
        guess = opening.ranked(duals, self._level)
        misplaced = self._movable if x is None else self._misplaced(x, guess.reduced_costs)
        if anew or misplaced.sum() > _WORTH_ESTIMATING:
            guess, working = opening.estimated(
                replace(guess, level=self._level) if self._size_is_free else guess
            )
            self._level = guess.level
            return guess.x, guess.duals, working
        x = guess.x if x is None else x
        self._level = self._level_at(x, scores)
        return x, guess.duals, opening.in_doubt(x, guess.reduced_costs) | misplaced

    def _misplaced(self, x: Floats, reduced_costs: Floats) -> Bools:
        weights = x[: self.system.loans]
        wrong = ((reduced_costs > _TOLERANCE) & (weights > 0)) | ((reduced_costs < -_TOLERANCE) & (weights < 1))
        return wrong & self._movable

    def _level_at(self, x: Floats, scores: Floats) -> float:
        return self._level if self.summed else self.system.mean(x, scores)

    def _settled(self, x: Floats, scores: Floats, vertex: Vertex) -> bool:
        """A mean is a ratio, so each program minimises the excess over the last mean (Dinkelbach's method)."""
        mean = self.system.mean(x, scores)
        return self.summed or min(mean - vertex.bound, abs(mean - self._level)) <= _TOLERANCE

    def _solve(self, x: Floats, working: Bools, scores: Floats, duals: Floats) -> tuple[Floats, Floats, bool]:
        """One round of the sifting: the point, the duals, and whether a row was stretched."""
        system = self.system
        # Centring the loans' costs on the cut-off starts the dual simplex method close to its end.
        centre = float(np.clip(-duals[0], -5, 5))
        cost = system.cost(scores, centre)
        cost[system.total] = centre - self._level
        columns = system.columns_for(np.flatnonzero(working), self.rows)
        program = system.restricted(x, columns, self.rows, cost)
        if (answer := self._sifting.solve(program, self.rows, self._clock)) is None:
            return x, duals, True
        x, duals = x.copy(), answer.duals
        x[columns] = np.clip(x[columns] + answer.values, system.lower[columns], system.upper[columns])
        x[: system.loans] = snapped(x[: system.loans])
        duals[0] -= centre
        return x, duals, answer.stretched

    def _refute(self, duals: Floats) -> None:
        """Stop if these multiples of the rows add up to one that no pool can meet (Farkas's lemma)."""
        system = self.system
        combined = system.matrix.T @ duals
        least = combined @ np.where(combined > 0, system.lower, system.upper)
        if least - duals @ system.bound > 1e-11 * (np.abs(duals) @ system.mass):
            raise InfeasibleProblemError
