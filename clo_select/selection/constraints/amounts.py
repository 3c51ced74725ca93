"""What `pool.partial` allows to be taken of a loan: for a solver, and as a check of a finished pool."""

import math
from collections.abc import Iterator

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.deal.limits import Limit
from clo_select.selection.constraints.constraint import Constraint, LimitCheck
from clo_solvers.arrays import Floats
from clo_solvers.limits.parts import Amounts, CountRows
from clo_solvers.rules import Rows

PARTIAL = "pool.partial"


def allowed_amounts(universe: EligibleLoans, today: Floats | None) -> Amounts:
    """With no step, amounts are whole cents. The least must be visible to a linear program."""
    terms, notional = universe.deal.pool.partial, universe.loans.notional
    assert terms is not None
    magnitude = 10.0 ** math.floor(math.log10(notional.mean()))
    step = terms.step or min(0.01, 1e-7 * magnitude)
    least = step * math.ceil(max(terms.min, terms.step or 1e-4 * magnitude) / step - 1e-9)
    if not (terms.min or terms.step) and any(_counts_loans(limit) for limit in universe.deal.limit):
        universe.warn(
            f"A holding of {least:,.10g} counts as a loan, so tiny ones can meet a least count or a diversity "
            "score. "
            "To prevent that, give a least amount: partial = { min = ... } in [pool]."
        )
    held = np.zeros(len(notional)) if today is None else universe.amounts_of(today)
    return Amounts(least, step, held, continuous=not terms.step)


def _counts_loans(limit: Limit) -> bool:
    return limit.min_count is not None or limit.weighted_by == "count" or limit.test == "diversity"


def rows_for_parts(constraint: Constraint) -> Rows:
    rows = constraint.rows()
    if type(rows) is Rows and constraint.counts_loans:
        return CountRows(rows.name, rows.matrix, rows.on_total, rows.bound, rows.largest)
    return rows


def check_amounts(universe: EligibleLoans, today: Floats | None, weights: Floats) -> Iterator[LimitCheck]:
    """The number of parts that are below the least amount or off the step, where the deal has either."""
    if (terms := universe.deal.pool.partial) is None or not (terms.min or terms.step):
        return
    in_part = (weights % 1 > 0) & (True if today is None else ~np.isclose(weights, today, rtol=1e-9, atol=0))
    amounts = universe.amounts_of(weights)[in_part]
    steps = amounts / terms.step if terms.step else 0 * amounts
    count = float(((amounts < terms.min * (1 - 1e-9)) | (np.abs(steps - steps.round()) > 1e-5)).sum())
    yield LimitCheck(PARTIAL, "count", "max", 0, count, None, -count or 0.0, ok=not count, binding=False)
