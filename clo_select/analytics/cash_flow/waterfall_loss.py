"""Each tranche's loss, chance of a loss and life, from the waterfall that `simulate` runs.

In the large-pool limit each state of the factors is one path of cash flows, and has a weight. A finite pool has
a wider law of its lifetime loss L. It keeps a large pool's paths, one for each level x_k of L, with the weights

    w_k = E[hat_k(L)]

where hat_k rises in a line from x_(k−1) to 1 at x_k and falls to x_(k+1). Those are second differences of
E[(L − x)⁺], and they are exact for any payoff that is linear between the levels.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from clo_select.cancellation import check_cancelled
from clo_select.collateral.expected_flows import ExpectedFlows
from clo_select.collateral.flows import CollateralFlows
from clo_select.collateral.schedule import Contracts
from clo_select.credit.dependence.factor_space import Scenarios
from clo_select.credit.losses.distribution import LossDistribution, TrancheRisk
from clo_select.credit.models import CreditModel
from clo_select.credit.scheduled.dated import DatedModel, PoolLaw
from clo_select.deal.deal import Deal
from clo_select.deal.structure import Tranche, attachments_of
from clo_select.tape.loans import Loans
from clo_select.waterfall.ledger import Ledger
from clo_select.waterfall.outcomes import average_lives, final_losses
from clo_select.waterfall.priority import run_waterfall
from clo_select.waterfall.terms import Terms, measuring_terms, passes_losses_through
from clo_solvers.arrays import Bools, Floats, Ints

_FOR_LOSSES = 2048  # nodes: a kink then costs about 1e-5 of a loss, and a chance of a loss is good to 1%
_FOR_LIVES = 256  # enough where losses need no waterfall
_CELLS = 1 << 20  # periods × paths in one run, which bounds its memory
_LEAST_STEP = 1e-5  # between levels of L, under which a second difference is noise
_SENIOR_POINTS = 24
_SLIVER = 1e-9  # of a junior, without which the senior would have no coupon and take all the interest


@dataclass(frozen=True, eq=False)
class Nodes:
    """Weighted paths of one pool's cash flows."""

    flows: CollateralFlows
    weights: Floats
    model: DatedModel
    scenarios: Scenarios

    def paths(self, which: Ints | slice) -> CollateralFlows:
        return self.flows.mapped(lambda _, line: np.ascontiguousarray(line[..., which]))

    def each(self, terms: Terms, figures: Callable[[Ledger], Floats]) -> Floats:
        """Some figures of every path, along the last axis."""
        return np.concatenate([figures(run_waterfall(part, terms)) for part in self._blocks(terms)], axis=-1)

    def _blocks(self, terms: Terms) -> Iterator[CollateralFlows]:
        size = max(_CELLS // terms.periods, 1)
        for start in range(0, len(self.weights), size):
            check_cancelled()
            yield self.paths(slice(start, start + size))


@dataclass(frozen=True, eq=False)
class WaterfallLoss(LossDistribution):
    """The law of the pool's lifetime loss, whose tranches are those of the deal's waterfall."""

    pool_loss: LossDistribution
    credit: CreditModel
    loans: Loans
    """All that `credit` knows, of which the pool is the `chosen` ones."""
    chosen: Bools
    deal: Deal
    finite: bool
    """Whether `pool_loss` is any other law than the large-pool limit."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in the runs so far."""
    _runs: dict[tuple[float, ...], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, credit: CreditModel, loans: Loans, chosen: Bools, deal: Deal) -> "WaterfallLoss":
        return cls(
            credit.distribution(chosen), credit, loans, chosen, deal, credit.settings.kind != "large-pool"
        )

    def under(self, pool_loss: LossDistribution) -> "WaterfallLoss":
        """The same pool and deal, with another law of the lifetime loss."""
        return replace(self, pool_loss=pool_loss, finite=True)

    @property
    def of_pool(self) -> LossDistribution:
        return self.pool_loss

    def expected_excess(self, level: float) -> float:
        return self.pool_loss.expected_excess(level)

    def exceedance(self, level: float) -> float:
        return self.pool_loss.exceedance(level)

    def value_at_risk(self, confidence: float) -> float:
        return self.pool_loss.value_at_risk(confidence)

    @cached_property
    def passes_through(self) -> bool:
        """Whether the tranches' losses follow from L alone, which is then integrated exactly."""
        return passes_losses_through(self.deal)

    def tranche_loss(self, attachment: float, detachment: float) -> float:
        """In the simplest structure that has such a tranche. Named classes below a senior keep their ratios."""
        if self.passes_through:
            return self.pool_loss.tranche_loss(attachment, detachment)
        if detachment == 1:
            return float(self._run(self.deal.points_with_senior_at(max(attachment, _SLIVER)))[0, -1])
        return float(
            self._run((attachment, detachment) if attachment else (detachment,))[0, int(attachment > 0)]
        )

    def above(self, attachments: Floats) -> Floats:
        """A run for each of hundreds of points would be slow, so a few are interpolated.

        The loss falls by orders of magnitude between them, and its eighth root is much nearer a line.
        """
        if self.passes_through:
            return self.pool_loss.above(attachments)
        reach = min(max(self.value_at_risk(1 - 1e-7), 1e-3), attachments.max())
        few = np.unique(np.append(np.linspace(attachments.min(), reach, _SENIOR_POINTS), attachments.max()))
        losses = np.array([(1 - point) * self.tranche_loss(point, 1.0) for point in few.tolist()])
        return np.interp(attachments, few, losses ** (1 / 8)) ** 8

    def tranche_risks(self, tranches: Sequence[Tranche]) -> tuple[TrancheRisk, ...]:
        if self.passes_through:
            return self.pool_loss.tranche_risks(tranches)
        losses, hits, _ = self._run(attachments_of(tranches)).tolist()
        return tuple(
            TrancheRisk(t.name, loss, min(hit, 1.0))
            for t, loss, hit in zip(tranches, losses, hits, strict=True)
        )

    def lives(self, tranches: Sequence[Tranche]) -> list[float]:
        """The mean years until each one's principal is repaid or written off."""
        return self._run(attachments_of(tranches))[2].tolist()

    def terms(self, tranches: Sequence[Tranche]) -> Terms:
        return self._terms_at(attachments_of(tranches))

    def _terms_at(self, points: tuple[float, ...]) -> Terms:
        deal = self.deal if points == attachments_of(self.deal.tranches) else self.deal.attached_at(points)
        return measuring_terms(self.pool, deal, deal.tranches, self.notes.append)

    def _run(self, points: tuple[float, ...]) -> Floats:
        """The mean loss, chance of a loss and life: shape (3, tranches)."""
        if points not in self._runs:
            terms = self._terms_at(points)

            def figures(ledger: Ledger) -> Floats:
                losses = final_losses(ledger, terms)
                return np.array([losses, losses > 0, average_lives(ledger, terms)])

            self._runs[points] = self.nodes.each(terms, figures) @ self.nodes.weights
        return self._runs[points]

    @cached_property
    def pool(self) -> Loans:
        return self.loans if self.chosen.all() else self.loans.take(self.chosen)

    @cached_property
    def nodes(self) -> Nodes:
        return self.nodes_of(_FOR_LIVES if self.passes_through else _FOR_LOSSES)

    def nodes_of(self, count: int = _FOR_LOSSES) -> Nodes:
        model, terms = self.credit.timing if self.finite else self.credit.dated, self.terms(self.deal.tranches)
        scenarios = model.space.even_scenarios(count // 2 if self.finite else count)
        contracts = Contracts.of(self.pool, terms, terms.haircuts)
        law = PoolLaw(model, np.flatnonzero(self.chosen))
        flows = ExpectedFlows(contracts, self.pool.lgd, law, model.lgd[self.chosen]).flows(
            model.tables(scenarios)
        )
        nodes = Nodes(flows, scenarios.weights, model, scenarios)
        return _reweighted(nodes, self.pool_loss) if self.finite else nodes


def _reweighted(nodes: Nodes, law: LossDistribution) -> Nodes:
    """The paths by rising loss, the first with no default at all, and weighted to have this law of it."""
    levels = nodes.flows.loss.sum(axis=0)
    kept = np.unique(np.floor(levels / _LEAST_STEP / 2), return_index=True)[1]
    kept = kept[np.diff(levels[kept], prepend=-1) > _LEAST_STEP]
    flows, levels, schedule = nodes.paths(kept), np.append(0, levels[kept[1:]]), nodes.flows.schedule
    as_scheduled = {"balance": schedule.balance, "interest": schedule.interest, "ccc": schedule.ccc}
    for name, line in vars(flows).items():
        if isinstance(line, np.ndarray):
            line[..., 0] = as_scheduled.get(name, 0.0)
    steps = np.diff(levels)
    # The granular law lets losses be negative, so near 0 its slopes need pooling before they rise.
    slopes = np.clip(isotonic_regression(np.diff(law.above(levels)) / steps, weights=steps).x, -1, 0)
    weights = np.diff(np.concatenate([[-1.0], slopes, [0.0]]))
    return Nodes(flows, weights, nodes.model, nodes.scenarios.take(kept))
