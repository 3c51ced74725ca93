"""Tapes that imitate public files, and others with the same kinds of trouble."""

import logging
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import clo_select as clo
from clo_select.tape.id_list import read_loan_ids
from clo_select.tape.schema.vocabulary import STANDARD
from tests.tape.reading import case, column, refusal, said, saved, screened, table


@pytest.mark.parametrize(
    ("name", "count", "means"),
    [
        ("excel-percent-cells", 10, {"pd": 0.02, "lgd": 0.45, "rate": 0.055}),
        ("status-completed", 6, {"notional": 1000, "pd": 0.03}),
        ("esma-annex2-codes", 9, {"notional": 1000, "rate": 0.0325}),
        ("blank-origination-crash", 10, {"maturity": 3.5}),
        ("mmyyyy-dates", 10, {"maturity": pytest.approx(15.37, abs=0.005)}),
        ("fixed-amortisation", 10, {}),
        ("date-in-list", 5, {"notional": 1000}),
    ],
)
def test_counts_and_averages(name, count, means):
    found = clo.inspect(*case(name))
    assert found.ready and len(found.loans) == count
    assert {name: round(found.profile[name]["mean"], 12) for name in means} == means


def test_bullets_in_a_template_do_not_amortise():
    senior = clo.simulate(*case("esma-amortisation"), paths=200).tranche_details[-1]
    assert senior["simulated"]["wal"] == pytest.approx(5, abs=0.25)
    loans = clo.inspect(*case("esma-amortisation")).loans
    assert set(loans.text("amortisation")) == {"bullet"}
    assert set(loans.text("asset_class")) == {"corporate"}


def test_unrated_loans_take_the_default_pd(tmp_path):
    loans = clo.inspect(*case("unrated-default-pd")).loans
    assert len(loans) == 10 and loans.pd[loans.text("rating") == "NR"].tolist() == [0.05] * 3
    path, pds = table(tmp_path, pd=None, rating=["Not Rated", "WR", "AAB", "A"]), {"A": 0.01}
    message = refusal(path, pd_by_rating=pds, defaults={"pd": 0.05})
    assert '"AAB" is not in' in message and "WR" not in message
    assert "set defaults.pd" in refusal(path, pd_by_rating=pds)


def test_one_odd_cell_hides_no_fractions_under_a_heading_of_percent():
    path, deal = case("percentage-heading-fractions")
    assert 'row 11 ("9.0")' in refusal(path, **deal["tape"])
    message = refusal(path, units={"rate": "fraction"}, **deal["tape"])
    assert 'row 11, column "periodInterestRatePercentage": "9.0" is above 100%' in message


def test_a_stated_unit_excuses_no_absurd_cell(tmp_path):
    percent = {"rate": "percent", "lgd": "percent"}
    assert "no_data.rate = [999]" in refusal(table(tmp_path, rate=[999, 6], lgd=40), units=percent)
    notes = said(screened(table(tmp_path, rate=[6, 0.06, 6], lgd=[0.4, 40]), units=percent))
    assert 'row 3, column "rate": "0.06" is far from' in notes and 'row 2, column "lgd"' in notes
    assert "typical rate is 600%" in said(screened(table(tmp_path, rate=6), units={"rate": "fraction"}))
    assert "typical term is 60 years" in said(
        screened(table(tmp_path, maturity=60), units={"maturity": "years"})
    )
    assert "but for a few cells" in said(screened(table(tmp_path, pd=[5, 0.02]), units={"pd": "percent"}))


def test_a_lone_cell_is_no_reason_to_change_the_columns_unit(tmp_path):
    assert "units.pd" not in refusal(table(tmp_path, pd=[2, 0.02]))


def test_fractions_with_a_percent_sign_are_doubted(tmp_path):
    assert "typical lgd is only 0.45%" in said(screened(table(tmp_path, lgd="0.45 %")))


def test_a_no_break_space_splits_no_borrower(tmp_path):
    assert len(screened(table(tmp_path, borrower=["Acme\u00a0Ltd", "Acme Ltd"])).loans.obligors) == 1


def test_a_row_of_signs_under_the_header_is_no_loan(tmp_path):
    path = table(
        tmp_path,
        loan_id=["", *"ABCDEFGHI"],
        balance=["-", 9],
        pd=["-", 0.02],
        lgd=["%", 40],
        maturity=["-", 3],
        rate=["%", 6],
    )
    assert screened(path).eligible.tolist() == [True] * 9


def test_dear_loans_stay_acceptable(tmp_path):
    path = table(tmp_path, rate=["400%", "90%", "120%"])
    assert column(screened(path), "rate")[:3] == [4, 0.9, 1.2]


def test_a_loan_is_completed_when_it_is_made_unless_others_are_current(tmp_path):
    screening = screened(table(tmp_path, status=["Redeemed", "Completed"]))
    assert screening.eligible.sum() == 9
    assert '9 of the eligible loans have the status "Completed"' in said(screening)


def test_columns_about_the_borrower_raise_no_alarm(tmp_path):
    columns = {"EmploymentStatus": ["Retired", "Active"], "pub_rec_bankrupt": [1, 0], "Default Rate": [1, 0.5]}
    assert "eligible loans" not in said(screened(table(tmp_path, status="Current", **columns)))


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ([999, 600, 850], 999),
        ([9999, 9998, 700], 9998),
        ([-1, 30, 45], -1),
        ([0, 600, 800], 0),
        ([99.99, 3, 5], 99.99),
    ],
)
def test_spikes_are_pointed_out_in_columns_that_are_used(tmp_path, cells, code):
    path, rules = table(tmp_path, score=cells), [{"column": "score", "min": -5}]
    assert f"no_data.score = [{code}" in said(screened(path, rules))
    assert "no_data" not in said(screened(path))


@pytest.mark.parametrize("cells", [[99, 60, 80], [999, 400, 990], [0, 5, 300], [-1, -3, 4]])
def test_values_that_belong_are_no_spike(tmp_path, cells):
    assert "no_data" not in said(screened(table(tmp_path, x=cells), [{"column": "x", "min": -5}]))


def test_no_data_empties_cells_by_number_text_or_date(tmp_path):
    path = table(tmp_path, lgd=["999.0", "XX", 0.3], maturity=["31/12/9999", "30/06/2027"])
    codes = {"lgd": [999, "XX"], "maturity": date(9999, 12, 31)}
    screening = screened(path, no_data=codes, defaults={"lgd": 0.5, "maturity": 7}, cutoff=date(2026, 6, 30))
    assert column(screening, "lgd")[:3] == [0.5, 0.5, 0.3] and column(screening, "maturity")[0] == 7
    assert screening.loans.tape.frame["lgd"][0] == "999.0"
    assert 'Did you mean "lgd"' in refusal(path, no_data={"lgdd": [1]})
    frame = pd.read_csv(table(tmp_path, fico=[9999, 700]))
    assert np.nanmean(screened(frame, no_data={"fico": 9999}).loans.numbers("fico")) == 700
    assert frame["fico"][0] == 9999


@pytest.mark.parametrize(
    ("cells", "settings", "dates"),
    [
        (["012041", "122039"], {}, ["2041-01-01", "2039-12-01"]),
        (["12041", "42030"], {}, ["2041-01-01", "2030-04-01"]),
        (["42030", "46203"], {}, ["2015-01-26", "2026-06-30"]),
        (["22030", "9000"], {"date_origin": 1960}, ["2020-04-25", "1984-08-22"]),
        (["20000", "20001"], {"date_origin": 1970}, ["2024-10-04", "2024-10-05"]),
    ],
)
def test_dates_as_bare_numbers(tmp_path, cells, settings, dates):
    days = screened(table(tmp_path, count=2, start=cells), **settings).loans.days("start")
    assert days.astype("datetime64[D]").astype(str).tolist() == dates


def test_a_list_of_dates_matches_any_spelling_and_survives_storing(tmp_path):
    path = table(tmp_path, start=["28/02/2026", "31/01/2026"])
    deal = clo.Deal(eligibility=[{"column": "start", "not_in": [date(2026, 1, 31)]}])
    stored = clo.Deal(**deal.model_dump(mode="json", by_alias=True, exclude_defaults=True))
    assert [len(clo.inspect(path, each).loans) for each in (deal, stored)] == [1, 1]


def test_skipping_says_why_no_loan_would_be_left():
    path, deal = case("sas-dates-skip-refused")
    assert "every other is left out: 9 matured" in refusal(path, **deal["tape"])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Amortization Type", ["Fixed", "ARM"]),
        ("Asset Class", "Auto"),
        ("Capital", 25000),
        ("In Default", "none yet"),
    ],
)
def test_a_column_that_only_shares_a_heading_is_left_unread(tmp_path, heading, cells):
    screening = screened(table(tmp_path, **{heading: cells}))
    assert screening.eligible.all() and heading not in screening.loans.headings.values()
    assert f'column "{heading}" is' in said(screening) and f'"{heading}" as' not in said(screening)


@pytest.mark.parametrize("name", STANDARD)
def test_any_column_can_be_switched_off(tmp_path, name):
    path = table(tmp_path, maturity=None, term="42 months", origination_date="2026-01-01", spread=0.02)
    found = clo.inspect(path, {"tape": {"columns": {name: ""}, "cutoff": date(2026, 6, 30)}})
    assert found.ready == (name not in ("notional", "pd", "lgd", "rate", "term"))


def test_a_list_of_ids_in_a_code_page_is_warned_of(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        ids = read_loan_ids(saved(tmp_path, "Müller\nL2\n".encode("cp1252"), "ids.txt"))
    assert ids.tolist() == ["Müller", "L2"] and "ids.txt is not UTF-8. It is read as cp1252" in caplog.text


@pytest.mark.parametrize(
    "name",
    ["excel-percent-cells", "fixed-amortisation", "hint-base-rate", "esma-annex2-codes", "status-completed"],
)
def test_a_drafted_deal_reads_the_tape_as_it_was_read(name):
    path, deal = case(name)
    found = clo.inspect(path, deal)
    drafted = tomllib.loads(found.deal_file())
    again = clo.inspect(path, drafted)
    assert again.ready and drafted["model"] == {"exposure": "scheduled"}
    pd.testing.assert_frame_equal(again.loans.converted, found.loans.converted)
