import gzip
import io
import sys
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import clo_select as clo
from clo_select.tape.formats import input_limits
from tests.tape.reading import CLEAN, assert_clean, column, csv_text, refusal, said, saved, screened

ROWS = [list(CLEAN), *([row[0], *map(float, row[1:])] for row in zip(*CLEAN.values(), strict=True))]


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name.replace("_", "."), content)
    return archive.getvalue()


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "loans.xlsx")
    return folder / "loans.xlsx"


def frame():
    return pd.DataFrame(ROWS[1:], columns=ROWS[0])


def test_a_clean_file_is_read_without_a_remark(tmp_path):
    screening = screened(saved(tmp_path, csv_text()))
    assert_clean(screening)
    assert screening.notes == ()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda text: zipped(loans_csv=text, readme_txt="Hello"),
        lambda text: zipped(a_gz=gzip.compress(text)),
    ],
)
def test_archives_are_known_by_their_content(tmp_path, pack):
    assert_clean(screened(saved(tmp_path, pack(csv_text().encode()))))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped(a_csv="x", b_csv="y"), 'several files: "a.csv", "b.csv"'),
        (gzip.compress(csv_text().encode())[:-9], "cut short"),
        (b"", "is empty"),
        (b"loan_id,notional\n", "has no loans"),
        (b"%PDF-1.7", "is a PDF"),
        (b'[{"loan_id": 1}]', "is JSON"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
        (csv_text().replace("002", "0\x002").encode(), "line 3 holds a zero byte"),
        ("région,né\n1,é\n2,é\n".encode() + b"3,\xe9\n", "line 4 is not valid utf-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_tape_is_refused_with_the_cause(tmp_path, content, words):
    assert words in refusal(saved(tmp_path, content))


def test_a_wrong_path_gets_a_suggestion(tmp_path):
    saved(tmp_path, csv_text())
    assert "Did you mean" in refusal(tmp_path / "loan.csv")
    assert "is a folder" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Île-de-France", "Köln", "São Paulo"]),
        ("cp1251", ["Московская область", "Санкт-Петербург", "Республика Татарстан"]),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_stated(tmp_path, encoding, names):
    screening = screened(saved(tmp_path, csv_text(region=names).encode(encoding)))
    assert column(screening, "region") == names
    assert f'read as {encoding}, which gives "{names[0]}"' in said(screening)


def test_settings_that_the_first_read_lacked_are_honoured(tmp_path):
    names = ["Łódź", "Plzeň", "Győr"]
    tape = clo.read_tape(saved(tmp_path, csv_text(region=names).encode("cp1250")))
    assert column(screened(tape, encoding="windows-1250"), "region") == names
    assert clo.read_tape(tape, clo.Deal()) is tape


def test_standard_input_can_be_read_again_under_a_header(monkeypatch):
    body = csv_text().partition("\n")[2]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(body.encode()))))
    tape = clo.read_tape("-")
    assert "seems to have no header" in refusal(tape)
    assert_clean(screened(tape, header=list(CLEAN)))
    assert "names 2 columns, but the rows of standard input have 6" in refusal(tape, header=["a", "b"])


def test_the_one_sheet_that_holds_a_tape_is_found(tmp_path):
    padded = [[], [None, "Pool 7"], *([None, *row] for row in ROWS), [None, "Total", 251580.5]]
    screening = screened(workbook(tmp_path, Notes=[["Confidential"]], Loans=padded))
    assert_clean(screening)
    assert screening.loans.tape.lines.tolist() == [4, 5, 6]
    assert 'read the sheet "Loans"' in said(screening)


def test_two_sheets_of_loans_need_a_choice(tmp_path):
    tape = clo.read_tape(workbook(tmp_path, May=ROWS[:2], June=ROWS))
    assert "--sheet" in refusal(tape)
    assert_clean(screened(tape, sheet="june"))
    assert_clean(screened(tape, sheet=2))
    assert 'Did you mean "June"' in refusal(tape, sheet="Juni")
    assert len(clo.read_tape(tape.path, {"sheet": "May"})) == 1


def test_a_workbooks_own_numbers_and_dates_need_no_convention(tmp_path):
    rows = [
        ["loan_id", "notional", "maturity_date"],
        [12345678901, 1.234, datetime(2027, 4, 3)],
        [7, "2.500,5", "13/04/2027"],
        ["x", "3.000", 46480],
    ]
    defaults = {"pd": 0.01, "lgd": 0.5, "rate": 0.03}
    screening = screened(workbook(tmp_path, Loans=rows), defaults=defaults, cutoff=date(2026, 4, 3))
    assert column(screening, "loan_id") == ["12345678901", "7", "x"]
    assert column(screening, "notional") == [1.234, 2500.5, 3000]
    assert column(screening, "maturity") == [365 / 365.25, 375 / 365.25, 365 / 365.25]


def test_parquet(tmp_path):
    frame().set_index("loan_id").to_parquet(tmp_path / "loans.bin")
    assert_clean(screened(tmp_path / "loans.bin"))


@pytest.mark.parametrize(
    "dress",
    [
        lambda table: table.set_axis([9, 9, 2]),
        lambda table: table.set_index("loan_id"),
        lambda table: table.astype("category"),
        lambda table: table.astype(object),
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype({"pd": np.float32}),
        lambda table: table.rename(columns=lambda name: f" {name.upper()}"),
    ],
)
def test_a_pandas_frame_is_read_and_not_changed(dress):
    given = dress(frame())
    before = given.copy(deep=True)
    assert_clean(screened(given))
    chosen = clo.evaluate(given).loans
    chosen.loc[0, "notional"] = -1.0
    pd.testing.assert_frame_equal(given, before)


def test_changing_a_frame_later_leaves_its_tape_alone():
    given = frame()
    tape = clo.read_tape(given)
    given.loc[0, "notional"] = 1.0
    assert_clean(screened(tape))
    assert clo.read_tape(frame()).sha256 == tape.sha256 != clo.read_tape(given).sha256


def test_a_polars_frame_keeps_long_ids_and_decimals():
    given = pl.from_pandas(frame()).with_columns(pl.col("notional").cast(pl.Decimal(12, 3)))
    assert_clean(screened(given.lazy()))
    screening = screened(given.with_columns(obligor_id=pl.Series([2**60 + 1, None, 5])))
    assert column(screening, "obligor_id") == [str(2**60 + 1), "", "5"]
    assert "not a list" in refusal([1, 2])


@pytest.mark.parametrize(
    ("ceiling", "level", "words"),
    [
        ("FILE_BYTES", 50, "50 bytes"),
        ("ROWS", 2, "2 rows"),
        ("COLUMNS", 5, "5 columns"),
        ("CELLS", 17, "17 cells"),
        ("CELL_CHARACTERS", 5, 'row 2, column "notional": the cell is too long'),
    ],
)
def test_each_ceiling_is_named_when_it_is_passed(tmp_path, monkeypatch, ceiling, level, words):
    monkeypatch.setattr(input_limits, ceiling, level)
    assert words in refusal(saved(tmp_path, csv_text()))


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped(loans_csv=text)])
def test_an_archive_may_not_unpack_without_end(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(input_limits, "FILE_BYTES", 5000)
    assert "5,000 bytes unpacked" in refusal(saved(tmp_path, pack(csv_text().encode() * 100)))


def test_a_stray_cell_at_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "loans.xlsx")
    assert "used range" in refusal(tmp_path / "loans.xlsx")
