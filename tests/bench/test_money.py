"""The study of objectives in money."""

import pytest

import clo_select as clo
from clo_select.bench.studies import money
from clo_select.report.writers.csv_file import write_csv


@pytest.mark.slow
def test_the_plain_milp_states_the_same_problem(tmp_path):
    write_csv(tape := tmp_path / "loans.csv", clo.generate(200, 1, groups=True))
    deal = clo.Deal.from_dict(money._TERMS | money._DEALS[money._LARGEST])
    ours, plain = money._against_milp(tape, deal.updated(limit=[deal.limit[0], deal.limit[-1]]), 20).rows
    assert plain[3] == pytest.approx(ours[3], rel=0.02)  # its quadrature misstates the senior's loss
