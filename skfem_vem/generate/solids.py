"""Grids of the unit cube, and plane meshes drawn out into prisms."""

from itertools import permutations
from numbers import Real

import numpy as np

from ..io import MeshData
from ..mesh import AnyMesh, MeshPoly3D
from ..mesh.frozen import orientation_of
from ..mesh.ragged import Ragged
from .arguments import check_size
from .grids import squares
from .outlines import as_polygons


def cubes(n: int) -> MeshPoly3D:
    """n³ cubes with the six sides named, numbered along x, then y, then z."""
    n = check_size("n", n, corners=24, power=3)
    return extrude(squares(n), 1.0, n)


def tetrahedra(n: int) -> MeshPoly3D:
    """6n³ tetrahedra: ``cubes(n)``, each cut around its diagonal along (1, 1, 1)."""
    n = check_size("n", n, corners=72, power=3)
    index = np.indices((n + 1,) * 3).reshape(3, -1)[::-1]
    origins = np.flatnonzero((index < n).all(axis=0))
    # Each tetrahedron is a walk along the three axes, in one of their six orders.
    walks = np.array([np.cumsum([0, *steps]) for steps in permutations((n + 1) ** np.arange(3))])
    walks[[1, 2, 5], :2] = walks[[1, 2, 5], 1::-1]  # the odd orders are left-handed
    corners = origins[:, None, None, None] + walks[:, [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]
    faces = Ragged.from_table(corners.reshape(-1, 3))
    data = MeshData(index / n, faces.values, faces.offsets, shells=np.arange(0, len(faces) + 1, 4))
    return MeshPoly3D._from_data(data, merge=False).with_defaults()


def extrude(mesh: AnyMesh, height: float, layers: int) -> MeshPoly3D:
    """Prisms over the cells of a plane mesh, in equal layers from z = 0 to ``height``.

    Cell c of layer l is number ``l * mesh.nelements + c``. Names, data and periodic sides carry
    over, and the two ends are named ``front`` (z = 0) and ``back``.
    """
    base = as_polygons(mesh, "extrude")
    layers = check_size("layers", layers, corners=6 * len(base.cells.values))
    if not isinstance(height, Real) or not 0 < float(height) < np.inf:
        raise ValueError(f"height must be a positive number, got {height!r}.")
    if taken := {"front", "back"} & set(base.boundaries or {}):
        raise ValueError(f"extrude names an end {min(taken)!r}. Give that boundary another name.")

    cells, n = base.cells, base.nvertices
    tails, heads = cells.values, cells.values[cells.successors()]
    faces = (
        cells.turned()
        .followed_by(Ragged(tails + n, cells.offsets))
        .followed_by(Ragged.from_table(np.array([tails, heads, heads + n, tails + n]).T))
    )
    owners = np.concatenate([np.arange(len(cells)), np.arange(len(cells)), cells.owners()])
    order = np.argsort(owners, kind="stable")
    faces = faces.take(order)
    floors, ceilings, walls = np.split(np.argsort(order), [len(cells), 2 * len(cells)])

    def stacked(numbers: np.ndarray, step: int) -> np.ndarray:
        return (numbers + step * np.arange(layers)[:, None]).ravel()

    wall_of = np.empty(base.nfacets, dtype=np.intp)
    is_first = base.f2t[0, base._corner_facets] == cells.owners()
    wall_of[base._corner_facets[is_first]] = walls[is_first]
    boundaries = {}
    for name, facets in base._named_facets(base._joins).items():
        sides = orientation_of(facets)
        against = np.zeros(len(facets), dtype=bool) if sides is None else sides
        named = stacked(wall_of[np.asarray(facets)], len(faces))
        boundaries[name] = np.array([named, np.tile(against, layers)])
    for name, ends in (("front", floors), ("back", ceilings + (layers - 1) * len(faces))):
        boundaries[name] = np.array([ends, np.zeros_like(ends)])
    z = np.repeat(float(height) * (np.arange(layers + 1) / layers), n)
    data = MeshData(
        np.vstack([np.tile(base.p, layers + 1), z]),
        stacked(faces.values, n),
        np.append(0, stacked(faces.offsets[1:], len(faces.values))),
        boundaries,
        {name: stacked(rows, len(cells)) for name, rows in (base.subdomains or {}).items()},
        {name: np.concatenate([rows] * (layers + 1)) for name, rows in base.point_data.items()},
        {name: np.concatenate([rows] * layers) for name, rows in base.cell_data.items()},
        shells=np.append(0, stacked(np.cumsum(cells.sizes + 2), len(faces))),
    )
    return MeshPoly3D._from_data(data, merge=False)
