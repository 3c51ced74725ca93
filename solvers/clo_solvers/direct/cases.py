"""The direct method for a problem whose objective jumps, or depends on more than a pool's means.

Such a problem lists *cases*, which between them hold every valid pool. Each is a problem that the method can
prove, and overstates the value of none of its pools. So the least of their bounds is a bound on the whole. The
case with the lowest bound is solved next or, where its answer shows it to be too hopeful, split.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from clo_solvers.direct.enumeration import try_every_pool
from clo_solvers.direct.swaps import swap_loans
from clo_solvers.heuristics import by_capital
from clo_solvers.linear.system import System
from clo_solvers.problem import Case, InfeasibleProblemError, Options
from clo_solvers.rounds import Method, rounds_from
from clo_solvers.search import Search
from clo_solvers.tree import Tree

_MOST_CASES = 16  # at an effort of 1
_GAP_UNDER_STAND_INS = 0.003  # their own slack is about this, and no branching removes it
_EFFORT_OF_A_CASE = 0.3
_FEW_LOANS = 60  # on a tape this small the figures that are not means decide, and exchanges are cheap
_EXCHANGES = 200


@dataclass
class _Node:
    bound: float
    case: Case


def search_cases(method: Method, search: Search, options: Options) -> None:
    """Raises `InfeasibleProblemError` if every case is empty."""
    whole_loans = search.problem.rules.whole_loans
    if whole_loans and try_every_pool(search, System(search.problem.rules)):  # each by the exact judge
        if search.chosen is None:
            raise InfeasibleProblemError
        search.bound = search.value
        return
    cases = search.problem.cases
    tree, work = Tree(_Node(-math.inf, case) for case in cases), len(cases) + _MOST_CASES * options.effort
    if options.start is not None:
        search.offer(options.start)
    if cases[0].problem.rules.nonconvex:  # then only branching shows where to search
        rounds_from(search.problem.rules.allowed.astype(float), by_capital, search, options)
    for node in tree.below(lambda: search.level(options.gap)):
        if work <= 0 or (search.chosen is not None and search.clock.expired()):
            break
        if parts := _solve(node, method, search, options):
            tree.branch(node, parts)
        else:
            tree.close(node)
        search.bound, work = min(search.value, tree.bound), work - 1
    if tree.bound == math.inf and search.chosen is None:
        raise InfeasibleProblemError
    if whole_loans and search.problem.size <= _FEW_LOANS and search.bound is not None:
        enough = search.bound + options.gap * search.problem.objective.scale(search.bound)
        swap_loans(search, np.arange(search.problem.size), tries=_EXCHANGES, enough=enough)


def _solve(node: _Node, method: Method, search: Search, options: Options) -> list[_Node]:
    """Raise the node's bound, and give its parts if they would be nearer the truth.

    Half of the gap is left for the case's own slack. Where that is more, a finer proof would be wasted.
    """
    search.count("cases")
    case, problem, start = node.case, node.case.problem, search.chosen
    gap = max(options.gap, case.slack(problem.rules.allowed if start is None else start)) / 2
    gap = max(gap, _GAP_UNDER_STAND_INS * bool(problem.rules.nonconvex))
    inner = Search(problem, search.clock, cutoff=search.level(max(gap, options.gap)))
    try:
        method(inner, replace(options, gap=gap, start=start, effort=options.effort * _EFFORT_OF_A_CASE))
    except InfeasibleProblemError:
        node.bound = math.inf
        return []
    finally:
        if prices := inner.shadow_prices:  # the case's own rows are no rules of the whole
            inner.shadow_prices = replace(prices, limits=prices.limits[: len(search.problem.rules.limits)])
        search.adopt(inner)
    node.bound = node.bound if inner.bound is None else max(node.bound, inner.bound)
    parts = case.parts(inner.chosen, gap / 2) if inner.chosen is not None else ()
    return [_Node(node.bound, part) for part in parts]
