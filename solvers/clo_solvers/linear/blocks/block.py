"""The rows and auxiliary variables that stand for one rule, or for what whole loans add to the rules."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.linear.blocks.covers import Covers, covers
from clo_solvers.rules import NOISE, Rows

MANY_ROWS = 200  # a rule with more, such as a cap per obligor, gives a row only once that row is broken
_LEVEL_RATIO = 1.25


@dataclass(frozen=True)
class Block:
    """Rows in money: `loans @ w + on_total × S + auxiliaries @ h ≤ bound`, for 0 ≤ h ≤ `auxiliary_upper`."""

    loans: sparse.csr_array
    on_total: Floats
    bound: Floats
    origin: Ints
    """Each row's place in its rule's bound; −1 for a row that only supports the others."""
    scale: Floats
    auxiliaries: sparse.csr_array
    auxiliary_upper: Floats
    always: tuple[int, ...] = ()
    """Supporting rows that every program holds."""
    covers: int = 0
    """How many of its last rows are covers, which whole loans meet if they meet the rules."""
    whole: tuple[int, ...] = ()
    """The auxiliaries that a MILP must keep whole."""

    @classmethod
    def plain(
        cls, loans: sparse.csr_array, on_total: Floats, bound: Floats, origin: Ints, unit: float
    ) -> "Block":
        sizes = abs(loans).sum(axis=1) / np.maximum(np.diff(loans.indptr), 1)
        scale = np.maximum(sizes, 1e-3 * unit * np.abs(on_total))
        scale = np.where(scale > 0, scale, np.maximum(np.abs(bound), 1))
        return cls(loans, on_total, bound, origin, scale, sparse.csr_array((len(bound), 0)), np.empty(0))

    @property
    def first_rows(self) -> Bools:
        own = self.origin >= 0
        first = own & (own.sum() <= MANY_ROWS)
        first[list(self.always)] = True
        return first

    def joined(self, other: "Block") -> "Block":
        """With the rows and the auxiliaries of another below its own."""
        return Block(
            sparse.vstack([self.loans, other.loans], format="csr"),
            np.append(self.on_total, other.on_total),
            np.append(self.bound, other.bound),
            np.append(self.origin, other.origin),
            np.append(self.scale, other.scale),
            sparse.block_diag([self.auxiliaries, other.auxiliaries], format="csr"),
            np.append(self.auxiliary_upper, other.auxiliary_upper),
            (*self.always, *(len(self.bound) + row for row in other.always)),
            other.covers,
            self.whole,
        )


def rule_block(rows: Rows, unit: float, *, may_be_passed: bool = False) -> Block:
    """A rule on a pool that may be of any size, or empty."""
    if rows.largest:
        return _sum_of_largest(rows, unit, 0.0, tightened=not may_be_passed)
    return Block.plain(rows.matrix, rows.on_total, rows.bound, np.arange(len(rows.bound)), unit)


def largest_groups(
    rows: Rows, takeable: Bools, unit: float, totals: tuple[float, float], *, with_covers: bool
) -> Block:
    """A cap on the k largest groups. Fewer than k of them can pass a k-th of it, so the covers of that part
    hold for all the others."""
    block = _sum_of_largest(rows, unit, totals[0])
    if (
        with_covers
        and not rows.is_narrowed
        and len((found := covers(rows.split_evenly(), takeable, totals[0])).most)
    ):
        return block.joined(cover_block(found, unit, totals, exempt=rows.largest - 1))
    return block


def _sum_of_largest(rows: Rows, unit: float, least_total: float, *, tightened: bool = True) -> Block:
    """The sum of the k largest of G is the least k t + Σ u over all t and u with u ≥ G − t and u ≥ 0.

    The best t is at most a k-th of the cap, so what whole loans have above that level also counts in u. Without
    those further rows a relaxed pool takes the part of each large loan that fits under t. They are not true of
    a cap that may be passed, which is not `tightened`.
    """
    if rows.threshold[0] > 0:
        rows = replace(rows, matrix=rows.matrix[np.flatnonzero(rows.matrix.sum(axis=1) > rows.threshold[0])])
    groups, loans = rows.matrix.shape
    size = float(rows.matrix.data.mean()) if rows.matrix.nnz else unit
    totals = rows.matrix.sum(axis=1) / size
    low, high = rows.threshold
    growth = 0.0
    if high == np.inf:
        high, growth = rows.thresholds(least_total)[1], float(rows.on_total[0]) / rows.largest
    above = rows.matrix.copy()
    above.data = np.maximum(above.data - high, 0)
    above.eliminate_zeros()
    large = np.flatnonzero(np.diff(above.indptr) * tightened)
    each = sparse.eye_array(groups, format="csr")
    # The rows: the cap, t's least, each group, and each group with a loan above t's most.
    on_t = np.concatenate([[rows.largest, -1], -np.ones(groups), np.zeros(len(large))])
    on_u = sparse.vstack([np.outer([1.0, 0.0], np.ones(groups)), -each, -each[large]])
    on_total, bound = [rows.on_total[0], 0.0], [rows.bound[0], -low]
    return Block(
        loans=sparse.vstack([sparse.csr_array((2, loans)), rows.matrix, above[large]], format="csr"),
        on_total=np.concatenate([on_total, np.zeros(groups), np.full(len(large), growth)]),
        bound=np.concatenate([bound, np.zeros(groups), np.full(len(large), growth * least_total)]),
        origin=np.concatenate([[0], np.full(len(on_t) - 1, -1)]),
        scale=np.full(len(on_t), size),
        auxiliaries=size * sparse.hstack([sparse.csr_array(on_t[:, None]), on_u], format="csr"),
        auxiliary_upper=np.concatenate([[min(totals.max(initial=0), rows.threshold[1] / size)], totals]),
        always=(1,),
    )


def cover_block(found: Covers, unit: float, totals: tuple[float, float], exempt: int = 0) -> Block:
    """A row for each cover, which gives way as the pool grows, and in up to `exempt` groups altogether.

    The sizes that the covers need are rounded down to a few levels, each with an auxiliary that is 1 if the
    pool reaches it. Tying every cover to the notional directly would let a little growth loosen all of them.
    """
    count, spare = len(found.most), np.diff(found.loans.indptr) - found.most
    heights, giving_way = _levels(found, spare, *totals)
    groups, group = np.unique(found.group, return_inverse=True)
    paid_for = sparse.csr_array(np.diff(heights, prepend=0.0)[None])
    in_order = sparse.csr_array(np.diff(np.eye(len(heights)), axis=0))
    excused = sparse.csr_array((spare, (np.arange(count), group)), (count, len(groups)))
    parts = [[paid_for, None], [in_order, None], [None, np.ones((1, len(groups)))], [-giving_way, -excused]]
    head, columns = in_order.shape[0] + 2, len(heights) + len(groups) * bool(exempt)
    return Block(
        loans=sparse.vstack([sparse.csr_array((head, found.loans.shape[1])), found.loans], format="csr"),
        on_total=np.concatenate([[-1.0], np.zeros(head - 1 + count)]),
        bound=np.concatenate([[-totals[0]], np.zeros(head - 2), [exempt], found.most]),
        origin=np.full(head + count, -1),
        scale=np.concatenate([[unit], np.ones(head - 1 + count)]),
        auxiliaries=sparse.block_array(parts, format="csr")[:, :columns],
        auxiliary_upper=np.ones(columns),
        always=tuple(range(head)),
        covers=count,
    )


def _levels(found: Covers, spare: Floats, least: float, most: float) -> tuple[Floats, sparse.csr_array]:
    """The levels' heights above `least`, rising, and how many more of each cover's loans each level lets in."""
    count, needed = len(spare), np.concatenate([found.needed, found.needed_for_more])
    let_in = np.concatenate([np.ones(count), spare - 1])
    used = np.flatnonzero((needed <= most * (1 + NOISE)) & (let_in > 0))
    growth = np.maximum(needed[used] - least, 0)
    steps, level = np.unique(np.log(growth + 1e-6 * most) // np.log(_LEVEL_RATIO), return_inverse=True)
    heights = np.full(len(steps), np.inf)
    np.minimum.at(heights, level, growth)
    return heights, sparse.csr_array((let_in[used], (used % count, level)), (count, len(steps)))
