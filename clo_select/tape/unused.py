"""Figures that a deal does not use. One is kept for the report if it is sound, and otherwise left out."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from clo_select.tape.figures import Figures
from clo_select.tape.loans import Loans
from clo_select.tape.mapping import Mapped
from clo_select.tape.parsing.faults import Fault, describe
from clo_select.tape.schema.vocabulary import ALTERNATIVES, FLOATING, RISK_FIGURES
from clo_select.text import listed
from clo_solvers.arrays import Bools

NeedsOf = Callable[[Collection[str], Callable[[str], bool]], Mapping[str, str]]
"""From the figures on offer and a test for a heading, to what each figure that is in use is needed for."""

_PARTS = {"maturity": ("origination_date", "cutoff"), "rate": FLOATING}


def sources(figure: str) -> tuple[str, ...]:
    """Every standard column that can have a part in it."""
    return (*ALTERNATIVES[figure], *_PARTS.get(figure, ()))


def figure_of(column: str) -> str:
    return next((figure for figure in RISK_FIGURES if column in sources(figure)), column)


def offered(mapped: Mapped) -> set[str]:
    return set(RISK_FIGURES) - set(map(figure_of, mapped.missing))


def on_needs(names: Collection[str], needs: Mapping[str, str]) -> list[str]:
    """What these missing columns are needed for."""
    figures = [figure for figure in RISK_FIGURES if figure in needs and figure in map(figure_of, names)]
    by_use = {needs[figure]: [own for own in figures if needs[own] == needs[figure]] for figure in figures}
    return [
        f"Each loan's {listed(own)} {'are' if own[1:] else 'is'} needed for {use}"
        for use, own in by_use.items()
    ]


@dataclass(frozen=True, eq=False)
class Unused:
    """What the reading of one such figure found."""

    reading: Figures
    complaint: str | None = None
    """Why its column could not be read at all."""

    def faults(self, among: Bools) -> list[Fault]:
        own = (replace(fault, rows=fault.rows & among) for fault in self.reading.faults)
        return [fault for fault in own if fault.rows.any()]

    def is_misread(self, among: Bools) -> bool:
        """Whether even the cells that look sound may mean something else."""
        return any(own.blames != "cell" and not own.can_be_skipped(among) for own in self.faults(among))

    def trouble(self, among: Bools, loans: Loans) -> str | None:
        first = (describe(fault, loans.tape, most=1)[0] for fault in self.faults(among))
        return self.complaint or next(first, None)


def troubles_among(rows: Bools, unused: Mapping[str, Unused], loans: Loans) -> dict[str, str]:
    """What is wrong with each figure that is not sound in these rows."""
    return {name: why for name, own in unused.items() if (why := own.trouble(rows, loans))}


def without(loans: Loans, figures: Collection[str]) -> Loans:
    gone = {name for figure in figures for name in sources(figure)} - {"maturity_date", "cutoff"}
    return replace(
        loans,
        converted=loans.converted.drop(columns=[*gone], errors="ignore"),
        headings={name: heading for name, heading in loans.headings.items() if name not in gone},
        follows_index=None if "rate" in figures else loans.follows_index,
    )


def on_leaving_out(troubles: Mapping[str, str]) -> list[str]:
    """One warning for all the figures."""
    if not troubles:
        return []
    opening = (
        f"The deal does not use {listed(troubles, 'or')}, which cannot be read for every loan, so the figures "
        f"that rest on {'them' if len(troubles) > 1 else 'it'} are left out."
    )
    return [" ".join([opening, *troubles.values()])]
