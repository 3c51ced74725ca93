"""Reads a saved result back. Every figure comes from `result.json`; none is computed again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from clo_select.analytics.measurement import Figures
from clo_select.credit.ratings.scale import RatingScale
from clo_select.deal.deal import Deal
from clo_select.errors import InputError
from clo_select.results import ALLOCATION, RESULT, SELECTION
from clo_select.results.allocation import AllocationData, AllocationFigures
from clo_select.results.details import read_details
from clo_select.results.plain import typed
from clo_select.results.provenance import Provenance, TapeFigures
from clo_select.results.result import ResultData
from clo_select.results.saved_pool import SavedPool
from clo_select.selection.choice import SearchRecord, TopUp
from clo_select.selection.constraints.constraint import LimitCheck
from clo_select.selection.objectives.registry import objective_class
from clo_select.tape.cells import TEXT, without_formula_guard
from clo_select.tape.reader import TapeSource, read_tape
from clo_select.tape.table import Tape
from clo_select.version import FORMAT

Loaded = TypeVar("Loaded", bound=ResultData)
Allocated = TypeVar("Allocated", bound=AllocationData)

_AS_WRITTEN = {"encoding": "utf-8", "delimiter": ",", "header_row": 1}


def load_result(kind: type[Loaded], place: Path, tape: TapeSource | None = None) -> Loaded:
    """`place` is the folder, or its `result.json`."""
    with _saved(place, "Result") as (document, path):
        return _result(kind, document, path, tape)


def load_allocation(kind: type[Allocated], place: Path) -> Allocated:
    with _saved(place, "Allocation") as (document, path):
        return kind(
            **vars(typed(AllocationFigures, document)),
            loans=_allocated_loans(path.with_name(ALLOCATION), document["tape"]["rows"]),
            provenance=_provenance(document, path),
            warnings=typed(list[str], document["warnings"]),
            seconds=document["seconds"],
        )


@contextmanager
def _saved(place: Path, opener: str) -> Iterator[tuple[dict[str, Any], Path]]:
    """The content of a `result.json` for the class `opener`, and its path. A fault in it is an `InputError`."""
    path = place if place.is_file() else place / RESULT
    document = _document(path)
    try:
        if opener != (right := "Allocation" if document["command"] == "allocate" else "Result"):
            raise InputError(f"{path} is from {document['command']}. Open it with {right}.load.")
        yield document, path
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ImportError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged, or is not a result of clo-select: {cause}.") from None


def _document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name the folder that a result was saved to."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). It may be cut short.") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path} is not a result of clo-select: it states no format.")
    if document["format"] > FORMAT:
        raise InputError(
            f"{path} is in format {document['format']}, and this release reads {FORMAT}. Upgrade clo-select."
        )
    return document


def _provenance(document: dict[str, Any], path: Path) -> Provenance:
    stored = document["provenance"]
    deal = Deal.from_dict(stored["deal"], name=f"{path}, provenance.deal")
    return Provenance(**{key: stored[key] for key in ("version", "tape", "tape_sha256", "seed")}, deal=deal)


def _allocated_loans(path: Path, rows: int) -> pd.DataFrame:
    cells = _saved_table(path, "facility", rows).frame
    loans = cells.apply(lambda column: without_formula_guard(column.astype(TEXT).fillna("")))
    numbers = {name: pd.to_numeric(loans[name], errors="coerce") for name in ("notional", "advance_rate")}
    return loans.assign(**numbers).astype(dict.fromkeys(numbers, float))


def _result(kind: type[Loaded], document: dict[str, Any], path: Path, tape: TapeSource | None) -> Loaded:
    provenance = _provenance(document, path)
    deal = provenance.deal
    figures, scale = typed(Figures, document), document["ratings"]
    objective = objective_class(figures.objective.kind)(deal)
    source = SavedPool(
        path.parent, document, provenance, figures, objective, _selection(path.with_name(SELECTION), document)
    )
    if tape is not None:
        source = replace(source, tape=_original(tape, provenance))
    return kind(
        command=document["command"],
        figures=figures,
        limits=tuple(map(_limit, document["limits"])),
        tape=typed(TapeFigures, document["tape"]),
        ratings=scale
        and RatingScale(
            tuple(scale["pds"]),
            np.array([*scale["pds"].values()], float),
            scale["horizon"],
            scale["recovery"],
            scale["indicative"],
            deal.ratings.horizon == "wal",
        ),
        provenance=provenance,
        warnings=typed(list[str], document["warnings"]),
        seconds=float(document["seconds"]["total"]),
        source=source,
        search=_search(document, source) if "search" in document else None,
        comparisons=typed(dict[str, Figures], document["comparisons"]),
        parts=read_details(document, deal, figures),
    )


def _selection(path: Path, document: dict[str, Any]) -> Tape | None:
    advice = " Restore it, or move it away to load the figures alone."
    return _saved_table(path, "selected", document["tape"]["rows"], advice) if path.is_file() else None


def _saved_table(path: Path, second_heading: str, rows: int, advice: str = "") -> Tape:
    cells = read_tape(path, _AS_WRITTEN)
    if list(cells.frame.columns[:3]) != ["loan_id", second_heading, "reason"] or len(cells) != rows:
        raise InputError(
            f"{path} is not the one that was saved beside {RESULT}: it should start with loan_id, "
            f"{second_heading} and reason, and have {rows:,} rows.{advice}"
        )
    return cells


def _original(source: TapeSource, provenance: Provenance) -> Tape:
    tape = read_tape(source, provenance.deal)
    if tape.sha256 != provenance.tape_sha256:
        raise InputError(
            f"{tape.name} is not the tape of this result, which was {provenance.tape}: their SHA-256 differ. "
            "To measure the pool on another tape, use evaluate(tape, result.deal, selection=result)."
        )
    return tape


def _limit(record: dict[str, Any]) -> LimitCheck:
    side = "max" if "max" in record else "min"
    return typed(LimitCheck, record | {"side": side, "level": record[side]})


def _search(document: dict[str, Any], source: SavedPool) -> SearchRecord:
    search, seconds = document["search"], document["seconds"]
    return SearchRecord(
        method=document["method"],
        status=document["status"],
        seconds=float(seconds["solve"]),
        stopped=search["stopped"],
        no_proof=search["no_proof"],
        approximate=search["approximate"],
        history=tuple((when, value) for when, value in seconds.get("history", ())),
        counts=search["counts"],
        distance=source.reduced_costs(),
        top_up=typed(TopUp, search["top_up"]) if "top_up" in search else None,
    )
