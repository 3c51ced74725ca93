"""What `select` and `evaluate` promise, on ordinary tapes and at the edges."""

import math
import os
import signal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import clo_select as clo

TAPE = clo.generate(400, seed=5, groups=True)
HEURISTICS = ["heuristic-el", "heuristic-maturity", "heuristic-capital", "heuristic-rate"]
LIMITS = [
    {"name": "sector", "by": "sector", "max_share": 0.14},
    {"name": "long", "where": {"column": "maturity", "min": 6}, "max_share": 0.12},
    {"name": "coupon", "average": "rate", "min": 0.0175},
    {"name": "top ten", "by": "obligor_id", "largest": 10, "max_share": 0.15},
]


def chosen(result, tape=TAPE):
    return tape[tape.loan_id.isin(result.loans.loan_id)]


def limit(result, name):
    return next(check for check in result.limits if check.name == name)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", *HEURISTICS])
def test_every_limit_holds_in_whole_loans(method):
    deal = {"pool": {"min_notional": "60%", "max_notional": "61%"}, "limit": LIMITS}
    result = clo.select(TAPE, deal, method=method, gap=0.01)
    pool = chosen(result)
    shares = pool.notional / pool.notional.sum()
    actual = {
        "sector": shares.groupby(pool.sector).sum().max(),
        "long": shares[pool.maturity >= 6].sum(),
        "coupon": shares @ pool.rate,
        "top ten": shares.groupby(pool.obligor_id).sum().nlargest(10).sum(),
    }
    assert 0.60 <= pool.notional.sum() / TAPE.notional.sum() <= 0.61
    assert actual["sector"] <= 0.14 and actual["long"] <= 0.12 and actual["top ten"] <= 0.15
    assert actual["coupon"] >= 0.0175
    assert {name: limit(result, name).actual for name in actual} == pytest.approx(actual)


@pytest.mark.parametrize("kind", ["rating", "capital-cost"])
@pytest.mark.parametrize(
    "change",
    [
        {"rate": 0.0},
        {"rate": -0.01},
        {"pd": np.where(np.arange(400) % 3, TAPE.pd, 0.0)},
        {"lgd": np.arange(400) % 2},
        {"maturity": TAPE.maturity / 5},
        {"maturity": TAPE.maturity * 8},
        {"notional": 100.0, "pd": 0.04, "lgd": 0.5, "maturity": 5.0, "rate": 0.03},
    ],
    ids=["no coupon", "negative coupon", "pd 0", "lgd 0 and 1", "short", "long", "identical"],
)
def test_edges_are_solved_and_proved(change, kind):
    deal = {"structure": {"attachments": [0.08]}, "objective": {"kind": kind}}
    result = clo.select(TAPE.assign(**change), deal)
    assert result.search.status == "optimal"
    for other in result.comparisons.values():
        assert other.objective.raw is None or result.objective.bound <= other.objective.raw + 1e-12


@pytest.mark.parametrize(
    ("change", "score"),
    [({"pd": 0.0}, 0), ({"lgd": 0.0}, 0), ({"pd": TAPE.pd / 300}, 0), ({"pd": TAPE.pd * 8}, 20)],
)
def test_a_clamped_score_is_still_optimised(change, score):
    result = clo.select(TAPE.assign(**change))
    assert result.objective.value == score != result.objective.raw
    assert result.objective.raw < result.comparisons["whole-tape"].objective.raw
    assert result.search.status == "optimal"


@pytest.mark.parametrize("method", ["direct", *HEURISTICS])
@pytest.mark.parametrize("loans", [1, 400])
def test_a_minimum_of_everything_takes_everything(method, loans):
    result = clo.select(TAPE[:loans], method=method, min_notional="100%")
    assert result.pool.loans == loans


def test_a_junior_that_is_too_thick():
    with pytest.raises(clo.InfeasibleError, match="junior tranche is too thick for this tape"):
        clo.select(TAPE, {"structure": {"attachments": [0.3]}}, objective="capital-cost")


def test_frames_are_left_alone_and_agree():
    frame = TAPE.copy()
    assert list(clo.select(frame).loans.loan_id) == list(clo.select(pl.from_pandas(frame)).loans.loan_id)
    pd.testing.assert_frame_equal(frame, TAPE)


def test_the_same_input_gives_the_same_pool():
    first, second = (clo.select(TAPE, {"limit": LIMITS[:3]}, gap=0.005, min_notional="60%") for _ in range(2))
    assert list(first.loans.loan_id) == list(second.loans.loan_id)
    assert first.objective == second.objective


@pytest.mark.slow
def test_an_own_objective_is_minimised_without_a_proof():
    result = clo.select(TAPE, objective=lambda pool: (pool.wam - 5.2) ** 2 + pool.tranche_loss / 1000)
    assert result.pool.wam == pytest.approx(5.2, abs=0.002)
    assert result.objective.bound is None and result.objective.gap is None
    assert "own objective" in result.search.no_proof


def test_an_own_objective_that_is_the_rating_finds_the_same_value():
    own = clo.select(TAPE, objective=lambda pool: 300 * math.sqrt(pool.tranche_loss) - 0.5 * math.log(pool.wal))
    assert own.objective.raw == pytest.approx(clo.select(TAPE).objective.raw, rel=0.001)


def test_an_own_objective_that_returns_no_number():
    with pytest.raises(clo.InputError, match="returned None"):
        clo.select(TAPE, objective=lambda pool: None)


def test_a_mezzanine_target_beats_the_heuristics_with_a_proof():
    deal = {"objective": {"tranche": "mezzanine"}}
    result = clo.select(TAPE, deal)
    assert result.objective.raw <= min(clo.select(TAPE, deal, method=name).objective.raw for name in HEURISTICS)
    assert result.search.status == "optimal"
    assert "not convex" in clo.select(TAPE[:40], deal | {"model": {"kind": "granular"}}).search.no_proof


def test_replenishment_keeps_todays_pool_and_skips_what_is_repaid():
    tape = TAPE.assign(notional=np.where(TAPE.index == 0, 0, TAPE.notional))
    today, barred = list(tape.loan_id[:100]), list(tape.loan_id[100:120])
    result = clo.select(tape, {"pool": {"include": today, "exclude": barred}})
    reasons = pd.Series(result.assessment.reasons())
    assert set(today[1:]) <= set(result.loans.loan_id) and not set(barred) & set(result.loans.loan_id)
    assert reasons[0] == "repaid" and set(reasons[1:100]) == {"forced in: pool.include"}
    assert set(reasons[100:120]) == {"forced out: pool.exclude"}
    assert any("run off" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_limits_price_is_what_relaxing_it_gains():
    tape = clo.generate(5000, groups=True)

    def solved(cap=0.12, coupon=0.0165, minimum=0.75):
        limits = [{"by": "sector", "max_share": cap}, {"average": "rate", "min": coupon}]
        return clo.select(tape, {"limit": limits}, min_notional=f"{100 * minimum}%", gap=0.0005, effort=0)

    base = solved()
    steps = [
        ({"cap": 0.122}, 0.002),
        ({"coupon": 0.01645}, 0.00005),
        ({"minimum": 0.745}, 0.005 * tape.notional.sum()),
    ]
    for check, (change, step) in zip(base.limits, steps, strict=True):
        eased = solved(**change)
        price = (check.price + limit(eased, check.name).price) / 2
        assert base.objective.raw - eased.objective.raw == pytest.approx(price * step, rel=0.1)


def test_distance_from_the_cut_off_separates_the_pool():
    result = clo.select(TAPE)
    distance, taken = result.search.distance, result.assessment.chosen
    clear = np.abs(distance) > np.quantile(np.abs(distance), 0.1)
    assert ((distance < 0) == taken)[clear].all()


@pytest.mark.parametrize("moment", ["Searching", "Rounding", "Proving", "Checking"])
def test_ctrl_c_returns_a_valid_pool(moment):
    sent = []

    def interrupt(message):
        if message.startswith(moment) and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = clo.select(TAPE, {"limit": LIMITS[:1]}, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert result.search.stopped == "interrupt"
    assert (result.search.status == "optimal") == (moment == "Checking")
    assert all(check.ok for check in result.limits)


@pytest.mark.parametrize("limits", [[], LIMITS[:1]])
def test_a_time_limit_that_has_passed_still_gives_a_pool(limits):
    result = clo.select(TAPE, {"limit": limits}, time_limit=1e-9)
    assert result.search.stopped == "time-limit"
    assert all(check.ok for check in result.limits)


def test_evaluate_reports_breaches_without_failing():
    deal = {"limit": LIMITS[:1], "eligibility": [{"column": "pd", "max": 0.05}]}
    held = TAPE[TAPE.sector.isin(["S01", "S02"])]
    result = clo.evaluate(TAPE, deal, selection=held.loan_id)
    assert result.pool.notional == pytest.approx(held.notional.sum())
    assert {check.name for check in result.limits if not check.ok} == {
        "sector",
        "pool.min_notional",
        "eligibility",
    }
    assert limit(result, "eligibility").actual == (held.pd > 0.05).sum()


def test_evaluate_agrees_with_select():
    result = clo.select(TAPE, objective="capital-cost")
    again = clo.evaluate(result)
    assert (again.pool, again.tranches, again.objective.raw) == (
        result.pool,
        result.tranches,
        result.objective.raw,
    )


@pytest.mark.parametrize("seed", range(6))
def test_replenishment_among_loans_of_one_term(seed):
    tape = clo.generate(200, seed).assign(maturity=0.1 * 43)
    result = clo.select(tape, {"pool": {"include": list(tape.loan_id[:40])}}, gap=0.01)
    assert set(tape.loan_id[:40]) <= set(result.loans.loan_id)


def test_an_average_that_is_met_but_for_rounding():
    result = clo.select(TAPE.assign(lgd=1 - 0.7), {"limit": [{"name": "lgd", "average": "lgd", "max": 0.3}]})
    assert limit(result, "lgd").ok


def test_a_cap_on_the_largest_groups_of_an_empty_slice():
    cap = {"by": "region", "largest": 2, "where": {"column": "sector", "in": ["none"]}, "max_share": 0.1}
    result = clo.select(TAPE, {"limit": [cap]})
    assert result.limits[0].actual is None and any("matches no" in warning for warning in result.warnings)


def test_a_minimum_taken_of_each_obligor_forces_lone_loans_in():
    result = clo.select(TAPE, {"limit": [{"by": "obligor_id", "min_taken": 0.3}]}, gap=0.01)
    assert set(TAPE.drop_duplicates("obligor_id", keep=False).loan_id) <= set(result.loans.loan_id)
    assert result.objective.gap <= 0.01


@pytest.mark.parametrize("method", ["direct", "heuristic-el"])
def test_the_safest_loan_may_be_larger_than_the_whole_pool(method):
    tape = clo.generate(5).assign(
        notional=[334, 56, 165, 127, 21], pd=[0.001, 0.002, 0.02, 0.03, 0.04], lgd=0.5
    )
    tape = tape.assign(maturity=5.0)
    result = clo.select(tape, {"pool": {"min_notional": 256, "max_notional": 317}}, method=method)
    assert sorted(result.loans["notional"]) in ([127, 165], [21, 127, 165])


def test_a_score_below_the_scale_and_a_pool_of_bullets_are_warned_of():
    tape = clo.generate(300)
    assert not [warning for warning in clo.select(tape).warnings if "scale" in warning or "bullets" in warning]
    warnings = "\n".join(clo.select(tape.assign(pd=0.001, amortisation="bullet")).warnings)
    assert "below its scale" in warnings
    assert "100% of the pool is bullets" in warnings
