"""What is said of a trade from today's holdings."""

from clo_select.analytics.detail import exhibits_of, headline_of
from clo_select.deal.limits import is_fraction
from clo_select.errors import quoted
from clo_select.report.exhibit import Cell, Column, Exhibit
from clo_select.report.figures import figure, limit_format, money, money_in_words
from clo_select.results.result import ResultData
from clo_select.selection.trades import TestChange, Trades
from clo_select.text import counted

_MOST_SHOWN = 20


def only_maintained(result: ResultData) -> list[str]:
    """The limits that fail the deal's level, and hold only because `maintain_or_improve` has loosened them."""
    held, trades = {check.name for check in result.limits if check.ok}, result.details.get("trades")
    return [test.name for test in trades.tests if not test.passes and test.name in held] if trades else []


@headline_of.register
def _headline(found: Trades) -> str:
    if not found.trades:
        return "Today's holdings are kept as they are."
    sales = sum(trade.after < trade.before for trade in found.trades)
    words = (
        f"From today's holdings, buy {money_in_words(found.bought)} of "
        f"{counted(len(found.trades) - sales, 'loan')} "
        f"and sell {money_in_words(found.sold)} of {counted(sales, 'loan')}, at par."
    )
    if cured := [test.name for test in found.tests if test.passes and not test.passed]:
        words += f" That cures {quoted(cured, 5)}."
    if failing := [test.name for test in found.tests if not test.passes and not test.passed]:
        words += f" Still failing, as today: {quoted(failing, 5)}."
    return words


@exhibits_of.register
def _tables(found: Trades) -> list[Exhibit]:
    rows: list[list[Cell]] = [
        [
            trade.loan_id,
            "buy" if trade.after > trade.before else "sell",
            *map(money, (abs(trade.after - trade.before), trade.before, trade.after)),
        ]
        for trade in found.trades[:_MOST_SHOWN]
    ]
    note = f"The largest {len(rows)} of {len(found.trades):,}; selection.csv and result.json have all."
    columns = [Column(heading) for heading in ("Loan", "", "Par", "Held before", "Held after")]
    trades = Exhibit("Trades", columns, rows, note if len(rows) < len(found.trades) else "")
    columns = [Column(heading) for heading in ("Test", "", "Level", "Before", "After", "Result")]
    tests = Exhibit("Tests before and after", columns, [_test_row(test) for test in found.tests])
    return [table for table in (tests, trades) if table.rows]


def _test_row(test: TestChange) -> list[Cell]:
    spec = limit_format(test.measure, test.level or test.after, is_fraction(test.column or ""))
    if test.passes or test.passed:
        result = "FAIL" if not test.passes else "pass" if test.passed else "cured"
    else:
        change = ((test.after or 0.0) - (test.before or 0.0)) * (1 if test.side == "min" else -1)
        result = "fails, " + (
            "maintained" if abs(change) <= 1e-9 * abs(test.level) else "improved" if change > 0 else "WORSE"
        )
    return [
        test.name,
        test.side,
        *(figure(value, spec) for value in (test.level, test.before, test.after)),
        result,
    ]
