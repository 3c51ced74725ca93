"""Draws correlated defaults: the one copula behind the Monte Carlo loss and the fund's default times."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from clo_select.credit.dependence.factor_loans import CELLS_PER_BLOCK
from clo_select.credit.dependence.factor_matrix import class_root, correlation_root
from clo_select.errors import InputError
from clo_solvers.arrays import Bools, Floats, Ints

Singles = NDArray[np.float32]

NEVER = 1e30  # stands for an infinite threshold, so that sums and products with it stay numbers


def default_threshold(pd: ArrayLike, dof: float | None) -> Floats:
    """The level of a latent variable below which a loan with this PD is in default."""
    pd = np.asarray(pd, float)
    quantile = ndtri(pd) if dof is None else stdtrit(dof, np.clip(pd, 1e-30, 1 - 1e-16))
    return np.where(pd > 0, np.clip(quantile, -NEVER, NEVER), -NEVER)


@dataclass(frozen=True, eq=False)
class Economy:
    """What all loans share on some paths."""

    factors: Singles
    """Each class's standard normal factor, shape (paths, classes). Low is bad."""
    scale: Singles | None
    """The t copula's √(V/ν), shape (paths, 1)."""


@dataclass(frozen=True, eq=False)
class Draw:
    """Some paths."""

    latent: Singles
    """Shape (paths, loans). A loan has defaulted by a date if this is below the threshold of its PD to then."""
    factors: Singles
    """As in `Economy`."""


@dataclass(frozen=True, eq=False)
class Copula:
    """Loan i has the latent variable (√ρ Y + √(1 − ρ) ε)/√(V/ν).

    Y is its class's factor and ε its obligor's own shock. V is one χ²(ν) variable per path; the Gaussian copula
    has no such divisor. So an obligor's loans default together, the riskiest first.
    """

    correlation: Floats
    """Each loan's ρ."""
    classes: Ints
    """Each loan's row of `root`."""
    root: Floats
    """Shape (classes, independent normals), with rows of unit length: Y = root @ normals."""
    obligors: Ints | None = None
    """Any numbers that are equal for one obligor's loans. None if every loan stands alone."""
    dof: float | None = None
    """ν, or None for the Gaussian copula."""

    def __post_init__(self) -> None:
        if not ((self.correlation >= 0) & (self.correlation <= 1 + 1e-12)).all():
            raise InputError("Every asset correlation must be within 0..1.")
        if self.dof is not None and not self.dof > 0:
            raise InputError(f"The degrees of freedom must be above 0, not {self.dof}.")

    @classmethod
    def one_factor(cls, correlation: ArrayLike, obligors: Ints | None = None, dof: float | None = None) -> Self:
        """From each loan's asset correlation."""
        correlation = np.asarray(correlation, float)
        return cls(correlation, np.zeros(len(correlation), np.intp), np.ones((1, 1)), obligors, dof)

    @classmethod
    def from_matrix(
        cls,
        correlation: ArrayLike,
        classes: ArrayLike,
        matrix: ArrayLike,
        obligors: Ints | None = None,
        dof: float | None = None,
    ) -> Self:
        """Each loan loads on its class's factor. The factors' correlation matrix may be singular."""
        root = correlation_root(np.asarray(matrix, float))
        return cls(np.asarray(correlation, float), np.asarray(classes, np.intp), root, obligors, dof)

    @classmethod
    def from_classes(
        cls,
        within: ArrayLike,
        between: float,
        classes: ArrayLike,
        obligors: Ints | None = None,
        dof: float | None = None,
    ) -> Self:
        """Two loans correlate at `within[j]` if both are in class j, and otherwise at `between`."""
        within, classes = np.asarray(within, float), np.asarray(classes, np.intp)
        if not 0 <= between <= within.min():
            raise InputError("The correlation between classes must be from 0 up to the least within a class.")
        return cls(within[classes], classes, class_root(between / np.maximum(within, 1e-300)), obligors, dof)

    @classmethod
    def from_loadings(cls, loadings: ArrayLike, obligors: Ints | None = None, dof: float | None = None) -> Self:
        """From each loan's loadings on independent normal factors, shape (loans, factors)."""
        distinct, classes = np.unique(np.asarray(loadings, float), axis=0, return_inverse=True)
        squares = (distinct**2).sum(axis=1)
        root = distinct / np.sqrt(np.maximum(squares, 1e-300))[:, None]
        return cls(squares[classes.ravel()], classes.ravel(), root, obligors, dof)

    def __len__(self) -> int:
        return len(self.correlation)

    def take(self, loans: slice | Bools | Ints) -> Self:
        obligors = None if self.obligors is None else self.obligors[loans]
        return replace(
            self, correlation=self.correlation[loans], classes=self.classes[loans], obligors=obligors
        )

    def threshold(self, pd: ArrayLike) -> Floats:
        return default_threshold(pd, self.dof)

    def probability(self, latent: ArrayLike) -> Floats:
        """The inverse of `threshold`. A PD curve's inverse of this is the time of default."""
        latent = np.asarray(latent, float)
        return ndtr(latent) if self.dof is None else stdtr(self.dof, latent)

    @property
    def block_paths(self) -> int:
        """How many paths to `draw` at a time for the best speed."""
        return max(CELLS_PER_BLOCK // len(self), 1)

    def economy(self, random: np.random.Generator, paths: int) -> Economy:
        factors = random.standard_normal((paths, self.root.shape[1]), np.float32) @ self._terms[0]
        if self.dof is None:
            return Economy(factors, None)
        scale = np.sqrt(random.chisquare(self.dof, (paths, 1)) / self.dof)
        return Economy(factors, np.maximum(scale, 1e-25).astype(np.float32))

    def draw(self, random: np.random.Generator, paths: int, economy: Economy | None = None) -> Draw:
        """Copulas of the same shape use the same random numbers, so that their results can be compared.

        Parts of a pool, each of whole obligors, can be drawn in turn under one `economy`.
        """
        economy = economy or self.economy(random, paths)
        factors, (_, loading, residual, shock) = economy.factors, self._terms
        if shock is None:
            latent = random.standard_normal((paths, len(self)), np.float32)
        else:
            latent = random.standard_normal((paths, shock.max() + 1), np.float32).take(shock, axis=1)
        latent *= residual
        latent += loading * (factors if factors.shape[1] == 1 else factors.take(self.classes, axis=1))
        if economy.scale is not None:
            latent /= economy.scale
        return Draw(latent, factors)

    @cached_property
    def _terms(self) -> tuple[Singles, Singles, Singles, Ints | None]:
        shock = None if self.obligors is None else np.unique(self.obligors, return_inverse=True)[1]
        return (
            self.root.T.astype(np.float32),
            np.sqrt(self.correlation).astype(np.float32),
            np.sqrt(np.maximum(1 - self.correlation, 0)).astype(np.float32),
            None if shock is None or shock.max() + 1 == len(self) else shock,
        )
