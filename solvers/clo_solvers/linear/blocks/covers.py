"""What whole loans imply under a cap on a small group, such as an obligor, that divisible loans do not.

A relaxed pool fills each group exactly to its cap, and takes the part of a large loan that fits. A cover is
a set of loans that break a cap together, so that no pool holds them all unless it is large enough.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from scipy import sparse

from clo_solvers.arrays import Bools, Floats, Ints
from clo_solvers.rules import NOISE, Rows

_MOST_LOANS = 8  # of a group, the largest, whose subsets are searched
_MOST_SUBSETS = 4_000_000  # over all the groups of one size


@dataclass(frozen=True, eq=False)
class Covers:
    """Row by row: a pool holds at most `most` of the loans, unless its notional reaches `needed`; and at most
    one more, unless it reaches `needed_for_more`."""

    loans: sparse.csr_array
    group: Ints
    most: Floats
    needed: Floats
    needed_for_more: Floats

    @classmethod
    def joined(cls, parts: Iterable["Covers"], loans: int) -> "Covers":
        none = np.empty(0)
        every = [cls(sparse.csr_array((0, loans)), np.empty(0, np.intp), none, none, none), *parts]
        figures = (np.concatenate([getattr(part, field.name) for part in every]) for field in fields(cls)[1:])
        return cls(sparse.vstack([part.loans for part in every], format="csr"), *figures)


def too_large_alone(rows: Rows, total: float) -> tuple[Ints, Ints, Floats]:
    """The loans that would break a cap by themselves in a pool of this size, their rows, and the size that each
    needs."""
    if not _is_cap(rows):
        return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)
    entries = rows.matrix.tocoo()
    row = np.zeros_like(entries.row) if rows.largest else entries.row
    broken = entries.data > _capacity(rows, total)[row]
    row = row[broken].astype(np.intp)
    return entries.col[broken].astype(np.intp), row, _size_needed(rows, row, entries.data[broken])


def break_a_cap(sets: sparse.csr_array, limits: Iterable[Rows], total: float) -> Bools:
    """Which of these sets of loans, each a row of ones, no pool of at most this size can hold."""
    broken = np.zeros(sets.shape[0], bool)
    for rows in filter(_is_cap, limits):
        amounts = (sets @ rows.matrix.T).tocoo()
        broken[amounts.row[amounts.data > _capacity(rows, total)[0 if rows.largest else amounts.col]]] = True
    return broken


def covers(rows: Rows, takeable: Bools, total: float) -> Covers:
    """Of one rule, for pools of `total` or more: single loans, then sets."""
    loans, group, needed = too_large_alone(rows, total)
    loans, group, needed = loans[kept := takeable[loans]], group[kept], needed[kept]
    alone = sparse.eye_array(len(takeable), format="csr")[loans]
    found = [Covers(alone, group, np.zeros(len(loans)), needed, needed)]
    if _is_cap(rows) and not rows.largest and not (rows.matrix.data == 1).all():  # a count gains nothing
        capacity = _capacity(rows, total)
        found += [_sets(rows, capacity, *crowded) for crowded in _crowded_groups(rows, takeable, capacity)]
    return Covers.joined(found, len(takeable))


def _is_cap(rows: Rows) -> bool:
    return bool((rows.matrix.data >= 0).all() and (rows.on_total <= 0).all())


def _capacity(rows: Rows, total: float) -> Floats:
    return (rows.bound - rows.on_total * total) / (1 - 2 * NOISE)


def _size_needed(rows: Rows, row: Ints, amounts: Floats) -> Floats:
    """The pool's notional at which each row has room for its amount; huge if the cap does not grow."""
    return (amounts * (1 - 2 * NOISE) - rows.bound[row]) / np.maximum(-rows.on_total[row], 1e-200)


def _crowded_groups(rows: Rows, takeable: Bools, capacity: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """By their number of loans: the groups, their largest loans that fit alone, and the amounts."""
    entries = rows.matrix.tocoo()
    fits = takeable[entries.col] & (entries.data > 0) & (entries.data <= capacity[entries.row])
    row, loan, amount = entries.row[fits], entries.col[fits], entries.data[fits]
    crowded = np.bincount(row, amount, len(capacity)) > capacity
    crowded &= np.bincount(row, _MOST_LOANS * amount > capacity[row], len(capacity)) > 0
    kept = np.flatnonzero(crowded[row])
    kept = kept[np.lexsort((-amount[kept], row[kept]))]
    groups, starts, counts = np.unique(row[kept], return_index=True, return_counts=True)
    for size in range(2, _MOST_LOANS + 1):
        among = np.flatnonzero(np.minimum(counts, _MOST_LOANS) == size)[: _MOST_SUBSETS >> size]
        if len(among):
            places = kept[starts[among, None] + np.arange(size)]
            yield groups[among], loan[places], amount[places]


@cache
def _subsets(size: int) -> tuple[Bools, Bools, Bools, Bools]:
    """Of loans in falling order of amount: each set of two or more; the set less its smallest loan; the set
    with its largest replaced by the next outside it, or empty if there is none; and the set with every
    larger loan."""
    sets = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)
    sets, place = sets[sets.sum(axis=1) > 1], np.arange(size)
    first, last = sets.argmax(axis=1)[:, None], size - 1 - sets[:, ::-1].argmax(axis=1)[:, None]
    outside = ~sets & (place > first)
    swapped = (sets & (place != first)) | (place == outside.argmax(axis=1)[:, None])
    return sets, sets & (place != last), swapped & outside.any(axis=1)[:, None], sets | (place < first)


def _sets(rows: Rows, capacity: Floats, groups: Ints, members: Ints, amounts: Floats) -> Covers:
    """The minimal covers that no lighter one implies, each extended by the group's larger loans."""
    sets, smaller, lighter, extended = _subsets(members.shape[1])
    weights, room = amounts @ sets.T, capacity[groups, None]
    group, cover = np.nonzero((weights > room) & (amounts @ smaller.T <= room) & (amounts @ lighter.T <= room))
    row, place = np.nonzero(extended[cover])
    loans = sparse.csr_array(
        (np.ones(len(row)), (row, members[group[row], place])), (len(group), rows.matrix.shape[1])
    )
    weight, largest = weights[group, cover], amounts[group, sets[cover].argmax(axis=1)]
    return Covers(
        loans,
        groups[group],
        sets[cover].sum(axis=1) - 1.0,
        _size_needed(rows, groups[group], weight),
        _size_needed(rows, groups[group], weight + largest),
    )
