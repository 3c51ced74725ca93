"""Decides which of a tape's columns is which standard column."""

from dataclasses import dataclass

from clo_select.errors import InputError, quoted
from clo_select.tape.parsing.candidates import is_an_index, offer
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.schema.templates import TEMPLATES, Template
from clo_select.tape.schema.vocabulary import (
    ALTERNATIVES,
    FIELD_CODE,
    STANDARD,
    common_names,
    plain,
    spellings,
    tiers,
)
from clo_select.tape.settings import TapeSettings

_OTHER_WAYS = {
    "notional": "",
    "pd": " Or give pd_by_rating with columns.rating, a [[tape.join]] file, or defaults.pd = 0.02.",
    "lgd": " Or give columns.recovery, a lookup.lgd table, a [[tape.join]] file, or defaults.lgd = 0.45.",
    "maturity": " Or give columns.maturity_date, columns.term with columns.origination_date, or a default.",
    "rate": " Or give every loan the same, as in defaults.rate = 0.05.",
}
NO_INDEX = (
    "Give the index in [rates], as in index = 0.043, or name its column with columns.index_rate in [tape]."
)
_LABELS = ("sector", "region", "rating")  # of use only to a rule that names them


@dataclass(frozen=True)
class Mapped:
    columns: dict[str, Column]
    """By standard name."""
    template: Template | None
    missing: dict[str, str]
    """For each figure that nothing gives, or that several columns might, what to do."""
    notes: list[str]
    rivalled: frozenset[str] = frozenset()
    """The names that several columns fit."""

    def template_of(self, name: str, column: Column) -> Template | None:
        """The tape's template, if the column is one of its fields that could be this standard column."""
        if self.template is None:
            return None
        own = set().union(*tiers(self.template.fields.get(name, "")))
        is_field = own & spellings(column.heading) or (
            STANDARD[name].kind != "text" and FIELD_CODE.search(column.heading)
        )
        return self.template if is_field else None


def map_columns(columns: Columns, settings: TapeSettings) -> Mapped:
    """The deal file decides first, then a standard name, then a template's code, then a common name."""
    named = {name: _named(columns, name, heading) for name, heading in settings.columns.items() if heading}
    template = template_of(columns)
    candidates = {name: [column] for name, column in named.items()}
    for name in (name for name in STANDARD if name not in settings.columns):
        fitting = recognise(columns, name, template)
        if fitting := [c for c in fitting if c not in named.values() or plain(c.heading) == plain(name)]:
            candidates[name] = fitting
    for name in _superfluous(candidates, settings):
        candidates.pop(name, None)
    passed_over = _settle_extras(candidates, settings)
    found = {name: fitting[0] for name, fitting in candidates.items() if len(fitting) == 1}
    if "maturity" in found and found["maturity"].holds_dates:
        found["maturity_date"] = found.pop("maturity")
    if "maturity_date" not in found and not {"term", "origination_date"} <= set(found):
        candidates.pop("cutoff", None)
        found.pop("cutoff", None)
    _introduce(found, columns, settings)

    missing = _missing(columns, settings, candidates, found)
    notes = [*_on_template(columns, template, found), *passed_over]
    if "rate" in named and is_an_index(named["rate"].heading):
        notes.append(
            f"{named['rate'].title} is taken as the whole coupon, but is named like an index. If it is one, "
            "name it with columns.index_rate instead, and the margin over it with columns.spread."
        )
    return Mapped(found, template, missing, notes, frozenset(candidates.keys() - found.keys()) & set(missing))


def on_guesses(columns: Columns, mapped: Mapped, settings: TapeSettings) -> list[str]:
    """Which headings were taken for standard columns unasked. For when those that did not fit are dropped."""
    guessed = [
        f'"{column.heading}" as {name}'
        for name, column in mapped.columns.items()
        if name not in settings.columns
        and plain(column.heading) != plain(name)
        and not (name == "maturity_date" and "maturity" in settings.columns)
    ]
    return [f"{columns.name}: read {', '.join(guessed)}. To change that, set columns in [tape]."] * bool(
        guessed
    )


def _missing(
    columns: Columns, settings: TapeSettings, candidates: dict[str, list[Column]], found: dict[str, Column]
) -> dict[str, str]:
    missing = {
        name: f"{columns.name} has several columns that could be {name}: "
        f"{quoted(column.heading for column in fitting)}. Choose one with columns.{name} in [tape]."
        for name, fitting in candidates.items()
        if len(fitting) > 1 and (name not in _LABELS or (name == "rating" and settings.pd_by_rating))
    }
    filled = (name for name in found if not found[name].is_blank)
    given = {*filled, *settings.defaults, *settings.lookups, *missing}
    for figure, sources in ALTERNATIVES.items():
        if figure == "rate" and "rate" not in given and "spread" in given:
            if settings.index is None and "index_rate" not in given:
                missing[figure] = f"{columns.name} has spreads, but no index and no rate column. {NO_INDEX}"
                if likely := offer(["rate"], _unused(columns, found)):
                    missing[figure] += f" For fixed rates, set {likely}."
        elif given.isdisjoint(sources):
            missing[figure] = _lacks(columns, figure, found)
        elif complaint := _holds_no_number(figure, found):
            missing[figure] = complaint
    return missing


def _on_template(columns: Columns, template: Template | None, found: dict[str, Column]) -> list[str]:
    if template is None:
        return []
    unsure = [found[name].heading for name in template.unconfirmed if name in found]
    caveat = f" The meaning of {quoted(unsure)} is not confirmed from its schema: check it." * bool(unsure)
    return [f"{columns.name} follows the {template.name} template.{caveat}"]


def _settle_extras(candidates: dict[str, list[Column]], settings: TapeSettings) -> list[str]:
    """Drop the unasked extras that hold words, such as "SOFR", or that have rivals and can be done without."""
    notes = []
    if "spread" not in {*candidates, *settings.defaults}:  # then a floor or an index is of no use
        for name in ("floor", "index_rate"):
            if not settings.asks_for(name):
                candidates.pop(name, None)
    floats = settings.index is not None or not any(
        "rate" in given for given in (candidates, settings.defaults, settings.lookup)
    )
    for name in [name for name in candidates if STANDARD[name].is_extra and not settings.asks_for(name)]:
        is_needed = floats and name != "price" and (name == "spread" or "spread" in candidates)
        if name == "index_rate" or not is_needed:
            candidates[name] = [column for column in candidates[name] if not column.holds_only_words]
        fitting = candidates[name]
        if len(fitting) > 1 and not is_needed:
            notes.append(
                f"{fitting[0].tape.name}: {quoted(column.heading for column in fitting)} could each be {name}, "
                f"and none is read. To choose one, set columns.{name} in [tape]."
            )
        if not fitting or (len(fitting) > 1 and not is_needed):
            del candidates[name]
    return notes


def _holds_no_number(figure: str, found: dict[str, Column]) -> str | None:
    """The complaint about a column of words where a figure should be, such as grades under PD."""
    for name in ALTERNATIVES[figure]:
        column = found.get(name)
        if column and STANDARD[name].kind != "date" and column.holds_only_words:
            return (
                f"{column.title} is taken for {name}, but holds no number: its cells are like "
                f'"{column.example}". Name another column with columns.{name} in [tape], or set '
                f'columns.{name} = "".{_OTHER_WAYS[figure]}'
            )
    return None


def template_of(columns: Columns) -> Template | None:
    """The regulatory template whose field codes are among the headings."""
    counts = [sum(bool(columns.spelt(tiers(codes)[0])) for codes in t.fields.values()) for t in TEMPLATES]
    return TEMPLATES[counts.index(max(counts))] if max(counts) >= 2 else None


def recognise(columns: Columns, name: str, template: Template | None = None) -> list[Column]:
    """The columns whose headings best fit a standard name."""
    codes = template.fields.get(name, "") if template else ""
    others = [] if template and name == "floor" else common_names(name)  # theirs is under the whole coupon
    for tier in [{plain(name)}, *tiers(codes), *others]:
        if candidates := columns.spelt(tier):
            return candidates
    return []


def _named(columns: Columns, name: str, heading: str) -> Column:
    try:
        return columns.require(heading)
    except InputError as error:
        raise InputError(f"columns.{name} in [tape]: {error}") from None


def _superfluous(candidates: dict[str, list[Column]], settings: TapeSettings) -> list[str]:
    """Of the columns that can give one figure, only the one that the deal names, or else the best, is read."""
    spare = []
    for sources in ALTERNATIVES.values():
        present = [name for name in sources if name in candidates]
        spare += sorted(present, key=lambda name: name not in settings.columns)[1:]
    if not settings.columns.get("origination_date") and ("term" in spare or "term" not in candidates):
        spare.append("origination_date")
    return [*spare, "cutoff"] if settings.cutoff else spare


def _lacks(columns: Columns, figure: str, found: dict[str, Column]) -> str:
    names = {plain(figure)}.union(*common_names(figure))
    for column in columns:
        if column.is_blank and (column is found.get(figure) or spellings(column.heading) & names):
            return (
                f'{columns.name} has no {figure}: the column "{column.heading}" is empty in every row. '
                f"Fill it in, or name another with columns.{figure} in [tape].{_OTHER_WAYS[figure]}"
            )
    likely = offer(ALTERNATIVES[figure], _unused(columns, found)) or f'columns.{figure} = "its heading"'
    return f"{columns.name} has no {figure} column. Name it in [tape]: {likely}.{_OTHER_WAYS[figure]}"


def _unused(columns: Columns, found: dict[str, Column]) -> list[Column]:
    return [column for column in columns if column not in found.values()]


def _introduce(found: dict[str, Column], columns: Columns, settings: TapeSettings) -> None:
    """Let each column consult the figures of its own file about decimal marks and date order."""
    sure = [name for name in found if not STANDARD[name].is_extra or settings.asks_for(name)]
    figures = [found[name] for name in sure if STANDARD[name].kind != "text"]
    for column in columns:
        column.peers = [peer for peer in figures if peer.tape is column.tape]
    for name, column in found.items():
        column.is_money |= STANDARD[name].kind in ("money", "millions")
