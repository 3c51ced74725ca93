"""The `[transfer]` section: protection that a bank buys on some tranches, to release capital."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from clo_select.deal.regulation.capital import Capital, RiskWeight
from clo_select.deal.structure import check_names, rank_of
from clo_select.settings import (
    NonNegative,
    Number,
    OneOrMany,
    PartShare,
    Positive,
    PositiveShare,
    Section,
    Share,
)

TestName = Literal["mechanical", "first-loss-thickness", "principle-based", "commensurate", "pra-detachment"]
Retention = Literal["vertical", "first-loss", "each-loan", "random"]

RETAINED = 0.05
"""The least interest that the originator keeps (Regulation 2017/2402, Article 6)."""

_BY_TRANCHE = ("protected", "coupons", "guarantor_risk_weight")


class Transfer(Section):
    """Tables are by tranche. The defaults of the price, the target and the hurdle are illustrative."""

    protected: dict[str, Share]
    """The share of each tranche that investors bear."""
    coupons: dict[str, Share] = Field(default_factory=dict)
    """The yearly spread quoted for protection on the whole eligible tape."""
    reprice: bool = True
    """Whether a coupon moves with the pool's expected loss. If not, it is a firm quote for any pool."""
    alpha: Share = 0.04
    """In coupon = alpha + beta × yearly expected loss, for a tranche with no quote."""
    beta: Annotated[Number, Field(ge=1, le=100)] = 1.5
    guarantor_risk_weight: dict[str, RiskWeight] = Field(default_factory=dict)
    """For unfunded protection. A tranche that is left out is backed by cash."""
    retention: Retention | None = None
    provisions: Share = 0.0
    """Specific provisions, as a share of the performing balance."""
    deduct: bool = True
    """Whether a held position at 1,250% is deducted from CET1, in place of being weighted."""
    cet1_target: PositiveShare = 0.135
    hurdle: Share = 0.12
    """The bank's cost of equity."""
    tax: PartShare = 0.0
    upfront_cost: NonNegative = 0.0
    """Money."""
    running_cost: NonNegative = 0.0
    """Money a year."""
    protection_years: Annotated[Number, Field(gt=0.25)] | None = None
    """Where protection ends before the loans do."""
    call: Positive | None = None
    """Years after which the bank expects to end the deal."""
    clean_up: PartShare = 0.10
    """The deal ends once no more than this share of the pool is left."""
    output_floor: Share = 0.725
    require: Annotated[tuple[TestName, ...], OneOrMany] | None = None
    """Tests that a pool or a structure must pass. Left out, `size` asks for all and `select` for none."""
    min_relief: Positive | None = None
    """Money."""

    @field_validator(*_BY_TRANCHE, mode="before")
    @classmethod
    def _a_table(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            raise ValueError("give a figure for each tranche by name, as in { junior = 0.95 }")
        return given

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not any(self.protected.values()):
            raise ValueError("protected must cover some tranche, as in protected = { junior = 0.95 }")
        if self.retention == "vertical" and max(self.protected.values()) > 1 - RETAINED + 1e-12:
            raise ValueError(
                'retention = "vertical" keeps 5% of every tranche, so protect at most 0.95 of each, or set '
                'retention = "each-loan"'
            )
        return self

    @property
    def share_of_loans(self) -> float:
        """How much of each loan the deal refers to."""
        return 1 - RETAINED if self.retention == "each-loan" else 1.0

    def check(self, names: Sequence[str], capital: Capital) -> None:
        """Against the deal's other sections. `names` are the tranches', from the lowest up."""
        if capital.approach == "ssfa":
            raise ValueError(
                'capital.approach: [transfer] needs a regulatory figure, which "ssfa" is not. Use "sec-irba", '
                '"sec-sa", "sec-erba" or "us-ssfa"'
            )
        if capital.approach == "us-ssfa" and self.require:
            raise ValueError('transfer.require: these tests do not apply under "us-ssfa". Remove the key')
        if len(names) < 2:
            raise ValueError("structure.attachments: [transfer] needs two tranches or more, as from [0.08]")
        for key in _BY_TRANCHE:
            check_names(f"transfer.{key}", getattr(self, key), names)
        shares = by_rank(self.protected, names)
        for key in _BY_TRANCHE[1:]:
            for rank in by_rank(getattr(self, key), names):
                if not shares.get(rank):
                    raise ValueError(
                        f'transfer.{key}: "{names[rank]}" is not protected. Add it to protected, or remove it'
                    )


def by_rank(table: Mapping[str, float], names: Sequence[str]) -> dict[int, float]:
    """A table by tranche, with each one's place from the lowest up for its name."""
    return {rank: figure for name, figure in table.items() if (rank := rank_of(name, names)) is not None}
