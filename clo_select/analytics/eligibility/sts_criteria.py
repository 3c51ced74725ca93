"""The criteria of a simple, transparent and standardised (STS) deal that a tape can show, as limits.

They are CRR Article 243(2) and Article 26b of Regulation 2017/2402, both read in second-hand copies.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clo_select.credit.dependence.one_factor import in_classes
from clo_select.deal.deal import Deal
from clo_select.deal.eligibility import ColumnTest, passing
from clo_select.tape.loans import Loans

_ABOVE = 1 + 1e-9  # turns "at least" into "above"
_MORTGAGE = {"column": "asset_class", "in": ["mortgage"]}
_LOAN_TO_VALUE = ("ltv", "loan to value", "current ltv")
_NEVER_SHOWN = (
    "no insolvency or distressed restructuring within three years",
    "no adverse credit record",
    "at least one payment made",
    "no junior lien without those above it",
    "no self-certified home loan, listed security or derivative",
    "a weight of at most 50% on a commercial mortgage",
    "one size class or one jurisdiction for companies",
    "every criterion on the structure and on disclosure",
)


def with_sts_criteria(deal: Deal, loans: Loans) -> tuple[Deal, list[str]]:
    """The deal with the limits that it lacks, and a note that names the criteria which are left to the user."""
    if not deal.capital.sts_criteria:
        return deal, []
    known = {limit.name for limit in deal.limit}
    added = [limit for limit in _limits(loans) if limit["name"] not in known]
    note = f"The tape cannot show these STS criteria, so check them yourself: {'; '.join(_unshown(loans))}."
    return deal.updated(limit=[*deal.limit, *added]) if added else deal, [note]


def _limits(loans: Loans) -> Iterator[dict[str, Any]]:
    borrower = "obligor_id" if "obligor_id" in loans.converted else "loan_id"
    yield {"name": "STS: each obligor", "by": borrower, "max_share": 0.02}
    has_mortgages = in_classes(loans, "mortgage").any()
    if _has_weights(loans):
        yield from _none_above(loans, "STS: weights above 100%", "risk_weight", 1.0)
        retail = {"column": "asset_class", "in": ["revolving", "other-retail"]}
        yield from _none_above(loans, "STS: retail weights above 75%", "risk_weight", 0.75, retail)
        if has_mortgages:
            yield {"name": "STS: home loans' weight", "average": "risk_weight", "where": _MORTGAGE, "max": 0.4}
    if has_mortgages and (column := _loan_to_value(loans)):
        in_percent = np.nanmedian(loans.numbers(column)) > 5
        yield from _none_above(
            loans, "STS: loan-to-value above 100%", column, 100.0 if in_percent else 1.0, _MORTGAGE
        )


def _none_above(
    loans: Loans, name: str, column: str, level: float, *among: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """No limit if no loan is above."""
    tests = [*among, {"column": column, "min": level * _ABOVE}]
    readable = all(loans.has(test["column"]) for test in tests)
    if readable and passing([ColumnTest(**test) for test in tests], loans).any():
        yield {"name": name, "where": tests, "max_count": 0}


def _has_weights(loans: Loans) -> bool:
    return "risk_weight" in loans.converted and not np.isnan(loans.numbers("risk_weight")).any()


def _loan_to_value(loans: Loans) -> str | None:
    complete = (name for name in _LOAN_TO_VALUE if loans.has(name) and not np.isnan(loans.numbers(name)).any())
    return next(complete, None)


def _unshown(loans: Loans) -> Iterator[str]:
    if "obligor_id" not in loans.converted:
        yield "the 2% cap across one obligor's loans, for want of an obligor_id"
    if not _has_weights(loans):
        yield "the caps on standardised risk weights, for want of a risk_weight for every loan"
    if in_classes(loans, "mortgage").any() and not _loan_to_value(loans):
        yield "no home loan above 100% loan-to-value, for want of an ltv for every loan"
    if not {"status", "defaulted"} & set(loans.converted):
        yield "no loan in default, for want of a status"
    if "asset_class" not in loans.converted:
        yield "one type of asset, for want of an asset_class"
    elif loans.text("asset_class").nunique() > 1:
        yield "one type of asset, which you can choose with an [[eligibility]] rule on asset_class"
    yield from _NEVER_SHOWN
