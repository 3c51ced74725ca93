import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import clo_select as clo
from clo_select.credit.curves.migration import Migration
from clo_select.credit.curves.pd_curves import LoanCurves, PdCurve, read_default_rates, risk_neutral_pd
from clo_select.credit.losses.homogeneous import Vasicek
from tests.credit.pools import reference

TABLES = reference("curves")
RATINGS = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
YEARS = np.arange(1, 11)


def test_published_table_gives_the_published_hazards():
    curves = read_default_rates()
    assert list(curves) == RATINGS
    constant = [[PdCurve.through(t, c.cumulative(t)).hazard(0) for t in YEARS] for c in curves.values()]
    assert 100 * np.array(constant) == pytest.approx(np.array(TABLES["table6"]), abs=0.0051)
    piecewise = [curve.hazard(YEARS - 0.5) for curve in curves.values()]
    assert 100 * np.array(piecewise) == pytest.approx(np.array(TABLES["table7"]), abs=0.0051)


def test_constant_hazard_carries_a_five_year_pd_to_ten():
    assert PdCurve.through(5, 0.105).cumulative(10) == pytest.approx(0.198975, abs=1e-9)


def test_inverse_takes_the_start_of_a_flat_stretch_and_may_never_arrive():
    curve = PdCurve.piecewise([0, 1, 2, 3], [0.1, 0, 0.2, 0])
    assert curve.inverse([0, curve.cumulative(1.5), curve.cumulative(2.5), 0.9, 1]) == pytest.approx(
        [0, 1, 2.5, np.inf, np.inf]
    )


@given(st.lists(st.floats(1e-4, 0.5), min_size=1, max_size=6), st.floats(0.01, 20))
def test_inverse_undoes_the_curve(hazards, years):
    curve = PdCurve.piecewise(np.arange(len(hazards)), hazards)
    assert curve.inverse(curve.cumulative(years)) == pytest.approx(years, rel=1e-6)


def test_each_loan_follows_its_own_curve():
    shapes = [PdCurve.constant(0.1), read_default_rates()["BB"]]
    curves = LoanCurves(shapes, np.array([1, 0, 1]), np.array([1.0, 2.0, 0.0]))
    assert curves.cumulative(np.array([[5.0], [0.0]])) == pytest.approx(
        np.array([[0.0815, 1 - np.exp(-1), 0], [0] * 3])
    )


def test_generator_and_long_run_hazard_of_table_8():
    migration = Migration.of(RATINGS, TABLES["table8"])
    assert 100 * migration.generator() == pytest.approx(np.array(TABLES["table9"]), abs=0.0005)
    curves = migration.curves().values()
    assert [100 * curve.hazard(200) for curve in curves] == pytest.approx([1.09] * 7, abs=0.005)
    losses = [60 * curve.cumulative([1, 3, 5, 7, 10]) for curve in curves]
    assert np.array(losses) == pytest.approx(np.array(TABLES["table17_computed"]), abs=1e-4)
    worst = [[Vasicek(pd, 0.2, 0.6).value_at_risk(0.95) for pd in curve.cumulative(YEARS)] for curve in curves]
    assert 100 * np.array(worst) == pytest.approx(np.array(TABLES["table18_computed"]), abs=1e-4)


def test_table_18_follows_from_table_17():
    worst = [[Vasicek(loss / 60, 0.2, 0.6).value_at_risk(0.95) for loss in row] for row in TABLES["table17"]]
    assert 100 * np.array(worst) == pytest.approx(np.array(TABLES["table18"]), abs=0.025)


@pytest.mark.parametrize("repair", ["diagonal", "weighted"])
def test_repairs(repair):
    migration, expected = Migration.of("ABC", TABLES["unrepaired"]), TABLES["repairs_computed"]
    assert migration.logarithm() == pytest.approx(np.array(expected["log"]), abs=5e-8)
    assert migration.generator(repair) == pytest.approx(np.array(expected[repair]), abs=5e-8)


def test_microfinance_curves():
    migration = Migration.of(list(TABLES["pds_computed"]), TABLES["microfinance"])
    assert migration.generator() == pytest.approx(np.array(TABLES["generator_computed"]), abs=1e-8)
    curves, diagonal = migration.curves(), migration.curves("diagonal")
    for rating, pds in TABLES["pds_computed"].items():
        assert curves[rating].cumulative([1, 3, 5]) == pytest.approx(pds, abs=1e-8)
        assert diagonal[rating].cumulative(5) == pytest.approx(TABLES["diagonal_computed"][rating], abs=1e-8)
    assert curves["AA"].cumulative(5) == pytest.approx(0.002815, abs=6e-7)
    years = np.array([1, 3, 5])
    for rating, pds in TABLES["risk_neutral_computed"].items():
        real = curves[rating].cumulative(years)
        assert risk_neutral_pd(real, real[0], pds[0], years) == pytest.approx(pds, abs=1e-7)


def test_rows_as_printed_give_the_printed_pd():
    matrix = np.vstack([np.array(TABLES["microfinance"]) / 100, np.eye(8)[-1]])
    generator = Migration(tuple(RATINGS), matrix).generator()
    assert expm(5 * generator)[1, -1] == pytest.approx(0.002814686924, abs=1e-8)


def test_migration_curves_between_steps_and_without_a_generator():
    migration = Migration.of(RATINGS, TABLES["microfinance"])
    exact = expm(2.7183 * migration.generator())[:-1, -1]
    assert [curve.cumulative(2.7183) for curve in migration.curves().values()] == pytest.approx(exact, abs=1e-6)
    powers = np.linalg.matrix_power(migration.matrix, 4)[:-1, -1]
    assert [curve.cumulative(4) for curve in migration.curves("none").values()] == pytest.approx(powers)


def rated_tape(ratings, **columns):
    return pd.DataFrame({"rating": ratings, "notional": 1, "lgd": 1, "maturity": 5, "rate": 0.05, **columns})


def test_a_tape_takes_its_pds_from_a_curve_only_when_the_deal_says_so():
    tape = rated_tape(["AAA", "BB", "BB+", "Baa2"])
    pool = clo.evaluate(tape, {"curves": {"table": "published"}}).pool
    assert pool.pd == pytest.approx((0 + 0.009 + 0.009 + 0.0015) / 4)
    assert pool.expected_loss == pytest.approx((0.0005 + 0.0815 + 0.0815 + 0.0145) / 4)
    with pytest.raises(clo.InputError, match="pd"):
        clo.evaluate(tape)


def test_a_loans_own_pd_is_kept_and_said_to_be():
    result = clo.evaluate(rated_tape(["BB", "X"], pd=[0.018, 0.02]), {"curves": {"table": "published"}})
    scaled = 1 - (1 - 0.0815) ** (np.log(0.982) / np.log(0.991))
    assert result.pool.expected_loss == pytest.approx((scaled + 1 - 0.98**5) / 2)
    assert any("own one-year PD is kept" in warning for warning in result.warnings)
    assert any('no rating "X"' in warning for warning in result.warnings)


def test_a_migration_file_beside_the_deal(tmp_path):
    (tmp_path / "moves.csv").write_text("from;G;H;D\nG;90;10;0\nH;0;80;20\n")
    (tmp_path / "deal.toml").write_text('[curves]\nmigration = "moves.csv"\nrepair = "none"\n')
    result = clo.evaluate(rated_tape(["G", "H"], maturity=2), tmp_path / "deal.toml")
    assert result.pool.expected_loss == pytest.approx((0.1 * 0.2 + 1 - 0.8**2) / 2)


@pytest.mark.parametrize(
    ("reader", "text", "complaint"),
    [
        (read_default_rates, "", "is empty"),
        (read_default_rates, "rating,1,2\n", "needs a heading line"),
        (read_default_rates, "rating,1,2\nA,0.1\n", 'row "A": 2 cells'),
        (read_default_rates, "rating,2,1\nA,0.1,0.2\n", "rising years"),
        (read_default_rates, "rating,1,2\nA,0.1,x\n", 'column "2": "x" is not a number'),
        (read_default_rates, "rating,1,2\nA,0.9,2.5\n", "put % after"),
        (read_default_rates, "rating,1,2\nA,0.2,0.1\n", "cannot fall"),
        (read_default_rates, "rating,1\nA,0.1\nA,0.2\n", '"A" more than once'),
        (Migration.from_file, ",A,D\nA,0.8,0.1\n", "adds up to 0.9"),
        (Migration.from_file, ",A,B,D\nB,1,0,0\nA,0,1,0\n", "in their order"),
        (Migration.from_file, ",A,D\nA,0.9,0.1\nD,0.5,0.5\n", "no borrower leaves"),
        (lambda path: Migration.from_file(path).curves(), ",A,B,D\nA,0.1,0.9,0\nB,0.9,0.1,0\n", "no real log"),
    ],
)
def test_bad_files_are_refused(tmp_path, reader, text, complaint):
    (path := tmp_path / "table.csv").write_text(text)
    with pytest.raises(clo.InputError, match=complaint):
        reader(path)
