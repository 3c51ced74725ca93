"""A first guess at the limits' shadow prices on a large tape, so that the linear programs need few loans.

If each loan is taken with a weight that falls smoothly through the cut-off, the dual problem is smooth and has
one variable per row. A quasi-Newton method solves it in a few dozen passes over the tape.
"""

import numpy as np
from scipy.optimize import minimize

from clo_solvers.arrays import Floats
from clo_solvers.linear.system import System
from clo_solvers.search import Clock

_HIGHEST_PRICE = 50.0  # in standard deviations of the scores; reached only when the rules clash
SIZE_BAND = 0.1  # the band of the pool's own notional, which would make the problem stiff if it were narrow


def estimate_duals(
    system: System, scores: Floats, level: float, duals: Floats, band: float, clock: Clock, size_is_free: bool
) -> Floats:
    """Duals at which the rules hold when loans within `band` of the cut-off are split.

    Scores and `level` are those of `opening`. If the pool's `size_is_free`, its band is narrow too. Rows that
    are added on demand keep the duals that they have.
    """
    varied = np.flatnonzero(
        system.first_rows & (system.matrix[:, system.total + 1 :].count_nonzero(axis=1) == 0)
    )
    columns = slice(system.total + 1)
    matrix, bound = system.matrix[varied][:, columns], system.bound[varied]
    kept = duals.copy()
    kept[varied] = 0
    cost = (system.cost(scores, 0.0) + system.matrix.T @ kept)[columns]
    cost[-1] -= level
    lower, span = system.lower[columns], (system.upper - system.lower)[columns]
    widths = np.append(band * system.notional, band if size_is_free else SIZE_BAND)
    # Dividing each dual by the root of its curvature makes the problem about as steep in every direction.
    roots = np.sqrt(
        np.maximum(
            matrix.power(2) @ (span / np.append(system.notional, 1.0 if size_is_free else SIZE_BAND)), 1.0
        )
    )

    def negative_dual(scaled: Floats) -> tuple[float, Floats]:
        clock.check()
        prices = scaled / roots
        reduced = cost + matrix.T @ prices
        taken = np.clip(0.5 - reduced / (2 * widths), 0, 1)
        x = lower + span * taken
        value = reduced @ x - (span * widths) @ (taken * (1 - taken)) - prices @ bound
        return -float(value), (bound - matrix @ x) / roots

    least = np.where(varied == 0, -_HIGHEST_PRICE, 0.0)
    found = minimize(
        negative_dual,
        np.clip(duals[varied], least, _HIGHEST_PRICE) * roots,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(least * roots, _HIGHEST_PRICE * roots, strict=True)),
        options={"maxfun": 150, "gtol": 0.02, "ftol": 0, "maxcor": 30},
    )
    kept[varied] = found.x / roots
    return kept
