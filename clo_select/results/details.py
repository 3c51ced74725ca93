"""The further parts that a result may have, and how each is read back from `result.json`.

A new `Detail` needs a line in `Details`, and one in `_READERS` only if it has a `to_json` of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from clo_select.analytics.adverse_selection import AdverseSelection
from clo_select.analytics.cash_flow.break_even import BreakEvens
from clo_select.analytics.detail import Detail
from clo_select.analytics.granularity import Granularity
from clo_select.analytics.measurement import Figures
from clo_select.analytics.pricing.priced_pool import Prices
from clo_select.analytics.pricing.renewable_weight import RenewableWeights
from clo_select.analytics.quality.figures import Quality
from clo_select.analytics.risk_weights import RiskWeights
from clo_select.analytics.sensitivities import Sensitivities
from clo_select.analytics.simulation.returns import (
    CashFlows,
    IrrFigures,
    Returns,
    SimulatedRisk,
    TrancheReturns,
)
from clo_select.analytics.simulation.robustness import Spans
from clo_select.analytics.simulation.scenario import FUND_LINES, TRANCHE_LINES, CashFlowTable, Scenarios
from clo_select.analytics.simulation.spreads import RequiredSpread, TrancheSpreads
from clo_select.analytics.simulation.statistics import Estimate
from clo_select.analytics.sizing.sized import SizedStructure
from clo_select.analytics.standard_errors import StandardErrors
from clo_select.analytics.stress_cases import StressCases
from clo_select.analytics.transfer.figures import RiskTransfer
from clo_select.analytics.transfer.sizing import SizedTransfer
from clo_select.collateral.timeline import Timeline
from clo_select.deal.deal import Deal
from clo_select.results.plain import typed
from clo_select.selection.trades import Trades
from clo_select.waterfall.terms import Terms


class Details(TypedDict, total=False):
    """The further parts of a result, each under its key in `result.json`."""

    granularity: Granularity
    quality: Quality
    adverse_selection: AdverseSelection
    sensitivities: Sensitivities
    stress: StressCases
    standard_errors: StandardErrors
    risk_weights: RiskWeights
    transfer: RiskTransfer
    transfer_sizing: SizedTransfer
    sizing: SizedStructure
    pricing: Prices
    renewables: RenewableWeights
    simulation: Returns
    scenarios: Scenarios
    spreads: TrancheSpreads
    robustness: Spans
    break_even: BreakEvens
    trades: Trades


class TrancheDetails(TypedDict, total=False):
    """What `size` and `simulate` add to a tranche in `result.json`."""

    implied_pd: float
    risk_premium: float
    market_spread: float
    spread: float
    par_spread: float
    pv01: float
    delta: float
    coupon: float | None
    irr: IrrFigures
    simulated: SimulatedRisk
    cash_flows: CashFlows


@dataclass(frozen=True)
class _Saved:
    """The rest of the result, on which a part may draw."""

    tranches: list[dict[str, Any]]
    deal: Deal
    figures: Figures


def read_details(document: dict[str, Any], deal: Deal, figures: Figures) -> dict[str, Detail]:
    saved, kinds = _Saved(document["tranches"], deal, figures), Details.__annotations__
    return {
        key: _READERS[key](part, saved) if key in _READERS else typed(kinds[key], part)
        for key, part in document.items()
        if key in kinds
    }


def _sizing(part: Any, saved: _Saved) -> SizedStructure:
    tranches = [own | {"size": own["detachment"] - own["attachment"]} for own in saved.tranches]
    of_deal = {"pinned": bool(saved.deal.structure.fixed), "named": bool(saved.deal.tranche)}
    return typed(SizedStructure, part | {"tranches": tranches} | of_deal)


def _simulation(part: Any, saved: _Saved) -> Returns:
    tranches: list[Any] = [{key: own[key] for key in TrancheReturns.__annotations__} for own in saved.tranches]
    coupons, periods = tuple(own["coupon"] for own in tranches[1:]), len(part["dates"]) - 1
    terms = Terms.on(Timeline(periods, part["payments_per_year"]), saved.deal, saved.figures.structure, coupons)
    names, notional = [own["name"] for own in saved.tranches], saved.figures.pool.notional
    return Returns(names, notional, terms, part["paths"], part["conventions"], tranches, part["irr"])


def _scenario(part: Any) -> CashFlowTable:
    tranches, blank = part["tranches"], [None] * len(part["dates"])
    memos = [own.get("memo", {}) for own in tranches]
    return CashFlowTable(
        part["name"],
        [own["name"] for own in tranches],
        np.array(part["dates"], float),
        {line: np.array(part[line], float) for line in FUND_LINES},
        {line: np.array([own[line] for own in tranches], float).T for line in TRANCHE_LINES},
        [*(own["irr"] for own in tranches), part["irr"]],
        {line: np.array([own.get(line, blank) for own in memos], float).T for memo in memos for line in memo},
        {own["name"]: own["triggers"] for own in tranches if "triggers" in own},
    )


def _spreads(part: Any, _: _Saved) -> TrancheSpreads:
    def estimate(found: Any) -> Estimate:
        return Estimate(found["spread"], found["standard_error"])

    def required(found: Any) -> RequiredSpread:
        return RequiredSpread(estimate(found), found["equity_share"], found["mean_irr"])

    def column(key: str, read: Callable[[Any], Any]) -> list[Any] | None:
        return [own[key] and read(own[key]) for own in tranches] if key in tranches[0] else None

    tranches = part["tranches"]
    names = [own["name"] for own in tranches]
    return TrancheSpreads(
        names, part["rate"], column("risk_neutral", estimate), column("risk_analysis", required)
    )


def _robustness(part: Any, saved: _Saved) -> Spans:
    if saved.deal.fund.robustness is None:
        raise KeyError("fund.robustness")
    return Spans(saved.deal.fund.robustness, pd.DataFrame(part["tranches"]).set_index("name").rename_axis(None))


_READERS: dict[str, Callable[[Any, _Saved], Detail]] = {
    "granularity": lambda part, saved: typed(Granularity, part | {"modelled": saved.tranches}),
    "sensitivities": lambda part, _: typed(Sensitivities, {"tranches": part}),
    "risk_weights": lambda part, saved: typed(
        RiskWeights, {"approach": saved.deal.capital.describe(), "tranches": part}
    ),
    "stress": lambda part, saved: typed(
        StressCases, {"cases": part, "objective": saved.figures.objective.kind}
    ),
    "sizing": _sizing,
    "pricing": lambda part, saved: typed(
        Prices, part | {"tranches": {own["name"]: own for own in saved.tranches}}
    ),
    "simulation": _simulation,
    "scenarios": lambda part, _: Scenarios([_scenario(table) for table in part]),
    "spreads": _spreads,
    "robustness": _robustness,
}
