"""`report.html`, and the shorter page that a notebook shows. Neither holds a script or asks for a file."""

import math
import re
from collections.abc import Iterable
from datetime import date
from functools import cache

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from clo_select.report.charts.structure import loss_distribution, tranche_stack
from clo_select.report.charts.svg import as_svg
from clo_select.report.exhibit import Exhibit, holds_numbers
from clo_select.report.figures import money_in_words, percent
from clo_select.report.objective_figures import (
    distance_from_best,
    gain_over_baseline,
    is_about_objective,
    objective_figure,
    senior_notional,
    shows_objective,
    target_of,
)
from clo_select.report.summary import summary
from clo_select.report.tables import pool as tables
from clo_select.report.tables.basis import assumption_exhibit, provenance_exhibit
from clo_select.report.tables.details import detail_exhibits
from clo_select.report.tables.strats import Strat, comparison_exhibit, strats
from clo_select.report.tables.trades import only_maintained
from clo_select.report.tables.transfer import transfer_figures
from clo_select.results.result import ResultData
from clo_select.text import capitalised, counted, shortened
from clo_select.waterfall.terms import passes_losses_through

_TITLES = {
    "select": "Pool selection",
    "evaluate": "Pool evaluation",
    "size": "Tranche sizing",
    "simulate": "Investor returns",
}


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("clo_select.report.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # folding constants takes longer than the one rendering that it would speed up
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: shortened(value, 2_000) if type(value) is str else value,
    )
    environment.filters |= {"shortened": shortened, "bars": _bars}
    environment.globals |= {"holds_numbers": holds_numbers}
    return environment


def page(template: str, **parts: object) -> str:
    """From a template that extends `page.html`."""
    return _templates().get_template(template).render(today=f"{date.today():%d %B %Y}".lstrip("0"), **parts)


def report(result: ResultData) -> str:
    """The whole page."""
    every_strat = strats(result.assessment)
    return page(
        "report.html",
        title=_TITLES[result.command],
        tape=result.provenance.tape,
        summary=summary(result),
        key_figures=key_figures(result),
        details_first=not is_about_objective(result),
        charts=_charts(result) if result.tranches else {},
        through_waterfall=result.deal.model.scheduled and not passes_losses_through(result.deal),
        pool=tables.pool_exhibit(result),
        tranches=tables.tranche_exhibit(result) if result.tranches else None,
        limits=tables.limit_exhibit(result),
        funnel=tables.funnel_exhibit(result),
        leading=detail_exhibits(result, leading=True),
        details=detail_exhibits(result, leading=False),
        left_behind=bool((result.assessment.weights < 1).any()),
        comparison=comparison_exhibit(every_strat),
        strats=every_strat,
        warnings=result.warnings,
        assumptions=assumption_exhibit(result),
        provenance=provenance_exhibit(result),
    )


def notebook_view(paragraphs: Iterable[str], exhibits: Iterable[Exhibit]) -> str:
    """A fragment that takes its colours from the notebook's theme."""
    return _templates().get_template("notebook.html").render(paragraphs=paragraphs, exhibits=exhibits)


def key_figures(result: ResultData) -> list[tuple[str, str, str]]:
    """A name, a figure and a remark for each."""
    if transfer := result.details.get("transfer"):
        return [*transfer_figures(transfer), _standing(result)]
    objective, pool = result.objective, result.pool
    paying = "" if math.isnan(pool.wac) else f", paying {money_in_words(pool.wac * pool.notional)} a year"
    figures = [("Pool", money_in_words(pool.notional), counted(pool.loans, "loan") + paying)]
    if result.tranches:
        target, senior = target_of(result, result.figures), result.tranches[-1]
        figures += [
            (
                f"{capitalised(senior.name)} notes",
                money_in_words(senior_notional(result)),
                f"{1 - senior.attachment:.1%} of the pool",
            ),
            (
                f"Expected loss, {target.name}",
                f"{percent(target.expected_loss)}",
                f"indicative rating {target.rating}",
            ),
        ]
    if shows_objective(result):
        function = result.objective_function
        value = "none" if objective.value is None else f"{objective_figure(function, objective.value)}"
        if not math.isclose(objective.raw or 0, pool.notional):
            figures.append((capitalised(function.name), value, function.reading))
        if found := gain_over_baseline(result):
            gain, other = found
            figures.append((f"Ahead of {other.heading.lower()}", money_in_words(gain.amount), gain.words))
    elif result.command == "simulate":
        returns = percent(result.tranche_details[0]["irr"]["mean"])
        figures.append((f"Mean IRR, {result.tranches[0].name}", f"{returns}", "a year"))
    return [*figures, _standing(result)]


def _standing(result: ResultData) -> tuple[str, str, str]:
    if result.search:
        return distance_from_best(result.objective.gap)
    met = sum(check.ok for check in result.limits) - len(only_maintained(result))
    remark = "no breach" if met == len(result.limits) else "see the limits"
    return "Rules met", f"{met:,} of {len(result.limits):,}", remark


def _charts(result: ResultData) -> dict[str, Markup]:
    """Matplotlib is imported only for the charts that some commands add."""
    drawn = {
        "tranches": Markup(as_svg(tranche_stack(result))),
        "loss": Markup(as_svg(loss_distribution(result))),
    }
    returns = result.details.get("simulation")
    simulated = returns is not None and returns.distributions is not None
    if further := ["irr"] * simulated + ["transfer"] * ("transfer" in result.details):
        from clo_select.report.charts.result import CHARTS

        drawn |= {name: inline_svg(CHARTS[name](result).image("svg")) for name in further}
    return drawn


def inline_svg(svg: bytes) -> Markup:
    """Matplotlib has escaped the text. Inside HTML the prolog and the namespaces are not needed."""
    head, body = svg[svg.index(b"<svg") :].decode().split(">", 1)
    return Markup(re.sub(r' (xmlns\S*|width|height)="[^"]*"', "", head) + ">" + body)


def _bars(strat: Strat) -> list[list[float]]:
    """For each band, the lengths of its two bars, the longest being 100."""
    shares = np.nan_to_num(strat.shares)
    if strat.has_rest:  # whose bar would dwarf the others
        shares[:, -1] = 0
    return (100 * shares / shares.max()).T.round(1).tolist()
