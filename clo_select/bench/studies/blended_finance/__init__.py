"""The tables of Ben Slimane, Dumas, Lekhel and Roncalli (2025), with ours beside them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clo_select.api.inputs import Progress
from clo_select.bench.scenario import Heading
from clo_select.bench.studies.blended_finance.curves import CurveTables
from clo_select.bench.studies.blended_finance.premia import Bands, Concession, Multiplier, Tranching
from clo_select.bench.studies.blended_finance.structures import Structures
from clo_select.report.exhibit import Exhibit
from clo_select.settings import Section, Share
from clo_select.tape.formats.settings_file import read_toml
from clo_select.validation import checked


class _Study(Section):
    fund: Path | None = None
    """The scenario of the simulated tables."""
    ratings: tuple[str, ...]
    recovery: Share
    curves: CurveTables
    multiplier: Multiplier
    tranching: Tranching
    bands: tuple[Bands, ...]
    concession: Concession
    structures: Structures


def run(settings: Mapping[str, Any], progress: Progress) -> list[Exhibit]:
    study = checked(_Study, settings)
    progress("PD curves and premia")
    exhibits = [
        *study.curves.exhibits(study.ratings, study.recovery),
        *study.multiplier.exhibits(study.ratings, study.recovery),
        *study.tranching.exhibits(study.ratings, study.recovery),
        *(bands.exhibit(study.ratings) for bands in study.bands),
        study.concession.exhibit(),
        *study.structures.exhibits(study.recovery, progress),
    ]
    if study.fund:
        from clo_select.bench.studies import blended_fund

        simulated = {
            key: part for key, part in read_toml(study.fund).items() if key not in Heading.model_fields
        }
        exhibits += blended_fund.run(simulated, progress)
    return exhibits
