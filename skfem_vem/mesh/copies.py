"""Named, moved and saved copies of a mesh, in either dimension."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import io
from ..io import MeshData, MeshError
from .frozen import FrozenArrays, frozen, without_repeats
from .joins import paired_sides
from .repair.input_checks import checked_arrays
from .repair.steps import KEEP_OPEN
from .selection import MeshSelection, Selection

if TYPE_CHECKING:
    import meshio
    from typing_extensions import Self


class MeshCopies(MeshSelection):
    """The methods of a mesh that return another, or write one."""

    def save(
        self,
        path: str | PathLike,
        point_data: Mapping[str, ArrayLike] | None = None,
        cell_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Write the mesh, its names and its data in the format that the suffix names.

        Further data is ``(vertex, ...)`` or ``(cell, ...)``. An array whose first axis has
        another length is taken to have its components first.
        """
        io.write(path, self._exported(point_data or {}, cell_data or {}))

    def to_meshio(self) -> meshio.Mesh:
        """The mesh with its names and data, as a ``meshio.Mesh``."""
        return io.to_meshio(self._exported({}, {}))

    def with_boundaries(
        self, boundaries: Mapping[str, Selection], boundaries_only: bool = True
    ) -> Self:
        """A copy with more named facets, each set given by a test on midpoints or by indices.

        A test sees inner facets only if ``boundaries_only`` is False.
        """
        select = self._select_on_outline if boundaries_only else self.normalize_facets
        return self._with_names("boundaries", {k: select(v) for k, v in boundaries.items()})

    def with_subdomains(self, subdomains: Mapping[str, Selection]) -> Self:
        """A copy with more named cells, each set given by a test on centroids or by indices."""
        named = {name: self.normalize_elements(cells) for name, cells in subdomains.items()}
        return self._with_names("subdomains", named)

    def with_defaults(self) -> Self:
        """A copy that names the sides of the bounding box.

        They are ``left`` and ``right`` in x, ``bottom`` and ``top`` in y, ``front`` and ``back``
        in z.
        """
        return self._with_names("boundaries", self._sides())

    def with_periodic(self, *pairs: Sequence[Selection]) -> Self:
        """A copy in which each pair of sides, such as ``("left", "right")``, is joined.

        One side must be a translate of the other. Each gains the vertices that only the other
        has, and in 3-D its edges too. Bases and flows on the result are periodic.
        """
        return self._with_names("boundaries", paired_sides(self, pairs))._rebuilt()

    def copy(self) -> Self:
        """A copy, which shares the read-only arrays."""
        return copy.copy(self)

    def scaled(self, factors: float | Sequence[float]) -> Self:
        """A copy stretched by one factor, or one per axis. A negative factor mirrors it."""
        each = [factors] * self.dim() if np.ndim(factors) == 0 else factors
        return self._mapped(lambda x: x * _per_axis(each, "factors", len(x)))

    def translated(self, diffs: Sequence[float]) -> Self:
        """A copy moved by one vector ``diffs``, or by one for each vertex, ``(axis, vertex)``."""
        if np.shape(diffs) == self.p.shape:
            return self._moved(self.p + np.asarray(diffs, dtype=float))
        return self._mapped(lambda x: x + _per_axis(diffs, "diffs", len(x)))

    def morphed(self, *args: Callable[[np.ndarray], ArrayLike] | None) -> Self:
        """A copy whose coordinate ``i`` is ``args[i](p)``; None leaves a coordinate as it is."""
        return self._moved(_morphed_points(self.p, args))

    def restrict(
        self,
        elements: Selection,
        return_mapping: bool = False,
        skip_boundaries: bool = False,
        skip_subdomains: bool = False,
    ) -> Any:
        """The mesh of some cells; with ``return_mapping`` also the old number of each vertex."""
        rows = without_repeats(self.normalize_elements(elements))
        if not len(rows):
            raise MeshError("The selection leaves no cells, and a mesh needs at least one.")
        mesh, vertices = self._restricted(rows, skip_boundaries, skip_subdomains)
        return (mesh, vertices) if return_mapping else mesh

    def remove_elements(self, elements: Selection) -> Self:
        """The mesh without some cells."""
        return self.restrict(
            np.delete(np.arange(self.nelements), self.normalize_elements(elements))
        )

    @abstractmethod
    def _rebuilt(self) -> Self:
        """The mesh made anew from its plain arrays, which joins the sides with reserved names."""

    @abstractmethod
    def _moved(self, p: np.ndarray) -> Self:
        """The same cells on the points ``p``, checked again. Nothing is joined."""

    @abstractmethod
    def _restricted(
        self, rows: np.ndarray, skip_boundaries: bool, skip_subdomains: bool
    ) -> tuple[Self, np.ndarray]:
        """The given cells in the given order, and the old number of each vertex that stays."""

    @abstractmethod
    def _has_seams(self) -> bool:
        """Whether ``merge=True`` would change this mesh or complain of it."""

    def _exported(
        self, point_data: Mapping[str, ArrayLike], cell_data: Mapping[str, ArrayLike]
    ) -> MeshData:
        """The mesh with further data, and a mark if loading would close a slit in it."""
        data = self._to_data()
        data.point_data |= checked_arrays(point_data, self.nvertices, "point")
        data.cell_data |= checked_arrays(cell_data, self.nelements, "cell")
        if self._has_seams():
            data.point_data[KEEP_OPEN] = np.ones(self.nvertices, dtype=np.int32)
        return data

    def _subdomains_among(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The subdomains of the mesh of some cells."""
        named = (self.subdomains or {}).items()
        return {name: np.flatnonzero(np.isin(rows, cells)) for name, cells in named}

    def _with_frame(self, box: ArrayLike) -> Self:
        """A copy that remembers the lower and upper corner ``(2, 2)`` of its image."""
        mesh = self.copy()
        mesh._frame = frozen(np.sort(np.array(box, dtype=float).reshape(2, 2), axis=0))
        return mesh

    def _mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Self:
        """A copy moved by a function that takes boxes to boxes, so that the frame moves too."""
        mesh = self._moved(function(self.p))
        return mesh if self._frame is None else mesh._with_frame(function(self._frame.T).T)

    def _with_names(self, kind: str, named: Mapping[str, np.ndarray]) -> Self:
        for name in named:
            if not isinstance(name, str):
                raise TypeError(f"The names of {kind} must be strings, not {name!r}.")
        mesh, named = self.copy(), {name: without_repeats(ids) for name, ids in named.items()}
        vars(mesh)[kind] = FrozenArrays({**(getattr(self, kind) or {}), **named}) or None
        return mesh


def _per_axis(values: ArrayLike, name: str, dim: int) -> np.ndarray:
    """One number per axis as a column, ``(axis, 1)``."""
    if np.shape(values) != (dim,):
        count = "two" if dim == 2 else "three"
        raise ValueError(f"{name} must be {count} numbers, one per axis, not {values!r}.")
    return np.array(values, dtype=float)[:, None]


def _morphed_points(
    points: np.ndarray, args: Sequence[Callable[[np.ndarray], ArrayLike] | None]
) -> np.ndarray:
    """The points whose coordinate ``i`` is ``args[i](points)``."""
    if len(args) > len(points):
        raise ValueError(f"morphed takes one function per axis, not {len(args)}.")
    p = points.copy()
    for axis, function in enumerate(args):
        if function is not None:
            values = np.asarray(function(points.copy()))
            if values.shape != p[axis].shape:
                raise ValueError(
                    f"Each function must return one coordinate, of shape {p[axis].shape}, "
                    f"not {values.shape}: morphed(lambda x: 2 * x[0], lambda x: x[1] ** 2)."
                )
            p[axis] = values
    return p
