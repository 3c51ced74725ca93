"""Lets any method search under rules that are not convex, by successive convex approximation.

Each such rule is replaced by a convex one that agrees with it at one pool, the anchor. The answer is checked
against the real rules and becomes the next anchor. Where the stand-in is never looser than the rule, this is
the convex-concave procedure, and every answer is valid. Elsewhere a stand-in that misleads is made stricter.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from clo_solvers.arrays import Floats
from clo_solvers.linear.relaxation import Relaxation
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError, Options
from clo_solvers.repair import ruled_out
from clo_solvers.rules import Rules
from clo_solvers.search import Search

Method = Callable[[Search, Options], None]

_MOST_ROUNDS = 8
_FIRST_CAUTION = 5e-4


def search_in_rounds(method: Method, search: Search, options: Options, *, proves: bool) -> None:
    """A method that `proves` first tries without those rules. If they turn out to hold, its bound stands."""
    rules = search.problem.rules
    if not rules.nonconvex:
        method(search, options)
        return
    safest = Relaxation(System(rules), search.clock).best(search.problem.expected_loss).weights
    if proves:
        search.offer(safest > 0)
        plain, valid = _attempt(method, search, options, replace(rules, nonconvex=()))
        if valid:
            search.bound = plain.bound
            return
    rounds_from(safest, method, search, options)
    if search.chosen is None and ruled_out(rules, search.clock, integer=False):
        raise InfeasibleProblemError


def rounds_from(anchor: Floats, method: Method, search: Search, options: Options) -> None:
    caution, reached = 0.0, math.inf
    with suppress(InfeasibleProblemError):  # which holds only for a stand-in
        for _ in range(_MOST_ROUNDS):
            search.count("rounds on limits")
            inner, valid = _attempt(method, search, options, search.problem.rules.near(anchor, caution))
            if inner.chosen is None:
                return
            anchor = inner.chosen.astype(float)
            if not valid:
                caution = max(3 * caution, _FIRST_CAUTION)
            elif reached - inner.value <= options.gap / 4 * search.problem.objective.scale(inner.value):
                return
            else:
                reached = inner.value


def _attempt(method: Method, search: Search, options: Options, rules: Rules) -> tuple[Search, bool]:
    """Run the method under other rules, and offer its pool even if it is stopped. Also tells if that is
    valid."""
    inner = Search(replace(search.problem, rules=rules), search.clock, search.cutoff)
    try:
        method(inner, options if search.chosen is None else replace(options, start=search.chosen))
    finally:
        valid = search.adopt(inner)
    return inner, valid
