"""How is this tape read, and what does it hold?"""

import logging
from collections.abc import Collection
from dataclasses import replace

from clo_select.analytics.eligibility.screening import Stage, screen
from clo_select.api.inputs import DealSource, as_deal
from clo_select.api.results import Inspection
from clo_select.credit.curves.by_rating import tape_settings
from clo_select.deal.deal import Deal
from clo_select.deal.needs import Needs
from clo_select.errors import InputError
from clo_select.tape.conversion import (
    Conversion,
    convert_mapped,
    is_needed,
    needs_on,
    read_prices,
    still_missing,
    understand,
)
from clo_select.tape.coupons import read_coupons
from clo_select.tape.figures import Figures
from clo_select.tape.mapping import Mapped
from clo_select.tape.parsing.columns import Columns
from clo_select.tape.reader import TapeSource, read_tape
from clo_select.tape.schema.vocabulary import ALTERNATIVES, FLOATING
from clo_select.tape.settings import TapeSettings
from clo_select.tape.table import Tape
from clo_select.tape.unused import on_needs

_log = logging.getLogger("clo_select")

_READERS = {"rate": read_coupons, "price": read_prices}
_STAND_IN = 0.5  # a sound value for any figure, which lets the others be read; it is never shown


def inspect(tape: TapeSource, deal: DealSource = None) -> Inspection:
    """Read a tape as far as it can be read. What would stop a selection is listed in `problems`.

    Parameters
    ----------
    tape
        A `Tape`, a path, or a pandas or Polars DataFrame.
    deal
        A `Deal`, a dict or a path. Its `[tape]` section and its eligibility rules are used.
    """
    deal = as_deal(deal)
    tape, settings = read_tape(tape, deal.tape), tape_settings(deal)
    columns, mapped = understand(tape, settings)
    needs = needs_on(columns, mapped, Needs(deal, "allocate" if deal.facility else "select"))
    lacking = still_missing(mapped, needs)
    uses = on_needs(lacking, needs)
    for figure in (name for name in (*ALTERNATIVES, "turnover", "price") if is_needed(name, needs)):
        trial = Figures(columns, replace(mapped, columns=dict(mapped.columns)), settings, len(tape))
        try:
            _READERS[figure](trial) if figure in _READERS else trial.figure(figure)
        except InputError as error:
            lacking.setdefault(figure, str(error))
    conversion, mapped = _without(set(lacking), tape, columns, mapped, settings, needs)
    problems, funnel = [*lacking.values(), *uses], tuple[Stage, ...]()
    rows = conversion.live
    notes = [*tape.notes, *conversion.notes, *(note for column in columns for note in column.notes)]
    try:
        screening = screen(conversion, _rules_that_apply(deal, set(lacking)))
        rows, funnel, notes = screening.eligible, screening.funnel, list(screening.notes)
        conversion = replace(conversion, loans=screening.loans)
    except InputError as error:
        problems.append(str(error))
    for note in notes:
        _log.warning(note)
    return Inspection(deal.tape, columns, mapped, conversion, rows, funnel, tuple(lacking), problems, notes)


def _without(
    lacking: set[str],
    tape: Tape,
    columns: Columns,
    mapped: Mapped,
    settings: TapeSettings,
    needs: Collection[str],
) -> tuple[Conversion, Mapped]:
    """The loans, with a stand-in for each figure that cannot be had yet, and the columns that proved to fit."""
    unread = {source for figure in lacking for source in ALTERNATIVES.get(figure, (figure,))}
    unread |= set(FLOATING if "rate" in lacking else ())
    absent = {figure for figure, sources in ALTERNATIVES.items() if unread.intersection(sources)}
    readable = {name: column for name, column in mapped.columns.items() if name not in unread}
    changes = {
        "defaults": {name: value for name, value in settings.defaults.items() if name not in unread}
        | dict.fromkeys(absent, _STAND_IN),
        "lookup": {name: table for name, table in settings.lookup.items() if name not in absent},
        "pd_by_rating": {} if "pd" in absent else settings.pd_by_rating,
    }
    figures = Figures(
        columns, replace(mapped, columns=readable), settings.model_copy(update=changes), len(tape)
    )
    conversion = convert_mapped(tape, figures, needs)
    kept = {name: column for name, column in mapped.columns.items() if name in {*unread, *readable}}
    return conversion, replace(mapped, columns=kept)


def _rules_that_apply(deal: Deal, lacking: set[str]) -> Deal:
    return deal.updated(eligibility=[test for test in deal.eligibility if test.column not in lacking])
