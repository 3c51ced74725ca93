"""The words and tables of a risk transfer."""

from clo_select.analytics.detail import exhibits_of, headline_of
from clo_select.analytics.transfer.figures import RiskTransfer, TestResult
from clo_select.analytics.transfer.sizing import SizedTransfer, labelled
from clo_select.report.exhibit import Cell, Column, Exhibit, without_empty_columns
from clo_select.report.figures import Figure, money, money_in_words, percent
from clo_select.text import toml_key

_MEASURES = {
    "first-loss-thickness": "First loss over lifetime EL + 2/3 UL",
    "principle-based": "Unexpected loss transferred",
    "commensurate": "Capital saved, against risk transferred",
    "pra-detachment": "Detachment over the pool's capital",
    "retention": "Share of the pool retained",
}
_MULTIPLES = ("first-loss-thickness", "pra-detachment")


@headline_of.register
def _committee(transfer: RiskTransfer) -> str:
    return " ".join(filter(None, (words(transfer) for words in (_relief, _cost, _verdicts, _fairness))))


def _relief(transfer: RiskTransfer) -> str:
    before, after = money_in_words(transfer.rwa_before), money_in_words(transfer.rwa_after)
    if transfer.cost is None:
        return f"The protection releases no capital: risk-weighted assets go from {before} to {after}."
    return (
        f"The protection releases {money_in_words(transfer.relief)} of CET1 capital, as risk-weighted assets "
        f"go from {before} to {after}."
    )


def _cost(transfer: RiskTransfer) -> str:
    premium = f"The premium is {money_in_words(transfer.premium)} a year."
    if transfer.cost is None or transfer.lifetime_cost is None:
        return premium
    first, later = (cost < transfer.hurdle for cost in (transfer.cost, transfer.lifetime_cost))
    side = {True: "below", False: "above"}
    against = f"both {side[first]}" if first == later else f"first {side[first]} and then {side[later]}"
    return (
        f"{premium} The released capital costs {percent(transfer.cost)} a year on day one and "
        f"{percent(transfer.lifetime_cost)} over the life, {against} the hurdle of {percent(transfer.hurdle)}."
    )


def _verdicts(transfer: RiskTransfer) -> str:
    if failed := [labelled(test.name) for test in transfer.tests if not test.passed]:
        return f"It fails {' and '.join(failed)}, so a supervisor may refuse the relief."
    indicative = sum(test.indicative for test in transfer.tests)
    if not indicative:
        return ""
    return f"It passes all {len(transfer.tests)} tests of risk transfer, of which {indicative} are indicative."


def _fairness(transfer: RiskTransfer) -> str:
    """A pool that is worse has a paragraph of its own, on adverse selection."""
    return "By expected loss, the pool is no worse than the loans kept." * (transfer.worse_than_kept is False)


@headline_of.register
def _sized(sized: SizedTransfer) -> str:
    coupons = ", ".join(f"{toml_key(name)} = {rate:.6g}" for name, rate in sized.coupons.items())
    return (
        f"The cheapest structure that passes, in steps of {100 * sized.step:g}%, has attachments = "
        f"{list(sized.attachments)}"
        f"{f', at which the quotes become coupons = {{ {coupons} }}' * bool(coupons)}."
    )


def transfer_figures(transfer: RiskTransfer) -> list[tuple[str, str, str]]:
    """A name, a figure and a remark for each, to open a page with."""
    cost, over_life = (
        "none" if cost is None else f"{percent(cost)}" for cost in (transfer.cost, transfer.lifetime_cost)
    )
    figures = [
        ("CET1 released", money_in_words(transfer.relief), f"on {money_in_words(transfer.exposure)} of loans"),
        ("Cost on day one", cost, f"{over_life} over the life; hurdle {percent(transfer.hurdle)}"),
    ]
    if tests := transfer.tests:
        passed, indicative = sum(test.passed for test in tests), sum(test.indicative for test in tests)
        figures.append(("Tests passed", f"{passed} of {len(tests)}", f"{indicative} indicative"))
    if (worse := transfer.worse_than_kept) is not None:
        figures.append(("Against the loans kept", "worse" if worse else "no worse", "by expected loss"))
    return figures


@exhibits_of.register
def _transfer_tables(transfer: RiskTransfer) -> list[Exhibit]:
    tables = _capital(transfer), _costs(transfer), _tests(transfer), _positions(transfer), _years(transfer)
    return [table for table in tables if table.rows]


def _capital(transfer: RiskTransfer) -> Exhibit:
    lines = {
        "Risk-weighted assets": (transfer.rwa_before, transfer.rwa_after),
        "Shortfall of provisions": (transfer.shortfall_before, 0.0),
        "Deduction": (0.0, transfer.deduction_after),
        "CET1 capital": (transfer.capital_before, transfer.capital_after),
    }
    rows: list[list[Cell]] = [
        [name, money(before), money(after), money(before - after), None]
        for name, (before, after) in lines.items()
        if before or after
    ]
    for floored in transfer.output_floor:
        name = f"RWA under the output floor, {'to 2032' if floored.halved_p else 'from 2033'}"
        amounts = floored.rwa_before, floored.rwa_after, floored.rwa_before - floored.rwa_after, floored.relief
        rows.append([name, *map(money, amounts)])
    note = "The cap on all that is held binds. " * transfer.capped
    if transfer.output_floor:
        note += (
            "The last two lines are for a bank that the floor binds. They use standardised risk weights and "
            "SEC-SA, whose p is halved until the end of 2032."
        )
    columns = [Column(heading) for heading in ("", "Before", "After", "Released", "CET1 released")]
    return without_empty_columns(Exhibit("Capital relief", columns, rows, note.strip()))


def _costs(transfer: RiskTransfer) -> Exhibit:
    rows: list[tuple[str, Cell]] = [
        ("Premium, a year", money(transfer.premium)),
        ("Expected losses moved, a year", money(transfer.losses_moved)),
        ("Net cost after tax, a year", money(transfer.net_cost)),
        ("Premium over the relief", percent(transfer.gross_cost)),
        ("Cost on day one", percent(transfer.cost)),
        *(
            (f"Under the output floor, {'to 2032' if floored.halved_p else 'from 2033'}", percent(floored.cost))
            for floored in transfer.output_floor
        ),
        ("Cost over the life", percent(transfer.lifetime_cost)),
        ("Hurdle", percent(transfer.hurdle)),
        ("Value added, at the hurdle", money(transfer.value_added)),
    ]
    note = (
        "A cost is a yearly share of the capital released. The losses moved are slices of the pool's at "
        f"today's edges, whatever the waterfall, spread over its life of {transfer.life:.2f} years. Upfront "
        "and running costs count only over the life."
    )
    return Exhibit("Cost of released capital", [Column(""), Column("")], rows, note)


def _tests(transfer: RiskTransfer) -> Exhibit:
    mechanical = "Mezzanine RWA held" if transfer.has_mezzanine else "First loss held"

    def row(test: TestResult) -> list[Cell]:
        spec = ".2f" if test.name in _MULTIPLES else ".1%"
        return [
            f"{test.name}{' (indicative)' * test.indicative}",
            _MEASURES.get(test.name, mechanical),
            Figure(test.value, spec),
            test.side,
            Figure(test.level, spec),
            ("pass" if test.passed else "FAIL") + ", required" * test.required,
        ]

    columns = [Column(heading) for heading in ("Test", "Measure", "Actual", "", "Level", "Result")]
    note = (
        "These figures are no legal verdict. An indicative test follows the EBA's recommendations in a static "
        "form, which is not confirmed against their text and flatters a pro-rata deal."
    )
    return Exhibit("Tests of significant risk transfer", columns, [row(test) for test in transfer.tests], note)


def _positions(transfer: RiskTransfer) -> Exhibit:
    columns = [Column("Tranche"), Column("Amount"), Column("Protected", ".1%"), Column("Coupon", ".2%")]
    columns += [Column("Guarantor's weight", ".0%"), Column("Held"), Column("Weight of that", ",.1%")]
    rows: list[list[Cell]] = [
        [
            own.name,
            money(own.amount),
            own.protected,
            own.coupon,
            own.guarantor_risk_weight or None,
            money(own.amount * (1 - own.protected)),
            "deducted" if own.deducted else own.risk_weight if own.protected < 1 else None,
        ]
        for own in reversed(transfer.positions)
    ]
    return without_empty_columns(Exhibit("Protection", columns, rows))


def _years(transfer: RiskTransfer) -> Exhibit:
    headings = ("Year", "Opening balance", "CET1 released", "Premium", "Losses moved")
    rows: list[list[Cell]] = [
        [own.year, *map(money, (own.opening_balance, own.relief, own.premium, own.loss_transferred))]
        for own in transfer.years
    ]
    note = "At the expected rate of default, which understates a mezzanine's losses."
    return Exhibit("The transfer, year by year", [Column(heading) for heading in headings], rows, note)
