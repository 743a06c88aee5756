"""Mixed finite elements to compare with. scikit-fem alone assembles them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
import skfem
from skfem.models import laplace, mass, unit_load

from ..flow.conditions.user_data import real_sample
from ..flow.results.norms import RANKS, Errors, Exact, exact_values, relative_errors
from ..mesh import MeshPoly
from .domain_parts import constants, pieces
from .exact import ExactSolution, checked_viscosity
from .finite_boundary import balanced, boundary_values
from .finite_mapping import QuadMapping
from .spectrum import symmetric_factors

HIGHEST_RULE = 19  # that scikit-fem has for triangles
MESHES = {skfem.refdom.RefTri: skfem.MeshTri, skfem.refdom.RefQuad: skfem.MeshQuad}


@dataclass(frozen=True, repr=False, eq=False)
class FiniteFlow:
    """DOF vectors and their scikit-fem bases."""

    u: np.ndarray
    p: np.ndarray
    velocity_basis: skfem.CellBasis
    pressure_basis: skfem.CellBasis

    def errors(self, exact: Exact) -> Errors:
        """As ``Flow.errors``. Gradients are taken cell by cell, pressures up to a constant."""
        given = self.velocity_basis
        order = min(2 * given.elem.maxdeg + 4, HIGHEST_RULE)
        basis = skfem.Basis(given.mesh, given.elem, given.mapping, order)
        pressure_basis = basis.with_element(self.pressure_basis.elem)
        x, dx = np.asarray(basis.global_coordinates()), basis.dx
        piece = pieces(pressure_basis)[pressure_basis.element_dofs[0]]

        def centred(p: np.ndarray) -> np.ndarray:
            p = p - p.flat[0]  # makes a constant exactly zero
            means = np.bincount(piece, (p * dx).sum(axis=1)) / np.bincount(piece, dx.sum(axis=1))
            return p - means[piece, None]

        gradient, velocity, pressure = (exact_values(exact, name, x) for name in RANKS)
        u, p = basis.interpolate(self.u), np.asarray(pressure_basis.interpolate(self.p))
        true = [gradient, velocity, centred(pressure)]
        errors = [gradient - u.grad, velocity - np.asarray(u), centred(pressure - p)]
        return relative_errors(np.array([[(f**2 * dx).sum() for f in fs] for fs in (errors, true)]))


@dataclass(frozen=True)
class FEM:
    """A pair of scikit-fem elements: one for each velocity component, and one for the pressure.

    With ``barycentric``, each triangle is first cut in three at its centroid. A pair with
    spurious modes gets the pressure of least norm.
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
                    "FEM takes two of scikit-fem's scalar elements for triangles or "
                    f"quadrilaterals, such as ElementTriP2() and ElementTriP1(), not {element!r}."
                )
        if not self.velocity.nodal_dofs + self.velocity.facet_dofs:
            raise ValueError("A discontinuous velocity needs terms on the facets, which FEM lacks.")
        if self.velocity.refdom is not self.pressure.refdom:
            raise ValueError("The velocity and pressure elements are for different kinds of cell.")
        if self.barycentric and self.velocity.refdom is not skfem.refdom.RefTri:
            raise ValueError("barycentric=True is for elements on triangles.")

    def __call__(self, mesh: MeshPoly | skfem.Mesh, exact: ExactSolution) -> FiniteFlow:
        viscosity = checked_viscosity(exact.viscosity)
        mesh = _finite_mesh(mesh, self.velocity.refdom)
        mapping = QuadMapping(mesh) if isinstance(mesh, skfem.MeshQuad) else None
        scalar = skfem.Basis(_split(mesh) if self.barycentric else mesh, self.velocity, mapping)
        vector = scalar.with_element(skfem.ElementVector(self.velocity))
        pressure = scalar.with_element(self.pressure)
        A, B = viscosity * laplace.assemble(scalar), _divergence.assemble(vector, pressure)
        mass_inverse = symmetric_factors(mass.assemble(pressure)).solve
        ones = constants(pressure, mass_inverse(unit_load.assemble(pressure)))

        u = balanced(boundary_values(scalar, exact), -ones @ B)
        free = scalar.complement_dofs(scalar.get_dofs())
        factors = symmetric_factors(A[free][:, free])

        def response(load: np.ndarray) -> np.ndarray:
            """A⁻¹ load, for both components and with no slip."""
            velocity = np.zeros((scalar.N, 2))
            velocity[free] = factors.solve(load.reshape(-1, 2)[free])
            return velocity.ravel()

        u += response(_load(scalar, exact) - A @ u.reshape(-1, 2))
        p = _pressure(lambda q: B @ response(B.T @ q), mass_inverse, B @ u, abs(B) @ abs(u))
        return FiniteFlow(u - response(B.T @ p), p, vector, pressure)


@skfem.BilinearForm
def _divergence(u: skfem.DiscreteField, q: skfem.DiscreteField, w: object) -> np.ndarray:
    return -(u.grad[0, 0] + u.grad[1, 1]) * q


def _load(scalar: skfem.CellBasis, exact: ExactSolution) -> np.ndarray:
    """∫ f·v, ``(dof, 2)``."""
    x = np.asarray(scalar.global_coordinates())
    force = real_sample(exact.body_force, x, (2,), "exact.body_force")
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


def _finite_mesh(mesh: MeshPoly | skfem.Mesh, refdom: type[skfem.refdom.Refdom]) -> skfem.Mesh:
    kind = MESHES[refdom]
    if isinstance(mesh, kind):
        return mesh if len(np.unique(mesh.t)) == mesh.p.shape[1] else mesh.remove_unused_nodes()
    if not isinstance(mesh, MeshPoly) or (mesh.cells.sizes != refdom.nnodes).any():
        raise ValueError(
            f"This finite element needs a mesh whose cells all have {refdom.nnodes} vertices. Run "
            "it on meshes of its own, and add the two tables with +."
        )
    t = mesh.cells.values.reshape(-1, refdom.nnodes).T
    return kind(np.array(mesh.p, order="C"), np.array(t, order="C"))


def _split(mesh: skfem.MeshTri) -> skfem.MeshTri:
    """Each triangle cut in three at its centroid."""
    centres = mesh.p.shape[1] + np.arange(mesh.nelements)
    t = np.hstack([[mesh.t[i - 1], mesh.t[i], centres] for i in range(3)])
    return skfem.MeshTri(np.hstack([mesh.p, mesh.p[:, mesh.t].mean(axis=1)]), t)


#: P2 velocities and continuous P1 pressures.
TAYLOR_HOOD = FEM(skfem.ElementTriP2(), skfem.ElementTriP1())
#: P1 velocities with a bubble, and continuous P1 pressures.
MINI = FEM(skfem.ElementTriMini(), skfem.ElementTriP1())
#: Nonconforming P1 velocities and P0 pressures.
CROUZEIX_RAVIART = FEM(skfem.ElementTriCR(), skfem.ElementTriP0())
#: The lowest Scott–Vogelius pair, which is unstable.
P1_P0 = FEM(skfem.ElementTriP1(), skfem.ElementTriP0())
#: P2 velocities and discontinuous P1 pressures, on triangles cut in three.
SCOTT_VOGELIUS = FEM(skfem.ElementTriP2(), skfem.ElementTriP1DG(), barycentric=True)
