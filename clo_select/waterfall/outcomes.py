"""What a ledger means for each tranche on each path: its losses, its life and the legs of its price."""

import numpy as np

from clo_select.collateral.flows import DUST
from clo_select.waterfall.ledger import Ledger
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Floats


def write_downs(ledger: Ledger, terms: Terms) -> Floats:
    """What is neither repaid nor covered by assets, as a share of the tranche: (periods, tranches, paths)."""
    return _missing(ledger.principal.cumsum(axis=0) + ledger.balance, terms)


def final_losses(ledger: Ledger, terms: Terms) -> Floats:
    """The principal that is never repaid, as a share of each tranche: shape (tranches, paths)."""
    return _missing(ledger.principal.sum(axis=0), terms)


def _missing(made_good: Floats, terms: Terms) -> Floats:
    sizes = np.array(terms.sizes)[:, None]
    missing = sizes - made_good
    return np.where(missing > DUST, missing / sizes, 0.0)


def average_lives(ledger: Ledger, terms: Terms) -> Floats:
    """Mean years until each tranche's principal is repaid or written off: shape (tranches, paths)."""
    return (1 + ledger.balance.sum(axis=0) / np.array(terms.sizes)[:, None]) / terms.per_year


def legs(ledger: Ledger, terms: Terms, discount: Floats) -> tuple[Floats, Floats]:
    """Σ δ × write-down and Σ δ × years × balance that earns, per unit of tranche: (tranches, paths)."""
    lost = np.diff(write_downs(ledger, terms), axis=0, prepend=0)
    closing = (ledger.balance + ledger.principal) / np.array(terms.sizes)[:, None]
    accruing = closing if terms.engine.accrues_after_losses else closing + lost
    return np.tensordot(discount, lost, 1), np.tensordot(discount, accruing, 1) / terms.per_year
