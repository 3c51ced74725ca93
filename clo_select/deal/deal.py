"""The whole deal file."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, ValidationError, field_validator, model_validator

from clo_select.deal.consistency import check_classes, check_waterfall, needs_indenture
from clo_select.deal.curves import Curves
from clo_select.deal.eligibility import ColumnTest
from clo_select.deal.facilities.allocation import AllocationSettings, check_facilities
from clo_select.deal.facilities.facility import Facility
from clo_select.deal.fund import Fund, SequentialTrigger
from clo_select.deal.limits import Limit
from clo_select.deal.model import Model, Stress
from clo_select.deal.objective import ObjectiveSettings
from clo_select.deal.objective_kinds import DEFAULT_UNDER_TRANSFER, KINDS
from clo_select.deal.pool import PoolSettings
from clo_select.deal.pricing import Pricing
from clo_select.deal.rates import Rates
from clo_select.deal.regulation.capital import Capital
from clo_select.deal.regulation.transfer import Transfer
from clo_select.deal.sizing import Ratings, Sizing
from clo_select.deal.structure import NoteClass, Structure, Tranche, check_names, rank_of, tranches_at
from clo_select.settings import Count, Section
from clo_select.tape.formats.settings_file import read_toml
from clo_select.tape.settings import TapeSettings
from clo_select.validation import checked, explain
from clo_select.version import FORMAT

_UNDER_TRANSFER: dict[str, dict[str, Any]] = {
    "capital": {"approach": "sec-irba", "synthetic": True, "caps": True},
    "model": {"exposure": "scheduled"},
    "objective": {"kind": DEFAULT_UNDER_TRANSFER},
    "sizing": {"objective": "transfer"},
}
"""The defaults that a `[transfer]` section gives the others."""
_THINNEST = 1e-6  # of all the named classes below the senior


class Deal(Section):
    """Everything about a deal except its loans. `Deal()` is the paper's deal, repaid senior first.

    Sections can be given as dicts with the deal file's keys: `Deal(pool={"min_notional": "50%"})`.
    """

    format: Count = FORMAT
    tape: TapeSettings = TapeSettings()
    rates: Rates = Rates()
    pool: PoolSettings = PoolSettings()
    structure: Structure = Structure()
    tranche: tuple[NoteClass, ...] = ()
    objective: ObjectiveSettings = ObjectiveSettings()
    model: Model = Model()
    curves: Curves = Curves()
    capital: Capital = Capital()
    transfer: Transfer | None = None
    eligibility: tuple[ColumnTest, ...] = ()
    limit: tuple[Limit, ...] = ()
    stress: tuple[Stress, ...] = ()
    ratings: Ratings = Ratings()
    sizing: Sizing = Sizing()
    pricing: Pricing = Pricing()
    fund: Fund = Fund()
    facility: tuple[Facility, ...] = ()
    allocation: AllocationSettings = AllocationSettings()

    _path: Path | None = PrivateAttr(None)

    def __init__(self, /, **sections: Any) -> None:
        try:
            super().__init__(**sections)
        except ValidationError as error:
            raise explain(error, "The deal", sections) from None

    # Tells pydantic to validate without calling `__init__`, which would lose the file's name and folder.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML deal file. Paths in it are relative to it."""
        path = Path(path)
        deal = cls.from_dict(read_toml(path), name=str(path), folder=path.parent)
        deal._path = path
        return deal

    @classmethod
    def from_dict(cls, sections: Mapping[str, Any], *, name: str = "The deal", folder: Path = Path()) -> Self:
        """Build a deal from a deal file's content, such as a result's `provenance.deal`."""
        return checked(cls, sections, name, folder)

    def to_dict(self) -> dict[str, Any]:
        """The deal with every default filled in, as plain data that `from_dict` reads back."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def updated(self, **sections: Any) -> Self:
        """A copy with some keys changed: `deal.updated(pool={"min_notional": "60%"})`.

        A dict changes the keys that it names and keeps the rest; a list replaces a list of rules.
        """
        merged = self.keys_given()
        for name, change in sections.items():
            current = merged.get(name)
            if isinstance(change, Mapping) and isinstance(current, Section):
                change = current.keys_given() | dict(change)
            merged[name] = change
        deal = self.from_dict(merged)
        deal._path = self._path
        return deal

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if not 1 <= number <= FORMAT:
            raise ValueError(f"this release reads format {FORMAT}, not {number}. Upgrade clo-select")
        return number

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        self._fill_defaults()
        check_classes(self.tranche, self.structure, self.fund, self.rates)
        names, kind = [tranche.name for tranche in self.tranches], self.objective.kind
        check_names("objective.tranche", [self.objective.tranche], names)
        if self.target_rank(names) < len(names) - 1 and KINDS[kind].senior_only:
            raise ValueError(f"objective.tranche: {kind} is always about the senior tranche")
        check_waterfall(names, self.tranche, self.structure, self.fund)
        check_facilities(self.facility, self.allocation, self.rates)
        check_names("capital.ratings", self.capital.ratings or {}, names)
        if self.transfer:
            self.transfer.check(names, self.capital)
        elif KINDS[kind].needs_transfer:
            raise ValueError(
                f"objective.kind: {kind} needs a [transfer] section, with protected = {{ junior = 0.95 }} or "
                "the like"
            )
        elif self.sizing.objective == "transfer":
            raise ValueError(
                'sizing.objective: "transfer" needs a [transfer] section, which says what is protected'
            )
        return self

    def _fill_defaults(self) -> None:
        """Those that depend on another section. A frozen model is still open to its own validator."""
        for name, defaults in _UNDER_TRANSFER.items():
            applies = self.transfer and not (name == "sizing" and self.sizing.unused_under("transfer"))
            self.__dict__[name] = getattr(self, name).with_defaults(**defaults if applies else {})
        engine = "coupon" if self.model.scheduled else Fund.model_fields["engine"].default
        if self.tranche or needs_indenture(self.tranche, self.fund):
            engine = "indenture"
        exposure = self.model.exposure
        stress = (
            case.model_copy(update={"model": case.model.with_defaults(exposure=exposure)})
            if case.model
            else case
            for case in self.stress
        )
        self.__dict__.update(fund=self.fund.with_defaults(engine=engine), stress=tuple(stress))

    @property
    def tranches(self) -> tuple[Tranche, ...]:
        """From junior to senior."""
        if self.tranche:
            above = accumulate(own.size or 0.0 for own in self.tranche[:-1])
            points = tuple(round(1 - size, 15) for size in above)[::-1]
            return tranches_at(points, [own.name for own in self.tranche[::-1]])
        given = self.structure.attachments
        return tranches_at(KINDS[self.objective.kind].attachments if given is None else given)

    @property
    def target(self) -> Tranche:
        """The tranche that the objective is about."""
        return self.tranches[self.target_rank([tranche.name for tranche in self.tranches])]

    def target_rank(self, names: Sequence[str]) -> int:
        """Where that tranche is among these, from the lowest up. The senior stands in if it is missing."""
        rank = rank_of(self.objective.tranche, names)
        return len(names) - 1 if rank is None else rank

    @property
    def states_coupons(self) -> bool:
        return self.fund.coupons is not None or any(own.pays_interest for own in self.tranche)

    def points_with_senior_at(self, attachment: float) -> tuple[float, ...]:
        """The attachment points with the senior's moved. Named classes below it all stay, in proportion."""
        if len(self.tranche) < 2:
            return (attachment,) if attachment > 0 else ()
        points = [tranche.attachment for tranche in self.tranches[1:]]
        return tuple(max(attachment, _THINNEST) * (point / points[-1]) for point in points)

    def attached_at(self, points: Sequence[float]) -> Self:
        """The deal at other attachment points, as many as before if its classes are named.

        Where their number changes, the senior and the lowest mezzanine keep their coupons, and a test or an
        objective on a tranche that has gone goes with it.
        """
        if self.tranche:
            sizes = [high - low for low, high in pairwise([0.0, *points, 1.0])][::-1]
            return self.updated(
                tranche=[dict(own) | {"size": size} for own, size in zip(self.tranche, sizes, strict=True)]
            )
        names, changes = [tranche.name for tranche in tranches_at(tuple(points))], dict[str, Any]()
        if len(names) != len(self.tranches):
            if rank_of(self.objective.tranche, names) is None:
                changes["objective"] = {"tranche": "senior"}
            if (coupons := self.fund.coupons) and len(coupons) != len(points):
                changes["fund"] = {"coupons": (*[coupons[0]] * (len(points) - 1), coupons[-1])[: len(points)]}
            if self.fund.test:
                tests = [test for test in self.fund.test if rank_of(test.tranche, names)]
                trigger = (
                    self.fund.sequential_trigger if tests else _without_tests(self.fund.sequential_trigger)
                )
                kept = {"test": tests, "engine": self.fund.engine, "sequential_trigger": trigger}
                changes["fund"] = changes.get("fund", {}) | kept
        return self.updated(structure={"attachments": tuple(points)}, **changes)

    def files(self) -> Iterator[Path]:
        """The deal file itself and every file that it names."""
        if self._path:
            yield self._path
        yield from super().files()


def _without_tests(trigger: SequentialTrigger | None) -> SequentialTrigger | None:
    if trigger is None or (trigger.cumulative_loss is None and trigger.pool_factor is None):
        return None
    return trigger.model_copy(update={"failed_test": False})
