"""A form's last argument, ``w``, for part of a basis's rows."""

from collections.abc import Callable, Iterator, MutableMapping
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import FormExtraParams

from ..padding import padded
from ..spaces.form_arguments import Field, packed
from ..spaces.tables import Tables, cell_size
from ..virtual_basis import VirtualBasis


class VariesInCell(Exception):
    """The form asked for something that is not constant on each cell."""


class Lazy(partial):
    """A parameter that is computed only if the form reads it."""


class Parameters(FormExtraParams):
    """``w``: scikit-fem's dict, whose `Lazy` entries are computed on whichever way they leave."""

    def __getitem__(self, name: str) -> Any:
        if isinstance(value := super().__getitem__(name), Lazy):
            self[name] = value = value()
        return value

    def __iter__(self) -> Iterator[str]:
        # Defining this makes copy, ``|`` and ``**`` read through __getitem__.
        return super().__iter__()

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"The form reads w.{name}, but no such parameter was passed.")
        return self[name]

    get, items, values, setdefault = (
        getattr(MutableMapping, name) for name in ("get", "items", "values", "setdefault")
    )

    def pop(self, name: str, *default: Any) -> Any:
        self.get(name)
        return super().pop(name, *default)


def is_dof_vector(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1


def is_ordinary(value: object, basis: VirtualBasis) -> bool:
    """Whether it is a function of x, or scikit-fem takes it without a warning or an error."""
    if isinstance(value, DiscreteField):
        return value.shape[-1] == len(basis.W)
    return (
        callable(value)
        or isinstance(value, Number | tuple)
        or (isinstance(value, np.ndarray) and value.ndim > 0)
    )


def _mapped(value: Any, shape: tuple[int, ...], cut: Callable[[np.ndarray], np.ndarray]) -> Any:
    """``value`` with ``cut`` applied to its arrays ``(..., *shape)`` and ``(..., row, 1)``."""
    if isinstance(value, tuple | list):
        return tuple(_mapped(entry, shape, cut) for entry in value)
    if not isinstance(value, np.ndarray) or value.ndim < 2:
        return value
    if value.shape[-2:] not in [(shape[0], 1), shape]:
        return value
    return _field([value], lambda arrays: cut(arrays[0]))


def _field(values: list[np.ndarray], combine: Callable[[list[np.ndarray]], np.ndarray]) -> Any:
    """One field from several, with ``combine`` applied to their values and to each derivative."""
    kind: Any = DiscreteField if type(values[0]) is DiscreteField else Field
    extras: Iterator[list] = (
        [getattr(v, name, None) for v in values] for name in DiscreteField._extra_attrs
    )
    return kind(
        *(None if a[0] is None else combine(list(map(np.asarray, a))) for a in (values, *extras))
    )


def repeated(given: dict[str, Any], nrows: int, origins: np.ndarray) -> dict[str, Any]:
    """Fields on a rule's distinct points, spread to all. Point i is a copy of ``origins[i]``."""

    def spread(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(spread, value))
        if isinstance(value, np.ndarray) and value.shape[-2:] == (nrows, origins.max() + 1):
            return _field([value], lambda arrays: arrays[0][..., origins])
        return value

    return {name: spread(value) for name, value in given.items()}


def sampled(function: Callable, x: np.ndarray) -> Field:
    """A parameter that is a function, at the points ``(axis, row, point)``. It has no gradient."""
    value = function(np.array(x))
    if isinstance(value, list | tuple):
        value = np.array([component + np.zeros(x.shape[1:]) for component in value])
    return Field(value + np.zeros(x.shape[1:]))


def _refuse(*_: Any) -> Any:
    raise VariesInCell


def per_cell(basis: VirtualBasis, given: dict[str, Any]) -> Parameters:
    """``w`` for all cells at once, with one point each. Reading anything finer raises."""
    mesh, cells, whole = basis._poly, basis._cells, (basis.nelems, len(basis.W))

    def size() -> Field:
        return Field(cell_size(mesh._measures[cells], mesh.cells.sizes[cells], mesh.dim())[:, None])

    def cut(array: np.ndarray) -> np.ndarray:
        if (array != array[..., :1]).any():
            raise VariesInCell
        return array[..., :1]

    w = Parameters({"x": Lazy(_refuse), "h": Lazy(size)})
    for name, value in given.items():
        w[name] = Lazy(
            _refuse if is_dof_vector(value) or callable(value) else _mapped, value, whole, cut
        )
    return w


def per_point(basis: VirtualBasis, tables: Tables, given: dict[str, Any]) -> Parameters:
    """``w`` at the quadrature points of one batch."""
    whole = basis.nelems, len(basis.W)

    def cut(array: np.ndarray) -> np.ndarray:
        return array[..., tables.batch.rows, : tables.dx.shape[1]]

    def interpolated(vector: np.ndarray) -> Any:
        return packed(tables.interpolate(basis.dofs, basis._checked_vector(vector)))

    w = Parameters({name: Field(values) for name, values in tables.geometry().items()})
    for name, value in given.items():
        if callable(value):
            w[name] = Lazy(sampled, value, tables.geometry()["x"])
        elif is_dof_vector(value):
            w[name] = Lazy(interpolated, value)
        else:
            w[name] = _mapped(value, whole, cut)
    return w


def last_row(w: Parameters, shape: tuple[int, ...], npoints: int) -> dict[str, Any]:
    """The last row of what a form read from a batch's ``w``, as the padded view has it."""

    def cut(array: np.ndarray) -> np.ndarray:
        return (
            array[..., -1:, :].copy()
            if array.shape[-1] == 1
            else padded(array[..., -1:, :], npoints)
        )

    entries: Any = dict.items(w)
    read = {name: value for name, value in entries if not isinstance(value, Lazy)}
    return {name: _mapped(value, shape, cut) for name, value in read.items()}


def stacked(rows: list[dict[str, Any]]) -> Parameters:
    """The results of :func:`last_row` as one ``w``."""

    def stack(values: list[Any]) -> Any:
        if isinstance(values[0], tuple):
            return tuple(stack(list(members)) for members in zip(*values, strict=True))
        if isinstance(values[0], DiscreteField) and values[0].shape[-2:-1] == (1,):
            return _field(values, partial(np.concatenate, axis=-2))
        return values[0]

    names = set.intersection(*map(set, rows))
    return Parameters({name: stack([row[name] for row in rows]) for name in names})
