"""A fund's terms with nothing left open: the deal file's, and the assumptions that fill its gaps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from clo_select.collateral.timeline import SLACK, Timeline, timeline_for
from clo_select.deal.deal import Deal
from clo_select.deal.fund import CoverageTest, EngineName, FeeBase, Fund, Haircuts
from clo_select.deal.structure import Repayment, Tranche, rank_of
from clo_select.errors import InputError
from clo_select.tape.loans import Loans
from clo_select.text import counted
from clo_solvers.arrays import Floats


@dataclass(frozen=True)
class Engine:
    """A convention for income. The engines differ in these points alone."""

    coupon_on_default: bool
    """Whether a loan pays interest for the period in which it defaults."""
    retained: Literal["parked", "survivors", "repaid"]
    """Where recoveries and withheld distributions go: to earn the pool's coupon at no risk, into the surviving
    loans, or out with the principal."""
    accrues_after_losses: bool
    """Whether debt coupons run on the balance left after the period's losses, and not the opening one."""
    fee_base: FeeBase
    fees_from_principal: bool
    writes_down: bool = True
    """Whether losses lower the balance that earns a coupon. If not, a class earns on its whole claim, and
    principal collected, but no sale of loans, makes up a gap in the senior fee or in senior interest."""


ENGINES: dict[EngineName, Engine] = {
    "balance": Engine(True, "parked", False, "balance", True),
    "reinvesting": Engine(False, "survivors", False, "balance", True),
    "coupon": Engine(False, "repaid", True, "initial", False),
    "indenture": Engine(False, "repaid", False, "performing", True, writes_down=False),
}


@dataclass(frozen=True, kw_only=True)
class Terms(Timeline):
    """Tranches run from junior to senior."""

    fund: Fund
    names: tuple[str, ...]
    sizes: tuple[float, ...]
    """Shares of the pool."""
    coupons: tuple[float, ...]
    """Yearly, at today's index, of every tranche but the junior. So are the next two."""
    floors: tuple[float, ...]
    """Under the index; −inf for none, and NaN for a fixed coupon."""
    deferrable: tuple[bool, ...]
    repayment: Repayment
    expenses: float = 0.0
    """Yearly, as a share of the pool."""
    price: float = 1.0
    """What the loans cost for each unit of par. The junior's investor has the difference."""
    principal_only: bool = False
    """Whether the loans' interest is left out, for want of the notes' coupons."""

    @classmethod
    def on(
        cls, timeline: Timeline, deal: Deal, tranches: Sequence[Tranche], coupons: tuple[float, ...]
    ) -> "Terms":
        debt = deal.tranche[-2::-1]
        return cls(
            **vars(timeline),
            fund=deal.fund,
            names=tuple(tranche.name for tranche in tranches),
            sizes=tuple(tranche.thickness for tranche in tranches),
            coupons=coupons,
            floors=tuple([own.index_floor for own in debt] or [math.nan] * len(coupons)),
            deferrable=tuple([own.deferrable for own in debt] or [False] * len(coupons)),
            repayment=deal.structure.repayment,
        )

    @property
    def engine(self) -> Engine:
        return ENGINES[self.fund.engine]

    @cached_property
    def period_rates(self) -> Floats:
        """What each tranche earns in each period, per unit of balance: shape (periods, tranches)."""
        yearly = np.array(self.coupons) + self.index_change(np.array(self.floors), self.periods).T
        return np.hstack([np.zeros((self.periods, 1)), np.maximum(yearly, 0) / self.per_year])

    @cached_property
    def tests(self) -> dict[int, CoverageTest]:
        """By the rank of the class."""
        return {rank: test for test in self.fund.test if (rank := rank_of(test.tranche, self.names))}

    @property
    def haircuts(self) -> Haircuts | None:
        """None if no test would use them."""
        return self.fund.haircuts if self.tests or self.fund.diversion else None

    @property
    def recovery_lag(self) -> int:
        """In whole periods, rounded up."""
        return math.ceil(self.fund.recovery_lag * self.per_year - SLACK)


def passes_losses_through(deal: Deal) -> bool:
    """Whether each tranche loses just its slice of the pool's lifetime loss, whenever the defaults come.

    That is so if principal goes senior first, and nothing adds to it, takes from it or puts it at risk again.
    """
    fund, engine = deal.fund, ENGINES[deal.fund.engine]
    on_principal = (
        fund.reinvestment or fund.clean_up_call or fund.reserve.initial or engine.retained == "survivors"
    )
    cut_short = fund.term is not None and fund.ramp_up != (1,)
    takes_fees = engine.fees_from_principal and (fund.fee or fund.assistance_fee or fund.expenses)
    diverts = fund.turns_on_excess_spread or not engine.writes_down
    mixes = deal.states_coupons and (takes_fees or diverts)
    return deal.structure.repayment == "senior-first" and not (on_principal or cut_short or mixes)


def settle_terms(pool: Loans, deal: Deal, tranches: Sequence[Tranche], warn: Callable[[str], None]) -> Terms:
    """The deal's terms for this pool. `warn` is told of each assumption."""
    timeline = timeline_for(pool, deal, warn)
    terms = Terms.on(timeline, deal, tranches, _coupons(pool, deal, [t.name for t in tranches[1:]], warn))
    fund, per_year = deal.fund, terms.per_year
    if (horizon := fund.loss_horizon) and not 1 - SLACK <= horizon * per_year <= terms.periods + SLACK:
        raise InputError(
            f"fund.loss_horizon is {horizon:g} years. It must lie between the first payment, at "
            f"{1 / per_year:.3g}, and the term of {terms.term:g}."
        )
    if deal.model.scheduled and not deal.states_coupons:
        terms = replace(terms, fund=_without_diversion(fund, warn))
    return replace(terms, expenses=fund.expenses / float(pool.notional.sum()), price=_price(pool, deal))


def measuring_terms(pool: Loans, deal: Deal, tranches: Sequence[Tranche], warn: Callable[[str], None]) -> Terms:
    """The same terms for measuring risk. No coupon is assumed: with none stated, only principal is paid."""
    if deal.states_coupons:
        return settle_terms(pool, deal, tranches, lambda _: None)
    terms = Terms.on(timeline_for(pool, deal), deal, tranches, (0.0,) * (len(tranches) - 1))
    fund = _without_diversion(deal.fund, warn).model_copy(update={"fee": 0.0, "assistance_fee": 0.0})
    return replace(terms, fund=fund, principal_only=True)


def _without_diversion(fund: Fund, warn: Callable[[str], None]) -> Fund:
    """Placeholder coupons must not decide how much excess spread protects the debt."""
    if fund.turns_on_excess_spread:
        warn("No credit is given for excess spread, since the notes' coupons are not known. Set fund.coupons.")
    sponsorship = "none" if fund.sponsorship == "sell-assets" else fund.sponsorship
    reserve = fund.reserve.model_copy(update={"share": 0.0})
    return fund.model_copy(update={"carry_forward": False, "reserve": reserve, "sponsorship": sponsorship})


def _price(pool: Loans, deal: Deal) -> float:
    """A deal with neither key was written when loans were always bought at par, and keeps its answer."""
    if "price" not in pool.converted or not (deal.model.scheduled or deal.fund.engine == "indenture"):
        return 1.0
    return float(np.average(pool.numbers_or("price", 1.0), weights=pool.notional))


def _coupons(pool: Loans, deal: Deal, debt: Sequence[str], warn: Callable[[str], None]) -> tuple[float, ...]:
    if deal.tranche and deal.states_coupons:
        today = deal.rates.today() or 0.0
        return tuple(own.coupon_at(today) for own in deal.tranche[-2::-1])
    if (given := deal.fund.coupons) is not None:
        if len(given) == 1 < len(debt):
            warn(f"fund.coupons has one rate, so {' and '.join(debt)} each get {given[0]:.2%}.")
            return given * len(debt)
        if len(given) != len(debt):
            raise InputError(
                f"fund.coupons has {counted(len(given), 'rate')}, but needs {len(debt)}: one for "
                f"each tranche above the lowest, from the bottom up ({', '.join(debt) or 'there is none'}). "
                "Correct it, or structure.attachments."
            )
        return given
    wac = max(float(np.average(pool.rate, weights=pool.notional)), 0.0)
    coupons = tuple(np.linspace(wac, wac / 2, len(debt) + 1)[1:].round(4).tolist())
    if debt:
        listed = ", ".join(f"{name} {coupon:.2%}" for name, coupon in zip(debt, coupons, strict=True))
        warn(
            f"Assumed coupons of {listed}: placeholders that step down to half the pool's {wac:.2%}. "
            f"Set {'each [[tranche]] coupon' if deal.tranche else 'fund.coupons'} to the real ones."
        )
    return coupons
