import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clo_select as clo
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.report.tables.strats import strats
from clo_select.selection.assessment import assess


def flags(tape, ids):
    every = strats(clo.evaluate(tape, selection=ids).assessment)
    return {strat.title for strat in every if strat.comparison and strat.comparison.worse}


def test_every_strat_adds_up_to_both_sides(result):
    totals = result.table("strats").groupby("strat").sum().drop("Largest obligors")
    left = result.assessment.universe.eligible_notional - result.pool.notional
    assert len(totals) == 7
    assert (totals["pool_loans"] == result.pool.loans).all()
    assert np.allclose(totals[["pool_notional", "left_notional"]], [result.pool.notional, left])
    assert np.allclose(totals[["pool_share", "left_share"]], 1)


def test_bands_and_obligors_match_pandas(result):
    table, loans = result.table("strats"), result.loans
    assert table.loc[("LGD", "20% to 40%"), "pool_loans"] == loans["lgd"].between(0.2, 0.4, "left").sum()
    largest = loans.groupby("obligor_id")["notional"].sum().nlargest(10)
    assert table.loc["Largest obligors", "pool_notional"].to_dict() == pytest.approx(largest.to_dict())


def test_the_flag_goes_to_the_worse_side():
    tape = pd.DataFrame(
        {
            "loan_id": ["risky", "safe"],
            "notional": [200, 100],
            "pd": [0.05, 0.01],
            "lgd": [0.4, 0.4],
            "maturity": [7, 3],
            "rate": [0.08, 0.03],
        }
    )
    assert flags(tape, ["risky"]) == {"PD, one year", "Term, years", "Loan size"}
    assert flags(tape, ["safe"]) == {"Coupon"}
    assert flags(tape, ["risky", "safe"]) == set()


@given(st.lists(st.floats(-0.02, 0.5).map(lambda rate: round(rate, 9)), min_size=1, max_size=30))
def test_any_coupons_fall_into_a_few_bands_with_names_of_their_own(rates):
    tape = pd.DataFrame({"notional": 100.0, "rate": rates})
    deal = clo.Deal(tape={"units": {"rate": "fraction"}}, objective={"kind": "largest"})
    assessment = assess(EligibleLoans.open(tape, deal))
    coupon = next(strat for strat in strats(assessment) if strat.title == "Coupon")
    assert coupon.loans.sum() == len(rates)
    assert len(set(coupon.labels)) == len(coupon.labels) <= 10
