"""Cells that are translates of each other share their operators, and no result shows it."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad
from skfem.models import laplace

from skfem_vem import Basis, ElementVEM, MeshPoly, MeshPoly3D, asm, generate
from skfem_vem.assembly.spaces.batches import Batch


@skfem.BilinearForm
def weighted(u, v, w):
    return w.c * (dot(grad(u), grad(v)) + u * v)


def partly_renumbered(mesh):
    """With a few vertices swapped, so that equal shapes differ in their edges' order and sense."""
    new = np.arange(mesh.nvertices)
    some = np.random.default_rng(0).choice(new, 4, replace=False)
    new[some] = some[::-1]
    if mesh.dim() == 2:
        return MeshPoly(mesh.p[:, new], [new[cell] for cell in mesh.cells])
    cells = [[new[mesh.facets[face]] for face in faces] for faces in mesh._cell_facets]
    return MeshPoly3D(mesh.p[:, new], cells)


@pytest.mark.parametrize(
    "element",
    [
        ElementVEM(3),
        ElementVEM(3, edge_dofs="moments", polynomials="monomial"),
        ElementVEM(2, stabilization=lambda _, vertices: 1 + vertices[0, :, :1]),
    ],
    ids=["default", "moments", "stabilised by place"],
)
@pytest.mark.parametrize("dim", [2, 3])
def test_sharing_changes_nothing(monkeypatch, dim, element):
    mesh = generate.squares(8) if dim == 2 else generate.extrude(generate.squares(2), 4, 16)
    mesh = partly_renumbered(mesh)

    def matrices(basis):
        return [asm(weighted, basis, c=c) for c in (2.0, 1 + mesh.centroids[:1].T)]

    shared = matrices(basis := Basis(mesh, element))
    assert all(batch.originals for batch in basis._batches)
    monkeypatch.setattr(Batch, "originals", None)
    for matrix, expected in zip(shared, matrices(Basis(mesh, element)), strict=True):
        assert np.abs(matrix - expected).max() < 1e-13 * expected.max()


def test_cells_that_differ_by_the_rounding_of_a_far_origin_keep_their_own_operators():
    mesh = generate.squares(12).scaled([1e-2, 1e-2]).translated([5e5, 4e6])
    basis = Basis(mesh, ElementVEM(1))
    u = (mesh.p[0] - 5e5) + 2 * (mesh.p[1] - 4e6)
    assert basis._batches[0].originals
    assert np.abs(asm(laplace, basis) @ u)[mesh.interior_nodes()].max() < 1e-14 * u.max()
