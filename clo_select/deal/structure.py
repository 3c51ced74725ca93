"""The `[structure]` and `[[tranche]]` sections: where the tranches attach and how they are repaid."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from clo_select.errors import did_you_mean
from clo_select.settings import (
    NonNegative,
    NumberOrPercentage,
    OneOrMany,
    PartShare,
    PositiveShare,
    Section,
    Share,
)

Repayment = Literal["senior-first", "junior-first", "pro-rata"]


@dataclass(frozen=True)
class Tranche:
    """The slice of the pool's loss between two shares of its notional."""

    name: str
    attachment: float
    detachment: float

    @property
    def thickness(self) -> float:
        return self.detachment - self.attachment


class Structure(Section):
    attachments: Annotated[tuple[Share, ...], OneOrMany] | None = None
    """The attachment points, rising, as shares of the pool. The objective sets the default."""
    fixed: bool | None = None
    """Keep those points even under an objective that sizes the tranches for each pool."""
    repayment: Repayment = "senior-first"
    psa: Annotated[NonNegative, Field(le=20)] = 1.0
    """Prepayment speed, as a multiple of the PSA ramp."""
    cpr: Annotated[tuple[PartShare, ...], OneOrMany, Field(min_length=1)] | None = None
    """In place of `psa`: the share of every loan prepaid in each year. The last entry holds from then on."""

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        if self.cpr is not None and self.psa != 1:
            raise ValueError("give psa or cpr, not both")
        return self

    @field_validator("psa", mode="before")
    @classmethod
    def _a_multiple(cls, speed: object) -> object:
        if isinstance(speed, int | float) and 20 < speed <= 2000:
            raise ValueError(
                f"it is a multiple of the ramp, at most 20. For {speed:g}% PSA, write {speed / 100:g}"
            )
        return speed

    @field_validator("attachments")
    @classmethod
    def _rising(cls, points: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if points is not None and any(low >= high for low, high in pairwise((0, *points, 1))):
            raise ValueError("the attachment points must rise strictly between 0 and 1, as in [0.10, 0.20]")
        return points


class NoteClass(Section):
    """A `[[tranche]]`. They are listed from the most senior down, and the last is the equity."""

    name: Annotated[str, Field(min_length=1)]
    size: PositiveShare | None = None
    """As a share of the pool's par. The equity's is the rest."""
    coupon: Share | None = None
    spread: Share | None = None
    """Over the index of `[rates]`, in place of a fixed coupon."""
    floor: Annotated[NumberOrPercentage, Field(gt=-1, lt=1)] | None = None
    """Under the index."""
    deferrable: bool = False
    """Unpaid interest joins the balance and earns the coupon."""

    @model_validator(mode="after")
    def _one_coupon(self) -> Self:
        if self.coupon is not None and self.spread is not None:
            raise ValueError("give a fixed coupon or a spread, not both")
        if self.floor is not None and self.spread is None:
            raise ValueError("a floor needs a spread")
        return self

    @property
    def pays_interest(self) -> bool:
        return self.coupon is not None or self.spread is not None

    @property
    def index_floor(self) -> float:
        """As `Timeline.index_change` takes it: −inf for none, and NaN for a fixed coupon."""
        return math.nan if self.spread is None else -math.inf if self.floor is None else self.floor

    def coupon_at(self, index: float) -> float:
        return (self.coupon or 0.0) if self.spread is None else self.spread + max(index, self.index_floor)


def rank_of(name: str, names: Sequence[str]) -> int | None:
    """A tranche's place, from 0 for the lowest. `senior` and `junior` are the ends, under any names."""
    if name in names:
        return names.index(name)
    return {"senior": len(names) - 1, "junior": 0 if len(names) > 1 else None}.get(name)


def check_names(key: str, given: Collection[str], names: Sequence[str]) -> None:
    for name in given:
        if rank_of(name, names) is None:
            raise ValueError(f'{key}: there is no tranche "{name}". {did_you_mean(name, names)}')
    if len({rank_of(name, names) for name in given}) < len(given):
        raise ValueError(f"{key}: one tranche is named twice. Remove one of its names")


def tranches_at(attachments: tuple[float, ...], names: Sequence[str] = ()) -> tuple[Tranche, ...]:
    """The tranches between rising attachment points, from junior to senior."""
    between = len(attachments) - 1
    mezzanines = ["mezzanine"] if between == 1 else [f"mezzanine-{rank + 1}" for rank in range(between)]
    names = names or (["junior", *mezzanines, "senior"] if attachments else ["senior"])
    edges = pairwise((0.0, *attachments, 1.0))
    return tuple(Tranche(name, low, high) for name, (low, high) in zip(names, edges, strict=True))


def attachments_of(tranches: Sequence[Tranche]) -> tuple[float, ...]:
    """The inverse of `tranches_at`."""
    return tuple(tranche.attachment for tranche in tranches[1:])
