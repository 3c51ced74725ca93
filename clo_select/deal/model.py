"""The `[model]` and `[[stress]]` sections: how defaults depend on each other."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from clo_select.settings import (
    Count,
    NonNegative,
    Number,
    NumberOrPercentage,
    PartShare,
    Section,
    Share,
    beside_deal_file,
    is_percentage,
)

ModelKind = Literal["large-pool", "granular", "finite", "monte-carlo", "vasicek", "lhpp", "poisson"]

_USUAL_DOF = 10.0


Shift = Annotated[NumberOrPercentage, Field(ge=-1, le=1)]
"""A change in a fraction, also accepted as text such as `"-5%"`."""


class Model(Section):
    kind: ModelKind = "large-pool"
    exposure: Literal["constant", "scheduled"] = "constant"
    """What a default loses its LGD on: today's whole notional, as in the paper, or what is then still owed."""
    copula: Literal["gaussian", "t"] = "gaussian"
    dof: Annotated[Number, Field(ge=2, le=10_000)] | None = None
    """The t copula's degrees of freedom; 10 if not given."""
    correlation: PartShare | None = None
    """The asset correlation of every loan for which the tape gives none, in place of Basel's."""
    factor_by: str | None = None
    """A column, such as `sector`, each of whose values has a factor of its own."""
    factor_correlation: float | Path | None = None
    """Between those factors: one number for every pair, or a CSV file of the matrix."""
    single_factor: bool = False
    """Replace those factors by the comparable single factor."""
    lgd_link: Annotated[NonNegative, Field(le=3)] = 0.0
    """κ in LGD(z) = Φ(c − κz): how fast LGD rises in a downturn."""
    recovery_sd: Annotated[Share, Field(lt=0.5)] = 0.0
    """The standard deviation of beta-distributed recoveries, where defaults are simulated."""
    paths: Annotated[Count, Field(ge=100, le=10_000_000)] = 100_000
    """Of `monte-carlo`."""
    large_loans: Annotated[Count, Field(le=1000)] = 10
    """How many of the largest obligors `lhpp` keeps apart from the granular rest."""

    @field_validator("factor_correlation", mode="before")
    @classmethod
    def _number_or_file(cls, given: Any, info: ValidationInfo) -> float | Path | None:
        if isinstance(given, Path) or (isinstance(given, str) and not is_percentage(given)):
            return beside_deal_file(Path(given), info)
        return None if given is None else TypeAdapter(Share).validate_python(given)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.factor_correlation is None and (self.factor_by or self.single_factor):
            raise ValueError("set factor_correlation, to a number or to the CSV file of the factors' matrix")
        if self.kind == "vasicek" and not self.plain:
            raise ValueError(
                'kind = "vasicek" has one Gaussian factor and a constant LGD. Use kind = "large-pool" with a '
                "t copula, several factors or lgd_link"
            )
        return self

    @property
    def scheduled(self) -> bool:
        return self.exposure == "scheduled"

    @property
    def counts_borrowers(self) -> bool:
        """Whether a few large obligors are riskier than many small ones."""
        return self.kind not in ("large-pool", "vasicek")

    @property
    def degrees_of_freedom(self) -> float | None:
        """None under the Gaussian copula."""
        return (self.dof or _USUAL_DOF) if self.copula == "t" else None

    @property
    def factor_column(self) -> str | None:
        return None if self.factor_correlation is None else self.factor_by or "sector"

    @property
    def several_factors(self) -> bool:
        return self.factor_correlation is not None and not self.single_factor

    @property
    def plain(self) -> bool:
        """Whether there is just one Gaussian factor, and LGD does not move with it."""
        return self.copula == "gaussian" and not self.several_factors and not self.lgd_link

    def unused_keys(self) -> Iterator[str]:
        """A sentence on each key that is set and has no effect on the tranches' losses."""
        if self.dof is not None and self.copula != "t":
            yield 'dof in [model] has no effect on the Gaussian copula. Set copula = "t" to use it.'
        if self.recovery_sd and self.kind != "monte-carlo":
            yield (
                f'The losses of kind = "{self.kind}" take each LGD at its mean: recovery_sd in [model] '
                'applies only to kind = "monte-carlo" and to simulate.'
            )

    def describe(self) -> str:
        """One line for a report."""
        kinds = {
            "large-pool": "Large-pool limit",
            "granular": "Granular (normal loss given the factors)",
            "finite": "Finite pool",
            "monte-carlo": f"Monte Carlo with {self.paths:,} paths",
            "vasicek": "Vasicek (the pool's average loan)",
            "lhpp": f"LH++ ({self.large_loans} large obligors and a granular rest)",
            "poisson": "Poisson mixture",
        }
        dof, column = self.degrees_of_freedom, self.factor_column
        factors = (
            f"the comparable single factor by {column}" if self.single_factor else f"a factor per {column}"
        )
        parts = [
            kinds[self.kind],
            "scheduled balances through the waterfall" * self.scheduled,
            f"t copula with {dof:g} degrees of freedom" if dof else "Gaussian copula",
            factors if column else "one factor",
            "" if self.correlation is None else f"correlation {self.correlation:g}",
            f"LGD linked to the factor ({self.lgd_link:g})" if self.lgd_link else "",
            f"beta recoveries ({self.recovery_sd:g})"
            if self.recovery_sd and self.kind == "monte-carlo"
            else "",
        ]
        return ", ".join(filter(None, parts))


class Stress(Section):
    """The same pool under worse, or just other, assumptions."""

    name: str = ""
    pd_times: Annotated[NonNegative, Field(le=1000)] = 1.0
    """Multiplies each one-year PD. Correlations stay as they were."""
    lgd_plus: Shift = 0.0
    correlation: PartShare | None = None
    """Replaces every loan's asset correlation."""
    correlation_plus: Shift = 0.0
    model: Model | None = None
    """Replaces the whole of `[model]`."""

    @property
    def label(self) -> str:
        """Its name, or else what it changes."""
        changes = [
            f"PD × {self.pd_times:g}" if self.pd_times != 1 else "",
            f"LGD {self.lgd_plus:+.4g}" if self.lgd_plus else "",
            "" if self.correlation is None else f"correlation {self.correlation:g}",
            f"correlation {self.correlation_plus:+.4g}" if self.correlation_plus else "",
            self.model.describe() if self.model else "",
        ]
        return self.name or ", ".join(filter(None, changes)) or "unchanged"
