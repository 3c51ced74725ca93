import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri, stdtrit
from scipy.stats import chi2

import clo_select as clo
from clo_select.credit.dependence import tabulation
from clo_select.credit.dependence.normal import normal_density
from clo_select.credit.losses.homogeneous import Vasicek
from tests.credit.pools import SECTORS, loss_of, one_year_tape, universe_of

TAPE = clo.generate(300, 4, groups=True)
PROVED = {
    "gaussian": {},
    "t": {"copula": "t", "dof": 4},
    "linked": {"lgd_link": 0.4},
    "comparable": {"factor_correlation": SECTORS, "single_factor": True},
    "sectors": {"factor_correlation": SECTORS},
    "everything": {"factor_correlation": 0.3, "copula": "t", "lgd_link": 0.3},
}


@pytest.mark.parametrize(
    ("attachment", "expected"), [(0.2, 0.0002040307762914085), (0.1, 0.004999852205709691)]
)
def test_t_copula_on_the_papers_tape(shared, attachment, expected):
    deal = {"model": {"copula": "t", "dof": 10}, "structure": {"attachments": [attachment]}}
    result = clo.select(shared / "tapes" / "paper-1000.csv", deal, method="heuristic-el")
    assert result.tranches[-1].expected_loss == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("dof", "rho"), [(10, 0.2), (3, 0.05), (200, 0.5)])
def test_t_copula_is_a_mixture_of_vasicek_laws(dof, rho):
    def excess(v):
        return chi2.pdf(v, dof) * Vasicek(
            ndtr(np.sqrt(v / dof) * stdtrit(dof, 0.03)), rho, 0.6
        ).expected_excess(0.1)

    expected = quad(excess, 0, 3 * dof + 60, points=[dof / 100, dof / 10, dof], epsabs=1e-12)[0]
    loss = loss_of(one_year_tape([1], 0.03, 0.6, rho), copula="t", dof=dof)
    assert loss.expected_excess(0.1) == pytest.approx(expected, rel=1e-5)
    assert loss.exceedance(loss.value_at_risk(0.999)) == pytest.approx(0.001)


def test_two_true_factors_against_their_integral():
    def given_first(first):
        own = 0.5 * Vasicek(0.05, 0.3).loss_given(first)
        variance = 1 - 0.2 * 0.4**2
        other = Vasicek(
            ndtr((ndtri(0.1) - np.sqrt(0.2) * 0.4 * first) / np.sqrt(variance)), 0.2 * 0.84 / variance, 0.5
        )
        return normal_density(first) * other.expected_excess(0.25 - own)

    loss = loss_of(one_year_tape([1, 1], [0.05, 0.1], 1, [0.3, 0.2], sector=["a", "b"]), factor_correlation=0.4)
    assert loss.expected_excess(0.25) == pytest.approx(quad(given_first, -8, 8)[0], rel=0.003)


def test_comparable_single_factor_has_pykhtins_correlations():
    tape = one_year_tape([3, 1], 0.05, 0.5, 0.3, sector=["a", "b"])
    root = np.linalg.cholesky([[1, 0.4], [0.4, 1]])
    direction = np.array([3, 1]) @ root
    by_hand = tape.assign(correlation=0.3 * (root @ direction) ** 2 / (direction @ direction))
    loss = loss_of(tape, factor_correlation=0.4, single_factor=True)
    assert loss.expected_excess(0.1) == pytest.approx(loss_of(by_hand).expected_excess(0.1))


def test_a_singular_matrix_works(tmp_path):
    (path := tmp_path / "countries.csv").write_text(",NA,BO,PE\nBO,1,1,0.3\nPE,0.3,0.3,1\nNA,1,1,0.3\n")
    tape = one_year_tape([1, 2, 3], 0.05, 0.5, 0.3, region=["NA", "BO", "PE"])
    singular = loss_of(tape, factor_by="region", factor_correlation=path)
    merged = loss_of(tape.assign(sector=["x", "x", "y"]), factor_correlation=0.3)
    assert singular.expected_excess(0.1) == pytest.approx(merged.expected_excess(0.1), rel=0.005)
    assert loss_of(TAPE, factor_correlation=1).expected_excess(0.2) == loss_of(TAPE).expected_excess(0.2)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (",a,b,c\na,1,.9,-.9\nb,.9,1,.9\nc,-.9,.9,1", "not positive semi-definite"),
        (",a,b\na,1,0.5\nb,0.4,1", 'row "a", column "b": 0.5 differs'),
        (",a,b\na,0.9,0.5\nb,0.5,1", "diagonal"),
        (",a,b\na,100,50\nb,50,100", "put % after"),
        (",a,c\na,1,0.5\nc,0.5,1", 'no row for "b"'),
        (",a,c\na,1,0.5\nb,0.5,1", "same labels"),
        (None, "no such file"),
    ],
)
def test_an_invalid_matrix_is_refused(tmp_path, text, complaint):
    if text:
        (tmp_path / "matrix.csv").write_text(text)
    with pytest.raises(clo.InputError, match=complaint):
        loss_of(
            one_year_tape([1, 1], 0.05, 0.5, 0.3, sector=["a", "b"]), factor_correlation=tmp_path / "matrix.csv"
        )


@pytest.mark.parametrize(
    ("model", "complaint"),
    [
        ({"factor_by": "sector"}, "set factor_correlation"),
        ({"factor_by": "sectr", "factor_correlation": 0.5}, 'Did you mean "sector"'),
        ({"factor_correlation": 50}, "above 1"),
        ({"factor_correlation": 0.5, "factor_by": "region"}, "is empty, so the loan has no factor"),
        ({"kind": "vasicek", "copula": "t"}, "one Gaussian factor"),
        ({"copula": "t", "dof": 0}, "dof"),
        ({"correlation": 1}, "correlation"),
    ],
)
def test_bad_settings_are_refused(model, complaint):
    with pytest.raises(clo.InputError, match=complaint):
        loss_of(one_year_tape([1, 1], 0.05, 0.5, 0.3, sector=["a", "b"], region=["x", ""]), **model)


@pytest.mark.parametrize("copula", ["gaussian", "t"])
def test_linked_lgd_keeps_the_expected_loss_and_fattens_the_tail(copula):
    tape = one_year_tape([1] * 5, [1e-5, 0.01, 0.2, 0.9, 0], [0.3, 0, 0.98, 1, 0.5], [0.24, 0.1, 0.6, 0, 0.2])
    linked, plain = loss_of(tape, copula=copula, lgd_link=0.5), loss_of(tape, copula=copula)
    assert linked.mean == pytest.approx(plain.mean, rel=1e-6)
    assert loss_of(TAPE, copula=copula, lgd_link=0.5).expected_excess(0.2) > 2 * loss_of(
        TAPE, copula=copula
    ).expected_excess(0.2)


def assert_tangents_are_true_bounds(universe):
    table, notional, random = universe.credit.table(1.0), universe.loans.notional, np.random.default_rng(0)
    pools = [random.random(len(notional)) < share for share in (0.02, 0.1, 0.5, 0.9)]
    pools += [universe.loans.pd > 0.05, (universe.loans.text("sector") == "S01").to_numpy()]
    profiles = [table.profile(notional * pool / notional[pool].sum()) for pool in pools]
    losses = [universe.credit.distribution(pool) for pool in pools]
    assert 0 < table.error < 1e-5
    for level in (0.02, 0.1, 0.25):
        for profile, own in zip(profiles, losses, strict=True):
            at = table.excess(profile, level)
            assert at.value == pytest.approx(own.expected_excess(level), abs=table.error + 1e-15)
            for other, loss in zip(profiles, losses, strict=True):
                tangent = at.value + at.gradient @ (other - profile) - table.error * at.probability
                assert tangent <= loss.expected_excess(level) + 1e-16


@pytest.mark.parametrize("name", PROVED)
def test_tangents_lie_below_every_pools_reported_excess(name):
    assert_tangents_are_true_bounds(universe_of(TAPE, **PROVED[name]))


def test_tangents_hold_where_the_skeleton_defines_the_model(monkeypatch):
    in_full = loss_of(TAPE, copula="t").expected_excess(0.2)
    monkeypatch.setattr(tabulation, "_MOST_CELLS_IN_FULL", 50_000)
    monkeypatch.setattr(tabulation, "_SAMPLE", 100)
    assert_tangents_are_true_bounds(universe_of(TAPE, copula="t"))
    assert loss_of(TAPE, copula="t").expected_excess(0.2) == pytest.approx(in_full, rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [PROVED["t"], PROVED["sectors"], {"kind": "granular"}, {"kind": "granular", **PROVED["everything"]}],
)
def test_a_tables_parts_agree(model):
    universe = universe_of(TAPE, **model)
    table, shares = (
        universe.credit.table(universe.eligible_notional),
        universe.loans.notional / universe.eligible_notional,
    )
    profile, rows = table.profile(shares), table.of_loans(np.arange(300))
    at = table.excess(profile, 0.15)
    assert profile == pytest.approx(shares @ rows)
    assert table.scores(at.gradient) == pytest.approx(rows @ at.gradient)
    assert at.value == pytest.approx(
        universe.credit.distribution(universe.eligible).expected_excess(0.15), rel=0.01
    )
    move = 1e-6 * (rows[:50].mean(axis=0) - profile)
    rise = table.excess(profile + move, 0.15).value - table.excess(profile - move, 0.15).value
    assert rise / 2 == pytest.approx(at.gradient @ move, rel=1e-3)
    weights, matrix = table.scenarios()
    limit = loss_of(TAPE, **model | {"kind": "large-pool"}).expected_excess(0.1)
    assert weights @ np.maximum(profile @ matrix - 0.1, 0) == pytest.approx(limit, rel=0.03)


@pytest.mark.parametrize("kind", ["granular", "finite", "monte-carlo", "vasicek", "lhpp", "poisson"])
def test_a_stand_in_table_claims_no_proof(kind):
    assert universe_of(TAPE, kind=kind).credit.table(1e6).error is None
