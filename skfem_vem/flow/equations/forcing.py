"""What forces are tested with: the projection of v, or Rv if the method is pressure robust."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_matrix

from ...assembly.scatter import Block, Entries
from ...assembly.spaces.batches import Batch
from ...local.dense import gram, transposed
from ...local.polynomials import dimension
from ...local.reconstruction import Reconstruction
from .model import Model
from .spaces import Spaces


class ForceTests:
    """A rule on one batch, with the test functions at its points.

    Attributes
    ----------
    x, weights, polynomials
        ``(axis, cell, point)``, ``(cell, point)`` and ``(cell, polynomial, point)``.
    dofs
        ``(cell, vector dof)``: those of one component after another.
    """

    def __init__(self, model: Model, batch: Batch, order: int) -> None:
        self.batch, self.space = batch, batch.space(model.spaces.method)
        offsets, self.weights = batch.geometry.rule(order)
        self.x, self.polynomials = batch.geometry.points(offsets), self.space.basis.values(offsets)
        self.dofs = model.spaces.velocity_dofs(batch).reshape(len(batch.cells), -1)
        self._modes = self.space.value()[:, : dimension(model.load_degree, len(self.x))]
        self._low = self.polynomials[:, : self._modes.shape[1]]
        is_robust = model.problem.pressure_robust
        self._robust = Reconstruction(self.space).values(order) if is_robust else None

    def masses(self, weight: np.ndarray | float) -> list[Block]:
        """∫ σ u · v, for σ ``(cell, point)``, with the stabilisation."""
        weights = weight * self.weights
        means = weights.sum(axis=1) / self.batch.geometry.measures
        local = means[:, None, None] * gram(self.space.value_residual())
        if self._robust is None:
            products = (self._low * weights[:, None]) @ transposed(self._low)
            local += transposed(self._modes) @ products @ self._modes
        blocks = [Block(local, (own, own)) for own in np.split(self.dofs, len(self.x), axis=1)]
        if self._robust is not None:
            whole = gram(self._robust * np.sqrt(weights)[..., None]).sum(axis=0)
            blocks.append(Block(whole, (self.dofs,) * 2))
        return blocks

    def integrals(self, forces: np.ndarray) -> np.ndarray:
        """∫ f · v, ``(cell, vector dof, column)``, of f ``(axis, cell, point, column)``."""
        weighted = forces * self.weights[..., None]
        if self._robust is not None:
            return (transposed(self._robust) @ weighted).sum(axis=0)
        return np.concatenate(list(transposed(self._modes) @ (self._low @ weighted)), axis=1)

    def loads(self, force: np.ndarray) -> np.ndarray:
        """∫ f · v, ``(cell, vector dof)``, of f ``(axis, cell, point)``."""
        if self._robust is not None:
            return self.integrals(force[..., None])[..., 0]
        # All components in one product, so that each table is read once.
        moments = (force * self.weights).swapaxes(0, 1) @ transposed(self._low)
        return (moments @ self._modes).reshape(self.dofs.shape)

    def along(self, axis: int, forces: np.ndarray) -> np.ndarray:
        """As :meth:`integrals`, of forces ``(cell, point, column)`` along one axis."""
        weighted = forces * self.weights[..., None]
        if self._robust is not None:
            return transposed(self._robust[axis]) @ weighted
        integrals = np.zeros((*self.dofs.shape, forces.shape[2]))
        own = np.split(integrals, len(self.x), axis=1)[axis]
        own[...] = transposed(self._modes) @ (self._low @ weighted)
        return integrals


def force_tests(model: Model, order: int) -> Iterator[ForceTests]:
    """Over a team member's own cells. The reconstruction is large, and takes smaller batches."""
    for batch in model.spaces.batches:
        unknowns = 2 * (batch.nvertices - 2) * dimension(model.spaces.k)
        is_robust = model.problem.pressure_robust
        for piece in batch.pieces(1 + 2_000_000 // unknowns**2) if is_robust else [batch]:
            yield ForceTests(model, piece, order)


def summed_vector(spaces: Spaces, parts: Iterable[tuple[ForceTests, np.ndarray]]) -> np.ndarray:
    """∫ f · v, from each batch's force ``(axis, cell, point)``."""
    blocks = [Block(tests.loads(force), (tests.dofs,)) for tests, force in parts]
    return Entries.of(blocks, (spaces.velocity_basis.N,)).toarray()


def summed_matrix(spaces: Spaces, parts: Iterable[tuple[ForceTests, np.ndarray]]) -> csr_matrix:
    """From each batch's local matrices ``(cell, vector dof, vector dof)``."""
    blocks = [Block(local, (tests.dofs,) * 2) for tests, local in parts]
    return Entries.of(blocks, (spaces.velocity_basis.N,) * 2).tocsr()
