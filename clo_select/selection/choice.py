"""Runs a method on the eligible loans, and trusts nothing that it returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, repeat

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.analytics.measurement import Measurement, ObjectiveFigures
from clo_select.errors import (
    CloSelectError,
    InfeasibleError,
    InputError,
    NoPoolFoundError,
    did_you_mean,
)
from clo_select.selection.assessment import Assessment
from clo_select.selection.constraints.constraint import LimitCheck, price_of_level
from clo_select.selection.constraints.deal_constraints import (
    INCLUDE,
    MAX_NOTIONAL,
    MIN_NOTIONAL,
    Constraints,
)
from clo_select.selection.endings import LITTLE_ROOM, checked_bound, nothing_found, warn_if_stopped
from clo_select.selection.formulation import formulate
from clo_select.selection.infeasibility.diagnosis import barred_loans_error, explain_infeasibility
from clo_select.selection.infeasibility.nearest_structure import with_nearest_structure
from clo_select.selection.objectives.custom import OwnObjective
from clo_select.selection.objectives.objective import Objective
from clo_select.selection.objectives.registry import objective_of, unused_keys
from clo_select.selection.waterfall_descent import descend_on_waterfall
from clo_select.text import listed
from clo_select.waterfall.terms import passes_losses_through
from clo_solvers.arrays import Bools, Floats
from clo_solvers.methods import solve
from clo_solvers.names import ALIASES, METHODS
from clo_solvers.problem import (
    InfeasibleProblemError,
    Options,
    Problem,
    ShadowPrices,
    Solution,
    UnsupportedProblemError,
)
from clo_solvers.search import Clock

_AGREEMENT = 1e-7  # how far the exact value may lie under a bound through rounding alone


@dataclass(frozen=True)
class TopUp:
    """The loans that a search added to those that the pool must hold."""

    kept: int
    added: int
    added_notional: float


@dataclass(frozen=True, eq=False)
class SearchRecord:
    """How a pool was found."""

    method: str
    status: str
    """`optimal` if the pool is proved to be within the gap asked for, otherwise `feasible`."""
    seconds: float
    """From the checked tape to the finished pool, clustering and proof included."""
    stopped: str | None
    """`time-limit` or `interrupt` if the search was cut short."""
    no_proof: str | None
    """Why there is no bound, if there is none."""
    approximate: float | None
    """The method's own value for its answer, before projection and exact evaluation."""
    history: tuple[tuple[float, float], ...]
    """Seconds and raw value at each improvement."""
    counts: Mapping[str, int]
    distance: Floats | None
    """Each eligible loan's reduced cost: the harm to the objective per share of the pool moved into it.
    Loans below zero belong in the pool, and those near zero are marginal."""
    top_up: TopUp | None = None
    """Where the deal forces loans in."""


@dataclass(frozen=True, eq=False)
class Choice:
    assessment: Assessment
    search: SearchRecord
    problem: Problem
    prices: ShadowPrices | None = None


def method_named(name: str) -> str:
    """The method's own name, given that or an alias."""
    if name not in METHODS and name not in ALIASES:
        raise InputError(f'There is no method "{name}". {did_you_mean(name, [*METHODS, *ALIASES])}')
    return ALIASES.get(name, name)


def choose(
    universe: EligibleLoans,
    method: str,
    options: Options,
    clock: Clock,
    own: OwnObjective | None = None,
    *,
    explain: bool = True,
) -> Choice:
    """Find a pool, then measure it exactly and check it against every rule.

    With `explain`, an `InfeasibleError` names an irreducible infeasible set, which takes further solves.
    """
    universe.require_eligible()
    if not _can_rank(method, universe):
        raise InputError(
            f'Method "{method}" ranks the loans by {str(METHODS[method].ranks_by).replace("_", " ")}, which '
            f"cannot be known: {universe.tape.name} does not give each loan's "
            f"{listed(universe.loans.lacking, 'or')}. "
            "Use direct, genetic, heuristic-best or random."
        )
    objective = objective_of(universe.deal, own)
    universe.warn(*unused_keys(objective), *_on_resizing(objective))
    with clock.catching_interrupts():
        constraints = Constraints.of(universe, objective.domain(universe))
        if constraints.barred.any():
            raise barred_loans_error(constraints)
        clock.progress(f"Tabulating the losses of {len(universe.loans):,} loans")
        try:
            problem, solution = _search(constraints, objective, method, options, clock)
        except InfeasibleProblemError:
            if not explain:
                raise InfeasibleError("No pool can meet the rules.") from None
            raise with_nearest_structure(
                explain_infeasibility(constraints, clock), constraints, clock
            ) from None
        except UnsupportedProblemError as error:
            raise InputError(f'Method "{method}" cannot take this deal: {error}') from None
    if solution.chosen is None:
        failure = nothing_found(f"{method} found no valid pool", _advice(method, objective, constraints), clock)
        if explain and isinstance(failure, NoPoolFoundError) and not solution.stopped:
            failure = with_nearest_structure(failure, constraints, clock)
        raise failure
    seconds = clock.elapsed
    clock.progress("Checking the pool")
    assessment = _verified(constraints, objective, solution.chosen, solution.shadow_prices)
    figures = _with_bound(assessment.figures.objective, solution.bound, problem, objective)
    assessment = replace(assessment, figures=replace(assessment.figures, objective=figures))
    record = SearchRecord(
        method=method,
        status=_status(figures, options.gap),
        seconds=seconds,
        stopped=solution.stopped,
        no_proof=_why_no_proof(method, solution, problem) if figures.bound is None else None,
        approximate=solution.approximate and objective.sign * solution.approximate,
        history=tuple((when, objective.sign * value) for when, value in solution.history),
        counts=solution.counts,
        distance=solution.shadow_prices.reduced_costs if solution.shadow_prices else None,
        top_up=_top_up(assessment),
    )
    warn_if_stopped(universe, solution.stopped, "pool")
    return Choice(assessment, record, problem, solution.shadow_prices)


def _can_rank(method: str, universe: EligibleLoans) -> bool:
    return (figure := METHODS[method].ranks_by) is None or universe.known(figure) is not None


def _search(
    constraints: Constraints, objective: Objective, method: str, options: Options, clock: Clock
) -> tuple[Problem, Solution]:
    deal, problem = constraints.universe.deal, formulate(constraints, objective)
    through_waterfall = deal.model.scheduled and not passes_losses_through(deal) and not problem.linear
    if through_waterfall and objective.through_waterfall and "start" in METHODS[method].options:
        return descend_on_waterfall(constraints, objective, method, options, clock)
    return problem, solve(problem, method, options, clock)


def _on_resizing(objective: Objective) -> Iterator[str]:
    deal = objective.deal
    if objective.sizes_tranches and not deal.structure.fixed and any(limit.tranche for limit in deal.limit):
        yield (
            "Limits on a tranche are held at the deal's own attachment points, not at those that "
            f"{objective.kind} finds and the tranche table shows."
        )


def unused_options(method: str, options: Options) -> Iterator[str]:
    """A sentence on each option that is given and that the method does not read."""
    for option in ("gap", "effort", "clusters", "start"):
        given, default = getattr(options, option), getattr(Options(), option)
        if (
            option not in METHODS[method].options
            and given is not None
            and (default is None or given != default)
        ):
            readers = ", ".join(name for name, entry in METHODS.items() if option in entry.options)
            yield f'{option} has no effect on the method "{method}". It is for: {readers}.'


def with_baselines(choice: Choice, gap: float, clock: Clock) -> tuple[Choice, dict[str, Measurement]]:
    """The pools of `heuristic-el` and of the objective's own baseline under the same rules, where they find
    one. Where no expected loss is known, `random` stands in as the baseline.

    If `direct` fell short of one of them, that pool becomes the choice.
    """
    assessment, problem, found = choice.assessment, choice.problem, {}
    # The safest loans are worth showing even when the objective has no value for them.
    if not (problem.linear or problem.cases):
        anyhow = replace(problem.objective, value=lambda risk, _: risk)
        problem = replace(problem, rules=replace(problem.rules, domain=None), objective=anyhow, judge=None)
    universe, own = assessment.universe, assessment.objective.baseline
    methods = [method for method in dict.fromkeys(["heuristic-el", own]) if _can_rank(method, universe)]
    for method in methods or ["random"]:
        if method == choice.search.method:
            found[method] = assessment.figures
        elif (chosen := solve(problem, method, Options(seed=universe.seed), clock).chosen) is not None:
            found[method] = assessment.objective.measure(universe.whole.holding(chosen), chosen > 0)
            if METHODS[choice.search.method].proves:
                choice = _no_worse_than(choice, chosen, found[method].objective.raw, gap)
    assessment.constraints.tables.release()
    return choice, found


def _no_worse_than(choice: Choice, chosen: Bools | Floats, raw: float | None, gap: float) -> Choice:
    objective = choice.assessment.objective
    constraints = choice.assessment.constraints
    own = choice.assessment.figures.objective
    if raw is None or own.raw is None or objective.sign * (raw - own.raw) >= 0:
        return choice
    if not all(check.ok for check in constraints.check(chosen)):  # a baseline may ignore the objective's domain
        return choice
    assessment = _verified(constraints, objective, chosen, choice.prices)
    bound = None if own.bound is None else objective.sign * own.bound
    figures = _with_bound(assessment.figures.objective, bound, choice.problem, objective)
    assessment = replace(assessment, figures=replace(assessment.figures, objective=figures))
    history = (*choice.search.history, (choice.search.seconds, raw))
    record = replace(choice.search, status=_status(figures, gap), history=history, top_up=_top_up(assessment))
    return replace(choice, assessment=assessment, search=record)


def _status(figures: ObjectiveFigures, gap: float) -> str:
    return "optimal" if figures.gap is not None and figures.gap <= gap else "feasible"


def _verified(
    constraints: Constraints, objective: Objective, chosen: Bools | Floats, prices: ShadowPrices | None
) -> Assessment:
    checks, universe = constraints.check(chosen), constraints.universe
    if broken := [check.name for check in checks if not check.ok]:
        raise CloSelectError(f"The method returned a pool that breaks {broken}. This is a bug in clo-select.")
    if prices:
        checks = _with_shadow_prices(checks, constraints, chosen, prices)
    shown = tuple(check for check in checks if not constraints.is_domain(check.name))
    constraints.tables.release()
    universe, mask = universe.holding(chosen), chosen > 0
    return Assessment(universe, mask, objective.measure(universe, mask), objective, constraints, shown)


def _with_shadow_prices(
    checks: list[LimitCheck], constraints: Constraints, chosen: Bools | Floats, found: ShadowPrices
) -> list[LimitCheck]:
    prices = {MIN_NOTIONAL: max(found.total, 0.0), MAX_NOTIONAL: max(-found.total, 0.0)}
    for limit, duals in zip(constraints.limits, found.limits, strict=True):
        prices[limit.name] = price_of_level(duals, limit.bases(chosen.astype(float)))
    for tranche, price in zip(constraints.on_tranches, chain(found.convex, repeat(0.0)), strict=False):
        prices[tranche.name] = tranche.price(price, chosen.astype(float))
    return [check.priced(prices[check.name]) if check.name in prices else check for check in checks]


def _top_up(assessment: Assessment) -> TopUp | None:
    if not (kept := assessment.constraints.members(INCLUDE)).any():
        return None
    added = assessment.chosen & ~kept
    return TopUp(int(kept.sum()), int(added.sum()), float(assessment.universe.loans.notional[added].sum()))


def _with_bound(
    figures: ObjectiveFigures, bound: float | None, problem: Problem, objective: Objective
) -> ObjectiveFigures:
    if figures.raw is None:
        raise NoPoolFoundError("The best pool found has no objective value once it is measured exactly.")
    if bound is None or not math.isfinite(bound):
        return figures
    value, scale = objective.sign * figures.raw, problem.objective.scale(figures.raw)
    bound = min(max(checked_bound(float(bound), value, _AGREEMENT * scale), objective.least_value), value)
    return replace(figures, bound=objective.sign * bound, gap=(value - bound) / scale)


def _why_no_proof(method: str, solution: Solution, problem: Problem) -> str:
    if not METHODS[method].proves:
        return "only the direct method gives one"
    cut_short = (
        "the search was stopped first" if solution.stopped else "it did not finish within its budget of steps"
    )
    return problem.objective.no_proof or cut_short


def _advice(method: str, objective: Objective, constraints: Constraints) -> str:
    if not METHODS[method].proves:
        return "Try the direct method, which also tells whether any pool exists."
    if any(limit.convex_rule() is None for limit in constraints.on_tranches):
        return "Relax the limits on tranches, or see with `evaluate` how far the safest loans are from them."
    return objective.advice_if_nothing_found() or f"{LITTLE_ROOM}."
