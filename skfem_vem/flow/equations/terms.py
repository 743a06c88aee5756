"""The terms of the momentum and continuity equations, summed over a team member's own cells."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from skfem.helpers import ddot, div, dot, grad, sym_grad

from ...assembly import asm
from ...assembly.scatter import Entries
from ...assembly.spaces.interpolation import EXTRA_ORDER
from ...assembly.spaces.traces import traces
from ..conditions.boundary import PRESSURE, TRACTION
from ..conditions.user_data import is_zero
from .coefficients import Material
from .forcing import ForceTests, force_tests, summed_vector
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
    loads, (pushes, sizes) = (
        np.zeros((2, spaces.dofs.N, spaces.dim)),
        np.zeros((2, boundary.nparts)),
    )
    conditions = model.conditions(TRACTION, PRESSURE)
    if all(is_zero(condition.value) for condition in conditions):
        return loads[0].ravel(), np.zeros(len(boundary.parts)), loads[1].ravel()
    given = [
        (
            own,
            condition.traction(own.x, own.normals),
            boundary.parts[spaces.mesh.f2t[0, own.facets]],
        )
        for condition in conditions
        for own in traces(spaces.dofs, condition.facets, 2 * (spaces.k + EXTRA_ORDER) - 1)
    ]
    for own, traction, parts in given:
        np.add.at(pushes, parts, -(traction * own.normals * own.dx).sum(axis=(0, 2)))
        np.add.at(sizes, parts, own.dx.sum(axis=1))
    ambient = pushes / np.where(sizes > 0, sizes, 1)
    for own, traction, parts in given:
        excess = traction + ambient[parts, None] * own.normals
        for load, values in zip(loads, [traction, excess], strict=True):
            np.add.at(load, own.dofs, own.loads(values).transpose(1, 2, 0))
    return loads[0].ravel(), ambient[boundary.parts], loads[1].ravel()


def mass(model: Model, weight: Material | None = None) -> csr_matrix:
    """∫ σ u · v, with both velocities taken as the load takes v, plus the stabilisation."""
    blocks = []
    for tests in force_tests(model, 2 * model.spaces.k):
        blocks += tests.masses(weight.at(tests.batch.cells, tests.x) if weight else 1.0)
    return Entries.of(blocks, (model.spaces.velocity_basis.N,) * 2).tocsr()
