"""The tables and the headline of a simulation: returns, given scenarios, spreads and robustness."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from clo_select.analytics.detail import exhibits_of, headline_of
from clo_select.analytics.pricing.legs import BASIS_POINT
from clo_select.analytics.simulation.returns import Returns
from clo_select.analytics.simulation.robustness import Spans
from clo_select.analytics.simulation.scenario import CashFlowTable, Scenarios
from clo_select.analytics.simulation.spreads import TrancheSpreads
from clo_select.analytics.simulation.statistics import Estimate
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.tables.waterfall import coverage_tables
from clo_select.text import counted
from clo_solvers.arrays import Floats

_IRR_HEADINGS = {
    "mean": "Mean",
    "std": "Deviation",
    "q01": "Worst 1%",
    "q10": "Worst 10%",
    "median": "Median",
    "prob_negative": "Below 0",
}
_WHOLE_FUND = "whole fund"


@headline_of.register
def _returns_headline(returns: Returns) -> str:
    irrs = {name: tranche["irr"] for name, tranche in zip(returns.names, returns.tranches, strict=True)}

    def sentence(name: str) -> str:
        chance = irrs[name]["prob_negative"]
        often = "none" if not chance else f"{chance:.2%}" if chance >= 1e-4 else "under 0.01%"
        return (
            f"the {name} earns {irrs[name]['mean']:z.2%} a year on average and loses money on {often} of them"
        )

    worst = max(irrs, key=lambda name: irrs[name]["prob_negative"])
    ends = dict.fromkeys([returns.names[-1], worst, returns.names[0]])
    return f"Over {counted(returns.paths, 'path')}, {'; '.join(map(sentence, ends))}."


@exhibits_of.register
def _returns_tables(returns: Returns) -> list[Exhibit]:
    return [_irr_table(returns), _risk_table(returns), _cash_table(returns)]


def _irr_table(returns: Returns) -> Exhibit:
    rows = []
    for name, tranche in zip(returns.names[::-1], returns.tranches[::-1], strict=True):
        rows += _with_error_row([name, tranche["coupon"]], tranche["irr"], _IRR_HEADINGS)
    rows += _with_error_row([_WHOLE_FUND, None], returns.fund_irr, _IRR_HEADINGS)
    columns = [Column("Tranche"), *(Column(h, "z.2%") for h in ["Coupon", *_IRR_HEADINGS.values()])]
    note = (
        f"Yearly rates, with standard errors (±). Below 0 is the chance of a shortfall. {returns.conventions}"
    )
    return Exhibit("Returns (IRR)", columns, rows, note)


def _risk_table(returns: Returns) -> Exhibit:
    fund, rows = returns.terms.fund, []
    headings = {
        "expected_loss": "Expected loss",
        "value_at_risk": f"Loss at {100 * fund.confidence:g}%",
        "repayment_rate": "Repaid",
        "impairment_rate": "Impaired",
        "skipped_dividends": "Skipped",
    }
    for name, tranche in zip(returns.names[::-1], returns.tranches[::-1], strict=True):
        rows += _with_error_row([name], tranche["simulated"], [*headings, "wal"])
    note = (
        "Losses and repayment are shares of the tranche's principal, so one that takes the excess interest "
        "can lose much of it and still earn well. These figures "
        "follow each loan's own default and schedule through the waterfall. Impaired is the chance of a "
        "write-down at any time, and skipped is the share of dates with no interest or distribution."
    )
    if fund.loss_horizon:
        note += f" Losses and impairment cover the first {fund.loss_horizon:g} years only."
    columns = [Column("Tranche"), *(Column(h, ".3%") for h in headings.values()), Column("WAL", ".2f")]
    return Exhibit("Simulated risk", columns, rows, note)


def _cash_table(returns: Returns) -> Exhibit:
    flows = returns.expected_cash_flows().iloc[:, ::-1]
    yearly = flows.groupby(np.ceil(flows.index).astype(int)).sum()
    columns = [Column("Year", "d"), *(Column(name, _money_format(returns.notional)) for name in yearly)]
    rows = [
        [int(year), *amounts] for year, amounts in zip(yearly.index, yearly.to_numpy().tolist(), strict=True)
    ]
    return Exhibit(
        "Expected cash flows", columns, rows, "result.json has each payment date, with standard errors."
    )


def _money_format(notional: float) -> str:
    """Whole units, unless the tape seems to be kept in thousands or millions."""
    return "z,.0f" if notional >= 100_000 else "z,.2f"


def _with_error_row(labels: list[Cell], figures: Mapping[str, Any], keys: Iterable[str]) -> list[list[Cell]]:
    blanks: list[Cell] = [""] * (len(labels) - 1)
    return [
        [*labels, *(figures[key] for key in keys)],
        ["  ±", *blanks, *(figures["standard_error"][key] for key in keys)],
    ]


@exhibits_of.register
def _scenario_tables(scenarios: Scenarios) -> list[Exhibit]:
    return [exhibit for table in scenarios.tables for exhibit in _one_scenario(table)]


def _one_scenario(table: CashFlowTable) -> list[Exhibit]:
    spec = _money_format(table.fund["assets"][0])

    def by_date(title: str, lines: Mapping[str, Floats], note: str) -> Exhibit:
        columns = [Column("Years", ".4g"), *(Column(heading, spec) for heading in lines)]
        return Exhibit(
            f"{title}: {table.name}", columns, np.column_stack([table.dates, *lines.values()]).tolist(), note
        )

    fund = {
        line.replace("_", " ").capitalize(): amounts for line, amounts in table.fund.items() if amounts.any()
    }
    cash = dict(zip(table.names[::-1], table.cash.T[::-1], strict=True)) | {_WHOLE_FUND: table.cash.sum(axis=1)}
    *rates, whole = table.irr
    returns = ", ".join(f"{name} {irr:z.2%}" for name, irr in zip(cash, [*rates[::-1], whole], strict=True))
    exhibits = [
        by_date(
            "The fund", fund, "Collected is principal, recoveries and sales. Balances are at the period's end."
        ),
        by_date("Cash flows", cash, f"IRR: {returns}."),
        *coverage_tables(table, spec),
    ]
    idle = len(table.dates) - 1 - table.last_active
    return [replace(exhibit, rows=exhibit.rows[: len(exhibit.rows) - idle]) for exhibit in exhibits]


@exhibits_of.register
def _spreads_tables(spreads: TrancheSpreads) -> list[Exhibit]:
    columns, rows = [Column("Tranche")], [list[Cell]([name]) for name in spreads.names]
    if spreads.risk_neutral:
        columns += [Column("Risk-neutral, bp", ",.1f"), Column("±", ".1f")]
        for row, spread in zip(rows, spreads.risk_neutral, strict=True):
            row += _in_basis_points(spread)
    if spreads.risk_analysis:
        columns += [
            Column("By risk analysis, bp", ",.1f"),
            Column("±", ".1f"),
            Column("Equity needed", ".1%"),
        ]
        for row, found in zip(rows, spreads.risk_analysis, strict=True):
            row += [*_in_basis_points(found.spread), found.equity_share] if found else [None] * 3
    note = f"Over {spreads.rate:.2%}. The returns above use the deal's coupons, not these spreads."
    return [Exhibit("Spreads", columns, rows[::-1], note)]


def _in_basis_points(spread: Estimate | None) -> list[Cell]:
    return [spread.value / BASIS_POINT, spread.error / BASIS_POINT] if spread else [None, None]


@exhibits_of.register
def _robustness_tables(robustness: Spans) -> list[Exhibit]:
    shown = {key: heading for key, heading in _IRR_HEADINGS.items() if key != "std"}
    columns = [Column("Tranche"), *(Column(heading, ".3%") for heading in shown.values())]
    rows = robustness.spans[list(shown)].iloc[::-1].reset_index().to_numpy().tolist()
    note = (
        f"The range of each IRR statistic over {robustness.settings.trials:,} trials on the same paths. Each "
        f"disturbs one cell of the index table by about {robustness.settings.error:.0%} and estimates the "
        "correlations again."
    )
    return [Exhibit("Robustness of the returns", columns, rows, note)]
