"""Takes any problem apart into the convex ones that `method` can prove: by `cases`, by `rounds` and by
`intervals`."""

import math

from clo_solvers.direct import method
from clo_solvers.direct.cases import search_cases
from clo_solvers.direct.enumeration import try_every_pool
from clo_solvers.direct.intervals import IntervalBranching
from clo_solvers.linear.system import System
from clo_solvers.problem import Options
from clo_solvers.rounds import search_in_rounds
from clo_solvers.search import Search


def run(search: Search, options: Options) -> None:
    if search.problem.cases:
        search_cases(_one_case, search, options)
    else:
        _one_case(search, options)


def _one_case(search: Search, options: Options) -> None:
    problem = search.problem
    branches = problem.axes and not problem.objective.no_proof
    if branches and problem.rules.whole_loans and try_every_pool(search, System(problem.rules)):
        return
    if not branches or search.cutoff == math.inf:  # under a cutoff, branching may show that no search is needed
        search_in_rounds(method.run, search, options, proves=True)
    if branches and search.bound is None:
        IntervalBranching(search, options).run()
