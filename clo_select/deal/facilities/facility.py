"""The `[[facility]]` section: the terms of one lender or buyer."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from clo_select.deal.eligibility import ColumnTest, Slice
from clo_select.deal.limits import Limit
from clo_select.settings import NonNegative, Section, Share, fraction

Overlap = Literal["sum", "in-order", "least", "least-net"]
Price = Annotated[float, Field(gt=0, le=2), BeforeValidator(lambda given: fraction(given, 2))]

_OF_A_LENDER = (
    *("overlap", "advance", "principal_cash", "cash_in_denominator", "reserves"),
    *("drawn", "min_draw", "unused_fee", "min_utilisation"),
)


class FacilityLimit(Limit):
    excess: bool = False
    """The limit may be passed, and the surplus earns no advance."""

    @model_validator(mode="after")
    def _suits_a_facility(self) -> Self:
        if self.tranche:
            raise ValueError("a facility has no tranches. Bound an average instead, such as that of pd")
        if self.test == "diversity":
            raise ValueError("a facility cannot take the diversity score. Cap each industry with `by` instead")
        if self.tiers and self.excess:
            raise ValueError(
                "a cap with `tiers` is hard. Remove `excess`, or cap the `largest` groups together"
            )
        on_balance = self.weighted_by != "count" and not self.against
        if self.excess and (set(self.bounds) - {"max_share", "max_notional"} or not on_balance):
            raise ValueError(
                "an excess is a balance above max_share of the facility, or above max_notional. "
                "Any other limit is hard: remove `excess`"
            )
        return self


class Bucket(Section):
    """Loans with an advance rate, or a price, of their own."""

    where: Annotated[Slice, Field(min_length=1)]
    advance_rate: Share | None = None
    price: Price | None = None


class Facility(Section):
    """A lender, which has an `advance_rate`, or a buyer, which has a `price`."""

    name: str
    commitment: NonNegative | None = None
    """The most cash that it gives."""
    advance_rate: Share | None = None
    price: Price | None = None
    bucket: tuple[Bucket, ...] = ()
    """A loan takes the rate of the first that it is in."""
    min_notional: NonNegative | None = None
    max_notional: NonNegative | None = None
    eligibility: tuple[ColumnTest, ...] = ()
    limit: tuple[FacilityLimit, ...] = ()
    frozen: bool = False
    """No loan enters or leaves."""

    overlap: Overlap = "sum"
    """How the excesses of limits that share loans are put together."""
    advance: Literal["average", "by-loan"] = "average"
    """Whether the net balance earns the average advance rate, or each loan's counted part earns its own."""
    principal_cash: NonNegative = 0.0
    cash_in_denominator: bool = False
    reserves: NonNegative = 0.0
    drawn: NonNegative = 0.0
    min_draw: NonNegative = 0.0

    rate: Share | None = None
    """The yearly cost of its cash, all in."""
    margin: Share | None = None
    """Or that cost over `rates.index`."""
    unused_fee: Share = 0.0
    min_utilisation: Share = 0.0

    @property
    def is_buyer(self) -> bool:
        return self.price is not None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.name or self.name != self.name.strip():
            raise ValueError("the name must not be empty, nor start or end with a space")
        if (self.advance_rate is None) == (self.price is None):
            raise ValueError("give either advance_rate, for a lender, or price, for a buyer")
        own, other = ("price", "advance_rate") if self.is_buyer else ("advance_rate", "price")
        if any(getattr(part, own) is None or getattr(part, other) is not None for part in self.bucket):
            raise ValueError(f"each bucket needs its {own}, as the facility has, and no {other}")
        if self.rate is not None and self.margin is not None:
            raise ValueError("give either rate, or margin over rates.index")
        if self.commitment is None and (self.unused_fee or self.min_utilisation):
            raise ValueError("unused_fee and min_utilisation need a commitment")
        if self.is_buyer:
            self._check_buyer()
        else:
            self._check_overlap()
        return self

    def _check_buyer(self) -> None:
        for key in _OF_A_LENDER:
            if getattr(self, key) != Facility.model_fields[key].default:
                raise ValueError(f"{key} is for a lender, and a facility with a price is a buyer. Remove it")
        if any(limit.excess for limit in self.limit):
            raise ValueError("a buyer pays for each loan whole, so its limits are hard. Remove `excess`")

    def _check_overlap(self) -> None:
        soft = [limit for limit in self.limit if limit.excess]
        if self.overlap != "sum" and any(limit.largest for limit in soft):
            raise ValueError('an excess over a cap on the `largest` groups needs overlap = "sum"')
        if self.overlap == "sum" and self.advance == "by-loan" and soft and self.bucket:
            raise ValueError(
                'advance = "by-loan" must know which loans bear an excess, and a plain sum does not say. '
                'Set overlap to "in-order", "least" or "least-net"'
            )
