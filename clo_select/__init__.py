"""Choose the best loans for a securitisation, prove it, then size and simulate the tranches.

>>> import clo_select as clo
>>> result = clo.select(clo.read_tape("loans.csv"), clo.Deal.from_file("deal.toml"))

Each name is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clo_select.version import VERSION as __version__

if TYPE_CHECKING:
    from clo_select.analytics.cash_flow.break_even import BreakEvens as BreakEvens
    from clo_select.analytics.eligibility.screening import Stage as Stage
    from clo_select.analytics.granularity import Granularity as Granularity
    from clo_select.analytics.measurement import Figures as Figures
    from clo_select.analytics.measurement import ObjectiveFigures as ObjectiveFigures
    from clo_select.analytics.measurement import PoolFigures as PoolFigures
    from clo_select.analytics.measurement import TrancheFigures as TrancheFigures
    from clo_select.analytics.pricing.priced_pool import Prices as Prices
    from clo_select.analytics.pricing.renewable_weight import RenewableWeights as RenewableWeights
    from clo_select.analytics.pricing.renewables import RenewablePool as RenewablePool
    from clo_select.analytics.risk_weights import RiskWeights as RiskWeights
    from clo_select.analytics.sensitivities import Sensitivities as Sensitivities
    from clo_select.analytics.simulation.returns import Returns as Returns
    from clo_select.analytics.simulation.robustness import Spans as Spans
    from clo_select.analytics.simulation.scenario import Scenarios as Scenarios
    from clo_select.analytics.simulation.spreads import TrancheSpreads as TrancheSpreads
    from clo_select.analytics.sizing.sized import SizedStructure as SizedStructure
    from clo_select.analytics.standard_errors import StandardErrors as StandardErrors
    from clo_select.analytics.stress_cases import StressCases as StressCases
    from clo_select.analytics.transfer.figures import RiskTransfer as RiskTransfer
    from clo_select.analytics.transfer.sizing import SizedTransfer as SizedTransfer
    from clo_select.api.allocate import allocate as allocate
    from clo_select.api.evaluate import evaluate as evaluate
    from clo_select.api.evaluate import loan_deltas as loan_deltas
    from clo_select.api.frontier import frontier as frontier
    from clo_select.api.inspect import inspect as inspect
    from clo_select.api.results import Allocation as Allocation
    from clo_select.api.results import Frontier as Frontier
    from clo_select.api.results import Inspection as Inspection
    from clo_select.api.results import Result as Result
    from clo_select.api.select import select as select
    from clo_select.api.simulate import simulate as simulate
    from clo_select.api.size import size as size
    from clo_select.credit.calibration.classes import fit_class_correlations as fit_class_correlations
    from clo_select.credit.calibration.factors import FactorFit as FactorFit
    from clo_select.credit.calibration.factors import country_indices as country_indices
    from clo_select.credit.calibration.factors import fit_factors as fit_factors
    from clo_select.credit.calibration.factors import growing_degree_days as growing_degree_days
    from clo_select.credit.calibration.premium import fit_multiplier as fit_multiplier
    from clo_select.credit.curves.migration import Migration as Migration
    from clo_select.credit.curves.pd_curves import PdCurve as PdCurve
    from clo_select.credit.curves.pd_curves import read_default_rates as read_default_rates
    from clo_select.credit.dependence.copula import Copula as Copula
    from clo_select.credit.dependence.default_correlation import asset_correlation_for as asset_correlation_for
    from clo_select.credit.dependence.default_correlation import default_correlation as default_correlation
    from clo_select.credit.losses.homogeneous import IdenticalNames as IdenticalNames
    from clo_select.credit.losses.homogeneous import LhPlusPlus as LhPlusPlus
    from clo_select.credit.losses.homogeneous import Vasicek as Vasicek
    from clo_select.credit.losses.poisson import PoissonMixture as PoissonMixture
    from clo_select.credit.ratings.scale import RatingScale as RatingScale
    from clo_select.deal.deal import Deal as Deal
    from clo_select.deal.eligibility import ColumnTest as ColumnTest
    from clo_select.deal.limits import Limit as Limit
    from clo_select.deal.model import Stress as Stress
    from clo_select.deal.structure import Tranche as Tranche
    from clo_select.errors import CloSelectError as CloSelectError
    from clo_select.errors import InfeasibleError as InfeasibleError
    from clo_select.errors import InputError as InputError
    from clo_select.errors import NoPoolFoundError as NoPoolFoundError
    from clo_select.errors import RunCancelledError as RunCancelledError
    from clo_select.results.details import Details as Details
    from clo_select.results.details import TrancheDetails as TrancheDetails
    from clo_select.results.frontier import Point as Point
    from clo_select.results.provenance import Provenance as Provenance
    from clo_select.results.provenance import TapeFigures as TapeFigures
    from clo_select.selection.choice import SearchRecord as SearchRecord
    from clo_select.selection.constraints.constraint import LimitCheck as LimitCheck
    from clo_select.selection.objectives.custom import Ancillary as Ancillary
    from clo_select.tape.reader import read_tape as read_tape
    from clo_select.tape.synthetic import generate as generate
    from clo_select.tape.table import Tape as Tape

_HOMES = {
    "Allocation": "api.results",
    "Ancillary": "selection.objectives.custom",
    "BreakEvens": "analytics.cash_flow.break_even",
    "CloSelectError": "errors",
    "ColumnTest": "deal.eligibility",
    "Copula": "credit.dependence.copula",
    "Deal": "deal.deal",
    "Details": "results.details",
    "FactorFit": "credit.calibration.factors",
    "Figures": "analytics.measurement",
    "Frontier": "api.results",
    "Granularity": "analytics.granularity",
    "IdenticalNames": "credit.losses.homogeneous",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Inspection": "api.results",
    "LhPlusPlus": "credit.losses.homogeneous",
    "Limit": "deal.limits",
    "LimitCheck": "selection.constraints.constraint",
    "Migration": "credit.curves.migration",
    "NoPoolFoundError": "errors",
    "ObjectiveFigures": "analytics.measurement",
    "PdCurve": "credit.curves.pd_curves",
    "Point": "results.frontier",
    "PoissonMixture": "credit.losses.poisson",
    "PoolFigures": "analytics.measurement",
    "Prices": "analytics.pricing.priced_pool",
    "Provenance": "results.provenance",
    "RatingScale": "credit.ratings.scale",
    "RenewablePool": "analytics.pricing.renewables",
    "RenewableWeights": "analytics.pricing.renewable_weight",
    "Result": "api.results",
    "Returns": "analytics.simulation.returns",
    "RiskWeights": "analytics.risk_weights",
    "RiskTransfer": "analytics.transfer.figures",
    "SizedTransfer": "analytics.transfer.sizing",
    "RunCancelledError": "errors",
    "Scenarios": "analytics.simulation.scenario",
    "SearchRecord": "selection.choice",
    "Sensitivities": "analytics.sensitivities",
    "SizedStructure": "analytics.sizing.sized",
    "Spans": "analytics.simulation.robustness",
    "Stage": "analytics.eligibility.screening",
    "StandardErrors": "analytics.standard_errors",
    "Stress": "deal.model",
    "StressCases": "analytics.stress_cases",
    "Tape": "tape.table",
    "TapeFigures": "results.provenance",
    "Tranche": "deal.structure",
    "TrancheDetails": "results.details",
    "TrancheFigures": "analytics.measurement",
    "TrancheSpreads": "analytics.simulation.spreads",
    "Vasicek": "credit.losses.homogeneous",
    "allocate": "api.allocate",
    "asset_correlation_for": "credit.dependence.default_correlation",
    "country_indices": "credit.calibration.factors",
    "default_correlation": "credit.dependence.default_correlation",
    "evaluate": "api.evaluate",
    "fit_class_correlations": "credit.calibration.classes",
    "fit_factors": "credit.calibration.factors",
    "fit_multiplier": "credit.calibration.premium",
    "frontier": "api.frontier",
    "generate": "tape.synthetic",
    "growing_degree_days": "credit.calibration.factors",
    "inspect": "api.inspect",
    "loan_deltas": "api.evaluate",
    "read_default_rates": "credit.curves.pd_curves",
    "read_tape": "tape.reader",
    "select": "api.select",
    "simulate": "api.simulate",
    "size": "api.size",
}

__all__ = ["__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'clo_select' has no attribute {name!r}")
    return getattr(import_module(f"clo_select.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
