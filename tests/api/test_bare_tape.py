"""A tape needs only the columns that the deal uses."""

import json
import math
import re
import zipfile
from itertools import product

import numpy as np
import pandas as pd
import pytest

import clo_select as cs

BALANCES = np.array([900, 700, 650, 400, 380, 300, 220, 150, 90, 60.0])
STATES = np.array(["CA", "CA", "CA", "CA", "TX", "TX", "NY", "NY", "FL", "FL"])
BARE = pd.DataFrame({"loan_id": [f"L{n}" for n in range(10)], "notional": BALANCES, "state": STATES})
RISK = {"pd": np.linspace(0.01, 0.05, 10), "lgd": 0.4, "maturity": 5.0, "rate": np.linspace(0.04, 0.09, 10)}
FULL = BARE.assign(**RISK)
CAP = {"by": "state", "max_share": 0.4}
LARGEST = {"objective": {"kind": "largest"}, "limit": [CAP]}


def largest_by_enumeration():
    pools = np.array(list(product([0, 1], repeat=10))) * BALANCES
    by_state = np.column_stack([pools[:, state == STATES].sum(axis=1) for state in set(STATES)])
    return pools.sum(axis=1)[by_state.max(axis=1) <= 0.4 * pools.sum(axis=1)].max()


def test_the_largest_pool_needs_only_ids_balances_and_states():
    result = cs.select(BARE, LARGEST, gap=1e-6)
    assert (result.status, result.pool.notional) == ("optimal", largest_by_enumeration())
    assert list(result.comparisons) == ["whole-tape", "random"]
    assert not result.warnings
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {key for key, value in document["pool"].items() if value is not None} == {
        "loans",
        "notional",
        "effective_obligors",
    }
    assert (document["tranches"], document["ratings"]) == ([], None)


@pytest.mark.parametrize("method", ["genetic", "heuristic-best", "random"])
def test_other_methods_find_a_valid_pool(method):
    result = cs.select(BARE, LARGEST, method=method)
    assert result.loans.groupby("state")["notional"].sum().max() <= 0.4 * result.pool.notional


@pytest.mark.parametrize("figure", ["el", "maturity", "capital", "rate"])
def test_a_heuristic_says_that_it_cannot_rank(figure):
    with pytest.raises(cs.InputError, match=r"ranks the loans by .* does not give"):
        cs.select(BARE, LARGEST, method=f"heuristic-{figure}")


def test_every_view_leaves_out_what_is_unknown_and_a_saved_result_opens(tmp_path):
    result = cs.select(BARE, LARGEST)
    result.save(tmp_path, xlsx=True)
    loaded = cs.Result.load(tmp_path)
    with zipfile.ZipFile(tmp_path / "selection.xlsx") as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    for text in (repr(result), repr(loaded), result.to_html(), loaded.to_html(), sheet):
        assert not re.search(r"\bnan\b|Expected loss|Coupon|Tranches|senior", text)
    assert loaded.loans["loan_id"].tolist() == result.loans["loan_id"].tolist()
    assert cs.evaluate(loaded).pool.notional == result.pool.notional
    assert loaded.table("tranches").empty
    with pytest.raises(cs.InputError, match="needs each loan's pd"):
        loaded.plot("loss")


@pytest.mark.parametrize(
    ("columns", "known"),
    [
        (["rate"], {"wac"}),
        (["pd", "maturity"], {"pd", "wam"}),
        (["pd", "lgd", "maturity"], {"pd", "lgd", "wam", "expected_loss", "capital"}),
    ],
)
def test_some_columns_give_the_figures_that_a_full_tape_gives(columns, known):
    result = cs.select(FULL[[*BARE, *columns]], LARGEST)
    full = cs.evaluate(FULL, LARGEST, selection=result)
    for name in ("wac", "wam", "pd", "lgd", "expected_loss", "capital", "value_at_risk"):
        expected = getattr(full.pool, name) if name in known else math.nan
        assert getattr(result.pool, name) == pytest.approx(expected, nan_ok=True)
    assert not re.search(r"\bnan\b", result.to_html())


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(
    "cells",
    [
        [None, *[0.02] * 9],
        ["oops", *["0.02"] * 9],
        [0.5, 1, 1, 2, 3, 1.5, 2.5, 0.7, 4, 250],
        list("ABCDEABCDE"),
    ],
)
def test_an_unused_column_with_bad_cells_costs_one_warning_and_no_loan(cells, skip):
    result = cs.select(FULL.assign(pd=cells), LARGEST | {"tape": {"skip_bad_rows": skip}}, gap=1e-6)
    assert (result.tape.eligible, result.pool.notional) == (10, largest_by_enumeration())
    assert [warning[:24] for warning in result.warnings] == ["The deal does not use pd"]
    assert math.isnan(result.pool.pd)
    assert result.pool.lgd == pytest.approx(0.4)


def test_a_bad_cell_of_an_ineligible_loan_costs_no_figure():
    rule = {"column": "loan_id", "not_in": ["L0"]}
    result = cs.select(FULL.assign(pd=[None, *[0.02] * 9]), LARGEST | {"eligibility": [rule]})
    assert result.pool.pd == pytest.approx(0.02)
    assert result.tranches


def test_a_given_pool_keeps_an_ineligible_loan_that_has_no_pd():
    deal = {"limit": [CAP], "eligibility": [{"column": "loan_id", "not_in": ["L0"]}]}
    result = cs.evaluate(FULL.assign(pd=[None, *[0.02] * 9]), deal, selection=["L0", "L1"])
    assert result.pool.notional == 1600
    assert math.isnan(result.pool.pd)


def test_the_wal_test_uses_the_rate_unless_the_loans_are_bullets():
    deal = {"limit": [{"test": "wal", "max": 6}]}
    assert cs.evaluate(BARE.assign(maturity=5, amortisation="bullet"), deal).limits[0].actual == pytest.approx(
        5
    )
    with pytest.raises(cs.InputError, match='column "rate": the cell has no data'):
        cs.evaluate(BARE.assign(maturity=5, rate=[None, *[0.05] * 9]), deal)


def test_a_matured_loan_stays_out_although_another_has_no_maturity():
    result = cs.select(BARE.assign(maturity=[None, 0, *[5] * 8]), LARGEST)
    assert result.table("selection")["reason"][1] == "matured"
    assert result.tape.eligible == 9


@pytest.mark.parametrize(
    ("run", "deal", "words"),
    [
        (cs.select, {}, 'the default objective, "rating". .*--objective largest'),
        (cs.evaluate, {}, "the default objective"),
        (cs.select, {"objective": {"kind": "net-yield"}}, '"net-yield"'),
        (cs.size, LARGEST, "needed for size"),
        (cs.simulate, LARGEST | {"fund": {"coupons": [0.03]}}, "needed for simulate"),
        (cs.select, LARGEST | {"limit": [{"tranche": "senior", "min_rating": "AAA"}]}, "senior tranche"),
        (cs.select, LARGEST | {"limit": [{"average": "pd", "max": 0.1}]}, 'pd is needed for the limit "av'),
        (cs.select, LARGEST | {"limit": [{"test": "warr", "min": 0.1}]}, 'lgd is needed for the limit "WARR'),
        (cs.select, LARGEST | {"eligibility": [{"column": "expected_loss", "max": 0.1}]}, "and maturity are"),
        (cs.select, {"objective": {"kind": "average", "column": "rate"}}, "rate is needed for the objective"),
    ],
)
def test_whatever_needs_a_missing_column_is_named(run, deal, words):
    with pytest.raises(cs.InputError, match=words):
        run(BARE, deal)


def test_evaluate_checks_limits_and_quality_tests_without_an_objective(tmp_path):
    tape = BARE.assign(spread=["3%"] * 5 + ["4%"] * 5)
    result = cs.evaluate(tape, {"limit": [CAP, {"test": "was", "min": 0.03}]})
    assert result.status == "breach"
    was = np.average([0.03] * 5 + [0.04] * 5, weights=BALANCES)
    assert [check.actual for check in result.limits[:2]] == pytest.approx([2650 / 3850, was])
    assert "rating score" not in (repr(result) + result.to_html()).lower()
    result.save(tmp_path)
    assert cs.evaluate(cs.Result.load(tmp_path)).limits == result.limits


def test_frontier_inspect_and_allocate_take_a_bare_tape():
    curve = cs.frontier(BARE, LARGEST, vary="each state", levels=[0.4, 0.9], gap=1e-6)
    assert [point.pool.notional for point in curve.points] == [largest_by_enumeration(), BALANCES.sum()]
    assert "WAC" not in repr(curve)
    assert cs.inspect(BARE, LARGEST).ready
    assert "--objective largest" in cs.inspect(BARE).problems[-1]
    lender = {"name": "Bank", "advance_rate": 0.5, "limit": [CAP]}
    loans = cs.allocate(BARE, {"facility": [lender]}, gap=1e-6).table("allocation")
    assert loans["notional"][loans["facility"] == "Bank"].sum() == largest_by_enumeration()


def test_a_pool_under_no_rule_has_no_table_of_limits(tmp_path):
    result = cs.select(BARE, objective="largest")
    result.save(tmp_path, xlsx=True)
    assert result.pool.notional == BALANCES.sum() and result.table("limits").empty
    assert "pool rules" not in repr(result) + result._repr_html_() + result.to_html()
