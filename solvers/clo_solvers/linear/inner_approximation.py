"""Inner approximations: rules that are stricter than the real ones, but whose LP relaxation splits few loans.

They lose little if they are drawn round a good relaxed pool, whereas rounding hundreds of its loans loses much.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clo_solvers.arrays import Floats
from clo_solvers.linear.blocks.covers import too_large_alone
from clo_solvers.rules import Rows, Rules


def inner_approximations(rules: Rules, weights: Floats) -> Iterator[Rules]:
    """Each rule gives way to its stricter form, and a loan is barred if it is too large for a pool of the size
    of `weights`. Then the same, with each cap on the largest groups shared evenly. Nothing is given if that
    changes nothing."""
    total = float(rules.notional @ weights)
    uneven = tuple(rows.stricter(weights, total) for rows in rules.limits)
    even = tuple(
        rows.split_evenly() if rows.largest else own for rows, own in zip(rules.limits, uneven, strict=True)
    )
    for limits in [even] if all(map(_same, even, uneven)) else [uneven, even]:
        allowed = rules.allowed.copy()
        for rows in limits:
            allowed[too_large_alone(rows, total)[0]] = False
        allowed |= rules.required & rules.allowed
        if limits != rules.limits or (allowed != rules.allowed).any():
            yield replace(rules, limits=limits, allowed=allowed)


def _same(this: Rows, that: Rows) -> bool:
    return np.array_equal(this.on_total, that.on_total) and np.array_equal(this.bound, that.bound)
