"""Coarse meshes whose cells are unions of a fine mesh's cells."""

import warnings

import numpy as np
import skfem

from ..limits import BYTES_PER_CORNER, require_memory
from ..mesh import MeshPoly
from ..mesh.geometry import cross, dot
from ..mesh.ragged import Ragged
from ..mesh.refinement.sides import edge_vectors
from ..mesh.repair.input_checks import MAX_CELL_VERTICES
from .arguments import check_count
from .merging import Clusters, touching
from .outlines import as_polygons, build, chain
from .partition import partition

# The sine of an angle that is straight but for round-off.
_STRAIGHT = 1e-13


def agglomerate(mesh: MeshPoly | skfem.Mesh, ncells: int) -> MeshPoly:
    """Join the cells of ``mesh`` into ``ncells`` simple polygons.

    Each takes about the same number of cells, so a graded mesh stays graded. The domain, its
    names and the rims of its subdomains are kept; point and cell data are not carried over.
    If holes, separate parts or names stand in the way of so few cells, a warning says so and the
    result has more.
    """
    mesh, ncells = as_polygons(mesh, "agglomerate"), check_count("ncells", ncells)
    if ncells > mesh.nelements:
        raise ValueError(
            f"Cannot join {mesh.nelements} cells into {ncells}: ncells must not be more than the "
            "mesh has. To get more cells, use mesh.refined()."
        )
    nbytes = BYTES_PER_CORNER * len(mesh.cells.values)
    require_memory(nbytes, "Agglomerating this mesh", "Start from a coarser one.")
    clusters = Clusters(mesh)
    groups = partition(mesh, ncells, clusters.neighbours())
    clusters.merge_down_to(ncells, groups)
    clusters.merge_down_to(ncells, np.zeros_like(groups))
    if len(clusters) > ncells:
        warnings.warn(
            f"agglomerate made {len(clusters)} cells, not {ncells}: no two of them can be joined "
            "without enclosing a hole, crossing a named curve or the rim of a subdomain, or "
            "joining separate parts.",
            stacklevel=2,
        )
    return _coarse_mesh(mesh, clusters.labels)


def _coarse_mesh(mesh: MeshPoly, labels: np.ndarray) -> MeshPoly:
    """The mesh whose cell ``i`` is the union of the cells with the label ``i``."""
    sides = np.append(labels, -1)[mesh.f2t]
    survives = sides[0] != sides[1]
    corners = np.flatnonzero(survives[mesh._corner_facets])
    tails, heads = mesh.cells.values[[corners, mesh.cells.successors()[corners]]]
    loops = chain(labels[mesh.cells.owners()[corners]], tails, heads)
    cells = Ragged(tails[loops.values], loops.offsets)

    data = mesh._to_data()
    is_idle = _idle_vertices(mesh.p, cells, data.boundaries)
    is_idle &= np.bincount(mesh.facets[:, survives].ravel(), minlength=mesh.nvertices) == 2
    is_idle[touching(mesh)[1]] = False  # or the two sides of a slit could become one edge
    cells = cells.compress(~is_idle[cells.values])
    if cells.sizes.max() > MAX_CELL_VERTICES:
        raise ValueError(
            f"Joining {mesh.nelements} cells into {len(cells)} gives a cell with "
            f"{cells.sizes.max()} vertices; the limit is {MAX_CELL_VERTICES}. Ask for more cells, "
            "or start from a coarser mesh."
        )
    return build(
        mesh,
        mesh.p,
        cells,
        {name: _skip(edges, is_idle) for name, edges in data.boundaries.items()},
        {name: np.unique(labels[part]) for name, part in data.subdomains.items()},
    )


def _idle_vertices(p: np.ndarray, cells: Ragged, named: dict[str, np.ndarray]) -> np.ndarray:
    """A mask of the vertices that all their cells and named curves run straight through."""
    following = cells.successors()
    u = edge_vectors(p, cells)
    v = u[:, following]
    is_idle = np.ones(p.shape[1], dtype=bool)
    is_idle[cells.values[following][np.abs(cross(u, v)) > _STRAIGHT * dot(u, v)]] = False
    for edges in named.values():
        leaving, arriving = (np.bincount(ends, minlength=len(is_idle)) for ends in edges)
        is_idle &= leaving == arriving
    return is_idle


def _skip(edges: np.ndarray, is_idle: np.ndarray) -> np.ndarray:
    """Directed edges ``(2, edge)``, joined at the idle vertices."""
    onward = np.arange(len(is_idle))
    passing = is_idle[edges[0]]
    onward[edges[0, passing]] = edges[1, passing]
    for _ in range(int(passing.sum()).bit_length()):
        onward[edges[0, passing]] = onward[onward[edges[0, passing]]]
    return np.array([edges[0, ~passing], onward[edges[1, ~passing]]])
