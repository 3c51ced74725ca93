"""Every method by name. A method's module, and the libraries that it needs, load only when it is used."""

from contextlib import suppress
from importlib import import_module

from threadpoolctl import threadpool_limits

from clo_solvers.names import METHODS
from clo_solvers.problem import Options, Problem, Solution, UnsupportedProblemError
from clo_solvers.rounds import Method, search_in_rounds
from clo_solvers.search import Clock, Search, StoppedError


def load(name: str) -> Method:
    entry = METHODS[name]
    return getattr(import_module(f"clo_solvers.{entry.module}"), entry.function)


def solve(
    problem: Problem, method: str = "direct", options: Options | None = None, clock: Clock | None = None
) -> Solution:
    """Run a method until it ends, time is up or the user interrupts.

    Raises `InfeasibleProblemError` if the method proves that there is no valid pool.
    """
    entry = METHODS[method]
    if problem.linear and not entry.takes_linear:
        raise UnsupportedProblemError(
            "it searches over a tranche's loss, and this objective is a sum over the loans. "
            "Use direct, genetic or a heuristic."
        )
    if not problem.rules.whole_loans and not entry.takes_parts:
        raise UnsupportedProblemError(
            "it takes whole loans only. Use direct or a heuristic, or remove pool.partial."
        )
    options = options or Options()
    search = Search(problem, clock or Clock())
    # One thread keeps sums, and so pools, the same on every machine; these products are too thin to gain.
    with (
        threadpool_limits(1, "blas"),
        search.clock.catching_interrupts(),
        search.clock.showing_gap(search.gap),
        suppress(StoppedError),
    ):
        if entry.proves:
            load(method)(search, options)
        else:
            search_in_rounds(load(method), search, options, proves=False)
    return search.solution()
