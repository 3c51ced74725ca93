"""The scenario file: which methods run on which tapes under which deals, and what a paper found."""

import os
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from clo_select.deal.deal import Deal
from clo_select.errors import InputError, did_you_mean
from clo_select.selection.choice import method_named
from clo_select.settings import Count, NonNegative, Number, OneOrMany, Positive, RelativePath, Section
from clo_select.tape.formats.settings_file import read_toml
from clo_select.tape.synthetic import MOST_LOANS

Names = Annotated[tuple[str, ...], OneOrMany]
AtLeastOne = Annotated[Count, Field(ge=1)]


# The working folder's, then those that the wheel carries, then the checkout's.
_FOLDERS = (Path("scenarios"), Path(__file__).with_name("scenarios"), Path(__file__).parents[2] / "scenarios")


def find_scenario(scenario: str | PathLike[str]) -> Path:
    """The file at this path, or else the one of this name in a folder of scenarios."""
    if (path := Path(scenario)).is_file():
        return path
    known = {file.stem: file for folder in reversed(_FOLDERS) for file in sorted(folder.glob("*.toml"))}
    if str(scenario) in known:
        return known[str(scenario)]
    advice = did_you_mean(path.stem, sorted(known)) if known else "Give the path of a TOML file."
    raise InputError(f'"{scenario}" is neither a file nor the name of a scenario. {advice}')


class Heading(Section):
    """What every scenario file may hold."""

    title: str = ""
    note: str = ""
    study: str | None = None


class TapeEntry(Section):
    """A file, or one generated tape for each seed."""

    name: str
    path: RelativePath | None = None
    loans: Annotated[AtLeastOne, Field(le=MOST_LOANS)] | None = None
    seeds: Annotated[tuple[Count, ...], OneOrMany, Field(min_length=1)] = (0,)
    groups: bool = False
    lumpiness: Annotated[NonNegative, Field(le=5)] = 0.0
    clusters: AtLeastOne | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.loans is None):
            raise ValueError("give either `path`, for a file, or `loans`, for a generated tape")
        if self.path and self.model_fields_set & {"seeds", "groups", "lumpiness"}:
            raise ValueError("seeds, groups and lumpiness are for generated tapes, not for a `path`")
        if self.path and not self.path.is_file():
            raise ValueError(f"there is no tape at {self.path}. Set `path`, relative to the scenario file")
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("a seed is repeated")
        return self


class DealEntry(Section):
    name: str
    file: RelativePath | None = None
    terms: dict[str, Any] = Field(default_factory=dict)
    """Sections of a deal file, which override the file's."""
    recheck: dict[str, Any] = Field(default_factory=dict)
    """Changes under which each pool is measured a second time."""
    tapes: Names = ()

    def deals(self, folder: Path) -> tuple[Deal, Deal | None]:
        """The deal, and the one for the recheck. Paths in it are relative to `file`, or else to `folder`."""
        sections = _merged(read_toml(self.file) if self.file else {}, self.terms)
        name, folder = f'Deal "{self.name}"', (self.file.parent if self.file else folder).resolve()
        deal = Deal.from_dict(sections, name=name, folder=folder)
        if not self.recheck:
            return deal, None
        return deal, Deal.from_dict(_merged(sections, self.recheck), name=f"{name}, recheck", folder=folder)


def _merged(sections: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = [key for key in changes if isinstance(changes[key], dict) and isinstance(sections.get(key), dict)]
    return sections | changes | {key: sections[key] | changes[key] for key in both}


class MethodEntry(Section):
    name: str
    label: str | None = None
    time_limit: Positive | None = None
    clusters: Annotated[tuple[AtLeastOne, ...], OneOrMany] = ()
    """One run for each."""
    start: Literal["random"] | None = None
    tapes: Names = ()
    deals: Names = ()

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        method_named(name)
        return name

    def variants(self) -> list[tuple[str, int | None]]:
        """Each run's label and number of clusters."""
        label = self.label or self.name
        if len(self.clusters) > 1:
            return [(f"{label}, Q = {count:,}", count) for count in self.clusters]
        return [(label, self.clusters[0] if self.clusters else None)]


ByMethod = Annotated[dict[str, Number], Field(default_factory=dict)]


class Published(Section):
    """A paper's figures for one tape and deal, each by the label of a method."""

    tape: str
    deal: str
    source: str = ""
    value: ByMethod
    approximate: ByMethod
    rechecked: ByMethod
    wal: ByMethod
    share_of_loans: ByMethod
    seconds: ByMethod

    def of(self, label: str) -> dict[str, float]:
        return {key: figures[label] for key, figures in self if isinstance(figures, dict) and label in figures}


class Scenario(Section):
    time_limit: Positive = 60.0
    seed: Count = 0
    tape: Annotated[tuple[TapeEntry, ...], Field(min_length=1)]
    deal: Annotated[tuple[DealEntry, ...], Field(min_length=1)] = Field(
        default_factory=lambda: (DealEntry(name="default deal"),)
    )
    method: Annotated[tuple[MethodEntry, ...], Field(min_length=1)]
    published: tuple[Published, ...] = ()

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        tapes, deals = [tape.name for tape in self.tape], [deal.name for deal in self.deal]
        _distinct("tapes", tapes)
        _distinct("deals", deals)
        for deal in self.deal:
            _among("tape", deal.tapes, tapes)
        for method in self.method:
            _among("tape", method.tapes, tapes)
            _among("deal", method.deals, deals)
        for _, _, methods in self.cases():
            _distinct("methods", [label for method in methods for label, _ in method.variants()])
        labels = [label for method in self.method for label, _ in method.variants()]
        for figures in self.published:
            _among("tape", [figures.tape], tapes)
            _among("deal", [figures.deal], deals)
            _among("method", [label for _, by in figures if isinstance(by, dict) for label in by], labels)
        if not any(methods for _, _, methods in self.cases()):
            raise ValueError("the `tapes` and `deals` of the methods leave nothing to run")
        return self

    def cases(self) -> Iterator[tuple[TapeEntry, DealEntry, list[MethodEntry]]]:
        """Each pair of a tape and a deal, with the methods that run on it."""
        for deal in self.deal:
            for tape in (tape for tape in self.tape if _applies(tape.name, deal.tapes)):
                methods = [
                    m for m in self.method if _applies(tape.name, m.tapes) and _applies(deal.name, m.deals)
                ]
                yield tape, deal, methods

    def published_for(self, tape: str, deal: str, label: str) -> dict[str, float]:
        matching = (figures for figures in self.published if (figures.tape, figures.deal) == (tape, deal))
        return {key: figure for figures in matching for key, figure in figures.of(label).items()}


def _applies(name: str, only: Sequence[str]) -> bool:
    return not only or name in only


def _distinct(what: str, names: Sequence[str]) -> None:
    if repeated := [name for name in names if names.count(name) > 1]:
        remedy = "Give one a `label`" if what == "methods" else "Rename one"
        raise ValueError(f'two {what} are called "{repeated[0]}". {remedy}')


def _among(what: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f'the scenario has no {what} "{name}". {did_you_mean(name, known)}')


def expanded(path: str) -> str | None:
    """The path with each `$NAME` read from the environment; None if one is not set."""
    path = os.path.expandvars(path)
    return path if path and "$" not in path else None
