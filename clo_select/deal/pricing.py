"""The `[pricing]` section: par spreads and sensitivities, which `size` adds when it is given a rate."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from clo_select.deal.eligibility import Slice
from clo_select.settings import InnerShare, Positive, RiskFreeRate, Section, Share


class Renewables(Section):
    """The pool as direct renewable-energy loans beside loans to banks that lend the money on to projects."""

    pass_through: Annotated[Share, Field(le=0.3)] = 0.01
    """The project that a bank takes on, as a share of its assets. The expansion holds for small ones."""
    bank_debt: InnerShare = 0.9
    """A bank's debt over its assets."""
    project_debt: InnerShare = 0.9
    """A project's debt over its assets."""
    max_attachment: InnerShare | None = None
    """Asks for the greatest weight of direct loans at which the senior attaches no higher than this."""


class Pricing(Section):
    rate: RiskFreeRate | None = None
    """The risk-free rate: flat, continuously compounded, as a fraction."""
    risk_neutral_pd: str | None = None
    """The tape's column of one-year risk-neutral PDs."""
    multiplier: Positive | None = None
    """Risk-neutral hazards are this multiple of the tape's."""
    where: Slice = ()
    """The loans whose spreads widen for the PV01; under `renewables`, the direct loans. By default, all."""
    renewables: Renewables | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.rate is None and (self.risk_neutral_pd or self.multiplier or self.where or self.renewables):
            raise ValueError("give the risk-free rate too, as in rate = 0.03")
        if self.risk_neutral_pd and self.multiplier:
            raise ValueError("give risk_neutral_pd or multiplier, not both")
        if self.renewables and not self.where:
            raise ValueError("renewables needs `where` in [pricing], to tell the direct loans from the banks")
        return self
