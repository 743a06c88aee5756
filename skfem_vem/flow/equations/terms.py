"""The terms of the momentum and continuity equations, summed over a team member's own cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_matrix
from skfem.helpers import ddot, div, dot, grad, sym_grad

from ...assembly import FacetBasis, asm
from ...assembly.scatter import Block, Entries
from ...assembly.spaces.batches import Batch
from ...assembly.spaces.interpolation import EXTRA_ORDER
from ...local.dense import gram, transposed
from ...local.polynomials import dimension
from ...local.reconstruction import Reconstruction, per_component
from ..conditions.boundary import TRACTION
from ..conditions.user_data import real_sample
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


def _load_modes(model: Model, batch: Batch) -> np.ndarray:
    return batch.space(model.spaces.method).value()[:, : dimension(model.load_degree)]


def _tested(model: Model, order: int) -> Iterator[tuple[Batch, np.ndarray, np.ndarray, np.ndarray]]:
    """Each batch with its rule and what forces are tested with, ``(2, cell, point, 2 dof)``.

    That is Rv if the method is pressure robust, and the projection of v if not.
    """
    for whole in model.spaces.batches:
        unknowns = 2 * (whole.nvertices - 2) * dimension(model.spaces.k)
        for batch in whole.pieces(1 + 2_000_000 // unknowns**2):
            offsets, weights = batch.polygons.rule(order)
            if model.problem.pressure_robust:
                tests = Reconstruction(batch.space(model.spaces.method)).values(order)
            else:
                modes = _load_modes(model, batch)
                polynomials = batch.polynomials(model.spaces.k).values(offsets)[:, : modes.shape[1]]
                tests = per_component(transposed(polynomials) @ modes)
            yield batch, offsets, weights, tests


def _flat_dofs(model: Model, batch: Batch) -> np.ndarray:
    return model.spaces.velocity_dofs(batch).reshape(len(batch.cells), -1)


def _vector(model: Model, blocks: list[Block]) -> np.ndarray:
    return Entries.of(blocks, (model.spaces.velocity_basis.N,), float).toarray()


def body_load(model: Model) -> np.ndarray:
    """∫ f · Π⁰v, or ∫ f · Rv."""

    def weighted_force(batch: Batch, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
        x = batch.polygons.points(offsets)
        return real_sample(model.problem.body_force, x, (2,), "body_force") * weights

    blocks = []
    if model.problem.body_force is not None and model.problem.pressure_robust:
        for batch, offsets, weights, tests in _tested(
            model, 2 * model.spaces.k + ROBUST_EXTRA_ORDER
        ):
            local = (weighted_force(batch, offsets, weights)[:, :, None] @ tests).sum(axis=0)
            blocks.append(Block(local[:, 0], (_flat_dofs(model, batch),)))
    elif model.problem.body_force is not None:
        for batch in model.spaces.batches:
            offsets, weights = batch.polygons.rule(2 * model.spaces.k)
            modes = _load_modes(model, batch)
            polynomials = batch.polynomials(model.spaces.k).values(offsets)[:, : modes.shape[1]]
            moments = weighted_force(batch, offsets, weights).swapaxes(0, 1) @ transposed(
                polynomials
            )
            blocks.append(
                Block((moments @ modes).reshape(len(modes), -1), (_flat_dofs(model, batch),))
            )
    return _vector(model, blocks)


def _tractions(model: Model) -> Iterator[tuple[FacetBasis, np.ndarray]]:
    order = 2 * model.spaces.k + EXTRA_ORDER
    for condition in model.conditions(TRACTION):
        basis = FacetBasis(
            model.spaces.mesh,
            model.spaces.velocity_basis.elem,
            intorder=order,
            facets=condition.facets,
        )
        yield basis, condition.at(np.asarray(basis.global_coordinates()))


def ambient_pressure(model: Model) -> np.ndarray:
    """The mean of −t·n over the traction boundary of each cell's part, ``(cell,)``."""
    parts, sums = model.boundary.parts, np.zeros((2, model.boundary.nparts))
    for basis, traction in _tractions(model):
        pushes = -dot(traction, basis.normals) * basis.dx
        np.add.at(sums.T, parts[basis.tind], np.array([pushes, basis.dx]).sum(axis=2).T)
    return (sums[0] / np.where(sums[1] > 0, sums[1], 1))[parts]


def traction_load(model: Model, ambient: np.ndarray) -> np.ndarray:
    """∮ (t + ambient n) · v, over the whole boundary whoever owns it."""
    load = np.zeros(model.spaces.velocity_basis.N)
    for basis, traction in _tractions(model):
        excess = traction + ambient[basis.tind, None] * basis.normals
        load += asm(skfem.LinearForm(lambda v, w: dot(w.traction, v)), basis, traction=excess)
    return load


def reaction(model: Model) -> csr_matrix:
    """∫ σ u · v, with both velocities taken as the load takes v, plus the stabilisation."""
    blocks = []
    for batch, offsets, weights, tests in _tested(model, 2 * model.spaces.k):
        sigma = model.reaction.at(batch.cells, batch.polygons.points(offsets))
        local = gram(tests * np.sqrt(sigma * weights)[..., None]).sum(axis=0)
        space = batch.space(model.spaces.method)
        stabilization = gram(space.value_residual()) * model.reaction.means[batch.cells, None, None]
        for own in (slice(space.ndofs), slice(space.ndofs, None)):
            local[:, own, own] += stabilization
        blocks.append(Block(local, (_flat_dofs(model, batch),) * 2))
    return Entries.of(blocks, (model.spaces.velocity_basis.N,) * 2).tocsr()


class Convection:
    """c(w, u, v) = ∫ (Π⁰ₖ₋₁∇u) Π⁰w · v, with v taken as the load takes it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._tables = []
        for batch, offsets, weights, tests in _tested(model, 3 * model.spaces.k - 1):
            polynomials = transposed(batch.polynomials(model.spaces.k).values(offsets))
            self._tables.append((batch, polynomials, transposed(tests * weights[..., None])))

    def _fields(self, u: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Per batch: DOFs, weighted tests, the tables of value and gradient, and those of u."""
        for batch, polynomials, tests in self._tables:
            space, dofs = (
                batch.space(self.model.spaces.method),
                self.model.spaces.velocity_dofs(batch),
            )
            values = polynomials @ space.l2()
            slopes = polynomials[:, None, :, : space.gradient.shape[2]] @ space.gradient
            local = transposed(u[dofs])
            # Axes: velocity (cell, point, i); gradient (cell, j, point, i) for ∂uᵢ/∂xⱼ.
            velocity, gradient = values @ local, slopes @ local[:, None]
            yield dofs.reshape(len(dofs), -1), tests, values, slopes, velocity, gradient

    def vector(self, u: np.ndarray) -> np.ndarray:
        """c(u, u, v)."""
        blocks = []
        for dofs, tests, _, _, velocity, gradient in self._fields(u):
            acceleration = np.einsum("cjqi,cqj->icq", gradient, velocity)
            blocks.append(Block((tests @ acceleration[..., None]).sum(axis=0)[..., 0], (dofs,)))
        return _vector(self.model, blocks)

    def jacobian(self, u: np.ndarray) -> csr_matrix:
        """c(u, δ, v) + c(δ, u, v)."""
        blocks = []
        for dofs, tests, values, slopes, velocity, gradient in self._fields(u):
            change = np.einsum("cjqi,cqn->icqjn", gradient, values)
            transport = np.einsum("cjqn,cqj->cqn", slopes, velocity)
            for i in range(2):
                change[i, :, :, i] += transport
            local = (tests @ change.reshape(*change.shape[:3], -1)).sum(axis=0)
            blocks.append(Block(local, (dofs, dofs)))
        return Entries.of(blocks, (self.model.spaces.velocity_basis.N,) * 2).tocsr()
