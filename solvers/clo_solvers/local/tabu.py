"""Tabu search for a pool of lumpy loans under many binding rules, where a MILP takes seconds to find any.

Each step flips the one or two loans that most lower

    Σ cost × w + Σ penalty × (a row's excess)⁺

and bars them from flipping back for a few steps. A row's penalty grows while it is broken, and all fall at a
valid pool, so the search keeps crossing the edge of the rules (strategic oscillation). Where the pool's size
must be nearly exact, a step joins two pairs whose amounts add up to it.
"""

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.limits.tiers import TieredRows
from clo_solvers.linear.ranking import is_split, smallest
from clo_solvers.linear.relaxation import Relaxation, Vertex
from clo_solvers.linear.system import System
from clo_solvers.rules import Rows, Rules
from clo_solvers.search import Clock

_CANDIDATES, _PER_STEP = 700, 70  # loans that may move at all, and that one step looks at
_TENURE = (3, 9)
_GROWTH, _DECAY, _RELIEF, _LEAST_PENALTY = 1.05, 0.995, 0.9, 0.05
_NEAR = 0.02  # added to every reluctance, so that no loan is drawn at every step
_FEW = 3  # loans of a step in one row: so few seldom move together, and each is priced as if alone
_NARROW = 0.03  # a range of sizes, in typical loans, that a pair seldom hits
_PER_JOINING_STEP, _MOST_JOINS = 140, 60_000
MOST_LOANS = 20_000
"""On a larger tape no loan is large enough to matter."""
_MANY_SPLIT, _MUCH_SPLIT, _FEW_LOANS = 8, 0.025, 60


def is_tight(system: System, vertex: Vertex) -> bool:
    """Whether so much of the relaxed pool is in parts of loans that rounding it is a search of its own."""
    split = is_split(vertex.weights)
    much = system.notional @ split > _MUCH_SPLIT * (system.notional @ vertex.weights)
    return bool(much and split.sum() >= _MANY_SPLIT and _FEW_LOANS < system.loans <= MOST_LOANS)


def room_lacking(rules: Rules) -> float:
    """What the range of the pool's sizes needs at each end before pairs of loans hit it often; usually 0."""
    room = _NARROW * float(np.median(rules.notional))
    return room if rules.max_notional - rules.min_notional < room else 0.0


class Tabu:
    """Around the relaxed pool `vertex`, for the lowest mean or sum of `scores`."""

    def __init__(
        self,
        relaxation: Relaxation,
        vertex: Vertex,
        scores: Floats,
        draw: np.random.Generator,
        start: Bools | None = None,
    ) -> None:
        system, scores = relaxation.system, scores - relaxation.level_of(vertex)
        self._rules, self._draw = system.rules, draw
        self._chosen = vertex.weights > 0.5 if start is None else start.copy()
        spread = float(np.abs(vertex.reduced_costs).mean()) or 1.0
        reluctance = np.abs(vertex.reduced_costs) * system.notional / spread
        reluctance *= self._chosen == (vertex.reduced_costs < 0)
        self._free = free = smallest(reluctance, system.movable, _CANDIDATES)
        self._reluctance, self._wanted = reluctance[free], self._chosen[free]
        self._costs, self._sizes = (system.notional * scores / spread)[free], system.notional[free]
        self._rows, self._room = _linear_rows(
            self._rules, vertex.weights if start is None else start.astype(float), self._chosen, free
        )
        self._curved = [rows for rows in self._rules.limits if rows.is_curved]
        self._penalties = np.ones(len(self._room) + len(self._curved))
        self._window = system.sizes
        self._narrow = room_lacking(self._rules) > 0
        self._per_step = _PER_JOINING_STEP if self._narrow else _PER_STEP
        self._notional = system.notional
        self._pairs = np.array(np.triu_indices(min(self._per_step, len(free)) + 1, 1))

    def run(self, steps: int, clock: Clock, *, first: bool = False) -> Bools | None:
        """The best valid pool on so many further steps or, if asked, the first."""
        chosen, free, penalties = self._chosen, self._free, self._penalties
        best, least, barred_until = None, np.inf, np.zeros(len(free))
        for step in range(steps if len(free) else 0):
            held = chosen[free]
            # Loans are drawn by how near they are to the cut-off, and those on its wrong side are nearest.
            key = (self._reluctance * (held == self._wanted) + _NEAR) * self._draw.exponential(size=len(free))
            loans = np.argsort(key + 1e9 * (barred_until > step))[: self._per_step]
            signs = np.where(held[loans], -1.0, 1.0)
            curved = [rows.effects(chosen, free[loans], self._rules.notional) for rows in self._curved]
            excess = np.append(self._rows @ held - self._room, [own[0] for own in curved])
            effects = np.vstack([self._rows[:, loans] * signs, *(own[1] for own in curved)])
            if (broken := excess > 1e-9).any():
                penalties *= np.where(broken, _GROWTH, _DECAY)
            else:
                penalties *= _RELIEF
                if (cost := float(self._costs @ held)) < least and self._rules.accept(chosen):
                    best, least = chosen.copy(), cost
            if (first and best is not None) or clock.expired():
                break
            np.clip(penalties, _LEAST_PENALTY, 1e6, out=penalties)
            moved = loans[self._best_move(loans, signs, excess, effects, least - float(self._costs @ held))]
            chosen[free[moved]] ^= True
            barred_until[moved] = step + self._draw.integers(*_TENURE, len(moved))
        return best

    def _best_move(self, loans: Ints, signs: Floats, excess: Floats, effects: Floats, record: float) -> Ints:
        """Places in `loans`. A last place stands for no loan, so that a pair can be a single flip.

        A move to a valid pool is taken at once if it costs less than `record`.
        """
        live = excess + 4 * effects.max(axis=1) > 0
        excess, effects = (excess * self._penalties)[live], (effects * self._penalties[:, None])[live]
        magnitudes = np.abs(effects)
        apart = (magnitudes > 0.1 * magnitudes.max(axis=1, keepdims=True)).sum(axis=1) <= _FEW
        alone = np.maximum(excess[apart, None] + effects[apart], 0) - np.maximum(excess[apart, None], 0)
        costs, alone = (np.append(part, 0.0) for part in (self._costs[loans] * signs, alone.sum(axis=0)))
        each = np.vstack([effects[~apart].T, np.zeros((~apart).sum())]).astype(np.float32)
        moves = self._moves(np.append(self._sizes[loans] * signs, 0.0))
        after = sum((each.take(places, axis=0) for places in moves), excess[~apart].astype(np.float32))
        breaches = (
            np.maximum(after, 0) @ np.ones(after.shape[1], np.float32) + np.maximum(excess[apart], 0).sum()
        )
        breaches = breaches + sum(alone[places] for places in moves)
        costs = sum(costs[places] for places in moves)
        records = (breaches <= 1e-9) & (costs < record - 1e-9)
        move = moves[:, (np.where(records, costs, np.inf) if records.any() else costs + breaches).argmin()]
        return move[move < len(loans)]

    def _moves(self, amounts: Floats) -> Ints:
        """Shape (2, moves) or, for joined pairs, (4, moves)."""
        pairs = self._pairs
        if not self._narrow:
            return pairs
        sums = amounts[pairs].sum(axis=0)
        pairs, sums = pairs[:, (order := np.argsort(sums))], sums[order]
        wanted = self._window - self._notional @ self._chosen
        starts, ends = np.searchsorted(sums, wanted[:, None] - sums)
        counts = np.minimum(ends - starts, _MOST_JOINS // len(sums) + 1)
        this = np.repeat(np.arange(len(sums)), counts)
        that = np.arange(len(this)) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        joined = np.vstack([pairs[:, this], pairs[:, that]])
        joined = joined[:, (this < that) & (np.diff(np.sort(joined, axis=0), axis=0) > 0).all(axis=0)]
        return joined if joined.shape[1] else pairs


def _linear_rows(rules: Rules, weights: Floats, chosen: Bools, free: Ints) -> tuple[Floats, Floats]:
    """`rows @ w ≤ room` over the free loans, in units of a typical entry, for the rows that they can break.

    Tiers are as in the relaxed pool `weights`, and a convex rule is its cut there.
    """
    notional, (least, most) = rules.notional, rules.total_range
    found = [rule.cut(weights) for rule in rules.convex]
    cuts = [notional * (cut.scores + cut.margin) for cut in found]
    bounds = np.array([-least, most, *(-cut.amount for cut in found)])
    plain = [Rows("", sparse.csr_array(np.array([-notional, notional, *cuts])), np.zeros(len(bounds)), bounds)]
    plain += [
        rows.stricter(weights, float(notional @ weights)) if isinstance(rows, TieredRows) else rows
        for rows in rules.rows
        if not rows.is_curved
    ]
    matrix = sparse.vstack([rows.matrix for rows in plain], format="csr")
    on_total, fixed = np.concatenate([rows.on_total for rows in plain]), chosen.astype(float)
    fixed[free] = 0
    room = np.concatenate([rows.bound for rows in plain]) - matrix @ fixed - on_total * (notional @ fixed)
    own, sizes = matrix[:, free], np.array([least, most]) - notional @ fixed
    live = np.flatnonzero(own.maximum(0).sum(axis=1) + np.outer(on_total, sizes).max(axis=1) > room)
    scale = abs(matrix[live]).sum(axis=1) / np.maximum(np.diff(matrix[live].indptr), 1)
    scale[scale == 0] = notional.mean()
    return (own[live].toarray() + np.outer(on_total[live], notional[free])) / scale[:, None], room[live] / scale
