"""The element of order 1 inside that of order k, on which multigrid stands in 3-D."""

import numpy as np
from scipy import sparse

from ...assembly.scatter import Block, Entries, from_entries
from ...assembly.spaces.batches import polygon_batches
from ...assembly.spaces.incidence import edges_of
from ...local import edges
from ...local.dense import gram, transposed
from ...local.quadrature import lobatto
from ...solvers.blocks import Coarse
from .condensed import Condensed
from .spaces import Spaces


def coarse_spaces(condensed: Condensed, is_scalar: bool) -> Coarse:
    """For a system whose A is one component's block, or else the whole."""
    spaces, embedding = condensed.model.spaces, _embedding(condensed.model.spaces)
    prolongation = condensed.matrix(embedding if is_scalar else condensed.system.whole(embedding))
    vertices = np.flatnonzero(prolongation.diagonal())
    ones, integrals = np.zeros((2, spaces.dofs.N))
    for batch in spaces.batches:
        space, numbers = batch.space(spaces.method), spaces.velocity_dofs(batch)[:, 0] // spaces.dim
        ones[numbers] = space.polynomial_dofs[..., 0]
        np.add.at(integrals, numbers, space.l2()[:, 0] * batch.geometry.measures[:, None])
    translations, loads = (
        condensed.vector(np.kron(a[:, None], np.eye(spaces.dim))) for a in (ones, integrals)
    )
    pressures = spaces.pressure_basis.interior_dofs.T
    return Coarse(prolongation[:, vertices], vertices, translations, loads, pressures)


def _embedding(spaces: Spaces) -> sparse.csr_matrix:
    """From vertex values to all DOFs, ``(dof, dof)``, by a fit on each edge, face and cell."""
    dofs, method, part = spaces.dofs, spaces.method, spaces.dofs.components[0]
    shape, vertices = (dofs.N,) * 2, np.arange(dofs.starts[1])
    matrix = from_entries(1.0, vertices, vertices, shape)
    if method.k == 1:
        return matrix
    t, lines = lobatto(method.k)[0], dofs.originals[1]
    along = edges.dofs_of_nodes(method)[1:-1] @ np.transpose([1 - t, t])
    ends = dofs.on(part, 0, edges_of(spaces.mesh)[:, lines].T).swapaxes(1, 2)
    matrix += from_entries(along, dofs.on(part, 1, lines)[..., None], ends, shape)
    blocks = []
    for batch in polygon_batches(spaces.mesh, dofs.originals[2], method.k) + spaces.batches:
        space, dim = batch.space(method), batch.geometry.dim
        numbers = (dofs.on_cells if dim == 3 else dofs.on_facets)(part, batch.cells)
        linear = space.polynomial_dofs[..., : 1 + dim]
        at_vertices, inner = linear[:, : batch.nvertices], slice(-space.nmoments, None)
        fit = np.linalg.solve(gram(at_vertices), transposed(at_vertices))
        blocks.append(
            Block(linear[:, inner] @ fit, (numbers[:, inner], numbers[:, : batch.nvertices]))
        )
    return matrix + Entries.of(blocks, shape).tocsr()
