"""The ladder's bounds against enumeration, with no branching on loans to cover for them, and its pools."""

from pathlib import Path

import numpy as np
import pytest

import clo_select as clo
from clo_solvers.direct import linear_objective, method
from clo_solvers.direct.closing import ladder
from clo_solvers.repair import any_pool
from tests.depths import seeds
from tests.selection import limit_rules
from tests.selection.enumeration import every_pool, random_tape
from tests.selection.test_against_enumeration import check_against_enumeration

EIGHT = Path(__file__).parent / "eight-loans"


@pytest.fixture
def _ladder_alone(monkeypatch):
    monkeypatch.setattr(ladder, "_SIZES", range(100))
    monkeypatch.setattr(method.Branching, "run", lambda *_: None)
    monkeypatch.setattr(linear_objective.LinearSearch, "_close", lambda *_: None)
    monkeypatch.setattr(ladder, "_WORK_PER_SPLIT", 1500)
    # With a poor pool the levels lie above the optimum, where a false proof would show.
    monkeypatch.setattr(method, "round_to_loans", any_valid_pool)
    monkeypatch.setattr(method, "swap_loans", lambda *_, **__: None)
    monkeypatch.setattr(ladder.Finder, "round", idle)


def any_valid_pool(hull, strict, *_, **__):
    if (pool := any_pool(strict.system.rules, hull.search.clock)) is not None:
        hull.search.offer(pool)


def idle(finder, *_):
    finder.rounds, finder.fruitless, finder.work = finder.rounds + 1, finder.fruitless + 1, finder.work + 3000


def largest_obligors(draw, tape):
    tops = [(1, 0.25, 0.45), (2, 0.4, 0.65), (4, 0.7, 0.9)]
    return [
        {"by": "obligor_id", "largest": count, "max_share": round(draw.uniform(low, high), 2)}
        for count, low, high in tops
    ]


@pytest.mark.usefixtures("_ladder_alone")
@pytest.mark.parametrize("seed", seeds(1, 10))
@pytest.mark.parametrize("by_milp", [True, False])
def test_thresholds_and_subsets_give_true_bounds(seed, by_milp, monkeypatch):
    if not by_milp:
        monkeypatch.setattr(ladder, "MOST_FREE", -1)
    check_against_enumeration(seed, 12, more_limits=largest_obligors, closes=False, effort=0.1)


@pytest.mark.usefixtures("_ladder_alone")
@pytest.mark.parametrize("seed", seeds(3, 14))
def test_a_sum_or_a_ratio_has_a_true_bound(seed):
    draw = np.random.default_rng(seed)
    tape, pools = random_tape(draw, 13), every_pool(13)
    limits = [limit_rules.clo_limits(draw, tape)[seed % 7], largest_obligors(draw, tape)[1]]
    money = pools @ tape.notional.to_numpy()
    valid = np.all([limit_rules.meets(limit, tape, pools) for limit in limits], axis=0) & (money >= 200)
    objective = {"kind": "average", "column": "rate", "sense": "max"} if seed % 2 else {"kind": "largest"}
    deal = {"pool": {"min_notional": 200}, "limit": limits, "objective": objective}
    if not valid.any():
        with pytest.raises((clo.InfeasibleError, clo.NoPoolFoundError)):
            clo.select(tape, deal, effort=0.1)
        return
    best = (pools @ (tape.notional * tape.rate).to_numpy() / money if seed % 2 else money)[valid].max()
    found = clo.select(tape, deal, effort=0.1).objective
    assert found.raw - 1e-9 <= best <= found.bound + 1e-9


def test_a_few_loans_are_enumerated():
    result = clo.select(EIGHT / "tape.csv", EIGHT / "deal.toml")
    assert result.objective.raw == pytest.approx(-0.39112, abs=1e-5)
    assert (result.search.status, result.search.counts["pools tried"]) == ("optimal", 60)


def test_a_search_that_falls_short_returns_the_baselines_pool(monkeypatch):
    def everything(search, _):
        search.offer(np.ones(search.problem.size, bool))
        search.bound = -1.0

    monkeypatch.setattr(method, "run", everything)
    result = clo.select(clo.generate(100))
    assert result.pool == result.comparisons["heuristic-el"].pool
    assert result.objective.raw < result.comparisons["whole-tape"].objective.raw
    assert result.objective.gap == pytest.approx(1 + 1 / result.objective.raw)
