"""What ``dual`` and ``agglomerate`` share: taking any mesh, and joining edges into cells."""

import numpy as np
import skfem

from ..io import MeshData
from ..mesh import MeshError, MeshPoly, MeshPoly3D
from ..mesh.ragged import Ragged


def as_polygons(mesh: MeshPoly | skfem.Mesh, caller: str) -> MeshPoly:
    """``mesh`` as a `MeshPoly`."""
    if isinstance(mesh, MeshPoly3D | skfem.Mesh3D):
        raise MeshError(f"{caller} is for 2-D meshes only, not for a {type(mesh).__name__}.")
    if not isinstance(mesh, MeshPoly | skfem.Mesh):
        raise TypeError(
            f"mesh must be a MeshPoly, MeshTri or MeshQuad, not {type(mesh).__name__}. "
            "Read a file with MeshPoly.load(path)."
        )
    return MeshPoly.from_mesh(mesh)


def chain(owners: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> Ragged:
    """Order directed edges, which form one simple loop per owner.

    Row ``i`` of the result holds the indices of the edges of owner ``i``, in order.
    """
    keys = owners.astype(np.int64) << 32
    order = np.argsort(keys | tails)
    loops = Ragged.from_sizes(order, np.bincount(owners))
    following = np.searchsorted((keys | tails)[order], (keys | heads)[order])
    # Count the steps to each loop's first edge, doubling the stride each time.
    firsts = loops.offsets[:-1]
    following[firsts] = firsts
    steps = (following != np.arange(len(order))).astype(np.intp)
    for _ in range(int(loops.sizes.max()).bit_length()):
        steps, following = steps + steps[following], following[following]
    rows = owners[order]
    ordered = np.empty_like(order)
    ordered[firsts[rows] + -steps % loops.sizes[rows]] = order
    return Ragged(ordered, loops.offsets)


def build(
    source: MeshPoly,
    p: np.ndarray,
    cells: Ragged,
    boundaries: dict[str, np.ndarray],
    subdomains: dict[str, np.ndarray],
) -> MeshPoly:
    """The mesh of these cells in the frame of ``source``, less unused points.

    ``boundaries`` holds pairs of points.
    """
    used = np.bincount(cells.values, minlength=p.shape[1]) > 0
    number = used.cumsum() - 1
    boundaries = {name: number[pairs] for name, pairs in boundaries.items()}
    data = MeshData(p[:, used], number[cells.values], cells.offsets, boundaries, subdomains)
    data.frame = source._frame
    return MeshPoly._from_data(data, merge=False)
