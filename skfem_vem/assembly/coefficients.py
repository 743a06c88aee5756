"""A form's coefficients, found by calling it on unit values and gradients.

A bilinear integrand is Σ c[a, b] uₐ v_b over the values and derivatives a, b of all components.
So 3 × 3 calls describe a scalar form, however many basis functions there are.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from .components import PARTS, Channel, Component, field_shapes
from .fields import Field, empty_fields, slot
from .parameters import Parameters

Coefficients = dict[tuple[Channel, ...], np.ndarray]


class NotPointwise(ValueError):
    """The form is not a sum of products at each point, or it needs all cells at once."""


def _arguments(
    parts: list[Component], values: dict[Channel, Any], shape: tuple[int, ...]
) -> list[Field]:
    """Fields that are the same in every row, and zero but for ``values``."""
    fields = empty_fields(field_shapes(parts), (1, shape[1]))
    for channel, value in values.items():
        slot(fields, *channel)[...] = value
    return [
        Field(*(np.broadcast_to(a, a.shape[:-2] + shape) for a in (field, field.grad)))
        for field in fields
    ]


def _integrand(function: Callable, arguments: Any, w: Parameters, shape: tuple[int, ...]) -> Any:
    value = np.asarray(function(*(field for fields in arguments for field in fields), w))
    if np.broadcast_shapes(value.shape, shape) != shape:
        raise NotPointwise
    return np.broadcast_to(value, shape)


def coefficients(
    function: Callable, spaces: list[list[Component]], w: Parameters, shape: tuple[int, ...]
) -> Coefficients:
    """The non-zero c, each ``(row, point)``, keyed by one channel for each space."""
    units = [
        {channel: _arguments(parts, {channel: 1}, shape) for channel in product(parts, PARTS)}
        for parts in spaces
    ]
    found = {}
    for channels in product(*units):
        arguments = [unit[channel] for unit, channel in zip(units, channels, strict=True)]
        value = _integrand(function, arguments, w, shape)
        if value.any():
            found[channels] = value
    return found


def verify(
    function: Callable,
    spaces: list[list[Component]],
    w: Parameters,
    shape: tuple[int, ...],
    found: Coefficients,
) -> None:
    """Raise NotPointwise unless the coefficients predict the form on arbitrary arguments."""
    rng = np.random.default_rng(0)
    values = [
        {channel: rng.uniform(-2, 2, shape[1]) for channel in product(parts, PARTS)}
        for parts in spaces
    ]
    arguments = [_arguments(*pair, shape) for pair in zip(spaces, values, strict=True)]
    defect, scale = _integrand(function, arguments, w, shape), np.zeros(shape)
    for channels, coefficient in found.items():
        term = coefficient * np.prod([v[c] for v, c in zip(values, channels, strict=True)], axis=0)
        defect, scale = defect - term, scale + np.abs(term)
    if (np.abs(defect) > 1e-9 * scale).any():
        raise NotPointwise
