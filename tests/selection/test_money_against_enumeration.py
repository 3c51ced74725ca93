"""Objectives in money, limits on tranches and targets below the senior, against every pool of a small tape."""

import numpy as np
import pytest

import clo_select as clo
from clo_solvers.direct import dispatch
from tests.depths import seeds
from tests.selection import tranche_figures as figures
from tests.selection.enumeration import every_pool, random_deal, random_tape, rule_verdicts
from tests.selection.test_against_enumeration import check_clash

ACCURACY = 2e-5  # of the brute-force values
NAMES = ["junior", "mezzanine", "senior"]
OBJECTIVES = [
    {"kind": "largest"},
    {"kind": "total", "column": "margin"},
    {"kind": "total", "column": "margin", "sense": "min"},
    {"kind": "average", "column": "rate"},
    {"kind": "average", "column": "maturity", "sense": "min"},
    {"kind": "net-yield"},
    *({"kind": "rating", "tranche": name} for name in NAMES),
]


def draw_case(seed, size):
    draw = np.random.default_rng(seed)
    tape = random_tape(draw, size)
    tape["margin"], tape["price"] = draw.normal(2, 3, size).round(1), draw.uniform(0.9, 1.03, size).round(3)
    deal = random_deal(draw, tape) | {"objective": OBJECTIVES[seed % len(OBJECTIVES)]}
    low = round(draw.uniform(0.08, 0.16), 2)
    deal["structure"] = {"attachments": [low, round(low + draw.uniform(0.03, 0.12), 2)]}
    deal["pool"]["min_notional"] = round(deal["pool"]["min_notional"] / 2) + 1
    deal["limit"] = deal["limit"][:2]
    return draw, tape, deal | {"stress": [{"name": "hard", "pd_times": 1.5}], "ratings": {"horizon": 5}}


def draw_tranche_limit(draw, tape, deal, pools, valid):
    """Its level cuts through the valid pools or, now and then, leaves none."""
    edges, rank = [0, *deal["structure"]["attachments"], 1], int(draw.integers(3))
    stressed = "model" not in deal and draw.random() < 0.3
    curves = figures.losses(tape, pools, 1.5 if stressed else 1.0, 12 if "model" in deal else None)
    key = str(draw.choice(["max_expected_loss", "max_hit_probability", "min_rating"][: 1 + 2 * bool(rank)]))
    risks = figures.expected_loss(curves, *edges[rank : rank + 2])
    if key == "max_hit_probability":
        risks = figures.chance_of_loss(curves, edges[rank])
    among = risks[valid] if valid.any() else risks
    level = float(
        np.quantile(among, draw.uniform(0, 0.6)) * 1.0123 if draw.random() < 0.85 else among.min() * 0.9
    )
    limit = {"tranche": NAMES[rank], key: min(level, 1.0)} | ({"stress": "hard"} if stressed else {})
    if key == "min_rating":
        scale = clo.evaluate(tape, {"ratings": deal["ratings"]}).ratings
        place = min(int(np.searchsorted(scale.losses, level)), len(scale.losses) - 2)
        limit[key], level = scale.ratings[place], scale.losses[place]
    return limit, risks <= level


def check(seed, size, monkeypatch, **sections):
    draw, tape, plain = draw_case(seed, size)
    plain |= sections
    pools, objective = every_pool(size), plain["objective"]
    verdicts, deal = rule_verdicts(tape, plain, pools), plain | {"limit": list(plain["limit"])}
    for number in range(draw.choice([0, 1, 1, 1, 2])):
        limit, meets = draw_tranche_limit(draw, tape, plain, pools, np.all(list(verdicts.values()), axis=0))
        deal["limit"].append(limit | {"name": f"tranche {number}"})
        verdicts[f"tranche {number}"] = meets
    below_senior = {own.get("tranche", "senior") for own in [objective, *deal["limit"]]} - {"senior"}
    if len(below_senior) < 2:  # the library would try every pool too; with two crossing points it may
        monkeypatch.setattr(dispatch, "try_every_pool", lambda *_: False)
    if not (valid := np.all(list(verdicts.values()), axis=0)).any():
        with pytest.raises(clo.InfeasibleError) as raised:
            clo.select(tape, deal)
        return check_clash(raised.value.details, verdicts)

    if objective["kind"] == "rating":
        rank, edges = NAMES.index(objective["tranche"]), [0, *deal["structure"]["attachments"], 1]
        values = figures.rating_score(tape, pools, *edges[rank : rank + 2])
    else:
        values = figures.linear_values(tape, objective, pools)
    result = clo.select(tape, deal)
    found, sign = result.objective, 1 if result.objective.sense == "min" else -1
    (answer,) = np.flatnonzero((pools == tape.loan_id.isin(result.loans.loan_id).to_numpy(float)).all(axis=1))
    noise = ACCURACY * max(abs(found.raw), 0.05)
    assert valid[answer]
    assert found.raw == pytest.approx(values[answer], abs=noise)
    assert sign * found.bound - noise <= (sign * values[valid]).min()
    assert found.gap <= 0.001
    return None


@pytest.mark.parametrize("seed", seeds(3, 18))
def test_no_broken_rule_false_bound_or_false_clash(seed, monkeypatch):
    check(seed, 9, monkeypatch)


@pytest.mark.parametrize("seed", [seed for seed in range(100, 109) if seed % len(OBJECTIVES) < 6])
def test_under_scheduled_exposure(seed, monkeypatch):
    check(seed, 8, monkeypatch, model={"exposure": "scheduled"})


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_the_cost_of_selling_a_tranche_below_the_senior(seed, monkeypatch):
    """The exact measure of each pool stands in for a second set of capital formulas."""
    monkeypatch.setattr(dispatch, "try_every_pool", lambda *_: False)
    tape = random_tape(np.random.default_rng(seed), 7)
    objective = {"kind": "capital-cost", "tranche": NAMES[seed % 2]}
    deal = {
        "objective": objective,
        "structure": {"attachments": [[0.25, 0.4], [0.03, 0.3]][seed % 2]},
        "pool": {"min_notional": "40%"},
    }
    result = clo.select(tape, deal)
    universe, pools = result.assessment.universe, every_pool(7) > 0
    large = pools[pools @ tape.notional.to_numpy() >= 0.4 * tape.notional.sum()]
    best = min(result.objective_function.exact_value(universe, pool) for pool in large)
    assert result.objective.bound <= best * (1 + 1e-9) <= result.objective.raw * (1 + 2e-9)
    assert result.objective.gap <= 0.001
