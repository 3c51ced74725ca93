"""Says why no allocation exists: an irreducible infeasible set of rules, each named with its facility and given
a minimal relaxation."""

from contextlib import suppress

from clo_select.errors import InfeasibleError
from clo_select.selection.allocation.book import MAX_MOVED, PINNED, TARGET, Book
from clo_select.selection.allocation.formulation import Formulation
from clo_select.selection.allocation.levels import Level
from clo_select.selection.allocation.outlet import COMMITMENT, MIN_DRAW
from clo_select.selection.allocation.search import refutation
from clo_select.selection.infeasibility.diagnosis import diagnosis_clock
from clo_select.selection.infeasibility.minimal_relaxation import SMALL_TAPE, MinimalRelaxation
from clo_select.selection.infeasibility.wording import clash_error, heading, rule_in_words, verdict
from clo_select.text import counted
from clo_solvers.iis import smallest_iis
from clo_solvers.search import Clock, StoppedError

_NO_LEVEL = "Where no level is given, that rule alone cannot end the matter, or no level was found in time."
_VERBS = {TARGET: " raised", MAX_MOVED: " moved", COMMITMENT: " drawn", MIN_DRAW: " drawn"}


def explain_clash(model: Formulation, clock: Clock) -> InfeasibleError:
    """For rules that are known to allow no allocation."""
    clock.progress("No allocation exists: looking for the rules that clash")
    clock, book = diagnosis_clock(clock), model.book
    names, smallest = _smallest_clash(model, clock.side_task(clock.remaining / 2))
    levels = {name: Level.of(book, name) for name in names if name != PINNED}
    asks = {
        name: _in_words(levels[name], levels[name].rule.level) if name in levels else _pins(book)
        for name in names
    }
    remedies = _remedies(model, levels, clock)
    notes = [_NO_LEVEL * (len(remedies) < len(levels)), verdict(len(names), smallest=smallest)]
    if TARGET in names:
        notes.append(f"Without {TARGET}, the command finds the most that can be raised.")
    if book.locked.any():
        notes.append("Loans that are sold, or in a frozen facility, stay where they are.")
    return clash_error(heading("allocation", len(names)), asks, remedies, notes, smallest=smallest)


def _remedies(model: Formulation, levels: dict[str, Level], clock: Clock) -> dict[MinimalRelaxation, str]:
    """The relaxations found in time, each in words. The target goes first, as the likeliest to give way."""
    remedies = {}
    with suppress(StoppedError):
        for done, name in enumerate(sorted(levels, key=lambda name: name != TARGET)):
            clock.progress(f'No allocation exists: relaxing "{name}"')
            own, others = levels[name], [other for other in _rules(model) if other != name]
            if name != TARGET and _proof(model, others, clock) is not None:
                continue
            level = own.nearest(clock.side_task(clock.remaining / min(len(levels) - done, 3)))
            if level is not None:
                remedies[MinimalRelaxation(name, own.rule.level, level, enough=True)] = _in_words(own, level)
    return remedies


def _rules(model: Formulation) -> list[str]:
    return [*model.rows, *[PINNED] * bool(model.book.pinned.any())]


def _smallest_clash(model: Formulation, clock: Clock) -> tuple[list[str], bool]:
    """And whether it is known to be the smallest."""
    with suppress(StoppedError):
        if (names := _proof(model, _rules(model), clock)) is not None:
            found = smallest_iis(
                len(names), lambda some: _proof(model, [names[rule] for rule in some], clock) is not None, clock
            )
            return [names[rule] for rule in sorted(found.rules)], found.smallest
    return _rules(model), False


def _proof(model: Formulation, names: list[str], clock: Clock) -> list[str] | None:
    """Those of these rules that a proof of their clash uses; None if there is no proof."""
    dropped = {*model.rows, PINNED} - set(names)
    if (used := refutation(model, dropped, clock, whole_loans=len(model.problem.size) <= SMALL_TAPE)) is None:
        return None
    return [name for name in names if name == PINNED or name in model.oversized or used[model.rows[name]].any()]


def _pins(book: Book) -> str:
    return f"{counted(int(book.pinned.sum()), 'loan')} pinned"


def _in_words(own: Level, level: float) -> str:
    words = rule_in_words(own.rule, level, own.book.universe.eligible_notional).replace(
        "the pool", "the facility"
    )
    if own.is_excess:
        return f"{words}, and no advance on more"
    return words + _VERBS.get(own.rule.name, _VERBS.get(str(own.key[-1]), ""))
