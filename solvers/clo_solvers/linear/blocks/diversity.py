"""Rows that every pool meets whose diversity score is high enough. Symbols are those of `DiversityRows`.

Times the mean A, the score is concave in the groups' notionals and A together. So with v = min(P, A) for each
group, and D = A f(U) for each class:

    v ≤ P      v ≤ A      D ≤ (a + b r) A + b Σ v  for each line a + b U of f      least × A ≤ Σ D

r is what rounding can add to U. What is not convex is A n = S, for n groups held and the pool's notional S.
A lower A is always better, so it is bounded from below. For any k > 0,

    (k A + n / k) / 2 ≥ √(A n) = √S ≥ the chord of √S over the pool's sizes

which is exact at the least size. McCormick's planes for A n make up the rest as the range of A narrows.
"""

import math

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.diversity import DiversityRows
from clo_solvers.linear.blocks.block import Block
from clo_solvers.rules import Rules

_MOST_GROUPS = 3000  # with variables of their own. The others count in full, which only loosens the rows
_RATIO, _MOST_TANGENTS = 1.03, 80  # between the values of A at which the product is touched: an error of 0.01%


def diversity_block(rows: DiversityRows, takeable: Bools, rules: Rules, totals: tuple[float, float]) -> Block:
    """The auxiliaries are A, n, each class's D, each group's v, and whether each group is held."""
    notional, unit = rules.notional, float(rules.notional.mean())
    least_parts = rules.smallest / notional
    low, high = np.array(rows.means(*totals)) / unit
    sizes, loans = np.minimum(notional / unit, high / least_parts) * takeable, np.arange(len(notional))
    reach = np.bincount(rows.group, sizes)
    needs_own = (reach > low) | (np.bincount(rows.group, takeable) > 1) | (not rules.whole_loans)
    own = np.argsort(-reach * needs_own, kind="stable")[: min(int(needs_own.sum()), _MOST_GROUPS)]
    groups, classes, plain = len(own), int(rows.group_class.max()) + 1, ~np.isin(rows.group, own)
    of_group = sparse.csr_array((np.ones(len(loans)), (rows.group, loans)))[own]
    of_class = sparse.csr_array(
        (np.ones(groups), (rows.group_class[own], np.arange(groups))), (classes, groups)
    )
    rest = sparse.csr_array((sizes * plain, (rows.group_class[rows.group], loans)), (classes, len(loans)))
    slopes = np.append(np.diff(rows.curve[1]) / np.diff(rows.curve[0]), 0.0)[:, None]
    intercepts = rows.curve[1][:, None] + slopes * (rows.rounding[0] - rows.curve[0][:, None])
    on_mean, on_count, on_total, bound = _product(low, high, np.array(totals) / unit, len(rows.group_class))
    each, ones, lines = sparse.eye_array(groups), np.ones((groups, 1)), len(slopes) * classes
    least = rows.least - classes * rows.rounding[1]
    # The columns: the loans, A, n, D, v, held.
    matrix = sparse.block_array(
        [
            [None, np.array([[least]]), None, -np.ones((1, classes)), None, None],
            [None, on_mean[:, None], on_count[:, None], None, None, None],
            [-(plain / least_parts)[None], None, np.ones((1, 1)), None, None, -ones.T],
            [
                -sparse.kron(slopes, rest),
                -np.repeat(intercepts, classes, axis=0),
                None,
                sparse.kron(np.ones_like(slopes), sparse.eye_array(classes)),
                -sparse.kron(slopes, of_class),
                None,
            ],
            [-of_group * sizes, None, None, None, each, None],
            [-of_group * (least_parts.min() / least_parts), None, None, None, None, least_parts.min() * each],
            [None, -ones, None, None, each, -low * each],
        ],
        format="csr",
    )
    matrix.eliminate_zeros()
    count = matrix.shape[0]
    return Block(
        loans=unit * matrix[:, : len(loans)],
        on_total=np.concatenate([[0.0], on_total, np.zeros(count - 1 - len(bound))]),
        bound=unit * np.concatenate([[0.0], bound, np.zeros(1 + lines + 2 * groups), np.full(groups, -low)]),
        origin=np.append(0, np.full(count - 1, -1)),
        scale=np.full(count, unit),
        auxiliaries=unit * matrix[:, len(loans) :],
        auxiliary_upper=np.concatenate(
            [
                [high, len(rows.group_class)],
                np.full(classes, high * rows.curve[1][-1]),
                [high] * groups,
                ones[:, 0],
            ]
        ),
        always=tuple(range(count)),
        whole=() if rules.whole_loans else tuple(range(2 + classes + groups, 2 + classes + 2 * groups)),
    )


def _product(low: float, high: float, totals: Floats, groups: int) -> Floats:
    """Rows that A n = S implies for A from `low` to `high`: their entries on A, n and S, and their bounds."""
    roots, tangents = np.sqrt(totals), math.ceil(math.log(max(high / low, 1)) / math.log(_RATIO)) + 1
    fewest, most = totals[0] / high, min(groups, totals[1] / low)
    k = roots[0] / np.geomspace(low, high, min(tangents, _MOST_TANGENTS))
    chord = np.outer([1 / roots.sum(), -roots.prod() / roots.sum()], np.ones(len(k)))
    planes = [[-1, 0, 0, -low], [-fewest, -high, 1, -fewest * high], [-most, -low, 1, -most * low]]
    return np.hstack([np.array(planes).T, np.vstack([-k / 2, -0.5 / k, chord])])
