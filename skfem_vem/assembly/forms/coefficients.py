"""A form's coefficients, found by calling it on unit values and gradients.

A bilinear integrand is Σ c[a, b] uₐ v_b over the values and derivatives a, b of all components.
So 3 × 3 calls describe a scalar form in 2-D, however many basis functions there are.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ..padding import padded
from ..spaces.components import Channel, Component, channels
from ..spaces.form_arguments import Field, empty_fields, slot
from .parameters import Parameters, last_row, stacked

Coefficients = dict[tuple[Channel, ...], np.ndarray]


class NotPointwise(ValueError):
    """The form is not a sum of products at each point, or it needs all cells at once."""


def _arguments(
    parts: list[Component], values: dict[Channel, Any], shape: tuple[int, ...]
) -> list[Field]:
    """Fields that are the same in every row, and zero but for ``values``."""
    fields = empty_fields(parts, (1, shape[1]))
    for channel, value in values.items():
        slot(fields, *channel)[...] = value
    return [
        Field(*(np.broadcast_to(a, a.shape[:-2] + shape) for a in (field, field.grad)))
        for field in fields
    ]


def _integrand(function: Callable, arguments: Any, w: Parameters, shape: tuple[int, ...]) -> Any:
    value = np.asarray(function(*(field for fields in arguments for field in fields), w))
    # Only a functional may be a vector or a tensor.
    return np.broadcast_to(value, shape if arguments else value.shape[:-2] + shape)


def coefficients(
    function: Callable, spaces: list[list[Component]], w: Parameters, shape: tuple[int, ...]
) -> Coefficients:
    """The non-zero c, each ``(row, point)``, keyed by one channel for each space."""
    units = [
        {channel: _arguments(parts, {channel: 1}, shape) for channel in channels(parts)}
        for parts in spaces
    ]
    found = {}
    for key in product(*units):
        arguments = [unit[channel] for unit, channel in zip(units, key, strict=True)]
        value = _integrand(function, arguments, w, shape)
        if value.any():
            found[key] = value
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
        {channel: rng.uniform(-2, 2, shape[1]) for channel in channels(parts)} for parts in spaces
    ]
    arguments = [_arguments(*pair, shape) for pair in zip(spaces, values, strict=True)]
    defect, scale = _integrand(function, arguments, w, shape), np.zeros(())
    for key, coefficient in found.items():
        term = coefficient * np.prod([v[c] for v, c in zip(values, key, strict=True)], axis=0)
        defect, scale = defect - term, scale + np.abs(term)
    if (np.abs(defect) > 1e-9 * scale).any():
        raise NotPointwise


class Audit:
    """Finds a form's coefficients batch by batch, and checks that this is a fair way to read it.

    A form such as ``u * v / w.h.min()`` is not: it looks beyond its own point. So one row of each
    batch is kept, and at the end the form must give the same values for those rows together.
    """

    def __init__(self, function: Callable, spaces: list[list[Component]], npoints: int) -> None:
        self._function, self._spaces, self._npoints = function, spaces, npoints
        self._rows: list[dict[str, Any]] = []
        self._found: list[Coefficients] = []

    def coefficients(self, w: Parameters, shape: tuple[int, ...]) -> Coefficients:
        found = coefficients(self._function, self._spaces, w, shape)
        verify(self._function, self._spaces, w, shape, found)
        self.note(w, shape, found)
        return found

    def note(self, w: Parameters, shape: tuple[int, ...], found: Coefficients) -> None:
        self._rows.append(last_row(w, shape, self._npoints))
        self._found.append({key: padded(c[..., -1:, :], self._npoints) for key, c in found.items()})

    def close(self) -> None:
        zero = np.zeros((1, self._npoints))
        found = {
            key: np.concatenate([row.get(key, zero) for row in self._found], axis=-2)
            for key in set().union(*self._found)
        }
        try:
            shape = len(self._rows), self._npoints
            verify(self._function, self._spaces, stacked(self._rows), shape, found)
        except (AttributeError, KeyError) as error:  # it read a parameter in some batches only
            raise NotPointwise from error
