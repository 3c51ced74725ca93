import numpy as np
import pytest

from clo_solvers.limits.mean_rule import Envelope, MeanRule, between_points


@pytest.mark.parametrize("place", [0.02, 0.31, 0.5, 0.97])
@pytest.mark.parametrize("shape", [lambda x: -np.abs(x), lambda x: -x * x, lambda x: 1.0 * (x > 0)])
def test_a_function_stays_under_its_raised_grid(shape, place):
    grid, fine = np.linspace(0, 1, 9), np.linspace(0, 1, 2001)
    values = shape(grid - place)
    assert (np.interp(fine, grid, values + between_points(values)) >= shape(fine - place)).all()


def test_an_envelope_cuts_off_no_pool_that_meets_the_rule():
    def wavy(means):
        return np.minimum(means[:, 0], 0.55) + 0.05 * np.sin(9 * means[:, 1])

    draw = np.random.default_rng(0)
    notional, columns, pools = draw.uniform(1, 3, 12), draw.random((12, 2)), draw.random((500, 12)) ** 3
    amounts = pools * notional
    totals = amounts.sum(axis=1)
    valid = totals * wavy(amounts @ columns / totals[:, None]) >= 3.5
    rule = MeanRule(notional, columns, [Envelope(wavy, 3.5, notional.sum(), [np.linspace(0, 1, 33)] * 2, 0.0)])
    cuts = [rule.cut(pool) for pool in pools if not rule.holds(pool)]
    assert valid.any()
    assert len(cuts) > (~valid).sum() / 4
    assert max(cut.breach(pool) for cut in cuts[:40] for pool in amounts[valid]) <= 0
