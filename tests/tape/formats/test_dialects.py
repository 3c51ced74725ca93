"""Any tape, written in any dialect, is read back as it was or is refused for a stated ambiguity."""

import csv
import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import strategies as st

from clo_select import InputError
from tests.depths import depths, for_examples
from tests.tape.reading import column, saved, screened

CUTOFF = date(2026, 6, 30)
HEADINGS = {
    "loan_id": ["loan_id", "Loan ID", "LOAN NUMBER"],
    "notional": ["notional", "Outstanding Balance", "EAD"],
    "pd": ["pd", "PD"],
    "lgd": ["lgd", "Loss given default"],
    "end": ["maturity_date", "Maturity Date", "Maturity"],
    "rate": ["rate", "Coupon", "interestRate"],
    "region": ["region", "REGION"],
}


def shares(low, high):
    return st.integers(low, high).map(lambda basis_points: Decimal(basis_points) / 10_000)


LOANS = st.lists(
    st.fixed_dictionaries(
        {
            "loan_id": st.from_regex(r"[A-Z0]{0,2}[0-9]{1,6}", fullmatch=True),
            "notional": st.integers(1, 10**11).map(lambda cents: Decimal(cents) / 100),
            "pd": shares(0, 1500),
            "lgd": shares(0, 10_000),
            "end": st.dates(date(2026, 7, 1), date(2060, 1, 1)),
            "rate": shares(-100, 2400),
            "region": st.sampled_from(["NA", "Köln", "Île-de-France", 'The "North"', "a,b;c|d", "x\ny", ""]),
        }
    ),
    min_size=1,
    max_size=8,
    unique_by=lambda loan: loan["loan_id"],
)
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]),
        "money": st.sampled_from(["{}", "${}", "{} €", "EUR {}"]),
        "percent": st.booleans(),
        "brackets": st.booleans(),
        "dates": st.sampled_from(
            ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d"]
        ),
        "padding": st.sampled_from(["{}", " {} "]),
        "headings": st.fixed_dictionaries({name: st.sampled_from(names) for name, names in HEADINGS.items()}),
        "order": st.permutations(list(HEADINGS)),
        "title": st.sampled_from([[], [["Loan tape"], []], [["As of", "2026-06-30"]]]),
        "footer": st.sampled_from([[], [[], []], [["Total", "12"]], [[], ["Source: the bank"]]]),
        "gzip": st.booleans(),
    }
)


def written(loans, dialect):
    def number(value):
        text = f"{abs(value):,f}".translate({ord(","): dialect["marks"][0], ord("."): dialect["marks"][1]})
        return text if value >= 0 else f"({text})" if dialect["brackets"] else f"-{text}"

    def share(value):
        return f"{number((100 * value).normalize())}%" if dialect["percent"] else number(value)

    styles = {
        "notional": lambda value: dialect["money"].format(number(value)),
        "end": lambda value: value.strftime(dialect["dates"]),
        **dict.fromkeys(["pd", "lgd", "rate"], share),
    }
    rows = [[dialect["headings"][name] for name in dialect["order"]]]
    rows += [[styles.get(name, str)(loan[name]) for name in dialect["order"]] for loan in loans]
    rows = [[dialect["padding"].format(cell) for cell in row] for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator="\r\n")
    writer.writerows([*dialect["title"], *rows, *dialect["footer"]])
    content = text.getvalue().replace("\r\n", dialect["line_end"]).encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@depths(20, 80)
def test_a_tape_is_read_back_from_any_dialect(tmp_path, cases):
    for_examples(cases, lambda loans, dialect: check_read_back(tmp_path, loans, dialect), LOANS, DIALECTS)


def check_read_back(tmp_path, loans, dialect):
    path = saved(tmp_path, written(loans, dialect))
    try:
        screening = screened(path, cutoff=CUTOFF)
    except InputError as error:
        assert "can be read in two ways" in str(error)
        order = "month-first" if dialect["dates"].startswith("%m") else "day-first"
        screening = screened(path, cutoff=CUTOFF, decimal=dialect["marks"][1], date_order=order)
    assert screening.eligible.all()
    for name in ("loan_id", "region"):
        assert screening.loans.cells(name).str.strip().tolist() == [loan[name] for loan in loans]
    for name in ("notional", "pd", "lgd", "rate"):
        assert column(screening, name) == [float(loan[name]) for loan in loans]
    assert column(screening, "maturity") == pytest.approx(
        [(loan["end"] - CUTOFF).days / 365.25 for loan in loans]
    )
