"""`exposure = "scheduled"`: against reference values, plain sums over dates, and `simulate`."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import clo_select as clo
from clo_select.analytics.cash_flow.gradient import loss_gradient
from clo_select.analytics.eligibility.eligible_loans import EligibleLoans

SCHEDULED = {"exposure": "scheduled"}
TAPE = clo.generate(300, groups=True).pipe(lambda tape: tape.assign(rate=tape["rate"] + 0.04))
TRAP = {"coupons": [0.05, 0.03], "carry_forward": True, "payments_per_year": 2}


def losses(result):
    return [tranche.expected_loss for tranche in result.tranches]


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.parametrize("number", range(5))
def test_the_reference_values(shared, number):
    reference = json.loads((shared / "reference" / "cash-flows.json").read_text())
    case, tolerance = reference["measured"][number], reference["tolerance"]
    deal = {
        "tape": {"defaults": {"amortisation": case["amortisation"]}},
        "model": SCHEDULED,
        "structure": {key: case[key] for key in ("attachments", "repayment", "psa")},
        "fund": {"payments_per_year": case["payments_per_year"]},
    }
    result = clo.evaluate(shared / "tapes" / case["tape"], deal)
    expected = [case["pool_expected_loss"], *case["tranche_expected_loss"]]
    assert [result.pool.expected_loss, *losses(result)] == pytest.approx(
        expected, rel=tolerance["expected_loss_relative"]
    )
    assert [tranche.wal for tranche in result.tranches] == pytest.approx(
        case["tranche_wal"], abs=tolerance["wal_years"]
    )


@pytest.mark.parametrize("correlation", [0.02, 0.3, 0.7])
def test_a_loans_loss_is_the_plain_sum_over_its_dates(correlation):
    tape = clo.generate(1).assign(pd=0.04, lgd=0.5, maturity=29.96, rate=0.06)
    deal = {"model": SCHEDULED | {"correlation": correlation}, "structure": {"psa": 0}}
    years = np.minimum(np.arange(361) / 12, 29.96)
    balance = (1 - 1.005 ** (12 * (years - 29.96))) / (1 - 1.005 ** (-12 * 29.96))
    stressed = ndtr((ndtri(1 - 0.96**years) + correlation**0.5 * ndtri(0.999)) / (1 - correlation) ** 0.5)
    pool = clo.evaluate(tape, deal).pool
    assert pool.value_at_risk == pytest.approx(0.5 * balance[:-1] @ np.diff(stressed), abs=1e-6)
    assert pool.expected_loss == pytest.approx(0.5 * balance[:-1] @ np.diff(1 - 0.96**years), abs=1e-6)


MODELS = [
    {},
    pytest.param({"copula": "t", "dof": 5}, marks=pytest.mark.slow),
    {"factor_correlation": 0.4},
    {"lgd_link": 0.5},
    {"kind": "granular"},
    {"kind": "finite"},
    {"kind": "monte-carlo", "paths": 2000},
    {"kind": "vasicek"},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_bullets_lose_what_they_do_at_constant_exposure_by_formula_and_by_waterfall(model):
    """A call that can never be made leaves the cash as it was, but sends the pool through the waterfall."""
    tape = TAPE[:80].assign(amortisation="bullet")
    deal = clo.Deal(model=model, structure={"attachments": [0.05, 0.12]}, fund={"payments_per_year": 1})
    constant, scheduled = clo.evaluate(tape, deal), clo.evaluate(tape, deal.updated(model=SCHEDULED))
    assert losses(scheduled) == pytest.approx(losses(constant), rel=2e-3)
    through = clo.evaluate(scheduled, scheduled.deal.updated(fund={"clean_up_call": 1e-9}))
    assert losses(through) == pytest.approx(
        losses(constant), rel=1e-2 if "factor_correlation" in model else 3e-3
    )
    assert bool(said(scheduled, "cannot follow a schedule")) == ("kind" in model)


def test_the_stand_in_keeps_the_expected_loss_and_nearly_the_tail():
    tape, deal = clo.generate(4000), clo.Deal(model=SCHEDULED, structure={"attachments": [0.04, 0.09]})
    exact, stand_in = (
        clo.evaluate(tape, deal),
        clo.evaluate(tape, deal.updated(model={"kind": "lhpp", "large_loans": 0})),
    )
    assert stand_in.assessment.figures.loss.mean == pytest.approx(exact.pool.expected_loss, rel=1e-4)
    assert stand_in.pool.value_at_risk == pytest.approx(exact.pool.value_at_risk, rel=0.01)


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def deals(draw):
    repayment = draw(one_of("senior-first", "pro-rata", "junior-first"))
    fund = {
        "payments_per_year": one_of(1, 2),
        "recovery_lag": one_of(0, 1),
        "fee": one_of(0, 0.01),
        "subordinated_fee": one_of(0, 0.005),
        "clean_up_call": one_of(None, 0.2),
        "carry_forward": st.booleans(),
        "reserve": one_of({}, {"initial": 0.01, "share": 0.3}),
        "ramp_up": one_of([1], [0.6, 1]),
        "reinvestment": one_of(0, 2),
        "term": one_of(None, 5),
        "sequential_trigger": one_of(None, {"cumulative_loss": 0.02}) if repayment == "pro-rata" else st.none(),
    }
    fund = draw(st.fixed_dictionaries(fund))
    deal = {"structure": {"repayment": repayment, "cpr": draw(one_of(None, [0.05, 0.2]))}, "fund": fund}
    deal |= {
        "model": SCHEDULED | {"correlation": 0.25},
        "rates": {"index": draw(one_of(0.02, [0.02, 0.0, 0.05]))},
    }
    deal["curves"] = draw(one_of({}, {"table": "published"}))
    if draw(st.booleans()):
        deal["structure"]["attachments"] = [0.04, 0.1]
        fund |= {"coupons": [0.07, 0.04], "engine": draw(one_of("balance", "reinvesting", "coupon"))}
    else:
        mezzanine = {"name": "B", "size": 0.06, "spread": 0.05, "deferrable": draw(st.booleans())}
        deal["tranche"] = [{"name": "A", "size": 0.9, "spread": 0.02, "floor": 0.01}, mezzanine, {"name": "C"}]
        fund["test"] = [
            {"tranche": "A", "oc": draw(one_of(1.02, 1.1)), "ic": 1.2},
            {"tranche": "B", "oc": 1.02},
        ]
        fund["haircuts"] = draw(one_of({}, {"ccc_allowance": 0.075, "price_in_default": 0.2}))
        fund["diversion"] = {"trigger": 1.03} if fund["reinvestment"] else None
    return deal


GRANULAR = (
    clo.generate(3000)
    .drop(columns="rate")
    .assign(
        notional=1.0,
        maturity=lambda tape: tape["maturity"].clip(upper=7),
        spread=0.04,
        floor=[0.0, 0.01, None] * 1000,
        rating=["B", "BB", "B", "CCC"] * 750,
        price=[1, 1, 1, 0.85, 1, 1, 1, 0.95] * 375,
        amortisation=["annuity", "bullet"] * 1500,
    )
)


@pytest.mark.slow
@settings(max_examples=25)
@given(deals())
def test_evaluate_and_simulate_agree_on_a_granular_pool(deal):
    """Within four standard errors. For 3,000 loans not being infinitely many, 2% more of a figure is
    allowed."""
    result = clo.simulate(GRANULAR, deal, paths=6000)
    for tranche, more in zip(result.tranches, result.tranche_details, strict=True):
        figures, errors = more["simulated"], more["simulated"]["standard_error"]
        for name in "expected_loss", "wal":
            ours = getattr(tranche, name)
            assert abs(ours - figures[name]) <= 4 * errors[name] + 0.02 * ours + 1 / 6000, (tranche.name, name)


@pytest.mark.parametrize(
    ("sections", "rank"),
    [
        ({"fund": TRAP}, 2),
        ({"structure": {"repayment": "pro-rata"}}, 2),
        ({"fund": TRAP | {"recovery_lag": 1}}, 1),
    ],
)
def test_the_gradient_is_what_more_of_a_loan_does(sections, rank):
    deal = clo.Deal(model=SCHEDULED, structure={"attachments": [0.03, 0.06]}).updated(**sections)
    base = clo.evaluate(TAPE[:40], deal)
    figures, shares = base.assessment.figures, TAPE["notional"][:40] / base.pool.notional
    gradient, moved = loss_gradient(figures.loss, figures.structure, rank), []
    for loan in range(6):
        more = TAPE[:40].copy()
        more.loc[loan, "notional"] += 1e-3 * base.pool.notional
        moved.append(
            (losses(clo.evaluate(more, deal))[rank] - losses(base)[rank])
            * figures.structure[rank].thickness
            / 1e-3
        )
    assert list(gradient[:6] - shares @ gradient) == pytest.approx(moved, abs=0.1 * np.abs(moved).max())


def test_constant_exposure_warns_once_with_the_scheduled_figure():
    (warning,) = said(clo.evaluate(TAPE), 'exposure = "scheduled"')
    assert f"is {losses(clo.evaluate(TAPE, {'model': SCHEDULED}))[-1]:.4%}, not" in warning
    assert not said(clo.evaluate(TAPE.assign(amortisation="bullet")), "exposure")
    assert not said(clo.evaluate(TAPE, {"model": {"exposure": "constant"}}), "exposure")


def test_a_stress_follows_the_schedules_and_the_waterfall_too():
    stress = [{"lgd_plus": 0.1}, {"model": {"correlation": 0.3}}]
    deal = clo.Deal(model=SCHEDULED, structure={"attachments": [0.03, 0.06]}, fund=TRAP)
    cases = clo.evaluate(TAPE, deal.updated(stress=stress)).details["stress"].cases[1:]
    alike = [
        clo.evaluate(TAPE.assign(lgd=(TAPE["lgd"] + 0.1).clip(upper=1)), deal),
        clo.evaluate(TAPE, deal.updated(model={"correlation": 0.3})),
    ]
    for case, result in zip(cases, alike, strict=True):
        assert [tranche.expected_loss for tranche in case.tranches] == pytest.approx(losses(result))


def test_excess_spread_earns_no_credit_in_either_command_without_coupons():
    deal = clo.Deal(model=SCHEDULED, fund={"payments_per_year": 1})
    trapped, plain = (
        clo.simulate(TAPE, each, paths=50) for each in (deal.updated(fund={"carry_forward": True}), deal)
    )
    assert said(trapped, "No credit is given")
    assert (trapped.tranches, trapped.tranche_details) == (plain.tranches, plain.tranche_details)


@pytest.mark.parametrize(
    "sizing", [{}, {"mezzanine_rating": "BBB"}, {"mezzanine_rating": "BBB", "objective": "excess-spread"}]
)
def test_size_gives_credit_for_excess_spread_and_meets_its_targets(sizing):
    deal = clo.Deal(model=SCHEDULED, fund=TRAP, sizing=sizing)
    trapped, released = (clo.size(TAPE, deal.updated(fund={"carry_forward": trap})) for trap in (True, False))
    assert trapped.tranches[-1].attachment < 0.9 * released.tranches[-1].attachment
    assert trapped.tranches[-1].rating == "AAA"
    assert all(tranche.rating in ("AAA", "AA", "A", "BBB") for tranche in trapped.tranches[1:])
    assert losses(clo.evaluate(trapped)) == pytest.approx(losses(trapped))
    if "objective" not in sizing:
        assert trapped.tranches[-1].expected_loss == pytest.approx(trapped.ratings.losses[0], rel=1e-4)


def test_named_classes_are_sized_in_proportion():
    notes = [
        {"name": "A", "size": 0.7, "coupon": 0.03},
        {"name": "B", "size": 0.2, "coupon": 0.05},
        {"name": "C"},
    ]
    sized = clo.size(TAPE, {"model": SCHEDULED, "tranche": notes, "fund": {"payments_per_year": 1}})
    _, lower, senior = sized.tranches
    assert (senior.name, senior.rating, senior.attachment) == ("A", "AAA", pytest.approx(3 * lower.attachment))


@pytest.mark.parametrize("model", [{}, SCHEDULED])
def test_a_senior_sized_at_its_own_life_is_on_the_edge_of_its_rating_there(model):
    deal = clo.Deal(model=model, sizing={"senior_rating": "A"})
    assert said(clo.size(TAPE, deal), 'ratings.horizon = "wal"')
    sized = clo.size(TAPE, deal.updated(ratings={"horizon": "wal"}))
    senior = sized.tranches[-1]
    assert senior.rating == "A" and not said(sized, "horizon")
    assert senior.expected_loss == pytest.approx(
        0.6 * clo.read_default_rates()["A"].cumulative(senior.wal), rel=1e-3
    )
    needed = clo.evaluate(TAPE, sized.deal, objective="credit-enhancement").objective.value
    assert needed == pytest.approx(senior.attachment, rel=1e-4)


def test_an_uncut_pool_is_priced_at_its_loans_own_spread_and_has_their_pv01():
    """Each month a loan loses (1 − survival) × LGD, and earns on what is left."""
    tape = clo.generate(5).assign(pd=0.03, lgd=0.4, maturity=[1, 2, 3, 5, 8])
    deal = {"model": SCHEDULED, "structure": {"attachments": []}, "pricing": {"rate": 0.03, "multiplier": 2}}
    (price,) = clo.size(tape, deal, objective="fixed").details["pricing"].tranches.values()
    lost = 0.4 * (1 - 0.97 ** (2 / 12))
    assert (price.par_spread, price.delta) == (
        pytest.approx(12 * lost / (1 - lost), rel=1e-5),
        pytest.approx(1, abs=0.02),
    )


def test_the_advice_of_size_gives_named_classes_their_rating():
    notes = [{"name": "A", "size": 0.7}, {"name": "B", "size": 0.2}, {"name": "Equity", "size": 0.1}]
    sized = clo.size(TAPE, {"model": SCHEDULED, "tranche": notes})
    listed = re.search(r"its size: ([^\n]*?\d)\.(?!\d)", " ".join(repr(sized).split()))[1]
    advised = [{"name": name, "size": float(size)} for name, size in map(str.split, listed.split(", "))]
    senior = clo.evaluate(TAPE, {"model": SCHEDULED, "tranche": advised}).tranches[-1]
    assert (senior.rating, senior.attachment) == ("AAA", pytest.approx(sized.tranches[-1].attachment, abs=1e-6))


@pytest.mark.parametrize(
    ("fund", "words"),
    [
        ({"test": {"tranche": "A", "oc": 1.25, "ic": 1.5}}, None),
        ({"test": {"tranche": "A", "oc": 1.26}}, "the OC test of A, at 125.00% against 126.00%"),
        ({"test": {"tranche": "A", "ic": 1.5}, "fee": 0.01}, "the IC test of A, at 125.00% against 150.00%"),
        ({"diversion": {"trigger": 1.3}, "reinvestment": 1}, "diversion test of A, at 125.00% against 130.00%"),
        ({"test": {"tranche": "A", "oc": 1.25}, "haircuts": {"ccc_allowance": 0.6}}, "A, at 120.00% against"),
    ],
)
def test_a_test_that_fails_at_closing_gets_a_warning(fund, words):
    notes = [{"name": "A", "size": 0.8, "coupon": 0.05}, {"name": "Equity"}]
    tape = TAPE.assign(rate=0.06, rating="CCC", price=0.9)
    result = clo.evaluate(tape, {"model": SCHEDULED, "tranche": notes, "fund": fund | {"payments_per_year": 1}})
    assert [words in warning for warning in said(result, "at closing")] == ([True] if words else [])


@pytest.mark.parametrize("model", [{}, {"lgd_link": 0.3}, {"correlation": 0.6}])
def test_the_table_of_losses_is_within_its_stated_error_for_every_loan(model):
    draw, tape = np.random.default_rng(0), clo.generate(4000)
    tape = tape.assign(pd=10 ** draw.uniform(-4, -0.5, 4000), maturity=draw.uniform(0.1, 20, 4000), lgd=0.9)
    credit = EligibleLoans.open(tape, clo.Deal.from_dict({"model": SCHEDULED | model}), 0).credit
    losses = credit.dated.lifetime_losses()
    tabulated = losses.vectors().of_loans(np.arange(4000)) @ losses.skeleton.expansion
    assert np.abs(tabulated - losses.loans.losses(*losses.space.points)).max() <= losses.error() < 1e-6
