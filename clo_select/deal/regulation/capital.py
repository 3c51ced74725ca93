"""The `[capital]` section: which capital rules apply. Floors default to those of the final Basel III rules."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from clo_select.settings import NonNegative, PartShare, Positive, Section, Share, fraction, is_number

RiskWeight = Annotated[NonNegative, Field(le=12.5), BeforeValidator(lambda given: fraction(given, most=12.5))]
"""A fraction from 0 to 12.5, also accepted as text such as `"150%"`."""

ExternalRating = Literal[
    "AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-", "BB+", "BB", "BB-", "B+", "B", "B-",
    "CCC+", "CCC", "CCC-", "CC", "C", "D",
]  # fmt: skip


def _maturity(given: object) -> object:
    """One error for the key, in place of one for each form that it may take."""
    if not ((is_number(given) and given > 0) or given in ("cash-flow", "final", None)):
        raise ValueError('should be "cash-flow", "final" or a number of years above 0')
    return given


class Capital(Section):
    approach: Literal["ssfa", "sec-irba", "sec-sa", "sec-erba", "us-ssfa"] = "ssfa"
    sts: bool = False
    """Whether the deal is simple, transparent and standardised."""
    sts_criteria: bool = False
    """Add those of the STS criteria that the tape can show to the deal's rules."""
    synthetic: bool | None = None
    """Whether `sts` benefits the senior alone (CRR Article 270). So it is by default under `[transfer]`."""
    caps: bool | None = None
    """Whether the senior, and under `[transfer]` all that is held, need no more capital than the loans did
    (Articles 267 and 268). So it is by default under `[transfer]`."""
    ratings: dict[str, ExternalRating] | None = None
    """By tranche, for SEC-ERBA."""
    p: Positive | None = None
    """Replaces the approach's supervisory parameter."""
    p_floor: Positive = 0.3
    """Under SEC-IRBA."""
    floor: Share = 0.15
    """The least risk weight of a tranche."""
    sts_senior_floor: Share = 0.10
    legal_maturity: Positive | None = None
    """Of the tranches, in years, under SEC-IRBA and SEC-ERBA. By default, that of the pool's longest loan."""
    maturity: Annotated[Literal["cash-flow", "final"] | float | None, BeforeValidator(_maturity)] = None
    """IRB's M. By default it is the final maturity, except under SEC-IRBA for loans that are said to
    amortise."""
    pd_floor: PartShare = 0.0005
    """Under SEC-IRBA."""
    revolving_pd_floor: PartShare | None = None
    """Under SEC-IRBA. By default at least 0.10%, unless `pd_floor` is below Basel III's 0.05%."""
    lgd_floor: Share = 0.0
    """Under SEC-IRBA."""
    scaling: Positive = 1.0
    """Multiplies the IRB unexpected loss: 1.06 under Basel II."""
    risk_weight: RiskWeight | None = None
    """Under SEC-SA, for the loans to which the tape gives none."""
    delinquent: Share = 0.0
    """W, the share of the pool that is delinquent, under SEC-SA."""
    status_unknown: Annotated[Share, Field(le=0.05)] = 0.0
    """The share of the pool of which that is not known. Above 5%, every tranche would be weighted 1,250%."""

    @model_validator(mode="after")
    def _ratings_are_used(self) -> Self:
        if self.approach == "sec-erba" and not self.ratings:
            raise ValueError('"sec-erba" needs the tranches\' ratings, as in ratings = { senior = "AA" }')
        if self.ratings and self.approach not in ("sec-sa", "sec-erba"):
            raise ValueError('ratings count only under approach = "sec-erba" or "sec-sa". Set one of those')
        return self

    @property
    def standardised(self) -> bool:
        """Whether the loans' capital comes from standardised risk weights."""
        return self.approach in ("sec-sa", "sec-erba", "us-ssfa")

    @property
    def european(self) -> bool:
        """Whether STS, the caps and the tests of significant risk transfer can apply."""
        return self.approach not in ("ssfa", "us-ssfa")

    def describe(self) -> str:
        """One line for a report."""
        if self.approach == "ssfa":
            return f"ssfa: a simplified formula with p = {self.p or 1:g} and no floors, not a regulatory figure"
        own = "" if self.p is None else f", with p set to {self.p:g}"
        if self.approach == "us-ssfa":
            return (
                f"the US SSFA (its adjustment for delinquency is unconfirmed){own}"
                if self.delinquent
                else f"the US SSFA{own}"
            )
        sts = " with an STS senior" if self.synthetic else " for an STS deal"
        return f"{self.approach.upper()}{sts * self.sts}{own}"
