"""Seeded forms Σ c[a, b] uₐ v_b, over the values and derivatives a, b of all components."""

import numpy as np
import pytest
import skfem
from skfem import BilinearForm, ElementVector, LinearForm, condense, solve
from skfem.helpers import dot, grad
from skfem.models import laplace, mass
from support import FAMILIES, Polynomial, u_shaped, unstructured_triangles

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVectorVEM,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    MeshPoly,
    asm,
    generate,
)

ROUTES = {"asm": asm, "assemble": lambda form, *bases, **w: form.assemble(*bases, **w)}
LAGRANGE = {1: skfem.ElementTriP1(), 2: skfem.ElementTriP2(), 3: skfem.ElementTriP3()}
SQUARE = skfem.MeshTri().refined()
MESHES = [generate.voronoi(5), generate.concave(2), u_shaped(), SQUARE, skfem.MeshQuad().refined()]


def seeds(quick, full):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(full)]


def jets(*fields):
    """``(component, 3, cell, point)``: each scalar's value, ∂/∂x and ∂/∂y."""
    shape = fields[0].shape[-2:]
    values = np.concatenate([np.reshape(np.asarray(f), (-1, 1, *shape)) for f in fields])
    gradients = np.concatenate([f.grad.reshape(-1, 2, *shape) for f in fields])
    return np.concatenate([values, gradients], axis=1)


def exact_jets(functions, x):
    return np.array([[f(x), *f.grad(x)] for f in functions])


def decades(rng, shape):
    return rng.choice([-1, 1], shape) * 10 ** rng.uniform(-3, 3, shape)


def coupled(c, u, v):
    """Σ c[i, a, j, b] u[i, a] v[j, b]."""
    return (np.tensordot(c, u, ([0, 1], [0, 1])) * v).sum(axis=(0, 1))


class Space:
    """A random element of one or two fields, with a random polynomial in each component."""

    def __init__(self, rng, **common):
        members, self.fields = [], []
        for _ in range(rng.choice([1, 1, 2])):
            k, kind = int(rng.integers(1, 4)), rng.integers(5)
            options = common | {
                "edge_dofs": str(rng.choice(["lobatto", "moments"])),
                "polynomials": str(rng.choice(["orthonormal", "monomial"])),
                "projector": str(rng.choice(["elliptic", "l2"])),
            }
            scalar = ElementVEM(k, **options)
            vectors = ElementVectorVEM(k, **options), ElementVector(scalar)
            members.append([*vectors, scalar, scalar, ElementPolyDG(k)][kind])
            self.fields.append([Polynomial(k, rng) for _ in range(1 + (kind < 2))])
        self.element = skfem.ElementComposite(*members) if members[1:] else members[0]
        self.functions = [f for field in self.fields for f in field]
        self.degree = max(member.maxdeg for member in members)

    def dofs(self, basis):
        fields = [
            fs[0] if len(fs) == 1 else lambda x, fs=fs: [f(x) for f in fs] for fs in self.fields
        ]
        return basis.dof_values(tuple(fields) if fields[1:] else fields[0])


def random_form(seed, **common):
    """Trial and test spaces, coefficients, and a positive factor that may vary."""
    rng = np.random.default_rng(seed)
    trial = Space(rng, **common)
    test = Space(rng, **common) if seed % 4 else trial
    c = decades(rng, (len(trial.functions), 3, len(test.functions), 3))
    slope = rng.uniform(-0.4, 0.4, 2)
    return trial, test, c, (lambda w: 1 + dot(w.x, slope)) if seed % 3 else (lambda w: 1)


def bilinear(trial, c, factor):
    n = len(trial.fields)
    return BilinearForm(lambda *a: factor(a[-1]) * coupled(c, jets(*a[:n]), jets(*a[n:-1])))


def assert_same(actual, expected, tolerance):
    assert abs(actual - expected).max() <= tolerance * abs(expected).max()


@pytest.mark.parametrize("seed", seeds(5, 60))
@pytest.mark.parametrize("kind", [Basis, FacetBasis])
def test_polynomials_get_the_integral_that_scikit_fem_finds(kind, seed):
    trial, test, c, factor = random_form(seed)
    order = 2 * max(trial.degree, test.degree) + 1
    first = kind(MESHES[seed % len(MESHES)], trial.element, intorder=order)
    second = first if test is trial else first.with_element(test.element)
    u, v, n = trial.dofs(first), test.dofs(second), len(test.fields)

    def integrand(w):
        return factor(w) * coupled(c, *(exact_jets(s.functions, w.x) for s in (trial, test)))

    load = LinearForm(
        lambda *a: factor(a[-1]) * coupled(c, exact_jets(trial.functions, a[-1].x), jets(*a[:n]))
    )
    expected = asm(integrand, getattr(skfem, kind.__name__)(SQUARE, LAGRANGE[1], intorder=order))
    A, b = asm(bilinear(trial, c, factor), first, second), asm(load, second)
    assert v @ A @ u == pytest.approx(expected, abs=1e-11 * abs(c).max())
    assert_same(A @ u, b, 1e-10)
    assert_same(load.assemble(second), b, 1e-12)
    if first.Nbfun * second.Nbfun < 1500 or seed >= 5:  # scikit-fem calls the form that often
        assert_same(bilinear(trial, c, factor).assemble(first, second), A, 1e-12)


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_only_like_terms_are_stabilised(seed):
    matrices = []
    for stabilization in "dofi", "diagonal", None:
        trial, test, c, factor = random_form(seed, stabilization=stabilization)
        c *= 1 - np.eye(3)[:, None]
        order = 2 * max(trial.degree, test.degree)
        first = Basis(MESHES[seed % len(MESHES)], trial.element, intorder=order)
        matrices.append(asm(bilinear(trial, c, factor), first, first.with_element(test.element)))
    for matrix in matrices[:2]:
        assert_same(matrix, matrices[2], 1e-12)


@pytest.mark.parametrize("seed", seeds(2, 12))
@pytest.mark.parametrize("kind", [Basis, FacetBasis, InteriorFacetBasis])
def test_on_triangles_the_lowest_order_is_p1(kind, seed):
    rng, mesh = np.random.default_rng(seed), unstructured_triangles()
    c = decades(rng, (2, 3, 2, 3))
    form = BilinearForm(lambda u, v, w: 10 ** (3 * w.x[seed % 2]) * coupled(c, jets(u), jets(v)))
    expected = form.assemble(kind(mesh, ElementVector(LAGRANGE[1])))
    for assemble in ROUTES.values():
        assert_same(assemble(form, kind(mesh, ElementVectorVEM(1))), expected, 1e-12)


class Wave:
    """sin(a·x + φ), called as a `Polynomial` is."""

    def __init__(self, rng):
        self.a, self.phase = rng.uniform(2, 4, 2) * rng.choice([-1, 1], 2), rng.uniform(0, 6)

    def __call__(self, x):
        return np.sin(dot(x, self.a) + self.phase)

    def grad(self, x):
        return np.multiply.outer(self.a, np.cos(dot(x, self.a) + self.phase))


def coercive(rng, n):
    """Diffusion, convection and reaction of n coupled components, each of any size."""
    c = np.zeros((n, 3, n, 3))
    diffusion, convection, reaction = 10 ** rng.uniform(-3, 3) * 10 ** rng.uniform(
        [0, -3, -3], [0, 2, 3]
    )
    root = rng.normal(size=(2 * n, 2 * n)) / 2
    c[:, 1:, :, 1:] = diffusion * (np.eye(2 * n) + root @ root.T + root - root.T).reshape(
        n, 2, n, 2
    )
    wind = rng.normal(size=(n, 2, n)) / 2
    c[:, 1:, :, 0] = convection * (wind + wind.T)
    # The error grows with a flux b u that outweighs the diffusion, as docs/porting.md says.
    c[:, 0, :, 1:] = min(convection, diffusion) * rng.normal(size=(n, n, 2))
    root = rng.normal(size=(n, n))
    c[:, 0, :, 0] = reaction * (np.eye(n) + root - root.T)
    return c


def solution_error(basis, c, factor, functions, assemble=asm):
    """The L² and H¹ errors for the strong form's load and exact boundary values."""

    def flux(x):
        return factor(x) * np.tensordot(c, exact_jets(functions, x), ([0, 1], [0, 1]))

    def exact(x):
        return np.squeeze([f(x) for f in functions])

    def source(x):  # a complex step differentiates to round-off
        steps = 1e-30j * np.eye(2)[..., None, None]
        return flux(x)[:, 0] - sum(flux(x + steps[d])[:, 1 + d].imag * 1e30 for d in (0, 1))

    A = assemble(BilinearForm(lambda u, v, w: factor(w.x) * coupled(c, jets(u), jets(v))), basis)
    f = source(np.asarray(basis.global_coordinates()))
    b = assemble(LinearForm(lambda v, w: (w.f * jets(v)[:, 0]).sum(axis=0)), basis, f=f)
    u = solve(*condense(A, b, x=basis.boundary().project(exact), D=basis.get_dofs()))
    squares = asm(lambda w: ((jets(w.u) - exact_jets(functions, w.x)) ** 2).sum(axis=0), basis, u=u)
    return np.sqrt([squares[0], squares[1:].sum()])


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_a_polynomial_solution_is_found(seed):
    rng, n, varies = np.random.default_rng(seed), 1 + seed % 2, seed % 3 == 0
    # The flux must lie in P(k − 1).
    element = [ElementVEM, ElementVectorVEM][n - 1](3)
    functions = [Polynomial(2 - varies, rng) for _ in range(n)]
    basis, assemble = Basis(MESHES[seed % 5], element), [*ROUTES.values()][seed % 4 == 0]
    errors = solution_error(
        basis, coercive(rng, n), lambda x: 1 + varies * x[0], functions, assemble
    )
    assert errors.max() < 1e-9


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_errors_are_like_those_of_lagrange_elements(seed):
    rng, n, k = np.random.default_rng(seed), 1 + seed % 2, 1 + seed % 3
    c, functions, slope = coercive(rng, n), [Wave(rng) for _ in range(n)], rng.uniform(-1, 1, 2)
    ours = Basis(FAMILIES[rng.choice(list(FAMILIES))](8), [ElementVEM, ElementVectorVEM][n - 1](k))
    theirs = Basis(
        skfem.MeshTri.init_symmetric().refined(2),
        [LAGRANGE[k], ElementVector(LAGRANGE[k])][n - 1],
        intorder=2 * k + 2,
    )
    errors = [
        solution_error(basis, c, lambda x: np.exp(dot(x, slope)), functions)
        for basis in (ours, theirs)
    ]
    assert (errors[0] < 2 * errors[1]).all()


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("assemble", ROUTES.values(), ids=ROUTES)
def test_constant_convection_is_that_of_the_projections(assemble, family, k):
    form = BilinearForm(lambda u, v, w: (300 * grad(u)[0] - 170 * grad(u)[1]) * v)
    A, expected = (
        assemble(form, Basis(FAMILIES[family](2), ElementVEM(k, stabilization=stabilization)))
        for stabilization in ("dofi", None)
    )
    assert abs(A - expected).max() < 1e-10


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_fast_swirl_is_as_accurate_as_with_the_projections(family, k):
    def wind(x):
        return 600 * np.array([0.5 - x[1], x[0] - 0.5])

    exact, basis = Wave(np.random.default_rng(0)), Basis(FAMILIES[family](8), ElementVEM(k))
    convection = BilinearForm(lambda u, v, w: dot(wind(w.x), grad(u)) * v)
    b = asm(
        lambda v, w: (exact.a @ exact.a * exact(w.x) + dot(wind(w.x), exact.grad(w.x))) * v, basis
    )
    errors, expected, A = [], basis.dof_values(exact), asm(laplace, basis)
    for other in basis, basis.with_element(ElementVEM(k, stabilization=None)):
        u = solve(*condense(A + asm(convection, other), b, x=expected, D=basis.get_dofs()))
        errors.append(np.abs(u - expected).max())
    assert errors[0] < 2 * errors[1]
    assert errors[0] < [0.3, 2e-2, 1e-3][k - 1]


@pytest.mark.parametrize(
    ("k", "least"), [(1, 0), (2, 3), (3, 6), (4, 7), (5, 10), (6, 11), (8, 15)]
)
@pytest.mark.parametrize("mesh", [skfem.MeshTri.init_refdom(), u_shaped().restrict([0])])
def test_every_intorder_of_the_first_release_holds_the_whole_stabilisation(mesh, k, least):
    # Reading w.x makes asm use the points, which the stock forms do not need.
    form = BilinearForm(lambda u, v, w: (1 + 0 * w.x[0]) * (u * v + dot(grad(u), grad(v))))
    mesh = MeshPoly.from_mesh(mesh)
    bases = [Basis(mesh, ElementVEM(k), intorder=order) for order in range(least, 101)]
    expected = asm(mass, bases[0]) + asm(laplace, bases[0])
    for basis in *bases[:3], bases[21 - least]:
        assert_same(asm(form, basis), expected, 1e-9)
