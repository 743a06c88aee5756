"""The velocities that meet the boundary conditions: u = u₀ + Z y.

They are stated on vertex values and moments, and then converted to the element's own DOFs.
"""

import numpy as np
from scipy import sparse

from ...assembly.scatter import from_entries
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.traces import facet_dofs
from ...mesh.adjacency import measures_of
from ...solvers.saddle_point import expanded
from . import moments
from .balance import Balance
from .boundary import DIRICHLET, PRESSURE, SLIP, Boundary, Condition
from .sliding import NO_ANGLE, sliding


class Constraints:
    """Vector DOF dim · s + c is component c of the scalar DOF s, which ``dofs`` numbers.

    Attributes
    ----------
    free
        The vector DOFs that stay unknown. Z is these columns of the :meth:`frame`.
    support
        The vector DOFs at which u₀ can be other than zero.
    is_fixed
        ``(scalar dof,)``, where all components are given.
    is_closed
        ``(part,)``, where no admissible velocity changes the volume, so that the pressure is
        known only up to a constant.
    """

    def __init__(self, boundary: Boundary, dofs: PolygonDofs) -> None:
        self._boundary, self._dofs, self._dim = boundary, dofs, boundary.mesh.dim()
        ranks = np.full(dofs.N, self._dim)
        # A scikit-fem mesh may have points of no cell, such as a circle's centre.
        ranks[np.delete(dofs.nodal_dofs[0], boundary.mesh.cells.values)] = 0
        ranks[facet_dofs(dofs, self._facets(DIRICHLET))[1]] = 0
        self._sliding = sliding(boundary, dofs, ranks == 0)
        ranks[self._sliding.dofs] = self._sliding.ranks
        self.slides, self.slides_on_curve = bool(self._sliding.ranks.any()), self._sliding.is_curved
        self.is_fixed, self.free = ranks == 0, np.flatnonzero(np.arange(self._dim) < ranks[:, None])
        held = self._facets(DIRICHLET, PRESSURE, SLIP)
        self._to_own_dofs = moments.conversion(dofs, held)
        on_held = np.unique(facet_dofs(dofs, held)[1])
        self.support = np.add.outer(self._dim * on_held, np.arange(self._dim)).ravel()
        self._moments = moments.DirichletMoments(boundary, dofs)
        self._balance = Balance(boundary, dofs)
        self.is_closed = self._balance.closed_parts(self._frame_in_moments(), self.free)

    def velocity(self, conditions: list[Condition]) -> np.ndarray:
        """u₀, ``(dof,)``, for the Dirichlet conditions."""
        any_closed = bool(self.is_closed.any())
        values, throughput = self._moments(conditions, with_throughput=any_closed)
        if any_closed:
            self._balance.require(conditions, throughput, self.is_closed)
            values = self._balance.corrected(values, self.is_closed)
        return (values + self._to_own_dofs @ values).ravel()

    def frame(self) -> sparse.csc_matrix:
        """``(dof, dof)``: the identity, but where the fluid slides a DOF is the speed of that."""
        frame = self._frame_in_moments()
        return (frame + expanded(self._to_own_dofs, self._dim) @ frame).tocsc()

    def pins(self) -> np.ndarray:
        """Projectors ``(vertex, axis, axis)`` onto what is blocked where no boundary curves."""
        pins, own = np.zeros((self._dofs.starts[1], self._dim, self._dim)), self._sliding
        is_pin = (own.dofs < len(pins)) & (own.kinks < NO_ANGLE)
        pins[own.dofs[is_pin]] = own.blocked()[is_pin]
        return pins[self._dofs.nodal_dofs[0]]

    def closed_means(self, values: np.ndarray) -> np.ndarray:
        """From means over cells to the mean over each cell's part if that is closed, else zero."""
        parts, sizes = self._boundary.parts, measures_of(self._boundary.mesh)
        means = np.bincount(parts, values * sizes) / np.bincount(parts, sizes)
        return (means * self.is_closed)[parts]

    def _facets(self, *kinds: int) -> np.ndarray:
        return np.flatnonzero(np.isin(self._boundary.kinds, kinds))

    def _on_sliding(self, blocks: np.ndarray) -> sparse.csr_matrix:
        """The matrix with these blocks ``(dof, axis, axis)`` on its diagonal."""
        own = self._dim * self._sliding.dofs[:, None] + np.arange(self._dim)
        return from_entries(blocks, own[..., None], own[:, None], (self._dim * self._dofs.N,) * 2)

    def _frame_in_moments(self) -> sparse.csr_matrix:
        """From k = 3, u·n on a slip facet has the slope that its sliding vertices call for.

        Where a polygon stands for a curve, the fluid crosses each facet outwards and back. With
        that moment held at zero, the wall would brake it however fine the mesh (Babuška's paradox).
        The same holds for the flow along a pressure boundary.
        """
        frame = sparse.identity(self._dim * self._dofs.N, format="csr")
        if not self.slides:
            return frame
        frame += self._on_sliding(self._sliding.frames - np.eye(self._dim))
        if self._dofs.components[0].degree < 3:
            return frame
        slopes = expanded(moments.slopes(self._dofs, self._facets(SLIP, PRESSURE)), self._dim)
        return frame + self._on_sliding(self._sliding.blocked()) @ slopes @ frame
