import json
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import tomlkit

import clo_select as clo
from clo_select.bench import runs
from clo_select.bench.benchmark import bench
from clo_select.bench.comparison import overlap
from clo_select.bench.isolation import Isolated, isolated
from clo_select.bench.scenario import find_scenario
from clo_select.cli.app import main

SCENARIO = """
title = "Small | test"
[[tape]]
name = "small"
loans = 120
seeds = [1, 2]
[[deal]]
name = "plain"
recheck.model.correlation = 0.3
[[method]]
name = "heuristic-el"
[[method]]
name = "program4"
clusters = [10, 40]
[[method]]
name = "direct"
[[published]]
tape = "small"
deal = "plain"
source = "Table 0"
value.heuristic-el = 2.0
"""


@pytest.fixture
def calls(monkeypatch):
    """Runs stay in this process, which spares each the seconds of starting one."""
    made = []

    def here(call):
        made.append(call)
        return Isolated(call(), 0.0, 100.0)

    monkeypatch.setattr(runs, "isolated", here)
    return made


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "small.toml").write_text(SCENARIO)
    return tmp_path / "small.toml"


def test_the_files_hold_the_same_figures_as_select(scenario, tmp_path, calls, capsys):
    out = tmp_path / "out"
    assert main(["bench", str(scenario), "--out", str(out), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document == json.loads((out / "results.json").read_text())
    table = pd.read_csv(out / "results.csv").set_index(["label", "draw"])
    assert table["value"].tolist() == pytest.approx([run["value"] for run in document["runs"]])

    safest, best = (clo.select(clo.generate(120, 2), method=method) for method in ("heuristic-el", "direct"))
    row, raw = table.loc["heuristic-el", 2], safest.objective.raw
    assert row["value"] == pytest.approx(raw)
    assert row["gap"] == pytest.approx((raw - best.objective.bound) / max(raw, 1))
    assert row["rechecked"] == pytest.approx(
        clo.evaluate(safest, {"model": {"correlation": 0.3}}).objective.raw
    )
    results = dict(zip(document["tables"][0]["columns"], document["tables"][0]["rows"][0], strict=True))
    assert results["Above published"] == pytest.approx(table.loc["heuristic-el", "value"].mean() / 2 - 1)

    markdown = (out / "results.md").read_text()
    assert "time limit of 60 s" in markdown and "Table 0" in markdown and np.__version__ in markdown
    for chart in "convergence", "overlap", "clusters":
        assert (out / f"{chart}.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_benchmark_resumes_and_repeats_only_what_has_changed(
    scenario, tmp_path, calls, monkeypatch
):
    monkeypatch.setattr("clo_select.bench.charts.charts", lambda *_: {})
    scenario.write_text(SCENARIO.replace("seeds = [1, 2]", "seeds = 1"))
    out = tmp_path / "out"

    def interrupt(doing):
        if doing.startswith("Run 3"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bench(scenario, out, progress=interrupt)
    resumed = bench(scenario, out)
    assert (resumed.reused, len(calls)) == (2, 4)

    again = bench(scenario, out, fresh=True)
    assert (again.reused, len(calls)) == (0, 8)
    assert again.runs["pool_digest"].equals(resumed.runs["pool_digest"])

    next((out / "runs").iterdir()).write_text("{")
    assert bench(scenario, out).reused == 3
    scenario.write_text(scenario.read_text().replace("[10, 40]", "[10, 30]"))
    assert bench(scenario, out).reused == 3


def test_a_run_with_no_pool_is_a_row_and_no_failure(scenario, calls):
    impossible = 'terms.limit = [{ average = "rate", min = 0.5 }]'
    scenario.write_text(SCENARIO.replace("recheck.model.correlation = 0.3", impossible))
    benchmark = bench(scenario)
    assert set(benchmark.runs["status"]) == {"infeasible"}
    assert "| small | direct | - | 100 | infeasible |" in benchmark.to_markdown()


def test_a_random_start_is_where_the_search_begins(scenario, calls):
    scenario.write_text('[[tape]]\nname = "t"\nloans = 120\n[[method]]\nname = "program4"\nstart = "random"')
    (history,) = bench(scenario).histories
    assert history[0][1] > 1.5 * clo.select(clo.generate(120), method="heuristic-el").objective.raw


def test_a_cluster_gives_the_pools_that_this_machine_does(scenario, calls):
    from distributed import LocalCluster

    scenario.write_text('[[tape]]\nname = "t"\nloans = 120\n[[method]]\nname = "heuristic-el"')
    with LocalCluster(1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as cluster:
        (value,) = bench(scenario, scheduler=cluster.scheduler_address).runs["value"]
    assert value == pytest.approx(clo.select(clo.generate(120), method="heuristic-el").objective.raw)


def test_a_study_gets_its_settings_and_its_tables_are_written(tmp_path, monkeypatch):
    def here(call):
        assert main(call.args) == 0
        return Isolated(None, {"select": 3.0, "evaluate": 2.0}[call.args[0]], 100.0)

    monkeypatch.setattr("clo_select.bench.commands.isolated", here)
    (tmp_path / "s.toml").write_text('study = "whole-command"\nloans = 300')
    bench(tmp_path / "s.toml", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/results.csv")[["Loans", "Ratio"]].to_numpy().tolist() == [[300, 1.5]]
    with pytest.raises(clo.InputError, match="is a study"):
        bench(tmp_path / "s.toml", time_limit=5)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not report it")
def test_peak_memory_is_the_runs_own():
    small, large = (isolated(partial(eval, f"len(b'x' * {size})")) for size in (1, 80_000_000))
    assert large.value == 80_000_000
    assert large.peak_megabytes - small.peak_megabytes == pytest.approx(80, abs=5)


def test_errors_cross_from_a_runs_process():
    with pytest.raises(clo.InputError, match="neither a file"):
        isolated(partial(find_scenario, "nowhere"))
    with pytest.raises(clo.CloSelectError, match="ZeroDivisionError"):
        isolated(partial(divmod, 1, 0))


@pytest.mark.parametrize(
    ("first", "second", "rate"),
    [
        ("1110", "1110", 1),
        ("1110", "0111", 0),
        ("1111", "1111", 1),
        ("111100", "111010", 0.5),
        ("1100", "1000", 0.5),
    ],
)
def test_overlap(first, second, rate):
    assert overlap(*(np.array(list(pool)) == "1" for pool in (first, second))) == rate


def test_a_run_reports_the_senior_when_credit_enhancement_replaces_the_deals_cuts(tmp_path, calls):
    terms = 'terms = { objective.kind = "credit-enhancement", structure.attachments = [0.1, 0.2] }'
    (path := tmp_path / "recut.toml").write_text(
        f'[[tape]]\nname = "t"\nloans = 120\n[[deal]]\nname = "d"\n{terms}\n[[method]]\nname = "heuristic-el"\n'
    )
    own = clo.select(clo.generate(120), objective="credit-enhancement", method="heuristic-el")
    assert bench(path).runs["wal"].tolist() == pytest.approx([own.tranches[-1].wal])


def test_an_objective_that_is_maximised_on_a_tape_of_balances_alone(tmp_path, calls):
    (tmp_path / "loans.csv").write_text("loan_id,notional,fee\na,60,1\nb,50,5\nc,50,4\n")
    terms = {"objective": {"kind": "total", "column": "fee"}, "pool": {"max_notional": 100}}
    methods = [{"name": "direct"}, {"name": "random"}]
    content = {
        "tape": [{"name": "t", "path": "loans.csv"}],
        "deal": [{"name": "d", "terms": terms}],
        "method": methods,
    }
    (tmp_path / "fees.toml").write_text(tomlkit.dumps(content))
    found = bench(tmp_path / "fees.toml")
    best, other = found.runs.to_dict("records")
    assert best["value"] == pytest.approx(9) and best["bound"] == pytest.approx(9, rel=1e-3)
    assert other["gap"] == pytest.approx((best["bound"] - other["value"]) / other["value"])
    assert found.exhibits[0].note.startswith("Higher is better")
