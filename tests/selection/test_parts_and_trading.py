"""Parts of loans and trades from today's holdings, against every pool of a small tape and as a user meets
them."""

import itertools

import numpy as np
import pandas as pd
import pytest

import clo_select as clo
from clo_select.api.demos import DEMOS
from clo_select.cli.app import main
from tests.depths import seeds
from tests.selection import tranche_figures as figures
from tests.selection.enumeration import random_tape

STEP = 20
OBJECTIVES = [
    {"kind": "largest"},
    {"kind": "average", "column": "rate"},
    {"kind": "total", "column": "margin"},
    {"kind": "rating"},
]


def standing(limit, tape, amounts):
    """Each pool's figure under a limit, by group or by rank, turned so that lower is better; and the levels."""
    total, held = amounts.sum(axis=1, keepdims=True), amounts > 0
    if "average" in limit:
        return amounts @ tape[[limit["average"]]].to_numpy() / total, np.array([limit["max"]])
    if "min_count" in limit:
        return -held.sum(axis=1, keepdims=True), np.array([-limit["min_count"]])
    groups = pd.get_dummies(tape[limit["by"]]).to_numpy(float)
    if "max_count" in limit:
        return held @ groups, np.full(groups.shape[1], limit["max_count"])
    shares, caps = amounts @ groups / total, np.full(groups.shape[1], limit["max_share"])
    if "largest" in limit:
        return np.sort(shares)[:, -limit["largest"] :].sum(axis=1, keepdims=True), caps[:1]
    if "tiers" in limit:
        return -np.sort(-shares), np.append(limit["tiers"], caps[1:])
    return shares, caps


def draw_case(seed, partial, trading):
    draw, size = np.random.default_rng(seed), 5 if partial else 10
    tape = random_tape(draw, size).assign(
        notional=draw.integers(25, 90, size), margin=draw.normal(2, 3, size).round(1)
    )
    limits = [
        {"by": "sector", "max_share": round(draw.uniform(0.4, 0.7), 3)},
        {
            "by": "sector",
            "max_share": round(draw.uniform(0.25, 0.4), 3),
            "tiers": [round(draw.uniform(0.5, 0.7), 3)],
        },
        {"by": "obligor_id", "largest": 2, "max_share": round(draw.uniform(0.6, 0.9), 3)},
        {"by": "region", "max_count": int(draw.integers(1, 3))},
        {"min_count": int(draw.integers(2, 5))},
        {"average": "lgd", "max": round(draw.uniform(0.5, 0.8), 3)},
    ]
    picked = [limits[place] for place in draw.choice(len(limits), 2, replace=False)]
    low = round(draw.uniform(0.2, 0.5) * tape.notional.sum())
    pool, least = {"min_notional": low, "max_notional": round(1.5 * low)}, int(draw.choice([0, 35]))
    options = [{0, int(whole)} for whole in tape.notional]
    if partial:
        pool["partial"] = {"min": least, "step": STEP}
        options = [own | {k for k in range(STEP, max(own), STEP) if k >= least} for own in options]
    today = None
    if trading:
        today = tape.notional.to_numpy() * draw.choice([0, 1, 0.5] if partial else [0, 1], size)
        today[0] = tape.notional[0]
        options = [own | {held} for own, held in zip(options, today, strict=True)]
        pool |= {
            "max_sold": round(draw.uniform(0.1, 0.7) * today.sum()) + 1,
            "maintain_or_improve": bool(seed % 3),
        }
    deal = {
        "pool": pool,
        "objective": OBJECTIVES[seed % 4],
        "structure": {"attachments": [0.12]},
        "limit": picked,
    }
    return tape, deal, today, np.array(list(itertools.product(*map(sorted, options))), float)[1:]


def valid_among(tape, deal, today, amounts):
    pool, total = deal["pool"], amounts.sum(axis=1)
    valid = (total >= pool["min_notional"]) & (total <= pool["max_notional"])
    for limit in deal["limit"]:
        found, levels = standing(limit, tape, amounts)
        if pool.get("maintain_or_improve"):
            levels = np.maximum(levels, standing(limit, tape, today[None])[0][0])
        valid &= (found <= levels + 1e-10).all(axis=1)
    return valid if today is None else valid & (np.maximum(today - amounts, 0).sum(axis=1) <= pool["max_sold"])


@pytest.mark.parametrize("seed", seeds(2, 12))
@pytest.mark.parametrize(
    ("partial", "trading"), [(True, False), (True, True), (False, True)], ids=["steps", "both", "trading"]
)
def test_no_broken_rule_false_bound_or_false_clash(seed, partial, trading, tmp_path):
    tape, deal, today, amounts = draw_case(seed, partial, trading)
    if trading:
        tape.assign(selected_notional=today)[today > 0].to_csv(tmp_path / "today.csv", index=False)
        deal["pool"]["current"] = tmp_path / "today.csv"
    if not (valid := valid_among(tape, deal, today, amounts)).any():
        with pytest.raises(clo.InfeasibleError):
            clo.select(tape, deal, time_limit=3)
        return
    result, weights = clo.select(tape, deal), amounts[valid] / tape.notional.to_numpy()
    taken = result.loans.set_index("loan_id").notional.reindex(tape.loan_id, fill_value=0).to_numpy()
    (answer,) = np.flatnonzero((amounts[valid] == taken).all(axis=1))
    if linear := deal["objective"]["kind"] != "rating":
        values = figures.linear_values(tape, deal["objective"], weights)
    else:
        values = figures.rating_score(tape, weights, 0.12, 1)
    found, sign = result.objective, -1 if linear else 1
    noise = 2e-5 * max(abs(found.raw), 0.05)
    assert found.raw == pytest.approx(values[answer], abs=noise)
    assert sign * found.bound - noise <= (sign * values).min()
    assert found.gap <= 0.001 or (partial and not linear)


@pytest.fixture(scope="module")
def candidates():
    return clo.generate(200, groups=True, lumpiness=0.8)


CAPPED = {
    "pool": {"partial": True, "min_notional": 2e6, "max_notional": 2e6},
    "limit": [{"by": "obligor_id", "max_share": 0.015}, {"by": "sector", "max_share": 0.12}],
    "model": {"exposure": "scheduled"},
    "structure": {"attachments": [0.08]},
}


def test_any_amount_fills_an_exact_size_and_carries_into_every_command(candidates, tmp_path):
    result = clo.select(candidates, CAPPED)
    assert result.pool.notional == pytest.approx(2e6, abs=1e-5)
    assert result.objective.gap <= 0.001
    result.save(tmp_path, report=False)
    table = pd.read_csv(listed := tmp_path / "selection.csv")
    assert table.selected_notional.sum() == pytest.approx(2e6, abs=1e-5)
    assert table.selected_notional.between(1, table.notional - 1).sum() > 10
    alone = candidates.assign(notional=table.selected_notional)[table.selected == 1]
    horizon = {"ratings": {"horizon": result.ratings.horizon}}
    expected = clo.evaluate(alone, CAPPED | horizon)
    for again in (
        clo.evaluate(candidates, CAPPED, selection=listed),
        clo.evaluate(result),
        clo.Result.load(tmp_path),
    ):
        assert again.status != "breach"
        assert again.objective.raw == pytest.approx(expected.objective.raw, rel=1e-5)
        assert again.loans.notional.sum() == pytest.approx(2e6)
    assert clo.size(result).tranches[-1].attachment == pytest.approx(
        clo.size(alone, CAPPED | horizon).tranches[-1].attachment, rel=1e-4
    )
    paid = clo.simulate(result, paths=10).tranche_details[-1]["cash_flows"]["mean"][0]
    assert paid == pytest.approx(-0.92 * 2e6)
    assert result.tape.eligible_notional == pytest.approx(candidates.notional.sum())
    assert result.table("funnel").iloc[-2]["Notional"] == pytest.approx(candidates.notional.sum() - 2e6)


def test_a_limit_on_a_tranche_holds_for_parts(candidates):
    limits = [*CAPPED["limit"], {"tranche": "senior", "max_expected_loss": 1.5e-3}]
    result = clo.select(
        candidates, CAPPED | {"limit": limits, "objective": {"kind": "average", "column": "rate"}}
    )
    assert 1.49e-3 < result.tranches[-1].expected_loss <= 1.5e-3
    assert result.objective.gap <= 0.001


def test_an_ineligible_holding_may_stay_but_not_grow(candidates, tmp_path):
    best = candidates.nlargest(1, "rate")
    best.assign(selected_notional=best.notional / 2).to_csv(tmp_path / "today.csv", index=False)
    pool = {"partial": True, "current": tmp_path / "today.csv", "min_notional": 1e5, "max_notional": 2e5}
    rule = {"column": "rate", "max": best.rate.item() - 1e-6}
    result = clo.select(
        candidates, {"pool": pool, "eligibility": [rule], "objective": {"kind": "average", "column": "rate"}}
    )
    assert result.loans.notional[best.index].item() == pytest.approx(best.notional.item() / 2, abs=0.5)
    assert result.loans.notional[best.index].item() <= best.notional.item() / 2 + 1e-6


@pytest.mark.parametrize(
    ("pool", "cell", "message"),
    [
        ({"partial": True}, "1e9", "more than the loan's notional"),
        ({"partial": True}, "some", '"some" is no amount'),
        ({}, "10", "Set partial = true"),
        ({"replenish": True}, "10", "do not go together"),
    ],
)
def test_a_mistake_in_the_holdings_is_named(candidates, tmp_path, pool, cell, message):
    (tmp_path / "today.csv").write_text(f"loan_id,selected_notional\nL0000001,{cell}\n")
    with pytest.raises(clo.InputError, match=message):
        clo.select(candidates, {"pool": pool | {"current": tmp_path / "today.csv"}})


def test_a_method_for_whole_loans_says_so(candidates):
    with pytest.raises(clo.InputError, match="whole loans"):
        clo.select(candidates, CAPPED, method="genetic")


@pytest.mark.slow
def test_the_clo_demo_is_compliant_and_a_downgrade_is_traded_away(tmp_path, capsys):
    assert main(["demo", "clo", "--out", str(tmp_path)]) == 0
    assert "Break-even" in capsys.readouterr().out
    first = clo.Result.load(tmp_path)
    assert first.pool.notional == 400e6 and all(test.ok for test in first.details["quality"].tests)
    tape = DEMOS["clo"].tape()
    tape.loc[tape.loan_id.isin(first.loans.loan_id[first.loans.rating == "B3"][:12]), "rating"] = "Caa2"
    trading = {"current": tmp_path / "selection.csv", "max_sold": "2%", "maintain_or_improve": True}
    deal = first.deal.updated(pool=trading)
    assert clo.evaluate(tape, deal).status == "breach"
    traded = clo.select(tape, deal, gap=0.005)
    assert [test.name for test in traded.details["quality"].tests if not test.ok] == ["WARF"]
    assert '"WARF" still fail' in repr(traded)
    trades = traded.details["trades"]
    assert trades.sold == trades.bought <= 8e6
    warf = next(test for test in trades.tests if test.name == "WARF")
    assert not warf.passed and warf.after <= warf.before * (1 + 1e-9)
    assert all(test.passes for test in trades.tests if test.passed)


def test_the_relaxation_of_a_cap_that_is_only_maintained_works_when_it_is_followed(tmp_path):
    """Sector A stands at 50% and may stay there. A pool of 160 needs both loans of B, which is 90 / 160."""
    tape = clo.generate(4).assign(sector=["A", "B", "C", "B"], notional=[50.0, 30, 20, 60])
    tape[:3].to_csv(tmp_path / "today.csv", index=False)
    pool = {"current": tmp_path / "today.csv", "maintain_or_improve": True, "min_notional": 160}
    with pytest.raises(clo.InfeasibleError) as caught:
        clo.select(tape, {"pool": pool, "limit": [{"name": "Cap", "by": "sector", "max_share": 0.3}]})
    (level,) = (own["eased_to"] for own in caught.value.details["easings"] if own["rule"] == "Cap")
    assert level == pytest.approx(90 / 160)
    assert (
        clo.select(tape, {"pool": pool, "limit": [{"by": "sector", "max_share": level}]}).pool.notional == 160
    )
