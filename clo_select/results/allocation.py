"""What `allocate` returns: each facility's borrowing base and limits, and each loan's place."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from clo_select.analytics.borrowing_base import BorrowingBase, stand_alone_excess
from clo_select.errors import InputError
from clo_select.results.document import limit_record
from clo_select.results.plain import plain
from clo_select.results.provenance import Provenance, TapeFigures
from clo_select.selection.allocation.book import KEPT
from clo_select.selection.allocation.outlet import COMMITMENT, MIN_DRAW
from clo_select.selection.allocation.reasons import reasons
from clo_select.selection.allocation.standing import Position, Standing, amount_check
from clo_select.selection.assessment import ELIGIBILITY
from clo_select.selection.constraints.constraint import LimitCheck, price_of_level
from clo_select.version import FORMAT
from clo_solvers.arrays import Floats

_COMPARED = ("pd", "lgd", "rate", "maturity")
_MOST_COMPARED = 8


@dataclass(frozen=True)
class FacilityCheck(LimitCheck):
    """`price` is the cash gained, or the cost saved, per unit by which the bound is relaxed."""

    excess: float | None = None
    """For a limit that may be passed, the balance above it, as if there were no other limit."""
    column: str | None = None
    """The one that it averages."""


@dataclass(frozen=True)
class Average:
    """Weighted by notional, except that of the notional itself."""

    column: str
    held: float | None
    eligible: float
    """Over all the loans that are eligible for the facility, wherever they went."""


@dataclass(frozen=True)
class FacilityFigures(BorrowingBase):
    name: str
    kind: str
    """`lender` or `buyer`."""
    loans: int
    draw: float
    """The cash that it gives under this allocation."""
    interest: float | None
    unused_fee: float
    limits: tuple[FacilityCheck, ...]
    averages: tuple[Average, ...]


@dataclass(frozen=True)
class AllocationObjective:
    kind: str
    """`cash`: the cash raised less the cost of moves. `cost`: interest, unused fees and the cost of moves."""
    sense: str
    value: float
    bound: float | None
    """No allocation that meets the rules is better than this."""
    gap: float | None
    cash_raised: float
    funding_cost: float | None
    moved: float
    cost_of_moves: float


@dataclass(frozen=True)
class Flow:
    """The loans that go from one place to another. None stands for no facility."""

    source: str | None
    destination: str | None
    loans: int
    notional: float


@dataclass(frozen=True)
class Kept:
    """The eligible loans that no facility holds for one reason."""

    reason: str
    loans: int
    notional: float


@dataclass(frozen=True)
class AllocationFigures:
    status: str
    """`optimal` if it is proved to be within the gap asked for, else `feasible`; `checked` if it was given."""
    objective: AllocationObjective
    tape: TapeFigures
    facilities: tuple[FacilityFigures, ...]
    limits: tuple[FacilityCheck, ...]
    """The rules of `[allocation]`."""
    moves: tuple[Flow, ...] | None
    """None without today's allocation."""
    kept: tuple[Kept, ...]
    """The largest first."""
    stopped: str | None
    """`time-limit` or `interrupt` if the search was cut short."""


@dataclass(frozen=True, eq=False, repr=False)
class AllocationData(AllocationFigures):
    """`clo_select.Allocation` adds the views."""

    loans: pd.DataFrame
    """The content of `allocation.csv`."""
    provenance: Provenance
    warnings: list[str]
    seconds: dict[str, float | None]
    input_files: Sequence[Path] = ()

    command: ClassVar[str] = "allocate"

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def of(
        cls,
        standing: Standing,
        status: str,
        seconds: dict[str, float | None],
        bound: float | None = None,
        prices: Mapping[str, Floats] | None = None,
        stopped: str | None = None,
    ) -> Self:
        """`bound` is on `Standing.cost`, and `prices` are the shadow prices of each rule's rows."""
        book, prices = standing.book, dict(prices or {})
        loans = _loans(standing, prices)
        return cls(
            status=status,
            objective=_objective(standing, bound),
            tape=TapeFigures.of(book.universe),
            facilities=tuple(
                _facility(standing, at, prices, status == "checked") for at in range(len(book.outlets))
            ),
            limits=tuple(_priced(check, prices.get(check.name), np.ones(1)) for check in standing.checks),
            moves=_flows(loans) if book.has_current else None,
            kept=_kept(loans[(standing.place == KEPT) & book.universe.held]),
            stopped=stopped,
            loans=loans,
            provenance=Provenance.of(book.universe),
            warnings=book.universe.warnings,
            seconds=seconds,
            input_files=book.universe.files(),
        )

    def every_limit(self) -> list[tuple[str, FacilityCheck]]:
        """Every rule, with the name of its facility; "" for those of `[allocation]`."""
        own = [(facility.name, check) for facility in self.facilities for check in facility.limits]
        return own + [("", check) for check in self.limits]

    @property
    def breaches(self) -> list[str]:
        """The hard rules that are broken, which only a given allocation or a frozen facility can have."""
        return [f"{name}: " * bool(name) + check.name for name, check in self.every_limit() if not check.ok]

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""

        def records(checks: Sequence[FacilityCheck]) -> list[dict[str, Any]]:
            return [limit_record(check) | vars(check) for check in checks]

        figures = {name: getattr(self, name) for name in AllocationFigures.__dataclass_fields__}
        facilities = [{"name": own.name, **vars(own), "limits": records(own.limits)} for own in self.facilities]
        return plain(
            {"format": FORMAT, "command": self.command, **figures}
            | {"facilities": facilities, "limits": records(self.limits), "seconds": self.seconds}
            | {"warnings": self.warnings, "provenance": self.provenance.to_json()}
        )


def _objective(standing: Standing, bound: float | None) -> AllocationObjective:
    kind, sense, sign = ("cost", "min", 1) if standing.book.settings.target else ("cash", "max", -1)
    return AllocationObjective(
        kind=kind,
        sense=sense,
        value=sign * standing.cost + 0.0,
        bound=None if bound is None else sign * bound + 0.0,
        gap=standing.gap(bound),
        cash_raised=standing.cash,
        funding_cost=standing.funding_cost,
        moved=standing.moved,
        cost_of_moves=standing.cost_of_moves,
    )


def _facility(standing: Standing, at: int, prices: dict[str, Floats], given: bool) -> FacilityFigures:
    position = standing.positions[at]
    facility, checks, book = position.outlet.facility, _checks(position, prices), standing.book
    placed = (standing.place == at) & ~position.outlet.universe.held & ~(book.locked & (book.current == at))
    if given and placed.any():
        checks += (FacilityCheck(**vars(amount_check(ELIGIBILITY, "max", 0, int(placed.sum()), "count"))),)
    return FacilityFigures(
        **vars(position.base),
        name=facility.name,
        kind="buyer" if facility.is_buyer else "lender",
        loans=int((standing.place == at).sum()),
        draw=position.draw,
        interest=position.interest,
        unused_fee=position.unused_fee,
        limits=checks,
        averages=_averages(position),
    )


def _checks(position: Position, prices: dict[str, Floats]) -> tuple[FacilityCheck, ...]:
    outlet, held, checks = position.outlet, position.held.astype(float), []
    for rule in outlet.rules:
        limit, more = rule.constraint, {"column": rule.column}
        own = prices.get(limit.name)
        check = position.checks.get(limit.name) or limit.check(position.held)
        if rule.excess:
            excess = stand_alone_excess(outlet.rows(rule), held, position.base.eligible)
            more |= {"excess": excess, "ok": True}  # type: ignore[dict-item]
        bases = limit.bases(held) if own is not None and own.any() else np.zeros(1)
        checks.append(_priced(check, own, bases, name=outlet.unnamed(limit.name), **more))
    facility = outlet.facility
    if facility.commitment is not None and not facility.is_buyer:
        check = amount_check(COMMITMENT, "max", facility.commitment, position.draw)
        checks.append(_priced(check, prices.get(outlet.named(COMMITMENT)), np.ones(1)))
    if least := position.checks.get(outlet.named(MIN_DRAW)):
        checks.append(_priced(least, prices.get(least.name), np.ones(1), name=MIN_DRAW))
    return tuple(checks)


def _priced(check: LimitCheck, duals: Floats | None, bases: Floats, **more: Any) -> FacilityCheck:
    if duals is not None:
        check = check.priced(price_of_level(duals, bases))
    return FacilityCheck(**vars(check) | more)


def _averages(position: Position) -> tuple[Average, ...]:
    """Of the loan size, the model's columns that the tape has, and the numbers that the rules look at."""
    outlet, held = position.outlet, position.held
    facility, notional = outlet.facility, outlet.notional
    if not len(notional):
        return ()
    tests = [
        *facility.eligibility,
        *(test for bucket in facility.bucket for test in bucket.where),
        *(test for limit in facility.limit for test in limit.tests),
    ]
    ruled = [limit.average for limit in facility.limit if limit.average]
    ruled += [test.column for test in tests if not test.dated and (test.min, test.max) != (None, None)]
    averages = [
        Average("notional", float(notional[held].mean()) if held.any() else None, float(notional.mean()))
    ]
    loans = outlet.universe.loans
    ruled = [column for column in ruled if column not in loans.headings.values() or column in loans.converted]
    for column in dict.fromkeys([*filter(loans.has, _COMPARED), *ruled]):
        with suppress(InputError):  # a column with gaps has no average
            if column != "notional" and len(averages) <= _MOST_COMPARED:
                values = outlet.universe.numbers(column)
                own = float(np.average(values, weights=notional * held)) if held.any() else None
                averages.append(Average(column, own, float(np.average(values, weights=notional))))
    return tuple(averages)


def _loans(standing: Standing, prices: dict[str, Floats]) -> pd.DataFrame:
    book, place = standing.book, standing.place
    names, rates = ["", *(own.facility.name for own in book.outlets)], np.full(len(place), np.nan)
    for position in standing.positions:
        rates[position.outlet.universe.loans.rows[position.held]] = position.outlet.rates[position.held]
    columns = {
        "loan_id": book.universe.screening.loans.ids,
        "facility": pd.Categorical.from_codes(place + 1, names),
        "reason": reasons(standing, prices),
        "notional": book.universe.screening.loans.notional,
        "advance_rate": rates,
    }
    if book.has_current:
        columns["previous"] = pd.Categorical.from_codes(book.current + 1, names)
    return pd.DataFrame(columns)


def moved_loans(loans: pd.DataFrame) -> pd.DataFrame:
    """The rows of `allocation.csv` whose facility has changed."""
    return loans[loans["facility"] != loans["previous"]] if "previous" in loans else loans[:0]


def _flows(loans: pd.DataFrame) -> tuple[Flow, ...]:
    totals = (
        moved_loans(loans).groupby(["previous", "facility"], observed=True)["notional"].agg(["size", "sum"])
    )
    return tuple(
        Flow(source or None, destination or None, int(count), float(amount))
        for (source, destination), count, amount in totals.itertuples()
    )


def _kept(loans: pd.DataFrame) -> tuple[Kept, ...]:
    totals = loans.groupby("reason", observed=True)["notional"].agg(["size", "sum"])
    ranked = totals.sort_values("sum", ascending=False, kind="stable")
    return tuple(Kept(reason, int(count), float(amount)) for reason, count, amount in ranked.itertuples())
