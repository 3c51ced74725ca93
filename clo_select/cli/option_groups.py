"""The options that commands take together. A command names a group as one parameter, and gets its flags."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clo_select.cli import options

if TYPE_CHECKING:
    from clo_select.deal.deal import Deal
    from clo_select.report.writers.folder import Folder


@dataclass(frozen=True)
class Source:
    """The tape, and the deal under which it is read."""

    tape: options.Tape
    deal: options.Deal = None
    sheet: options.Sheet = None
    skip_bad_rows: options.SkipBadRows = False

    def read_deal(self) -> "Deal":
        """The deal file, or the defaults, under the flags for reading the tape."""
        from clo_select.api.inputs import as_deal

        flags = {key: given for key in ("sheet", "skip_bad_rows") if (given := getattr(self, key))}
        deal = as_deal(self.deal)
        return deal.updated(tape=flags) if flags else deal


@dataclass(frozen=True)
class GivenPool:
    """Under the names of the functions' keywords, as are `Stopping` and `Search`."""

    selection: options.Selection = None
    seed: options.Seed = 0


@dataclass(frozen=True)
class Stopping:
    """How long any search goes on."""

    gap: options.Gap = 0.001
    effort: options.Effort = 1.0
    time_limit: options.TimeLimit = None


@dataclass(frozen=True)
class Search(Stopping):
    objective: options.Objective = None
    method: options.Method = "direct"
    seed: options.Seed = 0


@dataclass(frozen=True)
class Output:
    out: options.Out = None
    as_json: options.Json = False


@dataclass(frozen=True)
class ResultFiles(Output):
    no_report: options.NoReport = False
    xlsx: options.Xlsx = False
    bom: options.Bom = False

    def folder(self, command: str, inputs: Iterable[Path | None]) -> "Folder":
        """Where a result will go, checked before the work starts. `inputs` is every file that is read."""
        from clo_select.report.writers.folder import Folder

        return Folder.of(command, self.out, inputs, not self.no_report, self.xlsx, self.bom)


def with_groups_spelt_out(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: with the fields of each group in the group's place."""
    groups, spelt_out = dict[str, Any](), list[inspect.Parameter]()
    for name, parameter in inspect.signature(command).parameters.items():
        members: Iterable[inspect.Parameter] = [parameter]
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[name], members = group, inspect.signature(group).parameters.values()
        spelt_out += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    @wraps(command)
    def regrouped(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    regrouped.__signature__ = inspect.Signature(spelt_out)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in spelt_out}
    return regrouped
