"""Forms that know nothing of stabilisation converge."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh
from skfem import BilinearForm, Functional, LinearForm, bmat, condense, solve
from skfem.helpers import dot, grad, mul
from skfem.models import laplace, mass
from skfem.models.elasticity import linear_elasticity
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace
from support import FAMILIES, rate

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, ElementVEM, asm, generate
from skfem_vem.studies import PAPER


def exact(x):
    return np.exp(x[0]) * np.sin(3 * x[1])


def exact_grad(x):
    return np.array([exact(x), 3 * np.exp(x[0]) * np.cos(3 * x[1])])


def diffusion(x):
    return np.array([[5 + x[0], x[0] * x[1]], [x[0] * x[1], 1 + x[1] ** 2]])


def source(x):
    u, (ux, uy) = exact(x), exact_grad(x)
    flux_div = (5 + x[0]) * u + 2 * x[0] * x[1] * uy - 9 * (1 + x[1] ** 2) * u
    flux_div += (1 + x[0]) * ux + 3 * x[1] * uy
    return -flux_div + x[1] * ux - 2 * uy + (1 + x[0]) * u


@BilinearForm
def transport(u, v, w):
    x = w.x
    lower = x[1] * grad(u)[0] - 2 * grad(u)[1] + (1 + x[0]) * u
    return dot(mul(diffusion(x), grad(u)), grad(v)) + lower * v


def errors(basis, u):
    fine = Basis(basis.mesh, basis.elem, intorder=2 * basis.elem.maxdeg + 2)
    l2 = Functional(lambda w: (w.u - exact(w.x)) ** 2)
    h1 = Functional(lambda w: ((grad(w.u) - exact_grad(w.x)) ** 2).sum(axis=0))
    return np.sqrt([asm(l2, fine, u=u), asm(h1, fine, u=u)])


def robin(mesh, k):
    basis = Basis(mesh, ElementVEM(k))
    edge = basis.boundary(["right", "top"])

    @LinearForm
    def data(v, w):
        return (dot(mul(diffusion(w.x), exact_grad(w.x)), w.n) + exact(w.x)) * v

    A = asm(transport, basis) + asm(mass, edge)
    b = asm(LinearForm(lambda v, w: source(w.x) * v), basis) + asm(data, edge)
    fixed = basis.get_dofs(["left", "bottom"])
    return errors(basis, solve(*condense(A, b, x=basis.dof_values(exact), D=fixed)))


def nitsche(mesh, k):
    basis = Basis(mesh, ElementVEM(k))

    def tested(v, w):
        return 20 * k**2 * np.sqrt(mesh.nelements) * v - dot(grad(v), w.n)

    weak = BilinearForm(lambda u, v, w: u * tested(v, w) - dot(grad(u), w.n) * v)
    A = asm(laplace, basis) + asm(weak, basis.boundary())
    b = asm(LinearForm(lambda v, w: 8 * exact(w.x) * v), basis)
    b += asm(LinearForm(lambda v, w: exact(w.x) * tested(v, w)), basis.boundary())
    return errors(basis, solve(A, b))


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("problem", [robin, nitsche])
def test_optimal_rates(problem, family, k):
    meshes = [FAMILIES[family](n) for n in (8, 16, 32)]
    rates = rate(meshes, [problem(mesh, k) for mesh in meshes])
    assert (rates > np.array([k + 1, k]) - 0.15).all(), rates


@pytest.mark.parametrize("family", FAMILIES)
def test_elasticity_does_not_lock(family):
    basis = Basis(FAMILIES[family](12), ElementVectorVEM(2))
    # The displacement has no divergence, so the force does not depend on λ.
    load = asm(LinearForm(lambda v, w: 8 * np.pi**2 * dot(PAPER.velocity(w.x), v)), basis)
    data = basis.boundary(intorder=12).project(PAPER.velocity)
    error = Functional(lambda w: ((grad(w.u) - PAPER.velocity_grad(w.x)) ** 2).sum(axis=(0, 1)))
    soft, stiff = (
        asm(error, basis, u=solve(*condense(asm(form, basis), load, x=data, D=basis.get_dofs())))
        for form in (linear_elasticity(1, 1), linear_elasticity(1e6, 1))
    )
    assert np.sqrt(stiff) < 2 * np.sqrt(soft) < 1


def test_laplace_eigenvalues_have_no_spurious_one():
    basis = Basis(generate.voronoi(400), ElementVEM(3))
    A, M = condense(asm(laplace, basis), asm(mass, basis), D=basis.get_dofs(), expand=False)
    values = np.sort(eigsh(A, 10, M, sigma=0)[0]) / np.pi**2
    np.testing.assert_allclose(values, [2, 5, 5, 8, 10, 10, 13, 13, 17, 17], rtol=1e-5)


def test_first_stokes_eigenvalue():
    velocity = Basis(generate.voronoi(400), ElementVectorVEM(3))
    pressure = velocity.with_element(ElementPolyDG(2))
    B = asm(divergence, velocity, pressure)
    K = bmat([[asm(vector_laplace, velocity), -B.T], [-B, None]], "csr")
    M = bmat(
        [[asm(lambda u, v, _: dot(u, v), velocity), None], [None, 0 * asm(mass, pressure)]], "csr"
    )
    K, M = condense(K, M, D=np.append(velocity.get_dofs(), velocity.N), expand=False)
    assert eigsh(K, 1, M, sigma=0)[0][0] == pytest.approx(52.344691, rel=1e-5)
