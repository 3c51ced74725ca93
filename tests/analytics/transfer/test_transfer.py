"""`evaluate` and `size` under `[transfer]`, against identities, sums by hand and a search of every
structure."""

import itertools
import re
import tomllib

import numpy as np
import pytest

import clo_select as clo
from clo_select.analytics.transfer.sizing import SizedTransfer
from clo_select.report.tables import transfer  # noqa: F401 (registers the headline)

TAPE = clo.generate(300, groups=True).assign(asset_class="corporate", amortisation="annuity")
TAPE["pd"] /= 3
MEZZANINE = clo.Deal(
    structure={"attachments": [0.01, 0.12]},
    transfer={"protected": {"mezzanine": 1.0}, "coupons": {"mezzanine": 0.09}},
    sizing={"objective": "transfer", "step": 0.02, "max_attachment": 0.16},
)
FIRST_LOSS = clo.Deal(
    structure={"attachments": [0.10]},
    capital={"approach": "sec-sa"},
    transfer={"protected": {"junior": 0.95}, "coupons": {"junior": 0.11}},
    sizing={"objective": "transfer"},
)


def transfer_of(deal, tape=TAPE, **keys):
    return clo.evaluate(tape, deal.updated(transfer=keys)).details["transfer"]


def test_the_result_has_the_named_keys():
    found = clo.evaluate(TAPE, FIRST_LOSS).to_dict()["transfer"]
    assert {"rwa_before", "rwa_after", "relief", "cost", "lifetime_cost", "tests"} <= set(found)
    assert found["rwa_before"] == pytest.approx(TAPE.notional.sum())
    assert found["premium"] == pytest.approx(0.95 * 0.10 * 0.11 * TAPE.notional.sum())
    assert {test["name"]: test["indicative"] for test in found["tests"]} == {
        "mechanical": False,
        "first-loss-thickness": True,
        "principle-based": True,
        "commensurate": True,
    }


@pytest.mark.parametrize("exposure", ["scheduled", "constant"])
def test_the_losses_moved_are_the_tranche_table_s_and_the_years_add_up_to_the_pool_s(exposure):
    deal = FIRST_LOSS.updated(model={"exposure": exposure}, transfer={"clean_up": 0})
    result = clo.evaluate(TAPE, deal)
    found, junior = result.details["transfer"], result.tranches[0]
    assert found.losses_moved * found.life == pytest.approx(0.095 * junior.expected_loss * found.exposure)
    lost = sum(year.loss_transferred for year in found.years)
    assert lost == pytest.approx(0.95 * result.pool.expected_loss * found.exposure, rel=1e-4)
    assert (found.years[0].relief, found.years[0].premium) == pytest.approx((found.relief, found.premium))


def test_a_worse_pool_pays_more_unless_the_quote_is_firm():
    worst = TAPE.loan_id[TAPE.pd * TAPE.lgd > (TAPE.pd * TAPE.lgd).median()]
    repriced, firm = (
        clo.evaluate(TAPE, FIRST_LOSS.updated(transfer={"reprice": flag}), selection=worst).details["transfer"]
        for flag in (True, False)
    )
    whole = transfer_of(FIRST_LOSS)
    rise = (repriced.losses_moved / repriced.exposure - whole.losses_moved / whole.exposure) / 0.095
    assert repriced.positions[0].coupon == pytest.approx(0.11 + 1.5 * rise)
    assert firm.positions[0].coupon == pytest.approx(0.11)
    assert firm.cost < whole.cost < repriced.cost
    assert (repriced.worse_than_kept, whole.worse_than_kept) == (True, None)


def test_a_share_of_each_loan_stays_outside():
    plain, kept = transfer_of(MEZZANINE), transfer_of(MEZZANINE, retention="each-loan")
    assert (kept.relief, kept.premium, kept.cost) == pytest.approx(
        (0.95 * plain.relief, 0.95 * plain.premium, plain.cost)
    )


def test_short_protection_keeps_part_of_the_old_weights_and_ends_the_deal():
    plain, short = transfer_of(MEZZANINE), transfer_of(MEZZANINE, protection_years=2.5)
    assert short.rwa_after == pytest.approx((2.25 * plain.rwa_after + 2.5 * plain.rwa_before) / 4.75)
    assert [year.length for year in short.years] == [1, 1, 0.5]


def test_costs_count_over_the_life():
    plain = transfer_of(FIRST_LOSS, call=1, tax=0.2)
    dear = transfer_of(FIRST_LOSS, call=1, tax=0.2, upfront_cost=1000, running_cost=500)
    assert dear.cost == plain.cost
    assert plain.value_added - dear.value_added == pytest.approx(0.8 * (1000 + 500 / 1.12))


def test_a_deal_that_releases_nothing_says_so():
    result = clo.evaluate(
        TAPE, FIRST_LOSS.updated(structure={"attachments": [0.01]}, capital={"approach": "sec-irba"})
    )
    assert result.details["transfer"].cost is None
    assert "releases no capital" in repr(result)


def test_sts_is_for_the_senior_alone_unless_the_sale_is_true():
    def weights(**capital):
        return [
            own.risk_weight
            for own in transfer_of(MEZZANINE.updated(capital={"approach": "sec-sa", **capital})).positions
        ]

    plain, synthetic, sold = weights(), weights(sts=True), weights(sts=True, synthetic=False)
    assert synthetic[1] == plain[1] > sold[1]
    assert synthetic[2] == sold[2] < plain[2]


@pytest.mark.parametrize(
    ("attachment", "rating", "expected"), [(0.4, "AA", 0.15), (0.4, "BBB", 1.05), (0.1, "AA", 0.4)]
)
def test_a_rated_tranche_leaves_sec_sa_only_past_the_thresholds(attachment, rating, expected):
    deal = {
        "structure": {"attachments": [attachment]},
        "capital": {"approach": "sec-sa", "ratings": {"senior": rating}},
    }
    assert 12.5 * clo.evaluate(TAPE, deal).tranches[-1].capital == pytest.approx(expected)


@pytest.mark.slow
def test_size_finds_the_cheapest_structure_that_passes():
    deal = MEZZANINE.updated(transfer={"coupons": {}, "min_relief": 300_000}, model={"exposure": "constant"})
    costs = {}
    for points in itertools.combinations(np.arange(1, 9) / 50, 2):
        found = transfer_of(deal.attached_at(points))
        if found.relief >= 300_000 and all(test.passed for test in found.tests):
            costs[points] = found.cost
    sized = clo.size(TAPE, deal)
    assert 1 < len(costs) < 28
    assert sized.details["transfer_sizing"].attachments == min(costs, key=costs.get)
    assert sized.details["transfer"].cost == pytest.approx(min(costs.values()))


@pytest.mark.parametrize("reprice", [True, False])
def test_a_sized_deal_keeps_the_price_model_of_its_quote(reprice):
    def alpha(result):
        found = result.details["transfer"]
        return (found.premium - 1.5 * found.losses_moved) / found.positions[1].amount

    deal, half = MEZZANINE.updated(transfer={"reprice": reprice}), TAPE.loan_id[::2]
    sized = clo.size(TAPE, deal, selection=half)
    assert sized.deal.tranches != deal.tranches
    assert alpha(sized) == pytest.approx(alpha(clo.evaluate(TAPE, deal, selection=half)))
    assert clo.evaluate(sized).details["transfer"].cost == pytest.approx(sized.details["transfer"].cost)


def test_size_keeps_a_first_loss_that_is_the_retention():
    deal = MEZZANINE.updated(transfer={"require": "principle-based"})
    assert clo.size(TAPE, deal).tranches[0].detachment < 0.05
    with pytest.raises(clo.InfeasibleError):
        clo.size(TAPE, deal.updated(transfer={"retention": "first-loss"}))


def test_the_advice_of_a_refusal_works():
    with pytest.raises(clo.InfeasibleError, match="releases as much as min_relief") as refusal:
        clo.size(TAPE, FIRST_LOSS.updated(transfer={"min_relief": 1e9}))
    most = int(refusal.value.details["relief"])
    assert clo.size(TAPE, FIRST_LOSS.updated(transfer={"min_relief": most})).details["transfer"].relief >= most

    half = FIRST_LOSS.updated(transfer={"protected": {"junior": 0.7}})
    with pytest.raises(
        clo.InfeasibleError, match=r'fail the mechanical test.*require = \["first-loss-thickness"'
    ):
        clo.size(TAPE, half)
    others = ["first-loss-thickness", "principle-based", "commensurate"]
    assert clo.size(TAPE, half.updated(transfer={"require": others})).details["transfer"].relief > 0


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"transfer": {"protected": {"mezz": 1}}}, 'no tranche "mezz"'),
        ({"transfer": {"protected": 0.95}}, "for each tranche by name"),
        ({"transfer": {"protected": {"junior": 0}}}, "must cover some tranche"),
        ({"transfer": {"coupons": {"senior": 0.01}}}, '"senior" is not protected'),
        ({"transfer": {"protected": {"junior": 1}, "retention": "vertical"}}, "at most 0.95"),
        ({"capital": {"approach": "ssfa"}}, "needs a regulatory figure"),
        ({"capital": {"approach": "us-ssfa"}, "transfer": {"require": "mechanical"}}, "do not apply"),
        ({"capital": {"approach": "sec-erba"}}, "needs the tranches' ratings"),
        ({"capital": {"ratings": {"top": "AA"}}}, 'no tranche "top"'),
    ],
)
def test_a_wrong_deal_is_refused(sections, message):
    with pytest.raises(clo.InputError, match=message):
        FIRST_LOSS.updated(**sections)


def test_the_quotes_of_a_sized_deal_can_be_pasted_into_a_deal_file():
    advice = SizedTransfer((0.1,), {"Première": 0.11, "B": 0.05}, 0.01).headline()
    assert tomllib.loads(re.search("coupons = {.*}", advice)[0]) == {"coupons": {"Première": 0.11, "B": 0.05}}
