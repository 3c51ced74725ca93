"""`allocate` as a whole command, against one plain MILP in HiGHS and against filling the facilities in turn."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.api.allocate import allocate
from clo_select.api.inputs import Progress
from clo_select.bench.commands import scratch_desk
from clo_select.bench.isolation import isolated
from clo_select.bench.scenario import AtLeastOne
from clo_select.bench.timing import timed
from clo_select.deal.deal import Deal
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import percent
from clo_select.report.objective_figures import gap_figure
from clo_select.selection.allocation.book import Book
from clo_select.selection.allocation.formulation import formulate
from clo_select.selection.allocation.search import first_cases
from clo_select.selection.allocation.standing import stand
from clo_select.settings import Count, OneOrMany, Positive, Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked
from clo_solvers.assignment.moves import Moves
from clo_solvers.search import Clock

Terms = Literal["flat", "buckets", "least"]

_GAP = 0.001
_LIMITS = 50
# Each facility's advance rate or price, its commitment as a share of the tape, and its lowest score.
_FACILITIES = ((1.01, 0.12, 700), (0.90, 0.22, 660), (0.85, 0.22, 640), (0.80, 0.20, 620), (0.70, 0.20, 580))
_RISKY_TAILS = {
    "pd": "min",
    "lgd": "min",
    "maturity": "min",
    "notional": "min",
    "dti": "min",
    "score": "max",
    "rate": "max",
}


class Case(Section):
    loans: AtLeastOne
    terms: Terms = "flat"
    """`buckets` gives low scores a lower advance rate; `least` reads overlap as the least removal."""
    in_turn: bool = False
    """Also fill the facilities one after another."""
    milp_seconds: Positive | None = None
    """Also give HiGHS the whole MILP, for this long."""


class Settings(Section):
    case: Annotated[tuple[Case, ...], OneOrMany]
    seed: Count = 0


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study = checked(Settings, settings)
    own: list[list[Cell]] = []
    rivals: list[list[Cell]] = []
    with scratch_desk() as desk:
        tape, deal = desk.tape, desk.deal
        for case in study.case:
            progress(f"Allocating {case.loans:,} loans")
            desk.put_tape(loans := consumer_tape(case.loans, study.seed))
            desk.put_deal({"facility": facilities(loans, case.terms, study.seed)})
            del loans
            timing = desk.run("allocate")
            cash, gap = timing.value["objective"]["value"], gap_figure(timing.gap)
            times = [timing.seconds, timing.cpu_seconds, timing.search_seconds]
            own.append([case.loans, case.terms, cash, gap, *times, timing.peak_megabytes])
            methods = {"Best rate first": partial(_in_turn, tape, deal)} if case.in_turn else {}
            if case.milp_seconds:
                methods["Plain MILP"] = partial(_plain_milp, tape, deal, case.milp_seconds)
            for name, method in methods.items():
                progress(f"{name}, {case.loans:,} loans")
                other = isolated(method)
                raised, seconds, ending = other.value
                gain = percent(cash / raised - 1) if raised else None
                ratio = seconds / timing.search_seconds
                rivals.append(
                    [case.loans, case.terms, name, raised, gain, ending, seconds, other.cpu_seconds, ratio]
                )
    case_columns = (Column("Loans", ","), Column("Terms"))
    cash_column = Column("Cash raised", ",.0f")
    return [
        Exhibit(
            "allocate, as a whole command",
            [
                *case_columns,
                cash_column,
                Column("Gap"),
                *(Column(name, ".1f") for name in ("Seconds", "CPU seconds", "Of which search")),
                Column("Peak MB", ",.0f"),
            ],
            own,
            f"{len(_FACILITIES)} facilities of {_LIMITS} limits each. Times run from starting Python to the "
            "last file written.",
        ),
        Exhibit(
            "Other ways",
            [
                *case_columns,
                Column("Method"),
                cash_column,
                Column("allocate gains"),
                Column("Ending"),
                *(Column(name, ".1f") for name in ("Search, seconds", "CPU seconds", "Ratio")),
            ],
            rivals,
            "Best rate first gives each facility in turn its own best pool from the loans that are left. The "
            "ratio is the method's search time over allocate's. CPU seconds are the whole process's.",
        ),
    ][: 2 if rivals else 1]


def consumer_tape(count: int, seed: int) -> pd.DataFrame:
    """The synthetic tape, with a credit score and a debt-to-income ratio that follow its PD loosely."""
    tape, draw = generate(count, seed, groups=True), np.random.default_rng([seed, 1])
    risk = (tape["pd"] - tape["pd"].mean()) / tape["pd"].std()
    score = (700 - 35 * risk + draw.normal(0, 35, count)).clip(500, 850).round()
    return tape.assign(score=score.astype(int), dti=(22 + 3 * risk + draw.normal(0, 7, count)).clip(1).round(1))


def facilities(tape: pd.DataFrame, terms: Terms, seed: int) -> list[dict[str, Any]]:
    """A buyer and four lenders. Each cap is near the slice's share of the tape, so that many bind."""
    draw, total, made = np.random.default_rng([seed, 2]), float(tape["notional"].sum()), list[dict[str, Any]]()
    tape = tape[:20_000]

    def share(inside: pd.Series) -> float:
        """A cap for these loans."""
        return round(
            min(float(np.average(inside, weights=tape["notional"])) * draw.uniform(0.7, 1.5) + 0.002, 1), 4
        )

    def tail(column: str) -> tuple[dict[str, Any], pd.Series]:
        side, part = _RISKY_TAILS[column], draw.uniform(0.1, 0.5)
        edge = float(tape[column].quantile(1 - part if side == "min" else part))
        return {"column": column, side: edge}, tape[column] >= edge if side == "min" else tape[column] <= edge

    for number, (rate, size, least_score) in enumerate(_FACILITIES):
        caps: list[dict[str, Any]] = [
            {"by": "region", "max_share": 0.06},
            {"by": "sector", "max_share": 0.16},
            {"by": "obligor_id", "max_notional": max(total / 1000, 100_000)},
        ]
        while len(caps) < _LIMITS - 4:
            slices = [
                tail(str(column)) for column in draw.choice([*_RISKY_TAILS], draw.integers(1, 3), replace=False)
            ]
            if draw.random() < 0.3:
                chosen = sorted(draw.choice(tape[column := str(draw.choice(["region", "sector"]))].unique(), 3))
                slices[0] = ({"column": column, "in": chosen}, tape[column].isin(chosen))
            inside = pd.concat([members for _, members in slices], axis=1).all(axis=1)
            caps.append(
                {
                    "name": f"Slice {len(caps)}",
                    "where": [test for test, _ in slices],
                    "max_share": share(inside),
                }
            )
        averages = [
            {"average": "pd", "relative_to": "eligible", "max": 1.05},
            {"average": "lgd", "max": 0.5 + 0.01 * number},
            {"average": "maturity", "max": 5.0},
            {"average": "rate", "relative_to": "eligible", "min": 0.97},
        ]
        lends = rate < 1
        own: dict[str, Any] = {
            "name": f"Warehouse {number}" if lends else "Buyer",
            "advance_rate" if lends else "price": rate,
            "commitment": round(size * total),
            "eligibility": [{"column": "score", "min": least_score}, {"column": "dti", "max": 36 + 2 * number}],
            "limit": [cap | {"excess": bool(lends and draw.random() < 0.7)} for cap in caps] + averages,
        }
        if lends and terms == "buckets":
            own["bucket"] = [{"where": {"column": "score", "max": 679}, "advance_rate": round(rate - 0.1, 2)}]
        made.append(own | ({"overlap": "least"} if lends and terms == "least" else {}))
    return made


def _in_turn(tape: Path, deal_file: Path) -> tuple[float, float, str]:
    """The loans that are taken are pinned out of the next facility's reach, so its limits stay as they were."""
    deal, cash, seconds, taken = Deal.from_file(deal_file), 0.0, 0.0, list[str]()
    for facility in sorted(deal.facility, key=lambda own: -(own.price or own.advance_rate or 0)):
        result = allocate(tape, deal.updated(facility=[facility], allocation={"pinned": taken}), gap=_GAP)
        taken += result.loans.loc[result.loans["facility"] != "", "loan_id"].tolist()
        cash, seconds = cash + result.objective.value, seconds + (result.seconds["solve"] or 0)
    return cash, seconds, "no proof"


def _plain_milp(tape: Path, deal_file: Path, seconds: float) -> tuple[float, float, str]:
    """The same rows and the same gap, with a binary variable for every loan and facility, and HiGHS's
    defaults."""
    book = Book.of(EligibleLoans.open(tape, Deal.from_file(deal_file)), None)

    def solve() -> tuple[float, str]:
        model, clock = formulate(book), Clock(seconds)
        problem = model.under(first_cases(model)[0])
        moves = Moves(problem, np.zeros(len(problem.size), np.intp), problem.allowed)
        program = moves.program(problem.enforced)
        highs = program.load(np.arange(len(program.cost)) < len(moves), clock, mip_rel_gap=_GAP)
        highs.run()
        gap, values = highs.getInfo().mip_gap, np.array(highs.getSolution().col_value)
        if not math.isfinite(highs.getInfo().objective_function_value):
            return 0.0, "out of time, no allocation"
        cash = stand(book, model.place(moves.rounded(moves.point(values, problem.enforced)))).cash
        return cash, "proved" if gap <= _GAP else f"out of time, gap {gap:.2%}" if gap < 10 else "out of time"

    found = timed(solve)
    return found.value[0], found.seconds, found.value[1]
