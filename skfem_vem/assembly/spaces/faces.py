"""The operators of faces, tabulated once for the polyhedra on both their sides.

A *label* names a DOF on a vertex, edge or face of the mesh, whatever periodic sides join.
"""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ...local import surface
from ...local.boundary import Boundary
from ...local.method import Method, dofs_per_entity
from ...local.polyhedra import Faces
from ...local.polynomials import Polynomials
from ...local.space import LocalSpace
from ...mesh import MeshPoly3D
from ...mesh.ragged import Ragged
from .incidence import Rings


def _labels(method: Method, kind: int, entities: np.ndarray) -> np.ndarray:
    """On entities of one kind, ``(..., dof)``."""
    count = dofs_per_entity(method.k, 3)[kind]
    return 3 * (entities[..., None].astype(np.int64) * count + np.arange(count)) + kind


def face_labels(mesh: MeshPoly3D, method: Method, faces: np.ndarray) -> np.ndarray:
    """On faces of one size, in a polygon's order, ``(face, dof)``."""
    rings = Rings.of(mesh, faces)
    edges = rings.in_order(method, _labels(method, 1, rings.edges))
    return np.hstack([_labels(method, 0, rings.vertices)[..., 0], edges, _labels(method, 2, faces)])


def shell_labels(method: Method, shells: list[np.ndarray]) -> np.ndarray:
    """On the vertices, edges and faces of cells, in the local order, ``(cell, dof)``."""
    return np.hstack([_labels(method, i, a).reshape(len(a), -1) for i, a in enumerate(shells)])


def columns_of(labels: np.ndarray, table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where each label stands in its row of the table."""
    step = table.max() + 1
    keys = np.sort(table) + step * np.arange(len(table))[:, None]
    return table.argsort().take(keys.ravel().searchsorted(labels + step * rows))


class FaceTable:
    """What polyhedra need of their faces, from pairs of faces of one size and their space."""

    def __init__(
        self, mesh: MeshPoly3D, method: Method, spaces: Iterable[tuple[np.ndarray, LocalSpace]]
    ) -> None:
        self._mesh, self._method = mesh, method
        faces, sizes, labels, planes, dofs = [], [], [], [], []
        for own, space in spaces:
            faces.append(own)
            sizes.append(np.full(len(own), space.ndofs))
            labels.append(face_labels(mesh, method, own).ravel())
            planes.append(surface.Planes.of(cast(Faces, space.geometry)))
            dofs.append(surface.FaceDofs.of(space))
        self._labels = Ragged.from_sizes(np.concatenate(labels), np.concatenate(sizes))
        self._planes = [np.concatenate(arrays) for arrays in zip(*planes, strict=True)]
        self._dofs = [np.concatenate(arrays) for arrays in zip(*dofs, strict=True)]
        self._rows = np.empty(mesh.nfacets, np.intp)
        self._rows[np.concatenate(faces)] = np.arange(len(self._labels))

    def boundary(self, basis: Polynomials, cells: np.ndarray, shells: list[np.ndarray]) -> Boundary:
        """Of cells whose vertices, edges and faces are ``shells``, each ``(cell, entity)``."""
        faces = shells[2]
        rows = self._rows[faces.ravel()]
        planes = surface.Planes(*(a.take(rows, axis=0) for a in self._planes))
        is_copy = self._mesh._facet_originals[faces] != faces  # it runs as its partner does
        planes.normals[(is_copy | (self._mesh.f2t[0, faces] != cells[:, None])).ravel()] *= -1

        entries = self._labels.entries(rows)
        dofs = surface.FaceDofs(*(a.take(entries, axis=0) for a in self._dofs))
        sides = np.repeat(np.arange(len(rows)), self._labels.sizes[rows])
        own, homes = shell_labels(self._method, shells), sides // faces.shape[1]
        places = own.shape[1] * homes + columns_of(self._labels.values[entries], own, homes)
        return surface.of_polyhedra(basis, planes, dofs, sides, places)
