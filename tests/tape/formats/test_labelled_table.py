import pytest

from clo_select.errors import InputError
from clo_select.tape.formats.labelled_table import read_labelled_table


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path, caplog, encoding):
    path = tmp_path / "sectors.csv"
    path.write_text(";Bâtiment;Énergie\r\nBâtiment;1;0,4\r\nÉnergie;40%;1\r\n", encoding=encoding)
    table = read_labelled_table(path)
    assert table.rows == table.columns == ("Bâtiment", "Énergie")
    assert table.values.tolist() == [[1, 0.4], [0.4, 1]]
    assert ("It is read as cp1252" in caplog.text) == (encoding == "cp1252")


def test_a_damaged_label_is_refused(tmp_path):
    path = tmp_path / "sectors.csv"
    path.write_bytes(b"\xef\xbb\xbf,A,B\nA,1,0.4\nB\xe2,0.4,1\n")
    with pytest.raises(InputError, match="line 3 is not valid utf-8"):
        read_labelled_table(path)


def test_a_workbook_is_named_as_one(tmp_path):
    (path := tmp_path / "sectors.xlsx").write_bytes(b"PK\x03\x04\x00\x00")
    with pytest.raises(InputError, match="is a workbook or an archive, where CSV text is needed"):
        read_labelled_table(path)


def test_columns_that_a_spreadsheet_left_empty_are_passed_over(tmp_path):
    (path := tmp_path / "sectors.csv").write_text(",,A,B,\n,A,1,0.4,\n,B,0.4,1,\n")
    table = read_labelled_table(path)
    assert (table.rows, table.columns, table.values.tolist()) == (("A", "B"), ("A", "B"), [[1, 0.4], [0.4, 1]])


@pytest.mark.parametrize(("first", "mark"), [("sep=;", ";"), ('"sep=|"', "|"), ("SEP=\t", "\t")])
def test_a_first_line_may_name_the_delimiter(tmp_path, first, mark):
    text = f"{first}\r\n" + ";Oil, gas, coal;B\r\nA;1;0,4\r\n".replace(";", mark)
    (path := tmp_path / "sectors.csv").write_bytes(text.encode("utf-8-sig"))
    table = read_labelled_table(path)
    assert (table.rows, table.columns, table.values.tolist()) == (("A",), ("Oil, gas, coal", "B"), [[1, 0.4]])
