from math import factorial

import numpy as np
import pytest
import sympy
from support import random_polygon
from sympy.integrals.intpoly import polytope_integrate

from skfem_vem import Basis, ElementVEM, MeshPoly
from skfem_vem.local.lifts import count_sites
from skfem_vem.local.method import MAX_ORDER, Method, count_dofs
from skfem_vem.local.polynomials import dimension, exponents
from skfem_vem.local.quadrature import lobatto, tetrahedron_rule, triangle_rule
from skfem_vem.local.reconstruction import Reconstruction

U_CELL = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


def local_space(vertices, k):
    mesh = MeshPoly(vertices, [range(np.shape(vertices)[1])])
    return Basis(mesh, ElementVEM(k))._batches[0].space(Method(k))


@pytest.mark.parametrize("order", range(26))
def test_triangle_rules_are_positive_and_exact(order):
    (x, y), weights = triangle_rule(order)
    assert min(weights.min(), x.min(), y.min(), (1 - x - y).min()) > 0
    for i in range(order + 1):
        exact = 2 * factorial(i) * factorial(order - i) / factorial(order + 2)
        assert weights @ (x**i * y ** (order - i)) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("k", range(1, 9))
def test_lobatto_is_exact_to_degree_2k_minus_1_and_no_further(k):
    t, weights = lobatto(k)
    assert weights @ t ** (2 * k - 1) == pytest.approx(1 / (2 * k), rel=1e-13)
    assert weights @ (2 * t - 1) ** (2 * k) != pytest.approx(1 / (2 * k + 1), rel=1e-5)


def test_every_rule_has_a_site_for_each_lift():
    for k in range(1, MAX_ORDER + 1):
        for n in [3, 4, 5, 6, 200]:
            nlifts = count_dofs(k, [n, n, 1]) - dimension(k)
            assert nlifts <= count_sites([n, n, 1], 2 * k) <= (n - 2) * len(triangle_rule(2 * k)[1])


def test_rule_stays_inside_a_u_and_agrees_with_sympy():
    polygons = local_space(np.transpose(U_CELL), 1).geometry
    offsets, weights = polygons.rule(5)
    x, y = polygons.points(offsets)
    assert not ((x > 1) & (x < 2) & (y > 1)).any()
    a, b = sympy.symbols("x y")
    exact = polytope_integrate(sympy.Polygon(*U_CELL[::-1]), a**3 * b**2)
    assert (weights * x**3 * y**2).sum() == pytest.approx(float(exact), rel=1e-13)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("seed", range(5))
def test_polynomials_are_orthonormal_and_projectors_keep_them(k, seed):
    space = local_space(random_polygon(np.random.default_rng(seed)), k)
    offsets, weights = space.geometry.rule(2 * k)
    values, identity = space.basis.values(offsets)[0], np.eye(dimension(k))
    np.testing.assert_allclose(values * weights @ values.T / weights.sum(), identity, atol=1e-9)
    for projector in space.elliptic, space.l2():
        np.testing.assert_allclose((projector @ space.polynomial_dofs)[0], identity, atol=1e-9)


def test_unit_square_has_the_stiffness_matrix_worked_out_by_hand():
    # The gradients are (±1, ±1)/2, and v − Π∇v is ±(1, −1, 1, −1)/4.
    space = local_space([[0, 1, 1, 0], [0, 0, 1, 1]], 1)
    residual = space.gradient_residual()[0]
    stiffness = space.consistency()[0] + residual.T @ residual
    np.testing.assert_allclose(stiffness, np.eye(4) - 0.25, atol=1e-15)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_reconstruction_keeps_polynomials_and_moments(k, seed):
    space = local_space(random_polygon(np.random.default_rng(seed)), k)
    offsets, weights = space.geometry.rule(2 * k)
    polynomials, values = space.basis.values(offsets)[0], Reconstruction(space).values(2 * k)[:, 0]
    first = values[..., : space.ndofs]
    np.testing.assert_allclose(first[0] @ space.polynomial_dofs[0], polynomials.T, atol=1e-7)
    np.testing.assert_allclose(first[1] @ space.polynomial_dofs[0], 0, atol=1e-7)
    low = dimension(k - 2)
    moments = (polynomials[:low] * weights / weights.sum()) @ first[0]
    np.testing.assert_allclose(moments, np.eye(space.ndofs)[space.ndofs - low :], atol=1e-8)


@pytest.mark.parametrize("order", range(13))
def test_tetrahedron_rules_are_positive_and_exact(order):
    x, weights = tetrahedron_rule(order)
    assert min(weights.min(), x.min(), (1 - x.sum(axis=0)).min()) > 0
    for powers in exponents(order, 3).T:
        exact = 6 * np.prod([factorial(n) for n in powers]) / factorial(powers.sum() + 3)
        assert weights @ (x.T**powers).prod(axis=1) == pytest.approx(exact, rel=1e-12)


def test_a_slender_l_keeps_its_digits_beside_a_round_cell():
    slender = np.array([[0, 1, 1, 0.02, 0.02, 0], [0, 0, 0.02, 0.02, 1, 1]])
    regular = 3 + np.array([f(np.arange(6) * np.pi / 3) for f in (np.cos, np.sin)])
    mesh = MeshPoly(np.hstack([regular, slender]), [range(6), range(6, 12)])
    space = Basis(mesh, ElementVEM(4))._batches[0].space(Method(4))
    offsets, weights = space.geometry.rule(8)
    values = space.basis.values(offsets) * np.sqrt(weights / mesh.areas[:, None])[:, None]
    for product in values @ values.swapaxes(1, 2), space.elliptic @ space.polynomial_dofs:
        assert np.abs(product - np.eye(15)).max() < 3e-12
