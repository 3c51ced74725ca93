"""The `[ratings]` and `[sizing]` sections."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from clo_select.settings import (
    InnerShare,
    NumberOrPercentage,
    PartShare,
    Positive,
    RelativePath,
    Section,
    Share,
    is_number,
)

SizingObjective = Literal["leverage", "excess-spread", "var", "transfer", "fixed"]

_SEARCH = ("senior_rating", "senior_loss", "mezzanine_rating", "junior_rating", "step")
_KEYS_IN_USE: dict[str, tuple[str, ...]] = {
    "leverage": _SEARCH,
    "excess-spread": _SEARCH,
    "var": ("senior_rating", "senior_loss", "confidence", "buffer", "approximation", "step"),
    "transfer": ("step",),
    "fixed": ("senior_rating", "senior_loss"),  # which the credit-enhancement objective still reads
}


def _horizon(given: object) -> object:
    if (is_number(given) and 0 < given <= 100) or given in ("tape", "pool", "wal"):
        return given
    raise ValueError(
        f'expected a number of years above 0 and up to 100, "tape", "pool" or "wal", not {given!r}'
    )


class Ratings(Section):
    """How an expected loss becomes a rating, and what the market charges for each rating."""

    scale: RelativePath | None = None
    """A CSV file of cumulative PDs by rating and year. The default scale is indicative."""
    recovery: PartShare = 0.4
    """A tranche's implied PD is its expected loss over 1 − recovery."""
    horizon: Annotated[float | Literal["tape", "pool", "wal"], BeforeValidator(_horizon)] = "tape"
    """Where the scale is read: years, the average maturity of the eligible `tape` or of the `pool`, or each
    tranche's own `wal`."""
    spreads: dict[str, Share] | None = None
    """Yearly market spread by rating."""
    multipliers: dict[str, Positive] | None = None
    """Risk premium per unit of expected loss, by rating. By default, what the spreads imply."""
    lookup: Literal["interpolated", "step"] = "interpolated"
    """Whether a spread is linear in the implied PD between ratings, or is that of the rating."""


class Sizing(Section):
    """Where `size` attaches the tranches.

    leverage       the thinnest junior that meets the targets
    excess-spread  the points that leave most of the pool's spread once each tranche has its own
    var            a junior that covers the pool's value at risk
    transfer       the cheapest relief that passes the tests of `[transfer]`
    fixed          the points of `[structure]`
    """

    objective: SizingObjective = "leverage"
    senior_rating: str | None = None
    """The least that the senior may have. By default, the best of the scale."""
    senior_loss: InnerShare | None = None
    """The most expected loss that the senior may have, as a share of it, in place of a rating."""
    mezzanine_rating: str | None = None
    """Allows a mezzanine, and is the least that it may have."""
    junior_rating: str | None = None
    max_attachment: InnerShare | None = None
    """The highest at which the senior may attach; 0.99 if not given."""
    step: Annotated[Share, Field(ge=0.0001, le=0.25)] | None = None
    """Attachment points are multiples of this. The search for excess spread, or for relief, takes 0.001 by
    default."""
    confidence: InnerShare | None = None
    """Of the value at risk. By default, 1 − the PD of `senior_rating`."""
    buffer: Share | None = None
    """Added to the value at risk, as a share of the pool."""
    approximation: Literal["normal"] | None = None
    """Takes the value at risk from the loss's mean and deviation."""
    investor_share: Share = 0.0
    """Of the gain from tranching, paid to every tranche as the same extra spread."""
    extra_spreads: dict[str, Annotated[NumberOrPercentage, Field(gt=-1, lt=1)]] = Field(default_factory=dict)
    """Paid over the market spread, by tranche. A sponsor's concession is negative."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.senior_rating is not None and self.senior_loss is not None:
            raise ValueError("give senior_rating or senior_loss, not both")
        for key in self.unused_under(self.objective):
            raise ValueError(f'{key} has no effect when objective is "{self.objective}". Change one of them')
        if self.objective == "var" and self.senior_loss is not None and self.confidence is None:
            raise ValueError('objective "var" needs a confidence or a senior_rating; senior_loss gives it none')
        return self

    @property
    def cap(self) -> float:
        return self.max_attachment or 0.99

    @property
    def senior_comes_first(self) -> bool:
        """With no bound on leverage a mezzanine could swallow the pool, so it takes none of the senior."""
        return self.junior_rating is None and self.max_attachment is None

    def unused_under(self, objective: str) -> list[str]:
        """The keys that are set, and that this objective would ignore."""
        others = {key for keys in _KEYS_IN_USE.values() for key in keys} - set(_KEYS_IN_USE[objective])
        return sorted(key for key in others if getattr(self, key) is not None)
