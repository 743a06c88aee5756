"""k = 1 on triangles and squares, against scikit-fem's P1–P0 and a dense least-squares solve."""

import warnings

import numpy as np
import pytest
import skfem
from scipy.linalg import eigh
from skfem.models import mass, vector_laplace
from skfem.models.general import divergence

from skfem_vem import MeshPoly, generate, inf_sup, solve_stokes, stokes_system
from skfem_vem.studies import P1_P0, PAPER, VEM, ExactSolution

quietly = pytest.mark.filterwarnings("ignore:At k = 1")

KERNELS = {generate.diagonal: lambda n: 4 * n - 2, generate.crisscross: lambda n: n**2 + 2}


def finite_matrices(mesh, velocity=skfem.ElementTriP1, pressure=skfem.ElementTriP0):
    kind = skfem.MeshTri if velocity is skfem.ElementTriP1 else skfem.MeshQuad
    finite = kind(np.array(mesh.p), np.array(list(mesh.cells)).T.copy())
    basis = skfem.Basis(finite, skfem.ElementVector(velocity()))
    constants = basis.with_element(pressure())
    forms = vector_laplace.assemble(basis), -divergence.assemble(basis, constants)
    return basis, *(matrix.toarray() for matrix in (*forms, mass.assemble(constants)))


def least_norm_solution(A, B, f, u0, free, areas):
    """The pseudoinverse, in unknowns whose Euclidean norm is the pressure's L² norm."""
    scaled = B / np.sqrt(areas)[:, None]
    K = np.block([[A[np.ix_(free, free)], scaled.T[free]], [scaled[:, free], 0 * np.diag(areas)]])
    x = np.linalg.lstsq(K, np.r_[(f - A @ u0)[free], -scaled @ u0], rcond=1e-11)[0]
    u = u0.copy()
    u[free] += x[: len(free)]
    return u, x[len(free) :] / np.sqrt(areas)


@quietly
@pytest.mark.parametrize("family", KERNELS)
@pytest.mark.parametrize("n", [3, 6])
def test_matrices_and_beta_are_those_of_p1_p0(family, n):
    basis, A, B, M = finite_matrices(family(n))
    system = stokes_system(family(n), 1)
    np.testing.assert_allclose(system.A.toarray(), A, atol=1e-13)
    np.testing.assert_allclose(system.B.toarray(), B, atol=1e-14)

    free = basis.complement_dofs(basis.get_dofs())
    schur = B[:, free] @ np.linalg.solve(A[np.ix_(free, free)], B[:, free].T)
    values = eigh(schur, M, eigvals_only=True)
    result = inf_sup(system.velocity_basis, system.pressure_basis)
    assert result.kernel_dimension == (values < 1e-10).sum() == KERNELS[family](n)
    assert result.beta == pytest.approx(np.sqrt(values[values > 1e-10][0]), rel=1e-10)


@quietly
@pytest.mark.parametrize("family", KERNELS)
def test_the_solution_is_that_of_p1_p0(family):
    mesh = family(6)
    basis, A, B, M = finite_matrices(mesh)
    f = skfem.LinearForm(lambda v, w: (PAPER.body_force(w.x) * v).sum(axis=0)).assemble(basis)
    free = basis.complement_dofs(basis.get_dofs())
    u, p = least_norm_solution(A, B, f, PAPER.velocity(mesh.p).T.ravel(), free, M.diagonal())
    for method in (VEM(1), P1_P0):
        flow = method(mesh, PAPER)
        np.testing.assert_allclose(flow.u, u, rtol=0, atol=1e-9)
        np.testing.assert_allclose(flow.p, p, rtol=0, atol=1e-7)


@quietly
def test_on_squares_only_the_divergence_is_that_of_q1_p0():
    mesh = generate.squares(4)
    _, A, B, _ = finite_matrices(mesh, skfem.ElementQuad1, skfem.ElementQuad0)
    system = stokes_system(mesh, 1)
    np.testing.assert_allclose(system.B.toarray(), B, atol=1e-14)
    assert np.abs(system.A.toarray() - A).max() > 0.1


@quietly
@pytest.mark.parametrize("family", [generate.diagonal, generate.crisscross, generate.squares])
def test_the_pressure_has_least_norm_on_a_graded_mesh(family):
    grid = generate.squares(5).p
    # Straight lines stay straight inside each square, so the spurious modes survive.
    knots = np.unique(grid[0])
    mesh = MeshPoly(np.interp(family(5).p, knots, knots**2), family(5).cells)
    force = {"body_force": lambda x: [np.exp(x[1]), np.sin(3 * x[0])]}
    system, flow = stokes_system(mesh, 1, **force), solve_stokes(mesh, 1, **force)
    free = np.setdiff1d(np.arange(len(flow.u)), system.fixed_dofs)
    A, B = system.A.toarray(), system.B.toarray()
    u, p = least_norm_solution(A, B, system.f, system.u0, free, mesh.areas)
    assert inf_sup(flow.velocity_basis, flow.pressure_basis).kernel_dimension > 1
    np.testing.assert_allclose(flow.u, u, atol=1e-10)
    np.testing.assert_allclose(flow.p, p, atol=1e-8)


@pytest.mark.parametrize("family", [*KERNELS, generate.squares, generate.random_quads])
def test_the_warning_names_the_remedy(family):
    with pytest.warns(UserWarning, match="unstable.*least norm.*k = 2.*dual"):
        solve_stokes(family(4), 1, body_force=PAPER.body_force)


def test_the_remedies_do_not_warn():
    mesh = generate.diagonal(6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        flows = [solve_stokes(mesh, 2), solve_stokes(generate.dual(mesh), 1)]
    assert [inf_sup(f.velocity_basis, f.pressure_basis).kernel_dimension for f in flows] == [1, 1]


@quietly
@pytest.mark.parametrize(
    ("method", "family"),
    [(VEM(1), generate.diagonal), (VEM(1), generate.squares), (P1_P0, generate.diagonal)],
)
@pytest.mark.parametrize("n", [5, 17])
def test_data_that_the_pair_cannot_meet_is_refused(method, family, n):
    def lid(x):
        return np.array([(x[1] > 1 - 1e-9) * x[0] * (1 - x[0]) * np.exp(x[0]), 0 * x[0]])

    with pytest.raises(ValueError, match=r"No velocity .* is divergence-free.*unstable.*Use"):
        method(family(n), ExactSolution(lid, 0, 0, 0))
