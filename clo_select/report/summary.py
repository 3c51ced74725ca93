"""The answer in plain words: what was chosen, how good it is, how sure we are and what it gains."""

import math

from clo_select.analytics.measurement import ObjectiveFigures
from clo_select.errors import quoted
from clo_select.report.figures import money_in_words, number, percent, rounded_outwards
from clo_select.report.objective_figures import (
    gain_over_baseline,
    gap_figure,
    is_about_objective,
    objective_figure,
    rival,
    senior_notional,
    shows_objective,
    target_of,
)
from clo_select.report.tables.details import detail_headlines
from clo_select.report.tables.trades import only_maintained
from clo_select.results.result import ResultData
from clo_select.selection.objectives.objective import Objective
from clo_select.text import counted, listed


def summary(result: ResultData) -> list[str]:
    """Short paragraphs, the first of which can stand alone."""
    headlines = detail_headlines(result, leading=False)
    if is_about_objective(result) and not all(check.ok for check in result.limits):
        paragraphs = [
            f"{_what(result)} {_rules(result).replace('The pool', 'It', 1)}",
            _how_good(result),
            *headlines,
        ]
    elif is_about_objective(result):
        paragraphs = [
            f"{_what(result)} {_in_money(result)}".strip(),
            _how_good(result),
            _how_sure(result),
            _rules(result),
            *headlines,
        ]
    else:
        paragraphs = [*headlines, _what(result), _rules(result)]
    return [*detail_headlines(result, leading=True), *filter(None, [*paragraphs, _unknown(result)])]


def _what(result: ResultData) -> str:
    pool, tape = result.pool, result.tape
    amount = money_in_words(pool.notional)
    if not tape.eligible_notional:
        return f"The pool holds {counted(pool.loans, 'loan')}, for {amount}. None is eligible."
    share = f"{pool.notional / tape.eligible_notional:.1%} of the eligible notional"
    if result.search is None:
        return f"The pool holds {counted(pool.loans, 'loan')}, for {amount}: {share}."
    words = f"Selected {pool.loans:,} of {counted(tape.eligible, 'eligible loan')}, for {amount}: {share}."
    if top_up := result.search.top_up:
        added = f"{counted(top_up.added, 'loan')}, for {money_in_words(top_up.added_notional)}"
        words += f" It adds {added}, to the {top_up.kept:,} that it must hold."
    return words


def _in_money(result: ResultData) -> str:
    pool, words = result.pool, ""
    if not math.isnan(pool.wac):
        words = f"It pays {money_in_words(pool.wac * pool.notional)} a year in coupons at today's balance"
    if result.ratings and (senior := result.tranches[-1]).attachment and not result.deal.transfer:
        words += f", and backs {money_in_words(senior_notional(result))} of {senior.name} notes"
        words += f" ({'indicatively ' * result.ratings.indicative}{senior.rating})"
    sentences = [f"{words}."] if words else []
    if found := gain_over_baseline(result):
        gain, other = found
        margin = f"{money_in_words(gain.amount)} {gain.words}"
        instead = f"{'keeping' if 'today' in result.comparisons else 'taking'} {other.phrase}"
        is_saving = result.objective.sense == "min"  # nobody "gains" a loss or a cost
        sentences.append(
            f"It beats {instead} by {margin}." if is_saving else f"It gains {margin} over {instead}."
        )
    return " ".join(sentences)


def _unknown(result: ResultData) -> str:
    pool = result.pool
    figures = {"PD": pool.pd, "LGD": pool.lgd, "maturity": pool.wam, "rate": pool.wac}
    if not (lacking := [name for name, value in figures.items() if math.isnan(value)]):
        return ""
    return (
        f"The loans' {listed(lacking)} {'are' if lacking[1:] else 'is'} not known, so no tranche is measured."
    )


def _how_good(result: ResultData) -> str:
    if not shows_objective(result):
        return ""
    objective, function = result.objective, result.objective_function
    name, loss = function.name, ""
    if result.tranches:
        tranche = target_of(result, result.figures)
        loss = f"The {tranche.name} tranche is expected to lose {percent(tranche.expected_loss)} over its life."
    if objective.value is None:
        return f"{loss} The {name} has no value for this pool: {function.why_without_value}."
    rivals = [
        f"{_value(function, other.objective)} for {rival(key).phrase}"
        for key, other in result.comparisons.items()
        if key != result.method
    ]
    against = f", against {listed(rivals, 'and')}" if rivals else ""
    value = f"The {name} is {_value(function, objective)}{against}; {function.better}."
    return f"{loss} {value} {function.remark(objective)}".strip()


def _value(function: Objective, objective: ObjectiveFigures) -> str:
    if objective.value is None:
        return function.without_value
    if objective.value != objective.raw:
        return f"{objective.value:g} ({number(objective.raw)} before clamping)"
    return f"{objective_figure(function, objective.value)}"


def _how_sure(result: ResultData) -> str:
    search, objective = result.search, result.objective
    if search is None:
        return ""
    cut_short = {"interrupt": "The search was interrupted. ", "time-limit": "Time ran out. "}
    opening = cut_short.get(search.stopped or "", "")
    if objective.gap is None:
        return f"{opening}There is no proof of how near the best this pool is: {search.no_proof}."
    if objective.gap < 1e-8:
        return f"{opening}It is proved that no pool that meets the rules does better."
    side, outwards = ("below", math.floor) if objective.sense == "min" else ("above", math.ceil)
    bound = rounded_outwards(objective_figure(result.objective_function, objective.bound), outwards)
    proof = (
        f"{opening}The pool is proved to be within {gap_figure(objective.gap)} of the best: none that meets "
        f"the rules goes {side} {bound}."
    )
    if search.status == "optimal":
        return proof
    remedy = "More time" if search.stopped else "A higher --effort"
    return f"{proof} That is wider than the gap asked for. {remedy} may narrow it."


def _rules(result: ResultData) -> str:
    if breached := [check.name for check in result.limits if not check.ok]:
        return f"The pool breaches {counted(len(breached), 'rule')}: {quoted(breached, 5)}."
    limits = [check for check in result.limits if not check.name.startswith("pool.")]
    if not limits:
        return ""
    if failing := only_maintained(result):
        verbs = "fail the deal's levels, and are" if failing[1:] else "fails the deal's level, and is"
        others = " Every other limit holds." * (len(limits) > len(failing))
        return f"{quoted(failing, 5)} still {verbs} maintained or improved.{others}"
    kind = (
        "limit"
        if result.deal.transfer or any(limit.tranche for limit in result.deal.limit)
        else "concentration limit"
    )
    every = "Both" if len(limits) == 2 else f"All {len(limits):,}"
    binding = [check.name for check in limits if check.binding]
    if not any(check.price is not None for check in limits):
        held = f"The one {kind} holds" if len(limits) == 1 else f"{every} {kind}s hold"
        return f"{held}. One more loan could breach {quoted(binding, 4)}." if binding else f"{held}, with room."
    if len(limits) == 1:
        return f"The one {kind} holds, and {'binds' if binding else 'does not bind'}."
    if not binding:
        return f"{every} {kind}s hold, and none binds."
    verb = "binds" if len(binding) == 1 else "bind"
    return f"{every} {kind}s hold, and {len(binding):,} {verb}: {quoted(binding, 4)}."
