"""All of a pool's rules as one scaled sparse system, from which small programs are cut."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.limits.diversity import DiversityRows
from clo_solvers.limits.parts import CountRows, ShortfallRows
from clo_solvers.limits.tiers import TieredRows
from clo_solvers.linear.blocks.block import Block, cover_block, largest_groups, rule_block
from clo_solvers.linear.blocks.covers import Covers, covers, too_large_alone
from clo_solvers.linear.blocks.diversity import diversity_block
from clo_solvers.linear.blocks.parts import count_block, shortfall_block
from clo_solvers.linear.blocks.subsets import subset_blocks
from clo_solvers.linear.blocks.tiers import tier_block
from clo_solvers.linear.highs import Program
from clo_solvers.rules import NOISE, Cut, Rows, Rules

_FEW_LOANS = 30


class System:
    """`matrix @ x ≤ bound` within `lower ≤ x ≤ upper`.

    x holds a weight for each loan, then the pool's notional at position `total`, then the auxiliaries of
    the rules that need any, and of the covers. Row 0, an equation, defines the notional, and the last rows
    are cuts. The unit of money is the mean loan.
    """

    def __init__(self, rules: Rules, *, with_covers: bool = True) -> None:
        self.rules = rules
        self.loans = self.total = len(rules.notional)
        self.unit = float(rules.notional.mean())
        self.notional = rules.notional / self.unit
        least, most = rules.total_range
        takeable = rules.allowed & (rules.smallest <= most * (1 + NOISE))
        on_whole_loans = rules.limits if rules.whole_loans else ()
        with_covers &= rules.whole_loans
        for rows in on_whole_loans:
            takeable[too_large_alone(rows, most)[0]] = False
        needed = rules.required.copy()
        for rows in on_whole_loans:
            needed[_indispensable(rows, takeable, least)] = True
        definition = sparse.csr_array(rules.notional[None])
        blocks = [Block.plain(definition, -np.ones(1), np.zeros(1), np.array([-1]), self.unit)]
        blocks += [self._block(rows, needed, takeable, with_covers) for rows in rules.limits]
        blocks += subset_blocks(on_whole_loans, takeable, self.unit, most)
        found = Covers.joined(
            [covers(rows, takeable, least) for rows in rules.limits if with_covers], self.loans
        )
        if len(found.most):
            blocks.append(cover_block(found, self.unit, (least, most)))
        self.covers = np.concatenate([np.arange(len(block.bound))[::-1] < block.covers for block in blocks])
        """The rows that only divisible loans can break while they meet the rules."""

        self._blocks = blocks
        self._scale = np.concatenate([block.scale for block in blocks])
        on_total = sparse.csr_array(np.concatenate([block.on_total for block in blocks])[:, None] * self.unit)
        parts = [
            sparse.vstack([b.loans for b in blocks]),
            on_total,
            sparse.block_diag([b.auxiliaries for b in blocks]),
        ]
        self.matrix = sparse.csr_array(sparse.diags_array(1 / self._scale) @ sparse.hstack(parts, format="csr"))
        self._by_column = self.matrix.tocsc()
        self.bound = np.concatenate([block.bound for block in blocks]) / self._scale
        auxiliary_upper = np.concatenate([block.auxiliary_upper for block in blocks])
        self.lower = np.concatenate([needed, [least / self.unit], np.zeros(len(auxiliary_upper))])
        self.upper = np.concatenate([takeable, [most / self.unit], auxiliary_upper])
        whole = [np.isin(np.arange(len(block.auxiliary_upper)), block.whole) for block in blocks]
        self.whole = np.concatenate([np.ones(self.loans, bool), [False], *whole])
        """The variables that a MILP keeps whole."""
        self.mass = abs(self.matrix) @ np.maximum(self.upper, 1)
        """The size of each row's terms, against which rounding is judged."""
        self.first_rows = np.concatenate([block.first_rows for block in blocks])
        """The rows to start with."""
        self.first_rows[0] = True
        self._cuts: tuple[tuple[int, float], ...] = ()
        """For each of the last rows, its place in `Rules.convex` and its unit."""

    def _block(self, rows: Rows, needed: Bools, takeable: Bools, with_covers: bool) -> Block:
        totals = self.rules.total_range
        if isinstance(rows, DiversityRows):
            return diversity_block(rows, takeable, self.rules, totals)
        if isinstance(rows, CountRows):
            return count_block(rows, self.rules.smallest / self.rules.notional)
        if isinstance(rows, ShortfallRows):
            return shortfall_block(rows, self.unit)
        if rows.largest and not self.rules.whole_loans:
            return rule_block(rows, self.unit, may_be_passed=True)
        if isinstance(rows, TieredRows) and len(rows.bound):
            return tier_block(rows, takeable, self.unit, totals, with_covers=with_covers)
        if rows.largest:
            return largest_groups(rows, takeable, self.unit, totals, with_covers=with_covers)
        return self._live(rows, needed, takeable)

    def _live(self, rows: Rows, needed: Bools, takeable: Bools) -> Block:
        """The rows that some pool could break."""
        highest = rows.matrix.maximum(0) @ takeable.astype(float)
        highest += rows.matrix.minimum(0) @ needed.astype(float)
        highest += np.maximum(*(rows.on_total * total for total in self.rules.total_range))
        live = np.flatnonzero(highest > rows.bound)
        return Block.plain(rows.matrix[live], rows.on_total[live], rows.bound[live], live, self.unit)

    @property
    def movable(self) -> Bools:
        """The loans that are neither forced in nor barred."""
        return self.lower[: self.loans] < self.upper[: self.loans]

    @property
    def sizes(self) -> Floats:
        """The pool's least and greatest notional."""
        return np.array([self.lower[self.total], self.upper[self.total]])

    @cached_property
    def tightened(self) -> Rules:
        """With every loan that the bounds force in or bar."""
        return replace(self.rules, required=self.lower[: self.loans] > 0, allowed=self.upper[: self.loans] > 0)

    @property
    def contradictory(self) -> bool:
        """Whether the bounds alone leave no pool."""
        least, most = (self.notional @ bound[: self.loans] for bound in (self.lower, self.upper))
        out_of_reach = most * (1 + NOISE) < self.sizes[0] or least > self.sizes[1] * (1 + NOISE)
        return bool(out_of_reach or (self.lower > self.upper).any())

    def without(self, loans: Ints) -> "System":
        """The same rows, with these loans barred."""
        narrower = copy(self)
        narrower.upper = self.upper.copy()
        narrower.upper[loans] = 0
        vars(narrower).pop("tightened", None)
        return narrower

    def with_cut(self, rule: int, cut: Cut) -> "System":
        """With one more row, for the convex rule in that place."""
        row = np.zeros(len(self.lower))
        row[: self.loans] = self.notional * cut.scores
        wider = copy(self)
        wider.matrix = sparse.vstack([self.matrix, sparse.csr_array(row[None])], format="csr")
        wider._by_column, wider._cuts = wider.matrix.tocsc(), (*self._cuts, (rule, cut.unit))
        wider.bound = np.append(self.bound, -cut.amount / self.unit)
        wider.mass = np.append(self.mass, np.abs(row).sum())
        wider.covers, wider.first_rows = np.append(self.covers, False), np.append(self.first_rows, True)
        return wider

    def made_stricter(self, weights: Floats, more: float) -> "System | None":
        """Each diversity score that this pool misses is raised by the shortfall and `more`; None if none is."""
        stricter, total = copy(self), float(self.rules.notional @ weights)
        stricter.bound = self.bound.copy()
        starts = np.cumsum([len(block.bound) for block in self._blocks])
        for rows, first in zip(self.rules.limits, starts, strict=False):
            if (
                isinstance(rows, DiversityRows)
                and total
                and (shortfall := rows.least - rows.score(weights)) > 0
            ):
                stricter.bound[first] -= (shortfall + more) * rows.mean(weights, total) / self._scale[first]
        return stricter if (stricter.bound < self.bound).any() else None

    def point(self, weights: Floats) -> Floats:
        """The full x for these weights, with the auxiliaries at zero."""
        x = np.zeros(len(self.lower))
        x[: self.loans], x[self.total] = weights, self.notional @ weights
        return x

    def mean(self, x: Floats, scores: Floats) -> float:
        amounts = self.notional * x[: self.loans]
        return float(amounts @ scores / max(amounts.sum(), 1e-300))

    def cost(self, scores: Floats, level: float) -> Floats:
        """Of Σ notional × weight × (score − level), which is negative if the mean score is below `level`."""
        cost = np.zeros(len(self.lower))
        cost[: self.loans] = self.notional * (scores - level)
        return cost

    def broken_rows(self, x: Floats) -> Floats:
        """By how much each row is broken; zero where it holds to within a solver's tolerance."""
        excess = self.matrix @ x - self.bound
        return np.where(excess > 1e-7 + NOISE * self.mass, excess, 0.0)

    def rows_within_reach(self, x: Floats, loans: Ints) -> Bools:
        """The rows that these loans could break if they alone were moved from `x`."""
        entries = self._by_column[:, loans]
        reach = entries.maximum(0) @ (1 - x[loans]) - entries.minimum(0) @ x[loans]
        return self.matrix @ x + reach > self.bound

    def loans_of_small_rows(self, rows: Bools) -> Bools:
        """The loans in those of these rows that are taken on demand and hold only a few."""
        small = rows & ~self.first_rows & (np.diff(self.matrix.indptr) <= _FEW_LOANS)
        entries = self.matrix[np.flatnonzero(small)].indices
        loans = np.zeros(self.loans, bool)
        loans[entries[entries < self.loans]] = True
        return loans

    def columns_for(self, loans: Ints, rows: Bools) -> Ints:
        """These loans, the notional, and the auxiliaries that these rows can use."""
        auxiliaries = self._by_column[:, self.total + 1 :].minimum(0).T @ rows.astype(float) < 0
        return np.concatenate([loans, [self.total], self.total + 1 + np.flatnonzero(auxiliaries)])

    def restricted(self, x: Floats, columns: Ints, rows: Bools, cost: Floats) -> Program:
        """The program over some columns, the others staying at `x`.

        Its variables are the changes from `x`, which keeps its numbers small however large the pool is.
        """
        room = (self.bound - self.matrix @ x)[rows]
        row_lower = np.full(len(room), -np.inf)
        row_lower[0] = room[0]
        matrix = self._by_column[:, columns][np.flatnonzero(rows)]
        lower, upper = self.lower[columns] - x[columns], self.upper[columns] - x[columns]
        return Program(cost[columns], lower, upper, matrix, row_lower, room)

    def shadow_prices(self, duals: Floats) -> tuple[Floats, ...]:
        """The duals by rule, per unit of each entry of its bound, for a cost in money."""
        ends = np.cumsum([len(block.bound) for block in self._blocks])
        by_block = np.split(duals[: len(self._scale)] * self.unit / self._scale, ends[:-1])
        prices = tuple(np.zeros(len(rows.bound)) for rows in self.rules.limits)
        for price, block, own in zip(prices, self._blocks[1:], by_block[1:], strict=False):
            price[block.origin[block.origin >= 0]] = own[block.origin >= 0]
        return prices

    def cut_prices(self, duals: Floats) -> Floats:
        """The duals by convex rule, per unit of its level and of the pool's notional."""
        prices = np.zeros(len(self.rules.convex))
        for (rule, unit), dual in zip(self._cuts, duals[len(self._scale) :], strict=False):
            prices[rule] += dual / unit
        return prices


def _indispensable(rows: Rows, takeable: Bools, total: float) -> Ints:
    """The loans without which a minimum cannot be met in a pool of at least this size."""
    if (rows.matrix.data > 0).any() or (rows.on_total < 0).any() or rows.largest:
        return np.empty(0, np.intp)
    supply = -(rows.matrix @ takeable.astype(float))
    spare = supply * (1 + 2 * NOISE) + rows.bound - rows.on_total * total
    entries = rows.matrix.tocoo()
    return entries.col[(-entries.data > spare[entries.row]) & takeable[entries.col]].astype(np.intp)
