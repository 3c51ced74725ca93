"""The cost of released capital as a solver's problem.

With s a tranche's protected share, T its thickness and EL its lifetime expected loss, as a share of it, the
cost of `capital.transfer.cost` comes to

    cost = (1 − tax) (F + R / life) / relief,      F = Σ s T alpha,    R = Σ s T (beta − 1) EL

R is the risk. The cost rises with it, and it is convex among the pools that have about the same crossing points
(`selection.risk`). The life is a mean over the loans. Relief follows three more means, but jumps where a
tranche comes to be weighted 1,250%, and falls with the longest maturity. So the problem has a case for each
range of K between jumps and of that maturity, and each case takes the best number of obligors that any valid
pool can have.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from clo_select.analytics.transfer.appraisal import Appraiser
from clo_select.analytics.transfer.reference_pool import CAPITAL, LIFE, pools_at
from clo_select.capital.transfer.relief import relief
from clo_select.capital.transfer.stack import ReferencePool
from clo_select.credit.losses.loss_table import LossTable
from clo_select.deal.limits import Side
from clo_select.errors import InputError
from clo_select.selection.constraints.constraint import Constraint
from clo_select.selection.constraints.pool_range import PoolRange
from clo_select.selection.constraints.transfer_limit import TransferRule
from clo_select.selection.risk import TrancheLoss
from clo_solvers.arrays import Bools, Floats
from clo_solvers.cells import Axis, Cell
from clo_solvers.limits.mean_rule import Function
from clo_solvers.problem import Average, Objective, Pieces, Problem, Tangent
from clo_solvers.rules import Rows

_MOST_SLACK = 0.1
# Relief, as a share of the pool. Below it 1 / relief gives way to its tangent, which stays finite.
_SCANT = 1e-4


def transfer_problem(
    plain: Problem, appraiser: Appraiser, table: LossTable, exact: Callable[[Bools], float]
) -> Problem:
    """`plain` has the rules. For a method that knows no cases, what is not a mean is the whole tape's."""
    cost, pools = _Cost.of(appraiser, table), PoolRange.of(appraiser, plain.rules)
    terms = appraiser.book.pool(plain.rules.allowed | plain.rules.required).terms
    no_proof = plain.objective.no_proof or pools.why_unbounded or cost.risk.why_no_proof
    ranked = plain.averaged.copy()
    ranked[:, Average.CAPITAL] -= appraiser.book.one_year_loss  # a desk ranks by risk weight
    whole = replace(
        plain,
        averaged=np.ascontiguousarray(appraiser.book.columns[:, : len(Average)]),
        ranked=ranked,
        objective=replace(cost.objective(lambda means: cost.relief(pools_at(means, terms))), no_proof=no_proof),
        quadrature=None,
        judge=exact,
    )
    if no_proof:
        return whole
    spans = [pools.years[-1:], pools.years[:-1]] if pools.maturity_counts else [pools.years[-1:]]
    # The whole tape's own range comes first: a good early pool spares the others their searches.
    regimes = sorted(
        pools.regimes(), key=lambda part: not part.low[CAPITAL] <= terms.capital <= part.high[CAPITAL]
    )
    limited = bool(appraiser.terms.min_relief)
    cases = (
        _Case(whole, cost, replace(part, years=years), pools, limited)
        for years in spans
        if len(years)
        for regime in regimes
        for part in (regime.around_provisions() if limited else [regime])
    )
    return replace(whole, cases=tuple(cases))


@dataclass(frozen=True, eq=False)
class _Risk:
    """R: a weighted sum of tranches' losses."""

    table: LossTable
    weights: Sequence[float]
    losses: Sequence[TrancheLoss]

    @property
    def why_no_proof(self) -> str | None:
        if all(loss.convex or loss.in_pieces for loss in self.losses) and self.table.error is not None:
            return None
        return "under this loss model the loss of a tranche below the senior is not convex in the pool"

    @property
    def axes(self) -> list[Axis]:
        return [loss.axis() for loss in self.losses if loss.in_pieces]

    def within(self, cell: Cell) -> "_Risk":
        return replace(
            self,
            losses=[loss.within(cell[loss.axis().name]) if loss.in_pieces else loss for loss in self.losses],
        )

    def __call__(self, vector: Floats) -> Tangent:
        value, slope, intercept = 0.0, np.zeros(len(vector)), 0.0
        for weight, loss in zip(self.weights, self.losses, strict=True):
            own = loss(vector)
            value, slope = value + weight * own.value, slope + weight * own.slope
            intercept += weight * own.intercept
        return Tangent(value, slope, intercept)


@dataclass(frozen=True, eq=False)
class _Cost:
    appraiser: Appraiser
    fixed: float
    """F."""
    risk: _Risk

    @classmethod
    def of(cls, appraiser: Appraiser, table: LossTable) -> "_Cost":
        if not appraiser.terms.reprice:
            raise InputError(
                "At a firm coupon the worst loans would look the cheapest. Remove reprice = false from "
                "[transfer] to select, and set it again to evaluate the pool at its own quote."
            )
        pricing, stack = appraiser.pricing, appraiser.stack
        for rank in np.flatnonzero((stack.protected > 0) & (pricing.alpha <= 0) & (pricing.beta == 1)).tolist():
            raise InputError(
                f"The {stack.names[rank]} tranche's coupon does not exceed its expected loss on the eligible "
                f"loans, which is {appraiser.yearly_losses[rank, 0]:.2%} a year, so its relief has no cost to "
                "minimise. Raise it in transfer.coupons."
            )
        weights = (stack.placed * (pricing.beta - 1))[:, 0]
        tranches = [TrancheLoss(table, appraiser.deal.tranches[rank]) for rank in np.flatnonzero(weights)]
        risk = _Risk(table, weights[weights > 0].tolist(), tranches)
        return cls(appraiser, float((stack.placed * pricing.alpha).sum()), risk)

    def relief(self, pool: ReferencePool, full: Bools | None = None) -> Floats:
        appraiser = self.appraiser
        return relief(pool, appraiser.stack, appraiser.deal.capital, appraiser.terms, full).released

    def objective(self, released: Function, *, proved: bool = False) -> Objective:
        terms, standardised = self.appraiser.terms, self.appraiser.deal.capital.standardised

        def divisor(means: Floats) -> Floats:
            found = released(means)
            return np.where(found > _SCANT, found, _SCANT**2 / (2 * _SCANT - np.minimum(found, _SCANT))) / (
                1 - terms.tax
            )

        plain = Objective(
            risk=self.risk,
            value=lambda risks, means: (self.fixed + risks / means[:, LIFE]) / divisor(means),
            uses=(Average(LIFE), Average(CAPITAL)) if standardised else tuple(Average),
            # The ceiling is linear in the life and, but for a mismatch, convex in the one-year loss.
            kinked_grid=(2, 5 if terms.protection_years else 2, 9, 5),
        )
        if not proved:
            return plain
        convex = replace(
            plain, ceiling=lambda level, means: means[:, LIFE] * (level * divisor(means) - self.fixed)
        )
        if not self.risk.axes:
            return convex
        return replace(
            plain, pieces=Pieces(self.risk.axes, lambda cell: replace(convex, risk=self.risk.within(cell)))
        )


@dataclass(frozen=True, eq=False)
class _Case:
    """The pools of one range. What `[transfer]` asks of them is left out until it is seen to bind."""

    whole: Problem
    cost: _Cost
    pools: PoolRange
    among: PoolRange
    limited: bool

    def _relief(self, pools: PoolRange) -> Function:
        return pools.most(self.cost.relief, falls_with_p=True)

    @property
    def problem(self) -> Problem:
        rules, pools = self.whole.rules, self.pools
        *others, asked = rules.nonconvex
        assert isinstance(asked, TransferRule)
        rules = replace(
            rules,
            allowed=rules.allowed & ((pools.maturities <= pools.years[-1]) | (not pools.maturity_counts)),
            limits=(*rules.limits, *self._rows()),
            nonconvex=(*others, *[replace(asked, narrowed=pools)] * self.limited),
        )
        objective = self.cost.objective(self._relief(pools), proved=True)
        return replace(self.whole, rules=rules, objective=objective, judge=None)

    def _rows(self) -> list[Rows]:
        """For each end of a mean that is nearer than among all pools."""
        book, own, among = self.cost.appraiser.book, self.pools, self.among
        ends: dict[Side, tuple[Floats, Floats]] = {"min": (own.low, among.low), "max": (own.high, among.high)}
        loans = book.loans.notional, np.arange(len(book.loans))
        return [
            Constraint.on_loans("case", side, "average", end[mean], *loans, book.columns[:, mean]).rows()
            for side, (end, widest) in ends.items()
            for mean in np.flatnonzero(end != widest)
        ]

    def slack(self, chosen: Bools) -> float:
        pool = self.cost.appraiser.book.pool(chosen)
        at_its_term = replace(self.among, years=np.array([pool.terms.longest_maturity]))
        best = at_its_term.most(lambda like, _: self.cost.relief(like), falls_with_p=True)
        own = self.cost.relief(pool).item()
        hoped = best(self.whole.vector(chosen)[None, -len(Average) :]).item()
        return min(1 - own / hoped, _MOST_SLACK) if own > 0 else 0.0

    def parts(self, chosen: Bools, tolerance: float) -> list["_Case"]:
        if not self.limited and not self.whole.rules.nonconvex[-1].holds(chosen.astype(float)):
            return [replace(self, limited=True)]
        pools, means = self.pools, self.whole.vector(chosen)[None, -len(Average) :]
        longest = pools.maturities[chosen > 0].max()
        hoped, own = (
            self._relief(replace(pools, years=np.array([years])))(means)[0]
            for years in (pools.years[0], longest)
        )
        if hoped - own <= tolerance * abs(own):
            return []
        later = pools.years > (pools.years[0] + longest) / 2
        return [
            replace(self, pools=replace(pools, years=pools.years[part]))
            for part in (later, ~later)
            if part.any()
        ]
