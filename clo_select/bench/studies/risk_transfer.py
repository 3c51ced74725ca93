"""Risk transfer: one deal from its tape to its sized structure, and the search's speed, proof and saving."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from clo_select.api.evaluate import evaluate
from clo_select.api.inputs import Progress
from clo_select.api.select import select
from clo_select.api.size import size
from clo_select.bench.commands import scratch_desk
from clo_select.bench.scenario import AtLeastOne
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import money, percent
from clo_select.report.objective_figures import gap_figure
from clo_select.settings import Count, OneOrMany, Positive, Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked

_WEIGHTS = (0.5, 1.0, 1.5)  # standardised, of the safest fifth of the loans, of most, and of the riskiest tenth
_SPEED_NOTE = (
    "Times are of the whole select command, in a process of its own. A saving is the fall in the cost of "
    "released capital, as a share of the rival's. Each rival meets the same rules."
)


class Example(Section):
    tape: Path
    deal: Path


class Speed(Section):
    loans: Annotated[tuple[AtLeastOne, ...], OneOrMany]
    deals: dict[str, dict[str, Any]]
    """By name, the sections that replace those of `terms`. `relief_per_loan` sets a least relief, and
    `most_loans` the largest tape to try."""
    terms: dict[str, Any] = Field(default_factory=dict)
    pd_times: Positive = 1.0
    seed: Count = 0
    time_limit: Positive = 300.0


class Settings(Section):
    example: Example | None = None
    speed: Speed | None = None


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study, exhibits = checked(Settings, settings), []
    if study.example:
        exhibits += _example(study.example, progress)
    if study.speed:
        columns = [Column("Loans", ","), Column("Deal"), Column("Cost"), Column("Gap")]
        columns += [Column("Seconds", ".1f"), Column("CPU seconds", ".1f"), Column("Peak MB", ",.0f")]
        columns += [Column("Saving over highest weights first", ".1%"), Column("Over a random pool", ".1%")]
        exhibits.append(
            Exhibit("The cheapest relief", columns, list(_speed(study.speed, progress)), _SPEED_NOTE)
        )
    return exhibits


def _example(example: Example, progress: Progress) -> list[Exhibit]:
    chosen = select(example.tape, example.deal, progress=progress)
    steps = {
        "The whole tape": evaluate(example.tape, example.deal),
        "Highest risk weights first": select(example.tape, example.deal, method="heuristic-capital"),
        "The cheapest pool": chosen,
        "That pool, sized": size(chosen),
    }
    rows: list[list[Cell]] = []
    for name, result in steps.items():
        found, points = result.details["transfer"], (f"{own.attachment:.1%}" for own in result.tranches[1:])
        amounts = map(money, (result.pool.notional, found.relief, found.premium))
        passed = f"{sum(test.passed for test in found.tests)} of {len(found.tests)}"
        rows.append(
            [name, " to ".join(points), *amounts, percent(found.cost), percent(found.lifetime_cost), passed]
        )
    headings = (
        "",
        "Cuts",
        "Pool",
        "CET1 released",
        "Premium",
        "Cost, day one",
        "Over the life",
        "Tests passed",
    )
    steps_taken = Exhibit("From the tape to the deal", [Column(heading) for heading in headings], rows)
    return [steps_taken, *steps["That pool, sized"].details["transfer"].exhibits()]


def _speed(study: Speed, progress: Progress) -> Iterator[list[Cell]]:
    with scratch_desk() as desk:
        for count in study.loans:
            loans = generate(count, study.seed, groups=True)
            bands = np.searchsorted(loans["pd"].quantile([0.2, 0.9]), loans["pd"])
            desk.put_tape(loans.assign(pd=study.pd_times * loans["pd"], risk_weight=np.take(_WEIGHTS, bands)))
            for name, own in study.deals.items():
                terms = study.terms | own
                if count > terms.pop("most_loans", count):
                    continue
                progress(f"Timing {count:,} loans, {name}")
                if each := terms.pop("relief_per_loan", None):
                    terms["transfer"] = terms["transfer"] | {"min_relief": each * count}
                desk.put_deal(terms)
                timing = desk.run("select", "--time-limit", str(study.time_limit))
                found = timing.value["objective"]
                rivals = (
                    select(desk.tape, desk.deal, method=method).objective.raw
                    for method in ("heuristic-capital", "random")
                )
                usage = timing.seconds, timing.cpu_seconds, timing.peak_megabytes
                savings = (rival and 1 - found["raw"] / rival for rival in rivals)
                yield [count, name, percent(found["raw"]), gap_figure(found["gap"]), *usage, *savings]
