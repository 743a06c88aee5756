"""Taking over a scikit-fem mesh with its numbering."""

import numpy as np
import skfem

from ..io import MeshData, MeshError
from .ragged import Ragged
from .repair.cell_checks import check_shapes, examine
from .repair.input_checks import check_coordinates
from .repair.overlap import check_sides
from .topology import Topology, connect, reversal


def polygons_of(mesh: skfem.Mesh) -> tuple[np.ndarray, Ragged, Topology, np.ndarray]:
    """The points, cells and facets of a MeshTri or MeshQuad, and the corners of ``t.T``."""
    _check_kind(mesh)
    n, count = mesh.t.shape
    p = np.array(mesh.p[:, : mesh.nvertices], dtype=float, order="C")
    cells = Ragged.from_sizes(mesh.t.T.astype(np.intp).ravel(), np.full(count, n))
    check_coordinates(p, cells)
    shapes = examine(p, cells)
    check_shapes(p, cells, shapes)
    order = reversal(cells, np.flatnonzero(shapes.clockwise))
    cells = Ragged(cells.values[order], cells.offsets)
    # scikit-fem gives row 0 of f2t to the cell in which the facet has the lower local number.
    forward = np.arange(n)
    local_facets = np.where(shapes.clockwise[:, None], forward[::-1], forward).ravel()
    topology = connect(cells, local_facets)
    check_sides(p, cells, topology)
    return p, cells, topology, order.reshape(count, n)


def polyhedra_of(mesh: skfem.Mesh) -> MeshData:
    """The cells of a MeshTet or MeshHex, each with its faces in scikit-fem's order."""
    kind = type(mesh).__name__
    if not isinstance(mesh, skfem.MeshTet1 | skfem.MeshHex1):
        raise MeshError(
            f"Expected a MeshPoly3D, MeshTet or MeshHex, not {kind}. Use MeshPoly3D.load for a "
            "file, MeshPoly3D.from_meshio for a meshio mesh and generate.extrude for a plane mesh."
        )
    if mesh.elem not in (skfem.ElementTetP1, skfem.ElementHex1):
        raise MeshError(
            f"A {kind} is curved or periodic. For a curved one's straight cells, use "
            "MeshTet.from_mesh(mesh) or MeshHex.from_mesh(mesh). For a periodic one, start from a "
            "MeshTet or MeshHex m and use MeshPoly3D.from_mesh(m).with_defaults().with_periodic("
            '("left", "right")).'
        )
    if not mesh.t.size:
        raise MeshError(f"The {kind} has no cells.")
    table = mesh.t.T[:, mesh.refdom.facets]  # (cell, face, corner)
    faces = Ragged.from_table(table.reshape(-1, table.shape[2]))
    shells = np.arange(0, len(faces) + 1, mesh.refdom.nfacets)
    return MeshData(mesh.p[:, : mesh.nvertices], faces.values, faces.offsets, shells=shells)


def own_names(named: dict | None) -> dict[str, np.ndarray]:
    """A scikit-fem mesh's named sets, less gmsh's bookkeeping, which holds no indices."""
    sets = {str(name): indices for name, indices in (named or {}).items()}
    return {name: indices for name, indices in sets.items() if not name.startswith("gmsh:")}


def _check_kind(mesh: skfem.Mesh) -> None:
    kind = type(mesh).__name__
    if not isinstance(mesh, skfem.Mesh):
        raise MeshError(
            f"Expected a MeshPoly, MeshTri or MeshQuad, not {kind}. Use MeshPoly.load for a file, "
            "MeshPoly.from_meshio for a meshio mesh and MeshPoly(p, cells) for arrays."
        )
    if not isinstance(mesh, skfem.MeshTri1 | skfem.MeshQuad1) or len(mesh.p) != 2:
        raise MeshError(
            f"This {kind} is not a plane mesh. Use a MeshPoly, MeshTri or MeshQuad, or "
            "MeshPoly3D.from_mesh for a MeshTet or MeshHex."
        )
    if mesh.elem not in (skfem.ElementTriP1, skfem.ElementQuad1):
        raise MeshError(
            f"A {kind} is curved or periodic. For a curved one, use "
            "MeshPoly.from_meshio(to_meshio(mesh), curved=True), with to_meshio from "
            "skfem.io.meshio. For a periodic one, "
            "start from a MeshTri or MeshQuad m and use "
            'MeshPoly.from_mesh(m).with_defaults().with_periodic(("left", "right")).'
        )
    if not mesh.t.size:
        raise MeshError(f"The {kind} has no cells.")
