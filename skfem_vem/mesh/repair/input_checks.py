"""Turning what a caller or a file gives into sound arrays."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ...io import MeshData, MeshError
from ..ragged import Ragged

#: The vertices of each cell: lists, or an array with a row per cell.
Cells: TypeAlias = Iterable[Collection[int]]

MAX_CELL_VERTICES = 1000
# Areas and their products must neither overflow nor underflow.
_COORDINATE_RANGE = (1e-60, 1e60)


def as_data(p: ArrayLike, cells: Cells) -> MeshData:
    """The arguments of ``MeshPoly(p, cells)`` as plain arrays."""
    try:
        rows = as_ragged(cells)
    except (TypeError, ValueError) as error:
        raise MeshError(
            "cells must be a sequence of vertex index sequences, such as [[0, 1, 2], [1, 3, 4, 2]]."
        ) from error
    return MeshData(cast(np.ndarray, p), rows.values, rows.offsets)


def layout_hint(cells: Cells) -> str:
    """Advice for refused cells that look like scikit-fem's ``t``."""
    if isinstance(cells, np.ndarray) and cells.ndim == 2 and len(cells) in (3, 4):
        return " Each row of cells is one cell: for a scikit-fem t, pass t.T."
    return ""


def as_ragged(cells: Cells) -> Ragged:
    """Rows of indices, or a TypeError or ValueError."""
    if isinstance(cells, Ragged):
        return cells
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return Ragged.from_table(np.asarray(cells))
    rows = list(cells)
    sizes = np.fromiter(map(len, rows), np.intp, len(rows))
    if rows and isinstance(rows[0], np.ndarray):
        values = np.concatenate(cast(list[np.ndarray], rows))
    else:
        values = np.array(list(chain.from_iterable(rows)))
    if values.ndim != 1:
        raise ValueError("a cell holds more than indices")
    return Ragged.from_sizes(values, sizes)


def checked_points(points: ArrayLike, dim: int = 2) -> np.ndarray:
    """A copy of the coordinates in double precision, ``(dim or 3, point)``."""
    try:
        if np.iscomplexobj(points):
            raise TypeError("complex coordinates")
        p = np.array(points, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise MeshError(
            f"p must be an array of real numbers of shape ({dim}, nvertices)."
        ) from error
    if p.ndim != 2 or len(p) not in (dim, 3) or p.shape == (3, 2):
        hint = " Pass its transpose, p.T." if p.ndim == 2 and p.shape[1] in (dim, 3) else ""
        raise MeshError(f"p must have shape ({dim}, nvertices), not {p.shape}.{hint}")
    return p


def checked_cells(data: MeshData, npoints: int) -> Ragged:
    """A copy of the cells, whose indices and sizes are in range."""
    cells = Ragged(np.asarray(data.vertices), np.array(data.offsets, dtype=np.intp))
    if len(cells) < 1:
        raise MeshError("The mesh has no cells. It needs at least one polygon.")
    check_sizes(cells, MAX_CELL_VERTICES + 1)  # a cell may list its first vertex again at its end
    return checked_indices(cells, npoints)


def checked_indices(cells: Ragged, npoints: int) -> Ragged:
    """A copy of the cells, whose vertices are whole numbers in range."""
    values = cells.values
    if values.dtype.kind not in "iuf":
        raise MeshError(f"Vertex indices must be integers, not {values.dtype.name}.")
    if values.dtype.kind == "f" and (fractional := values != np.floor(values)).any():
        corner = fractional.argmax()
        raise MeshError(
            f"Cell {cells.owners()[corner]} has the vertex index {values[corner]}, "
            "but indices must be integers."
        )
    if values.min() < 0 or values.max() >= npoints:
        corner = ((values < 0) | (values >= npoints)).argmax()
        hint = f"Indices run from 0 to {npoints - 1}."
        if values.min() == -1:
            hint += " Give cells of different sizes as a list of lists, without padding."
        if values.min() >= 1 and values.max() == npoints:
            hint = "The indices seem to start at 1: subtract 1."
        raise MeshError(
            f"Cell {cells.owners()[corner]} has the vertex index {values[corner]}, out of range "
            f"for {npoints} points. {hint}"
        )
    return Ragged(values.astype(np.intp), cells.offsets)


def check_sizes(cells: Ragged, most: int = MAX_CELL_VERTICES) -> None:
    """Refuse cells with too few or too many vertices."""
    sizes = cells.sizes
    if sizes.min() < 3:
        raise MeshError(
            f"Cell {sizes.argmin()} has zero area: it has fewer than 3 distinct vertices. "
            "Remove it."
        )
    if sizes.max() > most:
        raise MeshError(
            f"Cell {sizes.argmax()} has {sizes.max()} vertices; the limit is {MAX_CELL_VERTICES}. "
            "Split it."
        )


def check_coordinates(
    p: np.ndarray, cells: Ragged, limits: tuple[float, float] = _COORDINATE_RANGE
) -> None:
    """Refuse NaN, infinite and absurd coordinates."""
    least, most = limits
    largest = np.abs(p).max(axis=0)[cells.values]
    if not largest.max() <= most:
        corner = (largest <= most).argmin()
        point = cells.values[corner]
        raise MeshError(
            f"Point {point} of cell {cells.owners()[corner]} is at {tuple(p[:, point].tolist())}. "
            f"Coordinates must not be NaN, infinite or above {most:g}."
        )
    if 0 < largest.max() < least:
        raise MeshError(f"All coordinates are below {least:g}. Scale the mesh up.")


def checked_arrays(arrays: Mapping[str, ArrayLike], count: int, kind: str) -> dict[str, np.ndarray]:
    """Named arrays with the ``kind`` axis first; one with components first is turned."""
    checked = {}
    for name, values in arrays.items():
        array = np.asarray(values)
        if kind == "cell" and isinstance(values, list) and array.shape[:2] == (1, count):
            array = array[0]  # meshio's list of blocks, as scikit-fem's save takes it
        if array.shape[:1] != (count,) and array.shape[-1:] == (count,):
            array = np.moveaxis(array, -1, 0)
        if array.shape[:1] != (count,):
            hint = " A solution's vertex values are u[basis.nodal_dofs]." if kind == "point" else ""
            raise MeshError(
                f"The {kind} data {name!r} has shape {array.shape}, but the mesh has {count} "
                f"{kind}s and needs one entry for each.{hint}"
            )
        checked[name] = array
    return checked


def checked_sets(sets: Mapping[str, ArrayLike], count: int, kind: str) -> dict[str, np.ndarray]:
    """Named arrays of ``kind`` indices, all below ``count``."""
    checked = {name: np.asarray(indices, dtype=np.intp) for name, indices in sets.items()}
    for name, indices in checked.items():
        if (beyond := (indices < 0) | (indices >= count)).any():
            raise MeshError(
                f"The group {name!r} has the {kind} index {indices[beyond][0]}, out of range for "
                f"{count} {kind}s. Export the mesh again."
            )
    return checked
