"""The standard columns: what each holds, its range, and the headings that banks give it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Literal

from clo_select.tape.schema import translations
from clo_select.tape.schema.templates import LINEAR, TEMPLATES

Kind = Literal["text", "money", "millions", "share", "years", "date"]

CURRENCIES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW KZT MAD "
    "MXN MYR NGN NOK NZD PEN PHP PKR PLN RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND XAF XOF ZAR"
)
UNITS: dict[Kind, dict[str, float]] = {
    "share": {"fraction": 1, "percent": 100, "bp": 10_000},
    "years": {"years": 1, "months": 12, "days": 365.25},
    "millions": {"millions": 1, "thousands": 1e3, "ones": 1e6},
}
"""How many of each unit make one of the model's."""


@dataclass(frozen=True)
class Standard:
    """A column that the model understands."""

    kind: Kind
    synonyms: str = ""
    """Headings, separated by commas. Those after a semicolon count only if none before it is there."""
    low: float = float("-inf")
    high: float = float("inf")
    is_extra: bool = False
    """Its headings often mean something else, so it is read unasked only as far as its cells fit."""


STANDARD = {
    "loan_id": Standard(
        "text",
        "loan identifier, loan number, loan no, loan nr, loan ref, loan reference, facility id, exposure id, "
        "loanx id, new underlying exposure identifier; contract id, contract number, account id, "
        "account number; id",
    ),
    "notional": Standard(
        "money",
        "outstanding balance, current balance, principal balance, outstanding principal, "
        "principal outstanding, current principal balance, outstanding principal balance, "
        "outstanding amount, amount outstanding, "
        "outstanding, balance, loan balance, notional amount, current notional, upb, current upb, out prncp, "
        "unpaid principal balance, par amount; ead, exposure at default, exposure, exposure amount; "
        "principal, principal amount, amount, loan amount, loan amnt",
        high=1e16,
    ),
    "pd": Standard(
        "share",
        "probability of default, default probability, prob default, pd 1y, 1y pd, one year pd, 1 year pd, "
        "pd 12m, 12m pd, annual pd",
        0,
        1,
    ),
    "rating": Standard("text", "internal rating, credit rating, risk rating, risk grade, rating grade; grade"),
    "lgd": Standard("share", "loss given default, loss severity", 0, 1),
    "recovery": Standard("share", "recovery rate, expected recovery rate", 0, 1),
    "maturity": Standard(
        "years",
        "remaining term, remaining maturity, residual maturity, residual term, remaining tenor, "
        "time to maturity, to maturity, term remaining, remaining",
        high=100,
    ),
    "maturity_date": Standard(
        "date", "final maturity date, legal maturity date, loan maturity date, final maturity; end date"
    ),
    "term": Standard("years", "original term, loan term, tenor, original tenor", high=100),
    "origination_date": Standard(
        "date", "loan origination date, issue date, issue d, start date, disbursement date; approval date"
    ),
    "cutoff": Standard(
        "date", "cutoff date, data cutoff date, pool cutoff date, as of date, reporting date, end of period"
    ),
    "rate": Standard(
        "share",
        "interest rate, current interest rate, current rate, int rate, coupon, coupon rate, annual rate, "
        "note rate, loan rate, all in rate; initial interest rate",
        -0.99,
        10,
    ),
    "spread": Standard(
        "share",
        "margin, interest margin, interest rate margin, current interest rate margin, current margin, "
        "current spread, loan spread, loan margin, interest rate spread, interest spread, spread over index, "
        "basis spread, applicable margin; gross margin, mortgage margin, nominal spread",
        -0.2,
        0.5,
        is_extra=True,
    ),
    "floor": Standard(
        "share",
        "index floor, base rate floor, reference rate floor, benchmark floor, sofr floor, libor floor, "
        "euribor floor; floor rate, rate floor, interest rate floor",
        -0.2,
        0.3,
        is_extra=True,
    ),
    "index_rate": Standard(
        "share",
        "base rate, reference rate, benchmark rate, index level, index value, current index rate; "
        "sofr, term sofr, libor, euribor, sonia, prime rate, sofr rate, libor rate, euribor rate",
        -0.2,
        1,
        is_extra=True,
    ),
    "price": Standard(
        "share",
        "market price, current price, loan price, clean price; bid, bid price, mid price, mark, mark price; "
        "purchase price",
        0,
        2,
        is_extra=True,
    ),
    "obligor_id": Standard(
        "text",
        "obligor identifier, new obligor identifier, borrower id, borrower identifier, customer id, client id, "
        "counterparty id, debtor id; obligor, borrower; obligor name, borrower name, issuer, issuer name",
    ),
    "sector": Standard("text", "industry, industry sector; industry code, nace, nace code, naics, naics code"),
    "region": Standard("text", "geographic region"),
    "currency": Standard("text", "ccy, currency code, loan currency, currency denomination, iso currency"),
    "turnover": Standard("millions", "annual turnover", 0),
    "amortisation": Standard(
        "text", "amortization, amortisation type, amortization type; repayment type, repayment method"
    ),
    "correlation": Standard("share", "asset correlation", 0, 0.999),
    "capital": Standard("share", "", 0, 1),
    "risk_weight": Standard("share", "", 0, 12.5),
    "asset_class": Standard("text"),
    "status": Standard("text"),
    "defaulted": Standard("text", "in default, default flag, is default, is defaulted"),
}

ALTERNATIVES = {
    "notional": ("notional",),
    "pd": ("pd",),
    "lgd": ("lgd", "recovery"),
    "maturity": ("maturity", "maturity_date", "term"),
    "rate": ("rate",),
}
"""Each of a loan's main figures, and the columns that can give it, best first."""

RISK_FIGURES = ("pd", "lgd", "maturity", "rate")
"""Those that a tape may lack, if the deal does not use them."""

FLOATING = ("spread", "floor", "index_rate")
"""The columns from which a floating coupon is made."""

CHOICES = {
    "amortisation": {
        "annuity": {
            "french",
            "frxx",
            "level",
            "levelpay",
            "amortising",
            "amortizing",
            "repayment",
            "fullyamortising",
            "fullyamortizing",
        },
        "bullet": {"bllt", "interestonly"},
    },
    "asset_class": {
        "corporate": {"corporates"},
        "mortgage": {"residentialmortgage"},
        "revolving": {"qualifyingrevolving", "qrre"},
        "other-retail": {"retailother"},
    },
}
"""The columns that hold one of a few words, with other words for each. An empty cell means the first."""

NEAREST_CHOICES = {
    "amortisation": dict.fromkeys(["linear", "fixe", "straightline", "equalprincipal"], LINEAR),
    "asset_class": {},
}
"""Words for which the model has only something near."""


def words_of(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+|%", spaced.casefold())


_UNIT_WORDS = {
    **dict.fromkeys(["%", "pct", "percent", "percentage"], "percent"),
    **dict.fromkeys(["bp", "bps"], "bp"),
    **dict.fromkeys(["month", "months", "mths", "mos"], "months"),
    **dict.fromkeys(["year", "years", "yrs"], "years"),
    "days": "days",
    **dict.fromkeys(["k", "keur", "teur", "tsd", "000", "000s", "thousands"], "thousands"),
    **dict.fromkeys(["meur", "mn", "mio", "millions"], "millions"),
    **{word: unit for unit, words in translations.UNIT_WORDS.items() for word in words_of(words)},
}
# "Balance (k€)" is not taken unasked for the notional, as an amount in a rule would then be in thousands.
_ASIDES = {word for word, unit in _UNIT_WORDS.items() if unit not in UNITS["millions"]}
_ASIDES |= {*CURRENCIES.lower().split(), "in", "en"}
FIELD_CODE = re.compile(r"(?i)(?<![a-z\d])(?:CRPL|RREL|AUTL|CMRL|AS)\d{1,3}(?![a-z\d])")


def plain(heading: str) -> str:
    """A heading without its letter case, spaces, punctuation, or the `(2)` that marks a repeat."""
    return "".join(words_of(re.sub(r" \(\d+\)$", "", heading))) or heading


def spellings(heading: str) -> set[str]:
    """The forms under which a heading is looked up: plain, without its unit, and as a template's code."""
    bare = "".join(word for word in words_of(re.sub(r" \(\d+\)$", "", heading)) if word not in _ASIDES)
    run_together = re.sub(r"(in)?(months|years|percent|pct|%)$", "", plain(heading))
    return {plain(heading), bare, run_together, *(code.lower() for code in FIELD_CODE.findall(heading))}


def unit_in(heading: str, kind: Kind) -> str | None:
    """The unit that a heading names, as in `Rate (%)` or `TermInMonths`."""
    words = [*words_of(heading), *re.findall(r"(months|years|percent|pct)$", plain(heading))]
    units = {_UNIT_WORDS.get(word) for word in words} & set(UNITS.get(kind, ()))
    return units.pop() if len(units) == 1 else None


@cache
def tiers(names: str) -> list[set[str]]:
    """A list in the form of `Standard.synonyms`, as sets of plain headings, best first."""
    return [{plain(name) for name in tier.split(",")} for tier in names.split(";") if tier]


def in_any_spelling(words: str) -> set[str]:
    """Comma-separated words in plain form: as written, without their accents, and with ä as ae."""
    bare = "".join(part for part in unicodedata.normalize("NFD", words) if not unicodedata.combining(part))
    spelt_out = words.replace("ä", "ae").replace("ö", "oe").replace("ü", "ue")
    return {plain(word) for form in (words, bare, spelt_out) for word in form.split(",") if word}


@cache
def common_names(name: str) -> list[set[str]]:
    """The other headings of a standard column, best first."""
    return [*tiers(STANDARD[name].synonyms), in_any_spelling(translations.HEADINGS.get(name, ""))]


@cache
def _known() -> set[str]:
    codes = [tier for template in TEMPLATES for codes in template.fields.values() for tier in tiers(codes)]
    names = [name for name, standard in STANDARD.items() if not standard.is_extra]  # prices make no tape
    return set(map(plain, names)).union(*codes, *(tier for name in names for tier in common_names(name)))


def is_known(heading: str) -> bool:
    return len(heading) < 100 and not _known().isdisjoint(spellings(heading))
