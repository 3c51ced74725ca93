import pickle
from itertools import pairwise

import numpy as np
import pytest

import clo_select as clo
from clo_select.credit.dependence.copula import Copula
from clo_select.credit.losses.monte_carlo import Simulation
from clo_select.parallel import Workers
from tests.credit.pools import SECTORS, loss_of, one_year_tape, universe_of

TAPE = clo.generate(40, 5, groups=True, lumpiness=0.7)


def assert_within_errors(simulated, exact, cuts=(0, 0.1, 0.2, 1)):
    for low, high in pairwise(cuts):
        miss = simulated.tranche_loss(low, high) - exact.tranche_loss(low, high)
        assert abs(miss) < 3 * simulated.tranche_loss_error(low, high)
    assert abs(simulated.exceedance(0.2) - exact.exceedance(0.2)) < 3 * simulated.exceedance_error(0.2)
    assert abs(simulated.value_at_risk(0.99) - exact.value_at_risk(0.99)) < 3 * simulated.value_at_risk_error(
        0.99
    )
    miss = simulated.expected_shortfall(0.99) - exact.expected_shortfall(0.99)
    assert abs(miss) < 3 * simulated.expected_shortfall_error(0.99)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"copula": "t", "dof": 5},
        {"lgd_link": 0.4},
        {"factor_correlation": SECTORS},
        {"factor_correlation": SECTORS, "single_factor": True},
    ],
    ids=["gaussian", "t", "linked", "sectors", "comparable"],
)
def test_agrees_with_the_finite_pool(model):
    assert_within_errors(loss_of(TAPE, kind="monte-carlo", **model), loss_of(TAPE, kind="finite", **model))


@pytest.mark.parametrize(("kind", "large"), [("large-pool", 0), ("vasicek", 0), ("granular", 0), ("lhpp", 3)])
def test_agrees_with_the_limits_on_many_loans(kind, large):
    tape = one_year_tape([200] * large + [1] * 2000, 0.12, 0.6, 0.3)
    assert_within_errors(loss_of(tape, kind="monte-carlo", paths=5000), loss_of(tape, kind=kind))


@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_seeds():
    universe = universe_of(TAPE, kind="monte-carlo", paths=2000)
    runs = [
        type(universe.credit)(universe.loans, universe.deal, seed).distribution(universe.eligible)
        for seed in range(60)
    ]
    for figure, arguments in {
        "tranche_loss": (0.1, 0.2),
        "value_at_risk": (0.95,),
        "expected_shortfall": (0.95,),
    }.items():
        scatter = np.std([getattr(run, figure)(*arguments) for run in runs])
        assert getattr(runs[0], f"{figure}_error")(*arguments) == pytest.approx(scatter, rel=0.35)


def test_beta_recoveries_have_the_stated_moments():
    loss = loss_of(one_year_tape([1], 0.5, 0.6, 0.2), kind="monte-carlo", recovery_sd=0.25)
    lost = loss.losses[loss.losses > 0]
    assert [lost.mean(), lost.std()] == pytest.approx([0.6, 0.25], abs=0.004)


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    credit = universe_of(TAPE, copula="t", recovery_sd=0.1).credit
    simulation = pickle.loads(pickle.dumps(Simulation(credit.copula, credit.severity, np.full(40, 1 / 40))))
    alone, shared = (simulation.losses(120_000, 1, Workers(count)) for count in (1, 2))
    assert np.array_equal(alone, shared)
    assert not np.array_equal(alone[:1000], simulation.losses(1000, 2))


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (Copula.one_factor([0.3, 0.3, 0.12]), [0.3, 0.036**0.5]),
        (Copula.one_factor([0.3] * 3, obligors=np.array([7, 7, 2])), [1, 0.3]),
        (Copula.from_classes([0.4, 0.2], 0.1, [0, 0, 1]), [0.4, 0.1]),
        (Copula.from_matrix([0.5] * 3, [0, 1, 2], [[1, 1, -0.6], [1, 1, -0.6], [-0.6, -0.6, 1]]), [0.5, -0.3]),
        (Copula.from_loadings([[0.6, 0.3], [0.5, -0.5], [0, 0]]), [0.15, 0]),
    ],
)
def test_latent_variables_are_standard_and_correlated_as_asked(copula, expected):
    latent = copula.draw(np.random.default_rng(0), 100_000).latent
    assert np.corrcoef(latent.T)[0, 1:] == pytest.approx(expected, abs=0.012)
    assert latent.std(axis=0) == pytest.approx(1, abs=0.01)


def test_t_latent_variables_give_uniform_probabilities():
    copula = Copula.one_factor([0.3, 0.6], dof=3)
    latent = copula.draw(np.random.default_rng(0), 100_000).latent
    assert (latent < copula.threshold([0.02, 0.7])).mean(axis=0) == pytest.approx([0.02, 0.7], abs=0.004)
    assert copula.probability(copula.threshold([0, 0.02, 1])) == pytest.approx([0, 0.02, 1])


def test_a_result_carries_its_errors_and_warns_of_too_few_hits():
    result = clo.evaluate(TAPE, {"model": {"kind": "monte-carlo", "paths": 500}})
    errors, hit = result.to_dict()["standard_errors"], result.tranches[-1].hit_probability
    assert errors["tranches"][-1]["hit_probability"] == pytest.approx((hit * (1 - hit) / 500) ** 0.5)
    assert any("of 500 paths reach the senior" in warning for warning in result.warnings)
