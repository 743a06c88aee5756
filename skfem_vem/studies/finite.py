"""Mixed finite elements to compare with. scikit-fem alone assembles them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
import skfem
from skfem.models import laplace, mass, unit_load

from ..flow.conditions.user_data import real_sample
from ..flow.results.norms import RANKS, Errors, Exact, exact_values, relative_errors
from .domain_parts import constants, pieces
from .exact import ExactSolution, checked_viscosity
from .finite_boundary import balanced, boundary_values
from .finite_meshes import (
    MESHES,
    BoxMapping,
    StudyMesh,
    degree_of,
    error_rule,
    finite_mesh,
    is_solid,
    split_in_three,
)
from .spectrum import symmetric_factors

CELLS_AT_ONCE = 1000  # with all their basis functions at the points of the errors' rule
#: What stands in for a triangle's element on a solid mesh.
ON_TETRAHEDRA = {
    skfem.ElementTriP0: skfem.ElementTetP0,
    skfem.ElementTriP1: skfem.ElementTetP1,
    skfem.ElementTriP2: skfem.ElementTetP2,
    skfem.ElementTriMini: skfem.ElementTetMini,
    skfem.ElementTriCR: skfem.ElementTetCR,
}


@dataclass(frozen=True, repr=False, eq=False)
class FiniteFlow:
    """DOF vectors and their scikit-fem bases."""

    u: np.ndarray
    p: np.ndarray
    velocity_basis: skfem.CellBasis
    pressure_basis: skfem.CellBasis

    def errors(self, exact: Exact) -> Errors:
        """As ``Flow.errors``. Gradients are taken cell by cell, pressures up to a constant."""
        count = self.velocity_basis.mesh.nelements
        parts = np.array_split(np.arange(count), -(-count // CELLS_AT_ONCE))
        fields = zip(*map(self._sampled, parts), strict=True)
        x, dx, u_grad, u, p = (np.concatenate(field, axis=-2) for field in fields)
        piece = pieces(self.pressure_basis)[self.pressure_basis.element_dofs[0]]

        def centred(p: np.ndarray) -> np.ndarray:
            p = p - p.flat[0]  # makes a constant exactly zero
            means = np.bincount(piece, (p * dx).sum(axis=1)) / np.bincount(piece, dx.sum(axis=1))
            return p - means[piece, None]

        gradient, velocity, pressure = (exact_values(exact, name, x) for name in RANKS)
        true = [gradient, velocity, centred(pressure)]
        errors = [gradient - u_grad, velocity - u, centred(pressure - p)]
        return relative_errors(np.array([[(f**2 * dx).sum() for f in fs] for fs in (errors, true)]))

    def _sampled(self, cells: np.ndarray) -> list[np.ndarray]:
        """The points, weights, ∇u, u and p in some cells, each ``(..., cell, point)``."""
        own = self.velocity_basis
        options = {"quadrature": error_rule(own.elem), "elements": cells, "disable_doflocs": True}
        velocity, pressure = (
            skfem.Basis(own.mesh, given.elem, own.mapping, dofs=given.dofs, **options)
            for given in (own, self.pressure_basis)
        )
        u, p = velocity.interpolate(self.u), pressure.interpolate(self.p)
        return [*map(np.asarray, (velocity.global_coordinates(), velocity.dx, u.grad, u, p))]


@dataclass(frozen=True)
class FEM:
    """A pair of scikit-fem elements: one for each velocity component, and one for the pressure.

    With ``barycentric``, each triangle is first cut in three at its centroid. On a solid mesh, an
    element for triangles stands for its like on tetrahedra. A pair with spurious modes gets the
    pressure of least norm.
    """

    velocity: skfem.Element
    pressure: skfem.Element
    _: KW_ONLY
    barycentric: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.velocity, skfem.ElementVector):
            object.__setattr__(self, "velocity", self.velocity.elem)
        for element in (self.velocity, self.pressure):
            is_scalar = isinstance(element, skfem.ElementH1 | skfem.ElementDG)
            if not is_scalar or element.refdom not in MESHES:
                raise TypeError(
                    "FEM takes two of scikit-fem's scalar elements for triangles, "
                    "quadrilaterals, tetrahedra or hexahedra, such as ElementTriP2() and "
                    f"ElementTriP1(), not {element!r}."
                )
        if not self.velocity.nodal_dofs + self.velocity.facet_dofs:
            raise ValueError("A discontinuous velocity needs terms on the facets, which FEM lacks.")
        if self.velocity.refdom is not self.pressure.refdom:
            raise ValueError("The velocity and pressure elements are for different kinds of cell.")
        if self.barycentric and self.velocity.refdom is not skfem.refdom.RefTri:
            raise ValueError("barycentric=True is for elements on triangles.")

    def _elements(self, dim: int) -> list[skfem.Element]:
        elements = [self.velocity, self.pressure]
        if dim == 2 or self.velocity.refdom is not skfem.refdom.RefTri:
            return elements
        if self.barycentric or not set(map(type, elements)) <= set(ON_TETRAHEDRA):
            pair = ", ".join(type(element).__name__ for element in elements)
            raise NotImplementedError(
                f"FEM({pair}{', barycentric=True' * self.barycentric}) is for 2-D meshes only. On "
                "tetrahedra, use TAYLOR_HOOD, MINI or CROUZEIX_RAVIART."
            )
        return [ON_TETRAHEDRA[type(element)]() for element in elements]

    def __call__(self, mesh: StudyMesh, exact: ExactSolution) -> FiniteFlow:
        viscosity, dim = checked_viscosity(exact.viscosity), 3 if is_solid(mesh) else 2
        element, pressure_element = self._elements(dim)
        mesh = finite_mesh(mesh, element.refdom)
        mesh = split_in_three(mesh) if self.barycentric else mesh
        mapping = BoxMapping(mesh) if isinstance(mesh, skfem.MeshQuad | skfem.MeshHex) else None
        scalar = skfem.Basis(mesh, element, mapping, 2 * degree_of(element))
        vector = scalar.with_element(skfem.ElementVector(element))
        pressure = scalar.with_element(pressure_element)
        A, B = viscosity * laplace.assemble(scalar), _divergence.assemble(vector, pressure)
        mass_inverse = symmetric_factors(mass.assemble(pressure)).solve
        ones = constants(pressure, mass_inverse(unit_load.assemble(pressure)))

        u = balanced(boundary_values(scalar, exact), -ones @ B, dim)
        free = scalar.complement_dofs(scalar.get_dofs())
        factors = symmetric_factors(A[free][:, free])

        def response(load: np.ndarray) -> np.ndarray:
            """A⁻¹ load, for all components and with no slip."""
            velocity = np.zeros((scalar.N, dim))
            velocity[free] = factors.solve(load.reshape(-1, dim)[free])
            return velocity.ravel()

        u += response(_load(scalar, exact) - A @ u.reshape(-1, dim))
        p = _pressure(lambda q: B @ response(B.T @ q), mass_inverse, B @ u, abs(B) @ abs(u))
        return FiniteFlow(u - response(B.T @ p), p, vector, pressure)


@skfem.BilinearForm
def _divergence(u: skfem.DiscreteField, q: skfem.DiscreteField, w: object) -> np.ndarray:
    return -np.trace(u.grad) * q


def _load(scalar: skfem.CellBasis, exact: ExactSolution) -> np.ndarray:
    """∫ f·v, ``(dof, component)``."""
    x = np.asarray(scalar.global_coordinates())
    force = real_sample(exact.body_force, x, (len(x),), "exact.body_force")
    form = skfem.LinearForm(lambda v, w: w.f * v)
    return np.column_stack([form.assemble(scalar, f=component) for component in force])


def _pressure(
    schur: Callable, mass_inverse: Callable, defect: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """Solve schur(p) = defect, down to the round-off of the ``terms`` that were summed to it.

    Conjugate gradients with this preconditioner stay orthogonal to the kernel. So no DOF need be
    pinned, and p has the least norm.
    """
    p, direction = np.zeros_like(defect), mass_inverse(defect)
    size, goal = defect @ direction, 1e-28 * (terms @ mass_inverse(terms))
    best = size, p
    for _ in range(100 + 10 * len(p)):
        # Once only the kernel's share of the defect is left, the iteration runs away.
        if size <= goal or size > 1e8 * best[0]:
            break
        image = schur(direction)
        if direction @ image <= 0:
            break
        step = size / (direction @ image)
        p, defect = p + step * direction, defect - step * image
        preconditioned = mass_inverse(defect)
        size, previous = defect @ preconditioned, size
        direction = preconditioned + size / previous * direction
        best = (size, p) if size < best[0] else best
    if best[0] > 1e6 * goal:
        raise ValueError(
            "No velocity of this finite element is divergence-free and meets the boundary data: "
            "the pair is unstable on this mesh. Use a stable one, such as TAYLOR_HOOD."
        )
    return best[1]


#: P2 velocities and continuous P1 pressures.
TAYLOR_HOOD = FEM(skfem.ElementTriP2(), skfem.ElementTriP1())
#: P1 velocities with a bubble, and continuous P1 pressures.
MINI = FEM(skfem.ElementTriMini(), skfem.ElementTriP1())
#: Nonconforming P1 velocities and P0 pressures.
CROUZEIX_RAVIART = FEM(skfem.ElementTriCR(), skfem.ElementTriP0())
#: The lowest Scott–Vogelius pair, which is unstable.
P1_P0 = FEM(skfem.ElementTriP1(), skfem.ElementTriP0())
#: P2 velocities and discontinuous P1 pressures, on triangles cut in three. 2-D only.
SCOTT_VOGELIUS = FEM(skfem.ElementTriP2(), skfem.ElementTriP1DG(), barycentric=True)
