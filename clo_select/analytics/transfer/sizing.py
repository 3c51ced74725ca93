"""The cheapest edges for the protection on a given pool.

The lowest and the highest edge of the protected tranches take every pair of values on a grid, and other edges
keep their places between those, in proportion. All the structures are appraised at once, so none on the grid is
missed.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from clo_select.analytics.detail import Detail
from clo_select.analytics.transfer.appraisal import Appraisal, Appraiser
from clo_select.capital.transfer.significance import INDICATIVE
from clo_select.capital.transfer.stack import Stack
from clo_select.credit.losses.distribution import LossDistribution
from clo_select.deal.deal import Deal
from clo_select.deal.regulation.transfer import by_rank
from clo_select.deal.structure import attachments_of
from clo_select.errors import InfeasibleError, InputError
from clo_solvers.arrays import Bools, Floats

_USUAL_STEP = 0.001
_MOST_STRUCTURES = 600_000
_RELEASE, _AMOUNT = "release", "min_relief"


@dataclass(frozen=True)
class SizedTransfer(Detail):
    """The keys that keep the structure which `size` found."""

    leads = True

    attachments: tuple[float, ...]
    coupons: dict[str, float]
    step: float

    @classmethod
    def of(cls, deal: Deal) -> "SizedTransfer":
        assert deal.transfer is not None
        return cls(attachments_of(deal.tranches), deal.transfer.coupons, deal.sizing.step or _USUAL_STEP)


@dataclass(frozen=True, eq=False)
class Structures:
    """One pool, cut in every way on the grid."""

    appraiser: Appraiser
    appraisal: Appraisal
    exposure: float
    required: Collection[str]

    @classmethod
    def of(
        cls, appraiser: Appraiser, chosen: Bools, loss: LossDistribution, required: Collection[str] | None
    ) -> "Structures":
        """`required` names the tests that a structure must pass; None stands for all of them."""
        sizing = appraiser.deal.sizing
        found = appraiser.appraise(chosen, loss, _grid(appraiser.stack, sizing.step or _USUAL_STEP, sizing.cap))
        names = [name for name in found.tests if required is None or name in (*required, "retention")]
        return cls(appraiser, found, appraiser.exposure(chosen), names)

    @property
    def _relief(self) -> Floats:
        return self.exposure * self.appraisal.relief.released

    def _conditions(self) -> dict[str, Bools]:
        return {
            _RELEASE: np.isfinite(self.appraisal.cost),
            **{name: self.appraisal.tests[name].passed for name in self.required},
            _AMOUNT: self._relief >= (self.appraiser.terms.min_relief or -math.inf),
        }

    def _meeting(self, but: str = "") -> Bools:
        met = (passed for name, passed in self._conditions().items() if name != but)
        return np.logical_and.reduce(np.broadcast_arrays(*met))

    def _cheapest(self, among: Bools) -> int:
        return int(np.where(among, self.appraisal.cost, np.inf).argmin())

    def cheapest(self) -> Floats:
        """The edges, shape (tranches + 1, 1), of the cheapest structure that meets every condition."""
        if not (works := self._meeting()).any():
            raise self._refusal()
        return self.appraisal.stack.edges[:, [self._cheapest(works)]]

    def nearest(self) -> list[float] | None:
        """The attachment points that work and are closest to the deal's own."""
        distance = np.abs(self.appraisal.stack.edges - self.appraiser.stack.edges).sum(axis=0)
        works = self._meeting()
        return self._points(int(np.where(works, distance, np.inf).argmin())) if works.any() else None

    def _points(self, case: int) -> list[float]:
        return self.appraisal.stack.edges[1:-1, case].tolist()

    def _refusal(self) -> InfeasibleError:
        if not self._conditions()[_RELEASE].any():
            return InfeasibleError(
                "No attachment points release capital on this pool. Protect a larger share, or a lower "
                "tranche, in [transfer]."
            )
        if (short := self._meeting(but=_AMOUNT)).any():
            case = int(np.where(short, self._relief, -np.inf).argmax())
            most = math.floor(self._relief[case])
            return InfeasibleError(
                f"No structure that passes the tests releases as much as min_relief. The most is {most:,}, "
                f"with attachments = {self._points(case)}. Lower min_relief in [transfer] to that, or add "
                "loans.",
                {"attachments": self._points(case), "relief": float(self._relief[case])},
            )
        conditions = self._conditions()
        passes = sum((conditions[name] for name in self.required), np.zeros(1)) * conditions[_RELEASE]
        case = self._cheapest(passes == passes.max())
        failed = [name for name in self.required if not conditions[name][case]]
        passed = [f'"{name}"' for name in self.required if name not in (*failed, "retention")]
        return InfeasibleError(
            f"No attachment points release capital and pass every test. The nearest are {self._points(case)}, "
            f"which fail {' and '.join(map(labelled, failed))}. Protect a larger share, or set require = "
            f"[{', '.join(passed)}] in [transfer].",
            {"attachments": self._points(case), "failed": failed},
        )


def labelled(test: str) -> str:
    return f"the {test} test{' (indicative)' * (test in INDICATIVE)}"


def _grid(stack: Stack, step: float, highest: float) -> Floats:
    protected, own = np.flatnonzero(stack.protected), stack.edges[:, 0]
    moving = [edge for edge in (protected[0], protected[-1] + 1) if 0 < edge < len(stack.names)]
    levels = (step * np.arange(1, math.floor(highest / step + 1e-9) + 1)).round(12)
    if not moving:
        raise InputError("Both the lowest tranche and the senior are protected, so there is no edge to size.")
    if len(levels) < len(moving):
        raise InputError(
            "sizing.max_attachment leaves no room for the tranches. Raise it, or lower sizing.step."
        )
    if math.comb(len(levels), len(moving)) > _MOST_STRUCTURES:
        raise InputError(
            f"sizing.step = {step:g} gives too many structures to try. Set sizing.max_attachment to "
            f"{1000 * step:g} or less, or take a larger step."
        )
    ends = levels[None] if len(moving) == 1 else levels[np.array(np.triu_indices(len(levels), 1))]
    knots = [0.0, *own[moving], 1.0]
    blend = np.column_stack([np.interp(own, knots, corner) for corner in np.eye(len(knots))])
    return (blend[:, 1:-1] @ ends + blend[:, -1:]).round(12)


def sized_deal(appraiser: Appraiser, chosen: Bools, loss: LossDistribution) -> Deal:
    """The deal at its cheapest edges, with its quotes moved to what the price model gives there."""
    deal, terms, names = appraiser.deal, appraiser.terms, appraiser.stack.names
    if deal.capital.ratings:
        raise InputError(
            "capital.ratings hold for the tranches as they are cut now, so size cannot move them. Remove the "
            'ratings and set approach = "sec-sa", or set sizing.objective = "fixed".'
        )
    edges = Structures.of(appraiser, chosen, loss, terms.require).cheapest()
    quotes = appraiser.quotes(edges) if terms.reprice else appraiser.appraise(chosen, loss, edges).coupons
    coupons = {names[rank]: float(np.clip(quotes[rank, 0], 0, 1)) for rank in by_rank(terms.coupons, names)}
    return deal.attached_at(edges[1:-1, 0].tolist()).updated(transfer={"coupons": coupons})
