"""The coverage tests of a CLO, and the paydowns that cure them.

    OC ratio = N / D              N: par value of the assets, after haircuts
                                  D: par and deferred interest of the tested class and of all above it
    IC ratio = I / Σ r B          I: interest collected, less the senior fee
                                  r, B: the period's rate and the balance of each of those classes

A ratio equal to its trigger T passes. A cure repays the most senior class first, whichever class failed.
Amounts are shares of the pool, with one entry for each path. These are market conventions; an indenture may
differ.
"""

import numpy as np

from clo_select.waterfall.sharing import top_down
from clo_solvers.arrays import Floats


def oc_cure_from_interest(par_value: Floats, debt: Floats, trigger: float) -> Floats:
    """D − N / T, which lowers D alone."""
    return np.maximum(debt - par_value / trigger, 0)


def oc_cure_from_principal(par_value: Floats, debt: Floats, trigger: float) -> Floats:
    """(T D − N) / (T − 1), as the cash leaves N too."""
    return np.minimum(oc_shortfall(par_value, debt, trigger) / (trigger - 1), debt)


def oc_shortfall(par_value: Floats, debt: Floats, trigger: float) -> Floats:
    """T D − N: the par that would have to be bought."""
    return np.maximum(trigger * debt - par_value, 0)


def ic_cure(interest: Floats, balances: Floats, rates: Floats, trigger: float) -> Floats:
    """The paydown from the top that lowers Σ r B to I / T. Classes are in rows, the lowest first."""
    dues = rates[:, None] * balances
    shed = top_down(dues.sum(axis=0) - np.maximum(interest, 0) / trigger, dues)
    repaid = np.divide(shed, rates[:, None], out=np.zeros_like(shed), where=shed > 0)
    # A class that earns nothing must still be repaid before any below it.
    reached = np.maximum.accumulate(repaid > 0, axis=0)
    return np.where(np.vstack([np.zeros_like(reached[:1]), reached[:-1]]), balances, repaid).sum(axis=0)
