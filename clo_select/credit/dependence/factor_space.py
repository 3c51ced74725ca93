"""All that loans have in common: one factor or one per class, and the t copula's scale.

A *surface* is a quantity summed over each class's loans, at every scale and every node of the factor grid. Its
shape is (classes, scales × nodes). The pool's value in any scenario follows from it by interpolation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from clo_select.credit.dependence.factor_grid import HIGHEST, LOWEST, Excess, FactorGrid, paper_quadrature
from clo_select.credit.dependence.factor_loans import FactorLoans
from clo_select.credit.dependence.factor_matrix import ClassFactors
from clo_select.credit.dependence.normal import normal_density
from clo_solvers.arrays import Bools, Floats, Ints

DRAWS = 1 << 15
_FEW_DRAWS = 1 << 11  # for a linear program, which holds a variable for each
_DRAWN_POINTS = 1024  # draws are rounded to this many factor values, which adds 2e-5 to their variance
_SHIFT, _SPREAD = -1.5, 1.75  # of the law that the main factor is drawn from, to put draws in the bad tail
_MOST_SCALES = 128
_LEAST_WEIGHT = 1e-14
_GOLDEN = (math.sqrt(5) - 1) / 2


def scale_nodes(dof: float | None, loading: float) -> tuple[Floats, Floats]:
    """Values of √(V/ν) and their weights: the trapezoid rule in ln V, on which the integrand is analytic.

    The weaker the loans' typical `loading` on the factor, the more sharply their loss turns with the scale.
    """
    if dof is None:
        return np.ones(1), np.ones(1)

    def log_density(log_ratio: Floats) -> Floats:
        return dof / 2 * (log_ratio - np.expm1(log_ratio))

    search = np.linspace(-26, 4, 6001)
    low, high = search[log_density(search) > -25][[0, -1]]
    step = min(0.7 * math.sqrt(2 / dof), 0.8 * loading, 0.4)
    logs = np.linspace(low, high, min(math.ceil((high - low) / step) + 1, _MOST_SCALES))
    weights = np.exp(log_density(logs))
    return np.exp(logs / 2), weights / weights.sum()


def _crowded_nodes(sparse: float, dense: float, centre: float, width: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in a stretched factor, which keeps its accuracy as the stretch is smooth.

    There are `sparse` nodes per unit of the factor everywhere, and up to `dense` more in a bell round `centre`.
    """

    def count(factor: Floats) -> Floats:
        return sparse * factor + dense * width * math.sqrt(2 * math.pi) * ndtr((factor - centre) / width)

    def density(factor: Floats) -> Floats:
        return sparse + dense * np.exp(-(((factor - centre) / width) ** 2) / 2)

    guide = np.linspace(LOWEST, HIGHEST, 1024)
    counts = count(guide)
    wanted = np.linspace(counts[0], counts[-1], math.ceil(counts[-1] - counts[0]) + 1)
    nodes = np.interp(wanted, counts, guide)
    for _ in range(3):
        nodes -= (count(nodes) - wanted) / density(nodes)
    weights = normal_density(nodes) / density(nodes)
    return nodes, weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Weighted states of the factors and the scale."""

    space: "FactorSpace"
    weights: Floats
    points: Floats
    """The values that a factor takes."""
    point: Ints
    """Each class's factor in each scenario, as a position in `points`: shape (scenarios, classes)."""
    scale: Ints
    """As a position in the space's `scales`."""

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def _basis(self) -> Floats:
        return self.space.grid.basis(self.points)

    @cached_property
    def _picker(self) -> csr_array:
        """Adds up, for each scenario, one entry per class of an array of shape (classes, scales, points)."""
        classes, scales, points = self.space.classes, len(self.space.scales), len(self.points)
        columns = (np.arange(classes) * scales + self.scale[:, None]) * points + self.point
        layout = (np.ones(columns.size), columns.ravel(), np.arange(len(self) + 1) * classes)
        return csr_array(layout, shape=(len(self), classes * scales * points))

    @cached_property
    def _interpolator(self) -> csr_array:
        """With one class, takes a flattened surface straight to the scenarios."""
        nodes = len(self._basis)
        columns = self.scale[:, None] * nodes + np.arange(nodes)
        layout = (self._basis.T[self.point[:, 0]].ravel(), columns.ravel(), np.arange(len(self) + 1) * nodes)
        return csr_array(layout, shape=(len(self), len(self.space.scales) * nodes))

    def values(self, surface: Floats) -> Floats:
        """The pool's total in each scenario."""
        if not self.space.drawn:
            return self._interpolator @ surface[0]
        return self._picker @ (surface.reshape(-1, len(self._basis)) @ self._basis).ravel()

    def gradient(self, amounts: Floats) -> Floats:
        """The gradient of `amounts @ values(surface)`, in the shape of a surface."""
        if not self.space.drawn:
            return (amounts @ self._interpolator)[None]
        at_points = (amounts @ self._picker).reshape(-1, len(self.points))
        return (at_points @ self._basis.T).reshape(self.space.classes, -1)

    def take(self, which: Ints) -> "Scenarios":
        return replace(self, weights=self.weights[which], point=self.point[which], scale=self.scale[which])

    def _at_scales(self, own: int) -> Iterator[tuple[int, Bools, Floats]]:
        for scale in np.unique(self.scale).tolist():
            among = self.scale == scale
            yield scale, among, self._basis[:, self.point[among, own]]

    def of_class(self, rows: Floats, own: int) -> Floats:
        """Many rows of one class's surface, along the last axis, as their values in each scenario."""
        by_scale = rows.reshape(-1, len(self.space.scales), len(self._basis))
        values = np.empty((len(by_scale), len(self)))
        for scale, among, basis in self._at_scales(own):
            values[:, among] = by_scale[:, scale] @ basis
        return values.reshape(*rows.shape[:-1], -1)

    def onto_class(self, amounts: Floats, own: int) -> Floats:
        """The transpose of `of_class`."""
        rows = np.zeros((*amounts.shape[:-1], len(self.space.scales), len(self._basis)))
        for scale, among, basis in self._at_scales(own):
            rows[..., scale, :] = amounts[..., among] @ basis.T
        return rows.reshape(*amounts.shape[:-1], -1)

    def matrix(self, surfaces: Floats) -> Floats:
        """The values of some one-class surfaces, put in each class in turn: (classes × surfaces, scenarios)."""
        if not self.space.drawn:
            return surfaces @ self._interpolator.T
        at_points = surfaces.reshape(len(surfaces), -1, len(self._basis)) @ self._basis
        return np.vstack([at_points[:, self.scale, point] for point in self.point.T])


class FactorSpace:
    """Set up once for a tape, so that every pool from it is measured on the same scenarios."""

    def __init__(self, loans: FactorLoans, dof: float | None, factors: ClassFactors | None, seed: int) -> None:
        steepness = loans.steepness
        self.steepness, self._mean_square = float(steepness.max()), float((steepness**2).mean())
        # Where along the factor the loans' PDs pass a half, and how far around it defaults are telling.
        loading = max(math.sqrt(loans.correlation.mean()), 0.01)
        halfway = np.clip(loans.threshold, -6, 6) / loading
        self._centre = float(halfway.mean())
        self._width = math.sqrt(3 / max(self._mean_square, 1e-4) + 2 * halfway.var())
        self.grid = FactorGrid(self.steepness)
        self.scales, self.scale_weights = scale_nodes(dof, loading)
        self.classes = 1 if factors is None else len(factors.root)
        self.drawn = factors is not None
        """Whether there are several factors, which are integrated over by quasi-random draws."""
        self._factors, self._seed = factors, seed

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """The factor and the scale at each column of a surface."""
        return np.tile(self.grid.nodes, len(self.scales)), np.repeat(self.scales, len(self.grid.nodes))

    def excess(self, surface: Floats, level: float) -> Excess:
        """The expected loss above `level` of a large pool, with its gradient in the shape of a surface."""
        if not self.drawn:
            excess = self.grid.excess(surface.reshape(len(self.scales), -1), level, self.scale_weights)
            return Excess(excess.value, excess.gradient.reshape(1, -1), excess.probability)
        above = self.draws.values(surface) - level
        hit = self.draws.weights * (above > 0)
        return Excess(float(hit @ above), self.draws.gradient(hit), float(hit.sum()))

    def scenarios(self, obligors: float, least_step: float, draws: int = DRAWS) -> Scenarios:
        """Scenarios close enough for the loss of this many obligors to change smoothly between them."""
        if self.drawn:
            return self._first_draws(draws)
        # Each default tells a little of the factor: at most (2/π) b², where the PD given the factor is a half.
        sparse = math.sqrt(1 + 2 * self.steepness**2) / 0.7
        dense = min(math.sqrt(0.64 * obligors * self._mean_square) / 0.9, 1 / least_step)
        if len(self.scales) > 1:  # each scale shifts the loss, so together they fill the gaps between nodes
            dense = max(dense / 3, min(dense, 4))
        rules = [_crowded_nodes(sparse, dense, self._centre * scale, self._width) for scale in self.scales]
        return self._at_each_scale(rules)

    def even_scenarios(self, count: int) -> Scenarios:
        """For payoffs with kinks at unknown places: `count` even steps of one factor, or 4 × `count` draws.

        Each scale has its steps in other places, so that together they fill the gaps.
        """
        if self.drawn:
            return self._first_draws(min(4 * count, DRAWS))
        steps = count if len(self.scales) == 1 else max(4 * count // len(self.scales), count // 16)
        rules = []
        for offset in (0.5 + np.arange(len(self.scales)) * _GOLDEN) % 1:
            nodes = LOWEST + (HIGHEST - LOWEST) * (np.arange(steps) + offset) / steps
            rules.append((nodes, normal_density(nodes) / normal_density(nodes).sum()))
        return self._at_each_scale(rules)

    def paper_scenarios(self) -> Scenarios:
        """The paper's nodes at each scale, or some of the draws."""
        if self.drawn:
            return self._first_draws(_FEW_DRAWS)
        return self._at_each_scale([paper_quadrature()] * len(self.scales))

    def _at_each_scale(self, rules: list[tuple[Floats, Floats]]) -> Scenarios:
        scale = np.repeat(np.arange(len(rules)), [len(nodes) for nodes, _ in rules])
        nodes, weights = np.hstack(rules)
        weights *= self.scale_weights[scale]
        kept = weights > _LEAST_WEIGHT
        return Scenarios(self, weights[kept], nodes[kept], np.arange(kept.sum())[:, None], scale[kept])

    def _first_draws(self, count: int) -> Scenarios:
        every = self.draws
        weights = every.weights[:count] / every.weights[:count].sum()
        return Scenarios(self, weights, every.points, every.point[:count], every.scale[:count])

    @cached_property
    def draws(self) -> Scenarios:
        """Scrambled Sobol points, importance-sampled along the main direction and in the scale."""
        from scipy.stats import qmc

        assert self._factors is not None
        main, others = self._factors.by_importance()
        uniforms = qmc.Sobol(2 + others.shape[1], rng=self._seed).random(DRAWS) + 2.0**-31
        normals = ndtri(uniforms[:, 0])
        factor = _SHIFT + _SPREAD * normals
        chances = self.scale_weights**0.4 / (self.scale_weights**0.4).sum()
        scale = np.searchsorted(np.cumsum(chances)[:-1], uniforms[:, 1])
        weights = normal_density(factor) / normal_density(normals) * (self.scale_weights / chances)[scale]
        values = np.outer(factor, main) + ndtri(uniforms[:, 2:]) @ others.T
        point = np.rint(np.clip((values - LOWEST) / (HIGHEST - LOWEST), 0, 1) * (_DRAWN_POINTS - 1))
        points = np.linspace(LOWEST, HIGHEST, _DRAWN_POINTS)
        return Scenarios(self, weights / weights.sum(), points, point.astype(np.intp), scale)
