"""The system on the unknowns that the boundary conditions leave."""

import copy

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...solvers.saddle_point import Load, Pair, SaddlePoint
from .convection import Convection
from .floating import floating_modes
from .known import KnownTerms
from .ordering import dissection
from .system import StokesSystem


class Condensed:
    """Takes matrices and vectors to the unknowns y of u = u₀ + Z y, and solutions back.

    Where the fluid slides, the DOFs are first turned into the wall's frame. Then the fixed ones
    are eliminated. The rest are numbered in the order of the ``tree``.
    """

    def __init__(self, system: StokesSystem) -> None:
        self.system, self.model = system, system.model
        constraints, spaces = self.model.constraints, self.model.spaces
        # Within a node, moments go before vertices: they have fewer neighbours, so LU fills less.
        free = constraints.free[np.argsort(-(constraints.free // spaces.dim), kind="stable")]
        tree = dissection(spaces.scalar_basis).at(free // spaces.dim)
        order = tree.order()
        self.tree, self._free = tree.at(order), free[order]
        self._frame = constraints.frame() if constraints.slides else None
        self._known = KnownTerms(system)

    def for_data(self, system: StokesSystem) -> "Condensed":
        """The same for a system with other data."""
        condensed = copy.copy(self)
        condensed.system, condensed.model = system, system.model
        if system.block is not self.system.block:
            condensed._known = KnownTerms(system)
        return condensed

    def matrix(self, A: sparse.csr_matrix) -> sparse.csr_matrix:
        """Zᵀ A Z. One component's block stays that, if nothing slides."""
        free, dim = self._free, self.model.spaces.dim
        if self._frame is not None:
            A = self._frame.T.tocsr() @ self.system.whole(A) @ self._frame.tocsr()
        elif A.shape[0] < len(self.system.u0):
            free = free[::dim] // dim
        return skfem.condense(A, I=free.astype(A.indices.dtype), expand=False)

    def vector(self, f: np.ndarray) -> np.ndarray:
        """Zᵀ f."""
        return (f if self._frame is None else self._frame.T @ f)[self._free]

    def spread(self, y: np.ndarray) -> np.ndarray:
        """Z y."""
        u = np.zeros_like(self.system.u0)
        u[self._free] = y
        return u if self._frame is None else self._frame @ u

    def velocity(self, y: np.ndarray) -> np.ndarray:
        """u₀ + Z y."""
        return self.system.u0 + self.spread(y)

    def solution(self, y: np.ndarray, p: np.ndarray) -> Pair:
        """u, and the pressure with the ambient one added and zero mean on each closed part."""
        spaces, p = self.model.spaces, p.copy()
        means = spaces.by_cell(p)[:, 0]
        means -= self.model.constraints.closed_means(means)
        means += self.system.ambient
        return self.velocity(y), p

    def unknowns(self, u: np.ndarray, p: np.ndarray) -> Pair:
        """The inverse of :meth:`solution`; y is the nearest that meets the conditions."""
        p = p.copy()
        self.model.spaces.by_cell(p)[:, 0] -= self.system.ambient
        return self._nearest(u - self.system.u0), p

    def _nearest(self, u: np.ndarray) -> np.ndarray:
        if self._frame is None:
            return u[self._free]
        Z = self._frame[:, self._free]
        return spsolve((Z.T @ Z).tocsc(), Z.T @ u).reshape(-1, *u.shape[1:])

    def saddle_point(
        self, inertia: sparse.csr_matrix | None = None, size: float = 0
    ) -> SaddlePoint:
        """``inertia`` is added to A: a mass matrix, times a coefficient of that ``size``."""
        model, spaces, B = self.model, self.model.spaces, self.system.B
        # On smooth pressures a reaction acts as a viscosity, but as less of one on rough pressures.
        extent = np.ptp(spaces.mesh.p, axis=1).max()
        viscosity = model.viscosity.means + (model.reaction.means + size) * (extent / 100) ** 2
        if spaces.is_unstable:
            # Iterates stay W⁻¹-orthogonal to the spurious modes; this makes that the least L² norm.
            viscosity = np.full_like(viscosity, viscosity.max())
        masses, parts = spaces.per_pressure(spaces.measures), model.boundary.parts
        entries = np.ones(len(parts)), (parts, spaces.pressure_basis.interior_dofs[0])
        constants = sparse.csr_matrix(entries, (model.boundary.nparts, len(masses)))
        system = SaddlePoint(
            self.matrix(self.system.block if inertia is None else self.system.A + inertia),
            (B if self._frame is None else B @ self._frame)[:, self._free],
            spaces.per_pressure(viscosity) / masses,
            masses,
            constants[np.flatnonzero(model.constraints.is_closed)],
        )
        if not model.motions:
            return system
        modes, momenta = floating_modes(self.system)
        diagonal = spaces.team.sum(np.repeat(system.A.diagonal(), system.copies))
        return system.floating(self._nearest(modes), self.vector(momenta), diagonal)

    def load(self) -> Load:
        """Zᵀ(f − A u₀) and −B u₀."""
        known = self._known.of(self.system.u0)
        return known._replace(momentum=self.vector(self.system.f_above_ambient + known.momentum))

    def owners(self) -> np.ndarray:
        """For each unknown, the member of one cell that touches it; then each pressure's."""
        spaces = self.model.spaces
        owners = np.empty(len(self.system.u0), dtype=np.intp)
        for batch in spaces.all_batches:
            owners[spaces.velocity_dofs(batch)] = spaces.owners[batch.cells, None, None]
        return np.concatenate([owners[self._free], spaces.per_pressure(spaces.owners)])


class CondensedConvection:
    """The convection as a function of the unknowns."""

    def __init__(self, condensed: Condensed, convection: Convection) -> None:
        self._condensed, self._convection = condensed, convection

    def vector(self, y: np.ndarray) -> np.ndarray:
        return self._condensed.vector(self._convection.vector(self._condensed.velocity(y)))

    def jacobian(self, y: np.ndarray) -> sparse.csr_matrix:
        return self._condensed.matrix(self._convection.jacobian(self._condensed.velocity(y)))
