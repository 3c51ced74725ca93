"""The rows of a tiered cap.

With C the highest cap and p₀ < p₁ < … the distinct parts of it, step j is Δ = (pⱼ₊₁ − pⱼ) C high, and n groups
may take it. A group of amount G uses e of a step, and a whole number y says whether it may:

    G ≤ p₀ C + Σ e      e ≤ Δ      e ≤ M y      Σ e ≤ n Δ      Σ y ≤ n      yⱼ₊₁ ≤ yⱼ

M is the most that e can be. With y divisible, the rows still hold every sum of the largest groups to its caps.
"""

from typing import Any

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats
from clo_solvers.limits.tiers import TieredRows
from clo_solvers.linear.blocks.block import MANY_ROWS, Block, cover_block
from clo_solvers.linear.blocks.covers import covers


def tier_block(
    rows: TieredRows, takeable: Bools, unit: float, totals: tuple[float, float], *, with_covers: bool
) -> Block:
    (levels, places), reach = rows.steps, rows.matrix @ takeable.astype(float)
    on_total, bound = float(rows.on_total[0]), float(rows.bound[0])
    lowest, highest = (bound - on_total * total for total in totals)
    live = np.flatnonzero(reach > levels[0] * lowest)
    groups, steps, heights = len(live), len(places), np.diff(levels)
    most = np.clip(reach[live] - levels[:-1, None] * lowest, 0, heights[:, None] * highest) / unit
    allowed, taken = np.ones((2, steps, groups))
    for group, step, takes in rows.decided:
        (taken if takes else allowed)[step, live == group] = 0
    each = sparse.eye_array(steps * groups, format="csr")
    by_step = sparse.kron(np.eye(steps), np.ones((1, groups)))
    by_group, decided = sparse.kron(np.ones((1, steps)), sparse.eye_array(groups)), np.flatnonzero(taken == 0)
    # Each part is the entries on e and on y, the multiple of C that bounds the rows, and what is added to that.
    parts: list[tuple[Any, Any, Floats, Floats | float]] = [
        (-unit * by_group, None, np.full(groups, levels[0]), 0.0),
        (unit * by_step, None, places * heights, 0.0),
        (None, unit * by_step, np.zeros(steps), unit * places),
        (None, -unit * each[decided], np.zeros(len(decided)), -unit),
        (unit * each, None, np.repeat(heights, groups), 0.0),
        (unit * each, -unit * sparse.diags_array(most.ravel()), np.zeros(steps * groups), 0.0),
        (None, unit * (each[groups:] - each[: (steps - 1) * groups]), np.zeros((steps - 1) * groups), 0.0),
    ]
    multiples = np.concatenate([part[2] for part in parts])
    further = len(multiples) - groups
    block = Block(
        loans=sparse.vstack([rows.matrix[live], sparse.csr_array((further, len(takeable)))], format="csr"),
        on_total=multiples * on_total,
        bound=np.concatenate([part[2] * bound + part[3] for part in parts]),
        origin=np.append(live, np.full(further, -1)),
        scale=np.full(len(multiples), unit),
        auxiliaries=sparse.block_array([part[:2] for part in parts], format="csr"),
        auxiliary_upper=np.append(most, allowed),
        always=tuple(range(groups, groups + (further if groups <= MANY_ROWS else 2 * steps + len(decided)))),
        whole=tuple(range(steps * groups, 2 * steps * groups)),
    )
    if with_covers and len((found := covers(rows.at_parts(levels[0]), takeable, totals[0])).most):
        return block.joined(cover_block(found, unit, totals, exempt=int(places[0])))
    return block
