"""`allocate` as its users meet it, from Python and from the command line."""

import json
import pickle
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
import tomlkit
from python_calamine import CalamineWorkbook

import clo_select as clo
from clo_select.cli.app import main

TAPE = pd.DataFrame(
    {
        "loan_id": ["a", "b", "c", "d", "e", "=f"],
        "notional": [1000.0, 2000, 3000, 4000, 5000, 6000],
        "state": ["TX", "TX", "CA", "CA", "NY", "NY"],
        "score": [600, 700, 710, 720, 730, 740],
    }
)
PRIME = [{"name": "Prime", "column": "score", "min": 650}]
BANK = {"name": "Bank", "advance_rate": 0.9, "eligibility": PRIME}
FUND = {"name": "Fund", "advance_rate": 0.5}
NO_NEW_YORK = {"name": "New York", "where": {"column": "state", "in": ["NY"]}, "max_notional": 5000}


def allocate(*facilities, tape=TAPE, allocation=None, **keywords):
    return clo.allocate(tape, {"facility": facilities, "allocation": allocation or {}}, **{"gap": 0} | keywords)


def column(result, name="facility"):
    return dict(zip(result.loans["loan_id"], result.loans[name], strict=True))


def test_each_loan_left_out_has_a_reason_at_every_facility():
    full = FUND | {"commitment": 0}
    reasons = column(allocate(BANK | {"limit": [NO_NEW_YORK]}, full), "reason")
    assert reasons["a"] == 'Bank: fails "Prime"; Fund: commitment is used up'
    assert reasons["=f"] == 'Bank: no room under "New York"; Fund: commitment is used up'
    assert reasons["e"] == "pledged"


def test_a_full_facility_is_given_no_more_loans_than_it_needs():
    [bank] = allocate(BANK | {"commitment": 4500}).facilities
    assert (bank.draw, bank.notional) == (4500, 5000)


def test_the_shadow_price_of_a_cap_is_the_difference_in_advance_rates():
    result = allocate(BANK | {"limit": [NO_NEW_YORK | {"max_notional": 7000}]}, FUND)
    [check] = result.facilities[0].limits
    assert check.binding
    assert check.gain == pytest.approx((0.9 - 0.5) * 0.01 * 7000)


@pytest.mark.parametrize(
    ("settings", "moved"),
    [({}, 11000), ({"move_cost": 0.41}, 0), ({"max_moved": "55%"}, 6000), ({"pinned": ["=f"]}, 5000)],
)
def test_moves_may_be_charged_capped_or_forbidden(settings, moved):
    result = allocate(BANK, FUND, allocation=settings, current={"e": "Fund", "=f": "Fund"})
    assert result.objective.moved == moved
    assert result.objective.value == pytest.approx(500 + 0.9 * 9000 + 0.5 * 11000 + 0.4 * moved)
    assert result.table("moves").query("previous == 'Fund'")["notional"].sum() == moved


def test_a_frozen_facility_keeps_its_loans_even_in_breach():
    frozen = BANK | {"frozen": True, "limit": [NO_NEW_YORK]}
    result = allocate(frozen, FUND, current={"a": "Bank", "e": "Bank", "=f": "Bank"})
    assert [loan for loan, place in column(result).items() if place == "Bank"] == ["a", "e", "=f"]
    assert result.breaches == ["Bank: New York"]
    assert column(result, "reason")["a"] == "pledged, but ineligible: Prime"


def test_a_sale_is_final_and_uses_the_buyers_volume_even_once_the_loan_is_ineligible():
    buyer = {"name": "Buyer", "price": 1, "eligibility": PRIME, "max_notional": 6000}
    result = allocate(buyer, current={"a": "Buyer"})
    assert (result.facilities[0].notional, result.objective.value) == (6000, 5000)


def test_a_target_is_raised_from_the_cheapest_cash():
    result = allocate(BANK | {"rate": 0.06, "commitment": 4000}, FUND | {"rate": 0.12}, target=5000)
    assert [own.draw for own in result.facilities] == pytest.approx([4000, 1000])
    assert result.objective.value == pytest.approx((4000 * 0.06 + 1000 * 0.12) * 30 / 360)


def test_a_fairness_band_holds_against_the_facilitys_own_eligible_loans():
    band = {"average": "score", "relative_to": "eligible", "min": 1.01}
    [bank] = allocate(BANK | {"limit": [band]}).facilities
    [score] = [average for average in bank.averages if average.column == "score"]
    assert score.eligible == pytest.approx(14_500_000 / 20_000)
    assert score.held >= 1.01 * score.eligible


def test_clashing_rules_are_named_with_their_facility():
    buyer = {"name": "Buyer", "price": 1, "min_notional": 9000, "max_notional": 20_000}
    with pytest.raises(clo.InfeasibleError) as caught:
        allocate(BANK | {"min_draw": 15_000, "limit": [{"by": "state", "max_share": 0.9}]}, buyer)
    assert caught.value.details["clash"] == ["Bank: min_draw", "Buyer: min_notional"]


@pytest.mark.parametrize(
    ("facilities", "allocation", "levels"),
    [
        # The bank takes five loans of 20,000 in all at 90%, and the fund the last at 50%.
        ([BANK, FUND], {"target": 19_000}, {"allocation.target": 18_500}),
        # The buyer needs 9,000: loan a and 8,000 more. That leaves the bank 12,000, on which it lends 10,800.
        # A draw of 15,000 takes 17,000 of the bank's loans, which leaves the buyer a and c.
        (
            [BANK | {"min_draw": 15_000}, {"name": "Buyer", "price": 1, "min_notional": 9000}],
            {},
            {"Bank: min_draw": 10_800, "Buyer: min_notional": 4000},
        ),
        # Within its cap the bank has b, c, d and e. For 13,000 it needs 14,445, so the larger loan from New
        # York.
        (
            [BANK | {"min_draw": 13_000, "limit": [NO_NEW_YORK]}],
            {},
            {"Bank: min_draw": 12_600, "Bank: New York": 6000},
        ),
    ],
)
def test_each_rule_of_a_clash_has_its_minimal_relaxation(facilities, allocation, levels):
    with pytest.raises(clo.InfeasibleError, match="would do") as caught:
        allocate(*(own | {"rate": 0.05} for own in facilities), allocation=allocation)
    found = {own["rule"]: own["eased_to"] for own in caught.value.details["easings"]}
    assert found == pytest.approx(levels, rel=1e-3)  # four digits, rounded outwards


def test_a_share_of_a_fixed_amount_is_relaxed_past_its_tier():
    """For 9,000 the bank needs 10,000: b, d and e at the least, and so 5,000 from New York."""
    cap = {"by": "state", "max_share": 0.1, "tiers": [0.2], "of": 6000}
    with pytest.raises(clo.InfeasibleError, match="with any lower tier raised to that, would do") as caught:
        allocate(BANK | {"min_draw": 9000, "limit": [cap]})
    found = {own["rule"]: own["eased_to"] for own in caught.value.details["easings"]}
    assert found["Bank: each state"] == pytest.approx(5000 / 6000, rel=1e-3)


def test_tiers_on_a_slice_that_holds_no_loan_ask_nothing():
    cap = {"by": "state", "where": {"column": "score", "max": 1}, "max_share": 0.2, "tiers": [0.4]}
    assert allocate(FUND | {"limit": [cap]}).objective.value == 10_500


def test_a_pin_may_be_part_of_a_clash():
    with pytest.raises(clo.InfeasibleError) as caught:
        allocate(BANK | {"limit": [NO_NEW_YORK]}, allocation={"pinned": True}, current={"=f": "Bank"})
    assert caught.value.details["clash"] == ["Bank: New York", "allocation.pinned"]


def test_a_given_allocation_is_checked_and_not_changed():
    result = allocate(BANK | {"limit": [NO_NEW_YORK], "drawn": 6000}, check={"a": "Bank", "=f": "Bank"})
    assert result.breaches == ["Bank: New York", "Bank: eligibility"]
    assert (result.facilities[0].ineligible, result.facilities[0].deficiency) == (1000, 600)


def test_a_facility_with_no_eligible_loan_is_empty():
    nothing = BANK | {"eligibility": [{"column": "score", "min": 900}], "limit": [NO_NEW_YORK]}
    result = allocate(nothing, FUND)
    assert [own.draw for own in result.facilities] == [0, 10_500]
    assert 'No loan is eligible for "Bank".' in result.warnings


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            pd.DataFrame({"loan_id": ["b", "b"], "facility": ["Bank", "Fund"]}),
            'twice: "b" to both "Bank" and "Fund"',
        ),
        ({"b": "Banc"}, 'Did you mean "Bank"'),
        ({"z": "Bank"}, "not on"),
        (pd.DataFrame({"loan_id": ["b"], "lender": ["Bank"]}), "is no allocation"),
    ],
)
def test_a_faulty_allocation_is_refused(given, message):
    with pytest.raises(clo.InputError, match=message):
        allocate(BANK, FUND, check=given)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"price": 1}, "either advance_rate"),
        ({"margin": 0.02}, "needs an index"),
        ({"limit": [{"average": "score", "min": 700, "excess": True}]}, "remove `excess`"),
        ({"limit": [{"tranche": "senior", "max_expected_loss": 0.01}]}, "has no tranches"),
        ({"limit": [{"by": "state", "max_share": 0.3, "tiers": [0.4], "excess": True}]}, "`tiers` is hard"),
        ({"limit": [{"test": "diversity", "min": 3}]}, "cannot take the diversity"),
        ({"limit": [{"average": "pd", "max": 0.1}]}, 'the facility "Bank"'),
        ({"eligibility": [{"column": "state", "min": 1}]}, 'Facility "Bank": .*column "state"'),
    ],
)
def test_terms_that_cannot_be_used_are_refused(keys, message):
    with pytest.raises(clo.InputError, match=message):
        allocate(BANK | keys)


def test_a_run_that_is_stopped_at_once_keeps_todays_allocation_or_has_none():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(clo.RunCancelledError):
        allocate(BANK, cancel=cancel)
    with pytest.raises(clo.NoPoolFoundError):
        allocate(BANK, time_limit=1e-9)
    result = allocate(BANK, cancel=cancel, current={"b": "Bank"})
    assert (result.stopped, result.status, result.objective.value) == ("interrupt", "feasible", 1800)
    assert result.objective.bound >= 18_000


def test_a_sifted_tape_reaches_the_closed_form():
    """With one cap that every loan of a sector fills alike, the best divisible allocation is known."""
    tape = clo.generate(4000, seed=3, groups=True)
    by_sector, cap = tape.groupby("sector")["notional"].sum(), 6e6
    bank = {"name": "Bank", "advance_rate": 0.9, "limit": [{"by": "sector", "max_notional": cap}]}
    result = allocate(bank, FUND, tape=tape, gap=0.001)
    best = 0.5 * by_sector.sum() + 0.4 * by_sector.clip(upper=cap).sum()
    assert result.status == "optimal"
    assert best / 1.001 <= result.objective.value <= best <= result.objective.bound * (1 + 1e-9)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TAPE.to_csv("loans.csv", index=False)
    (tmp_path / "deal.toml").write_text(tomlkit.dumps({"facility": [BANK, FUND | {"name": "=<b>Fund/1"}]}))
    return tmp_path


def test_this_weeks_files_are_next_weeks_input(folder, capsys):
    command = ["allocate", "loans.csv", "--deal", "deal.toml"]
    assert main([*command, "--out", "one", "--xlsx"]) == 0
    assert "'=f,Bank" in (folder / "one/allocation.csv").read_text()
    assert "<b>Fund" not in (folder / "one/report.html").read_text()
    assert CalamineWorkbook.from_path("one/allocation.xlsx").sheet_names == [
        "Summary",
        "Bank",
        "=<b>Fund_1",
        "Kept",
    ]
    with zipfile.ZipFile("one/allocation.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    assert main([*command, "--current", "one/allocation.csv", "--out", "one"]) == 2
    capsys.readouterr()
    for flag, status in (("--current", "optimal"), ("--check", "checked")):
        assert main([*command, flag, "one/allocation.csv", "--out", "two", "--json", "--no-report"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert (printed["status"], printed["objective"]["value"]) == (status, 18_500)
        assert not printed["moves"]


def test_a_saved_allocation_opens_whole(folder):
    result = clo.allocate("loans.csv", "deal.toml", current={"b": "=<b>Fund/1"})
    result.save("out", report=False)
    for again in (clo.Allocation.load("out"), pickle.loads(pickle.dumps(result))):
        assert again.to_dict() == result.to_dict()
        assert repr(again) == repr(result)
        assert again.table("moves").astype(str).equals(result.table("moves").astype(str))
    with pytest.raises(clo.InputError, match=r"Allocation\.load"):
        clo.Result.load("out")


def test_select_does_not_replace_an_allocation_unasked(folder):
    assert main(["allocate", "loans.csv", "--deal", "deal.toml", "--no-report"]) == 0
    clo.generate(50).to_csv("other.csv", index=False)
    assert main(["select", "other.csv", "--no-report"]) == 0
    assert clo.Allocation.load().objective.value == 18_500


def test_caps_on_every_obligor_and_on_the_largest_leave_an_answer():
    tape = clo.generate(3000, seed=2, groups=True)
    caps = [{"by": "obligor_id", "largest": 10, "max_share": 0.04}, {"by": "obligor_id", "max_notional": 9e4}]
    buyer = {"name": "Buyer", "price": 1, "commitment": 20e6, "limit": caps}
    result = allocate(buyer, FUND, tape=tape, gap=0.005)
    bought = tape[result.loans["facility"] == "Buyer"].groupby("obligor_id")["notional"].sum()
    assert bought.nlargest(10).sum() <= 0.04 * bought.sum() <= 0.04 * 20e6
    assert bought.max() <= 9e4
    assert result.objective.value >= (10e6 + 0.5 * tape["notional"].sum()) / 1.005


@pytest.mark.parametrize("base", [{}, {"of": 2e6}])
def test_on_a_larger_tape_the_tiers_go_to_the_groups_that_can_fill_them(base):
    """Of twelve equal loans a group, two groups have 40. Caps of 12, 24 and 36 loans then hold 180 in all."""
    states = [f"S{number}" for number in range(12) for _ in range(40 if number in (3, 7) else 12)]
    tape = pd.DataFrame({"loan_id": range(len(states)), "notional": 1000.0, "state": states})
    total = base.get("of", 180_000)
    cap = {"by": "state", "max_share": 12_001 / total, "tiers": [36_001 / total, 24_001 / total]} | base
    result = allocate(FUND | {"limit": [cap]}, tape=tape)
    assert result.objective.value == pytest.approx(90_000) and result.objective.bound >= 90_000
    held = tape["state"][(result.loans["facility"] == "Fund").to_numpy()].value_counts()
    assert held.tolist() == [36, 24, *[12] * 10]


@pytest.mark.parametrize("tiers", [{}, {"tiers": [0.02, 0.01]}])
def test_a_tight_share_for_each_of_many_lumpy_obligors(tiers, monkeypatch):
    """Each obligor that is rounded down shrinks the total, and so every other's cap."""
    monkeypatch.setattr("clo_solvers.assignment.rounding._branched", lambda *_, **__: ())  # which is slow here
    draw = np.random.default_rng(1)
    obligors = np.minimum(draw.pareto(0.25, 3000), 740 * draw.random(3000)).astype(int)
    tape = pd.DataFrame(
        {"loan_id": range(3000), "notional": draw.lognormal(10, 0.95, 3000).round(), "obligor": obligors}
    )
    cap = {"by": "obligor", "max_share": 0.005} | tiers
    buyer = {"name": "Buyer", "price": 0.9, "max_notional": tape["notional"].sum() / 5, "limit": [cap]}
    result = allocate(FUND, buyer, tape=tape)
    sold = tape[(result.loans["facility"] == "Buyer").to_numpy()].groupby("obligor")["notional"].sum()
    assert (sold > 0.005 * sold.sum() * (1 + 1e-9)).sum() <= len(tiers.get("tiers", ()))
    assert 0.5 * tape["notional"].sum() < result.objective.value <= result.objective.bound
