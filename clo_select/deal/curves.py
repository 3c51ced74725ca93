"""The `[curves]` section: default probabilities by agency rating and horizon."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from clo_select.settings import RelativePath, Section

Repair = Literal["weighted", "diagonal", "none"]


class Curves(Section):
    """Where rated loans take their PDs from. With neither source, no curve is used."""

    table: Annotated[Literal["published"] | RelativePath, Field(union_mode="left_to_right")] | None = None
    """Cumulative PDs by rating and year: a CSV file, or the table that comes with the package."""
    migration: RelativePath | None = None
    """A CSV file of one-year rating migrations."""
    repair: Repair = "weighted"
    """How the migration matrix's generator is made valid."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.table and self.migration:
            raise ValueError("give either table or migration, not both")
        return self
