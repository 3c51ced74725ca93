"""The tables of granularity, sensitivities, stresses, standard errors and risk weights."""

from clo_select.analytics.detail import exhibits_of
from clo_select.analytics.granularity import Granularity
from clo_select.analytics.risk_weights import RiskWeights
from clo_select.analytics.sensitivities import Sensitivities
from clo_select.analytics.standard_errors import StandardErrors
from clo_select.analytics.stress_cases import StressCases
from clo_select.report.exhibit import Column, Exhibit
from clo_select.selection.objectives.registry import objective_class
from clo_select.text import capitalised, counted


@exhibits_of.register
def _errors_tables(errors: StandardErrors) -> list[Exhibit]:
    columns = [Column("Tranche"), Column("Expected loss", ".4%"), Column("Chance of a loss", ".4%")]
    rows = [(tranche.name, tranche.expected_loss, tranche.hit_probability) for tranche in errors.tranches]
    note = (
        f"From {errors.paths:,} paths. That of the value at risk is {errors.value_at_risk:.3%}, and that "
        f"of the expected shortfall {errors.expected_shortfall:.3%}."
    )
    return [Exhibit("Standard errors of the simulation", columns, rows[::-1], note)]


@exhibits_of.register
def _weights_tables(weights: RiskWeights) -> list[Exhibit]:
    columns = [Column("Tranche"), Column("p", ".3f"), Column("Risk weight", ",.2%")]
    rows = [(tranche.name, tranche.p, tranche.risk_weight) for tranche in weights.tranches]
    return [Exhibit(f"Risk weights under {weights.approach}", columns, rows[::-1])]


@exhibits_of.register
def _granularity_tables(granularity: Granularity) -> list[Exhibit]:
    if not (granularity.material and granularity.finite):
        return []
    headings = ("Expected loss", "Finite: expected loss", "Chance of a loss", "Finite: chance")
    rows = [
        (own.name, own.expected_loss, finite.expected_loss, own.hit_probability, finite.hit_probability)
        for own, finite in zip(granularity.modelled, granularity.finite, strict=True)
    ]
    borrowers = counted(round(granularity.effective_obligors), "equal borrower")
    note = f"The pool is as concentrated as {borrowers}."
    columns = [Column("Tranche"), *(Column(heading, ".4%") for heading in headings)]
    return [Exhibit("Counting each borrower", columns, rows[::-1], note)]


@exhibits_of.register
def _sensitivities_tables(sensitivities: Sensitivities) -> list[Exhibit]:
    columns = [
        Column("Tranche"),
        Column("Correlation + 0.01", "+.4%"),
        Column("Delta", ".4f"),
        Column("Leverage", ".3f"),
        Column("Gamma", "+.4f"),
    ]
    rows = [(t.name, t.correlation / 100, t.delta, t.leverage, t.gamma) for t in sensitivities.tranches]
    note = (
        "The change in expected loss when correlations rise. Delta is the tranche's part in the pool's "
        "extra loss when PDs rise."
    )
    return [Exhibit("Sensitivities", columns, rows[::-1], note)]


@exhibits_of.register
def _stress_tables(stress: StressCases) -> list[Exhibit]:
    small = abs(stress.cases[0].objective or 0) < 1000
    names = [tranche.name for tranche in stress.cases[0].tranches[::-1]]
    columns = [
        Column("Case"),
        Column("Pool", ".2%"),
        *(Column(capitalised(name), ".4%" if name == names[0] else ".2%") for name in names),
        Column("Senior rating"),
        Column("VaR 99.9%", ".2%"),
        Column(
            "Objective", ".2%" if objective_class(stress.objective).in_percent else ",.4f" if small else ",.0f"
        ),
    ]
    rows = [
        (
            case.name,
            case.expected_loss,
            *(tranche.expected_loss for tranche in case.tranches[::-1]),
            case.tranches[-1].rating,
            case.value_at_risk,
            case.objective,
        )
        for case in stress.cases
    ]
    return [Exhibit("Stress cases", columns, rows, "Expected losses of the pool and of each tranche.")]
