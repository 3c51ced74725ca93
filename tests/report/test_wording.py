import io
import math
import re

import pytest

import clo_select as clo
from clo_select.report.exhibit import Column, Exhibit
from clo_select.report.figures import money, money_in_words, number, percent, rounded_outwards
from clo_select.report.summary import summary
from clo_select.report.writers.terminal import Terminal


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (percent(0.1234), "12.34%"),
        (percent(0.000033), "0.0033%"),
        (percent(-1e-15), "0.00%"),
        (number(1.41421), "1.414"),
        (number(0.0141421), "0.01414"),
        (money(1234567.8), "1,234,568"),
        (money(12.5), "12.50"),
        (money_in_words(187_500_000), "187.5 million"),
        (money_in_words(1_071_400_000), "1.071 billion"),
        (rounded_outwards(percent(0.000791), math.ceil), "0.080%"),
        (rounded_outwards(number(1.4149), math.floor), "1.414"),
        (rounded_outwards(percent(0.07), math.ceil), "7.00%"),
    ],
)
def test_figures_are_written_for_their_size(figure, text):
    assert f"{figure}" == text


def test_the_proof_is_still_true_as_written(result):
    gap, bound = re.search(r"within ([\d.]+)% .* below ([\d.]+)\.", summary(result)[2]).groups()
    assert float(gap) / 100 >= result.objective.gap
    assert float(bound) <= result.objective.bound


def test_a_clamped_score_is_given_before_clamping_too(tape):
    result = clo.evaluate(tape.assign(pd=0.4))
    assert f"is 20 ({result.objective.raw:.1f} before clamping)" in summary(result)[1]
    assert "riskier than the scale can show" in summary(result)[1]


def test_a_pool_that_releases_no_capital_says_so(tape):
    result = clo.evaluate(tape, {"structure": {"attachments": [0.6]}}, objective="capital-cost")
    assert "would release no capital" in summary(result)[1]


def test_a_long_list_of_limits_is_cut_to_the_tightest(tape):
    limits = [{"name": f"Cap {cap}", "by": "region", "max_share": cap / 100} for cap in range(40, 0, -1)]
    text = repr(clo.evaluate(tape, {"limit": limits}))
    assert re.search(r"^Cap 1 .* BREACH", text, re.MULTILINE)
    assert "The tightest 15 of 41" in text


@pytest.mark.parametrize("width", [20, 40, 80])
def test_a_narrow_terminal_splits_a_table_and_never_cuts_a_figure(width):
    columns = [Column("Name of the rule"), *[Column("A long heading", ",.0f")] * 3]
    terminal = Terminal(page := io.StringIO())
    terminal.console.width = width
    terminal.show([], [Exhibit("Title", columns, [["Any one of the many sectors", 1e9, 2e9, 3e9]])])
    assert re.findall(r"\d[\d,]*", page.getvalue()) == ["1,000,000,000", "2,000,000,000", "3,000,000,000"]
    assert max(map(len, page.getvalue().splitlines())) <= max(width, 36)


def test_a_lower_loss_is_not_called_a_gain(result):
    assert re.search(r"It beats taking the safest loans first by .* of expected loss", summary(result)[0])


@pytest.mark.parametrize(
    ("key", "failed", "met", "limit"),
    [
        ("max_share", 0.3, 0.5, {"by": "sector"}),
        ("min_share", 0.3, 0.25, {"by": "sector"}),
        ("tiers", [0.4], [0.5], {"by": "sector", "max_share": 0.3}),
        ("max_notional", 150, 200, {"by": "sector"}),
        ("max_share", 0.9, 1.1, {"by": "sector", "relative_to": "eligible"}),
        ("max_share", 0.1, 0.3, {"by": "sector", "of": 1000}),
        ("max", 2700, 2800, {"test": "warf", "round_up": 100}),
        ("min_rating", "AAA", "B", {"tranche": "senior"}),
    ],
)
def test_a_limit_that_is_only_maintained_is_not_said_to_hold(tmp_path, key, failed, met, limit):
    """Nothing can be traded. The largest sector is half of the pool, and B2's rating factor is 2,720."""
    tape = clo.generate(4).assign(sector=list("AABC"), notional=100.0, rating="B2", pd=0.03)
    tape.to_csv(tmp_path / "today.csv", index=False)
    pool = {"current": tmp_path / "today.csv", "maintain_or_improve": True}

    def words(level):
        deal = {"pool": pool, "limit": [limit | {"name": "Cap", key: level}]}
        return summary(clo.select(tape, deal, objective="largest"))

    assert """"Cap" still fails the deal's level, and is maintained or improved.""" in words(failed)
    assert any(re.match("The one .*limit holds", line) for line in words(met))
