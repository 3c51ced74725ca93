"""Puts an `Assignment` together from rows in money."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from clo_solvers.arrays import Floats, Ints
from clo_solvers.assignment.problem import Assignment
from clo_solvers.linear.blocks.block import Block

Terms = Mapping[int, float]
"""A coefficient for each of some auxiliaries."""


@dataclass(frozen=True, eq=False)
class _Choice:
    outlet: int
    loans: Ints
    parts: list[tuple[Ints, sparse.csr_array]]


class Builder:
    """Each method returns the place of what it adds. An auxiliary that `variables` adds is an amount of
    money."""

    def __init__(self, notional: Floats) -> None:
        self._notional, self.unit = notional, float(notional.mean())
        self._choices: list[_Choice] = []
        self._matrices: dict[int, sparse.csc_array] = {}
        self._upper: list[Floats] = []
        self._cost: dict[int, float] = {}
        self._whole: list[int] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._rows: dict[str, list[NDArray[Any]]] = {
            key: [] for key in ("bound", "scale", "equal", "first_rows", "hard", "rigid")
        }
        self.row_count = self._variable_count = 0

    def choice(self, outlet: int, loans: Ints) -> int:
        """A choice that is open to these loans. Blocks of rows on it have a column for each of them."""
        self._choices.append(_Choice(outlet, loans, []))
        return len(self._choices) - 1

    def variables(self, upper: Floats) -> Ints:
        self._upper.append(upper / self.unit)
        self._variable_count += len(upper)
        return np.arange(self._variable_count - len(upper), self._variable_count)

    def variable(self, upper: float) -> int:
        return int(self.variables(np.array([upper]))[0])

    def price(self, costs: Terms) -> None:
        self._cost.update(costs)

    def block(
        self, block: Block, choices: Sequence[int], total: int, *, hard: bool = True, equal: bool = False
    ) -> Ints:
        """The block's rows on each of these choices, with the auxiliary `total` as its S."""
        count = len(block.bound)
        rows = self.row_count + np.arange(count)
        self.row_count += count
        rigid = np.abs(block.on_total) * self.unit / block.scale * (hard and block.auxiliaries.nnz > 0)
        flags = {"equal": np.full(count, equal), "first_rows": block.first_rows, "hard": np.full(count, hard)}
        for key, values in {"bound": block.bound, "scale": block.scale, **flags, "rigid": rigid}.items():
            self._rows[key].append(values)
        scaled = sparse.csr_array(sparse.diags_array(1 / block.scale) @ block.loans) if choices else None
        for choice in choices:
            self._choices[choice].parts.append((rows, scaled))
        self.enter(rows, total, block.on_total)
        own, variables = block.auxiliaries.tocoo(), self.variables(block.auxiliary_upper * self.unit)
        self.enter(rows[own.row], variables[own.col], own.data / self.unit)
        self._whole += variables[list(block.whole)].tolist()
        return rows

    def sum_of(self, amounts: Floats, choices: Sequence[int]) -> int:
        """An auxiliary that is the sum of these amounts, none negative, over the loans with these choices."""
        total = self.variable(float(amounts.sum()) + self.unit)
        row = Block.plain(sparse.csr_array(amounts[None]), -np.ones(1), np.zeros(1), np.zeros(1, np.intp), 1.0)
        self.block(row, choices, total, hard=False, equal=True)
        return total

    def row(self, terms: Terms, bound: float, *, hard: bool = True) -> int:
        """Σ coefficient × auxiliary ≤ bound."""
        fields = {
            "bound": bound,
            "scale": self.unit,
            "equal": False,
            "first_rows": True,
            "hard": hard,
            "rigid": 0.0,
        }
        for key, value in fields.items():
            self._rows[key].append(np.array([value]))
        self.row_count += 1
        self.enter(self.row_count - 1, np.array([*terms], np.intp), np.array([*terms.values()], float))
        return self.row_count - 1

    def enter(self, rows: Ints | int, variables: Ints | int, coefficients: Floats | float) -> None:
        """Add terms in auxiliaries to rows that exist."""
        row, column, value = np.broadcast_arrays(rows, variables, coefficients)
        self._entries.append((row[value != 0], column[value != 0], value[value != 0] * self.unit))

    def close(self, choice: int) -> None:
        """Pack a choice's rows once it has them all, so that only one choice's are ever held twice."""
        own = self._choices[choice]
        rows = np.concatenate([np.empty(0, np.intp), *(rows for rows, _ in own.parts)])
        parts = [sparse.csr_array((0, len(own.loans))), *(part for _, part in own.parts)]
        own.parts.clear()
        packed = sparse.vstack(parts, format="csr").tocsc()
        counts = np.zeros(len(self._notional) + 1, np.int64)
        counts[own.loans + 1] = np.diff(packed.indptr)
        index = np.int32 if packed.nnz < 2**31 else np.int64
        self._matrices[choice] = sparse.csc_array(
            (packed.data, rows.astype(index)[packed.indices], np.cumsum(counts).astype(index)),
            (self.row_count, len(self._notional)),
        )

    def build(self, default: Ints, constant: float = 0.0) -> tuple[Assignment, Floats]:
        """The problem, and the money in one unit of each of its rows."""
        count = len(self._notional)
        allowed, cost = np.zeros((len(self._choices), count), bool), np.zeros(self._variable_count)
        cost[list(self._cost)] = list(self._cost.values())
        for k, own in enumerate(self._choices):
            allowed[k, own.loans] = True
            if k not in self._matrices:
                self.close(k)
            self._matrices[k].resize((self.row_count, count))
        bound, scale, equal, first_rows, hard, rigid = (np.concatenate(parts) for parts in self._rows.values())
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        problem = Assignment(
            size=self._notional / self.unit,
            outlets=np.array([own.outlet for own in self._choices]),
            allowed=allowed,
            default=default,
            matrices=tuple(self._matrices[k] for k in range(len(self._choices))),
            auxiliaries=sparse.csc_array(
                (values / scale[rows], (rows, columns)), (self.row_count, self._variable_count)
            ),
            cost=cost,
            upper=np.concatenate(self._upper),
            whole=np.isin(np.arange(self._variable_count), self._whole),
            constant=constant / self.unit,
            bound=bound / scale,
            equal=equal,
            first_rows=first_rows,
            hard=hard,
            rigid=rigid,
            enforced=np.ones(self.row_count, bool),
        )
        return problem, scale
