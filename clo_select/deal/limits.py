"""The `[[limit]]` section: concentration limits, bounds on averages, quality tests and limits on a tranche."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, field_validator, model_validator

from clo_select.deal.eligibility import ColumnTest, Slice
from clo_select.settings import (
    Count,
    NonNegative,
    NumberOrPercentage,
    OneOrMany,
    Positive,
    Section,
    Share,
    fraction,
    is_percentage,
)

Side = Literal["max", "min"]
Measure = Literal["share", "notional", "count", "taken", "average", "multiple", "loss", "chance"]
QualityTest = Literal["warf", "diversity", "was", "wac", "warr", "wal"]

BOUNDS: dict[str, tuple[Side, Measure]] = {
    "max_share": ("max", "share"),
    "min_share": ("min", "share"),
    "max_notional": ("max", "notional"),
    "min_notional": ("min", "notional"),
    "max_count": ("max", "count"),
    "min_count": ("min", "count"),
    "min_taken": ("min", "taken"),
    "max": ("max", "average"),
    "min": ("min", "average"),
}
TRANCHE_BOUNDS = ("max_expected_loss", "max_hit_probability", "min_rating")

_FRACTIONS = (
    *("pd", "lgd", "rate", "spread", "recovery", "correlation", "capital", "expected_loss"),
    *("was", "wac", "warr"),
)
_SHARES = {"max_share", "min_share"}
_OF_A_TRANCHE = {"tranche", "stress", *TRANCHE_BOUNDS}
_TEST_SIDES: dict[str, Side] = {
    "warf": "max",
    "diversity": "min",
    "was": "min",
    "wac": "min",
    "warr": "min",
    "wal": "max",
}
_OF_WAS = {"floors", "minimum_coupon"}
_ROUNDING = {"round_up", "round_down"}
_BASES = ("relative_to", "against", "of")

Step = Annotated[NumberOrPercentage, Field(gt=0)]


def is_fraction(column: str) -> bool:
    """Whether a standard column's figures are shown as percentages."""
    return column.removeprefix("model.") in _FRACTIONS


class Limit(Section):
    """Bounds on each group (`by`) of a slice (`where`) of the pool, or on its `largest` groups together.

    With `test` it is a collateral quality test, and with `tranche` a limit on that tranche's risk.
    """

    name: str | None = None
    by: Annotated[tuple[str, ...], OneOrMany] = ()
    where: Slice = ()
    largest: Annotated[Count, Field(ge=1)] | None = None
    average: str | None = None
    weighted_by: Literal["notional", "count"] | None = None
    """What a share or an average counts; by default, notional."""
    relative_to: Literal["eligible"] | None = None
    """The bound is a multiple of the same figure over all eligible loans."""
    against: Annotated[Slice, Field(min_length=1)] | None = None
    """Shares are of this slice of the pool or, with `by`, of the same group."""
    of: Positive | None = None
    """Shares are of this amount."""
    max_share: Annotated[NumberOrPercentage, Field(ge=0)] | None = None
    min_share: Annotated[NumberOrPercentage, Field(ge=0)] | None = None
    tiers: Annotated[tuple[Share, ...], OneOrMany, Field(min_length=1)] | None = None
    """The caps of the largest group, the second and so on, in place of `max_share`."""
    max_notional: NonNegative | None = None
    min_notional: NonNegative | None = None
    max_count: Count | None = None
    min_count: Count | None = None
    min_taken: Share | None = None
    max: NumberOrPercentage | None = None
    min: NumberOrPercentage | None = None

    test: QualityTest | None = None
    round_up: Step | None = None
    """The test's figure is rounded up to a multiple of this before it is compared."""
    round_down: Step | None = None
    floors: bool | None = None
    """Whether WAS counts what a floor adds; by default it does."""
    minimum_coupon: Share | None = None
    """What fixed loans pay above this counts towards WAS."""

    tranche: str | None = None
    max_expected_loss: Share | None = None
    max_hit_probability: Share | None = None
    min_rating: str | None = None
    stress: str | None = None
    """The name of the `[[stress]]` case under which a tranche's bounds hold."""

    @property
    def bounds(self) -> dict[str, float]:
        """The bounds on loans that are set, by key."""
        return {key: level for key in BOUNDS if (level := getattr(self, key)) is not None}

    @property
    def bound_keys(self) -> tuple[str, ...]:
        """Those of every bound that is set, on loans or on a tranche. Each has its line in a result."""
        return tuple(key for key in (*BOUNDS, *TRANCHE_BOUNDS) if getattr(self, key) is not None)

    @property
    def tests(self) -> tuple[ColumnTest, ...]:
        """Those of both slices."""
        return (*self.where, *(self.against or ()))

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the limit names."""
        return (*self.by, *(test.column for test in self.tests), *filter(None, [self.average]))

    @field_validator("max_share", "min_share", mode="wrap")
    @classmethod
    def _at_most_the_whole(
        cls, given: object, read: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> float | None:
        share = read(given)
        # Either key lets a share pass 1. One that failed its own check is missing here, and has its own error.
        if share is not None and share > 1 and not any(info.data.get(key, True) for key in _BASES[:2]):
            fraction(given)  # has a better message for a percentage without its sign
            raise ValueError(f"must be at most {'100%' if is_percentage(given) else 1}, not {given}")
        return share

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        given = {key for key in Limit.model_fields if getattr(self, key) not in (None, ())} - {"name"}
        if given & _OF_A_TRANCHE:
            self._check_tranche(given)
        elif self.test:
            self._check_test(given)
        else:
            self._check_bounds(given)
            self._check_base(given)
            self._check_tiers()
        return self

    def _check_tranche(self, given: set[str]) -> None:
        if self.tranche is None:
            raise ValueError(f'{min(given & _OF_A_TRANCHE)} needs a tranche, as in tranche = "senior"')
        if others := given - _OF_A_TRANCHE:
            raise ValueError(f"{min(others)} does not go with `tranche`. Give it a [[limit]] of its own")
        if not given & set(TRANCHE_BOUNDS):
            raise ValueError(f"a limit on a tranche needs a bound: one of {', '.join(TRANCHE_BOUNDS)}")

    def _check_test(self, given: set[str]) -> None:
        side = _TEST_SIDES[str(self.test)]
        allowed = {"test", "min", *_ROUNDING} | (_OF_WAS if self.test == "was" else set())
        allowed |= {"by"} if self.test == "diversity" else {"max", "where", "relative_to"}
        if not given & allowed & {"min", "max"}:
            raise ValueError(f'the test "{self.test}" needs its level, as `{side}`')
        if others := given - allowed:
            raise ValueError(f'{min(others)} does not go with the test "{self.test}"')
        if len(given & {*_ROUNDING, "relative_to"}) > 1:
            raise ValueError("give only one of round_up, round_down and relative_to")
        if self.test in ("was", "wac", "warr") and not self.relative_to:
            for level in self.bounds.values():
                if 1 < level <= 100:  # it may have been typed in either unit, so the message gives both
                    advice = f'Write a fraction, {level / 100:g}, or "{level:g}%"'
                    raise ValueError(f"{100 * level:g}% (or {level:g}) is above 100%. {advice}")

    def _check_bounds(self, given: set[str]) -> None:
        keys = set(self.bounds)
        if others := given & (_OF_WAS | _ROUNDING):
            raise ValueError(f'{min(others)} belongs to a quality test, such as test = "was"')
        if not keys:
            raise ValueError(f"the limit needs a bound: one of {', '.join(BOUNDS)}")
        if self.average is None and keys & {"min", "max"}:
            raise ValueError("min and max bound an `average`. For a group or slice use max_share and the like")
        if self.average is not None and keys - {"min", "max"}:
            raise ValueError("an average is bounded by min and max only")
        if self.largest and (not self.by or keys - {"max_share", "max_notional", "max_count"}):
            raise ValueError("`largest` needs `by`, and one of max_share, max_notional and max_count")
        if keys & _SHARES and not (self.by or self.where):
            raise ValueError("a share needs `by` or `where`, to say what it is the share of")

    def _check_base(self, given: set[str]) -> None:
        keys = set(self.bounds)
        if len(given & set(_BASES)) > 1:
            raise ValueError("give only one of relative_to, against and of")
        if (of_shares := given & {"against", "of"}) and keys - _SHARES:
            raise ValueError(f"`{min(of_shares)}` goes with max_share and min_share only")
        if (of_ratios := given & {"relative_to", "weighted_by"}) and keys - _SHARES and not self.average:
            raise ValueError(f"`{min(of_ratios)}` goes with an average, or with max_share and min_share only")
        if self.against and not self.where:
            raise ValueError("`against` needs `where`, the slice that is set against it")
        others = given & {"relative_to", "against"} | (
            {"weighted_by"} if self.weighted_by == "count" else set()
        )
        if others and (ranked := given & {"largest", "tiers"}):
            raise ValueError(f"`{min(ranked)}` does not go with `{min(others)}`")

    def _check_tiers(self) -> None:
        if not self.tiers:
            return
        if not self.by or self.max_share is None:
            raise ValueError("`tiers` needs `by`, and max_share for the groups beyond the tiers")
        if self.largest:
            raise ValueError("`tiers` does not go with `largest`")
        if any(low > high for high, low in pairwise([*self.tiers, self.max_share])):
            raise ValueError("`tiers` runs from the largest group's cap down, and none is below max_share")

    @property
    def label(self) -> str:
        """The limit's name, or else what it applies to, in words."""
        if self.tranche:
            return self.name or f"{self.tranche} tranche" + (f" under {self.stress}" if self.stress else "")
        columns = "" if self.test else " and ".join(self.by)
        parts = [
            "diversity score" if self.test == "diversity" else (self.test or "").upper(),
            f"average {self.average}" if self.average else "",
            f"{self.largest} largest by {columns}" if self.largest else f"each {columns}" if columns else "",
            " and ".join(test.label for test in self.where),
            "against " + " and ".join(test.label for test in self.against) if self.against else "",
            "by count" if self.weighted_by == "count" else "",
            "relative to the eligible loans" if self.relative_to else "",
        ]
        return self.name or ", ".join(filter(None, parts)) or "whole pool"
