"""The polygonal mesh."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import skfem
from numpy.typing import ArrayLike

from .. import io
from ..io import MeshData, MeshError
from .arrays import MeshBase
from .curves.bending import Projection, bent, drafted
from .drawing import draw
from .from_skfem import own_names, polygons_of
from .frozen import frozen
from .geometry import cross
from .periodic import join_sides
from .quality import Quality, measure
from .ragged import Ragged
from .refinement.splitting import check_size, refine
from .repair import steps
from .repair.editing import Draft
from .repair.input_checks import Cells, as_data, layout_hint
from .selection import Selection
from .topology import Topology, connect
from .transforms import moved, restricted

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes


class MeshPoly(MeshBase):
    """A mesh of simple polygons in the plane, convex or not. It never changes.

    Cells keep their order, and so do vertices unless a repair drops some. ``repairs`` lists what
    was mended; input that cannot be mended raises `MeshError`.

    Parameters
    ----------
    p
        Coordinates, ``(2, vertex)``.
    cells
        The vertices of each cell, in order around it in either direction.
    merge
        Whether to join cells along coincident points and hanging nodes. False keeps a slit open.
    """

    def __init__(self, p: ArrayLike, cells: Cells, *, merge: bool = True) -> None:
        try:
            vars(self).update(vars(self._from_data(as_data(p, cells), merge=merge)))
        except MeshError as error:
            raise MeshError(f"{error}{layout_hint(cells)}") from None

    @classmethod
    def load(cls, path: str | PathLike, *, merge: bool = True, curved: bool = False) -> MeshPoly:
        """Read a mesh file, with its named groups and its point and cell data.

        With ``curved``, the curved edges of higher-order cells are followed, each by eight facets.
        """
        data = io.read(path)
        try:
            mesh = cls._from_draft(drafted(data, merge, curved), source=str(path))
        except MeshError as error:
            raise MeshError(f"{path}: {error}") from None
        if not curved:
            io.warn_if_curved(data, str(path))
        return mesh

    @classmethod
    def from_meshio(cls, m: meshio.Mesh, *, merge: bool = True, curved: bool = False) -> MeshPoly:
        """Convert a ``meshio.Mesh``, with the options, repairs and checks of `load`."""
        data = io.from_meshio(m)
        mesh = cls._from_draft(drafted(data, merge, curved))
        if not curved:
            io.warn_if_curved(data, "MeshPoly.from_meshio")
        return mesh

    @classmethod
    def from_mesh(cls, mesh: AnyMesh) -> MeshPoly:
        """Convert a MeshTri or MeshQuad, keeping its names and all its numbering."""
        if isinstance(mesh, MeshPoly):
            return mesh
        p, cells, topology, corners = polygons_of(mesh)
        result = cls.__new__(cls)
        result._hold(_arrays(p, cells, topology))
        if corners.shape[1] == 3:
            result._corner_triangles = frozen(corners)
        result = result.with_boundaries(own_names(mesh.boundaries))
        return result.with_subdomains(own_names(mesh.subdomains))

    def refined(self, times_or_ix: int | Selection = 1) -> MeshPoly:
        """Refine all cells a number of times, or once those given by indices, mask or name."""
        if isinstance(times_or_ix, float | np.floating):
            raise TypeError(f"The number of refinements must be an integer, not {times_or_ix}.")
        if isinstance(times_or_ix, int | np.integer):
            if times_or_ix < 0:
                raise ValueError(f"Cannot refine {times_or_ix} times.")
            check_size(self, int(times_or_ix))
            mesh = self
            for _ in range(times_or_ix):
                mesh = mesh.refined(np.arange(mesh.nelements))
            return mesh
        cells = np.unique(self.normalize_elements(times_or_ix))
        if not len(cells):
            return self
        return self._from_draft(refine(self, cells), earlier=self.repairs)

    def curved(self, name: Selection, onto: Projection | None = None) -> MeshPoly:
        """A copy in which a boundary or an interface is bent, each facet into eight.

        ``onto`` maps points ``(2, point)`` to the true curve. Without it, the curve is a smooth
        one through the vertices, which keeps corners of over 35° and straight runs.
        """
        return self._from_draft(bent(self, name, onto), earlier=self.repairs)

    def quality(self) -> Quality:
        """Each cell's star-shapedness radius and shortest edge, over its diameter."""
        return measure(self)

    def draw(
        self, visuals: str = "matplotlib", *, boundaries: bool = False, **options: Any
    ) -> Axes:
        """Draw the facets, and the named boundaries if asked; returns the matplotlib axis.

        The options are ``ax``, ``color``, ``linewidth`` and ``boundaries_only``.
        """
        return draw(self, visuals, boundaries, options)

    @classmethod
    def _from_data(cls, data: MeshData, *, merge: bool = True) -> MeshPoly:
        """Repair, check and build."""
        return cls._from_draft(steps.repaired(data, merge))

    @classmethod
    def _of_triangles(cls, x: np.ndarray) -> MeshPoly:
        """Triangles ``(2, corner, triangle)`` that share no points, unchecked."""
        corners = np.arange(x[0].size).reshape(-1, 3)
        is_clockwise = cross(x[:, 1] - x[:, 0], x[:, 2] - x[:, 0]) < 0
        p = np.where(is_clockwise, x[:, ::-1], x).swapaxes(1, 2).reshape(2, -1)
        mesh, cells = cls.__new__(cls), Ragged.from_table(corners)
        mesh._hold(_arrays(p, cells, connect(cells)))
        return mesh

    @classmethod
    def _from_draft(
        cls, draft: Draft, source: str = "MeshPoly", earlier: Sequence[str] = ()
    ) -> MeshPoly:
        mesh, joins = cls.__new__(cls), join_sides(draft)
        mesh._hold(
            _arrays(draft.p, draft.cells, draft.topology),
            steps.kept_names(draft, joins),
            draft.subdomains,
            draft.point_data,
            draft.cell_data,
            [*earlier, *draft.repairs],
        )
        mesh._joins, mesh._frame = joins, draft.frame
        steps.warn_of(draft, source)
        return mesh

    def _rebuilt(self) -> MeshPoly:
        return self._from_draft(steps.repaired(self._to_data(), merge=False), earlier=self.repairs)

    def _moved(self, p: np.ndarray) -> MeshPoly:
        mesh = self._from_draft(moved(self, p), earlier=self.repairs)
        if mesh.nvertices == self.nvertices:
            # The facets are the same, so their sides and names need not be found anew.
            vars(mesh).update(f2t=self.f2t, boundaries=self.boundaries)
        return mesh

    def _restricted(
        self, rows: np.ndarray, skip_boundaries: bool, skip_subdomains: bool
    ) -> tuple[MeshPoly, np.ndarray]:
        draft, vertices = restricted(self, rows, skip_boundaries, skip_subdomains)
        return self._from_draft(draft, earlier=self.repairs), vertices

    def _has_seams(self) -> bool:
        return steps.has_seams(self.p, self.cells, self._topology)


def _arrays(p: np.ndarray, cells: Ragged, topology: Topology) -> dict[str, np.ndarray | Ragged]:
    facets, f2t, corner_facets = topology
    p = np.ascontiguousarray(p)
    return {"p": p, "cells": cells, "facets": facets, "f2t": f2t, "_corner_facets": corner_facets}


#: What is taken wherever a mesh is: of scikit-fem's, a MeshTri or a MeshQuad.
AnyMesh: TypeAlias = MeshPoly | skfem.Mesh
