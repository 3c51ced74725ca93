"""A workbook's number formats and calendar, which the library that reads its cells leaves out."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from clo_solvers.arrays import Ints

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00"  # the record of the date system, and the start of the next

Marks = dict[int, dict[str, Ints]]
"""By column from 0 and by unit, the rows from 1 whose format gives that unit."""


def first_year(content: bytes) -> int:
    """From which the workbook counts its days."""
    if not content.startswith(b"PK"):
        return 1904 if _XLS_1904 in content else 1900
    archive = zipfile.ZipFile(io.BytesIO(content))
    for part in {"xl/workbook.xml", "content.xml"}.intersection(archive.namelist()):
        if re.search(rb"""date1904=["'](1|true)|null-date [^>]*1904-01-01""", archive.open(part).read(1 << 20)):
            return 1904
    return 1900


def unit_marks(content: bytes, sheet: str) -> Marks | None:
    """None for the binary formats. A cell shown as 5% holds a `fraction`; one with a quoted sign, `percent`."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive is None or {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist()):
        return None
    rows = defaultdict[tuple[int, str], list[int]](list)
    try:
        read = _of_open_document if "content.xml" in archive.namelist() else _of_excel
        for row, column, unit in read(archive, sheet):
            rows[column, unit].append(row)
    except (KeyError, ValueError, ElementTree.ParseError):  # laid out as no known program does
        return None
    marks: Marks = {}
    for (column, unit), found in rows.items():
        marks.setdefault(column, {})[unit] = np.array(found)
    return marks


def column_number(letters: bytes) -> int:
    """1 for A, 27 for AA."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _unit(code: str) -> str | None:
    code = code.split(";")[0]
    return "fraction" if "%" in _LITERALS.sub("", code) else "percent" if "%" in code else None


def _of_excel(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    if "xl/styles.xml" not in archive.namelist():
        return
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {form.attrib["numFmtId"]: form.attrib["formatCode"] for form in own}
    forms = (codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    units = {b"%d" % number: unit for number, form in enumerate(forms) if (unit := _unit(form))}
    if not units:
        return
    cells = archive.read(_part_of(archive, sheet))
    columns: dict[bytes, int] = {}
    styled = rb"""<(?:\w+:)?c(?=[^>]* s=["'](%s)["'])(?:[^>]* r=["']([A-Z]+)(\d+))?""" % b"|".join(units)
    for cell in re.finditer(styled, cells):
        style, letters, row = cell.groups()
        if letters is None:
            raise ValueError("a cell does not say where it is")
        if letters not in columns:
            columns[letters] = column_number(letters) - 1
        yield int(row), columns[letters], units[style]


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    links = {e.get("name"): value for e in sheets for key, value in e.attrib.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {relation.get("Id"): relation.attrib["Target"] for relation in relations}[links[sheet]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _of_open_document(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    table, office = _ODF % "table", _ODF % "office"
    row, is_wanted = 1, False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{table}table":
            row, is_wanted = 1, element.get(f"{table}name") == sheet
        elif event == "end" and element.tag == f"{table}table-row":
            height, column = int(element.get(f"{table}number-rows-repeated", 1)), 0
            for cell in element if is_wanted else ():
                width = int(cell.get(f"{table}number-columns-repeated", 1))
                if cell.get(f"{office}value-type") == "percentage":
                    yield from ((row + r, column + c, "fraction") for r in range(height) for c in range(width))
                column += width
            row += height
            element.clear()
