"""Local vectors and matrices from a form's coefficients.

Coefficients that are constant on each cell need no quadrature: in orthonormal polynomials the
integrals are products of the projectors, plus the stabilisation.
"""

import operator
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ...local.dense import transposed
from ...local.method import Method
from ..spaces.batches import Batch
from ..spaces.components import VALUE, Channel, Component
from ..spaces.tables import Tables
from .coefficients import Coefficients

# Of a product's stacked rows, which are then still in the processor's cache when it reads them.
ENTRIES_PER_PASS = 200_000

# Local arrays, keyed by the trial and the test component, or by the test component alone.
Locals = Iterator[tuple[tuple[Component, ...], np.ndarray]]


def _by_component(found: Coefficients) -> dict[tuple[Component, ...], dict[int, list]]:
    """For each tuple of components and each part of the test function, its terms."""
    groups: dict = defaultdict(lambda: defaultdict(list))
    for channels, coefficient in found.items():
        parts, which = zip(*channels, strict=True)
        groups[parts][which[-1]].append((which[0], coefficient))
    return groups


def _sum(terms: Iterator[np.ndarray]) -> np.ndarray:
    return sum(terms, next(terms))


def by_quadrature(found: Coefficients, trial: Tables, test: Tables) -> Locals:
    """Σ dx c uₐ v_b over the points, ``(row, test dof, trial dof)``; likewise for a linear form."""

    def flux(parts: tuple[Component, ...], terms: list) -> np.ndarray:
        return _sum(
            (c * trial.dx)[..., None] * (trial.table(parts[0], a) if parts[1:] else 1)
            for a, c in terms
        )

    for parts, groups in _by_component(found).items():
        local = _sum(
            transposed(test.table(parts[-1], b)) @ flux(parts, terms) for b, terms in groups.items()
        )
        yield parts, local if parts[1:] else local[..., 0]


def needs_quadrature(channels: tuple[Channel, ...]) -> bool:
    """Whether the lifts of two different elements meet."""
    (u, a), (v, b) = channels[0], channels[-1]
    return a == b and u.method != v.method and bool(u.share(a) * v.share(b))


def by_projectors(found: Coefficients, batch: Batch) -> Locals:
    """As :func:`by_quadrature`, for coefficients ``(all rows, 1)`` and without any points."""
    if batch.originals and _are_alike(found, batch, *batch.originals):
        originals, rows = batch.originals
        yield from ((parts, local[rows]) for parts, local in by_projectors(found, originals))
        return
    measures = batch.geometry.measures[:, None, None]
    modes = cache(batch.modes)

    @cache
    def residual(method: Method, of_value: bool) -> np.ndarray:
        space = batch.space(method)
        return space.value_residual() if of_value else space.gradient_residual()

    for parts, groups in _by_component(found).items():
        u, v = parts[0], parts[-1]
        products = []
        weights: dict[bool, np.ndarray | float] = defaultdict(float)
        for b, terms in groups.items():
            for a, coefficient in terms:
                c, test = coefficient[batch.rows, :, None], modes(v, b)
                trial = modes(u, a) if parts[1:] else np.ones_like(measures)
                if trial is not test:
                    test, trial = test[:, : trial.shape[1]], trial[:, : test.shape[1]]
                products.append((test, trial, c * measures))
                if parts[1:] and a == b and (share := u.share(a) * v.share(b)):
                    weights[a == VALUE] += c * share
        for of_value, weight in weights.items():
            rows = residual(u.method, of_value)
            products.append((rows, rows, weight))
        local = _stacked_product(products)
        yield parts, local if parts[1:] else local[..., 0]


def _are_alike(found: Coefficients, batch: Batch, originals: Batch, rows: np.ndarray) -> bool:
    """Whether cells have their originals' matrices. A stabilisation function may tell by place."""
    methods = (part.method for channels in found for part, _ in channels if part.method)
    return not any(callable(method.stabilization) for method in methods) and all(
        np.array_equal(c[batch.rows], c[originals.rows[rows]]) for c in found.values()
    )


def _stacked_product(terms: list[tuple[np.ndarray, np.ndarray, Any]]) -> np.ndarray:
    """Σ factor · testᵀ trial over the terms (test, trial, factor), in one product per cell."""
    tests, trials, factors = zip(*terms, strict=True)
    weights = np.repeat(np.concatenate(factors, axis=1), [t.shape[1] for t in tests], axis=1)
    (ncells, nrows, _), width = weights.shape, tests[0].shape[2]
    # By columns, as the summation reads it.
    local = np.empty((ncells, trials[0].shape[2], width), np.result_type(weights, float))
    step = 1 + ENTRIES_PER_PASS // max(nrows * width, 1)
    for start in range(0, ncells, step):
        own = slice(start, start + step)
        test = trial = np.concatenate([rows[own] for rows in tests], axis=1)
        if not all(map(operator.is_, tests, trials)):
            trial = np.concatenate([rows[own] for rows in trials], axis=1)
        np.matmul(transposed(trial), weights[own] * test, out=local[own])
    return transposed(local)
