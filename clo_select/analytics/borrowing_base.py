"""A facility's borrowing base, and what its cash costs. Amounts are in money.

    E = Σ N                      the eligible balance, over the pledged loans that are eligible
    X                            the excess concentration, under the facility's reading of overlap
    base = ā (E − X) + principal cash − reserves

N is a loan's notional and ā the advance rate, averaged by notional over E. Under `advance = "by-loan"` the
first term is Σ a × the counted part of N, at each loan's own rate a. Neither E − X nor the base goes below
zero.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clo_select.deal.facilities.facility import Facility
from clo_select.errors import CloSelectError
from clo_solvers.arrays import Floats
from clo_solvers.linear.highs import Program
from clo_solvers.rules import NOISE, Rows
from clo_solvers.search import Clock

DAYS_A_YEAR = 360


@dataclass(frozen=True)
class BorrowingBase:
    """For a buyer, `advance_rate` is the average price and `borrowing_base` the proceeds."""

    notional: float
    """Of every pledged loan, eligible or not."""
    ineligible: float
    eligible: float
    excess: float
    advance_rate: float | None
    """What the net balance earns; None if there is no eligible loan."""
    advance: float
    borrowing_base: float
    capacity: float
    """The lower of the base and the commitment."""
    available: float
    """What may be drawn on top of `drawn`."""
    deficiency: float
    """What must be repaid, or covered with more loans."""


def borrowing_base(
    facility: Facility, notional: Floats, rates: Floats, held: Floats, caps: Sequence[Rows], ineligible: float
) -> BorrowingBase:
    """The arrays are over the loans that are eligible for the facility, and `held` is 1 for the pledged.

    `caps` are the limits that may be passed, in the deal's order.
    """
    eligible, worth = float(notional @ held), notional * rates
    average = float(worth @ held) / eligible if eligible else None
    by_loan = facility.advance == "by-loan"
    if facility.overlap == "sum":
        excess = min(sum(stand_alone_excess(cap, held, eligible) for cap in caps), eligible)
        advance = (average or 0.0) * (eligible - excess)
    else:
        if facility.overlap == "in-order":
            counted = _in_order(caps, held, eligible)
        else:
            lost = rates if by_loan else np.ones(len(rates))
            counted = _least_removal(caps, held, notional, lost, net=facility.overlap == "least-net")
        excess = float(notional @ (held - counted))
        advance = float(worth @ counted) if by_loan else (average or 0.0) * (eligible - excess)
    base = max(advance + facility.principal_cash - facility.reserves, 0.0)
    capacity = min(base, math.inf if facility.commitment is None else facility.commitment)
    return BorrowingBase(
        notional=eligible + ineligible,
        ineligible=ineligible,
        eligible=eligible,
        excess=float(excess),
        advance_rate=advance / (eligible - excess) if by_loan and excess < eligible else average,
        advance=advance,
        borrowing_base=base,
        capacity=capacity,
        available=max(capacity - facility.drawn, 0.0),
        deficiency=max(facility.drawn - capacity, 0.0),
    )


def stand_alone_excess(cap: Rows, held: Floats, eligible: float) -> float:
    """Σ max(0, a group's balance − its cap), as if there were no other limit."""
    surplus = cap.excess(held, eligible)
    return float(surplus[surplus > NOISE * eligible].sum())


def _in_order(caps: Sequence[Rows], held: Floats, eligible: float) -> Floats:
    """The counted part of each loan, when each excess in turn comes pro rata off what its group has left."""
    counted = held
    for cap in caps:
        surplus, balances = cap.excess(counted, eligible), cap.matrix @ counted
        cut = np.divide(surplus, balances, out=np.zeros(len(surplus)), where=surplus > NOISE * eligible)
        counted = counted * (1 - cap.matrix.sign().T @ cut)
    return counted


def _least_removal(caps: Sequence[Rows], held: Floats, notional: Floats, lost: Floats, *, net: bool) -> Floats:
    """The counted part of each loan, when what is removed to meet every cap has the least Σ `lost` × balance.

    With `net`, shares are of the balance that is left. The linear program holds only the rows that have been
    broken, and one column for all the loans that those rows and `lost` do not tell apart.
    """
    loans, counted = np.flatnonzero(held), held.copy()
    if not caps or not len(loans):
        return counted
    sizes = notional[loans]
    balances = sparse.vstack([cap.matrix[:, loans] for cap in caps], format="csr")
    on_total, total = np.concatenate([cap.on_total for cap in caps]), float(sizes.sum())
    surplus = np.concatenate([cap.excess(held, total) for cap in caps])
    rows, removed = np.zeros(len(surplus), bool), np.zeros(len(loans))
    # Loans whose sums of these random numbers agree are in the same rows.
    marks = np.random.default_rng(0).integers(2**62, size=len(surplus))
    while True:
        left = surplus - balances @ removed - net * on_total * (sizes @ removed)
        if not (broken := (left > NOISE * total) & ~rows).any():
            counted[loans] -= removed
            return counted
        rows |= broken
        member = balances[np.flatnonzero(rows)].sign()
        keys = member.astype(np.int64).T @ marks[rows] + lost[loans].view(np.int64)
        _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
        unit = total / len(first)
        amounts = np.bincount(kind, sizes) / unit
        # The last column is the whole balance removed, which the last row defines.
        matrix = sparse.block_array(
            [[member[:, first], net * on_total[rows, None]], [np.ones((1, len(first))), -np.ones((1, 1))]]
        )
        program = Program(
            np.append(lost[loans][first], 0),
            np.zeros(len(first) + 1),
            np.append(amounts, np.inf),
            matrix,
            np.append(surplus[rows] / unit, 0),
            np.append(np.full(int(rows.sum()), np.inf), 0),
        )
        if (values := program.solve_lp(Clock()).values) is None:
            raise CloSelectError("The least removal of an excess was not found. This is a bug in clo-select.")
        removed = np.clip(values[:-1] / amounts, 0, 1)[kind]


def funding_costs(facility: Facility, rate: float, draw: float, days: float) -> tuple[float, float]:
    """Interest and the unused fee, over `days` of a year of 360.

    With U = max(draw, minimum utilisation × commitment), they are rate × U and fee × (commitment − U), a year.
    """
    commitment, years = facility.commitment or 0.0, days / DAYS_A_YEAR
    used = max(draw, facility.min_utilisation * commitment)
    return rate * used * years, facility.unused_fee * max(commitment - used, 0.0) * years
