"""The terms of a deal that a frontier can vary."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.transfer.appraisal import appraiser_of
from clo_select.deal.deal import Deal
from clo_select.deal.pool import Size
from clo_select.errors import InputError, did_you_mean
from clo_select.selection.constraints.deal_constraints import MIN_NOTIONAL, Constraints
from clo_select.selection.constraints.names import with_keys
from clo_select.selection.constraints.transfer_limit import MIN_RELIEF, TransferLimit
from clo_select.selection.objectives.registry import objective_of
from clo_select.text import typed_number

Level = float | str
"""A number, or a share as text: `"60%"`."""


@dataclass(frozen=True)
class Sweep:
    """One term, and the deal at any level of it."""

    name: str
    label: str
    deal_at: Callable[[float], Deal]
    usual: tuple[float, float]
    """The range to cover when no levels are given."""
    in_percent: bool = True
    rising_relaxes: bool = True
    whole_numbers: bool = False

    def spread(self, points: int) -> list[float]:
        """Levels at equal steps over the usual range."""
        if self.usual[0] == self.usual[1]:
            raise InputError(f'"{self.name}" stands at 0, which suggests no range. Give the levels to try.')
        levels = np.linspace(*self.usual, points)
        return sorted({float(round(level) if self.whole_numbers else f"{level:.6g}") for level in levels})


def read_levels(levels: Iterable[Level]) -> list[float]:
    """Distinct and rising."""
    return sorted({_read_level(level) for level in levels})


def _read_level(level: Level) -> float:
    text = str(level).strip()
    try:
        value = typed_number(text)
    except ValueError:
        value = math.nan
    if text.endswith("%") and value > 1:
        raise InputError(f"The level {text} is more than the whole.")
    if math.isfinite(value):
        return value
    raise InputError(
        f'"{level}" is not a level. Write a number, such as 0.6 or 250e6, or a share, such as 60%.'
    )


def sweep_of(universe: EligibleLoans, name: str, levels: list[float]) -> Sweep:
    """`size`, `attachment`, `relief`, or a limit by the name that results give it. A limit's name comes
    first."""
    constraints = Constraints.of(universe)
    if bound := constraints.bounds.get(name):
        build = _tranche_limit if bound.limit.tranche else _limit
        return build(universe.deal, name, bound.place, bound.key, constraints.by_name[name].level)
    if name in ("size", MIN_NOTIONAL):
        return _size(universe, levels)
    if name in ("relief", MIN_RELIEF) and universe.deal.transfer:
        return _relief(universe)
    if name == "attachment":
        return _attachment(universe.deal)
    known = ["size", "attachment", *["relief"] * bool(universe.deal.transfer), *constraints.bounds]
    raise InputError(f'There is nothing called "{name}" to vary. {did_you_mean(name, known)}')


def _size(universe: EligibleLoans, levels: list[float]) -> Sweep:
    """The end of the size that the objective presses against."""
    deal = universe.deal
    fills = deal.objective.fills_the_pool
    if fills and not deal.objective.column:
        raise InputError(f"Under {deal.objective.kind} the size is the answer. Vary the attachment or a limit.")
    key, label = (
        ("max_notional", "Greatest size of the pool") if fills else ("min_notional", "Least size of the pool")
    )
    shares = Sweep(
        "size",
        f"{label}, as a share of the eligible notional",
        lambda level: deal.updated(pool={key: Size(level, is_share=True) if level > 0 else level}),
        (0.5, 1.0),
        rising_relaxes=fills,
    )
    if all(level <= 1 for level in levels):
        return shares
    if levels[0] <= 1:
        raise InputError(
            "The sizes mix shares with amounts. Give all as shares, such as 60%, or all as amounts."
        )
    if levels[-1] <= min(100, universe.eligible_notional / 100):
        raise InputError(f"{levels[0]:g} would be an amount of money. For a share, write {levels[0]:g}%.")
    return replace(
        shares,
        label=label,
        deal_at=lambda level: deal.updated(pool={key: level}),
        in_percent=False,
    )


def _relief(universe: EligibleLoans) -> Sweep:
    """Usually up to what all the eligible loans would release."""
    deal = universe.deal
    whole = TransferLimit(MIN_RELIEF, appraiser_of(universe)).check(universe.eligible).actual or 0.0
    most = float(f"{max(whole, 0.0):.3g}")

    def deal_at(level: float) -> Deal:
        return deal.updated(transfer={"min_relief": level})

    return Sweep(
        "relief", "Least CET1 released", deal_at, (0.15 * most, 0.9 * most), False, rising_relaxes=False
    )


def _attachment(deal: Deal) -> Sweep:
    """The cuts below the objective's tranche move in proportion; those above it stay."""
    target, cuts = deal.target, [tranche.attachment for tranche in deal.tranches[1:]]
    if objective_of(deal).sizes_tranches:
        raise InputError(f"Under {deal.objective.kind} the attachment is the answer. Vary the size or a limit.")
    if not target.attachment:
        raise InputError(f"The {target.name} tranche attaches at 0. Name another in objective.tranche.")

    def deal_at(level: float) -> Deal:
        if not 0 < level < target.detachment:
            raise InputError(
                f"The {target.name} tranche must attach above 0% and below {100 * target.detachment:g}%, "
                f"not at {100 * level:g}%."
            )
        moved = [level * (cut / target.attachment) if cut <= target.attachment else cut for cut in cuts]
        return deal.attached_at(moved)

    usual = (target.attachment / 2, target.attachment + min(target.attachment, target.thickness) / 2)
    return Sweep("attachment", f"Attachment of the {target.name} tranche", deal_at, usual)


def _tranche_limit(deal: Deal, name: str, place: int, key: str, level: float) -> Sweep:
    """A rating is varied as the expected loss that it stands for."""
    varied = "max_expected_loss" if key == "min_rating" else key
    words = "expected loss" if varied == "max_expected_loss" else "chance of a loss"
    return Sweep(
        name,
        f"Most {words}, {deal.limit[place].label}",
        lambda level: with_keys(deal, ("limit", place), {key: None} | {varied: level}),
        (level / 4, min(4 * level, 1.0)),
    )


def _limit(deal: Deal, name: str, place: int, key: str, level: float) -> Sweep:
    limit = deal.limit[place]
    in_percent = key.endswith(("share", "taken"))
    in_percent &= not (limit.relative_to or limit.against)

    def deal_at(level: float) -> Deal:
        return with_keys(deal, ("limit", place), {key: level})

    reach = abs(level) * (0.2 if key in ("min", "max") or limit.relative_to else 0.5)
    usual = (level - reach, min(level + reach, 1.0) if in_percent else level + reach)
    label = name if name.endswith(f"({key})") else f"{name} ({key})"
    return Sweep(name, label, deal_at, usual, in_percent, key.startswith("max"), key.endswith("count"))
