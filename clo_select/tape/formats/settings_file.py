"""Reads a TOML file of settings, and puts a slip in its syntax into words."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from clo_select.errors import InputError
from clo_select.tape.formats.decoding import read_text
from clo_select.text import excerpt

_log = logging.getLogger("clo_select")

_SLIPS = {
    r"^```": "Take out the lines of backticks.",
    r"[“”‘’]": 'Use straight quotes ("), not curly ones.',
    r'"[^"]*\\[^"]*"': "Write a path with / or in single quotes: a \\ inside double quotes starts an escape.",
    r"[=\[,]\s*[\d.]+\s*%": 'Put a percentage in quotes, as in "75%".',
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false, in small letters.",
    r"=\s*\d+[/.]\d+[/.]\d+": "Write a date as 2026-06-30.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separators, as in 0.5 or 250e6.",
    r"[=\[,]\s*-?\.\d": "Write a digit before the point, as in 0.5.",
    r"=\s*\[?\s*[^\W\d]": 'Put text in quotes, as in "Current".',
    r"^\s*[\w.]+\s*:": "Write key = value.",
    r"^[^=#\[]*,[^=]*,": "This looks like a tape; the deal file is TOML.",
    r"\u00a0": "The line has a no-break space; type it again.",
    r"[{,]\s*[^\s\"'=,{]*[+/(][^=,]*=": 'Put a key with signs in quotes, as in "BB+" = 0.01.',
}
_DEEP_KEY = r"(\.\s*[\w\"'-]+\s*){50}[.=\]]"  # tomllib takes quadratic time over a key of so many parts


def read_toml(path: Path) -> dict[str, Any]:
    """In UTF-8, UTF-16 or a Windows code page, with any line ends."""
    text = read_text(path, "TOML")
    if not text.strip():
        _log.warning(f"{path} is empty, so every setting has its default.")
    try:
        if re.search(_DEEP_KEY, text[:1_000_000]):
            raise RecursionError
        settings = tomllib.loads(text)
        overlong = _overlong_key(settings, "")
    except RecursionError:
        raise InputError(f"{path} nests its keys or lists too deeply to be a file of settings.") from None
    except ValueError as error:
        raise InputError(_syntax_fault(str(error), text, path)) from None
    if overlong:
        raise InputError(f"{path}, {overlong}: the number has too many digits.")
    return settings


def _overlong_key(value: object, key: str) -> str | None:
    """TOML's integers have 64 bits, but Python's reader lets through some that no float can hold."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else ((key, item) for item in value)
        return next(filter(None, (_overlong_key(item, name) for name, item in items)), None)
    return key if isinstance(value, int) and abs(value) >= 2**63 else None


def _syntax_fault(message: str, text: str, path: Path) -> str:
    cause, _, place = message.partition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines), len(lines))
    line = lines[number - 1].strip()
    if re.search("twice|overwrite|mutate|[Dd]uplicate", cause):
        hint = (
            "A key or a [section] may appear only once. Rules that repeat take two brackets, as in [[limit]]."
        )
    else:
        hint = next((hint for slip, hint in _SLIPS.items() if re.search(slip, line[:500])), "")
    place = f"{path} line {number} is not valid TOML ({excerpt(cause, 100)})"
    return f"{place}: {excerpt(line, 100)}\n{hint}".strip()
