"""The `[pool]` section: the pool's size, loans forced in or out, parts of loans, and trading."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, field_validator, model_validator

from clo_select.settings import NonNegative, Section, beside_deal_file
from clo_select.text import typed_number

DEFAULT_SHARE = 0.75
"""The paper's minimum, as a share of the eligible notional."""
_BELOW_MAXIMUM = 0.95  # the default minimum stays under the maximum, since whole loans seldom add up exactly


@dataclass(frozen=True)
class Size:
    """An amount of money, or a share of the eligible notional."""

    value: float
    is_share: bool

    @classmethod
    def parse(cls, given: object) -> "Size":
        if isinstance(given, Size):
            return given
        text = str(given).strip().replace("_", "")
        is_share = text.endswith("%")
        try:
            value = typed_number(text)
        except ValueError:
            raise ValueError(f'"{given}" is not a size. Write a share, "75%", or an amount, 250e6') from None
        if not 0 < value < math.inf:
            raise ValueError(f"{given} is not a size above 0")
        if is_share and value > 1:
            raise ValueError(f"{given} is more than the whole eligible notional")
        if not is_share and value < 1:
            raise ValueError(f'{given} would be an amount of money. For a share, write "{100 * value:g}%"')
        return cls(value, is_share)

    def amount(self, eligible_notional: float) -> float:
        return self.value * eligible_notional if self.is_share else self.value

    def written(self) -> str | float:
        """As a deal file would hold it."""
        return f"{100 * self.value:.12g}%" if self.is_share else self.value


def listed_loans(given: object, info: ValidationInfo) -> tuple[str, ...] | Path:
    if isinstance(given, str | Path):
        return beside_deal_file(Path(given), info)
    if isinstance(given, list | tuple | set) and all(isinstance(item, str | int) for item in given):
        return tuple(str(item) for item in given)
    raise ValueError('expected a list of loan ids, such as ["L17"], or the path of a file of them')


def written_loans(ids: tuple[str, ...] | Path) -> str | list[str]:
    return str(ids) if isinstance(ids, Path) else list(ids)


PoolSize = Annotated[Size, PlainValidator(Size.parse), PlainSerializer(Size.written)]
LoanList = Annotated[
    tuple[str, ...] | Path,
    PlainValidator(listed_loans),
    PlainSerializer(written_loans),
]


def _sales(given: object) -> Size:
    return Size(0.0, is_share=False) if given in (0, "0", "0%") else Size.parse(given)


class PartialLoans(Section):
    """In money. Whatever these are, a loan may be taken whole, and a holding may stay as it is."""

    min: NonNegative = 0.0
    step: NonNegative = 0.0
    """A part is a multiple of this."""


class PoolSettings(Section):
    min_notional: PoolSize | None = None
    max_notional: PoolSize | None = None
    include: LoanList = ()
    exclude: LoanList = ()
    replenish: bool = False
    """`include` is today's pool. Its loans need no longer be eligible, and drop out once not live."""
    partial: PartialLoans | None = None
    current: LoanList | None = None
    """Today's holdings, to trade from. They need no longer be eligible."""
    max_sold: Annotated[Size, PlainValidator(_sales), PlainSerializer(Size.written)] | None = None
    """A share is of today's holdings."""
    maintain_or_improve: bool | None = None
    """A limit that today's holdings fail need only be no worse."""

    @field_validator("partial", mode="before")
    @classmethod
    def _any_amount(cls, given: object) -> object:
        return ({} if given else None) if isinstance(given, bool) else given

    @model_validator(mode="after")
    def _trades_from_something(self) -> Self:
        if self.current is None and (self.max_sold or self.maintain_or_improve):
            key = "max_sold" if self.max_sold else "maintain_or_improve"
            raise ValueError(f'{key} needs today\'s holdings, as in current = "holdings.csv"')
        if self.current is not None and self.replenish:
            raise ValueError("current and replenish do not go together. To buy and not sell, set max_sold = 0")
        return self

    def minimum(self, eligible_notional: float) -> float:
        """The least notional, in money. Left unset, it gives way to a lower maximum."""
        if self.min_notional:
            return self.min_notional.amount(eligible_notional)
        default = DEFAULT_SHARE * eligible_notional
        return (
            min(default, _BELOW_MAXIMUM * self.max_notional.amount(eligible_notional))
            if self.max_notional
            else default
        )
