"""Random deals on 8 loans and 3 outlets, against all 65,536 allocations, valued by arithmetic of their own."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import clo_select as clo
from tests.depths import seeds

LOANS, NAMES = 8, ["A", "B", "C"]
SUBSETS = np.array(list(product([False, True], repeat=LOANS)))
PLACES = np.array(list(product(range(-1, 3), repeat=LOANS)))
BITS = 2 ** np.arange(LOANS)[::-1]


def random_case(seed):
    draw = np.random.default_rng(seed)
    tape = pd.DataFrame(
        {
            "loan_id": [f"L{number}" for number in range(LOANS)],
            "notional": draw.integers(500, 2500, LOANS).astype(float),
            "state": draw.choice(["TX", "CA", "NY"], LOANS),
            "score": draw.integers(600, 800, LOANS),
        }
    )
    settings = {"move_cost": draw.choice([0, 0.02]), "pinned": list(tape["loan_id"][draw.random(LOANS) < 0.1])}
    settings |= {"max_moved": draw.uniform(500, 4000)} if draw.random() < 0.3 else {}
    settings |= {"target": draw.uniform(2000, 8000)} if draw.random() < 0.3 else {}
    today = draw.choice([-1, 0, 1, 2], LOANS, p=[0.5, 0.23, 0.23, 0.04]) if draw.random() < 0.6 else None
    facilities = [random_facility(draw, name, name == "C" and draw.random() < 0.7) for name in NAMES]
    if seed % 3 == 1:
        tiers = {"by": "state", "max_share": draw.uniform(0.2, 0.4), "tiers": [draw.uniform(0.5, 0.7)]}
        facilities[seed % 2 * 2]["limit"].append(tiers)
    return tape, {"facility": facilities, "allocation": settings}, today


def random_facility(draw, name, buyer):
    def sometimes(chance, **keys):
        return keys if draw.random() < chance else {}

    key, low = "price" if buyer else "advance_rate", {"column": "score", "max": int(draw.integers(640, 720))}
    own = {
        "name": name,
        key: draw.uniform(0.7, 1),
        "commitment": draw.uniform(2000, 7000),
        "rate": draw.uniform(0.04, 0.1),
    }
    own |= sometimes(0.4, bucket=[{"where": low, key: draw.uniform(0.4, 0.7)}])
    own |= sometimes(0.5, eligibility=[{"column": "score", "min": int(draw.integers(600, 680))}])
    own |= sometimes(0.2, min_notional=draw.uniform(500, 3000)) | sometimes(0.07, frozen=True)
    caps = [
        {"by": "state", "max_share": draw.uniform(0.3, 0.7)},
        {"where": low, "max_share": draw.uniform(0.1, 0.5)},
    ]
    caps.append({"by": "state", "max_notional": draw.uniform(1500, 4000)})
    if not buyer:
        own |= {"overlap": str(draw.choice(["sum", "sum", "in-order", "least", "least-net"]))}
        own |= sometimes(0.5 * (own["overlap"] != "sum"), advance="by-loan") | sometimes(0.1, min_draw=1500)
        own |= sometimes(0.2, reserves=draw.uniform(0, 900)) | sometimes(
            0.2, principal_cash=draw.uniform(0, 300)
        )
        own |= sometimes(0.5, unused_fee=0.01) | sometimes(0.3, min_utilisation=0.3)
    if buyer or own["overlap"] == "sum":
        caps.append({"by": "loan_id", "largest": 2, "max_share": draw.uniform(0.6, 0.95)})
    limits = [cap | sometimes(0.7 * (not buyer), excess=True) for cap in caps if draw.random() < 0.5]
    limits += [{"average": "score", "relative_to": "eligible", "min": 0.99}] * (draw.random() < 0.3)
    return own | {"limit": limits}


def groups_of(limit, tape, held):
    """Each group's members, with the two largest loans as one group."""
    if "largest" in limit:
        return [np.isin(np.arange(LOANS), np.argsort(-tape["notional"] * held)[:2])]
    if "by" in limit:
        return [tape["state"] == state for state in set(tape["state"])]
    return [tape["score"] <= limit["where"]["max"]]


def capacity(own, tape, eligible, held):
    """The most cash on these eligible loans, and whether they meet the hard rules."""
    sizes, key = tape["notional"] * held, "price" if "price" in own else "advance_rate"
    total, rates, caps = sizes.sum(), np.full(LOANS, own[key]), []
    for bucket in own.get("bucket", []):
        rates[tape["score"] <= bucket["where"]["max"]] = bucket[key]
    valid = total >= own.get("min_notional", 0)
    for limit in own["limit"]:
        if "average" in limit:
            whole = tape["notional"] * eligible
            valid &= sizes @ tape["score"] * whole.sum() >= limit["min"] * total * (whole @ tape["score"])
            continue
        if "tiers" in limit:
            first, second, _ = sorted(
                (sizes @ (tape["state"] == state) for state in ("TX", "CA", "NY")), reverse=True
            )
            valid &= first <= limit["tiers"][0] * total and second <= limit["max_share"] * total
            continue
        for group in groups_of(limit, tape, held):
            cap = (group, limit.get("max_share", 0), limit.get("max_notional", 0))
            caps += [cap] * ("excess" in limit)
            valid &= "excess" in limit or sizes @ group <= cap[1] * total + cap[2]
    if key == "price":
        return sizes @ rates, valid and sizes @ rates <= own["commitment"]
    base = advance(own, sizes, rates, caps) + own.get("principal_cash", 0) - own.get("reserves", 0)
    cash = np.clip(base, 0, own["commitment"])
    return cash, valid and cash >= own.get("min_draw", 0)


def advance(own, sizes, rates, caps):
    total, counted, by_loan = sizes.sum(), sizes.copy(), "advance" in own
    if not (plain_sum := sum(max(sizes @ group - share * total - amount, 0) for group, share, amount in caps)):
        return sizes @ rates
    if own["overlap"] == "sum":
        return max(total - plain_sum, 0) * (sizes @ rates) / total
    if own["overlap"] == "in-order":
        for group, share, amount in caps:
            counted[group] *= min((share * total + amount) / max(counted @ group, 1e-9), 1)
    else:
        net = own["overlap"] == "least-net"
        rows = [group - net * share for group, share, _ in caps]
        levels = [amount + (not net) * share * total for _, share, amount in caps]
        counted = linprog(
            -(rates if by_loan else np.ones(LOANS)), rows, levels, bounds=np.c_[0 * sizes, sizes]
        ).x
    return counted @ rates if by_loan else counted.sum() * (sizes @ rates) / total


def cheapest(facilities, cash, target):
    """The monthly cost of raising the target, from the cheapest cash up."""
    drawn, offers = np.zeros(cash.shape), []
    for at, own in enumerate(facilities):
        drawn[at] = cash[at] if "price" in own else np.minimum(own.get("min_draw", 0), cash[at])
        offers += [(0, at, own.get("min_utilisation", 0) * own["commitment"])]
        offers += [(own["rate"] - own.get("unused_fee", 0), at, np.inf)]
    for _, at, level in sorted(offers):
        drawn[at] += np.maximum(
            np.minimum(np.minimum(level, cash[at]) - drawn[at], target - drawn.sum(axis=0)), 0
        )
    cost = 0
    for at, own in enumerate(facilities):
        used = np.maximum(drawn[at], own.get("min_utilisation", 0) * own["commitment"])
        cost += (own["rate"] * used + own.get("unused_fee", 0) * np.maximum(own["commitment"] - used, 0)) / 12
    return np.where(cash.sum(axis=0) >= target, cost, np.inf)


def every_cost(frame, deal, today):
    """Of each allocation, with cash as a negative cost; infinite where a rule is broken."""
    tape, settings = {name: column.to_numpy() for name, column in frame.items()}, deal["allocation"]
    capped, today = today is not None, np.full(LOANS, -1) if today is None else today
    valid, cash, settled = np.ones(len(PLACES), bool), np.zeros((3, len(PLACES))), np.zeros(LOANS, bool)
    fixed = np.isin(tape["loan_id"], settings["pinned"])
    for at, own in enumerate(deal["facility"]):
        eligible = tape["score"] >= (own["eligibility"][0]["min"] if "eligibility" in own else 0)
        table = np.zeros((len(SUBSETS), 2))
        if "price" in own:
            gone = tape["notional"] @ ((today == at) & ~eligible)
            left = {
                "commitment": own["commitment"] - gone * own["price"],
                "min_notional": own.get("min_notional", 0) - gone,
            }
            own = own | {key: max(level, 0) for key, level in left.items()}
        for subset in np.flatnonzero(~(SUBSETS & ~eligible).any(axis=1)):
            table[subset] = capacity(own, tape, eligible, SUBSETS[subset])
        cash[at], meets = table[((at == PLACES) & eligible) @ BITS].T
        valid &= ((at == PLACES) == (today == at)).all(axis=1) if "frozen" in own else meets > 0
        fixed |= (today == at) & ("price" in own)
        settled |= (today == at) & eligible
    moved = (today != PLACES) @ (tape["notional"] * settled)
    valid &= (today == PLACES)[:, fixed].all(axis=1) & (
        moved <= (settings.get("max_moved", np.inf) if capped else np.inf)
    )
    cost = cheapest(deal["facility"], cash, settings["target"]) if "target" in settings else -cash.sum(axis=0)
    return np.where(valid, cost + settings["move_cost"] * moved, np.inf)


@pytest.mark.parametrize("seed", seeds(5, 40))
def test_no_rule_is_broken_and_no_bound_is_false(seed):
    tape, deal, today = random_case(seed)
    costs = every_cost(tape, deal, today)
    current = None if today is None else dict(zip(tape["loan_id"], np.array([*NAMES, ""])[today], strict=True))
    in_order = any(own.get("overlap") == "in-order" for own in deal["facility"])
    if costs.min() == np.inf:
        with pytest.raises((clo.InfeasibleError, clo.NoPoolFoundError) if in_order else clo.InfeasibleError):
            clo.allocate(tape, deal, current=current, gap=1e-5)
        return
    result = clo.allocate(tape, deal, current=current, gap=1e-5)
    assert list(result.loans["loan_id"]) == list(tape["loan_id"])
    place = np.array([["", *NAMES].index(name) for name in result.loans["facility"]])
    sign = 1 if "target" in deal["allocation"] else -1
    assert sign * result.objective.value == pytest.approx(costs[place @ BITS**2], abs=1e-5)
    assert sign * result.objective.bound <= costs.min() + 1e-6 * abs(costs.min())
    if not in_order:  # which is bounded by the least removal, so a gap may remain
        assert result.status == "optimal"
        assert sign * result.objective.value == pytest.approx(costs.min(), rel=1e-5)
