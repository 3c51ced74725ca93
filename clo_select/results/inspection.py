"""What `inspect` returns: how a tape is read, what it lacks, and a profile of it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from clo_select.analytics.eligibility.screening import Stage
from clo_select.results.plain import plain
from clo_select.tape.cells import flags
from clo_select.tape.conversion import Conversion
from clo_select.tape.loans import Loans
from clo_select.tape.mapping import Mapped
from clo_select.tape.parsing.columns import Columns
from clo_select.tape.schema.vocabulary import FLOATING
from clo_select.tape.settings import TapeSettings
from clo_select.version import FORMAT
from clo_solvers.arrays import Bools, Floats

_FIGURES = (
    "notional",
    "pd",
    "lgd",
    "maturity",
    "rate",
    *FLOATING,
    "price",
    "turnover",
    "correlation",
    "capital",
    "risk_weight",
)
_GROUPS = ("obligor_id", "sector", "region", "rating", "currency", "amortisation", "asset_class")
_LARGEST = 3


@dataclass(frozen=True, eq=False, repr=False)
class InspectionData:
    """`clo_select.Inspection` adds the views."""

    _settings: TapeSettings
    _columns: Columns
    _mapped: Mapped
    _conversion: Conversion
    _rows: Bools
    """The eligible loans or, if a problem keeps them from being known, the live ones."""
    funnel: tuple[Stage, ...]
    missing: tuple[str, ...]
    """The standard columns that cannot be had until the deal file says more."""
    problems: Sequence[str]
    """Whatever would stop a selection, each with its remedy."""
    warnings: Sequence[str]

    @property
    def ready(self) -> bool:
        """Whether `select` can read the tape under this deal."""
        return not self.problems

    @cached_property
    def loans(self) -> Loans:
        return self._conversion.loans.take(self._rows)

    @cached_property
    def live(self) -> Loans:
        """The loans that are not repaid, matured or in default, whatever the eligibility rules say."""
        return self._conversion.loans.take(self._conversion.live)

    @cached_property
    def weights(self) -> Floats:
        """Each loan's notional; all equal if that is missing."""
        return np.nan_to_num(self.loans.notional)

    @cached_property
    def columns(self) -> list[dict[str, Any]]:
        """For each heading: its meaning, its unit, how many cells are filled, and the first of them."""
        rows = []
        for column in self._columns:
            names = [name for name, source in self._mapped.columns.items() if source is column]
            filled = flags(pc.not_equal(column.text, ""))
            rows.append(
                {
                    "heading": column.heading,
                    "read_as": names[0] if names else None,
                    "unit": self._conversion.units.get(names[0]) if names else None,
                    "filled": int(filled.sum()),
                    "example": column.shown(int(filled.argmax())),
                }
            )
        return rows

    @cached_property
    def profile(self) -> dict[str, dict[str, float]]:
        """Of each figure, in years and fractions. Means are weighted by notional, but for its own."""
        profile = {}
        for name in (name for name in _FIGURES if name in self.loans.converted and name not in self.missing):
            values = self.loans.numbers(name)
            if (known := np.isfinite(values) & (self.weights > 0)).any():
                mean = np.average(values[known], weights=None if name == "notional" else self.weights[known])
                low, middle, high = np.quantile(values[known], [0, 0.5, 1]).tolist()
                profile[name] = {"min": low, "median": middle, "mean": float(mean), "max": high}
        return profile

    @cached_property
    def groups(self) -> dict[str, dict[str, Any]]:
        """For each standard category, how many groups it has, and the largest few's shares of the notional."""
        found = {}
        for name in (name for name in _GROUPS if name in self.loans.converted and self.weights.any()):
            groups = self.loans.groups([name])
            shares = groups.totals(self.weights) / self.weights.sum()
            largest = np.argsort(-shares, kind="stable")[:_LARGEST]
            found[name] = {"count": len(groups), "largest": {groups.labels[g]: shares[g] for g in largest}}
        return found

    def to_dict(self) -> dict[str, Any]:
        tape = self.loans.tape
        size = {"eligible": len(self.loans), "eligible_notional": float(self.weights.sum())}
        return plain(
            {
                "format": FORMAT,
                "ready": self.ready,
                "tape": {"name": tape.name, "form": tape.form, "rows": len(tape)}
                | (size if self.ready else dict.fromkeys(size)),
                "columns": self.columns,
                "missing": self.missing,
                "problems": self.problems,
                "funnel": [asdict(stage) for stage in self.stages],
                "profile": self.profile,
                "groups": self.groups,
                "warnings": self.warnings,
            }
        )

    @property
    def stages(self) -> list[Stage]:
        stages = [stage for stage in self.funnel if stage.loans]
        return [Stage(s.reason, s.loans, np.nan) for s in stages] if "notional" in self.missing else stages
