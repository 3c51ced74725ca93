"""Reads `forms.toml` and `jobs.toml`. Choices and defaults come from the deal's own models."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from clo_select.api.demos import DEMOS
from clo_select.deal.deal import Deal
from clo_select.settings import Positive, Section, Share
from clo_select.tape.parsing.units import setting_name
from clo_select.tape.schema.vocabulary import STANDARD, UNITS


class SearchSettings(Section):
    gap: Share = 0.001
    effort: Positive = 1.0
    time_limit: Positive | None = None


class Editable(Deal):
    """What the forms edit: the deal, and beside it the flags of the command."""

    search: SearchSettings = SearchSettings()


@dataclass(frozen=True)
class Job:
    title: str
    about: str
    command: str
    forms: list[str]
    """Those of the step that follows the choice of job."""
    limits: list[str]
    """The kinds of limit on offer."""
    terms: dict[str, Any]
    """The sections that the job starts with."""
    facilities: bool = False
    """Whether each facility has rules of its own."""
    search: dict[str, Any] = field(default_factory=dict)
    """The flags that it runs with, unless the user sets others."""
    marks: list[str] = field(default_factory=list)
    """A deal file with one of these sections is taken to be for this job."""


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / name).read_text(encoding="utf-8"))


JOBS = {name: Job(**entry) for name, entry in _read("jobs.toml").items()}
FIRST_JOB = next(iter(JOBS))
JOB_SECTIONS = tuple(dict.fromkeys(section for job in JOBS.values() for section in (*job.terms, *job.marks)))
"""Each job keeps its own. The tape's settings and the rules are common to all."""


def job_of(sections: Mapping[str, Any]) -> str:
    return next((name for name, job in reversed(JOBS.items()) if set(job.marks) & set(sections)), FIRST_JOB)


@cache
def description() -> dict[str, Any]:
    """Everything that the browser needs to draw the forms."""
    data = _read("forms.toml")
    keys = dict(sorted(_declarations(Editable), key=lambda pair: pair[0].count(".")))
    data["keys"], data["sections"] = list(keys), [key for key in keys if _section(keys[key])]
    data["tables"] = [key for key in keys if _is_table(keys[key])]
    sections = [(form, form.get("repeats")) for form in data["forms"].values()]
    sections += [(form, "facility.limit") for form in data["limits"].values()]  # which has every key of a limit
    for form, section in sections:
        for entry in form["fields"]:
            key = ".".join(filter(None, [section, entry["key"]]))
            declared = keys[table if (table := key.rpartition(".")[0]) in data["tables"] else key]
            if entry["control"] in ("choice", "choices"):
                choices = [choice for kind in _parts(declared.annotation) for choice in _choices(kind)]
                entry.setdefault("choices", [c for c in choices if c not in entry.get("without", ())])
            if isinstance(declared.default, str | float | int):
                entry.setdefault("default", declared.default)
    data["standard"] = {
        name: {"units": list(UNITS.get(column.kind, ())), "unit_key": setting_name(name), "kind": column.kind}
        for name, column in STANDARD.items()
    }
    return data | {"jobs": {name: vars(job) | {"has_demo": name in DEMOS} for name, job in JOBS.items()}}


def _declarations(model: type[Section]) -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key of the deal file, but for those inside a table of the user's own keys."""
    for name, declared in model.model_fields.items():
        yield (key := declared.alias or name), declared
        if section := _section(declared):
            yield from ((f"{key}.{inner}", info) for inner, info in _declarations(section))


def _section(declared: FieldInfo) -> type[Section] | None:
    kinds = (kind for kind in _parts(declared.annotation) if get_origin(kind) is None)
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)


def _is_table(declared: FieldInfo) -> bool:
    """Whether its keys are the user's own, as are those of `tape.columns`."""
    return any(get_origin(kind) is dict for kind in _parts(declared.annotation))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) not in (Literal, dict):
        for argument in get_args(annotation):
            yield from _parts(argument)


def _choices(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Literal else ()
