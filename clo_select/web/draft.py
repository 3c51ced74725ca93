"""The deal file while it is being edited. It is always sound TOML, but need not yet be a valid deal."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import tomlkit
from pydantic import BaseModel, Field, JsonValue, StrictInt, StrictStr
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Table

from clo_select.errors import InputError
from clo_select.tape.formats.decoding import read_text
from clo_select.tape.formats.settings_file import read_toml

_GONE = "clo-select: this heading is to go"
_INLINE = ("where", "against")  # short lists of tests, which read best inside their rule


class Edit(BaseModel):
    """Sets the value at `key`, or removes it if `value` is None. An index past a list's end adds to it."""

    key: tuple[StrictStr | StrictInt, ...] = Field(min_length=1, max_length=10)
    value: JsonValue = None


@dataclass(frozen=True)
class Draft:
    text: str

    @classmethod
    def from_file(cls, path: Path) -> Self:
        read_toml(path)
        return cls(read_text(path, "TOML"))

    @cached_property
    def sections(self) -> dict[str, Any]:
        return tomllib.loads(self.text)

    def edited(self, edits: Iterable[Edit]) -> "Draft":
        """With these changes. Comments, and keys that no edit names, stay as they are."""
        draft = self
        for edit in edits:
            draft = draft._with(edit)
        return draft

    def _with(self, edit: Edit) -> "Draft":
        # The same edit is made to plain data, so that a slip of the TOML writer cannot change the deal unseen.
        with suppress(TOMLKitError, LookupError, TypeError, ValueError, AttributeError):
            expected, document = deepcopy(self.sections), tomlkit.parse(self.text)
            for root in (expected, document):
                _apply(root, edit.key, edit.value, styled=root is document)
            draft = Draft(re.sub(rf"(?m)^\n?.*# {_GONE}\n?", "", document.as_string()))
            if _filled(draft.sections) == _filled(expected):
                return draft
        key = ".".join(map(str, edit.key))
        raise InputError(f"{key} cannot be changed from a form, as it is written. Change it under Deal file.")


def _apply(node: Any, key: tuple[str | int, ...], value: Any, styled: bool) -> None:
    """A key that takes one table or a list of them is addressed as a list either way."""
    first, rest = key[0], key[1:]
    is_there = first < len(node) if isinstance(first, int) else first in node
    if rest and is_there and node[first] is True:  # a switch that may also be a table of settings
        if value is None:
            return None
        del node[first]
        is_there = False
    if rest and is_there and isinstance(rest[0], int) and isinstance(node[first], Mapping):
        if rest[0] == 0:
            return _apply(node, (first, *rest[1:]), value, styled)
        rest, value = (), [node[first].unwrap() if styled else node[first], value]
    if rest and is_there:
        _apply(node[first], rest, value, styled)
        if isinstance(node[first], list) and not node[first]:
            del node[first]
    elif value is None:
        if is_there:
            _remove(node, first)
    else:
        for part in reversed(rest):
            value = [value] if isinstance(part, int) else {part: value}
        item = _styled(value, node, first) if styled else deepcopy(value)
        if isinstance(node, InlineTable) and node and not is_there and not node.as_string().endswith(" }"):
            (item := tomlkit.item(item)).trivia.indent = " "  # tomlkit puts none after the comma
        if isinstance(first, int) and not is_there:
            node.append(item)
        else:
            node[first] = item
    return None


def _remove(node: Any, part: str | int) -> None:
    """To tomlkit, the comment above a heading belongs to the table before it. So an entry of a repeated
    section is emptied, and its heading is marked to be taken out of the text."""
    if isinstance(node[part], AoT):
        for place in range(len(node[part])):
            _remove(node[part], place)
    elif isinstance(node[part], Table) and not node[part].is_super_table():
        for key in list(node[part]):
            _remove(node[part], key)
        node[part].comment(_GONE)
    else:
        del node[part]


def _styled(value: Any, parent: Any, key: str | int, inline: bool = False) -> Any:
    """As a person would write it: a heading for each section and rule, and braces for what is small."""
    inline = inline or key in _INLINE or isinstance(parent, InlineTable | Array)
    if isinstance(value, dict):
        table: Any = tomlkit.inline_table() if inline else tomlkit.table()
        for name, item in value.items():
            table[name] = _styled(item, table, name, inline)
        if isinstance(parent, AoT):
            table.trivia.indent = "\n"
        return table
    if isinstance(value, list):
        repeats = not inline and value and all(isinstance(item, dict) for item in value)
        items: Any = tomlkit.aot() if repeats else tomlkit.array()
        for place, item in enumerate(value):
            items.append(_styled(item, items, place))
        return items
    return value


def _filled(value: Any) -> Any:
    """Without empty sections, which mean nothing."""
    if isinstance(value, dict):
        return {key: kept for key, item in value.items() if (kept := _filled(item)) != {}}
    return [_filled(item) for item in value] if isinstance(value, list) else repr(value)
