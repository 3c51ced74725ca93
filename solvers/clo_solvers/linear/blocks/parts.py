"""The rows of those rules that are not linear in the weights once a loan may be taken in part."""

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Floats
from clo_solvers.limits.parts import CountRows, ShortfallRows
from clo_solvers.linear.blocks.block import Block, rule_block

_ALL_AT_ONCE = 5000  # supporting rows; of more, each is taken once it is broken


def count_block(rows: CountRows, smallest: Floats) -> Block:
    """The rule is put on a whole number y for each loan, with w ≤ y and y × its `smallest` weight ≤ w."""
    on_counts = rule_block(rows, 1.0, may_be_passed=True)
    loans = np.unique(on_counts.loans.indices)
    own, count = len(on_counts.bound), len(loans)
    each, picked = sparse.eye_array(count), sparse.eye_array(len(smallest), format="csr")[loans]
    links = [[-each, None], [sparse.diags_array(smallest[loans]), None]]
    return Block(
        loans=sparse.vstack([sparse.csr_array(on_counts.loans.shape), picked, -picked], format="csr"),
        on_total=np.append(on_counts.on_total, np.zeros(2 * count)),
        bound=np.append(on_counts.bound, np.zeros(2 * count)),
        origin=np.append(on_counts.origin, np.full(2 * count, -1)),
        scale=np.append(on_counts.scale, np.ones(2 * count)),
        auxiliaries=sparse.block_array(
            [[on_counts.loans[:, loans], on_counts.auxiliaries], *links], format="csr"
        ),
        auxiliary_upper=np.append(np.ones(count), on_counts.auxiliary_upper),
        always=(*on_counts.always, *(range(own, own + 2 * count) if 2 * count <= _ALL_AT_ONCE else ())),
        whole=tuple(range(count)),
    )


def shortfall_block(rows: ShortfallRows, unit: float) -> Block:
    """With u ≥ 0 and u ≥ each term, the rule is Σ u ≤ bound."""
    count, loans = rows.matrix.shape
    return Block(
        loans=sparse.vstack([sparse.csr_array((1, loans)), rows.matrix], format="csr"),
        on_total=np.zeros(1 + count),
        bound=np.append(rows.bound, -rows.held),
        origin=np.append(0, np.full(count, -1)),
        scale=np.full(1 + count, unit),
        auxiliaries=unit * sparse.vstack([np.ones((1, count)), -sparse.eye_array(count)], format="csr"),
        auxiliary_upper=rows.held / unit,
        always=tuple(range(1 + count)) if count <= _ALL_AT_ONCE else (),
    )
