"""From a `[[limit]]` of the deal file to constraints on a given set of loans."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.quality.averaged import averaged
from clo_select.analytics.quality.diversity import Industries
from clo_select.analytics.quality.figures import INDUSTRY
from clo_select.deal.eligibility import ColumnTest, passing
from clo_select.deal.limits import BOUNDS, Limit
from clo_select.errors import InputError, quoted
from clo_select.selection.constraints.constraint import Constraint
from clo_select.selection.constraints.quality import LeastDiversity, QualityBound
from clo_select.selection.constraints.tiered import TieredCap
from clo_select.tape.loans import Loans
from clo_select.text import counted
from clo_solvers.arrays import Bools, Floats

_MOST_CELLS = 60_000_000  # groups × loans: about 1 GB of solver rows


def limit_constraints(limit: Limit, universe: EligibleLoans) -> list[Constraint]:
    """One for each bound, all under the limit's own label."""
    try:
        shared = (_quality_test if limit.test else _on_groups)(limit, universe)
        if limit.relative_to:
            shared = replace(shared, reference=_over_eligible_loans(shared))
    except InputError as error:
        raise InputError(f'Limit "{limit.label}": {error}') from None
    constraints = []
    for key, level in limit.bounds.items():
        bound = replace(shared, side=BOUNDS[key][0], measure=BOUNDS[key][1], level=level)
        tiered = limit.tiers and key == "max_share"
        constraints.append(bound.as_a(TieredCap, tiers=limit.tiers) if tiered else bound)
    return constraints


def _quality_test(limit: Limit, universe: EligibleLoans) -> Constraint:
    loans = universe.with_columns(*limit.columns)
    own = {"test": limit.test, "round_up": limit.round_up, "round_down": limit.round_down}

    def on(members: Bools) -> Constraint:
        plain = Constraint.on_loans(limit.label, "min", "average", 0, loans.notional, np.flatnonzero(members))
        return replace(plain, eligible=universe.eligible)

    if limit.test == "diversity":
        industries = Industries.of(loans, limit.by or INDUSTRY)
        if industries.straddling:
            universe.warn(
                f'Limit "{limit.label}": each obligor counts in the industry of its largest loan, and '
                f"{counted(industries.straddling, 'obligor')} also borrowed in another."
            )
        return on(np.ones(len(loans), bool)).as_a(LeastDiversity, **own, industries=industries)
    figure = averaged(limit, loans, universe.deal)
    members = figure.counted & _slice(limit, limit.where, loans, universe)
    if not figure.counted.any():
        kind = "floating" if limit.test == "was" else "fixed"
        universe.warn(f'Limit "{limit.label}" asks nothing: no eligible loan has a {kind} rate.')
    return on(members).as_a(QualityBound, **own, values=figure.values, in_base=figure.in_base)


def _on_groups(limit: Limit, universe: EligibleLoans) -> Constraint:
    """The limit's first bound, with all that its bounds share."""
    loans = universe.with_columns(*limit.columns)
    inside = _slice(limit, limit.where, loans, universe)
    values = universe.numbers(limit.average, inside) if limit.average else None
    in_base = None
    if limit.against:
        values, in_base = inside.astype(float), _slice(limit, limit.against, loans, universe)
        inside = inside | in_base
    members = np.flatnonzero(inside)
    codes, labels = np.zeros(len(members), np.intp), None
    if limit.by:
        groups = loans.groups(limit.by)
        present, codes = np.unique(groups.codes[members], return_inverse=True)
        labels = groups.labels[present]
        if 0 < len(present) < len(groups) and {"min_share", "min_notional", "min_count"} & set(limit.bounds):
            absent = quoted(groups.labels.delete(present), most=5)
            universe.warn(f'Limit "{limit.label}" asks nothing of {absent}: no loan there is in its slice.')
        if limit.weighted_by == "count" and values is None and len(present) * len(loans) > _MOST_CELLS:
            raise InputError(f"{len(present):,} groups are too many for shares by count. Use max_count.")
    key, level = next(iter(limit.bounds.items()))
    return Constraint(
        limit.label,
        *BOUNDS[key],
        level,
        loans.notional,
        universe.eligible,
        members,
        codes,
        labels,
        values,
        largest=limit.largest or 0,
        by_count=limit.weighted_by == "count",
        in_base=in_base,
        of=limit.of,
    )


def _over_eligible_loans(constraint: Constraint) -> Floats:
    """Each group's own figure when every eligible loan is taken; 0 for a group that has none."""
    everyone = constraint.eligible.astype(float)
    amounts, bases = constraint.amounts(everyone), constraint.bases(everyone)
    reference = np.divide(amounts, bases, out=np.zeros(len(bases)), where=bases > 0)
    if (reference < 0).any():
        raise InputError(
            f"the eligible loans average {reference.min():g}, and a multiple of a figure below 0 would turn "
            "the bound round. Remove relative_to, and give the level itself."
        )
    return reference


def _slice(limit: Limit, tests: Sequence[ColumnTest], loans: Loans, universe: EligibleLoans) -> Bools:
    inside = passing(tests, loans)
    if inside.any():
        universe.warn(*(warning for test in tests for warning in test.misspelt(loans)))
    else:
        hints = [test.values_near(loans) for test in tests if not test.apply(loans).passes.any()]
        hint = " ".join(hints) or "Each test passes some loans, but none passes them all."
        universe.warn(f'Limit "{limit.label}" matches no eligible loan. {hint}')
    return inside
