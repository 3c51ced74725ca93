import csv
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clo_select as clo
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.report.writers.csv_file import write_csv
from clo_select.report.writers.files import check_outputs, write_file, write_files
from clo_select.results.selection_table import selection_frame
from clo_select.selection.assessment import assess
from clo_select.tape.id_list import as_on_tape, read_loan_ids
from tests.tape.reading import csv_text, saved


def test_a_failure_leaves_every_earlier_file_whole_and_no_draft(tmp_path):
    def fail(path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    write_files({tmp_path / "a": "old", tmp_path / "b": b"old"})
    with pytest.raises(clo.InputError, match="No space left"):
        write_files({tmp_path / "a": "new", tmp_path / "b": fail})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_a_process_that_dies_while_writing_leaves_the_earlier_file(tmp_path):
    path = saved(tmp_path, "old")
    script = (
        "import os, pathlib, sys; from clo_select.report.writers.files import write_file;"
        "write_file(pathlib.Path(sys.argv[1]), lambda draft: (draft.write_text('half'), os._exit(9)))"
    )
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 9
    assert path.read_text() == "old"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_not_overwritten_through_a_link(tmp_path, link):
    tape = saved(tmp_path, "loans")
    link(tape, tmp_path / "selection.csv")
    with pytest.raises(clo.InputError, match="would overwrite the input"):
        write_file(tmp_path / "selection.csv", "new", [None, "-", tape])
    assert tape.read_text() == "loans"


def test_a_place_that_cannot_be_written_is_found_before_the_work(tmp_path):
    check_outputs([tmp_path / "new" / "folder" / "file"])
    assert not list(tmp_path.iterdir())
    for path, words in [
        (saved(tmp_path, "") / "file", "is a file, not a folder"),
        (tmp_path, "it is a folder"),
    ]:
        with pytest.raises(clo.InputError, match=words):
            check_outputs([path])


def test_files_get_the_usual_permissions_or_keep_their_own(tmp_path):
    write_file(path := tmp_path / "out", "a")
    assert path.stat().st_mode == saved(tmp_path, "").stat().st_mode
    path.chmod(0o600)
    write_file(path, "b")
    assert path.stat().st_mode & 0o777 == 0o600


def test_selection_csv_has_every_row_and_no_formula(tmp_path):
    changes = {
        "selected": ["=1+1", "@x", "-2+3"],
        "change": ["-5", '"-1,200.50"', "-"],
        "notional": ["10", "0", "5"],
    }
    result = clo.evaluate(saved(tmp_path, csv_text(**changes)), selection=["003"])
    write_csv(tmp_path / "selection.csv", selection_frame(result.assessment, np.array([0.5, 2])))
    assert (tmp_path / "selection.csv").read_text().splitlines() == [
        "loan_id,selected,reason,notional,pd,lgd,maturity,rate,tape_selected,change,distance",
        "001,0,not selected,10,0.02,0.45,2.5,0.0525,'=1+1,-5,0.5",
        '002,0,repaid,0,0.035,1,5,-0.001,\'@x,"-1,200.50",',
        "003,1,selected,5,0,0,0.25,0,'-2+3,-,2",
    ]


@settings(max_examples=20)
@given(
    st.lists(
        st.text("=+-@'\",;\n\t 01aé", min_size=1, max_size=5).map(str.strip).filter(bool),
        min_size=2,
        max_size=5,
        unique=True,
    )
)
def test_any_ids_come_back_from_selection_csv(tmp_path, ids):
    universe = EligibleLoans.open(clo.generate(len(ids)).assign(loan_id=ids), clo.Deal())
    write_csv(path := tmp_path / "selection.csv", selection_frame(assess(universe, ids[1:])))
    assert read_loan_ids(path).tolist() == ids[1:]
    with path.open(newline="", encoding="utf-8") as file:
        assert not any(row[0].startswith(("=", "@")) for row in csv.reader(file))


@pytest.mark.parametrize(
    "content",
    [
        "7\r\n\r\n Bé\n".encode(),
        'Loan ID\n"7"\nBé\n'.encode("utf-16"),
        "loan_id;selected;reason\r\n7;1;x\r\nA;0;x\r\nBé;1,0;x\r\n".encode("cp1252"),
        "\ufeffname,loan_id,selected\nx,7,TRUE\ny,A,\nz,Bé,yes\n".encode(),
        "loan_id,note\n7,a\nBé,b\n".encode(),
    ],
)
def test_lists_of_ids(tmp_path, content):
    assert read_loan_ids(saved(tmp_path, content)).tolist() == ["7", "Bé"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("loan_id,selected\n7,0.5\n", "neither 1 nor 0"),
        ("a,b\n1,2\n", "no list of loans"),
        ("loan_id,selected\n7,1\n8", "cut short"),
    ],
)
def test_a_list_that_is_unclear_is_refused(tmp_path, content, words):
    with pytest.raises(clo.InputError, match=words):
        read_loan_ids(saved(tmp_path, content))


def test_ids_that_a_spreadsheet_wore_down_are_restored_only_when_that_is_safe():
    on_tape = pd.Series(["007", "08", "008", "9", "09", "x "])
    assert as_on_tape(pd.Series(["7", "8", "9", "x", "y"]), on_tape).tolist() == ["007", "8", "9", "x ", "y"]
