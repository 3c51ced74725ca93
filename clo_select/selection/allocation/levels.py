"""The levels of an allocation's rules: where the deal sets each, and the nearest at which an allocation
exists."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from clo_select.deal.deal import Deal
from clo_select.deal.limits import Side
from clo_select.errors import InputError
from clo_select.selection.allocation.book import MAX_MOVED, TARGET, Book
from clo_select.selection.allocation.formulation import formulate
from clo_select.selection.allocation.outlet import OWN_RULES, limit_bounds
from clo_select.selection.allocation.search import AllocationSearch, refutation
from clo_select.selection.allocation.standing import Standing
from clo_select.selection.constraints.constraint import Constraint
from clo_select.selection.constraints.names import Key, with_keys
from clo_select.selection.constraints.tiered import TieredCap
from clo_select.selection.infeasibility.minimal_relaxation import nearest_level, rounded_outwards
from clo_solvers.problem import InfeasibleProblemError
from clo_solvers.search import Clock

_ANY_GAP, _FINE_GAP = 0.5, 0.001


def allocation_keys(deal: Deal) -> dict[str, Key]:
    """By each rule's name."""
    keys: dict[str, Key] = {name: tuple(name.split(".")) for name in (TARGET, MAX_MOVED)}
    for at, facility in enumerate(deal.facility):
        keys |= {f"{facility.name}: {key}": ("facility", at, key) for key in OWN_RULES}
        keys |= {name: ("facility", at, *bound.path) for name, bound in limit_bounds(facility).items()}
    return keys


@dataclass(frozen=True, eq=False)
class Level:
    """One rule. Each trial writes a level into the deal itself, as a user would."""

    book: Book
    rule: Constraint
    """At the level that the deal gives."""
    key: Key
    is_excess: bool = False

    @classmethod
    def of(cls, book: Book, name: str) -> "Level":
        deal, key = book.universe.deal, allocation_keys(book.universe.deal)[name]
        if "limit" in key:
            rule = next(rule for rule in book.outlets[int(key[1])].rules if rule.constraint.name == name)
            return cls(book, rule.constraint, key, rule.excess)
        owner = deal.facility[int(key[1])] if key[0] == "facility" else deal.allocation
        level = book.max_moved if name == MAX_MOVED else getattr(owner, str(key[-1]))
        side: Side = "min" if name == TARGET or str(key[-1]).startswith("min") else "max"
        # No price is above 2, so no draw is above twice the tape.
        amounts = 2 * book.notional
        return cls(
            book,
            Constraint.on_loans(name, side, "notional", level or 0.0, amounts, np.arange(len(amounts))),
            key,
        )

    def nearest(self, clock: Clock) -> float | None:
        """At which an allocation that meets every rule is found before the clock stops."""
        if self.rule.name == TARGET:
            with suppress(InfeasibleProblemError):
                if (most := _best(self._at(None), _FINE_GAP, clock)) and most.cash > 0:
                    return rounded_outwards(self.rule, most.cash)
            return None
        with suppress(InputError):  # such as a least share that would pass the same limit's greatest
            return nearest_level(
                self.rule,
                lambda level: self._is_ruled_out(level, clock),
                lambda level: self._attempt(level, clock),
            )
        return None

    def _at(self, level: float | None) -> Book:
        if level is not None and self.rule.measure == "count":
            level = round(level)
        changes: dict[str, object] = {str(self.key[-1]): level}
        if isinstance(self.rule, TieredCap) and level is not None:
            changes["tiers"] = [max(tier, level) for tier in self.rule.tiers]
        return self.book.under(with_keys(self.book.universe.deal, self.key[:-1], changes))

    def _is_ruled_out(self, level: float, clock: Clock) -> bool:
        return refutation(formulate(self._at(level)), (), clock, whole_loans=False) is not None

    def _attempt(self, level: float, clock: Clock) -> float | None:
        found = _best(self._at(level), _ANY_GAP, clock)
        clock.check()
        return None if found is None else level


def _best(book: Book, gap: float, clock: Clock) -> Standing | None:
    search = AllocationSearch(formulate(book), clock, gap, effort=1.0, seed=0)
    search.run()
    if search.best is None and search.bound == math.inf:
        raise InfeasibleProblemError
    return search.best
