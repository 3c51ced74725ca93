"""Gives a tape's cells their meaning."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clo_select.errors import InputError
from clo_select.tape.cells import as_dates, as_series, as_text, flags, holds_any, matches
from clo_select.tape.coupons import Coupons, read_coupons
from clo_select.tape.figures import Figures, Filled
from clo_select.tape.joining import joined_columns
from clo_select.tape.kinds import read_kind
from clo_select.tape.loans import Loans
from clo_select.tape.mapping import Mapped, map_columns, on_guesses
from clo_select.tape.parsing import loan_status
from clo_select.tape.parsing.columns import Column, Columns
from clo_select.tape.parsing.currencies import currencies_of, exchange_rates
from clo_select.tape.parsing.faults import Fault
from clo_select.tape.parsing.no_data import blank_codes
from clo_select.tape.schema.templates import Template
from clo_select.tape.schema.vocabulary import ALTERNATIVES, CHOICES, FLOATING, RISK_FIGURES, STANDARD, tiers
from clo_select.tape.settings import TapeSettings
from clo_select.tape.table import Tape
from clo_select.tape.unused import (
    NeedsOf,
    Unused,
    figure_of,
    offered,
    on_leaving_out,
    on_needs,
    sources,
    troubles_among,
    without,
)
from clo_solvers.arrays import Bools, Floats

_OPTIONAL = ("turnover", "correlation", "capital", "risk_weight")
_NO_DATA_CODE = r"^ND,?[1-7](-[\d-]+)?$"
_LABELS = ("obligor_id", "rating", "sector", "region", "currency", "status")


@dataclass(frozen=True, eq=False)
class Conversion:
    """Every row of a tape as a loan, with the rows that can be in no pool. A bad cell stops nothing yet."""

    loans: Loans
    set_aside: dict[str, Bools]
    """By reason: repaid, matured, in default."""
    notes: tuple[str, ...]
    faults: Sequence[Fault]
    doubts: Sequence[Fault]
    filled: Sequence[Filled]
    units: dict[str, str]
    """What each column was found to be in."""
    template: Template | None
    unused: Mapping[str, Unused] = field(default_factory=dict)
    """The figures that the deal does not use. What was found in them is in none of the fields above."""
    ended: Mapping[str, Bools] = field(default_factory=dict)
    """What `set_aside` would be by the balances, statuses and flags alone."""

    @property
    def live(self) -> Bools:
        """The rows that are not set aside."""
        return ~np.any(list(self.set_aside.values()), axis=0)

    def distrusting(self, figures: Collection[str], among: Bools) -> "Conversion":
        """Without some unused figures, which then set no loan aside either."""
        complaints = {
            name: replace(self.unused[name], complaint=self.unused[name].trouble(among, self.loans))
            for name in figures
        }
        loans = without(self.loans, figures)
        set_aside = _with_figures(self.ended, loans)
        return replace(self, loans=loans, set_aside=set_aside, unused={**self.unused, **complaints})

    def settled(self, among: Bools) -> "Conversion":
        """With each unused figure if it is sound in these rows, and otherwise with a warning in its place."""
        troubles = troubles_among(among, self.unused, self.loans)
        kept = {name: own for name, own in self.unused.items() if name not in troubles}
        readings = [own.reading for own in kept.values()]
        return replace(
            self,
            loans=without(self.loans, troubles) if troubles else self.loans,
            notes=(*self.notes, *(note for own in readings for note in own.notes), *on_leaving_out(troubles)),
            doubts=[*self.doubts, *(doubt for own in readings for doubt in own.doubts)],
            filled=[*self.filled, *(filled for own in readings for filled in own.filled)],
            unused=kept,
        )


def convert(tape: Tape, settings: TapeSettings, needs_of: NeedsOf | None = None) -> Conversion:
    """Raises `InputError` if a figure that is needed, by default any, has no source or a unit in doubt."""
    columns, mapped = understand(tape, settings)
    needs = needs_on(columns, mapped, needs_of) if needs_of else None
    if missing := still_missing(mapped, needs):
        headings = ", ".join(f'"{column.heading}"' for column in list(columns)[:40])
        advice = f"Its columns are {headings}. `clo-select inspect` can write a deal file to start from."
        raise InputError(
            "\n".join([*missing.values(), *on_needs(missing, needs or {}), advice]), {"missing": list(missing)}
        )
    return convert_mapped(tape, Figures(columns, mapped, settings, len(tape)), needs)


def needs_on(columns: Columns, mapped: Mapped, needs_of: NeedsOf) -> Mapping[str, str]:
    return needs_of(offered(mapped), lambda name: name in mapped.columns or columns.find(name) is not None)


def still_missing(mapped: Mapped, needs: Collection[str] | None) -> dict[str, str]:
    """Those of `mapped.missing` that cannot be done without."""
    return {name: advice for name, advice in mapped.missing.items() if is_needed(name, needs)}


def is_needed(column: str, needs: Collection[str] | None) -> bool:
    return (
        needs is None or column in needs or figure_of(column) in needs or figure_of(column) not in RISK_FIGURES
    )


def understand(tape: Tape, settings: TapeSettings) -> tuple[Columns, Mapped]:
    """The columns of the tape and of the files joined to it, and which is which."""
    if tape.doubt:
        raise InputError(tape.doubt)
    if not len(tape):
        raise InputError(f"{tape.name} has no loans: no row follows its header.")
    columns, notes = joined_columns(tape, settings)
    mapped = map_columns(columns, settings)
    mapped.notes[:0] = notes
    mapped.notes.extend(blank_codes(settings.no_data, mapped.columns, columns))
    return columns, mapped


def convert_mapped(tape: Tape, figures: Figures, needs: Collection[str] | None = None) -> Conversion:
    mapped = figures.mapped.columns
    figures.fault(*_ragged_rows(tape, figures))
    table = {"loan_id": _ids(figures)}
    floating, unused = None, dict[str, Unused]()
    for name in ALTERNATIVES:
        if is_needed(name, needs):
            found = _read(name, figures)
        else:
            found, unused[name] = _read_unused(name, figures)
        table, floating = table | found.figures, found.floating
    if "rate" not in table and "spread" in (needs or ()):
        everyone = np.ones(figures.count, bool)
        parts = {name: figures.extra(name, everyone, insist=name == "spread") for name in FLOATING}
        table |= {name: values for name, values in parts.items() if values is not None}
    table |= {name: values for name in _OPTIONAL if (values := _optional(figures, name)) is not None}
    if (prices := read_prices(figures)) is not None:
        table["price"] = prices
    table |= {name: text for name in _LABELS if (text := _label(figures, name)) is not None}
    table |= {name: text for name in CHOICES if (text := read_kind(figures, name)) is not None}
    if "recovery" in mapped and "lgd" in table:
        table["recovery"] = (1 - table["lgd"]).round(15)
    if "maturity_date" in mapped:
        table["maturity_date"] = as_dates(mapped["maturity_date"].dates.values)
    ended = _ended(figures, table)
    _exchange(figures, table)
    headings = {name: column.heading for name, column in mapped.items()}
    headings |= {
        figure: headings[name] for figure, names in ALTERNATIVES.items() for name in names if name in mapped
    }
    unread = {name for figure in RISK_FIGURES if figure not in table for name in sources(figure)} - set(table)
    headings = {name: heading for name, heading in headings.items() if name not in unread}
    unasked = frozenset(
        name for name in mapped if STANDARD[name].is_extra and not figures.settings.asks_for(name)
    )
    converted = pd.DataFrame(table, copy=False)
    loans = Loans(tape, np.arange(len(tape)), converted, headings, figures.columns, floating, unasked)
    notes = (
        *figures.mapped.notes,
        *on_guesses(figures.columns, figures.mapped, figures.settings),
        *figures.notes,
    )
    return Conversion(
        loans,
        _with_figures(ended, loans),
        notes,
        figures.faults,
        figures.doubts,
        figures.filled,
        figures.units,
        figures.mapped.template,
        unused,
        ended,
    )


def _read(figure: str, figures: Figures) -> Coupons:
    """The figure, with any columns that it is made from."""
    if figure == "rate":
        return read_coupons(figures)
    return Coupons({} if (values := figures.figure(figure)) is None else {figure: values}, None)


def _read_unused(figure: str, figures: Figures) -> tuple[Coupons, Unused]:
    mapped, reading, nothing = figures.mapped, figures.apart(), Coupons({}, None)
    if complaints := [advice for name, advice in mapped.missing.items() if figure_of(name) == figure]:
        is_there = not {*mapped.columns, *mapped.rivalled}.isdisjoint(ALTERNATIVES[figure])
        return nothing, Unused(reading, complaints[0] if is_there else None)
    try:
        return _read(figure, reading), Unused(reading)
    except InputError as error:
        return nothing, Unused(figures.apart(), str(error))


def _optional(figures: Figures, name: str) -> Floats | None:
    """A heading such as "Capital" may be over an amount, so it is read only if its cells fit."""
    column = figures.mapped.columns.get(name)
    if column and column.heading != name and name in ("capital", "correlation"):
        return figures.extra(name, np.ones(figures.count, bool), insist=False)
    return figures.figure(name)


def read_prices(figures: Figures) -> Floats | None:
    return figures.extra("price", np.full(figures.count, figures.settings.asks_for("price")), insist=False)


def _ragged_rows(tape: Tape, figures: Figures) -> list[Fault]:
    """In a row with too many cells or too few, any cell may be under the wrong heading."""
    if not tape.ragged:
        return []
    surplus = pd.Series(tape.ragged).reindex(tape.lines, fill_value=0).to_numpy()
    short, headings = surplus < 0, list(tape.frame.columns)
    own = [column for column in figures.columns if column.tape is tape]
    needed = {column for name, column in figures.mapped.columns.items() if name in ("loan_id", "notional")}
    last_needed = max((index for index, column in enumerate(own) if column in needed), default=0)
    # Some programs leave off a row's empty last cells. Then no full row ends in one, and the rest read well.
    spared = short & (len(headings) + surplus > last_needed)
    if spared.sum() > 1 and not flags(pc.equal(own[-1].text, ""))[surplus == 0].any():
        figures.notes.append(
            f"{tape.name}: {spared.sum():,} rows end early; their last cells are taken as empty."
        )
        short &= ~spared

    def detail(row: int) -> str:
        return f"it has {abs(surplus[row])} {'more' if surplus[row] > 0 else 'fewer'} cells than the header"

    stray = f'Put quotes round any cell that holds a "{tape.delimiter}".'
    return [
        Fault(surplus > 0, None, "too many cells", stray, detail=detail),
        Fault(
            short,
            None,
            "too few cells",
            "Complete it. If it is the last, the file may be cut short.",
            detail=detail,
        ),
    ]


def _ids(figures: Figures) -> pd.Series:
    column = figures.mapped.columns.get("loan_id")
    if column is None or column.is_blank:
        figures.mapped.columns.pop("loan_id", None)
        figures.notes.append(f"{figures.columns.name} has no loan ids, so its loans are numbered from 1.")
        return as_series(pa.array(np.arange(1, figures.count + 1)).cast(pa.large_string()))
    typed = as_text(column.cells)
    is_padded = pc.mean(pc.not_equal(typed, column.text).cast(pa.int8())).as_py() > 0.9  # to line up the file
    ids, empty = column.text if is_padded else typed, flags(pc.equal(column.text, ""))
    if template := figures.mapped.template:  # its new identifier, else its original one
        empty = empty | matches(column.text, _NO_DATA_CODE)
        for older in figures.columns.spelt(tiers(template.fields["loan_id"])[-1]):
            ids = pc.if_else(empty, older.text, ids)
            empty = empty & (flags(pc.equal(older.text, "")) | matches(older.text, _NO_DATA_CODE))
    figures.fault(Fault(empty, column, "is empty", "Give the loan an id."))
    return as_series(ids)


def _label(figures: Figures, name: str) -> pd.Series | None:
    column, default = figures.mapped.columns.get(name), figures.settings.default(name)
    if column is None:
        return None if default is None else as_series(pa.repeat(default, figures.count))
    text = column.text
    if holds_any(text, b"\xa0\xaf"):  # a no-break space inside a name would split its group unseen
        text = pc.replace_substring_regex(text, "[\u00a0\u202f]", " ")
    if template := figures.mapped.template:
        for tier in tiers(template.fields.get(name, ""))[1:]:  # the new identifier, else the original one
            for older in figures.columns.spelt(tier):
                text = pc.if_else(matches(text, f"^$|{_NO_DATA_CODE}"), older.text, text)
        text = pc.if_else(matches(text, _NO_DATA_CODE), "", text)
    if default is not None:
        empty = flags(pc.equal(text, ""))
        figures.filled.append(Filled(empty, column, f'{name} is the default, "{default}"'))
        text = pc.if_else(empty, default, text)
    return as_series(text)


def _with_figures(ended: Mapping[str, Bools], loans: Loans) -> dict[str, Bools]:
    aside = dict(ended)
    if "maturity" in loans.converted:
        aside["matured"] = aside["matured"] | (loans.maturity <= 0)
    if "pd" in loans.converted:
        aside["in default"] = aside["in default"] | (loans.pd >= 1)
    return aside


def _ended(figures: Figures, table: dict[str, pd.Series]) -> dict[str, Bools]:
    aside = {"repaid": table["notional"] <= 0}
    aside |= {reason: np.zeros(figures.count, bool) for reason in ("matured", "in default")}
    if status := figures.mapped.columns.get("status"):
        words, template = loan_status.Words(status), figures.mapped.template_of("status", status)
        finished = loan_status.FINISHED if words.among(loan_status.LIVE).any() else set()
        aside["repaid"] |= words.among(loan_status.REPAID | finished)
        aside["in default"] |= words.among(loan_status.IN_DEFAULT)
        for word, code in (template.codes.get("status", {}) if template else {}).items():
            aside[str(code.means)] |= words.among({word})
    for flag in _default_flags(figures):
        aside["in default"] |= _flagged(figures, flag)
    return aside


def _default_flags(figures: Figures) -> list[Column]:
    flag, template = figures.mapped.columns.get("defaulted"), figures.mapped.template
    if flag is None:
        return []
    others = [
        c for tier in tiers(template.default_flags if template else "") for c in figures.columns.spelt(tier)
    ]
    return list(dict.fromkeys([flag, *others]))


def _flagged(figures: Figures, flag: Column) -> Bools:
    words = loan_status.Words(flag)
    other = ~words.among(loan_status.YES | loan_status.NO)
    unclear = other & ~flag.lacks_data(other)
    if (
        unclear.any()
        and other.all()
        and "defaulted" not in figures.settings.columns
        and flag.heading != "defaulted"
    ):
        figures.mapped.columns.pop("defaulted", None)
        figures.notes.append(
            f'{flag.title} is left unread, as cells such as "{flag.example}" are neither yes nor no.'
        )
    else:
        remedy = 'Write Y or N. If the column means something else, set columns.defaulted = "".'
        figures.fault(Fault(unclear, flag, "is neither yes nor no", remedy))
    return words.among(loan_status.YES)


def _exchange(figures: Figures, table: dict[str, pd.Series]) -> None:
    """Put the notionals into the deal's currency. Whether every rate is there depends on what is eligible."""
    fx, notional = figures.settings.fx, figures.mapped.columns.get("notional")
    currencies = currencies_of(table.get("currency"), notional)
    if currencies is None:
        if fx:
            raise InputError(
                f"fx is set, but {figures.columns.name} shows no currencies. Set columns.currency in [tape]."
            )
        return
    table["currency"] = currencies
    if fx:
        table["notional"] = table["notional"] * exchange_rates(currencies, fx)
