"""One facility's terms, bound to the loans that are eligible for it."""

from dataclasses import dataclass, replace

import numpy as np

from clo_select.analytics.borrowing_base import BorrowingBase, borrowing_base
from clo_select.analytics.eligibility import data_warnings
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.deal.eligibility import passing, require_readable
from clo_select.deal.facilities.facility import Facility
from clo_select.deal.limits import Limit, Side
from clo_select.errors import InputError
from clo_select.selection.constraints.concentration import limit_constraints
from clo_select.selection.constraints.constraint import Constraint
from clo_select.selection.constraints.names import Bound, named_bounds, under_names
from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.rules import Rows

COMMITMENT, MIN_DRAW = "commitment", "min_draw"
OWN_RULES = ("min_notional", "max_notional", COMMITMENT, MIN_DRAW)
"""The keys of a `[[facility]]` that are rules by themselves."""


@dataclass(frozen=True, eq=False)
class Rule:
    """A bound on a facility's loans. Its name starts with the facility's."""

    _constraint: Constraint
    excess: bool = False
    column: str | None = None
    """The one that it averages."""

    @property
    def constraint(self) -> Constraint:
        """A copy, so that what it caches for every loan goes with it. Hundreds of limits would keep
        gigabytes."""
        return replace(self._constraint)


@dataclass(frozen=True, eq=False)
class Outlet:
    facility: Facility
    universe: EligibleLoans
    """Of the loans that are eligible for this facility. `rates` and the rules are over these."""
    members: Ints
    """Their places among all the eligible loans."""
    failed: Ints
    """For each of all the eligible loans, the first of the facility's rules that it fails; −1 for a member."""
    rates: Floats
    """Advance rates, or prices."""
    rules: tuple[Rule, ...]
    interest: float | None
    """The yearly cost of its cash."""

    @classmethod
    def of(cls, facility: Facility, whole: EligibleLoans, today: Bools) -> "Outlet":
        """`today` marks the rows of the tape that it holds."""
        try:
            failed = _screen(facility, whole)
            held = whole.held.copy()
            held[whole.held] = failed < 0
            universe = replace(whole, held=held)
            rates = _rates(facility, universe)
        except InputError as error:
            raise InputError(f'Facility "{facility.name}": {error}') from None
        if not held.any():
            whole.warn(f'No loan is eligible for "{facility.name}".')
        interest, index = facility.rate, whole.deal.rates.today()
        if facility.margin is not None and index is not None:
            interest = index + facility.margin
        gone = np.nansum(whole.screening.loans.notional[today & ~held]) if facility.is_buyer else 0.0
        rules = _rules(facility, universe, rates, float(gone))
        return cls(facility, universe, np.flatnonzero(failed < 0), failed, rates, rules, interest)

    @property
    def notional(self) -> Floats:
        return self.universe.loans.notional

    @property
    def caps(self) -> list[Rule]:
        """The limits that may be passed."""
        return [rule for rule in self.rules if rule.excess]

    def named(self, rule: str) -> str:
        return f"{self.facility.name}: {rule}"

    def unnamed(self, rule: str) -> str:
        return rule.removeprefix(self.named(""))

    def rows(self, rule: Rule) -> Rows:
        rows = rule.constraint.rows()
        if rule.excess and self.facility.cash_in_denominator:
            return replace(rows, bound=rows.bound - rows.on_total * self.facility.principal_cash)
        return rows

    def base(self, held: Bools, ineligible: float = 0.0) -> BorrowingBase:
        """With these of its eligible loans pledged."""
        caps = [self.rows(rule) for rule in self.caps]
        return borrowing_base(self.facility, self.notional, self.rates, held.astype(float), caps, ineligible)


def _screen(facility: Facility, whole: EligibleLoans) -> Ints:
    loans = whole.with_columns(*(test.column for test in facility.eligibility))
    outcomes = [test.apply(loans) for test in facility.eligibility]
    failed = np.full(len(loans), -1)
    for place, outcome in reversed(list(enumerate(outcomes))):
        failed[~outcome.passes & ~outcome.unreadable] = place
    for test, outcome in zip(facility.eligibility, outcomes, strict=True):
        require_readable(loans, test.column, outcome.unreadable & (failed < 0), test.needs)
    own = whole.deal.model_copy(update={"eligibility": facility.eligibility, "limit": facility.limit})
    eligible = np.zeros(len(whole.held), bool)
    eligible[loans.rows[failed < 0]] = True
    whole.warn(*data_warnings.on_rules(loans, own, outcomes, failed < 0))
    whole.warn(*data_warnings.on_codes(whole.screening.loans, own, eligible))
    return failed


def _rates(facility: Facility, universe: EligibleLoans) -> Floats:
    count = len(universe.loans)
    rates, left = np.full(count, facility.price or facility.advance_rate, float), np.ones(count, bool)
    for place, bucket in enumerate(facility.bucket, 1):
        inside = passing(bucket.where, universe.with_columns(*(test.column for test in bucket.where)), left)
        if count and not inside.any():
            universe.warn(f'Bucket {place} of "{facility.name}" takes no eligible loan.')
        rates[inside], left = bucket.price or bucket.advance_rate, left & ~inside
    return rates


def limit_bounds(facility: Facility) -> dict[str, Bound]:
    """Those of its limits, by name."""
    prefix = f"{facility.name}: "
    return named_bounds(facility.limit, [prefix + key for key in OWN_RULES], prefix)


def _rules(facility: Facility, universe: EligibleLoans, rates: Floats, gone: float) -> tuple[Rule, ...]:
    """Its limits in their order, then its volumes, each under a name of its own.

    `gone` is the notional that a buyer has bought and that is no longer eligible. It still uses up the volumes.
    """
    notional, prefix = universe.loans.notional, f"{facility.name}: "
    everyone, bounds = np.arange(len(notional)), limit_bounds(facility) if len(notional) else {}

    def build(limit: Limit) -> list[Constraint]:
        return limit_constraints(limit.model_copy(update={"name": prefix + limit.label}), universe)

    rules = {
        name: Rule(constraint, facility.limit[bounds[name].place].excess, bounds[name].column)
        for name, constraint in under_names(bounds, build).items()
    }
    price = facility.price or 0.0
    volumes: list[tuple[Side, float | None, float, Floats]] = [
        ("min", facility.min_notional, gone, notional),
        ("max", facility.max_notional, gone, notional),
        ("max", facility.commitment if price else None, gone * price, notional * rates),
    ]
    for key, (side, level, used, amounts) in zip(OWN_RULES, volumes, strict=False):
        if level is not None:
            name = prefix + key
            rules[name] = Rule(
                Constraint.on_loans(name, side, "notional", max(level - used, 0), amounts, everyone)
            )
    return tuple(rules.values())
