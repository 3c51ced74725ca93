"""A loan's default under one Gaussian factor: the model of Basel and of Germain and Vrins."""

import numpy as np
from scipy.special import ndtr

from clo_select.tape.loans import Loans
from clo_solvers.arrays import Bools, Floats

RETAIL = ("mortgage", "revolving", "other-retail")
_SME_TURNOVER = (5.0, 50.0)  # millions of euros


def basel_correlation(pd: Floats, low: float = 0.12, high: float = 0.24, decay: float = 50) -> Floats:
    """Asset correlation, `high` at PD 0 and falling to `low`. The defaults are those of a corporate loan."""
    weight = np.expm1(-decay * pd) / np.expm1(-decay)
    return low * weight + high * (1 - weight)


def in_classes(loans: Loans, *asset_classes: str) -> Bools:
    """Which loans are of these asset classes. A loan that names none is corporate."""
    if "asset_class" not in loans.converted:
        return np.zeros(len(loans), bool)
    return loans.cells("asset_class").isin(asset_classes).to_numpy(bool)


def class_correlation(loans: Loans, pd: Floats) -> Floats:
    """Basel's asset correlation for each loan's class, lowered for a corporate with a small turnover."""
    least, most = _SME_TURNOVER
    turnover = np.clip(loans.numbers_or("turnover", most), least, most)
    correlation = basel_correlation(pd) - 0.04 * (most - turnover) / (most - least)
    if "asset_class" not in loans.converted:
        return correlation
    retail = [np.array(0.15), np.array(0.04), basel_correlation(pd, 0.03, 0.16, 35)]
    return np.select([in_classes(loans, name) for name in RETAIL], retail, correlation)


def asset_correlation(loans: Loans, default: float | None = None) -> Floats:
    """The tape's own `correlation` where it gives one, and elsewhere `default` or, without one, Basel's."""
    return loans.numbers_or("correlation", class_correlation(loans, loans.pd) if default is None else default)


def conditional_pd(threshold: Floats, correlation: Floats, factor: Floats | float) -> Floats:
    """Φ((threshold − √ρ z)/√(1 − ρ)), the default probability given the factor z. Broadcasts."""
    residual = np.sqrt(1 - correlation)
    return ndtr(threshold / residual - np.sqrt(correlation) / residual * factor)
