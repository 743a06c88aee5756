"""A form's last argument, ``w``, for part of a basis's rows."""

from collections import UserDict
from collections.abc import Callable
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from skfem import DiscreteField

from .base import VirtualBasis
from .fields import Field, packed
from .tables import Tables, cell_size


class VariesInCell(Exception):
    """The form asked for something that is not constant on each cell."""


class Lazy(partial):
    """A parameter that is computed only if the form reads it."""


class Parameters(UserDict):
    """``w``: its entries are also attributes, as in scikit-fem."""

    def __getitem__(self, name: str) -> Any:
        if isinstance(self.data[name], Lazy):
            self.data[name] = self.data[name]()
        return self.data[name]

    def __getattr__(self, name: str) -> Any:
        if name == "data" or name not in self.data:
            raise AttributeError(f"The form reads w.{name}, but no such parameter was passed.")
        return self[name]


def is_dof_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1


def is_ordinary(value: Any, basis: VirtualBasis) -> bool:
    """Whether scikit-fem takes this parameter without a warning or an error."""
    if isinstance(value, DiscreteField):
        return value.shape[-1] == len(basis.W)
    return isinstance(value, Number | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _mapped(value: Any, shape: tuple[int, ...], cut: Callable[[np.ndarray], np.ndarray]) -> Any:
    """``value`` with ``cut`` applied to every array ``(..., *shape)`` or ``(..., row, 1)`` in it."""
    if isinstance(value, tuple | list):
        return tuple(_mapped(entry, shape, cut) for entry in value)
    if not isinstance(value, np.ndarray) or value.ndim < 2:
        return value
    if value.shape[-2:] not in [(shape[0], 1), shape]:
        return value
    field: Any = DiscreteField if type(value) is DiscreteField else Field
    extras = (getattr(value, name, None) for name in DiscreteField._extra_attrs)
    return field(*(None if a is None else cut(np.asarray(a)) for a in (value, *extras)))


def _refuse(*_: Any) -> Any:
    raise VariesInCell


def per_cell(basis: VirtualBasis, given: dict[str, Any]) -> Parameters:
    """``w`` for all cells at once, with one point each. Reading anything finer raises."""
    mesh, cells, padded = basis._poly, basis._cells, (basis.nelems, len(basis.W))

    def size() -> Field:
        return Field(cell_size(mesh.areas[cells], mesh.cells.sizes[cells])[:, None])

    def cut(array: np.ndarray) -> np.ndarray:
        if (array != array[..., :1]).any():
            raise VariesInCell
        return array[..., :1]

    w = Parameters(x=Lazy(_refuse), h=Lazy(size))
    for name, value in given.items():
        w[name] = Lazy(_refuse if is_dof_vector(value) else _mapped, value, padded, cut)
    return w


def per_point(basis: VirtualBasis, tables: Tables, given: dict[str, Any]) -> Parameters:
    """``w`` at the quadrature points of one batch."""
    padded = basis.nelems, len(basis.W)

    def cut(array: np.ndarray) -> np.ndarray:
        return array[..., tables.batch.rows, : tables.dx.shape[1]]

    def interpolated(vector: np.ndarray) -> Any:
        return packed(tables.interpolate(basis.dofs, basis._checked_vector(vector)))

    w = Parameters({name: Field(values) for name, values in tables.geometry().items()})
    for name, value in given.items():
        w[name] = Lazy(interpolated, value) if is_dof_vector(value) else _mapped(value, padded, cut)
    return w


def last_row(w: Parameters, shape: tuple[int, ...]) -> Parameters:
    """A batch's ``w``, whose arrays end in ``shape``, for its last row alone."""

    def entry(name: str) -> Any:
        return _mapped(w[name], shape, lambda array: array[..., -1:, :])

    return Parameters({name: Lazy(entry, name) for name in w})
