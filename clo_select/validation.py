"""Checks settings, and puts what is wrong with them into plain words."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from clo_select.errors import InputError, did_you_mean
from clo_select.settings import Section, is_percentage
from clo_select.text import counted

Settings = TypeVar("Settings", bound=Section)

_EXPECTED = {
    "string": "text in quotes",
    "path": "a path in quotes",
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "date": "a date such as 2026-06-30",
    "tuple": "a list in [brackets]",
    "list": "a list in [brackets]",
    "dict": "a table, such as { key = value }",
    "model": "a table of keys",
}
"""By the first word of pydantic's name for the fault."""
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_UNION_MEMBER = re.compile(r"(str|int|float|bool|date|constrained-\w+|\[key\]|.*\[.*\])")
_MOST_LINES = 20


def checked(
    section: type[Settings], settings: Mapping[str, Any], name: str = "The scenario", folder: Path = Path()
) -> Settings:
    """The settings as a `section`, or an `InputError` that calls them `name`. Paths start from `folder`."""
    try:
        return section.model_validate(dict(settings), context={"folder": folder})
    except ValidationError as error:
        raise explain(error, name, settings) from None


def explain(error: ValidationError, name: str, settings: Mapping[str, Any]) -> InputError:
    """One line for each fault in the `settings`, naming its key. Repeated sections count from 1:
    `limit[2].max_share`."""
    causes: dict[str, str] = {}
    for fault in error.errors():
        parts = [part for part in fault["loc"] if not _UNION_MEMBER.fullmatch(str(part))]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]
        is_knock_on = fault["type"] == "too_short" and any(other.startswith(f"{key}[") for other in causes)
        if not is_knock_on:
            causes.setdefault(key, _cause(fault, key, _as_typed(settings, parts)).rstrip("."))
    lines = [f"{name}, {key}: {cause}" if key else f"{name}: {cause}" for key, cause in causes.items()]
    lines = [line if line.endswith("?") else f"{line}." for line in lines]
    more = [f"And {counted(len(lines) - _MOST_LINES, 'more fault')}."] * (len(lines) > _MOST_LINES)
    return InputError("\n".join([*lines[:_MOST_LINES], *more]), {"keys": list(causes)[:1000]})


def _as_typed(value: Any, place: Iterable[str | int]) -> object:
    """The fault's own record may hold a percentage that has already become a fraction."""
    for part in place:
        if isinstance(value, Mapping):
            value = value.get(part)
        elif isinstance(value, list | tuple) and isinstance(part, int):
            value = value[part]
    return value


def _cause(fault: Mapping[str, Any], key: str, typed: object) -> str:
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    section = re.sub(r"\[\d+\]", "", key)
    if kind == "missing":
        return "this key is needed"
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in re.findall(r"'[^']*'|\d+", context["expected"])]
        return f"{_shown(given)} is not a choice here. {did_you_mean(str(given)[:100], choices)}"
    if kind.startswith(("greater_than", "less_than")):
        side, bound = next(iter(context.items()))
        if is_percentage(typed):
            return f"must be {_BOUNDS[side]} {100 * bound:g}%, not {str(typed).strip()[:60]}"
        return f"must be {_BOUNDS[side]} {bound:g}, not {_shown(given)}"
    if kind in ("too_short", "too_long"):
        side, count = (
            ("least", context["min_length"]) if kind == "too_short" else ("most", context["max_length"])
        )
        return f"the list needs at {side} {counted(count, 'item')}"
    if kind in ("tuple_type", "list_type") and isinstance(given, dict):
        return f"this section can be repeated, so it takes two brackets: write [[{section}]], not [{section}]"
    if kind == "model_type" and isinstance(given, list) and given and isinstance(given[0], dict):
        return f"this section appears once, so it takes one bracket: write [{section}], not [[{section}]]"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"expected {expected}, not {_shown(given)}"
    return str(fault["msg"]).removeprefix("Value error, ")


def _shown(given: object) -> str:
    """A value as the file has it."""
    if isinstance(given, dict | list | tuple):
        return "a table" if isinstance(given, dict) else "a list"
    if isinstance(given, int) and abs(given) > 10**30:
        return "so large a number"
    return f'"{given[:60]}"' if isinstance(given, str) else str(given).lower()[:60]
