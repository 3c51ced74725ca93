"""What whole loans imply under caps on the k largest of many small groups, once the k-th is roughly known.

Each group that can pass a threshold gets a variable λ for each subset of its loans, and takes at most one:

    Σ λ ≤ 1        w ≤ Σ λ over the subsets that hold the loan

A subset's amount g is a constant. If the k-th largest group lies in [a, b], then

    k a + Σ λ (g − a) ≤ the cap        Σ λ ≤ k − 1        both over the subsets with g > b

A subset that breaks any cap by itself is left out. Caps on the same groups share their variables.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Ints
from clo_solvers.linear.blocks.block import Block
from clo_solvers.linear.blocks.covers import break_a_cap
from clo_solvers.rules import SMALL_GROUP, Rows

_MOST_SUBSETS = 20_000


def subset_blocks(limits: Sequence[Rows], takeable: Bools, unit: float, most: float) -> Iterator[Block]:
    """For the caps whose threshold has been narrowed, in a pool of at most `most`."""
    left = [rows for rows in limits if rows.largest and rows.is_narrowed]
    while left:
        matrix = left[0].matrix
        alike = [rows for rows in left if rows.matrix.shape == matrix.shape and not (rows.matrix != matrix).nnz]
        left = [rows for rows in left if rows not in alike]
        yield _block(alike, limits, takeable, unit, most)


def _block(caps: list[Rows], limits: Sequence[Rows], takeable: Bools, unit: float, most: float) -> Block:
    matrix, ranges = caps[0].matrix, np.array([rows.thresholds(most) for rows in caps])
    subsets, owner, loans = _subsets(matrix, takeable, float(ranges[:, 1].min()))
    kept = np.flatnonzero(~break_a_cap(subsets, limits, most))
    subsets, (groups, owner) = subsets[kept], np.unique(owner[kept], return_inverse=True)
    amounts, count = subsets @ matrix.sum(axis=0), len(kept)
    low, high = ranges.T[:, :, None]
    above, largest = amounts > high, np.array([rows.largest for rows in caps])
    size = float(matrix.data.mean()) if matrix.nnz else unit
    one_each = sparse.csr_array((np.ones(count), (owner, np.arange(count))), (len(groups), count))
    # The rows: each loan, each cap, the count above each threshold, and each group.
    on_subsets = [
        -subsets.T[loans],
        sparse.csr_array(above * (amounts - low)),
        sparse.csr_array(above * 1.0),
        one_each,
    ]
    rest = len(caps) + len(groups)
    on_loans = sparse.csr_array(
        (np.ones(len(loans)), (np.arange(len(loans)), loans)), (len(loans) + len(caps) + rest, len(takeable))
    )
    room = np.array([rows.bound[0] for rows in caps]) - largest * low[:, 0]
    return Block(
        loans=on_loans,
        on_total=np.concatenate([np.zeros(len(loans)), [rows.on_total[0] for rows in caps], np.zeros(rest)]),
        bound=np.concatenate([np.zeros(len(loans)), room, largest - 1, np.ones(len(groups))]),
        origin=np.full(on_loans.shape[0], -1),
        scale=np.concatenate([np.ones(len(loans)), np.full(len(caps), size), np.ones(rest)]),
        auxiliaries=sparse.vstack(on_subsets, format="csr"),
        auxiliary_upper=np.ones(count),
        always=tuple(range(on_loans.shape[0])),
    )


def _subsets(matrix: sparse.csr_array, takeable: Bools, least: float) -> tuple[sparse.csr_array, Ints, Ints]:
    """Of the few largest loans of each group in which they pass `least`: a row of ones for each subset, its
    group, and all those loans. Leaving out a group or a loan only loosens the rows."""
    entries = matrix.tocoo()
    order = np.flatnonzero(takeable[entries.col] & (entries.data > 0))
    order = order[np.lexsort((-entries.data[order], entries.row[order]))]
    order = order[np.arange(len(order)) - np.searchsorted(entries.row[order], entries.row[order]) < SMALL_GROUP]
    row, loan = entries.row[order], entries.col[order]
    totals, counts = (np.bincount(row, part, matrix.shape[0]) for part in (entries.data[order], None))
    groups = np.argsort(-totals, kind="stable")[: int((totals > least).sum())]
    groups = groups[np.cumsum(2 ** counts[groups]) <= _MOST_SUBSETS]
    each = 2 ** counts[groups].astype(np.intp) - 1
    owner = np.repeat(groups, each)
    code = np.arange(len(owner)) - np.repeat(np.cumsum(each) - each, each) + 1
    subset, place = np.nonzero(code[:, None] >> np.arange(SMALL_GROUP) & 1)
    members = loan[np.searchsorted(row, owner)[subset] + place]
    subsets = sparse.csr_array((np.ones(len(subset)), (subset, members)), (len(owner), len(takeable)))
    return subsets, owner, np.unique(members).astype(np.intp)
