"""Users' functions and constants, evaluated and checked."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

#: A constant, a function of the points ``(axis, ...)``, or a list of either with one per component.
Function: TypeAlias = ArrayLike | Callable[..., object] | Sequence[object]


def sample(function: object, x: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Values ``(*shape, ...)`` at points ``(axis, ...)``.

    ``function`` is a function of x, a constant, or a list of either; ``name`` is for errors.
    """
    values = _broadcast(function, x, shape, name)
    if not np.isfinite(values).all():
        first = np.argwhere(~np.isfinite(values))[0][len(shape) :]
        point = ", ".join(f"{c:.6g}" for c in np.asarray(x)[(slice(None), *first)])
        raise ValueError(f"{name} is NaN or infinite at ({point}). It must be finite everywhere.")
    return values


def _broadcast(given: object, x: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    value = given(np.array(x)) if callable(given) else given
    points = x.shape[1:]
    if shape and isinstance(value, list | tuple):
        if len(value) != shape[0]:
            raise ValueError(f"{name} has {len(value)} components, but needs {shape[0]}.")
        return np.array(
            [_broadcast(entry, x, shape[1:], f"A component of: {name}") for entry in value]
        )
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        wanted = f"numbers of shape {shape}" if shape else "one number"
        raise ValueError(f"{name} must give {wanted} per point, not {type(value).__name__}.")
    array = array.astype(np.result_type(array, float), copy=False)
    if array.shape in (shape + points, shape + points[:-1] + (1,)):
        return np.broadcast_to(array, shape + points)
    if array.shape[: len(shape)] == shape and array.size == np.prod(shape):
        return np.broadcast_to(array.reshape(shape + (1,) * len(points)), shape + points)
    if array.shape == () and array == 0:
        return np.zeros(shape + points)
    example = " Give every component, as in [1, 0] or [x[1], 0]." if shape else ""
    raise ValueError(
        f"{name} has the wrong shape: {array.shape} for points x of shape {x.shape}, "
        f"where {shape + points} is needed.{example}"
    )


def sample_fields(
    function: Function, x: np.ndarray, shapes: list[tuple[int, ...]], name: str
) -> list[np.ndarray]:
    """:func:`sample` for each field of an element; a composite one takes a tuple."""
    if len(shapes) == 1:
        return [sample(function, x, shapes[0], name)]
    members = function(np.array(x)) if callable(function) else function
    if not isinstance(members, list | tuple) or len(members) != len(shapes):
        raise ValueError(f"{name} must be a tuple of {len(shapes)}, one entry for each element.")
    return [sample(member, x, shape, name) for member, shape in zip(members, shapes, strict=True)]


def as_points(x: ArrayLike, dim: int = 2) -> np.ndarray:
    """Coordinates ``(axis, ...)`` as floats."""
    points = np.asarray(np.broadcast_arrays(*x) if isinstance(x, list | tuple) else x, dtype=float)
    if points.shape[:1] != (dim,):
        raise ValueError(
            f"Points must have shape ({dim}, ...), components first, not {points.shape}. "
            "Transpose an array that has one point per row."
        )
    return points
