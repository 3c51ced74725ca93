"""On every path and under every option, cash in equals cash out and no tranche is paid out of turn."""

import numpy as np
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.simulation.defaults import RiskyPool
from clo_select.analytics.simulation.metrics import rates_of_return
from clo_select.deal.deal import Deal
from clo_select.parallel import Block
from clo_select.waterfall.outcomes import write_downs
from clo_select.waterfall.priority import run_waterfall
from clo_select.waterfall.terms import settle_terms
from tests.depths import depths, for_examples
from tests.waterfall.funds import tape

TINY = 1e-9


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def funds(draw):
    random, count = np.random.default_rng(draw(st.integers(0, 1000))), draw(one_of(1, 3, 12))
    loans = tape(
        count,
        notional=random.lognormal(4, 1, count),
        pd=random.uniform(0, draw(one_of(0.1, 0.6)), count),
        lgd=random.choice([0, 0.3, 0.7, 1], count),
        maturity=random.choice([0.4, 2, 3.3, 4, 7], count),
        rate=random.uniform(draw(one_of(-0.005, 0.05)), 0.15, count),
        amortisation=random.choice(["bullet", "annuity"], count),
    )
    cuts = draw(one_of([], [0.1], [0.3], [0.05, 0.4], [0.1, 0.2, 0.3, 0.7]))
    reserve = {"initial": one_of(0, 0.03), "share": one_of(0, 0.5), "target": one_of(0.02, 1)}
    reserve |= {"until": one_of(None, 1.5), "covers_losses": st.booleans()}
    fund = {
        "engine": one_of("balance", "reinvesting", "coupon"),
        "term": one_of(3, 5),
        "payments_per_year": one_of(1, 2, 4, 12),
        "coupons": st.lists(one_of(0, 0.04, 0.12), min_size=len(cuts), max_size=len(cuts)),
        "prepay_bullets": st.booleans(),
        "ramp_up": one_of([1], [0.5, 1], [0, 0.3, 1]),
        "cash_yield": one_of(0, 0.03),
        "fee": one_of(0, 0.01, 0.3),
        "fee_base": one_of(None, "balance", "invested", "initial"),
        "assistance_fee": one_of(0, 0.02),
        "reinvestment": one_of(0, 2, 9),
        "carry_forward": st.booleans(),
        "sponsorship": one_of("none", "sell-assets", "pay-in"),
        "reserve": st.just({}) | st.fixed_dictionaries(reserve),
    }
    repayment = draw(one_of("senior-first", "pro-rata", "junior-first"))
    structure = {"attachments": cuts, "repayment": repayment, "psa": draw(one_of(0, 3))}
    model = {"correlation": 0.4, "recovery_sd": draw(one_of(0, 0.2))}
    return loans, Deal(structure=structure, model=model, fund=draw(st.fixed_dictionaries(fund)))


def opening(closing, first):
    return np.concatenate([np.broadcast_to(first, closing[:1].shape), closing[:-1]])


def above(amounts):
    """For each tranche, the sum over those that rank above it."""
    return amounts[:, ::-1].cumsum(axis=1)[:, ::-1] - amounts


def simulated(fund, paths):
    universe = EligibleLoans.open(*fund)
    terms = settle_terms(universe.loans, universe.deal, universe.deal.tranches, universe.warn)
    pool = RiskyPool.of(universe.loans, universe.eligible, universe.credit, terms)
    return run_waterfall(pool.draw(Block(0, 0, paths))[0], terms), terms


@depths(30, 150)
def test_cash_is_conserved_and_paid_in_turn(cases):
    for_examples(cases, check_fund, funds())


def check_fund(fund):
    ledger, terms = simulated(fund, 60)
    check_conservation(ledger, terms)
    check_priority_of_income(ledger, terms)
    check_priority_of_principal(ledger, terms)
    assert (rates_of_return(ledger, terms) >= -1).all()


def check_conservation(ledger, terms):
    for name, line in vars(ledger).items():
        assert name in ("income", "memo") or line.min() > -TINY, name
    cash_in = (
        ledger.income + ledger.collected + ledger.paid_in + opening(ledger.reserve, terms.fund.reserve.initial)
    )
    to_investors = (ledger.interest + ledger.principal).sum(axis=1)
    assert_allclose(cash_in, ledger.fees + ledger.purchased + to_investors + ledger.reserve, atol=TINY)
    left = opening(ledger.assets, 1.0) - ledger.loss - ledger.collected + ledger.purchased
    assert_allclose(ledger.assets, left, atol=TINY)
    if terms.engine.writes_down:
        assert_allclose(ledger.balance.sum(axis=1), ledger.assets, atol=TINY)
    assert (ledger.balance.sum(axis=1) <= ledger.assets + TINY).all()
    assert_allclose([ledger.assets[-1], ledger.reserve[-1]], 0, atol=TINY)
    assert (ledger.principal.sum(axis=0) <= np.array(terms.sizes)[:, None] + TINY).all()


def check_priority_of_income(ledger, terms):
    fund, sizes = terms.fund, np.array(terms.sizes)[:, None]
    rates = np.array([0, *terms.coupons])[:, None] / terms.per_year
    start = opening(ledger.balance, sizes)
    most = least = rates * start
    if terms.engine.accrues_after_losses:
        # Coupons run on what the assets cover after the period's losses; negative interest is one more.
        claims = sizes - ledger.principal.cumsum(axis=0) + ledger.principal
        cover = (opening(ledger.assets, 1.0) - ledger.loss)[:, None]
        charge = 0.005 * (ledger.income < fund.cash_yield)[:, None]
        most, least = (rates * np.clip(value - above(claims), 0, claims) for value in (cover, cover - charge))
    assert (ledger.interest[:, 1:] <= most[:, 1:] + TINY).all()

    short = np.maximum(least - ledger.interest, 0)
    paid = ledger.interest > TINY
    paid[-1, 0] = False  # what is left of the reserve, which is checked with the principal
    assert not (paid & (above(short) > TINY)).any()
    unpaid = short.sum(axis=1) > TINY
    assert not (unpaid & (ledger.reserve > TINY)).any()
    if fund.sponsorship == "pay-in":
        assert not unpaid.any()
    if fund.sponsorship == "sell-assets":
        assert not (unpaid & (ledger.balance[:, 0] + ledger.principal[:, 0] > TINY)).any()
    if fund.carry_forward:
        assert not (paid[:, 0] & (write_downs(ledger, terms) > 1e-7).any(axis=1)).any()


def check_priority_of_principal(ledger, terms):
    written_down = write_downs(ledger, terms) * np.array(terms.sizes)[:, None]
    covered = ledger.balance + ledger.principal > TINY
    assert not (covered & (above(written_down) > TINY)).any()
    assert not (
        (ledger.interest[-1, 0] > TINY) & (above(written_down)[-1, 0] > TINY) & terms.fund.carry_forward
    ).any()

    repaid = ledger.principal > TINY
    assert not repaid[: min(terms.periods_within(terms.fund.reinvestment), terms.periods - 1)].any()
    if terms.repayment == "senior-first":
        assert not (repaid & (above(ledger.balance) > TINY)).any()
    elif terms.repayment == "junior-first":
        assert not (repaid & (ledger.balance.cumsum(axis=1) - ledger.balance > TINY)).any()
    else:
        start = opening(ledger.balance, np.array(terms.sizes)[:, None])
        whole = ledger.principal.sum(axis=1, keepdims=True) / np.maximum(
            start.sum(axis=1, keepdims=True), 1e-300
        )
        assert not ((ledger.principal < whole * start - TINY) & (ledger.balance > TINY)).any()


@st.composite
def indentures(draw):
    loans, plain = draw(funds())
    loans = loans.assign(rating="CCC", price=np.linspace(0.9, 1.1, len(loans)))
    if draw(st.booleans()):
        loans = loans.assign(spread=loans["rate"].clip(lower=0), floor=0.01).drop(columns="rate")
    fund = plain.fund.model_dump(exclude={"coupons"}) | draw(
        st.fixed_dictionaries(
            {
                "engine": one_of("indenture", "indenture", plain.fund.engine),
                "recovery_lag": one_of(0, 0.5, 2),
                "subordinated_fee": one_of(0, 0.02),
                "expenses": one_of(0, 1),
                "fee_base": one_of(None, "performing", "closing", "initial"),
                "clean_up_call": one_of(None, 0.3),
            }
        )
    )
    indenture = fund["engine"] == "indenture"
    notes = [
        {
            "name": name,
            "size": size,
            "spread": draw(one_of(0, 0.02, 0.1)),
            "deferrable": indenture and draw(st.booleans()),
        }
        for name, size in [("A", 0.6), ("B", 0.1), ("C", 0.1)]
    ]
    if indenture:
        fund["test"] = [
            {"tranche": name, "oc": draw(one_of(1.05, 1.6)), "ic": draw(one_of(None, 1.5))} for name in "AC"
        ]
        fund["haircuts"] = draw(one_of({}, {"ccc_allowance": 0.075, "price_in_default": 0.2}))
        fund["diversion"] = {"trigger": 1.3} if fund["reinvestment"] else None
    if plain.structure.repayment == "pro-rata":
        fund["sequential_trigger"] = {"cumulative_loss": 0.1, "failed_test": indenture}
    structure = {"repayment": plain.structure.repayment, "cpr": draw(one_of(None, 0.2))}
    rates = {"index": [0.03, 0.0, 0.05]}
    return loans, Deal(
        tranche=[*notes, {"name": "D"}], fund=fund, structure=structure, model=plain.model, rates=rates
    )


@depths(25, 120)
def test_cash_is_conserved_under_every_term_of_a_clo(cases):
    for_examples(cases, lambda fund: check_conservation(*simulated(fund, 40)), indentures())
