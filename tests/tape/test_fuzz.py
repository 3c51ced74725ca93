"""However a tape or a deal file is damaged, it gives sound loans or an `InputError`, and nothing else."""

import gzip
import io
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import clo_select as clo
from tests.depths import depths
from tests.tape.reading import csv_text, saved, screened

TAPE = csv_text(
    region=["Köln", '"a,b"', "NA"],
    currency=["EUR"] * 3,
    signed=["2020-01-31", "13/01/2020", "44000"],
    grade=list("ABA"),
)
RULES = [{"column": "signed", "min": "2019-01-01"}]
DEAL = """format = 1
[tape]
columns = { rating = "grade" }
units = { rate = "fraction" }
defaults = { lgd = "45%", sector = "x" }
pd_by_rating = { A = 0.01, B = 0.02 }
cutoff = 2026-06-30
fx = { EUR = 1 }
header_row = 1
encoding = "utf-8"
delimiter = ","
lookup.lgd = { by = "grade", values = { A = 0.3 } }
[pool]
min_notional = "50%"
include = ["001"]
[structure]
attachments = [0.1, 0.2]
[objective]
kind = "rating"
[[eligibility]]
column = "maturity"
max = 30
[[limit]]
by = "region"
where = { column = "signed", min = 2019-01-01 }
max_share = 0.9
"""
SCRAPS = [
    *(bytes([code]) for code in b"\",;\t|\r\n\x00\xff\xe9 -.%()=[]{}#'\\"),
    *(
        word.encode()
        for word in ["1e308", "-1e308", "1e-320", "nan", "9" * 400, "Total", "€", "٣", "²", "\ufeff", "ND5"]
    ),
]
VALUES = [
    *("true", "-1", "0", "1e308", "nan", "9" * 400, '""', '"x"', '"\\u0000"', '"-5%"'),
    *("[]", "[[]]", "{}", "{ a = 1 }", "[{}]", '["a", 1]', "2026-06-30", "12:00:00", "2026-06-30T01:00:00Z"),
]


def damaged(content, draw):
    content = bytearray(content)
    for _ in range(draw.choice([1, 1, 2, 6])):
        start = draw.randrange(len(content) + 1)
        end = start + draw.choice([0, 0, 1, 3, 12, 100, len(content)])
        content[start:end] = draw.choice([b"", draw.choice(SCRAPS), draw.randbytes(2), content[:start][-40:]])
    return bytes(content)


def binary(kind):
    file, table = io.BytesIO(), pd.read_csv(io.StringIO(TAPE))
    table.to_parquet(file) if kind == "parquet" else table.to_excel(file, index=False)
    return file.getvalue()


def outcome(read):
    try:
        read()
    except clo.InputError as error:
        assert str(error).strip()
        return "refused"
    return "read"


def require_sound(path, skip):
    screening = screened(path, RULES, skip_bad_rows=skip)
    loans = screening.loans.take(screening.eligible)
    assert np.isfinite([loans.notional, loans.maturity, loans.rate]).all()
    assert ((loans.notional > 0) & (loans.maturity > 0) & (loans.rate > -1)).all()
    assert ((loans.pd >= 0) & (loans.pd < 1) & (loans.lgd >= 0) & (loans.lgd <= 1)).all()


@pytest.mark.parametrize("kind", ["csv", "semicolons", "utf-16", "gzip", "parquet", "xlsx"])
@depths(15, 80)
def test_damaged_tapes(tmp_path, kind, cases):
    draw, outcomes = random.Random(kind), Counter()
    text = TAPE.replace(",", ";").replace(".", ",") if kind == "semicolons" else TAPE
    whole = binary(kind) if kind in ("parquet", "xlsx") else text.encode(kind if kind == "utf-16" else "utf-8")
    whole = gzip.compress(whole, mtime=0) if kind == "gzip" else whole
    require_sound(saved(tmp_path, whole), skip=False)
    for number in range(cases):
        path = saved(tmp_path, damaged(whole, draw))
        outcomes[outcome(lambda path=path, skip=number % 2 == 0: require_sound(path, skip))] += 1
        if number % 10 == 0:
            outcome(lambda path=path: (found := clo.inspect(path), found.to_dict(), found.deal_file()))
    assert outcomes["refused"] > 0


@pytest.mark.parametrize("harm", ["bytes", "values"])
def test_damaged_deal_files(tmp_path, harm):
    draw, outcomes, tape = random.Random(harm), Counter(), clo.read_tape(saved(tmp_path, TAPE))
    assert clo.inspect(tape, saved(tmp_path, DEAL, "deal.toml")).ready
    for _ in range(160):
        if harm == "bytes":
            content = damaged(DEAL.encode(), draw)
        else:
            start = draw.choice([index + 2 for index, character in enumerate(DEAL) if character == "="])
            end = DEAL.index("\n", start)
            end = (
                end if "{" not in DEAL[DEAL.rfind("\n", 0, start) : start] else min(DEAL.index(" ", start), end)
            )
            content = DEAL[:start] + draw.choice(VALUES) + "," * DEAL[:end].endswith(",") + DEAL[end:]
        path = saved(tmp_path, content, "deal.toml")
        outcomes[outcome(lambda path=path: clo.inspect(tape, path))] += 1
    assert outcomes["refused"] > 0 and outcomes["read"] > 0
