"""What `select`, `evaluate`, `size` and `simulate` find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, cast

import pandas as pd

from clo_select.analytics.detail import Detail
from clo_select.analytics.measurement import Figures, ObjectiveFigures, PoolFigures, TrancheFigures
from clo_select.credit.ratings.scale import RatingScale
from clo_select.deal.deal import Deal
from clo_select.results.details import Details, TrancheDetails
from clo_select.results.provenance import Provenance, TapeFigures
from clo_select.results.saved_pool import SavedPool
from clo_select.selection.assessment import Assessment
from clo_select.selection.choice import SearchRecord
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.objectives.objective import Objective
from clo_solvers.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultData:
    """A pool, its tranches and how it stands against the deal's rules. `clo_select.Result` adds the views."""

    command: str
    figures: Figures
    limits: tuple[LimitCheck, ...]
    tape: TapeFigures
    ratings: RatingScale | None
    """None if there are no `tranches`."""
    provenance: Provenance
    warnings: list[str]
    seconds: float
    """The whole call, reading the tape included."""
    source: Assessment | SavedPool
    """The loans behind the figures."""
    search: SearchRecord | None = None
    """How `select` found the pool."""
    comparisons: Mapping[str, Figures] = field(default_factory=dict)
    """Other pools under the same deal: `today`, `whole-tape`, and baselines by the name of their method."""
    parts: Mapping[str, Detail] = field(default_factory=dict)
    """`details`, for code that treats every part alike."""

    @classmethod
    def of(
        cls,
        command: str,
        assessment: Assessment,
        seconds: float,
        details: Mapping[str, Detail],
        comparisons: Mapping[str, Figures] | None = None,
        search: SearchRecord | None = None,
    ) -> Self:
        universe = assessment.universe
        return cls(
            command=command,
            figures=assessment.figures,
            limits=assessment.limits,
            tape=TapeFigures.of(universe),
            ratings=assessment.figures.scale if assessment.figures.tranches else None,
            provenance=Provenance.of(universe),
            warnings=universe.warnings,
            seconds=seconds,
            source=assessment,
            search=search,
            comparisons=comparisons or {},
            parts=details,
        )

    @property
    def assessment(self) -> Assessment:
        """The pool among the tape's loans. A loaded result reads those when they are first needed."""
        return self.source.assessment if isinstance(self.source, SavedPool) else self.source

    @property
    def objective_function(self) -> Objective:
        return self.source.objective

    @property
    def input_files(self) -> list[Path]:
        """Every file that was read, none of which an output may replace."""
        return self.assessment.universe.files()

    @property
    def deal(self) -> Deal:
        return self.provenance.deal

    @property
    def method(self) -> str | None:
        """None for a pool that was given."""
        return self.search.method if self.search else None

    @property
    def status(self) -> str:
        """`optimal` within the gap asked for, `feasible`, or `breach` for a given pool that breaks a rule."""
        if self.search:
            return self.search.status
        return "feasible" if all(check.ok for check in self.limits) else "breach"

    @property
    def objective(self) -> ObjectiveFigures:
        return self.figures.objective

    @property
    def pool(self) -> PoolFigures:
        return self.figures.pool

    @property
    def tranches(self) -> tuple[TrancheFigures, ...]:
        """From junior to senior. Empty unless the tape gives each loan's PD, LGD, maturity and rate."""
        return self.figures.tranches

    @property
    def details(self) -> Details:
        return cast(Details, self.parts)

    @property
    def tranche_details(self) -> Sequence[TrancheDetails]:
        """From junior to senior; empty if no detail adds any."""
        parts = [part for detail in self.parts.values() if (part := detail.tranche_details())]
        merged = [
            {key: value for keys in own for key, value in keys.items()} for own in zip(*parts, strict=True)
        ]
        return cast(list[TrancheDetails], merged)

    @property
    def reduced_costs(self) -> Floats | None:
        """`search.distance`, by its usual name."""
        return self.search.distance if self.search else None

    @property
    def loans(self) -> pd.DataFrame:
        """The chosen loans, indexed by their positions on the tape.

        The standard columns come first, in years and fractions; `notional` is the amount taken. The tape's
        others follow as typed.
        """
        pool = self.assessment.universe.loans.take(self.assessment.chosen)
        others = [heading for heading in pool.tape.frame if heading not in pool.converted]
        typed = pool.tape.frame[others].take(pool.rows).reset_index(drop=True)
        return pd.concat([pool.converted, typed], axis=1).set_axis(pool.rows)
