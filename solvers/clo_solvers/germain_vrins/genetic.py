"""Program 1: a genetic algorithm on the 0/1 vector."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as Landscape
from pymoo.core.termination import NoTermination

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.germain_vrins.penalty import Breach, value_scale
from clo_solvers.germain_vrins.pools import begin
from clo_solvers.germain_vrins.stopping import budget, stalled
from clo_solvers.heuristics import by_expected_loss
from clo_solvers.problem import Options
from clo_solvers.search import Search

Config.warnings["not_compiled"] = False  # pymoo would print it on standard output

_POPULATION = 40
_MOST_GENES = 8_000_000  # in a population; a very long tape gets a smaller one
_CELLS_PER_BLOCK = 1 << 22
_PENALTY = 20.0  # times the start's value, for a breach as large as the pool
_PATIENCE = 300  # generations
_USUAL_GENERATIONS, _USUAL_JUDGED_GENERATIONS = 1000, 15  # when no time limit is given


def run(search: Search, options: Options) -> None:
    if not (start := begin(search, options)):
        return
    problem = search.problem
    movable = np.flatnonzero(problem.rules.allowed & ~problem.rules.required)
    if not len(movable):
        return
    generations = budget(search, _USUAL_GENERATIONS, _USUAL_JUDGED_GENERATIONS)
    if problem.summed:  # one loan a generation would not grow the smallest pool in time
        by_expected_loss(search, options)
    exchange = _Exchange(movable)
    size = int(np.clip(_MOST_GENES // problem.size, 8, _POPULATION))
    first = np.tile(search.chosen if problem.summed and search.chosen is not None else start.chosen, (size, 1))
    first[1:] = exchange._do(None, first[1:], random_state=np.random.default_rng(options.seed))
    algorithm = GA(size, sampling=first, crossover=_Uniform(), mutation=exchange, eliminate_duplicates=False)
    pools = _Pools(search)
    algorithm.setup(pools, termination=NoTermination(), seed=options.seed)
    best: list[float] = []
    while len(best) < generations and not stalled(search, best, _PATIENCE):
        algorithm.next()
        best.append(pools.best)
        search.count("generations")
        search.clock.progress(f"Generation {len(best):,}, best {search.value:.6g}")


class _Pools(Landscape):  # type: ignore[misc]
    """The objective, plus a penalty for breaches, of a whole population at once."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        super().__init__(n_var=problem.size, n_obj=1, vtype=bool)
        self._search, self._breach = search, Breach(problem.rules)
        self._weight = _PENALTY * value_scale(search)
        self.best = math.inf

    def _evaluate(self, pools: Bools, out: dict[str, Any], *_: Any, **__: Any) -> None:
        weights = pools.astype(float)
        live = np.flatnonzero(pools.any(axis=1))
        values = np.full(len(pools), math.inf)
        values[live] = self._judged(pools[live]) if self._search.problem.judge else self._values(weights[live])
        breaches = self._breach(weights)
        out["F"] = fitness = values + self._weight * breaches
        self.best = min(self.best, fitness.min())
        valid = np.where(breaches == 0, values, math.inf)
        if valid.min() < self._search.value:
            self._search.offer(pools[valid.argmin()])

    def _values(self, weights: Floats) -> Floats:
        problem = self._search.problem
        amounts = weights * problem.notional
        vectors = np.zeros((len(weights), problem.width))
        step = max(_CELLS_PER_BLOCK // problem.width, 1)
        for first in range(0, problem.size, step):
            self._search.clock.check()
            loans = np.arange(first, min(first + step, problem.size))
            vectors += amounts[:, first : first + step] @ problem.loan_vectors(loans)
        vectors /= amounts.sum(axis=1, keepdims=True)
        values = problem.values(vectors)
        return values * amounts.sum(axis=1) if problem.summed else values

    def _judged(self, pools: Bools) -> Floats:
        values = np.empty(len(pools))
        for place, pool in enumerate(pools):
            self._search.clock.check()
            values[place] = self._search.problem.pool_value(pool)
        return values


class _Uniform(Crossover):  # type: ignore[misc]
    """Each loan's gene from either parent. The order of a tape means nothing, so cutting it would not help."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, _: Any, parents: NDArray[np.bool_], *, random_state: np.random.Generator, **__: Any) -> Bools:
        swapped = (parents[0] ^ parents[1]) & random_state.integers(2, size=parents.shape[1:], dtype=bool)
        return parents ^ swapped


class _Exchange(Mutation):  # type: ignore[misc]
    """Puts one loan in and takes one out, or does only one of the two. Most loans are in, so flipping genes at
    random would mostly shrink the pool below its minimum."""

    def __init__(self, movable: Ints) -> None:
        super().__init__()
        self._movable = movable

    def _do(self, _: Any, pools: Bools, *, random_state: np.random.Generator, **__: Any) -> Bools:
        pools, rows = pools.copy(), np.arange(len(pools))
        tried = random_state.choice(self._movable, (len(pools), 64))
        held = pools[rows[:, None], tried]
        for leaving in True, False:
            loans = tried[rows, (held == leaving).argmax(axis=1)]
            moving = random_state.random(len(pools)) < 0.8
            pools[rows[moving], loans[moving]] = not leaving
        return pools
