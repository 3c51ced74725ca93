"""The tests of significant risk transfer. They give figures, and no legal verdict.

With UL the pool's unexpected loss, L its lifetime expected loss, K its capital and sold(x) the investors' part
of a loss x, and for each tranche its protected share s, thickness T and risk weight RW:

    mechanical            Σ (1 − s) T RW / Σ T RW ≤ 50% over the mezzanines;
                          with no mezzanine, 1 − s ≤ 20% for the first loss
    first-loss-thickness  T / (L + 2/3 UL) ≥ 1, where there is no mezzanine
    principle-based       (sold(L + UL) − sold(L)) / UL ≥ 50%
    commensurate          1 − Σ (1 − s) T RW / (12.5 K)  ≤  sold(L + UL) / (L + UL)
    pra-detachment        the top of the protection / K ≥ 1.5

The first is CRR Article 245(2), and the last is the PRA's expectation of standardised pools (SS9/13). The other
three follow the EBA's recommendations (EBA/Rep/2020/32) in a static form that is not confirmed against its
text.
"""

from dataclasses import dataclass

import numpy as np

from clo_select.capital.loans import RISK_WEIGHT_PER_CAPITAL
from clo_select.capital.transfer.relief import Relief
from clo_select.capital.transfer.stack import ReferencePool, Stack
from clo_select.deal.limits import Side
from clo_select.deal.regulation.capital import Capital
from clo_select.deal.regulation.transfer import RETAINED, Transfer
from clo_solvers.arrays import Bools, Floats

INDICATIVE = ("first-loss-thickness", "principle-based", "commensurate")
LEAST_MEZZANINE_WEIGHT = 0.25  # Article 242(18)
_ROUNDING, _TINY = 1e-12, 1e-100


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test, in every case."""

    value: Floats
    side: Side
    level: Floats | float
    base: Floats | float = 1.0
    """What `value` is a share or a multiple of, as a share of the pool."""
    applies: Bools | np.bool_ = np.True_

    @property
    def margin(self) -> Floats:
        """As a share of the pool, in which it is nearly linear. Negative where the test fails."""
        inside = self.level - self.value if self.side == "max" else self.value - self.level
        return np.where(self.applies, (inside + _ROUNDING) * np.maximum(self.base, _TINY), 1.0)

    @property
    def passed(self) -> Bools:
        return self.margin >= 0


def mezzanines(risk_weights: Floats, full: Bools) -> Bools:
    """The tranches between the first loss and the senior that are weighted above 25% and below 1,250%."""
    between = (risk_weights > LEAST_MEZZANINE_WEIGHT) & ~full
    between[[0, -1]] = False
    return between


def mechanical(stack: Stack, risk_weights: Floats, full: Bools) -> Outcome:
    """No test is needed where all that is held is at 1,250% (Article 245(1)(b))."""
    assets = mezzanines(risk_weights, full) * stack.thickness * risk_weights
    has_one = assets.any(axis=0)
    of_mezzanines = _ratio(((1 - stack.protected) * assets).sum(axis=0), assets.sum(axis=0))
    return Outcome(
        np.where(has_one, of_mezzanines, 1 - stack.protected[0]),
        "max",
        np.where(has_one, 0.5, 0.2),
        applies=(stack.held * ~full).any(axis=0),
    )


def outcomes(
    pool: ReferencePool, stack: Stack, relief: Relief, rules: Capital, terms: Transfer
) -> dict[str, Outcome]:
    """Every test that bears on the deal, by name. First-loss retention is one: it turns on the structure."""
    tests, risk_weights, full = {}, relief.risk_weights, relief.full
    if rules.european:
        expected, unexpected, capital = pool.lifetime_loss, pool.unexpected_loss, pool.terms.capital
        held = (stack.held * risk_weights).sum(axis=0) / RISK_WEIGHT_PER_CAPITAL
        cover, worst = expected + 2 / 3 * unexpected, expected + unexpected
        tests = {
            "mechanical": mechanical(stack, risk_weights, full),
            "first-loss-thickness": Outcome(
                _ratio(stack.thickness[0], cover),
                "min",
                1.0,
                cover,
                ~mezzanines(risk_weights, full).any(axis=0),
            ),
            "principle-based": Outcome(
                _ratio(stack.sold(worst) - stack.sold(expected), unexpected), "min", 0.5, unexpected
            ),
            "commensurate": Outcome(
                1 - _ratio(held, capital), "max", _ratio(stack.sold(worst), worst), capital
            ),
        }
        if "pra-detachment" in (terms.require or ()):
            top = (stack.edges[1:] * (stack.protected > 0)).max(axis=0)
            tests["pra-detachment"] = Outcome(_ratio(top, capital), "min", 1.5, capital)
    if terms.retention == "first-loss":
        tests["retention"] = Outcome(first_loss_kept(stack), "min", RETAINED)
    return tests


def first_loss_kept(stack: Stack) -> Floats:
    """The share of the pool that lies below all protection."""
    return stack.edges[int((stack.protected > 0).argmax())]


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.maximum(below, _TINY)
