"""The permeability of a porous sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..assembly.spaces.incidence import PolyMesh
from ..assembly.virtual_basis import as_poly_mesh
from ..mesh import MeshPoly, MeshPoly3D
from ..mesh.adjacency import Adjacency, measures_of
from ..mesh.geometry import round_off
from ..mesh.transforms import frame_of
from ..solvers.processes import Team
from .equations.condensed import Condensed
from .equations.problem import Problem
from .results.flow import Flow
from .solver_choice import linear_solver
from .steady import checked_system, flow_of

SIDES = ("left", "right"), ("bottom", "top"), ("front", "back")


class Permeability(NamedTuple):
    """What :func:`permeability` returns.

    Attributes
    ----------
    tensor
        ``(axis, axis)``, in units of length squared.
    porosity
        The fluid's share of the box, closed pores included.
    flows
        The flow of each column, at viscosity 1.
    """

    tensor: np.ndarray
    porosity: float
    flows: tuple[Flow, ...]


def permeability(
    mesh: MeshPoly | MeshPoly3D | skfem.Mesh,
    element: int | skfem.Element = 3,
    *,
    box: ArrayLike | None = None,
) -> Permeability:
    """Darcy's K: column j is ν/|box| ∫ u, where the pressure falls by 1 per length along axis j.

    So the velocity is the superficial one, the mean over fluid and solid together. A periodic
    direction stays periodic. In any other, the ends of the box get pressures and its other sides
    slip. All else is a wall, and a direction in which no fluid can pass gives 0.

    ``box`` is its lower and upper corner, such as ``[[x0, y0], [x1, y1]]``. By default it is the
    frame of the mesh's image, or else its bounding box.
    """
    mesh = as_poly_mesh(mesh)
    corners = _checked_box(mesh, box)
    mesh, ends = _with_ends(mesh, corners)
    extent, periods = corners[1] - corners[0], Adjacency(mesh).periods
    is_periodic = (np.abs(periods) > 1e-9 * extent).any(axis=0)
    drives = []
    for axis in range(mesh.dim()):
        pressures = {name: extent[axis] * (1 - end) for end, name in ends[axis].items()}
        drives.append(
            Problem(
                mesh=mesh,
                element=element,
                body_force=np.eye(mesh.dim())[axis] if is_periodic[axis] else None,
                pressure=dict.fromkeys(pressures, 0) if is_periodic[axis] else pressures,
                slip=[name for other in ends if other is not ends[axis] for name in other.values()],
                pressure_robust=element == 1 and mesh.dim() == 2,
            )
        )
    # All directions have one matrix, unless the box has ends.
    groups = [[drive] for drive in drives] if any(ends) else [drives]
    flows = tuple(flow for group in groups for flow in _flows(group))

    porosity = float(measures_of(mesh).sum() / extent.prod())
    noise = 1e-11 * extent.max() * mesh.diameters.max()
    columns = [flow.mean_velocity() * (np.abs(flow.u).max() > noise) + 0.0 for flow in flows]
    return Permeability(porosity * np.transpose(columns), porosity, flows)


def _flows(problems: list[Problem]) -> Iterator[Flow]:
    """The flows of problems that differ only in their data, from one factorisation."""
    system = checked_system(problems[0], Team(), "auto")
    if system.model.motions:
        raise ValueError(
            "The permeability is infinite: no wall holds the fluid back. The sides of the box let "
            "it slip; to make walls of them, pass a box that is larger than the mesh."
        )
    condensed = Condensed(system)
    with linear_solver(condensed, "auto", condensed.saddle_point()) as solver:
        for problem in problems:
            condensed = condensed.for_data(system.for_data(system.model.for_data(problem)))
            yield flow_of(condensed, *solver.solve(condensed.load()))


def _checked_box(mesh: PolyMesh, box: ArrayLike | None) -> np.ndarray:
    if box is None:
        return frame_of(mesh)
    corners = np.asarray(getattr(box, "bounds", box), dtype=float)
    if corners.size == 2 * mesh.dim() and np.isfinite(corners).all():
        low, high = corners = corners.reshape(2, -1)
        reach = _reach(mesh)
        if (low <= mesh.p.min(axis=1) + reach).all() and (high >= mesh.p.max(axis=1) - reach).all():
            return corners
    raise ValueError(
        "box must be a lower and an upper corner around the mesh, such as "
        f"{[mesh.p.min(axis=1).tolist(), mesh.p.max(axis=1).tolist()]}, not {corners.tolist()}."
    )


def _reach(mesh: PolyMesh) -> float:
    """How near a side of the box a point must be to lie on it, in a file's six digits."""
    return 1e-6 * np.ptp(mesh.p, axis=1).max() + round_off(mesh.p)


def _with_ends(mesh: PolyMesh, corners: np.ndarray) -> tuple[PolyMesh, list[dict[int, str]]]:
    """Name the boundary on the box's sides; for each axis, the names at its ends 0 and 1."""
    facets, sides, groups = mesh.boundary_facets(), Adjacency(mesh), {}
    ends: list[dict[int, str]] = [{} for _ in mesh.p]
    vertices, facing = sides.vertices(facets), np.abs(sides.normals[:, facets]).argmax(axis=0)
    for axis, x in enumerate(mesh.p):
        for end, name in enumerate(SIDES[axis]):
            is_off = np.abs(x[vertices.values] - corners[end, axis]) > _reach(mesh)
            is_near = np.bincount(vertices.owners(), is_off, len(facets)) == 0
            if len(own := facets[is_near & (facing == axis)]):
                is_free = set((mesh.boundaries or {}).get(name, own)) == set(own)
                ends[axis][end] = name if is_free else f"box {name}"
                groups[ends[axis][end]] = own
    return mesh.with_boundaries(groups), ends
