import json
import re
from pathlib import Path

import pytest

import clo_select as clo
from clo_select.bench.isolation import Isolated
from clo_select.bench.studies import reading
from clo_select.cli.app import main
from tests.tape.reading import csv_text, saved, screened

DEALS = Path(__file__).parents[2] / "scenarios" / "deals"


def test_the_profile_of_a_tape_that_is_ready(tmp_path):
    found = clo.inspect(
        saved(tmp_path, csv_text(notional=["100", "300", "0"], sector=["a", "b", "a"]))
    ).to_dict()
    assert found["ready"] and found["tape"]["eligible_notional"] == 400
    assert found["profile"]["maturity"] == {"min": 2.5, "median": 3.75, "mean": 4.375, "max": 5}
    assert found["groups"]["sector"] == {"count": 2, "largest": {"b": 0.75, "a": 0.25}}
    assert found["funnel"] == [{"reason": "repaid", "loans": 1, "notional": 0}]


def test_the_starter_deal_runs_once_its_needed_lines_are_chosen(tmp_path, capsys):
    changes = {
        "pd": None,
        "maturity": None,
        "term": ["36", "60", "12"],
        "rate": None,
        "Coupon": ["4", "5", "6"],
    }
    tape, deal = saved(tmp_path, csv_text(**changes)), tmp_path / "deal.toml"
    assert main(["inspect", str(tape), "--write-deal", str(deal), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["missing"] == ["pd", "maturity"] and set(found["profile"]) == {"notional", "lgd", "rate"}
    assert not clo.inspect(tape, deal).ready
    deal.write_text(re.sub(r'# (pd = 0|maturity = "months")', r"\1", deal.read_text()))
    assert clo.evaluate(tape, deal).loans["maturity"].tolist() == [3, 5, 1]
    assert main(["inspect", str(tape), "--write-deal", str(deal)]) == 2
    assert "\npd = 0" in deal.read_text()


def test_bad_cells_are_problems_and_no_error(tmp_path, capsys):
    assert main(["inspect", str(saved(tmp_path, csv_text(rate=["0.1", "tbc", "0.1"])))]) == 0
    assert '"tbc" is not a number' in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "loans", "notional"),
    [
        ("ibrd-2022", 1847, 237_081_126_709.50),
        ("lendingclub-2018", 9374, None),
        ("lendingclub-2019", 500 - 4, None),  # less those fully paid
        ("sba-7a-2026", 103 - 2, None),  # less those paid in full
        ("sba-7a-1990s", 99 - 1, None),  # less the term of 0
    ],
)
def test_each_real_tape_gives_a_selection(shared, name, loans, notional):
    result = clo.select(shared / "tapes" / f"{name}.csv", DEALS / f"{name}.toml", gap=0.05, effort=0)
    universe = result.assessment.universe
    assert len(universe.loans) == loans and all(check.ok for check in result.limits)
    if notional:
        assert universe.eligible_notional == pytest.approx(notional, abs=0.005, rel=0)
        assert result.loans.groupby("obligor_id")["notional"].sum().max() <= 0.04 * result.pool.notional


def test_the_real_tape_without_rates_is_refused(shared):
    with pytest.raises(clo.InputError, match="has no rate"):
        columns = {"notional": "GrossApproval", "maturity": "TermInMonths"}
        screened(shared / "tapes" / "sba-7a-1990s.csv", columns=columns, defaults={"pd": 0.03, "lgd": 0.5})


def test_the_reading_study_times_both_files(monkeypatch):
    monkeypatch.setattr(reading, "isolated", lambda call: Isolated(call(), 0.0, None))
    (exhibit,) = reading.run({"loans": 50, "repeats": 1}, lambda _: None)
    assert [row[1] for row in exhibit.rows] == ["clean", "continental"]
    assert all(row[4] == row[3] / row[2] for row in exhibit.rows)


def test_the_starter_deal_offers_the_line_that_ends_the_warning_about_the_asset_class(tmp_path):
    tape, deal = saved(tmp_path, csv_text()), tmp_path / "deal.toml"
    deal.write_text(clo.inspect(tape).deal_file().replace("# asset_class =", "asset_class ="))
    assert not any("asset_class" in warning for warning in clo.evaluate(tape, deal).warnings)
    assert "# asset_class =" not in clo.inspect(tape, deal).deal_file()
