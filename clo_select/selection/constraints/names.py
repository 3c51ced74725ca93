"""The name that each bound of a `[[limit]]` has in a result, in a clash and in a frontier, and its place in the
deal."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from clo_select.deal.deal import Deal
from clo_select.deal.limits import Limit

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Key = tuple[str | int, ...]
"""A place in a deal file, such as `("limit", 0, "max_share")`."""

Named = TypeVar("Named", bound="DataclassInstance")


class Bound(NamedTuple):
    """One key, such as `max_share`, of the limit at this place in a list."""

    limit: Limit
    place: int
    key: str

    @property
    def path(self) -> Key:
        return "limit", self.place, self.key

    @property
    def column(self) -> str | None:
        """The one that it averages, or its quality test."""
        return self.limit.average or self.limit.test


def named_bounds(limits: Sequence[Limit], reserved: Collection[str] = (), prefix: str = "") -> dict[str, Bound]:
    """In order. A name that is taken, or `reserved` for another rule, gains the limit's number."""
    bounds: dict[str, Bound] = {}
    for place, limit in enumerate(limits):
        for key in limit.bound_keys:
            name = prefix + (limit.label if len(limit.bound_keys) == 1 else f"{limit.label} ({key})")
            while name in bounds or name in reserved:
                name += f" (limit {place + 1})"
            bounds[name] = Bound(limit, place, key)
    return bounds


def under_names(bounds: Mapping[str, Bound], build: Callable[[Limit], Iterable[Named]]) -> dict[str, Named]:
    """`build` gives a limit's rules, one for each of its bounds in order."""
    limits = {bound.place: bound.limit for bound in bounds.values()}
    rules = chain.from_iterable(map(build, limits.values()))
    return {name: replace(rule, name=name) for name, rule in zip(bounds, rules, strict=True)}


def with_keys(deal: Deal, place: Key, changes: Mapping[str, object]) -> Deal:
    """The deal with these keys changed in the section, or the entry of a list, at that place."""

    def changed(part: Any, path: Key) -> object:
        if isinstance(part, tuple):
            return [changed(own, path[1:]) if at == path[0] else own for at, own in enumerate(part)]
        new = {path[0]: changed(getattr(part, str(path[0])), path[1:])} if path else dict(changes)
        return part.keys_given() | new

    return deal.updated(**{str(place[0]): changed(getattr(deal, str(place[0])), place[1:])})
