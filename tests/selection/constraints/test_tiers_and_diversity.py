"""Selection under tiered caps and a diversity score."""

from pathlib import Path

import numpy as np
import pytest

import clo_select as clo
from clo_solvers.names import METHODS
from tests.depths import seeds
from tests.selection import limit_rules
from tests.selection.test_against_enumeration import check_against_enumeration

CASE = Path(__file__).parent / "tiered-industry-cap"


@pytest.mark.parametrize("seed", seeds(2, 21))
def test_against_enumeration(seed):
    def limits(draw, tape):
        return [limit_rules.clo_limits(draw, tape)[seed % 7]]

    # No row follows the rounding of a diversity score, so its proof may leave a gap.
    check_against_enumeration(seed, 12, more_limits=limits, closes=seed % 7 not in (1, 5), effort=0.1)


@pytest.mark.parametrize("method", ["direct", "heuristic-el"])
def test_one_industry_may_be_twice_the_others(method):
    result = clo.select(CASE / "tape.csv", CASE / "deal.toml", method=method)
    assert list(result.loans.sector.value_counts()) == [4, 2, 2, 2, 2, 2, 2]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_to_them(method):
    tape = clo.generate(120, groups=True)
    limits = [{"by": "sector", "max_share": 0.1, "tiers": [0.16, 0.12]}, {"test": "diversity", "min": 25}]
    deal = {"pool": {"min_notional": "50%"}, "limit": limits}
    if method == "heuristic-best":  # which ranks by a linear objective's column
        deal["objective"] = {"kind": "average", "column": "rate"}
    pool = clo.select(tape, deal, method=method, gap=0.05, time_limit=5)
    chosen = tape.loan_id.isin(pool.loans.loan_id).to_numpy(float)[None]
    assert all(limit_rules.meets(limit, tape, chosen) for limit in limits)


def test_tiers_are_proved_on_a_tape_too_large_for_a_milp():
    tape = clo.generate(6000, groups=True)
    limit = {"by": "sector", "max_share": 0.085, "tiers": [0.14, 0.11]}
    result = clo.select(tape, {"pool": {"min_notional": "40%"}, "limit": [limit]})
    shares = np.sort(result.loans.groupby("sector").notional.sum() / result.pool.notional)[::-1]
    assert result.search.status == "optimal"
    assert shares[:3] == pytest.approx([0.14, 0.11, 0.085], abs=5e-4)
