"""What a user should know about a screened tape, although none of it stops a run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from clo_select.deal.deal import Deal
from clo_select.deal.eligibility import ColumnTest, Eligibility
from clo_select.errors import InputError, quoted
from clo_select.tape.conversion import Conversion
from clo_select.tape.loans import Loans
from clo_select.tape.parsing import no_data
from clo_select.tape.parsing.faults import Fault, describe
from clo_select.tape.schema.vocabulary import STANDARD
from clo_select.text import counted
from clo_solvers.arrays import Bools

_MOST_COMPARED = 50_000
_FRACTIONS = ("pd", "lgd", "rate", "recovery", "spread", "floor", "index_rate", "price")


def on_reading(conversion: Conversion, deal: Deal, eligible: Bools) -> Iterator[str]:
    """What was filled in, and what was assumed about any column that the model, a rule or a limit reads."""
    loans = conversion.loans
    for limit in deal.limit:
        with suppress(InputError):  # the limit will report it, under its own name
            for test in limit.tests:
                if test.min is not None or test.max is not None:
                    (loans.days if test.dated else loans.numbers)(test.column)
            if limit.average:
                loans.for_rule(limit.average).numbers(limit.average)
    for column in loans.columns:
        yield from column.notes
    for filled in conversion.filled:
        if count := int((filled.rows & eligible).sum()):
            yield (
                f"{filled.column.title} is {filled.what} for {count:,} of the eligible loans. There, "
                f"{filled.how}."
            )
    for doubt in conversion.doubts:
        if (rows := doubt.rows & eligible).any():
            yield from describe(replace(doubt, rows=rows), loans.tape, most=1)


def on_skipping(faults: list[Fault], count: int, loans: Loans) -> Iterator[str]:
    if faults:
        lines = [line for fault in faults for line in describe(fault, loans.tape, most=3)]
        yield "\n".join([f"Set aside {counted(count, 'bad row')}:", *lines])


def on_rules(loans: Loans, deal: Deal, outcomes: list[Eligibility], eligible: Bools) -> Iterator[str]:
    """Rules that may not do what was meant."""
    for test, outcome in zip(deal.eligibility, outcomes, strict=True):
        if outcome.passes.any():
            yield from test.misspelt(loans)
        else:
            yield f'No loan passes the eligibility rule "{test.label}". {test.values_near(loans)}'
    for test in _tests(deal):
        listed = [word for word in (*(test.among or ()), *(test.not_in or ())) if isinstance(word, str)]
        if listed:
            yield from _near_twins(loans, test.column, slice(None), listed)
    for column in dict.fromkeys(column for limit in deal.limit for column in limit.by):
        yield from _near_twins(loans, column, eligible, None)
    bounded = [(test.column, test) for test in _tests(deal)] + [
        (limit.average or "", limit) for limit in deal.limit if not limit.relative_to
    ]
    for column, rule in bounded:
        for level in (level for level in (rule.min, rule.max) if isinstance(level, int | float)):
            yield from _in_the_wrong_unit(loans, column, level, rule.label)


def _tests(deal: Deal) -> tuple[ColumnTest, ...]:
    return (*deal.eligibility, *(test for limit in deal.limit for test in limit.tests))


def _in_the_wrong_unit(loans: Loans, column: str, level: float, rule: str) -> Iterator[str]:
    """A rule sees fractions and years, whatever the tape was typed in."""
    if column not in (*_FRACTIONS, "maturity") or column not in loans.converted:
        return
    highest = loans.converted[column].quantile(0.95 if column == "maturity" else 1, interpolation="lower")
    if (typed := loans.for_rule(column)) is not loans:
        if 0 < level <= 1.5 * highest and pd.Series(typed.numbers(column)).max() > 50 * highest:
            yield (
                f'The rule "{rule}" takes "{column}" as it is typed. To take it as a fraction, set '
                f'columns.{column} = "{loans.headings[column]}" in [tape].'
            )
        return
    if column != "maturity" and level > max(highest, 2 if column == "price" else 1):
        yield f'The rule "{rule}" takes {column} as a fraction. For {level:g}%, write "{level:g}%".'
    elif column == "maturity" and level >= max(2 * highest, 36) and level % 6 == 0:
        yield f'The rule "{rule}" takes maturity in years. For {level:g} months, write {level / 12:g}.'


def on_selection_as_tape(loans: Loans) -> Iterator[str]:
    if list(loans.tape.frame.columns[:3]) == ["loan_id", "selected", "reason"]:
        yield (
            f'{loans.tape.name} is read as a tape, so its column "selected" is ignored. To take only the loans '
            "that it marks, also name it with --selection."
        )


def _near_twins(loans: Loans, column: str, rows: Bools | slice, listed: list[str] | None) -> Iterator[str]:
    """Values that differ only in case, accents or stops. A rule tells them apart, which may be a surprise."""
    try:
        values = pd.Series(loans.text(column)[rows].unique()[:_MOST_COMPARED])
    except InputError:  # the limit will report it, under its own name
        return
    keys = values.str.normalize("NFKD").str.lower().str.replace("[\u0300-\u036f _]|[.]$", "", regex=True)
    suspect = keys.duplicated(keep=False)
    if listed is not None:
        suspect &= keys.isin(keys[~values.isin(listed)]) & keys.isin(keys[values.isin(listed)])
    if suspect.any():
        twins = quoted(values[keys == keys[suspect].iloc[0]], most=4)
        yield (
            f'{loans.tape.name}, column "{column}" has values that differ only in how they are typed, such as '
            f"{twins}. Rules and limits take them as different."
        )


def on_codes(loans: Loans, deal: Deal, eligible: Bools) -> Iterator[str]:
    """Values such as 9999 in the columns that the model, a rule or a limit reads as numbers."""
    used = [name for name in loans.headings if STANDARD[name].kind in ("share", "years", "millions")]
    used += [test.column for test in _tests(deal) if not test.dated and (test.min, test.max) != (None, None)]
    used += filter(None, [*(limit.average for limit in deal.limit), getattr(deal.objective, "column", None)])
    columns = []
    for name in used:
        with suppress(InputError):  # the limit will report it, under its own name
            columns.append(loans.source(name))
    for column in filter(None, dict.fromkeys(columns)):
        if column.heading == loans.headings.get("maturity_date"):
            continue
        values = column.numbers.values
        codes = no_data.suspected_codes(values)
        if column.heading in loans.headings.values():  # a balance, a term or a rate may well be 0
            codes = [code for code in codes if code]
        if codes and (count := int((np.isin(values, codes) & eligible).sum())):
            yield (
                f"{column.title}: {count:,} of the eligible loans have a value that lies apart from all the "
                f"others, and it enters averages and limits as it stands. {no_data.advice(column, codes)}"
            )


def on_waiving(waived: Bools, deal: Deal) -> Iterator[str]:
    if count := int(waived.sum()):
        keeps = "pool.replenish keeps" if deal.pool.replenish else "pool.current may keep, but not add to,"
        yield f"{keeps} {counted(count, 'loan')} that the eligibility rules would now leave out."
