"""The `[fund]` section: the deal's waterfall."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from clo_select.deal.eligibility import Slice
from clo_select.settings import (
    Count,
    InnerShare,
    NonNegative,
    NumberOrPercentage,
    OneOrMany,
    Positive,
    PositiveShare,
    RelativePath,
    RiskFreeRate,
    Section,
    Share,
)

LONGEST_TERM = 100

EngineName = Literal["balance", "reinvesting", "coupon", "indenture"]
FeeBase = Literal["balance", "invested", "initial", "performing", "closing"]
Shares = Annotated[tuple[Share, ...], OneOrMany]


class Reserve(Section):
    """Cash set aside for the debt tranches. Amounts are shares of the pool's initial notional."""

    initial: Share = 0.0
    """Paid in at launch by the junior investor, on top of the tranche."""
    share: Share = 0.0
    """Of each junior distribution."""
    target: Share = 1.0
    until: Positive | None = None
    """The last year in which distributions feed it."""
    covers_losses: bool = False


Trigger = Annotated[NumberOrPercentage, Field(gt=1, le=10)]
"""A ratio, such as 1.08 or `"108%"`."""


class CoverageTest(Section):
    """The least overcollateralisation (OC) and interest coverage (IC) of a class and those above it."""

    tranche: str
    oc: Trigger | None = None
    ic: Annotated[NumberOrPercentage, Field(gt=0, le=10)] | None = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if self.oc is None and self.ic is None:
            raise ValueError("give the trigger of oc, of ic or of both, as in oc = 1.08")
        return self


class Diversion(Section):
    """The interest diversion test, on the OC ratio of the lowest debt class while reinvestment lasts."""

    trigger: Trigger
    share: Share = 0.5
    """The most of the remaining interest that buys loans."""


class Haircuts(Section):
    """What the OC tests count at less than par."""

    ccc_allowance: Share | None = None
    """Of performing par plus principal cash. CCC par beyond it counts at its price, the cheapest first."""
    ccc: Slice = ()
    """Which loans are CCC; by default those whose `rating` is CCC+ or Caa1, or below."""
    price_in_default: Annotated[Share | str, Field(union_mode="left_to_right")] | None = None
    """A share of par, or a column of them. A defaulted loan counts at the lower of this and its recovery."""


class SequentialTrigger(Section):
    """What turns pro rata repayment into senior first, for good."""

    cumulative_loss: Share | None = None
    """Losses above this share of the initial pool."""
    pool_factor: Share | None = None
    """A pool that has fallen below this share of its initial size."""
    failed_test: bool = False
    """Any failed coverage test."""

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.cumulative_loss is None and self.pool_factor is None and not self.failed_test:
            raise ValueError("give cumulative_loss, pool_factor or failed_test")
        return self


class Scenario(Section):
    """One given course of defaults, whose cash flows are printed."""

    name: str = "scenario"
    defaults: dict[str, Positive] = Field(default_factory=dict)
    """Loan id to the years from launch at which it defaults."""
    default_rate: Annotated[Shares, Field(min_length=1)] = (0.0,)
    """The share of each performing loan that defaults in each year; the last entry holds from then on."""


class Investor(Section):
    """Someone who buys a debt tranche partly with borrowed money."""

    equity_return: Share
    debt_rate: Share
    default_probability: InnerShare
    """The chance, over the whole term, that the tranche does not repay the borrowing."""


class Spreads(Section):
    """What the debt tranches should pay over a risk-free rate."""

    rate: RiskFreeRate
    risk_neutral_pd: str | None = None
    """The tape's column of one-year risk-neutral PDs."""
    investor: Investor | None = None

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if self.risk_neutral_pd is None and self.investor is None:
            raise ValueError("give risk_neutral_pd, investor or both, to say which spreads to find")
        return self


class Robustness(Section):
    """Trials that each disturb one cell of the table from which the factors' correlation is estimated."""

    indices: RelativePath
    """A CSV file with years down the side and the factors' names along the top."""
    trials: Annotated[Count, Field(ge=2)] = 100
    error: PositiveShare = 0.1
    """The standard deviation of the logarithm of what the cell is multiplied by."""


class Fund(Section):
    """Rates are yearly. A key left as None is worked out from the pool, and the result says how."""

    engine: EngineName = "balance"
    term: Annotated[Positive, Field(le=LONGEST_TERM)] | None = None
    """Years."""
    payments_per_year: Count | None = None
    coupons: Shares | None = None
    """Of every tranche but the junior, from the bottom up."""
    prepay_bullets: bool = False
    ramp_up: Shares = (1.0,)
    """The share of the pool bought by launch, by the end of year 1, and so on."""
    cash_yield: Share = 0.0
    fee: Share = 0.0
    fee_base: FeeBase | None = None
    subordinated_fee: Share = 0.0
    """On the same base, after the debt's interest and cures."""
    subordinated_fee_carries: bool = True
    """Whether what is unpaid of it is owed later, without interest."""
    expenses: NonNegative = 0.0
    """In money a year, paid with the senior fee."""
    assistance_fee: Share = 0.0
    """On the initial notional, while the ramp-up lasts."""
    reinvestment: Annotated[NonNegative, Field(le=LONGEST_TERM)] = 0.0
    """Principal collected up to this year buys new loans."""
    carry_forward: bool = False
    sponsorship: Literal["none", "sell-assets", "pay-in"] = "none"
    reserve: Reserve = Reserve()
    recovery_lag: Annotated[NonNegative, Field(le=10)] = 0.0
    """Years from a default to its recovery."""
    test: Annotated[tuple[CoverageTest, ...], OneOrMany] = ()
    diversion: Diversion | None = None
    haircuts: Haircuts = Haircuts()
    clean_up_call: InnerShare | None = None
    """The share of its initial size below which the pool is sold at par, if that repays the debt."""
    sequential_trigger: SequentialTrigger | None = None
    confidence: InnerShare = 0.95
    """Of each tranche's value at risk."""
    loss_horizon: Positive | None = None
    """The years that expected loss, value at risk and impairment cover; by default the term."""
    scenario: Annotated[tuple[Scenario, ...], OneOrMany] = ()
    spreads: Spreads | None = None
    robustness: Robustness | None = None

    @property
    def ramp_up_years(self) -> int:
        return self.ramp_up.index(1)

    @property
    def turns_on_excess_spread(self) -> bool:
        """Whether the interest left after the coupons, or missing from them, changes the principal repaid."""
        return bool(self.carry_forward or self.reserve.share or self.sponsorship == "sell-assets")

    @field_validator("payments_per_year")
    @classmethod
    def _whole_months(cls, count: int | None) -> int | None:
        if count not in (None, 1, 2, 3, 4, 6, 12):
            raise ValueError(f"must be 1, 2, 3, 4, 6 or 12, not {count}")
        return count

    @field_validator("ramp_up")
    @classmethod
    def _reaches_the_whole_pool(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if shares[-1:] != (1,) or any(earlier > later for earlier, later in pairwise(shares)):
            raise ValueError("the shares bought so far must never fall and must end at 1, as in [0.7, 1.0]")
        return shares
