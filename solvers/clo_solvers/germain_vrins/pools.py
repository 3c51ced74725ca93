"""The pool that every program starts from, and how its later pools become answers."""

import math
from dataclasses import dataclass

from clo_solvers.arrays import Bools, Floats
from clo_solvers.direct.descent import scores_at
from clo_solvers.problem import Average, Options
from clo_solvers.repair import pool_in_order, repair
from clo_solvers.search import Search

_WORTH_REPAIRING = 2e-3  # the relative gain for which a repair, which costs a MILP, is not put off


@dataclass(frozen=True, eq=False)
class Start:
    """A valid pool, and the notional at which Programs 3 and 4 hold theirs."""

    chosen: Bools
    size: float
    """The minimum, unless limits or forced loans made the heuristic's pool larger."""
    room: float
    """By how much a pool may exceed its size: about one loan."""
    size_in_doubt: bool
    """Whether a larger or smaller pool may be better, as when it dilutes forced loans."""


def begin(search: Search, options: Options) -> Start | None:
    """Offer the given pool, mended if need be, or else that of `heuristic-el`. None if neither is found."""
    problem, rules = search.problem, search.problem.rules
    given = options.start if options.start is not None and options.start.any() else None
    if given is not None:
        search.offer(given)
    search.clock.progress("Finding a pool to start from")
    safest = pool_in_order(rules, problem.expected_loss, search.clock)
    if given is not None and search.chosen is None:
        _offer(search, repair(rules, given, problem.expected_loss, search.clock))
    if search.chosen is None:
        _offer(search, safest)
    # An objective can refuse a valid pool. The other heuristics, and their opposites, lie far from it.
    for rank in (sign * problem.averaged[:, average] for average in Average for sign in (-1, 1)):
        if search.chosen is None and safest is not None:
            _offer(search, pool_in_order(rules, rank, search.clock))
    chosen = safest if search.chosen is None else search.chosen
    if chosen is None:
        return None
    least, most = rules.total_range
    filled = rules.notional[chosen if safest is None else safest]
    size = max(least, filled.sum() - filled.max())
    room = max(filled.sum() - size, rules.notional.mean())
    return Start(chosen, size, room, bool((size > least or rules.required.any()) and most > least + room))


def _offer(search: Search, chosen: Bools | None, approximate: float | None = None) -> None:
    if chosen is not None:
        search.offer(chosen, approximate)


class Record:
    """The best pool that a program has come to, which may break a limit by the loans that were rounded.

    Use it in a `with` block, at whose end the last such pool is repaired.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self.value = math.inf
        """The objective of the pool's vector, before any repair."""
        self.vector: Floats | None = None
        self._unrepaired: tuple[Bools, float] | None = None
        self._repair_below = math.inf

    def __enter__(self) -> "Record":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self._repair()

    def consider(self, chosen: Bools, approximate: float) -> float:
        """The pool's value. One that beats the record is offered, or repaired if the gain is worth it."""
        problem = self._search.problem
        if not chosen.any():
            return math.inf
        vector = problem.vector(chosen)
        value = problem.value(vector)
        if value >= self.value:
            if value < self._search.value and not problem.judge:
                self._search.offer(chosen, approximate)
            return value
        self.value, self.vector = value, vector
        valid = math.isfinite(self._search.offer(chosen, approximate))
        self._unrepaired = None if valid else (chosen, approximate)
        if not valid and value < self._repair_below:
            self._repair()
        return value

    def _repair(self) -> None:
        if self._unrepaired is None or self.vector is None:
            return
        search, problem = self._search, self._search.problem
        (wanted, approximate), self._unrepaired = self._unrepaired, None
        self._repair_below = self.value - _WORTH_REPAIRING * problem.objective.scale(self.value)
        harm = scores_at(problem, self.vector)
        search.count("repairs")
        _offer(search, repair(problem.rules, wanted, harm, search.clock), approximate)
