"""Every rule of a deal, bound to the eligible loans."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.eligibility.positions import CURRENT, holdings
from clo_select.deal.limits import Limit, Side
from clo_select.selection.constraints.amounts import allowed_amounts, check_amounts, rows_for_parts
from clo_select.selection.constraints.concentration import limit_constraints
from clo_select.selection.constraints.constraint import Constraint, Domain, LimitCheck
from clo_select.selection.constraints.loss_tables import LossTables
from clo_select.selection.constraints.names import Bound, named_bounds, under_names
from clo_select.selection.constraints.trading import MAX_SOLD, maintained, trading_rules
from clo_select.selection.constraints.tranche_limit import TrancheLimit, tranche_limits
from clo_select.selection.constraints.transfer_limit import TransferLimit, transfer_limits, with_transfer_limits
from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.limits.parts import PartRules
from clo_solvers.rules import Rules

MIN_NOTIONAL, MAX_NOTIONAL = "pool.min_notional", "pool.max_notional"
INCLUDE, EXCLUDE = "pool.include", "pool.exclude"
POOL_RULES = (MIN_NOTIONAL, MAX_NOTIONAL, INCLUDE, EXCLUDE)
REPLENISH_HINT = "If the list is the pool of a live deal, set replenish = true in [pool]."
_ROOM_TO_TRADE = 1.005  # whole loans rarely add up to an exact sum

Rule = Constraint | TrancheLimit | TransferLimit


@dataclass(frozen=True, eq=False)
class Constraints:
    """The deal's limits in their order, then the rules of `[pool]` and `[transfer]`, each under a name of its
    own."""

    universe: EligibleLoans
    by_name: dict[str, Rule]
    tables: LossTables
    barred: Bools
    """Rows of the tape that `include` names although they are ineligible."""
    domain: Domain | None = None
    """The objective's, which comes last in `by_name`."""
    today: Floats | None = None
    """The part of each loan that is held, if the deal trades."""
    as_stated: tuple[Rule, ...] = ()
    """The deal's limits, before `maintain_or_improve` has loosened any."""
    bounds: dict[str, Bound] = field(default_factory=dict)
    """Where each of those is in the deal, by its name."""

    @classmethod
    def of(cls, universe: EligibleLoans, domain: Domain | None = None) -> "Constraints":
        today = holdings(universe)
        tables = LossTables(universe, _least_notional(universe, today) or universe.eligible_notional / 2)
        asked = list(transfer_limits(universe))
        reserved = (
            *POOL_RULES,
            *(MAX_SOLD, CURRENT),
            *(limit.name for limit in asked),
            *([domain.constraint.name] if domain else []),
        )
        bounds = named_bounds(universe.deal.limit, reserved)

        def build(limit: Limit) -> Iterable[Rule]:
            return tranche_limits(limit, tables) if limit.tranche else limit_constraints(limit, universe)

        constraints = under_names(bounds, build)
        pool, screening, stated = universe.deal.pool, universe.screening, tuple(constraints.values())
        if today is not None and pool.maintain_or_improve:
            constraints = {name: _maintained(rule, today) for name, rule in constraints.items()}
        hint = "" if pool.replenish else f" {REPLENISH_HINT}"
        included = universe.rows_named(pool.include, INCLUDE, may_have_left=pool.replenish, hint=hint)
        excluded = universe.rows_named(pool.exclude, EXCLUDE)
        if (gone := included & (~screening.eligible if pool.replenish else screening.run_off)).any():
            state = "are not live" if pool.replenish else "have run off"
            universe.warn(f"{INCLUDE} names loans that {state}. They are left out: {universe.describe(gone)}.")
        constraints |= {
            c.name: c for c in _pool_rules(universe, included[universe.held], excluded[universe.held], today)
        }
        constraints |= {limit.name: limit for limit in asked}
        if domain:
            constraints[domain.constraint.name] = domain.constraint
        barred = included & ~screening.eligible & ~gone
        return cls(universe, constraints, tables, barred, domain, today, stated, bounds)

    def keeping(self, constraints: Sequence[Rule]) -> "Constraints":
        return replace(self, by_name={constraint.name: constraint for constraint in constraints})

    def without(self, rule: Rule) -> "Constraints":
        return self.keeping([other for other in self.by_name.values() if other is not rule])

    def adding(self, rule: Rule) -> "Constraints":
        return self.keeping([*self.by_name.values(), rule])

    def is_domain(self, name: str) -> bool:
        return self.domain is not None and name == self.domain.constraint.name

    def members(self, name: str) -> Bools:
        """The loans that a rule looks at; none if the deal has no such rule."""
        mask = np.zeros(len(self.universe.loans), bool)
        if isinstance(rule := self.by_name.get(name), Constraint):
            mask[rule.members] = True
        return mask

    @property
    def _on_loans(self) -> list[Constraint]:
        return [rule for rule in self.by_name.values() if isinstance(rule, Constraint)]

    @property
    def on_tranches(self) -> list[TrancheLimit]:
        """In the order of `Rules.convex` and then `Rules.nonconvex`."""
        limits = [rule for rule in self.by_name.values() if isinstance(rule, TrancheLimit)]
        return sorted(limits, key=lambda limit: limit.convex_rule() is None)

    @property
    def on_transfer(self) -> list[TransferLimit]:
        return [rule for rule in self.by_name.values() if isinstance(rule, TransferLimit)]

    @property
    def limits(self) -> list[Constraint]:
        """The rules that a solver gets as rows, in the order of `Rules.limits`."""
        rows = (c for c in self._on_loans if not self.is_domain(c.name))
        return [c for c in rows if c.name not in POOL_RULES or self._is_relaxed_list(c)]

    @staticmethod
    def _is_relaxed_list(constraint: Constraint) -> bool:
        """A list of loans that no longer has to be obeyed in full, while a relaxation is being tried."""
        in_full = {INCLUDE: len(constraint.members), EXCLUDE: 0}
        return constraint.level != in_full.get(constraint.name, constraint.level)

    def solver_rules(self) -> Rules:
        limits, partial = self.limits, self.universe.deal.pool.partial
        fixed = {c.name: c for c in self._on_loans if c not in limits}
        convex = {limit: limit.convex_rule() for limit in self.on_tranches}
        nobody = np.zeros(len(self.universe.loans), bool)
        rules = Rules(
            notional=self.universe.loans.notional,
            min_notional=fixed[MIN_NOTIONAL].level if MIN_NOTIONAL in fixed else 0.0,
            max_notional=fixed[MAX_NOTIONAL].level if MAX_NOTIONAL in fixed else math.inf,
            required=self.members(INCLUDE) if INCLUDE in fixed else nobody,
            allowed=~(self.members(EXCLUDE) if EXCLUDE in fixed else nobody),
            limits=tuple(rows_for_parts(limit) if partial else limit.rows() for limit in limits),
            domain=next((rule.rows() for name, rule in fixed.items() if self.is_domain(name)), None),
            convex=tuple(rule for rule in convex.values() if rule),
            nonconvex=tuple(limit for limit, rule in convex.items() if not rule),
        )
        rules = with_transfer_limits(rules, self.on_transfer)
        return PartRules.of(rules, allowed_amounts(self.universe, self.today)) if partial else rules

    def check(self, chosen: Bools | Floats) -> list[LimitCheck]:
        checks = [constraint.check(chosen) for constraint in self.by_name.values()]
        return [*checks, *check_amounts(self.universe, self.today, chosen.astype(float))]


def _maintained(rule: Rule, today: Floats) -> Rule:
    if isinstance(rule, Constraint):
        return maintained(rule, today)
    check = rule.check(today)
    return rule if check.ok or check.actual is None else rule.at(check.actual)


def _least_notional(universe: EligibleLoans, today: Floats | None) -> float:
    deal = universe.deal
    if today is not None and not deal.pool.min_notional and not deal.pool.max_notional:
        return float(universe.amounts_of(today).sum())
    sized_otherwise = deal.objective.fills_the_pool or (deal.transfer and deal.transfer.min_relief)
    unasked = sized_otherwise and not deal.pool.min_notional
    return 0.0 if unasked else deal.pool.minimum(universe.eligible_notional)


def _pool_rules(
    universe: EligibleLoans, included: Bools, excluded: Bools, today: Floats | None
) -> list[Constraint]:
    pool, notional, total = universe.deal.pool, universe.loans.notional, universe.eligible_notional

    def size(name: str, side: Side, level: float) -> Constraint:
        return Constraint.on_loans(name, side, "notional", level, notional, np.arange(len(notional)))

    def listed(name: str, side: Side, level: int, members: Ints) -> Constraint:
        return Constraint.on_loans(name, side, "count", level, notional, members)

    rules = [size(MIN_NOTIONAL, "min", minimum)] if (minimum := _least_notional(universe, today)) else []
    if (least := pool.min_notional) and not least.is_share and least.value <= min(100, total / 1000):
        universe.warn(f'{MIN_NOTIONAL} is an amount of {least.value:g}. For a share, write "{least.value:g}%".')
    if pool.max_notional:
        rules.append(size(MAX_NOTIONAL, "max", pool.max_notional.amount(total)))
        if minimum and not pool.min_notional:
            universe.warn(f"{MIN_NOTIONAL} is not set, so the pool takes at least {minimum:,.0f}.")
    elif today is not None and not pool.min_notional:
        rules.append(size(MAX_NOTIONAL, "max", (1.0 if pool.partial else _ROOM_TO_TRADE) * minimum))
        universe.warn(f"[pool] gives no size, so the pool keeps today's par of {minimum:,.0f}.")
    if today is not None:
        rules += trading_rules(universe, today)
    if included.any():
        rules.append(listed(INCLUDE, "min", int(included.sum()), np.flatnonzero(included)))
    if excluded.any():
        rules.append(listed(EXCLUDE, "max", 0, np.flatnonzero(excluded)))
    return rules
