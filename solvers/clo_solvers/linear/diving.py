"""Rounds down what a cap on many small groups has split, such as a cap per obligor.

Each group at its cap splits one loan. A MILP copes badly with hundreds of them at once, as it also
has to find the notional that they give up. Dropping them and solving again leaves it only a few.
"""

import numpy as np

from clo_solvers.arrays import Floats, Ints
from clo_solvers.linear.ranking import is_split
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.system import System
from clo_solvers.problem import InfeasibleProblemError

_FEW_SPLIT = 10
_MOST_ROUNDS = 30


def dive(relaxation: Relaxation, scores: Floats, vertex: Vertex) -> tuple[Relaxation, Vertex]:
    """A relaxation with some loans barred, and its best pool. It proves nothing about the whole problem."""
    for _ in range(_MOST_ROUNDS):
        split = _least_taken(relaxation.system, vertex)
        if len(split) <= _FEW_SPLIT:
            break
        try:
            narrower = relaxation.without(split)
            relaxation, vertex = narrower, narrower.best(scores)
        except InfeasibleProblemError:
            break
    return relaxation, vertex


def _least_taken(system: System, vertex: Vertex) -> Ints:
    """Under each cap that binds, the split loan of which least is taken."""
    split = np.flatnonzero(is_split(vertex.weights))
    split = split[np.argsort(vertex.weights[split], kind="stable")]
    entries = system.matrix[np.flatnonzero((vertex.duals > 0) & ~system.first_rows)][:, split].tocoo()
    first = np.full(entries.shape[0], len(split))
    np.minimum.at(first, entries.row[entries.data > 0], entries.col[entries.data > 0])
    return np.sort(split[np.unique(first[first < len(split)])])
