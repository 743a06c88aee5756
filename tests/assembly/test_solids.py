"""The same elements, bases and forms on polyhedra."""

from functools import cache

import numpy as np
import pytest
import skfem
from skfem import BilinearForm, Functional, LinearForm, bmat, condense, solve
from skfem.helpers import ddot, div, dot, grad
from skfem.models import laplace, mass, unit_load
from skfem.models.elasticity import linear_elasticity
from skfem.models.poisson import vector_laplace

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVectorVEM,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    MeshPoly,
    MeshPoly3D,
    asm,
    generate,
)
from skfem_vem.assembly.spaces.traces import traces

DIRECTIONS = np.array([[1.0, -0.7, 0.4], [0.3, 0.9, -0.6], [-0.5, 0.2, 0.8]])
TURN = np.linalg.qr(DIRECTIONS)[0]


def mixed():
    """A cube, a pyramid on top of it, a tetrahedron on that, and a prism beside the cube."""
    p = [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    p += [(0.4, 0.5, 1.7), (0.5, -0.4, 1.6), (1.8, 0.4, 0), (1.8, 0.4, 1)]
    cells = [
        [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
        [[4, 5, 6, 7], [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]],
        [[4, 5, 8], [4, 5, 9], [5, 8, 9], [8, 4, 9]],
        [[1, 2, 6, 5], [1, 2, 10], [5, 6, 11], [1, 10, 11, 5], [2, 10, 11, 6]],
    ]
    return MeshPoly3D(np.transpose(p), cells)


def concave():
    p = np.transpose([(0, 0), (1, 0), (1, 1), (0, 1), (0.3, 0.25)])
    return generate.extrude(MeshPoly(p, [[0, 1, 4, 3], [1, 2, 3, 4]]), 1.0, 2)


@cache
def solid(name):
    return generate.voronoi(5, dim=3) if name == "voronoi" else globals()[name]()


def ridge(x, k, i=0):
    """(1 + a·x)ᵏ for the i-th direction a, and its Laplacian."""
    a = DIRECTIONS[i]
    s = 1 + np.tensordot(a, x, 1) / 2
    return s**k, k * (k - 1) * (a @ a) / 4 * s ** max(k - 2, 0)


def stokes(mesh, k, velocity, force):
    """By stock forms; the pressure has zero mean."""
    ub = Basis(mesh, ElementVectorVEM(k))
    pb = ub.with_element(ElementPolyDG(k - 1))
    A, B = asm(vector_laplace, ub), asm(BilinearForm(lambda u, q, w: -div(u) * q), ub, pb)
    f = asm(LinearForm(lambda v, w: dot(w.f, v)), ub, f=force)
    x = np.concatenate([ub.dof_values(velocity), pb.zeros()])
    fixed = np.append(ub.get_dofs().flatten(), ub.N)
    x = solve(*condense(bmat([[A, B.T], [B, None]], "csr"), np.append(f, pb.zeros()), x, D=fixed))
    u, p, weights = x[: ub.N], x[ub.N :], asm(unit_load, pb)
    return ub, pb, u, p - pb.ones() * (weights @ p) / (weights @ pb.ones())


@pytest.mark.parametrize(
    ("form", "ours", "theirs"),
    [
        (laplace, ElementVEM(1), skfem.ElementTetP1()),
        (mass, ElementVEM(1), skfem.ElementTetP1()),
        (linear_elasticity(3, 2), ElementVectorVEM(1), skfem.ElementVector(skfem.ElementTetP1())),
        (
            BilinearForm(lambda u, v, w: np.exp(w.x[0]) * w.h * dot(w.x, grad(u)) * v),
            ElementVEM(1),
            skfem.ElementTetP1(),
        ),
    ],
)
def test_order_one_on_tetrahedra_is_lagrange(form, ours, theirs):
    cube = skfem.MeshTet().refined()
    mesh = skfem.MeshTet(DIRECTIONS @ (cube.p + 0.1 * np.sin(5 * cube.p[::-1])), cube.t)
    for kind in (Basis, FacetBasis, InteriorFacetBasis):
        expected = form.assemble(kind(mesh, theirs))
        basis = kind(mesh, ours)
        assert abs(asm(form, basis) - expected).max() < 1e-12 * abs(expected).max()
    assert abs(form.assemble(basis) - expected).max() < 1e-12 * abs(expected).max()


@pytest.mark.parametrize(
    ("name", "k"), [("voronoi", 2), ("mixed", 2), ("mixed", 3), ("concave", 3), ("mixed", 4)]
)
def test_stokes_reproduces_polynomials(name, k):
    axes = np.cross(DIRECTIONS, [1, 2, 3])  # each across its ridge, so there is no divergence

    def velocity(x, part=0):
        return sum(np.multiply.outer(axes[i], ridge(x, k, i)[part]) for i in range(3))

    def force(x):
        slope = np.multiply.outer(DIRECTIONS[0], (k - 1) / 2 * ridge(x, k - 2)[0])
        return slope - velocity(x, 1)

    ub, pb, u, p = stokes(solid(name), k, velocity, force)
    assert abs(u - ub.dof_values(velocity)).max() < 1e-10
    error = p - pb.dof_values(lambda x: ridge(x, k - 1)[0])
    assert abs(error - error[0] * pb.ones()).max() < 1e-9
    assert asm(Functional(lambda w: div(w.u) ** 2), ub, u=u) < 1e-22


@pytest.mark.parametrize(
    ("k", "options"),
    [
        (1, {}),
        (3, {"edge_dofs": "moments", "stabilization": "diagonal"}),
        (3, {"polynomials": "monomial", "projector": "l2"}),
        (3, {"space": "regular", "stabilization": lambda matrix, vertices: 0.1}),
    ],
)
def test_robin_problem_reproduces_polynomials(k, options):
    basis = Basis(solid("voronoi"), ElementVEM(k, **options))
    wall = basis.boundary()

    @LinearForm
    def robin(v, w):
        slope = np.tensordot(DIRECTIONS[0], w.n, 1) * k / 2 * ridge(w.x, k - 1)[0]
        return (slope + ridge(w.x, k)[0]) * v

    load = asm(LinearForm(lambda v, w: -ridge(w.x, k)[1] * v), basis) + asm(robin, wall)
    u = solve(asm(laplace, basis) + asm(mass, wall), load)
    assert abs(u - basis.dof_values(lambda x: ridge(x, k)[0])).max() < 1e-10


@pytest.mark.parametrize(
    ("scales", "shift"), [([1e-6] * 3, 0), ([1, 1, 1e-4], 0), ([1, 1e-3, 1e-3], 0), ([1] * 3, 1e4)]
)
def test_small_thin_and_far_cells_keep_polynomials(scales, shift):
    matrix, plain = TURN * scales, solid("mixed")
    mesh = plain.morphed(*(lambda x, row=row: row @ x + shift for row in matrix))
    basis, points = Basis(mesh, ElementVEM(3)), mesh.centroids

    def exact(x):
        return ridge(np.tensordot(np.linalg.inv(matrix), x - shift, 1), 3)[0]

    values = basis.interpolator(basis.dof_values(exact))(points)
    assert values == pytest.approx(exact(points), rel=1e-7)


@pytest.mark.parametrize("stabilization", ["dofi", "diagonal"])
def test_matrices_follow_the_unit_of_length(stabilization):
    mesh, element = solid("mixed"), ElementVEM(2, stabilization=stabilization)
    for form, power in [(laplace, 1), (mass, 3)]:
        plain, small = (asm(form, Basis(m, element)) for m in (mesh, mesh.scaled([1e-6] * 3)))
        assert abs(small / 1e-6**power - plain).max() < 1e-11 * abs(plain).max()


def test_all_routes_give_one_matrix_and_convection_meets_no_lift():
    basis = Basis(solid("mixed"), ElementVEM(2))

    def form(u, v, w):
        return w.c * (dot(grad(u), grad(v)) + u * v + grad(u)[2] * v + grad(u)[0] * grad(v)[1])

    direct = asm(form, basis, c=2.0)
    assert abs(asm(form, basis, c=lambda x: 2 + 0 * x[0]) - direct).max() < 1e-12
    assert abs(BilinearForm(form).assemble(basis, c=2.0) - direct).max() < 1e-12
    convection = BilinearForm(lambda u, v, w: dot(np.sin(w.x), grad(u)) * v)
    bare = asm(convection, basis.with_element(ElementVEM(2, stabilization=None)))
    assert abs(asm(convection, basis) - bare).max() < 1e-12


@pytest.mark.parametrize("k", [1, 2])
def test_elasticity_has_six_rigid_motions_and_the_divergence_no_lift(k):
    basis = Basis(solid("concave"), ElementVectorVEM(k))
    energies = np.linalg.eigvalsh(asm(linear_elasticity(1, 1), basis).toarray())
    assert (energies < 1e-9).sum() == 6
    bulk = asm(BilinearForm(lambda u, v, w: div(u) * div(v)), basis).toarray()
    assert np.linalg.matrix_rank(bulk, 1e-9) == basis.with_element(ElementPolyDG(k - 1)).N


def test_traces_agree_from_both_sides_and_project():
    mesh, element = solid("voronoi"), ElementVEM(3)
    sides = [InteriorFacetBasis(mesh, element, side=side) for side in (0, 1)]
    jump = BilinearForm(lambda u, v, w: (-1) ** sum(w.idx) * u * v)
    assert abs(asm(jump, sides, sides)).max() < 1e-13
    wall = FacetBasis(mesh, element, facets="left")
    dofs = wall.get_dofs("left").flatten()
    projected, exact = (f(lambda x: ridge(x, 3)[0]) for f in (wall.project, wall.dof_values))
    assert projected[dofs] == pytest.approx(exact[dofs], abs=1e-10)
    assert not wall.doflocs[0, dofs].any()
    assert len(dofs) == (abs(wall.doflocs[0]) < 1e-12).sum()


def test_point_values_and_projection():
    basis = Basis(skfem.MeshHex().refined(), ElementVEM(2))
    u, x = basis.project(lambda x: ridge(x, 2)[0]), np.random.default_rng(0).random((3, 7))
    assert basis.interpolator(u)(x) == pytest.approx(ridge(x, 2)[0])
    assert basis.probes(x) @ u == pytest.approx(ridge(x, 2)[0])
    assert basis.point_source(x[:, 0]) @ u == pytest.approx(ridge(x, 2)[0][0])
    assert basis.interpolator(u)([2, 0, 0], outside=-1) == -1
    assert len(basis.get_dofs(elements=[0]).flatten()) == 27
    with pytest.raises(ValueError, match=r"shape \(3, \.\.\.\)"):
        basis.probes(x[:2])


def test_one_element_serves_both_dimensions():
    element = ElementVectorVEM(2) * ElementVEM(3) * ElementPolyDG(1)
    basis = Basis(generate.cubes(1), element)
    assert [len(dofs) for dofs in basis.split_indices()] == [81, 54, 4]
    u = basis.dof_values(([1, 2, 3], 0, 0))
    for name, value, count in [("u^1^1", 1, 26), ("u^3^1", 3, 26), ("u^2", 0, 50)]:
        assert u[basis.get_dofs().all(name)] == pytest.approx(np.full(count, value))
    assert Basis(skfem.MeshQuad(), element).N == Basis(skfem.MeshQuad(), basis.elem).N == 36
    for length, size in [(None, 24), (2, 16)]:
        assert size == Basis(basis.mesh, skfem.ElementVector(ElementVEM(1), length)).N


def test_a_finite_element_meets_a_virtual_one_on_tetrahedra():
    basis = Basis(skfem.MeshTet(), ElementVEM(2))
    for ours in (basis, basis.boundary()):
        theirs = ours.with_element(skfem.ElementTetP1())
        assert np.allclose(ours.global_coordinates(), theirs.global_coordinates())
        assert np.allclose(ours.dx, theirs.dx)


@pytest.mark.parametrize("dim", [2, 3])
def test_traces_meet_the_divergence_theorem(dim):
    mesh = solid("voronoi") if dim == 3 else generate.voronoi(5)
    basis, facets, flux = Basis(mesh, ElementVEM(3)), mesh.boundary_facets(), 0
    u = basis.dof_values(lambda x: x[0] ** 3)
    for rule in traces(basis.dofs, facets, 4):
        flux += (rule.values(rule.modes(u[:, None])) * rule.normals[0] * rule.x[1] * rule.dx).sum()
    assert flux == pytest.approx(1 / 2)


def test_what_is_plane_says_so():
    basis = Basis(generate.cubes(1), ElementVEM(1))
    for call in (basis.plot, basis.refinterp):
        with pytest.raises(NotImplementedError, match=f"{call.__name__} is for 2-D"):
            call(basis.zeros())


def test_warped_hexahedra_must_be_converted_first():
    cube = skfem.MeshHex()
    warped = skfem.MeshHex(cube.p + 0.1 * cube.p.prod(axis=0), cube.t)
    with pytest.raises(ValueError, match="from_mesh"):
        Basis(warped, ElementVEM(1))


def stokes_errors(mesh, k):
    """Relative errors for u = (s c c, c s c, −2 c c s) and p = exp(x + y + z) − (e − 1)³."""
    scales = np.array([1, 1, -2])

    def derivative(x, i, j=None):
        phases = [np.pi / 2 * ((d == j) - (d == i)) for d in range(3)]
        return scales[i] * np.prod([np.cos(np.pi * x[d] + phases[d]) for d in range(3)], axis=0)

    def velocity(x):
        return np.array([derivative(x, i) for i in range(3)])

    def gradient(x):
        return np.pi * np.array([[derivative(x, i, j) for j in range(3)] for i in range(3)])

    _, pb, u, p = stokes(mesh, k, velocity, lambda x: 3 * np.pi**2 * velocity(x) + np.exp(sum(x)))
    bare = Basis(mesh, ElementVectorVEM(k, stabilization=None), intorder=2 * k + 2)

    @Functional
    def squares(w):
        exact = gradient(w.x), velocity(w.x), np.exp(sum(w.x)) - (np.e - 1) ** 3
        a, b, c = exact[0] - grad(w.u), exact[1] - w.u, exact[2] - w.p
        norms = ddot(exact[0], exact[0]), dot(exact[1], exact[1]), exact[2] ** 2
        return np.array([[ddot(a, a), dot(b, b), c**2], norms])

    errors, norms = asm(squares, bare, u=u, p=pb.interpolator(p))
    return np.sqrt(errors / norms)


def test_stokes_errors_meet_an_independent_implementation():
    expected = [9.39831e-02, 1.74521e-02, 2.28643e-02]
    assert stokes_errors(generate.cubes(4), 2) == pytest.approx(expected, rel=0.15)
