"""The tables of the waterfall: break-even default rates, and each test of a scenario date by date."""

import numpy as np

from clo_select.analytics.cash_flow.break_even import HIGHEST_RATE, BreakEvens
from clo_select.analytics.detail import exhibits_of
from clo_select.analytics.simulation.scenario import CashFlowTable
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns

_AMOUNTS = {
    "cure_needed": "Cure needed",
    "cure_from_interest": "Cured from interest",
    "cure_from_principal": "Cured from principal",
    "deferred_interest": "Deferred interest",
}
_OF_THE_DEAL = {
    "subordinated_fee": "Subordinated fee",
    "subordinated_fee_arrears": "Its arrears",
    "interest_diverted": "Interest diverted",
}
_ON_THE_TRIGGER = 1e-9


@exhibits_of.register
def _break_even_table(found: BreakEvens) -> list[Exhibit]:
    rows: list[list[Cell]] = [
        [
            own.name,
            f"over {HIGHEST_RATE:.0%}" if own.rate == HIGHEST_RATE else own.rate,
            own.cumulative_defaults,
        ]
        for own in reversed(found.tranches)
    ]
    lag = f"after {found.recovery_lag:.3g} years" if found.recovery_lag else "at once"
    note = (
        "The highest constant annual default rate at which a class gets back all its principal, with "
        f"{found.recovery:.0%} recovered {lag} and prepayment at {found.prepayment}."
    )
    if any(own.rate is None for own in found.tranches):
        note += " A class with no rate is not repaid even with no defaults."
    columns = [Column("Tranche"), Column("Default rate", ".2%"), Column("Cumulative defaults", ".2%")]
    return [Exhibit("Break-even default rates", columns, rows, note)]


def coverage_tables(table: CashFlowTable, money: str) -> list[Exhibit]:
    """One for each class that has a test or defers interest, and one for the deal's fees and triggers."""
    tables = [
        _of_class(table, rank, money)
        for rank in reversed(range(1, len(table.names)))
        if table.names[rank] in table.triggers or any(_noted(table, "deferred_interest", rank))
    ]
    columns = [
        Column("Years", ".4g"),
        *(Column(heading, money) for heading in _OF_THE_DEAL.values()),
        Column("Repayment"),
    ]
    order = [
        None if turned is None else "sequential" if turned else "pro rata"
        for turned in _noted(table, "sequential", 0)
    ]
    rows = zip(table.dates[1:].tolist(), *(_noted(table, line, 0) for line in _OF_THE_DEAL), order, strict=True)
    tables.append(Exhibit(f"Fees and triggers: {table.name}", columns, list(rows)))
    return [kept for exhibit in tables if len((kept := without_empty_columns(exhibit)).columns) > 1]


def _of_class(table: CashFlowTable, rank: int, money: str) -> Exhibit:
    name, columns = table.names[rank], [Column("Years", ".4g")]
    cells: list[list[Cell]] = [table.dates[1:].tolist()]
    triggers = table.triggers.get(name, {})
    for test, trigger in triggers.items():
        ratios = _noted(table, f"{test}_ratio", rank)
        columns += [Column(f"{test.upper()} ratio", ".2%"), Column(f"{test.upper()} test")]
        cells += [
            list(ratios),
            [
                None if ratio is None else "FAIL" if ratio < trigger - _ON_THE_TRIGGER else "pass"
                for ratio in ratios
            ],
        ]
    columns += [Column(heading, money) for heading in _AMOUNTS.values()]
    cells += [list(_noted(table, line, rank)) for line in _AMOUNTS]
    levels = " and ".join(f"{test.upper()} {trigger:.2%}" for test, trigger in triggers.items())
    note = f"Triggers: {levels}. Ratios come before the date's payments. A cure repays the most senior class."
    return Exhibit(
        f"{'Tests' if triggers else 'Deferral'} of {name}: {table.name}",
        columns,
        list(zip(*cells, strict=True)),
        note * bool(triggers),
    )


def _noted(table: CashFlowTable, line: str, rank: int) -> list[float | None]:
    values = table.memo[line][1:, rank] if line in table.memo else np.full(len(table.dates) - 1, np.nan)
    return [None if np.isnan(value) else value for value in values.tolist()]
