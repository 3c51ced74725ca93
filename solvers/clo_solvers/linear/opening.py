"""Where the sifting starts: a pool and prices that are nearly the best, and the loans that they leave in doubt.

Scores here have a standard deviation of 1. The *level* is the best pool's mean score or, if they are summed,
the score that adds nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clo_solvers.arrays import Bools, Floats
from clo_solvers.linear.ranking import best_by_rank, best_by_sum, is_split, scattered, smallest, tie_broken
from clo_solvers.linear.smoothing import SIZE_BAND, estimate_duals
from clo_solvers.linear.system import System
from clo_solvers.search import Clock

NEAR_CUT_OFF = 1000
"""Loans that enter a program on top of those on the wrong side of the cut-off."""

_MOST_ESTIMATES = 6  # of the level, which sets the size of a pool that is free to grow
_CROWDED = 2  # times as many loans near the cut-off as a first program takes
_MOST_NARROWING = 30  # of the band; loans that are still inside it tie, and the dual problem only gets stiffer


@dataclass(frozen=True, eq=False)
class Guess:
    x: Floats
    duals: Floats
    reduced_costs: Floats
    level: float


@dataclass(frozen=True, eq=False)
class Opening:
    system: System
    scores: Floats
    summed: bool
    size_is_free: bool
    """Whether the best pool is not expected to be one of the least size."""
    clock: Clock

    def ranked(self, duals: Floats, level: float, jitter: Floats | float = 0.0) -> Guess:
        """The pool that these duals of the limits give. The first dual is set anew."""
        system, duals = self.system, np.append(0.0, duals[1:])
        charges = system.matrix.T @ duals
        priced = self.scores + jitter + charges[: system.loans] / system.notional
        if self.size_is_free:
            break_even = level - charges[system.total]
            weights, cut_off = best_by_sum(system.tightened, priced - break_even)
            cut_off += break_even
        else:
            weights, cut_off = best_by_rank(system.tightened, priced)
        duals[0] = -cut_off
        x = np.clip(system.point(weights), system.lower, system.upper)
        return Guess(x, duals, priced - cut_off, level if self.summed else system.mean(x, self.scores))

    def in_doubt(self, x: Floats, reduced_costs: Floats, count: int = NEAR_CUT_OFF) -> Bools:
        """The loans that are split, and so many of those nearest the cut-off."""
        loans, movable = is_split(x[: self.system.loans]), self.system.movable
        loans[smallest(tie_broken(np.abs(reduced_costs)), movable, count)] = True
        return loans & movable

    def estimated(self, guess: Guess) -> tuple[Guess, Bools]:
        """A better guess, by `smoothing`, and the loans that it leaves in doubt."""
        system, band = self.system, self._near / self.system.loans / 2
        for _ in range(_MOST_ESTIMATES):
            # In a sum whole groups can tie at the cut-off.
            level, guess = guess.level, self._smoothed(guess, band, ties=self.summed)
            if not self.size_is_free or abs(guess.level - level) < band / 4:
                break
        may_grow = (system.matrix.T @ guess.duals)[system.total] - level < SIZE_BAND
        if not self.summed and (may_grow or (np.abs(guess.reduced_costs) < band).sum() > _CROWDED * self._near):
            guess = replace(self, size_is_free=True)._closer(guess, band)
        return guess, self.in_doubt(guess.x, guess.reduced_costs, self._near)

    @property
    def _near(self) -> int:
        return max(NEAR_CUT_OFF, int(12 * self.system.loans**0.5))

    @cached_property
    def _jitter(self) -> Floats:
        return 2 * scattered(self.system.loans) - 1

    def _smoothed(self, guess: Guess, band: float, *, ties: bool) -> Guess:
        """Of loans that tie the estimate takes a part, and so does a ranking with a jitter as wide as the
        band."""
        duals = estimate_duals(
            self.system, self.scores, guess.level, guess.duals, band, self.clock, self.size_is_free
        )
        return self.ranked(duals, guess.level, band * self._jitter if ties else 0.0)

    def _closer(self, guess: Guess, usual: float) -> Guess:
        """For scores that a binding row all but cancels, as one on the pool's capital does an objective that
        follows capital.

        Most loans are then within the `usual` band of the cut-off, and it is in doubt whether the pool should
        grow. So the band is narrowed to what is left of the scores.
        """
        guess, band = self._repriced(guess), usual
        for _ in range(_MOST_ESTIMATES):
            level, before, guess = guess.level, band, self._repriced(self._smoothed(guess, band, ties=True))
            inside = int((np.abs(guess.reduced_costs - band * self._jitter) < band).sum())
            band = max(band * self._near / max(inside, self._near), usual / _MOST_NARROWING)
            if abs(guess.level - level) < before / 4 and band > before / 2:
                break
        return guess

    def _repriced(self, guess: Guess) -> Guess:
        """With the mean score that the pool would have if it met the rows exactly, at the guess's prices."""
        system, x = self.system, guess.x
        charge = float(guess.duals[1:] @ (system.matrix @ x - system.bound)[1:])
        return replace(guess, level=system.mean(x, self.scores) + charge / x[system.total])
