"""`clo-select allocate`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from clo_select.cli import options
from clo_select.cli.option_groups import ResultFiles, Source, Stopping
from clo_select.cli.run import INTERRUPTED, Run
from clo_select.cli.start_up import importing


def allocate(
    source: Source,
    stopping: Stopping,
    output: ResultFiles,
    current: Annotated[
        Path | None,
        Option(metavar="FILE", help="Today's allocation, such as the last allocation.csv. Overrides the deal."),
    ] = None,
    check: Annotated[
        Path | None,
        Option(metavar="FILE", help="Check this allocation and print its borrowing bases, with no search."),
    ] = None,
    target: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="Raise this much (50e6) at the least cost. Overrides the deal."),
    ] = None,
    seed: options.Seed = 0,
) -> None:
    """Share the loans among several lenders and buyers, and prove how near the most cash that raises.

    Writes allocation.csv, result.json and report.html. Ctrl-C keeps the best valid allocation so far.

    Example: `clo-select allocate loans.csv --deal facilities.toml --current last-week/allocation.csv`
    """
    with Run(output.as_json) as run:
        with importing():
            from clo_select.api.allocate import allocate
            from clo_select.report.tables.allocation import brief

        terms = source.read_deal()
        folder = output.folder("allocate", [source.tape, current, check, *terms.files()])
        result = allocate(
            source.tape,
            terms,
            current=current,
            check=check,
            target=target,
            **vars(stopping),
            seed=seed,
            progress=run.progress,
        )
        run.progress("Writing the results")
        written = folder.save(result)
        opening, exhibits = brief(result)
        run.show(result.to_dict(), exhibits, opening, written)
        if result.stopped == "interrupt":
            raise Exit(INTERRUPTED)
