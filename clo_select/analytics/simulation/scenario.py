"""The cash flows of one given course of defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clo_select.analytics.detail import Detail
from clo_select.analytics.simulation.metrics import outlays, rates_of_return
from clo_select.collateral.flows import DUST, CollateralFlows, DefaultAdjustments
from clo_select.collateral.schedule import Contracts
from clo_select.collateral.timeline import SLACK
from clo_select.deal.fund import Scenario
from clo_select.errors import InputError, quoted
from clo_select.tape.loans import Loans
from clo_select.waterfall.priority import run_waterfall
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Floats, Ints

FUND_LINES = ("income", "fees", "loss", "collected", "purchased", "paid_in", "reserve", "assets")
TRANCHE_LINES = ("cash", "dividend", "principal", "balance")
"""As `result.json` names them: a debt tranche's dividend is its interest."""
_NOT_MONEY = ("oc_ratio", "ic_ratio", "sequential")


def scenario_collateral(pool: Loans, terms: Terms, scenario: Scenario) -> CollateralFlows:
    """One path. Each default loses the tape's LGD."""
    contracts = Contracts.of(pool, terms, terms.haircuts)
    named = _default_periods(pool, contracts, scenario)
    years = np.arange(terms.periods) // terms.per_year
    survival = (1 - np.take(scenario.default_rate, years, mode="clip")) ** (1 / terms.per_year)
    adjustments = DefaultAdjustments(contracts.schedule(), 1)
    for loans in contracts.slices():
        part = contracts.take(loans)
        at_risk = np.diff(part.ages(terms.periods)) * terms.per_year
        alive = (survival**at_risk).cumprod(axis=1) * (np.arange(terms.periods) < named[loans, None])
        adjustments.add_shares(part, 1 - alive, pool.lgd[loans])
    return adjustments.collateral()


def _default_periods(pool: Loans, contracts: Contracts, scenario: Scenario) -> Ints:
    """The period in which each loan defaults; past the last for those that the scenario does not name."""
    terms, place = contracts.timeline, f'fund.scenario "{scenario.name}"'
    given = pd.Series(scenario.defaults, dtype=float)
    if len(unknown := given.index[~given.index.isin(pool.ids)]):
        raise InputError(
            f"{place} names loans that are not in the pool: {quoted(unknown, 5)}. "
            f"Ids there look like {quoted(pool.ids[:2])}."
        )
    dates = given.reindex(pool.ids).to_numpy() * terms.per_year
    end = np.minimum(contracts.bought + contracts.life, terms.periods)
    for loan in np.flatnonzero((dates <= contracts.bought) | (dates > end + SLACK))[:1]:
        raise InputError(
            f'{place}: "{pool.ids.iloc[loan]}" cannot default after {dates[loan] / terms.per_year:g} years. '
            f"The fund holds it from {contracts.bought[loan] / terms.per_year:g} to "
            f"{end[loan] / terms.per_year:g}."
        )
    periods = np.clip(np.ceil(dates - SLACK) - 1, contracts.bought, contracts.last)
    return np.nan_to_num(periods, nan=terms.periods).astype(np.intp)


@dataclass(frozen=True, eq=False)
class CashFlowTable:
    """One scenario's flows and balances, in money, at launch and after each period."""

    name: str
    names: Sequence[str]
    """Of the tranches, from junior to senior."""
    dates: Floats
    """Years."""
    fund: Mapping[str, Floats]
    """`FUND_LINES`, each of shape (dates,)."""
    tranches: Mapping[str, Floats]
    """`TRANCHE_LINES`, each of shape (dates, tranches)."""
    irr: list[float]
    """Of each tranche, and then of the whole fund."""
    memo: Mapping[str, Floats] = field(default_factory=dict)
    """Further lines such as `oc_ratio`, in the shape of `tranches`; NaN where a line does not apply."""
    triggers: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By tested class: the least `oc` and `ic`."""

    @classmethod
    def of(cls, pool: Loans, names: Sequence[str], terms: Terms, scenario: Scenario) -> "CashFlowTable":
        ledger = run_waterfall(scenario_collateral(pool, terms, scenario), terms)
        at_launch: dict[str, Any] = {
            "assets": 1.0,
            "reserve": terms.fund.reserve.initial,
            "balance": terms.sizes,
            "cash": -outlays(terms),
        }

        def line(name: str) -> Floats:
            amounts = getattr(ledger, "interest" if name == "dividend" else name)[..., 0]
            return float(pool.notional.sum()) * np.insert(amounts, 0, at_launch.get(name, 0.0), axis=0)

        fund, tranches = ({name: line(name) for name in lines} for lines in (FUND_LINES, TRANCHE_LINES))
        irr = rates_of_return(ledger, terms)[:, 0].tolist()
        memo = {
            name: np.insert(noted * (1 if name in _NOT_MONEY else pool.notional.sum()), 0, np.nan, axis=0)
            for name, noted in ledger.memo.items()
        }
        triggers = {
            names[rank]: test.model_dump(exclude={"tranche"}, exclude_none=True)
            for rank, test in terms.tests.items()
        }
        return cls(scenario.name, names, np.append(0, terms.dates), fund, tranches, irr, memo, triggers)

    @property
    def cash(self) -> Floats:
        """What each tranche's investor receives, shape (dates, tranches)."""
        return self.tranches["cash"]

    @property
    def last_active(self) -> int:
        """The place in `dates` after which the fund holds nothing and pays nothing."""
        lines = np.column_stack([self.cash, *self.fund.values()])
        return int(np.flatnonzero((np.abs(lines) > DUST * self.fund["assets"][0]).any(axis=1))[-1])

    def to_json(self) -> dict[str, Any]:
        *rates, whole = self.irr
        tranches: list[dict[str, Any]] = [
            {"name": name, "irr": irr}
            | {line: amounts[:, rank].tolist() for line, amounts in self.tranches.items()}
            for rank, (name, irr) in enumerate(zip(self.names, rates, strict=True))
        ]
        for rank, tranche in enumerate(tranches):
            noted = {
                line: own[:, rank].tolist()
                for line, own in self.memo.items()
                if not np.isnan(own[:, rank]).all()
            }
            tranche |= {"memo": noted} if noted else {}
            tranche |= (
                {"triggers": self.triggers[self.names[rank]]} if self.names[rank] in self.triggers else {}
            )
        fund = {line: amounts.tolist() for line, amounts in self.fund.items()}
        return {"name": self.name, "dates": self.dates.tolist(), "irr": whole, **fund, "tranches": tranches}


@dataclass(frozen=True, eq=False)
class Scenarios(Detail):
    """`details["scenarios"]`."""

    tables: Sequence[CashFlowTable]

    def to_json(self) -> list[dict[str, Any]]:
        return [table.to_json() for table in self.tables]
