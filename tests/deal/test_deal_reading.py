import json

import pytest

from clo_select import Deal, InputError
from clo_select.tape.formats import input_limits
from tests.tape.reading import saved

EVERY_KEY = """
[tape]
sheet = 2
encoding = "Windows-1252"
delimiter = "tab"
header = ["a", "b"]
header_row = 3
decimal = ","
date_order = "day-first"
columns = { notional = "Échéance", capital = "" }
units = { maturity = "months" }
defaults = { lgd = "45%", maturity = "240 months", currency = "EUR" }
pd_by_rating = { "BB+" = "0.5%" }
lookup.lgd = { by = "security", values = { none = 0.9 } }
join = [{ file = "risk.csv", on = "obligor_id", sheet = "PD" }]
cutoff = 2026-06-30
fx = { EUR = 1, USD = 0.9 }
skip_bad_rows = true
"""


def test_settings_survive_a_round_trip_and_an_update(tmp_path):
    deal = Deal.from_file(saved(tmp_path, EVERY_KEY, "deal.toml"))
    assert deal.tape.join[0].file == tmp_path / "risk.csv"
    assert (deal.tape.default("lgd"), deal.tape.default("maturity")) == (0.45, 20)
    assert Deal.from_dict(json.loads(json.dumps(deal.to_dict()))).tape == deal.tape
    assert deal.updated(tape={"sheet": "May"}).tape == deal.tape.model_copy(update={"sheet": "May"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    path = saved(tmp_path, EVERY_KEY.replace("\n", line_end).encode(encoding), "deal.toml")
    assert Deal.from_file(path).tape.columns["notional"] == "Échéance"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[limit]\nby = "a"\nmax_share = 0.1', "write [[limit]], not [limit]"),
        ("[[pool]]\nmin_notional = 5", "write [pool], not [[pool]]"),
        ('[structure]\nrepayment = "prorata"', 'Did you mean "pro-rata"?'),
        ('[[eligibility]]\nin = ["a"]', "eligibility[1].column: this key is needed"),
        ('[[limit]]\nby = "a"\nmax_count = 1.5', "limit[1].max_count: expected a whole number, not 1.5"),
        ('[[limit]]\nby = "a"\nmax_share = "500%"', "max_share: must be at most 100%, not 500%."),
        ('[[limit]]\nby = "a"\nmax_share = 500', "max_share: must be at most 1, not 500."),
        ('[[limit]]\nby = "a"\nmax_share = 0.1\ntiers = "120%"', "must be at most 100%, not 120%."),
        ('[[limit]]\ntest = "was"\nmin = "350%"', "350% (or 3.5) is above 100%"),
        ('[structure]\nattachments = [0.1, "-5%"]', "attachments[2]: must be at least 0%, not -5%."),
        ('[[facility]]\nname = "a"\nprice = "500%"', "price: must be at most 200%, not 500%."),
        ('[tape]\ndefaults.lgd = "500%"', "500%, is not from 0% to 100%."),
        ("[tape]\nheader_row = 0", "must be at least 1, not 0"),
        ('[tape]\ncutoff = "30/06/2026"', "expected a date such as 2026-06-30"),
        ('[tape]\ncolumns = { notionl = "x" }', 'Did you mean "notional"?'),
        ('[tape]\ncolumns = { Saldo = "notional" }', 'write notional = "Saldo"'),
        ('[tape]\nunits = { rate = "months" }', '"months" is not a unit of rate'),
        ("[tape]\ndefaults = { lgd = 45 }", '"8%"'),
        ('[tape]\nunits.maturity = "months"\ndefaults.maturity = 60', '"60 months"'),
        ('[tape]\nencoding = "rot13"', "is not an encoding"),
        ("[pool]\nmin_notional = 75%", "line 2 is not valid TOML"),
        ("[objective]\nkind = rating", "Put text in quotes"),
        ("[objective]\nkind = “rating”", "straight quotes"),
        ('[pool]\ninclude = "C:\\data\\ids.txt"', "Write a path with /"),
        ("[tape]\npd_by_rating = { BB+ = 0.1 }", "Put a key with signs in quotes"),
        ("[[limit]]\nmax = " + "9" * 400, "too many digits"),
        ("[limit]\n[limit]", "two brackets"),
        ("a = " + "[" * 5000, "too deeply"),
        ("a" + ".a" * 5000 + " = 1", "too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_slip_is_explained_in_plain_words(tmp_path, text, words):
    with pytest.raises(InputError) as caught:
        Deal.from_file(saved(tmp_path, text, "deal.toml"))
    assert words in str(caught.value)
    assert "deal.toml" in str(caught.value)


def test_a_huge_deal_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(input_limits, "SETTINGS_BYTES", 100)
    with pytest.raises(InputError, match="too large"):
        Deal.from_file(saved(tmp_path, EVERY_KEY, "deal.toml"))
