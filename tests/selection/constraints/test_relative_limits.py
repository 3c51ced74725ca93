"""Limits relative to the eligible loans, to another slice or to a fixed amount, and the model's columns."""

import numpy as np
import pandas as pd
import pytest

import clo_select as clo
from tests.selection import limit_rules
from tests.selection.test_against_enumeration import check_against_enumeration

FAIR = {"average": "expected_loss", "relative_to": "eligible", "max": 1}


@pytest.fixture
def tape():
    """Over one year, so that the expected losses are half the PDs: 0.5%, 1%, 1.5% and 2%."""
    return pd.DataFrame(
        {
            "loan_id": list("ABCD"),
            "notional": [100.0, 200, 300, 400],
            "pd": [0.01, 0.02, 0.03, 0.04],
            "lgd": 0.5,
            "maturity": 1.0,
            "rate": 0.05,
            "sector": list("xxyy"),
        }
    )


@pytest.mark.parametrize("seed", range(11))
def test_against_enumeration(seed):
    def limits(draw, tape):
        choices = limit_rules.relative_limits(draw, tape)
        return [choices[seed % len(choices)], choices[draw.integers(len(choices))]]

    check_against_enumeration(seed, 12, more_limits=limits)


@pytest.mark.parametrize(
    ("limit", "actual", "measure"),
    [
        (FAIR, (0.005 * 100 + 0.02 * 400) / 500 / 0.015, "multiple"),
        ({"by": "sector", "relative_to": "eligible", "max_share": 1.1}, 0.8 / 0.7, "multiple"),
        ({"by": "sector", "weighted_by": "count", "max_share": 0.4}, 0.5, "share"),
        ({"by": "sector", "of": 2000, "max_share": 0.1}, 0.2, "share"),
        ({"average": "pd", "weighted_by": "count", "max": 0.02}, 0.025, "average"),
        (
            {
                "where": {"column": "sector", "in": "y"},
                "against": {"column": "expected_loss", "max": "1%"},
                "max_share": 2,
            },
            4,
            "share",
        ),
    ],
)
def test_a_given_pool_is_measured(tape, limit, actual, measure):
    check = clo.evaluate(tape, {"limit": [limit]}, selection=["A", "D"]).limits[0]
    assert (check.actual, check.measure, check.ok) == (pytest.approx(actual), measure, False)


def test_a_slice_set_against_nothing_is_a_breach(tape, tmp_path):
    slices = {"where": {"column": "sector", "in": "y"}, "against": {"column": "sector", "in": "x"}}
    result = clo.evaluate(tape, {"limit": [slices | {"max_share": 9}]}, selection=["D"])
    assert (result.limits[0].ok, result.limits[0].actual) == (False, None)
    assert "BREACH" in str(result)


def test_a_part_of_a_loan_counts_as_its_notional_or_as_one_loan(tape):
    limits = [{"by": "sector", "max_share": 0.5, "weighted_by": by} for by in ("notional", "count")]
    constraints = clo.evaluate(tape, {"limit": limits}).assessment.constraints
    checks = constraints.check(np.array([1, 0.5, 0, 0.25]))
    assert [check.actual for check in checks[:2]] == pytest.approx([200 / 300, 2 / 3])


def test_eligibility_can_name_the_models_columns(tape):
    tape.loc[0, "notional"] = 0
    capital = clo.evaluate(tape, selection=["B"]).pool.capital
    rules = [{"column": "expected_loss", "max": "1.5%"}, {"column": "capital", "min": capital * 1.001}]
    assert list(clo.evaluate(tape, {"eligibility": rules}).loans.loan_id) == ["C"]


def test_a_tapes_own_column_comes_first(tape):
    limits = [{"average": column, "max": 9} for column in ("expected_loss", "model.expected_loss")]
    result = clo.evaluate(tape.assign(expected_loss=7), {"limit": limits}, selection=["D"])
    assert [check.actual for check in result.limits[:2]] == pytest.approx([7, 0.02])
    assert '"model.expected_loss"' in result.details["adverse_selection"].remedy


def test_a_multiple_of_a_negative_average_is_refused(tape):
    with pytest.raises(clo.InputError, match="Remove relative_to"):
        clo.evaluate(tape.assign(score=-1), {"limit": [FAIR | {"average": "score"}]})


def test_adverse_selection_is_reported_and_its_remedy_works(tape, tmp_path):
    deal = {"pool": {"min_notional": 500, "include": ["D"], "max_notional": 600}}
    worse = clo.select(tape, deal)
    found = worse.details["adverse_selection"]
    pool = worse.loans.notional @ worse.loans.pd / 2
    assert (found.pool, found.left_behind) == pytest.approx(
        (pool / worse.pool.notional, (15 - pool) / (1000 - worse.pool.notional))
    )
    assert "may bar a seller" in str(worse)
    assert "\n".join([str(worse), *worse.warnings]).count('relative_to = "eligible"') == 1
    worse.save(tmp_path)
    assert clo.Result.load(tmp_path).details["adverse_selection"] == found
    deal["pool"]["max_notional"] = 700
    assert "adverse_selection" not in clo.select(tape, deal | {"limit": [FAIR]}).details
