"""From the ledgers of many paths to each tranche's figures."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from clo_select.analytics.simulation.irr import internal_rate
from clo_select.analytics.simulation.statistics import Distribution, Estimate, Moments, Tally
from clo_select.collateral.flows import DUST
from clo_select.errors import InputError
from clo_select.waterfall.ledger import Ledger
from clo_select.waterfall.outcomes import average_lives, write_downs
from clo_select.waterfall.sharing import share_of
from clo_select.waterfall.terms import Terms
from clo_solvers.arrays import Floats


def outlays(terms: Terms) -> Floats:
    """What each investor pays at launch. The junior's also funds the reserve and any premium on the loans."""
    amounts = np.array(terms.sizes, float)
    amounts[0] += terms.fund.reserve.initial + (terms.price - 1)
    if amounts[0] <= 0:
        raise InputError(
            f"The loans cost {terms.price:.2%} of par, which the debt alone would pay for, so the junior has "
            "no outlay and no return. Thicken the junior, or check the tape's prices."
        )
    return amounts


def rates_of_return(ledger: Ledger, terms: Terms) -> Floats:
    """The IRR of each tranche and then of all of them together, shape (tranches + 1, paths).

    A stream that changes sign again may have several IRRs or none. So what a sponsor pays in later counts as
    set aside at launch, where it earns the cash yield.
    """
    growth = (1 + terms.fund.cash_yield / terms.per_year) ** np.arange(1, terms.periods + 1)
    paid = np.repeat(outlays(terms)[:, None], ledger.paid_in.shape[1], axis=1)
    paid[0] += (1 / growth) @ ledger.paid_in
    receipts = ledger.interest + ledger.principal
    streams = [*zip(paid, receipts.swapaxes(0, 1), strict=True), (paid.sum(axis=0), receipts.sum(axis=1))]
    return np.array([internal_rate(outlay, stream, terms.per_year) for outlay, stream in streams])


@dataclass(frozen=True, eq=False)
class Sample:
    """One block of paths, cut down to what the figures need."""

    counts: Floats
    """How many paths each of the distinct ones stands for."""
    irr: Floats
    loss: Floats
    rates: Moments
    """Repayment, impairment, skipped dividends and average life, shape (4, tranches)."""
    cash: Moments
    """Shape (periods, tranches)."""

    @classmethod
    def of(cls, ledger: Ledger, counts: Floats, terms: Terms) -> "Sample":
        sizes = np.array(terms.sizes)[:, None]
        written_down = write_downs(ledger, terms)[: terms.periods_within(terms.fund.loss_horizon)]
        repaid = ledger.principal.cumsum(axis=0)
        outstanding = sizes - repaid + ledger.principal > DUST
        skipped = share_of((outstanding & (ledger.interest <= DUST)).sum(axis=0), outstanding.sum(axis=0))
        life = average_lives(ledger, terms)
        rates = np.array([np.minimum(repaid[-1] / sizes, 1), written_down.any(axis=0), skipped, life])
        irr, loss = rates_of_return(ledger, terms), written_down[-1].copy()
        return cls(counts, irr, loss, Moments.of(rates, counts), Moments.of(ledger.cash, counts))


@dataclass(frozen=True, eq=False)
class TrancheOutcome:
    """Losses and rates are shares of the tranche."""

    irr: Distribution
    loss: Distribution
    """The net write-down at the loss horizon."""
    repayment_rate: Estimate
    impairment_rate: Estimate
    """The share of paths with a write-down on some date, even if it is made good later."""
    skipped_dividends: Estimate
    """The share of payment dates, until the tranche is repaid, on which it gets no dividend."""
    average_life: Estimate
    """The mean years until its principal is repaid or written off."""
    cash: Floats
    """The expected flow at launch and after each period, as a share of the pool."""
    cash_error: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    tranches: tuple[TrancheOutcome, ...]
    """From junior to senior."""
    fund_irr: Distribution
    """Of all the tranches together: the pool's return after fees."""


def gather(samples: Iterable[Sample], terms: Terms) -> Outcome:
    """Merge the blocks as they come, keeping none of them."""
    count = len(terms.sizes)
    tallies = [Tally() for _ in range(2 * count + 1)]
    rates = cash = Moments.none()
    for sample in samples:
        for tally, values in zip(tallies, [*sample.loss, *sample.irr], strict=True):
            tally.add(values, sample.counts)
        rates, cash = rates + sample.rates, cash + sample.cash
    laws = [tally.distribution() for tally in tallies]
    flows, errors = np.vstack([-outlays(terms), cash.mean]), np.vstack([np.zeros(count), cash.error])

    def outcome(tranche: int) -> TrancheOutcome:
        repaid, impaired, skipped, life = map(
            Estimate, rates.mean[:, tranche].tolist(), rates.error[:, tranche].tolist()
        )
        irr, loss = laws[count + tranche], laws[tranche]
        return TrancheOutcome(irr, loss, repaid, impaired, skipped, life, flows[:, tranche], errors[:, tranche])

    return Outcome(tuple(map(outcome, range(count))), laws[-1])
