"""What a result rests on: the deal's assumptions, and where the figures came from."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from clo_select.report.exhibit import Column, Exhibit
from clo_select.report.objective_figures import shows_objective
from clo_select.results.provenance import Provenance
from clo_select.results.result import ResultData
from clo_select.text import shortened

_ALWAYS = ("tape", "pool", "structure", "model", "capital")
_WITHOUT_RISK = {"tape", "rates", "pool", "eligibility"}
_BY_COMMAND = {"size": ("ratings", "sizing"), "simulate": ("fund",)}
_SHOWN_ELSEWHERE = ("format", "objective", "limit", "stress", "facility", "allocation")
# The other defaults of these sections are mostly for models and approaches that are not in use.
_LEADING_KEYS = {"tape": (), "model": ("kind", "exposure", "copula"), "capital": ("approach",)}
_MOST_ITEMS = 30


def assumption_exhibit(result: ResultData) -> Exhibit:
    """Each section of the deal that bears on the result, under the deal file's keys."""
    deal = result.deal
    relevant = {*_ALWAYS, *_BY_COMMAND.get(result.command, ()), *deal.model_fields_set} - {*_SHOWN_ELSEWHERE}
    relevant |= {"fund"} if deal.model.scheduled else set()
    if math.isnan(result.pool.expected_loss):
        relevant &= _WITHOUT_RISK
    sections = deal.to_dict()
    sections["eligibility"] = [test.label for test in deal.eligibility]
    for name, leading in _LEADING_KEYS.items():
        in_use = {*leading, *getattr(deal, name).model_fields_set}
        sections[name] = {key: value for key, value in sections[name].items() if key in in_use}
    if deal.structure.cpr is not None:
        del sections["structure"]["psa"]
    meaning = result.objective_function.formula.format(**dict(deal.objective))
    rows = [["objective", meaning]] if shows_objective(result) else []
    rows += [[name, settings_in_words(section)] for name, section in sections.items() if name in relevant]
    return Exhibit("Assumptions", [Column("Section"), Column("Settings")], [row for row in rows if row[1]])


def settings_in_words(value: Any, nested: bool = False) -> str:
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item not in ({}, [])}
        items = [f"{key} = {settings_in_words(item, True)}" for key, item in list(given.items())[:_MOST_ITEMS]]
        count, brackets = len(given), "{}"
    elif isinstance(value, list):
        items = [settings_in_words(item, True) for item in value[:_MOST_ITEMS]]
        count = len(value)
        brackets = "[]"
    elif isinstance(value, bool):
        return str(value).lower()
    else:
        return f"{value:.10g}" if isinstance(value, float) else shortened(str(value), 120)
    items += [f"and {count - len(items):,} more"] if count > len(items) else []
    return f"{brackets[0]}{', '.join(items)}{brackets[1]}" if nested else "; ".join(items)


def provenance_exhibit(result: ResultData) -> Exhibit:
    search = result.search
    method = f"{search.method}, {search.status}, in {search.seconds:,.1f} s" if search else ""
    return origin_exhibit(result.provenance, result.command, method)


def origin_exhibit(origin: Provenance, command: str, method: str) -> Exhibit:
    rows = [
        ["Made by", f"clo-select {origin.version}, {command}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"],
        ["Tape", origin.tape],
        ["SHA-256 of the tape", origin.tape_sha256],
        ["Method", method],
        ["Seed", str(origin.seed)],
    ]
    return Exhibit("Provenance", [Column(""), Column("")], [row for row in rows if row[1]])
