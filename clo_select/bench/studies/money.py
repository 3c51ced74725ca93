"""The largest pool that rates AAA under 51 caps: against one plain MILP, and against `evaluate`.

The plain MILP has a 0/1 variable for each loan and, for each node k of the paper's quadrature, the loss above
the attachment A in money:

    maximise S = Σ w N   subject to the caps,   u_k ≥ Σ w N (ℓ_k − A),   u ≥ 0,   Σ p_k u_k ≤ t (1 − A) S
"""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from clo_select.api.inputs import Progress
from clo_select.api.select import select
from clo_select.bench.commands import Desk, scratch_desk
from clo_select.bench.scenario import AtLeastOne
from clo_select.deal.deal import Deal
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import percent
from clo_select.selection.constraints.deal_constraints import Constraints
from clo_select.settings import Count, OneOrMany, Positive, Section
from clo_select.tape.synthetic import generate
from clo_select.validation import checked
from clo_solvers.linear.highs import Program
from clo_solvers.search import Clock

_GAP = 0.001
_TERMS = {"model": {"exposure": "scheduled"}, "structure": {"attachments": [0.06, 0.115]}}
_CAPS = [{"by": "sector", "max_share": 0.12}, {"by": "region", "max_share": 0.035}]
_AAA = [*_CAPS, {"tranche": "senior", "max_expected_loss": 0.0001}]
_HALF = {"min_notional": "50%"}
_DEALS: dict[str, dict[str, Any]] = {
    "Largest AAA pool": {"objective": {"kind": "largest"}, "limit": _AAA},
    "Best net yield at AAA": {"objective": {"kind": "net-yield"}, "pool": _HALF, "limit": _AAA},
    "Safest mezzanine": {"objective": {"tranche": "mezzanine"}, "pool": _HALF, "limit": _CAPS},
    "Largest pool, mezzanine limit": {
        "objective": {"kind": "largest"},
        "limit": [*_CAPS, {"tranche": "mezzanine", "max_expected_loss": 0.02}],
    },
}
_LARGEST = next(iter(_DEALS))


class Settings(Section):
    loans: AtLeastOne
    """For every deal, and for the plain MILP."""
    larger: Annotated[tuple[AtLeastOne, ...], OneOrMany] = ()
    """For the largest AAA pool alone."""
    milp_seconds: Positive = 120
    seed: Count = 0


def run(settings: dict[str, Any], progress: Progress) -> Sequence[Exhibit]:
    study, rows = checked(Settings, settings), []
    with scratch_desk() as desk:
        for loans in (*study.larger, study.loans):
            desk.put_tape(generate(loans, study.seed, groups=True))
            for name in _DEALS if loans == study.loans else [_LARGEST]:
                progress(f"{name}: {loans:,} loans")
                desk.put_deal(_TERMS | _DEALS[name])
                rows.append([name, loans, *_whole_commands(desk)])
        progress("One plain MILP")
        race = _against_milp(desk.tape, Deal.from_dict(_TERMS | _DEALS[_LARGEST]), study.milp_seconds)
    seconds = (Column(heading, ".1f") for heading in ("Search", "select", "evaluate", "Ratio", "CPU ratio"))
    columns = [Column("Deal"), Column("Loans", ","), Column("Gap"), *seconds, Column("Peak MB", ",.0f")]
    note = "Seconds. select and evaluate are whole commands, and the ratios are of the first to the second."
    return [Exhibit("Objectives in money", columns, rows[-len(_DEALS) :] + rows[: -len(_DEALS)], note), race]


def _whole_commands(desk: Desk) -> list[Cell]:
    evaluated, selected = desk.run("evaluate"), desk.run("select")
    times = [selected.search_seconds, selected.seconds, evaluated.seconds, selected.seconds / evaluated.seconds]
    cpu = selected.cpu_seconds / evaluated.cpu_seconds if evaluated.cpu_seconds else None
    return [percent(selected.gap), *times, cpu, selected.peak_megabytes]


def _against_milp(tape: Path, deal: Deal, seconds: float) -> Exhibit:
    """Each is timed from the checked tape, so both tabulate the losses."""
    select(generate(200, groups=True), deal.updated(limit=deal.limit[-1:]), gap=0.05)  # loads the libraries
    ours = select(tape, deal, gap=_GAP)
    assert ours.search is not None
    universe, started = ours.assessment.universe.under(deal), time.perf_counter()
    program, clock = _plain_program(Constraints.of(universe)), Clock(seconds)
    loans = len(universe.loans)
    highs = program.load(np.arange(len(program.cost)) < loans, clock, mip_rel_gap=_GAP)
    highs.run()
    elapsed, chosen = time.perf_counter() - started, np.array(highs.getSolution().col_value[:loans]) > 0.5
    gap = highs.getInfo().mip_gap
    exact = ours.objective_function.measure(universe, chosen) if chosen.any() else None
    rows: list[list[Cell]] = [
        [
            name,
            time_taken,
            percent(own_gap),
            *((pool.pool.notional, pool.tranches[-1].expected_loss) if pool else (None, None)),
        ]
        for name, time_taken, own_gap, pool in (
            ("direct", ours.search.seconds, ours.objective.gap, ours.figures),
            ("Plain MILP", elapsed, gap if np.isfinite(gap) else None, exact),
        )
    ]
    columns = [Column("Method"), Column("Seconds", ".2f"), Column("Gap"), Column("Notional", ",.0f")]
    note = (
        f"direct is {elapsed / ours.search.seconds:,.1f} times as fast. The MILP stops at the same gap or "
        f"after {seconds:g} seconds. It holds the limit on a fixed quadrature; the senior's loss shown is "
        "exact."
    )
    return Exhibit(f"{_LARGEST}, {loans:,} loans", [*columns, Column("Senior's loss", ".5%")], rows, note)


def _plain_program(constraints: Constraints) -> Program:
    """Its columns are w, S and u, with the mean loan as the unit of money."""
    universe, rules, table = constraints.universe, constraints.solver_rules(), constraints.tables[None]
    unit, loans = rules.notional.mean(), len(rules.notional)
    scenarios, attachment = table.scenarios(), universe.deal.tranches[-1].attachment
    assert scenarios is not None
    (weights, basis), notional = scenarios, rules.notional / unit
    above = (table.of_loans(np.arange(loans)) @ basis - attachment).T * notional
    caps = [[rows.matrix / unit, rows.on_total[:, None], None] for rows in rules.limits]
    allowed = constraints.on_tranches[0].level * (1 - attachment)
    blocks = [
        [notional[None], -np.ones((1, 1)), None],
        *caps,
        [above, None, -sparse.eye_array(len(weights))],
        [None, -np.ones((1, 1)), weights[None] / allowed],
    ]
    matrix = sparse.block_array(
        [[part if part is None else sparse.csr_array(part) for part in row] for row in blocks]
    )
    rows, columns = matrix.shape
    return Program(
        cost=-(np.arange(columns) == loans).astype(float),
        lower=np.zeros(columns),
        upper=np.where(np.arange(columns) < loans, 1.0, notional.sum()),
        matrix=sparse.csc_array(matrix),
        row_lower=np.append(0.0, np.full(rows - 1, -np.inf)),
        row_upper=np.zeros(rows),
    )
