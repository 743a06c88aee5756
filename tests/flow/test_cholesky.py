import numpy as np
import pytest
from scipy.sparse.linalg import spsolve
from skfem.models import laplace, mass

from skfem_vem import Basis, ElementVEM, asm, generate
from skfem_vem.flow.equations.ordering import dissection
from skfem_vem.solvers import cholesky, fronts
from skfem_vem.solvers.corrections import lu

MESHES = [generate.squares(1), generate.concave(5), generate.voronoi(700, lloyd=0)]


def in_order(basis, share=1, shift=100):
    """−Δ + shift on a random share of the DOFs, and their tree."""
    kept = np.random.default_rng(0).permutation(basis.N)[: 1 + int(share * basis.N)]
    tree = dissection(basis)
    kept = kept[tree.at(kept).order()]
    return (asm(laplace, basis) + shift * asm(mass, basis))[kept][:, kept], tree.at(kept)


def assert_inverts(inverse, matrix):
    rhs = np.random.default_rng(0).random((matrix.shape[0], 2))
    expected = spsolve(matrix, rhs).reshape(rhs.shape)
    np.testing.assert_allclose(inverse(rhs), expected, atol=1e-11 * expected.max())
    np.testing.assert_allclose(inverse(rhs[:, 1]), expected[:, 1], atol=1e-11 * expected.max())


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("share", [1, 0.3, 0.01])
def test_it_agrees_with_superlu_on_any_subset_of_unknowns(mesh, k, share, loops, monkeypatch):
    monkeypatch.setattr(cholesky, "BATCH_FRONTS", 32)
    monkeypatch.setattr(cholesky, "PANEL_WIDTH", 20)
    matrix, tree = in_order(Basis(mesh, ElementVEM(k)), share)
    for add_at in True, False:
        monkeypatch.setattr(fronts, "ADD_AT_IS_FAST", add_at)
        assert_inverts(cholesky.Cholesky(matrix, tree), matrix)


@pytest.mark.parametrize("mesh", [*MESHES, generate.cubes(6)])
@pytest.mark.parametrize("share", [1, 0.1])
def test_lu_needs_no_symmetry_of_values_pattern_or_signs(mesh, share, loops):
    (matrix, tree), rng = in_order(Basis(mesh, ElementVEM(3)), share), np.random.default_rng(1)
    matrix.data *= rng.choice([0, 0.5, 2], matrix.nnz)
    matrix.setdiag(rng.choice([-1, 1], matrix.shape[0]) * (1 + abs(matrix).sum(axis=1).A1))
    matrix.eliminate_zeros()
    assert_inverts(lu(matrix, tree, pivoting=0), matrix)


def test_an_indefinite_matrix_is_refused(loops):
    with pytest.raises(np.linalg.LinAlgError):
        cholesky.Cholesky(*in_order(Basis(MESHES[1], ElementVEM(2)), shift=-1))


def test_single_precision_solves_several_columns_of_any_size(loops):
    matrix, tree = in_order(Basis(generate.cubes(5), ElementVEM(2)))
    inverse = cholesky.Cholesky(matrix, tree, np.float32)
    expected = np.random.default_rng(0).random((matrix.shape[0], 3))
    for rhs, size in ((matrix @ expected).astype(np.float32), 1), (1e60 * matrix @ expected, 1e60):
        assert inverse(rhs).dtype == rhs.dtype
        np.testing.assert_allclose(inverse(rhs) / size, expected, atol=1e-4)


@pytest.mark.parametrize("mesh", [generate.diagonal(9), generate.tetrahedra(5)])
def test_a_grid_of_odd_size_is_cut_straight(mesh):
    basis = Basis(mesh, ElementVEM(1))
    tree = dissection(basis)
    assert np.ptp(mesh.p[:, tree.height == tree.depth], axis=1).min() == 0
