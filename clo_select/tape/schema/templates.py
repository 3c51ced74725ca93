"""The regulators' loan-level templates: which field is which standard column, and what their codes mean.

The sources are third-party copies of the schemas, and ESMA's questions and answers. docs/reference/tape.md says
which codes they confirm.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Code:
    means: str | None
    """One of the standard column's own words; None if the code does not say."""
    described: str = ""
    """What the code stands for, where `means` is only the nearest that the model has."""


@dataclass(frozen=True)
class Template:
    name: str
    fields: Mapping[str, str]
    """By standard column. A field after a semicolon counts only if none before it is there."""
    codes: Mapping[str, Mapping[str, Code]]
    """By standard column and by code, in lower case."""
    units: Mapping[str, str] = field(default_factory=lambda: {"share": "percent", "millions": "ones"})
    """By kind of column."""
    asset_class: str | None = None
    """Of every loan, where the template is for one class."""
    default_flags: str = ""
    """Fields of yes or no, any of which puts a loan in default."""
    warning_signs: Mapping[str, str] = field(default_factory=dict)
    """Fields that cast doubt on a loan without settling the matter, each with its name in words."""
    unconfirmed: tuple[str, ...] = ()
    """Standard columns whose field was placed by its neighbours in the template, and not seen in a source."""


LINEAR = Code("annuity", "equal instalments of principal")
_OTHER = Code(None, "other")
_ESMA_CODES = {
    "amortisation": {
        "frxx": Code("annuity"),
        "dexx": Code("annuity", "an annuity whose first instalment is only interest"),
        "fixe": LINEAR,
        "bllt": Code("bullet"),
        "othr": _OTHER,
    },
    "asset_class": {
        "corp": Code("corporate"),
        "smex": Code("corporate"),
        "retl": Code("other-retail"),
        "othr": _OTHER,
    },
}


def _esma(
    annex: int, prefix: str, asset_class: str | None, signs: tuple[int, int, int], numbers: Mapping[str, int]
) -> Template:
    """`signs` are the numbers of the flag of an impaired obligor, the days in arrears and the default date."""
    fields = {name: f"{prefix}{number}" for name, number in numbers.items()}
    fields |= {
        "loan_id": f"{prefix}3; {prefix}2",
        "obligor_id": f"{prefix}5; {prefix}4",
        "cutoff": f"{prefix}6",
    }
    names = ("credit impaired", "days in arrears", "default date")
    return Template(
        f"ESMA annex {annex}",
        fields,
        _ESMA_CODES,
        asset_class=asset_class,
        warning_signs={f"{prefix}{number}": name for number, name in zip(signs, names, strict=True)},
        unconfirmed=("region", "maturity_date", "currency", "price", "rate", "spread") * (annex == 6),
    )


# fmt: off
TEMPLATES = (
    _esma(2, "RREL", "mortgage", (14, 68, 72), {
        "region": 11, "maturity_date": 24, "currency": 28, "notional": 30, "price": 34, "amortisation": 35,
        "rate": 43, "spread": 46, "status": 69,
    }),
    _esma(4, "CRPL", None, (12, 78, 82), {
        "region": 10, "sector": 14, "asset_class": 15, "turnover": 17, "maturity_date": 34, "currency": 37,
        "notional": 39, "price": 43, "amortisation": 46, "rate": 53, "spread": 56, "status": 79,
    }),
    _esma(5, "AUTL", "other-retail", (13, 69, 73), {
        "region": 10, "maturity_date": 25, "currency": 28, "notional": 30, "price": 31, "amortisation": 32,
        "rate": 40, "spread": 43, "status": 70,
    }),
    _esma(6, "CMRL", "other-retail", (13, 54, 58), {
        "region": 10, "maturity_date": 22, "currency": 26, "notional": 28, "price": 31, "amortisation": 32,
        "rate": 37, "spread": 40, "status": 55,
    }),
    Template(
        "ECB SME",
        {
            "cutoff": "AS1", "loan_id": "AS3", "obligor_id": "AS7", "region": "AS17", "asset_class": "AS22",
            "pd": "AS30", "lgd": "AS37", "sector": "AS42", "maturity_date": "AS51", "currency": "AS52",
            "notional": "AS55", "amortisation": "AS62", "rate": "AS80", "spread": "AS85", "turnover": "AS100",
            "defaulted": "AS121; AS122",
        },
        {
            "amortisation": {
                "1": LINEAR, "2": Code("annuity"), "3": Code("annuity", "a fixed schedule"),
                "4": Code("bullet"), "5": Code("bullet", "a partial bullet"), "6": Code("bullet", "revolving"),
                "7": _OTHER,
            },
            "asset_class": {
                "1": Code("corporate"), "2": Code("corporate"), "3": Code("other-retail"), "4": _OTHER,
            },
        },
        default_flags="AS121, AS122",
        warning_signs={"AS116": "days in arrears", "AS118": "days in arrears", "AS124": "default date"},
    ),
    Template(
        "SEC ABS-EE auto loan",
        {
            "loan_id": "assetNumber",
            "cutoff": "reportingPeriodEndingDate",
            "region": "obligorGeographicLocation",
            "notional": "reportingPeriodActualEndBalanceAmount",
            "maturity": "remainingTermToMaturityNumber",
            "maturity_date": "loanMaturityDate",
            "rate": "reportingPeriodInterestRatePercentage; originalInterestRatePercentage",
            "status": "zeroBalanceCode",
        },
        {"status": {**dict.fromkeys("123", Code("repaid")), "4": Code("in default")}},
        units={"share": "fraction", "years": "months"},
        asset_class="other-retail",
        warning_signs={"currentDelinquencyStatus": "days in arrears"},
    ),
)
# fmt: on
