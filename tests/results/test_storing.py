"""A result comes back whole from a pickle, and from its folder."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import clo_select as clo
from clo_select.results.document import document

MICROFINANCE = Path(__file__).parents[2] / "scenarios" / "microfinance"
TAPE = clo.generate(200, groups=True)
DEAL = {
    "pool": {"include": list(TAPE["loan_id"][:3])},
    "limit": [{"by": "sector", "max_share": 0.2}],
    "stress": [{"pd_times": 2}],
    "capital": {"approach": "sec-sa"},
}
PRICING = {"rate": 0.02, "where": {"column": "maturity", "min": 6}, "renewables": {}}


def simulated():
    checks = {"indices": MICROFINANCE / "return-on-equity.csv", "trials": 2}
    deal = clo.Deal.from_file(MICROFINANCE / "deal.toml")
    deal = deal.updated(fund={"robustness": checks, "scenario": {"default_rate": 0.03}})
    return clo.simulate(MICROFINANCE / "bonds.csv", deal, paths=300)


RUNS = {
    "select": lambda: clo.select(TAPE, DEAL, gap=0.05),
    "evaluate": lambda: clo.evaluate(TAPE[:20], selection=TAPE[:20].nlargest(9, "pd")["loan_id"]),
    "monte-carlo": lambda: clo.evaluate(TAPE, {"model": {"kind": "monte-carlo", "paths": 200}}),
    "size": lambda: clo.size(TAPE[:40], {"pricing": PRICING}),
    "simulate": simulated,
    "trade": lambda: clo.select(
        TAPE[:30],
        {
            "pool": {"partial": True, "current": list(TAPE["loan_id"][:15]), "max_sold": "10%"},
            "limit": [{"average": "pd", "max": 0.1}],
        },
        gap=0.05,
    ),
    "transfer": lambda: clo.size(
        TAPE, {"transfer": {"protected": {"junior": 0.95}}, "sizing": {"step": 0.01}}, objective="transfer"
    ),
}


@pytest.fixture(scope="module")
def results():
    return {name: run() for name, run in RUNS.items()}


def test_the_runs_cover_every_kind_of_detail(results):
    seen = {key for result in results.values() for key in result.details}
    assert seen == set(clo.Details.__annotations__)


@pytest.mark.parametrize("name", RUNS)
def test_a_pickle_keeps_everything(results, name):
    result = results[name]
    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.to_dict(), repr(copy)) == (clo.Result, result.to_dict(), repr(result))
    pd.testing.assert_frame_equal(copy.loans, result.loans)


@pytest.mark.parametrize("name", RUNS)
def test_a_folder_keeps_every_figure_and_table(results, name, tmp_path):
    result = results[name]
    result.save(tmp_path, report=False)
    loaded = clo.Result.load(tmp_path)
    assert document(loaded) == result.to_dict()
    assert (loaded.pool, loaded.tranches, loaded.limits) == (result.pool, result.tranches, result.limits)
    assert repr(loaded) == repr(result)
    assert list(loaded.loans["loan_id"]) == list(result.loans["loan_id"])
    assert clo.evaluate(loaded).pool.expected_loss == pytest.approx(result.pool.expected_loss, rel=1e-12)


def test_awkward_columns_survive_the_folder(tmp_path):
    tape = TAPE.rename(columns={"loan_id": "Loan number"}).assign(reason="=1+1", distance="12 km")
    deal = {"eligibility": [{"column": "reason", "in": "=1+1"}, {"column": "distance", "in": "12 km"}]}
    result = clo.select(tape, deal, gap=0.05)
    result.save(tmp_path / "first", report=False)
    loaded = clo.Result.load(tmp_path / "first")
    assert list(loaded.reduced_costs) == pytest.approx(list(result.reduced_costs))
    loaded.save(tmp_path / "second")
    for name in "selection.csv", "result.json":
        assert (tmp_path / "second" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def test_a_frontier_an_inspection_and_a_joined_tape_can_be_pickled(tmp_path):
    TAPE[["loan_id", "lgd"]].to_csv(tmp_path / "lgd.csv", index=False)
    tape, deal = TAPE.drop(columns="lgd"), {"tape": {"join": [{"file": tmp_path / "lgd.csv"}]}}
    for found in (
        clo.frontier(tape, deal, levels=[0.7], gap=0.05),
        clo.inspect(tape, deal),
        clo.evaluate(tape, deal),
    ):
        assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_an_objective_that_cannot_be_stored_is_missed_aloud():
    result = pickle.loads(pickle.dumps(clo.evaluate(TAPE, objective=lambda pool: pool.wac)))
    assert (result.objective.kind, result.objective.value) == ("custom", result.pool.wac)
    assert any("was not stored" in warning for warning in clo.evaluate(result).warnings)


def test_a_loaded_simulation_says_how_to_get_its_paths_back(results, tmp_path):
    results["simulate"].save(tmp_path, report=False)
    loaded = clo.Result.load(tmp_path)
    assert "Returns (IRR)" in loaded.to_html()
    with pytest.raises(clo.InputError, match=r"simulate\(result, paths=300\)"):
        loaded.plot("irr")


def test_loans_that_now_read_differently_are_not_passed_off_as_the_saved_ones(tmp_path):
    TAPE.to_csv(path := tmp_path / "loans.csv", index=False)
    clo.evaluate(path).save(tmp_path, report=False)
    pd.read_csv(tmp_path / "selection.csv").assign(lgd=0.5).to_csv(tmp_path / "selection.csv", index=False)
    with pytest.raises(clo.InputError, match=r"lgd = 0\.5.*tape="):
        _ = clo.Result.load(tmp_path).loans
    assert list(clo.Result.load(tmp_path, tape=path).loans["lgd"]) == pytest.approx(list(TAPE["lgd"]))
    with pytest.raises(clo.InputError, match="SHA-256"):
        clo.Result.load(tmp_path, tape=TAPE[:5])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: "[]", "states no format"),
        (lambda text: text.replace('"format": 1', '"format": 99', 1), "Upgrade"),
        (
            lambda text: json.dumps({k: v for k, v in json.loads(text).items() if k != "limits"}),
            "lacks 'limits'",
        ),
        (lambda text: text.replace('"loans": 20', '"loans": "many"'), "is no int"),
        (lambda text: text.replace('"rows": 20', '"rows": 21'), "21 rows"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(results, damage, words, tmp_path):
    results["evaluate"].save(tmp_path, report=False)
    (path := tmp_path / "result.json").write_text(damage(path.read_text()))
    with pytest.raises(clo.InputError, match=words):
        clo.Result.load(tmp_path)
