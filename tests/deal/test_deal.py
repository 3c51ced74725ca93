"""The deal file's keys, and what is said when one is wrong."""

from datetime import date

import pandas as pd
import pytest

import clo_select as clo

TAPE = pd.DataFrame(
    {
        "loan_id": list("abcd"),
        "notional": [10.0, 20.0, 30.0, 40.0],
        "pd": 0.02,
        "lgd": 0.5,
        "maturity": [1.0, 2.0, 3.0, 4.0],
        "rate": 0.05,
        "state": ["Texas", "Texas", "Ohio", "Utah"],
        "score": ["700", "650", "", "720"],
        "issued": ["2024-01-31", "2025-06-30", "2026-01-01", "2023-03-15"],
    }
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"pol": {}}, 'Did you mean "pool"'),
        ({"pool": {"min_notionl": "5%"}}, 'Did you mean "min_notional"'),
        ({"pool": {"min_notional": 0.75}}, 'write "75%"'),
        ({"pool": {"min_notional": "120%"}}, "more than the whole"),
        ({"structure": {"attachments": [0.2, 0.1]}}, "must rise"),
        ({"structure": {"attachments": [10]}}, "Write a fraction, 0.1"),
        ({"objective": {"tranche": "mezz"}}, 'Did you mean "mezzanine"'),
        ({"limit": [{"by": "state"}]}, "needs a bound"),
        ({"limit": [{"by": "state", "max": 0.1}]}, "max_share"),
        ({"limit": [{"max_share": 0.1}]}, "needs `by` or `where`"),
        ({"limit": [{"by": "state", "largest": 2, "min_share": 0.1}]}, "`largest` needs"),
        ({"eligibility": [{"column": "pd"}]}, "needs one of"),
        ({"eligibility": [{"column": "pd", "min": 2, "max": 1}]}, "is above max"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_a_wrong_key_is_explained(content, message):
    with pytest.raises(clo.InputError, match=message):
        clo.Deal(**content)


def test_paths_are_relative_to_the_deal_file(tmp_path):
    (tmp_path / "keep.txt").write_text("d\n")
    (tmp_path / "deal.toml").write_text('[pool]\nmin_notional = "10%"\ninclude = "keep.txt"\n')
    deal = clo.Deal.from_file(tmp_path / "deal.toml").updated(pool={"max_notional": 40})
    assert list(clo.select(TAPE, deal).loans.loan_id) == ["d"]
    assert set(deal.files()) == {tmp_path / "deal.toml", tmp_path / "keep.txt"}


def test_a_deal_survives_its_own_record():
    deal = clo.Deal(
        pool={"min_notional": "62.5%", "max_notional": 1e6, "exclude": ["a"]},
        eligibility=[{"column": "issued", "min": date(2024, 1, 1)}],
        limit=[{"where": {"column": "state", "in": ["Ohio", 3]}, "max_share": "10%"}],
    )
    assert clo.Deal.from_dict(deal.to_dict()) == deal


@pytest.mark.parametrize(
    ("test", "notional"),
    [
        ({"column": "state", "in": "Texas"}, 30),
        ({"column": "state", "not_in": ["Texas", "Ohio"]}, 40),
        ({"column": "score", "in": [700, 720]}, 50),
        ({"column": "maturity", "min": 2, "max": 3}, 50),
        ({"column": "issued", "max": date(2024, 1, 31)}, 50),
    ],
)
def test_eligibility(test, notional):
    assert clo.evaluate(TAPE, {"eligibility": [test]}).pool.notional == notional


def test_a_limit_on_an_unknown_column():
    with pytest.raises(clo.InputError, match=r'Limit "each stat".*Did you mean "state"'):
        clo.evaluate(TAPE, {"limit": [{"by": "stat", "max_share": 0.5}]})


def test_a_slice_that_matches_nothing_warns_with_the_nearest_values():
    result = clo.evaluate(TAPE, {"limit": [{"where": {"column": "state", "in": ["Texs"]}, "max_share": 0.1}]})
    assert any('nearest values in "state" are "Texas"' in warning for warning in result.warnings)


def test_a_limit_never_guesses_at_an_empty_cell():
    with pytest.raises(clo.InputError, match='column "score"'):
        clo.evaluate(TAPE, {"limit": [{"average": "score", "min": 600}]})


def test_an_unknown_loan_id():
    with pytest.raises(clo.InputError, match='"e"'):
        clo.select(TAPE, {"pool": {"exclude": ["e"]}})


def test_a_maximum_alone_lowers_the_default_minimum():
    result = clo.select(TAPE, {"pool": {"max_notional": "50%"}})
    assert result.pool.notional == 50
    assert any("min_notional is not set" in warning for warning in result.warnings)


def test_a_rate_or_a_shift_of_either_sign_may_be_a_percentage():
    def written(rate):
        fund = {"spreads": {"rate": rate, "risk_neutral_pd": "q"}}
        sizing = {"extra_spreads": {"junior": rate}}
        return clo.Deal(pricing={"rate": rate}, fund=fund, sizing=sizing, stress=[{"lgd_plus": rate}])

    assert written("-0.5%") == written(-0.005)


def test_the_defaults_of_a_transfer_go_when_it_does():
    sections = {"capital": {"sts": True}, "model": {"copula": "t"}, "objective": {"beta": 1}, "sizing": {}}
    protected = clo.Deal(transfer={"protected": {"junior": 0.95}}, **sections)
    assert protected.updated(transfer=None).to_dict() == clo.Deal(**sections).to_dict()
