"""The proof, the rules and the diagnosis of a clash, against every pool of a small tape."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clo_select as clo
from tests.depths import seeds
from tests.selection import limit_rules
from tests.selection.enumeration import every_pool, random_deal, random_tape, rule_verdicts, values

ACCURACY = 1e-5  # of the brute-force values


def check_against_enumeration(seed, size, gap=0.001, more_limits=None, closes=True, effort=1, **sections):
    draw = np.random.default_rng(seed)
    tape = random_tape(draw, size)
    deal = random_deal(draw, tape) | sections
    if "model" in sections:  # the proof needs principal to go senior first, and scheduled losses are lower
        deal["structure"] = {
            "attachments": [deal["structure"]["attachments"][0] / 2],
            "repayment": "senior-first",
        }
    plain, more = dict(deal), more_limits(draw, tape) if more_limits else []
    more = [limit | {"name": f"more {number}"} for number, limit in enumerate(more)]
    deal["limit"] = [*deal["limit"], *more]

    def verdicts_on(pools):
        further = {limit["name"]: limit_rules.meets(limit, tape, pools) for limit in more}
        return rule_verdicts(tape, plain, pools) | further

    pools = every_pool(size)
    verdicts = verdicts_on(pools)
    valid = np.all(list(verdicts.values()), axis=0)
    if not valid.any():
        with pytest.raises(clo.InfeasibleError) as raised:
            clo.select(tape, deal)
        check_clash(raised.value.details, verdicts)
        return None

    result = clo.select(tape, deal, gap=gap, effort=effort)
    answer = tape.loan_id.isin(result.loans.loan_id).to_numpy(float)[None]
    assert all(meets[0] for meets in verdicts_on(answer).values())
    best, objective = values(tape, deal, pools[valid]).min(), result.objective
    scale = max(abs(objective.raw), 1) if objective.kind == "rating" else objective.raw
    assert objective.raw == pytest.approx(values(tape, deal, answer)[0], abs=ACCURACY * scale)
    assert objective.bound - ACCURACY * scale <= best <= objective.raw + ACCURACY * scale
    if closes:
        assert objective.gap <= gap
        assert result.search.status == "optimal"
    return result


def check_clash(details, verdicts):
    def clashes(names):
        return not np.all([verdicts[name] for name in names], axis=0).any()

    named = details["clash"]
    assert clashes(named)
    assert not any(clashes(fewer) for fewer in itertools.combinations(verdicts, len(named) - 1) if fewer)
    assert [easing["rule"] for easing in details["easings"]] == named


@pytest.mark.slow
@settings(max_examples=80)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 14))
def test_bound_optimum_and_answer_are_in_order(seed, size):
    check_against_enumeration(seed, size)


@pytest.mark.parametrize(
    "seed", [*(pytest.param(seed, marks=pytest.mark.slow) for seed in range(9)), *range(9, 12)]
)
def test_the_largest_tapes_that_can_be_enumerated(seed):
    check_against_enumeration(seed, 14)


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_scheduled_exposure(seed):
    check_against_enumeration(
        seed, 11, model={"exposure": "scheduled"}, fund={"payments_per_year": [12, 4, 1][seed % 3]}
    )
