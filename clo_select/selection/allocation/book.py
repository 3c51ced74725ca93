"""The tape, its facilities, and where each loan is today. An allocation is a `place` for each row of the tape:
the number of its facility, or `KEPT`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.deal.deal import Deal
from clo_select.deal.facilities.allocation import AllocationSettings
from clo_select.errors import InputError, did_you_mean, quoted
from clo_select.selection.allocation.outlet import Outlet
from clo_select.tape.id_list import as_on_tape, ids_by_facility
from clo_solvers.arrays import Bools, Floats, Ints

KEPT = -1
TARGET, PINNED, MAX_MOVED = "allocation.target", "allocation.pinned", "allocation.max_moved"

Places: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, str | None]
"""An `allocation.csv`, a DataFrame with `loan_id` and `facility`, or each loan's facility by its id."""


@dataclass(frozen=True, eq=False)
class Book:
    """Arrays are over the rows of the tape."""

    universe: EligibleLoans
    outlets: tuple[Outlet, ...]
    current: Ints
    pinned: Bools
    has_current: bool

    @classmethod
    def of(cls, universe: EligibleLoans, current: Places | None) -> "Book":
        deal = universe.deal
        settings, today = deal.allocation, np.full(len(universe.held), KEPT)
        if current is not None:
            today = places(current, universe, "Today's allocation", may_have_left=True)
        needs_today = [key for key in ("move_cost", "max_moved") if getattr(settings, key)]
        needs_today += ["pinned"] * (settings.pinned is True)
        if needs_today and current is None:
            universe.warn(f"allocation.{needs_today[0]} has no effect without today's allocation (--current).")
        for facility in (own for own in deal.facility if own.frozen and current is None):
            universe.warn(f'"{facility.name}" is frozen, and without --current it holds no loan.')
        if isinstance(settings.pinned, bool):
            pinned = (today != KEPT) & settings.pinned
        else:
            pinned = universe.rows_named(settings.pinned, PINNED, may_have_left=True)
        outlets = tuple(Outlet.of(facility, universe, today == at) for at, facility in enumerate(deal.facility))
        return cls(universe, outlets, today, pinned, current is not None)

    def under(self, deal: Deal) -> "Book":
        """With other levels for the same facilities' rules."""
        universe = self.universe.under(deal)
        outlets = (Outlet.of(own, universe, self.current == at) for at, own in enumerate(deal.facility))
        return replace(self, universe=universe, outlets=tuple(outlets))

    @property
    def settings(self) -> AllocationSettings:
        return self.universe.deal.allocation

    @cached_property
    def notional(self) -> Floats:
        """Zero where the tape gives none that can be read."""
        return np.maximum(np.nan_to_num(self.universe.screening.loans.notional), 0)

    def eligible_at(self, place: Ints) -> Bools:
        """The loans that are in a facility for which they are eligible."""
        return np.any([(place == at) & own.universe.held for at, own in enumerate(self.outlets)], axis=0)

    @cached_property
    def locked(self) -> Bools:
        """The loans that have been sold, or are in a frozen facility."""
        final = [at for at, own in enumerate(self.outlets) if own.facility.is_buyer or own.facility.frozen]
        return np.isin(self.current, final)

    @cached_property
    def settled(self) -> Bools:
        """The loans that are where they may stay. One that has become ineligible is released free of charge."""
        return self.eligible_at(self.current)

    def moved(self, place: Ints) -> float:
        return float(self.notional[self.settled & (place != self.current)].sum())

    @property
    def max_moved(self) -> float | None:
        """A share is of the notional that is in the facilities today."""
        cap, today = self.settings.max_moved, float(self.notional[self.current != KEPT].sum())
        return cap.amount(today) if cap and self.has_current else None


def places(source: Places, universe: EligibleLoans, title: str, *, may_have_left: bool = False) -> Ints:
    """Read an allocation. Loans that it does not name are kept, as are those that have run off."""
    if isinstance(source, Mapping):
        source = pd.DataFrame({"loan_id": [*map(str, source)], "facility": [*source.values()]})
    elif isinstance(source, str | PathLike):
        source = Path(source)
        title = f"{title} ({source})"
    elif not isinstance(source, pd.DataFrame):
        raise InputError(f"{title} is a path, a DataFrame, a dict or a result, not a {type(source).__name__}.")
    names, loans = [facility.name for facility in universe.deal.facility], universe.screening.loans
    listed = ids_by_facility(source, loans.headings.get("loan_id"))
    for name in listed.keys() - set(names):
        raise InputError(
            f'{title} has loans in "{name}", which is no [[facility]]. {did_you_mean(name, names)}'
        )
    place = np.full(len(universe.held), KEPT)
    if not listed:
        return place
    named = universe.rows_named(
        pd.concat(listed.values(), ignore_index=True), title, may_have_left=may_have_left
    )
    for name, ids in listed.items():
        rows = named & loans.ids.isin(as_on_tape(ids, loans.ids)).to_numpy(bool)
        if (twice := rows & (place != KEPT)).any():
            other = place[twice][0]
            raise InputError(
                f"{title} pledges loans twice: {quoted(loans.ids[twice & (place == other)], 5)} to both "
                f'"{names[other]}" and "{name}". Leave each loan in one facility.'
            )
        place[rows] = names.index(name)
    place[universe.screening.run_off] = KEPT
    return place
