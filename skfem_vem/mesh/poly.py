"""The polygonal mesh."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import skfem
from numpy.typing import ArrayLike

from .. import io
from ..io import MeshData, MeshError
from .frozen import FrozenArrays, frozen, orientation_of
from .geometry import signed_areas
from .inputs import as_data, checked_cells, checked_points
from .ragged import Ragged
from .selection import MeshSelection
from .topology import connect, find_facets, reversal


class MeshPoly(MeshSelection):
    """A mesh of simple polygons in the plane."""

    def __init__(self, p: ArrayLike, cells: Any, *, merge: bool = True) -> None:
        self._build(as_data(p, cells), merge)

    def _build(self, data: MeshData, merge: bool) -> None:
        p = checked_points(data.points)[:2]
        cells = checked_cells(data, p.shape[1])
        used, values = np.unique(cells.values, return_inverse=True)
        new = np.full(p.shape[1], -1)
        new[used] = np.arange(len(used))
        p, cells = p[:, used], Ragged(values, cells.offsets)
        order = reversal(cells, np.flatnonzero(signed_areas(p, cells) < 0))
        cells = Ragged(cells.values[order], cells.offsets)
        topology = connect(cells)
        found = {k: find_facets(topology.facets, new[v]) for k, v in data.boundaries.items()}
        boundaries = {k: np.unique(v[v >= 0]) for k, v in found.items()}
        point_data = {k: v[used] for k, v in data.point_data.items()}
        self._fill(p, cells, topology, boundaries, data.subdomains, point_data, data.cell_data)

    @classmethod
    def _from_data(cls, data: MeshData, *, merge: bool = True) -> MeshPoly:
        mesh = cls.__new__(cls)
        mesh._build(data, merge)
        return mesh

    def _to_data(self) -> MeshData:
        boundaries = {}
        for name, facets in (self.boundaries or {}).items():
            pairs, sides = self._directed_facets[:, facets], orientation_of(facets)
            boundaries[name] = pairs if sides is None else np.where(sides, pairs[::-1], pairs)
        return MeshData(
            self.p,
            self.cells.values,
            self.cells.offsets,
            boundaries,
            dict(self.subdomains or {}),
            dict(self.point_data),
            dict(self.cell_data),
        )

    @classmethod
    def load(cls, path: str | PathLike, *, merge: bool = True) -> MeshPoly:
        data = io.read(path)
        try:
            return cls._from_data(data, merge=merge)
        except MeshError as error:
            raise MeshError(f"{path}: {error}") from None

    @classmethod
    def from_mesh(cls, mesh: skfem.Mesh) -> MeshPoly:
        if isinstance(mesh, MeshPoly):
            return mesh
        n, count = mesh.t.shape
        p = np.array(mesh.p[:, : mesh.nvertices])
        cells = Ragged.from_sizes(mesh.t.T.astype(np.intp).ravel(), np.full(count, n))
        order = reversal(cells, np.flatnonzero(signed_areas(p, cells) < 0))
        cells = Ragged(cells.values[order], cells.offsets)
        following = order[cells.successors()]
        rank = np.where((following - order) % n == 1, order, following) % n
        result = cls.__new__(cls)
        result._fill(p, cells, connect(cells, rank), mesh.boundaries, mesh.subdomains)
        if n == 3:
            vars(result)["_corner_triangles"] = frozen(order.reshape(-1, 3))
        return result

    def with_boundaries(self, boundaries: Mapping, boundaries_only: bool = True) -> MeshPoly:
        named = {
            name: self.facets_satisfying(facets, boundaries_only)
            if callable(facets)
            else self.normalize_facets(facets)
            for name, facets in boundaries.items()
        }
        return self._with_names("boundaries", named)

    def with_subdomains(self, subdomains: Mapping) -> MeshPoly:
        named = {name: self.normalize_elements(cells) for name, cells in subdomains.items()}
        return self._with_names("subdomains", named)

    def with_defaults(self) -> MeshPoly:
        return self._with_names("boundaries", self._sides())

    def _with_names(self, kind: str, named: dict) -> MeshPoly:
        mesh = copy.copy(self)
        vars(mesh)[kind] = FrozenArrays((getattr(self, kind) or {}) | named) or None
        return mesh
