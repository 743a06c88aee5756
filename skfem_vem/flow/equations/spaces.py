"""The velocity's and the pressure's spaces, and which cells this process works on."""

import zlib
from dataclasses import fields

import numpy as np
import skfem

from ...assembly import Basis, ElementPolyDG, ElementVectorVEM, ElementVEM
from ...assembly.spaces.batches import Batch
from ...assembly.spaces.components import components
from ...assembly.spaces.incidence import PolyMesh
from ...assembly.virtual_basis import as_poly_mesh, as_polygonal, batches_of
from ...local.method import Method, checked_degree
from ...mesh.adjacency import measures_of
from ...solvers.processes import Team
from .ordering import bisection_codes
from .problem import Problem

UNSTABLE_PAIR = (
    "At k = 1 the velocity-pressure pair is unstable on triangles and quadrilaterals, and on "
    "solids other than Voronoi cells: the pressure can have spurious modes, and on triangles and "
    "tetrahedra the velocity can lock."
)
REMEDY = "Use k = 2, or in 2-D polygons such as those of generate.dual(mesh)."


class Spaces:
    """Vector DOF dim · s + c is component c of the scalar DOF s.

    Attributes
    ----------
    velocity_basis, scalar_basis, pressure_basis, all_batches
        They cover the mesh.
    own_basis, cells, batches
        They cover this member of the ``team``'s share.
    owners
        ``(cell,)``, the member that has each cell.
    dofs
        The numbering of one component.
    measures
        The area or volume of each cell.
    """

    def __init__(self, problem: Problem, team: Team) -> None:
        self.team, self.mesh = team, as_poly_mesh(problem.mesh)
        self.dim, self.measures = self.mesh.dim(), measures_of(self.mesh)
        if problem.pressure_robust:
            as_polygonal(self.mesh, "pressure_robust", "Leave it out, and raise k if need be.")
        self.method = _method(problem.element)
        self.k = self.method.k
        self.pressure_degree = _pressure_degree(problem, self.k)
        self.is_unstable = _is_unstable(self.mesh, self.k)

        options = {field.name: getattr(self.method, field.name) for field in fields(Method)}
        self.velocity_basis = basis = Basis(problem.mesh, ElementVectorVEM(**options))
        self.pressure_basis = basis.with_element(ElementPolyDG(self.pressure_degree))
        self.scalar_basis = basis.with_element(basis.elem.elem)
        self.dofs = self.scalar_basis.dofs
        self.owners = _dealt_out(self.mesh, team)
        self.cells = np.flatnonzero(self.owners == team.rank)
        self.own_basis = basis if team.size == 1 else basis.with_elements(self.cells)
        self.batches, self.all_batches = batches_of(self.own_basis), batches_of(basis)

    def velocity_dofs(self, batch: Batch) -> np.ndarray:
        """``(cell, component, dof)``."""
        scalar = self.dofs.on_cells(self.dofs.components[0], batch.cells)
        return self.dim * scalar[:, None] + np.arange(self.dim, dtype=scalar.dtype)[:, None]

    def by_cell(self, p: np.ndarray) -> np.ndarray:
        """A pressure's DOFs as the view ``(cell, polynomial)``; column 0 holds the means."""
        return p.reshape(self.mesh.nelements, -1)

    def per_pressure(self, values: np.ndarray) -> np.ndarray:
        """From ``(cell,)`` to ``(pressure dof,)``."""
        return np.repeat(values, len(self.pressure_basis.interior_dofs))


def _method(element: int | skfem.Element) -> Method:
    if isinstance(element, skfem.ElementVector) and element.dim in (2, 3):
        element = element.elem
    if isinstance(element, ElementVEM) and (method := components(element)[0].method):
        return method
    if isinstance(element, skfem.Element):
        raise TypeError(
            f"element must be an order or an ElementVectorVEM, not {type(element).__name__}."
        )
    return Method(element)


def _pressure_degree(problem: Problem, k: int) -> int:
    degree = problem.pressure_degree
    degree = k - 1 if degree is None else checked_degree("pressure_degree", degree, 0)
    if degree >= k:
        raise ValueError(
            f"pressure_degree must be below the order k = {k}, not {degree}: the pair would "
            f"be unstable. The default is k - 1 = {k - 1}."
        )
    if problem.pressure_robust and degree < k - 1:
        raise ValueError(
            f"pressure_robust needs the full pressure_degree, {k - 1}, not {degree}: with less, "
            "the velocity is not divergence-free."
        )
    return degree


def _is_unstable(mesh: PolyMesh, k: int) -> bool:
    """Whether the pair is P1–P0 or its like, everywhere or around some vertex."""
    is_small = mesh.cells.sizes <= 2 ** mesh.dim()
    if k > 1 or is_small.all():
        return k == 1
    corners, inner = mesh.cells.values, mesh.interior_nodes()
    around = np.bincount(corners, minlength=mesh.nvertices)[inner]
    small = np.bincount(corners, np.repeat(is_small, mesh.cells.sizes), mesh.nvertices)[inner]
    # Layers of prisms have six cells at a vertex, and modes that alternate from layer to layer.
    is_layered = mesh.dim() == 3 and np.count_nonzero(around >= 6) > len(inner) / 2
    return bool(is_layered or ((around == small) & (around >= mesh.dim() + 2)).any())


def _dealt_out(mesh: PolyMesh, team: Team) -> np.ndarray:
    """Each cell's member. All hold the whole mesh, and each works on a compact piece of it."""
    owners, size = np.zeros(mesh.nelements, dtype=np.intp), team.size
    if size == 1:
        return owners
    if not team.agrees_on(zlib.crc32(mesh.cells.values.tobytes(), zlib.crc32(mesh.p.tobytes()))):
        raise ValueError("The ranks have different meshes. Each must pass the same, whole mesh.")
    # Halving is exact for a power of two; finer pieces serve any other count.
    depth = size.bit_length() + (3 if size & (size - 1) else -1)
    order = np.argsort(bisection_codes(mesh, depth), kind="stable")
    owners[order] = np.arange(mesh.nelements, dtype=np.int64) * size // mesh.nelements
    return owners
