"""scikit-fem's meshes, mappings and rules for the finite elements of a study."""

from typing import TypeAlias, cast

import numpy as np
import skfem
from skfem.quadrature import get_quadrature
from skfem.refdom import Refdom, RefHex, RefQuad, RefTet, RefTri

from ..assembly.spaces.incidence import PolyMesh, shells
from ..local.quadrature import Rule, tetrahedron_rule
from ..mesh import MeshPoly3D

StudyMesh: TypeAlias = PolyMesh | skfem.Mesh

MESHES = {
    RefTri: skfem.MeshTri,
    RefQuad: skfem.MeshQuad,
    RefTet: skfem.MeshTet,
    RefHex: skfem.MeshHex,
}
HIGHEST_RULE = 19  # that scikit-fem has for triangles


def is_solid(mesh: object) -> bool:
    """Whether it is a 3-D mesh, ours or scikit-fem's."""
    return isinstance(mesh, MeshPoly3D | skfem.Mesh3D)


def finite_mesh(mesh: StudyMesh, refdom: type[Refdom]) -> skfem.Mesh:
    """The mesh as scikit-fem's, if all its cells are of that kind."""
    kind = MESHES[refdom]
    if isinstance(mesh, kind):
        return mesh if len(np.unique(mesh.t)) == mesh.p.shape[1] else mesh.remove_unused_nodes()
    fits = isinstance(mesh, PolyMesh) and mesh.dim() == refdom.dim()
    fits = fits and (mesh.cells.sizes == refdom.nnodes).all()
    solid = cast(MeshPoly3D, mesh)
    if not fits or (refdom is RefHex and (solid.facets.sizes != 4).any()):
        faces = " and plane faces of four" * (refdom is RefHex)
        raise ValueError(
            f"This finite element needs a {refdom.dim()}-D mesh whose cells all have "
            f"{refdom.nnodes} vertices{faces}. Run it on meshes of its own, and add the two tables "
            "with +."
        )
    t = _hexahedra(solid) if refdom is RefHex else mesh.cells.values.reshape(-1, refdom.nnodes)
    return kind(np.array(mesh.p, order="C"), np.array(t.T, order="C"))


def _hexahedra(mesh: MeshPoly3D) -> np.ndarray:
    """Each cell's vertices in scikit-fem's order, ``(cell, 8)``."""
    _, edges, faces = shells(mesh, np.arange(mesh.nelements))
    floor, ends = mesh.facets.values[mesh.facets.positions(faces[:, 0])], mesh.edges[:, edges]
    # Of the three vertices next to one of the floor, two are in the floor and one is above it.
    around = ((ends[..., None] == floor[:, None]) * ends[::-1, ..., None]).sum(axis=(0, 2))
    above = around - np.roll(floor, 1, axis=1) - np.roll(floor, -1, axis=1)
    return np.hstack([floor, above])[:, np.argsort([0, 1, 4, 2, 3, 5, 7, 6])]


def split_in_three(mesh: skfem.MeshTri) -> skfem.MeshTri:
    """Each triangle cut in three at its centroid."""
    centres = mesh.p.shape[1] + np.arange(mesh.nelements)
    t = np.hstack([[mesh.t[i - 1], mesh.t[i], centres] for i in range(3)])
    return skfem.MeshTri(np.hstack([mesh.p, mesh.p[:, mesh.t].mean(axis=1)]), t)


def degree_of(element: skfem.Element) -> int:
    """The degree that a rule must reckon with: on hexahedra, that along one axis."""
    return -(-element.maxdeg // 3) if element.refdom is RefHex else element.maxdeg


def error_rule(element: skfem.Element) -> Rule:
    """A rule for squared errors. scikit-fem's high ones for tetrahedra have negative weights."""
    order = min(2 * degree_of(element) + 4, HIGHEST_RULE)
    if element.refdom is not RefTet:
        return get_quadrature(element.refdom, order)
    points, weights = tetrahedron_rule(order)
    return points, weights / 6


class BoxMapping(skfem.MappingIsoparametric):
    """scikit-fem's mapping of quadrilaterals and hexahedra, which alone fails far from the origin.

    This keeps the Jacobian's digits there, and inverts only to those there are.
    """

    def __init__(self, mesh: skfem.MeshQuad | skfem.MeshHex) -> None:
        super().__init__(mesh, mesh.elem(), mesh.bndelem)
        self.J = mesh.translated(-mesh.p[:, mesh.t[0, 0]]).mapping().J
        lengths = np.linalg.norm(np.diff(mesh.p[:, mesh.facets], axis=1), axis=0)
        self._tolerance = 1e-12 + 1e-13 * np.abs(mesh.p).max() / lengths.min()

    def invF(self, x: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return super().invF(x, tind, newton_tol=self._tolerance)
