"""Exact solutions of the Stokes equations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .symbolic import Formula, checked_points, derive

Field = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ExactSolution:
    """u and p with −νΔu + ∇p = f and div u = 0, as functions of points x ``(axis, ...)``.

    Attributes
    ----------
    velocity, body_force
        u and f, ``(axis, ...)``.
    velocity_grad
        ``(axis, axis, ...)``, with ``[i, j]`` = ∂uᵢ/∂xⱼ.
    pressure
        p, ``(...)``.
    viscosity
        ν, a constant.
    """

    velocity: Field
    velocity_grad: Field
    pressure: Field
    body_force: Field
    viscosity: float = 1.0

    @classmethod
    def from_sympy(
        cls, velocity: Iterable[Formula], pressure: Formula, viscosity: float = 1.0
    ) -> "ExactSolution":
        """Derive ∇u and f from u and p: SymPy expressions, or strings, in ``x`` and ``y``.

        A velocity of three components is a 3-D one, in ``z`` too. One that is not
        divergence-free is refused.
        """
        u, gradient, p, force = derive(velocity, pressure, checked_viscosity(viscosity))
        return cls(u, gradient, p, force, float(viscosity))


def checked_viscosity(viscosity: float) -> float:
    """ν as a float, if it is a positive constant."""
    try:
        value = float(viscosity)
    except (TypeError, ValueError):
        value = np.nan
    if not 0 < value < np.inf:
        raise ValueError(f"viscosity must be a positive number, not {viscosity!r}.")
    return value


def _velocity(x: np.ndarray) -> np.ndarray:
    a, b = 2 * np.pi * checked_points(x, 2)
    return np.array([np.cos(a) * np.sin(b), -np.sin(a) * np.cos(b)])


def _velocity_grad(x: np.ndarray) -> np.ndarray:
    a, b = 2 * np.pi * checked_points(x, 2)
    sines, cosines = np.sin(a) * np.sin(b), np.cos(a) * np.cos(b)
    return 2 * np.pi * np.array([[-sines, cosines], [-cosines, sines]])


def _pressure(x: np.ndarray) -> np.ndarray:
    return np.exp(x[0] + x[1]) - (np.e - 1) ** 2


def _body_force(x: np.ndarray) -> np.ndarray:
    return 8 * np.pi**2 * _velocity(x) + np.exp(x[0] + x[1])


#: Manzini and Mazzia's solution on the unit square:
#: u = (cos 2πx sin 2πy, −sin 2πx cos 2πy) and p = exp(x + y) − (e − 1)².
PAPER = ExactSolution(_velocity, _velocity_grad, _pressure, _body_force)


def _waves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    angles = np.pi * checked_points(x, 3)
    return np.sin(angles), np.cos(angles)


def _cube_velocity(x: np.ndarray) -> np.ndarray:
    s, c = _waves(x)
    return np.array([s[0] * c[1] * c[2], c[0] * s[1] * c[2], -2 * c[0] * c[1] * s[2]])


def _cube_velocity_grad(x: np.ndarray) -> np.ndarray:
    s, c = _waves(x)
    ccc, ssc, scs, css = c.prod(axis=0), s[0] * s[1] * c[2], s[0] * c[1] * s[2], c[0] * s[1] * s[2]
    return np.pi * np.array([[ccc, -ssc, -scs], [-ssc, ccc, -css], [2 * scs, 2 * css, -2 * ccc]])


def _cube_pressure(x: np.ndarray) -> np.ndarray:
    return np.exp(checked_points(x, 3).sum(axis=0)) - (np.e - 1) ** 3


def _cube_body_force(x: np.ndarray) -> np.ndarray:
    return 3 * np.pi**2 * _cube_velocity(x) + np.exp(x[0] + x[1] + x[2])


#: A solution on the unit cube. With s and c the sine and cosine of πx, πy and πz in turn,
#: u = (s c c, c s c, −2 c c s) and p = exp(x + y + z) − (e − 1)³.
CUBE = ExactSolution(_cube_velocity, _cube_velocity_grad, _cube_pressure, _cube_body_force)
