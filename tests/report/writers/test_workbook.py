import json

import openpyxl
import pandas as pd
import pytest

import clo_select as clo


def test_the_workbook_holds_numbers_as_numbers_and_codes_as_text(tape, tmp_path):
    tape.assign(loan_id=tape.index + 1).to_csv(tmp_path / "loans.csv", index=False)
    result = clo.select(tmp_path / "loans.csv", method="heuristic-el")
    book = openpyxl.load_workbook(result.save(tmp_path, report=False, xlsx=True)[-1])
    assert book.sheetnames == ["Summary", "Loans", "Limits", "Strats"]
    headings, *rows = book["Loans"].values
    loans = pd.DataFrame(rows, columns=headings)
    assert loans["notional"] @ loans["selected"] == pytest.approx(result.pool.notional)
    assert (loans.loc[1, "loan_id"], loans.loc[1, "branch"]) == ("2", "001")
    coupon = next(row[1] for row in book["Summary"].iter_rows() if row[0].value == "Coupon (WAC)")
    assert (coupon.value, coupon.number_format) == (pytest.approx(result.pool.wac), "0.00%")


@pytest.mark.parametrize(("limit", "fits"), [(21, True), (20, False)])
def test_past_excels_last_row_the_loans_are_left_to_the_csv(tmp_path, monkeypatch, limit, fits):
    monkeypatch.setattr("clo_select.report.writers.workbook.MOST_ROWS", limit)
    _, document, workbook = clo.evaluate(clo.generate(20)).save(tmp_path, report=False, xlsx=True)
    sheet = openpyxl.load_workbook(workbook)["Loans"]
    assert sheet.max_row == (21 if fits else 1)
    assert (sheet["A1"].value in json.loads(document.read_text())["warnings"]) != fits


def test_a_date_of_9999_and_numbers_typed_as_text_reach_the_sheet(tmp_path):
    (tape := tmp_path / "loans.csv").write_text(
        "loan_id,notional,pd,lgd,rate,maturity_date,fico\n"
        "A,100,0.01,0.45,0.05,2030-06-30,700\n"
        "B,200,0.01,0.45,0.05,9999-12-31,650\n"
    )
    result = clo.evaluate(tape, {"tape": {"cutoff": "2026-06-30", "skip_bad_rows": True}})
    result.save(tmp_path / "out", report=False, xlsx=True)
    sheet = openpyxl.load_workbook(tmp_path / "out" / "selection.xlsx")["Loans"]
    columns = {heading: cells for heading, *cells in sheet.iter_cols(values_only=True)}
    assert (columns["maturity_date"], columns["fico"]) == (["2030-06-30", "9999-12-31"], [700, 650])


def test_returns_and_cash_flows_are_formatted(tmp_path):
    workbook = clo.simulate(clo.generate(20), paths=10).save(tmp_path, report=False, xlsx=True)[-1]
    rows = list(openpyxl.load_workbook(workbook)["Summary"].iter_rows())
    titles = [row[0].value for row in rows]
    formats = [
        rows[titles.index(title) + 2][2].number_format for title in ("Returns (IRR)", "Expected cash flows")
    ]
    assert formats == ["0.00%", "#,##0"]
