"""Ranks loans. With no limits, the best relaxed pool takes them by rising score until it is large enough."""

import math

import numpy as np

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.rules import Rules

_WORTH_SORTING = 2000


def fill(scores: Floats, notional: Floats, amount: float) -> tuple[Floats, float]:
    """The weights that reach `amount` at the lowest mean score, and the score at the cut-off.

    At most one loan is split. Of loans with equal scores the first is taken first.
    """
    weights = np.zeros(len(scores))
    near: Ints = np.arange(len(scores))
    while len(near) > _WORTH_SORTING:
        # A histogram finds the band that holds the cut-off several times faster than a full sort would.
        band_scores = scores[near]
        low, high = band_scores.min(), band_scores.max()
        if not high - low > 1e-300:
            break
        bands = ((band_scores - low) * (255 / (high - low))).astype(np.intp)
        filled = np.cumsum(np.bincount(bands, notional[near]))
        band = min(int(np.searchsorted(filled, amount)), len(filled) - 1)
        weights[near[bands < band]] = 1
        amount -= filled[band - 1] if band else 0.0
        near = near[bands == band]
    near = near[np.argsort(scores[near], kind="stable")]
    filled = np.cumsum(notional[near])
    last = min(int(np.searchsorted(filled, amount)), len(near) - 1)
    weights[near[:last]] = 1
    weights[near[last]] = np.clip(1 - (filled[last] - amount) / notional[near[last]], 0, 1)
    return weights, float(scores[near[last]])


def best_by_rank(rules: Rules, scores: Floats) -> tuple[Floats, float]:
    """The weights of the lowest mean score under every rule but the limits, and the score at the cut-off."""
    notional, (least, most) = rules.notional, rules.total_range
    free = rules.allowed & ~rules.required
    if free.all():
        return fill(scores, notional, least)
    weights = rules.required.astype(float)
    forced = float(notional @ weights)
    if not free.any():
        return weights, float((notional * weights) @ scores / forced)
    total, tried = least, set()
    while True:
        tried.add(total)
        weights[free], cut_off = fill(scores[free], notional[free], total - forced)
        mean = float((notional * weights) @ scores / total)
        # Forced loans can be bad enough that growing the pool dilutes them.
        worthwhile = min(max(forced + notional[free & (scores < mean)].sum(), least), most)
        if worthwhile in tried or not forced:  # among tied scores, rounding can send the size round in a circle
            return weights, mean if least < total < most else cut_off
        total = worthwhile


def best_by_sum(rules: Rules, scores: Floats) -> tuple[Floats, float]:
    """As `best_by_rank`, for the lowest sum of notional × score. The cut-off is 0 unless a size binds."""
    notional, free = rules.notional, rules.allowed & ~rules.required
    weights = (rules.required | (free & (scores < 0))).astype(float)
    wanted = float(notional @ weights)
    if (total := float(np.clip(wanted, *rules.total_range))) == wanted or not free.any():
        return weights, 0.0
    weights[free], cut_off = fill(scores[free], notional[free], total - float(notional @ rules.required))
    return weights, cut_off


def snapped(weights: Floats) -> Floats:
    """The weights with those within a solver's tolerance of 0 or 1 made exactly so."""
    whole = np.round(weights)
    return np.where(np.abs(weights - whole) < 1e-9, whole, weights)


def smallest(key: Floats, among: Bools, count: int) -> Ints:
    """The positions of up to `count` of the lowest keys, in no order."""
    positions = np.flatnonzero(among)
    return positions if len(positions) <= count else positions[np.argpartition(key[positions], count)[:count]]


def scattered(count: int) -> Floats:
    """Numbers spread evenly over 0..1 in no useful order, the same on every run."""
    return np.mod(np.arange(count) * (math.sqrt(5) - 1) / 2, 1.0)


def tie_broken(key: Floats) -> Floats:
    """The key with a trace of jitter, so that a choice among many equal loans spreads over the whole tape."""
    return key + 1e-6 * (key.std() or 1.0) * scattered(len(key))


def is_split(weights: Floats) -> Bools:
    """The loans of which only a part is taken."""
    return (weights > 0) & (weights < 1)
