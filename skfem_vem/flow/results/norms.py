"""Errors against an exact solution."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...assembly.spaces.batches import Batch
from ...assembly.spaces.interpolation import EXTRA_ORDER
from ..conditions.user_data import Data, real_sample
from .fields import Fields, expand

RANKS = {"velocity_grad": 2, "velocity": 1, "pressure": 0}


class Exact(Protocol):
    """An exact solution: functions of points ``(axis, ...)``, or constants."""

    @property
    def velocity(self) -> Data: ...
    @property
    def velocity_grad(self) -> Data: ...
    @property
    def pressure(self) -> Data: ...


class Errors(NamedTuple):
    """|u − Π⁰uₕ|₁ / |u|₁, ‖u − Π⁰uₕ‖ / ‖u‖ and ‖p − pₕ‖ / ‖p‖."""

    velocity_h1: float
    velocity_l2: float
    pressure_l2: float


def relative_errors(squares: np.ndarray) -> Errors:
    """From squared errors and squared norms ``(2, 3)``. Absolute where the norm is 0."""
    errors, norms = squares
    return Errors(*np.sqrt(errors / np.where(norms > 0, norms, 1)).tolist())


def exact_values(exact: Exact, name: str, x: np.ndarray) -> np.ndarray:
    """One of the exact solution's three functions at points ``(axis, ...)``."""
    if not hasattr(exact, name):
        raise TypeError(
            f"The exact solution has no {name}: it needs velocity, velocity_grad and pressure."
        )
    return real_sample(getattr(exact, name), x, (len(x),) * RANKS[name], f"exact.{name}")


def _rules(fields: Fields) -> Iterator[tuple[Batch, np.ndarray, np.ndarray]]:
    for batch in fields.spaces.batches:
        yield batch, *batch.geometry.rule(2 * fields.spaces.k + EXTRA_ORDER)


def errors(fields: Fields, exact: Exact, smooth: bool) -> Errors:
    """The relative errors. On a closed part, the exact pressure's mean is left out."""
    spaces, means = fields.spaces, np.zeros(fields.spaces.mesh.nelements)
    for batch, offsets, weights in _rules(fields):
        pressure = exact_values(exact, "pressure", batch.geometry.points(offsets))
        means[batch.cells] = np.average(pressure, 1, weights)
    means = fields.constraints.closed_means(spaces.team.sum(means))

    squares = np.zeros((2, 3))
    for batch, offsets, weights in _rules(fields):
        basis, velocity = batch.polynomials(spaces.k), fields.velocity(batch)
        gradient = np.einsum("cpi,cpjq->cqij", velocity, basis.gradients())
        polynomials, x = basis.values(offsets), batch.geometry.points(offsets)
        pressure = fields.smooth_pressure(batch) if smooth else fields.pressure(batch)
        for i, (name, modes) in enumerate(zip(RANKS, [gradient, velocity, pressure], strict=True)):
            true = exact_values(exact, name, x) - (
                means[batch.cells, None] if name == "pressure" else 0
            )
            squares[:, i] += [
                (f**2 * weights).sum() for f in (true - expand(modes, polynomials), true)
            ]
    squares = spaces.team.sum(squares)
    if squares[1, 2] < 1e-28 * (means**2 @ spaces.measures):
        squares[1, 2] = 0  # a constant pressure, and the round-off of its mean
    return relative_errors(squares)
