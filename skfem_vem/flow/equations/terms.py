"""The terms of the momentum and continuity equations, summed over a team member's own cells."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from skfem.helpers import ddot, div, dot, grad, sym_grad

from ...assembly import asm
from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...local import edges
from ...local.dense import gram
from ...local.quadrature import gauss
from ..conditions.boundary import PRESSURE, TRACTION
from .coefficients import Material
from .forcing import ForceTests, force_tests, summed_matrix, summed_vector
from .model import Model

# A gradient force leaves the velocity alone only as far as it is integrated exactly.
ROBUST_EXTRA_ORDER = 8


def viscous(model: Model) -> csr_matrix:
    """∫ 2ν ε(u) : ε(v) for the symmetric stress, or else ∫ ν ∇u·∇v for one component."""
    viscosity, basis = model.viscosity, model.spaces.own_basis

    def form(u: skfem.DiscreteField, v: skfem.DiscreteField, w: Any) -> np.ndarray:
        if "viscosity" not in w:
            cells = w.cells[:, 0]
            w["viscosity"] = (
                viscosity.at(cells, np.asarray(w.x))
                if viscosity.varies_in_cells
                else viscosity.means[cells, None]
            )
        if model.is_symmetric:
            return w.viscosity * 2 * ddot(sym_grad(u), sym_grad(v))
        return w.viscosity * dot(grad(u), grad(v))

    basis = basis if model.is_symmetric else basis.with_element(basis.elem.elem)
    return asm(skfem.BilinearForm(form), basis, cells=model.spaces.cells[:, None])


def divergence(model: Model) -> csr_matrix:
    """B: −∫ q div v."""
    velocity = model.spaces.own_basis
    pressure = velocity.with_element(model.spaces.pressure_basis.elem)
    return asm(skfem.BilinearForm(lambda u, q, _: -div(u) * q), velocity, pressure)


def load_tests(model: Model) -> Iterator[ForceTests]:
    """What `body_load` integrates with."""
    order = 2 * model.spaces.k + ROBUST_EXTRA_ORDER * model.problem.pressure_robust
    return iter(()) if model.force is None else force_tests(model, order)


def body_load(model: Model, tests: Iterable[ForceTests]) -> np.ndarray:
    """∫ f · Π⁰v, or ∫ f · Rv."""
    force = model.force
    parts = ((own, force.at(own.batch.cells, own.x)) for own in tests) if force else []
    return summed_vector(model.spaces, parts)


def boundary_loads(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """∮ t · v, the ambient pressure p₀, and ∮ (t + p₀ n) · v, over all facets whoever owns them.

    p₀ is ``(cell,)``: the mean of −t·n over the open boundary of the cell's part.
    """
    spaces, boundary = model.spaces, model.boundary
    conditions, loads = model.conditions(TRACTION, PRESSURE), np.zeros((2, spaces.dofs.N, 2))
    if not conditions:
        return loads[0].ravel(), np.zeros(spaces.mesh.nelements), loads[1].ravel()
    t, weights = gauss(spaces.k + EXTRA_ORDER)
    lengths = np.hypot(*boundary.normals)
    normals = (boundary.normals / lengths)[..., None]
    tractions = np.hstack(
        [
            c.traction(facet_points(spaces.mesh, c.facets, t), normals[:, c.facets])
            for c in conditions
        ]
    )
    facets = np.concatenate([condition.facets for condition in conditions])
    parts, normals = boundary.parts[spaces.mesh.f2t[0, facets]], normals[:, facets]
    pushes = -(tractions * normals).sum(axis=0) @ weights * lengths[facets]
    total, length = (np.bincount(parts, a, boundary.nparts) for a in (pushes, lengths[facets]))
    ambient = total / np.where(length > 0, length, 1)

    numbers = spaces.dofs.on_facets(spaces.dofs.components[0], facets)
    shapes = weights[:, None] * edges.shape_functions(spaces.method, t)
    for load, values in zip(
        loads, [tractions, tractions + ambient[parts, None] * normals], strict=True
    ):
        np.add.at(load, numbers, (values * lengths[facets, None] @ shapes).transpose(1, 2, 0))
    return loads[0].ravel(), ambient[boundary.parts], loads[1].ravel()


def mass(model: Model, weight: Material | None = None) -> csr_matrix:
    """∫ σ u · v, with both velocities taken as the load takes v, plus the stabilisation."""

    def local(tests: ForceTests) -> np.ndarray:
        cells, ndofs = tests.batch.cells, tests.space.ndofs
        sigma, means = (
            (weight.at(cells, tests.x), weight.means[cells, None, None]) if weight else (1, 1)
        )
        matrix = gram(tests.values() * np.sqrt(sigma * tests.weights)[..., None]).sum(axis=0)
        stabilization = means * gram(tests.space.value_residual())
        for own in slice(ndofs), slice(ndofs, None):
            matrix[:, own, own] += stabilization
        return matrix

    parts = ((tests, local(tests)) for tests in force_tests(model, 2 * model.spaces.k))
    return summed_matrix(model.spaces, parts)
