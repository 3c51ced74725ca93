"""Drafts a deal file for a tape. What the tape does not settle is left as a comment, never guessed."""

import json
from collections.abc import Collection, Iterator, Mapping
from datetime import date

import pyarrow.compute as pc

from clo_select.tape.mapping import Mapped
from clo_select.tape.parsing.candidates import candidates
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.parsing.units import setting_name
from clo_select.tape.schema.vocabulary import ALTERNATIVES, CHOICES, STANDARD, UNITS, plain
from clo_select.tape.settings import TapeSettings
from clo_select.text import excerpt, toml_key
from clo_select.version import FORMAT

_EXAMPLES = {"pd": 0.02, "lgd": 0.45, "maturity": 5, "rate": 0.05}
_INSTEAD = {
    "pd": ("rating", ", with [tape.pd_by_rating] below"),
    "lgd": ("recovery", ""),
    "maturity": ("maturity_date", ", with cutoff above"),
}
_OPTIONAL = {
    "loan_id": "without it, loans are numbered from 1",
    "obligor_id": "without it, each loan has its own borrower",
    "sector": "for the report's tables, and limits",
    "region": "likewise",
    "amortisation": "without it, every loan is an annuity",
}
_FEW = 30  # distinct values, for them to be listed

_TERMS = """
[pool]
min_notional = "75%"  # of the eligible notional; or an amount, such as 250e6

[structure]
# attachments = [0.10, 0.20]  # where the tranches are cut, as shares of the pool
# repayment = "senior-first"  # or "junior-first", "pro-rata"

[model]
exposure = "scheduled"  # a default loses what is still owed; under "constant", today's whole notional

[objective]
kind = "rating"  # or "capital-cost", "credit-enhancement"
"""


def starter_deal(
    settings: TapeSettings, columns: Columns, mapped: Mapped, units: Mapping[str, str], missing: Collection[str]
) -> str:
    """The `[tape]` keys in `settings` carry over."""
    lines = [
        f"# A deal for {excerpt(columns.name)}. Every key is optional; a # starts a comment.",
        *["# To run, it needs one of the lines marked NEEDED for each of: " + ", ".join(missing) + "."]
        * bool(missing),
        f"format = {FORMAT}",
        "\n[tape]",
        *_carried_over(settings),
        *_cutoff(settings, mapped),
        "\n[tape.columns]  # standard name = the tape's heading",
        *_columns(settings, columns, mapped, missing),
        "\n[tape.units]  # of cells that show none",
        *_units(settings, mapped, units, missing),
        "\n[tape.defaults]  # for a missing column or an empty cell, in years and fractions",
        *_defaults(settings, mapped, missing),
        *_grades(settings, mapped, missing),
        *_rates(mapped, missing),
        _TERMS,
        *_rules(columns, mapped),
    ]
    return "\n".join(lines).rstrip() + "\n"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line(key, item) for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False, default=lambda path: str(path.absolute())).replace(
        "\x7f", "\\u007f"
    )


def _line(key: str, value: object) -> str:
    return f"{toml_key(key)} = {_toml(value)}"


def _carried_over(settings: TapeSettings) -> Iterator[str]:
    for key, value in settings.model_dump(exclude_defaults=True).items():
        if key not in ("columns", "units", "defaults"):
            yield _line(key, value)


def _cutoff(settings: TapeSettings, mapped: Mapped) -> Iterator[str]:
    dated = "maturity_date" in mapped.columns
    may_be_dated = "origination_date" in mapped.columns or "maturity" in mapped.missing
    if (dated or may_be_dated) and not settings.cutoff and "cutoff" not in mapped.columns:
        yield f"# cutoff = 2026-06-30  # {'NEEDED: ' * dated}the date from which the time left is counted"


def _columns(
    settings: TapeSettings, columns: Columns, mapped: Mapped, missing: Collection[str]
) -> Iterator[str]:
    headings = {name: column.heading for name, column in mapped.columns.items()}
    wordy = [name for name in missing if name in mapped.columns and mapped.columns[name].holds_only_words]
    yield from (f'{name} = ""  # {_toml(headings.pop(name))} holds no number' for name in wordy)
    idle = "origination_date" if not settings.cutoff and "cutoff" not in headings else None
    for name, heading in (settings.columns | headings).items():
        if name not in wordy:
            is_optional = name in (idle, *CHOICES) or STANDARD[name].is_extra  # naming it makes it binding
            yield "# " * (is_optional and name not in settings.columns) + _line(name, heading)
    for name in missing:
        if set(ALTERNATIVES.get(name, (name,))).isdisjoint(headings):
            unused = [column for column in columns if column not in mapped.columns.values()]
            likely = next(iter(candidates(name, unused)), None)
            heading = _toml(likely.heading if likely else "...")
            yield from [f"# {name} = {heading}  # NEEDED{', if it is this' * bool(likely)}"] * (
                name not in wordy
            )
            if (other := _INSTEAD.get(name)) and other[0] not in headings:
                yield f'# {other[0]} = "..."  # instead of {name}{other[1]}'
    for name, use in _OPTIONAL.items():
        if name not in {*settings.columns, *headings, *missing}:
            yield f'# {name} = "..."  # {use}'


def _units(
    settings: TapeSettings, mapped: Mapped, units: Mapping[str, str], missing: Collection[str]
) -> Iterator[str]:
    for name in {**settings.units, **mapped.columns}:
        choices, unit = UNITS.get(STANDARD[name].kind, {}), settings.units.get(name) or units.get(name)
        if unit in choices:
            others = " or ".join(_toml(choice) for choice in choices if choice != unit)
            is_optional = STANDARD[name].is_extra and not settings.asks_for(name)
            yield f"{'# ' * is_optional}{_line(name, unit)}  # or {others}"
        elif choices and setting_name(name) in missing:
            usual, other = list(choices)[:2]
            yield f"# {_line(setting_name(name), other)}  # NEEDED; or {_toml(usual)}"


def _defaults(settings: TapeSettings, mapped: Mapped, missing: Collection[str]) -> Iterator[str]:
    yield from (_line(name, value) for name, value in settings.defaults.items())
    for name in (name for name in _EXAMPLES if name in missing and name not in settings.defaults):
        yield f"# {_line(name, _EXAMPLES[name])}  # NEEDED if nothing else gives it; only an example"
    is_in_template = mapped.template and mapped.template.asset_class
    if not is_in_template and "asset_class" not in {*mapped.columns, *settings.defaults, *settings.kinds}:
        usual, *others = map(_toml, CHOICES["asset_class"])
        yield f"# asset_class = {usual}  # or {', '.join(others)}; until it is set, every run warns"


def _values(column: Column) -> list[str]:
    """Its distinct values, if they are few."""
    distinct = pc.unique(column.text)
    return sorted(filter(None, distinct.to_pylist())) if len(distinct) <= _FEW else []


def _grades(settings: TapeSettings, mapped: Mapped, missing: Collection[str]) -> Iterator[str]:
    if "pd" in missing and not settings.pd_by_rating:
        rating = mapped.columns.get("rating")
        when = "NEEDED unless PD comes another way" if rating else "with columns.rating"
        yield f"\n# [tape.pd_by_rating]  # {when}: each grade's one-year PD"
        yield from (f"# {_toml(grade)} = ..." for grade in (_values(rating) if rating else ["A", "B"]))
        yield '# [curves]  # instead, if the grades are an agency\'s\n# table = "published"'


def _rates(mapped: Mapped, missing: Collection[str]) -> Iterator[str]:
    if "spread" in mapped.columns:
        when = "NEEDED" if "rate" in missing else "for loans that float"
        yield f"\n[rates]\n# index = 0.043  # {when}: the index over which spreads are paid; only an example"


def _rules(columns: Columns, mapped: Mapped) -> Iterator[str]:
    for column in columns:
        if plain(column.heading).endswith("status") and (statuses := _values(column)):
            yield f"# [[eligibility]]\n# column = {_toml(column.heading)}"
            yield f"# in = {_toml(statuses)}  # keep those that may enter the pool\n"
    yield '# [[eligibility]]\n# column = "maturity"\n# max = 10  # years\n'
    for name, share in {"obligor_id": 0.02, "sector": 0.15, "region": 0.25}.items():
        if name in mapped.columns:
            yield f'# [[limit]]\n# by = "{name}"\n# max_share = {share}\n'
    yield '# [[limit]]\n# average = "rate"\n# min = 0.02'
