"""``asm`` and ``form.assemble`` are two independent routes to the same numbers."""

import numpy as np
import pytest
import skfem
from skfem import BilinearForm, ElementVector, Functional, LinearForm
from skfem.helpers import dd, ddot, div, dot, grad, mul
from skfem.models import laplace, mass, unit_load
from skfem.models.elasticity import linear_elasticity
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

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
    limits,
    stokes_system,
)

MESH = generate.voronoi(14, lloyd=2)
VARIANTS = [
    {},
    {"edge_dofs": "moments", "polynomials": "monomial"},
    {"space": "regular"},
    {"stabilization": "diagonal", "projector": "l2"},
    {"stabilization": None},
    {"stabilization": lambda consistency, _: consistency + np.eye(consistency.shape[1])},
]


def assert_agree(form, *bases, **w):
    padded, batched = form.assemble(*bases, **w), asm(form, *bases, **w)
    assert np.abs(padded).max() > 0
    assert np.abs(padded - batched).max() <= 1e-12 * np.abs(padded).max()
    assert (padded.dtype, padded.shape) == (batched.dtype, batched.shape)


@pytest.fixture
def never_pads(monkeypatch):
    """Fails a test in which ``asm`` falls back on scikit-fem's route."""
    monkeypatch.setattr(skfem.assembly.Form, "coo_data", lambda *_, **__: pytest.fail("padded"))


@pytest.mark.usefixtures("never_pads")
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("options", VARIANTS)
def test_scalar_forms(k, options):
    basis = Basis(MESH, ElementVEM(k, **options))
    tensor = np.array([[2.0, 1.0], [0.5, 3.0]])
    forms = [
        laplace,
        mass,
        unit_load,
        LinearForm(lambda v, w: w.x[0] ** 7 * v + grad(v)[1] * w.h),
        LinearForm(lambda v, w: grad(v)[0]),
        BilinearForm(lambda u, v, w: dot(mul(w.tensor, grad(u)), grad(v)) * w.h + 3 * u * v),
        BilinearForm(lambda u, v, w: grad(u)[0] * v),
        BilinearForm(lambda u, v, w: (1 + w.f**2) * dot(grad(u), grad(v)) + grad(w.f)[1] * u * v),
        BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) - 2j * u * v, dtype=complex),
        BilinearForm(lambda u, v, w: np.exp(1j * w.x[0]) * u * v, dtype=complex),
        Functional(lambda w: w.f * grad(w.f)),
    ]
    for form in forms:
        assert_agree(form, basis, f=np.sin(np.arange(basis.N)), tensor=tensor)


@pytest.mark.usefixtures("never_pads")
@pytest.mark.parametrize("element", [ElementVectorVEM(2), ElementVector(ElementVEM(2))])
def test_vector_and_mixed_forms(element):
    basis = Basis(MESH, element, intorder=6)
    assert_agree(vector_laplace, basis)
    assert_agree(linear_elasticity(3, 2), basis)
    convection = BilinearForm(lambda u, v, w: dot(mul(grad(u), w.wind), v))
    assert_agree(convection, basis, wind=basis.interpolate(np.cos(np.arange(basis.N))))
    for other in ElementPolyDG(0), ElementPolyDG(1), ElementPolyDG(3), ElementVEM(1), ElementVEM(2):
        test = basis.with_element(other)
        assert_agree(divergence, basis, test)
        assert_agree(BilinearForm(lambda p, v, _: dot(grad(p), v) + p * v[0]), test, basis)


@pytest.mark.usefixtures("never_pads")
@pytest.mark.parametrize("kind", [Basis, FacetBasis])
def test_composite_forms(kind):
    basis = kind(MESH, ElementVectorVEM(2) * ElementPolyDG(1))
    x = np.sin(np.arange(basis.N))
    stokes = BilinearForm(lambda u, p, v, q, _: ddot(grad(u), grad(v)) - div(u) * q - div(v) * p)
    assert_agree(stokes, basis)
    linear = LinearForm(lambda v, q, w: dot(w.state[0], v) + w.state[1] * q)
    assert_agree(linear, basis, state=x)
    assert_agree(linear, basis, state=basis.interpolate(x))


@pytest.mark.usefixtures("never_pads")
@pytest.mark.parametrize("element", [ElementVEM(3), ElementVEM(3, edge_dofs="moments")])
def test_traces_are_continuous_between_cells_of_different_sizes(element):
    sides = [InteriorFacetBasis(MESH, element, side=i) for i in (0, 1)]
    assert_agree(BilinearForm(lambda u, v, w: dot(grad(u), w.n) * v), *sides)
    assert np.abs(asm(mass, *sides) - asm(mass, sides[0])).max() < 1e-14


@pytest.mark.usefixtures("never_pads")
def test_values_per_cell_and_subsets():
    basis = Basis(MESH, ElementVEM(2), elements=np.array([9, 2, 5]))
    form = BilinearForm(lambda u, v, w: w.c * dot(grad(u), grad(v)))
    values = np.arange(1.0, 15.0)
    assert_agree(form, basis, c=values[basis.tind, None])
    assert_agree(form, basis, c=basis.with_element(skfem.ElementTriP0()).interpolate(values))
    rest = basis.with_elements(np.setdiff1d(range(14), basis.tind))
    convection = BilinearForm(lambda u, v, w: w.x[0] * grad(u)[1] * v)
    whole = asm(convection, basis.with_elements())
    assert np.abs(asm(convection, [basis, rest]) - whole).max() < 1e-14


@pytest.mark.parametrize("mesh", [MESH, generate.squares(3)])
def test_forms_that_need_all_cells_at_once(mesh):
    basis = Basis(mesh, ElementVEM(2))
    field, per_cell = basis.interpolate(basis.dof_values(lambda x: x[0])), mesh.centroids[0]

    def mean(values):
        return (values * basis.dx).sum(axis=1, keepdims=True)

    for form in [
        BilinearForm(lambda u, v, w: field * u * v),
        BilinearForm(lambda u, v, w: per_cell[:, None] * w.x[1] * u * v),
        BilinearForm(lambda u, v, w: mean(u) * mean(v)),
        BilinearForm(lambda u, v, w: np.mean(np.asarray(u), axis=1, keepdims=True) * v),
        BilinearForm(lambda u, v, w: w.x[0].mean() * u * v),
        BilinearForm(lambda u, v, w: (w.x[0].max() + w.x[1].max()) * u * v),
        BilinearForm(lambda u, v, w: (w.x[0] < 0.3) * u.mean(-1, keepdims=True) * v),
        BilinearForm(lambda u, v, w: w.x[0].mean(-1, keepdims=True) * u * v),
        LinearForm(lambda v, w: v * v),
        Functional(lambda w: field * w.x[1]),
        Functional(lambda w: (w.x[0] - w.x[0].mean()) ** 2),
    ]:
        assert_agree(form, basis)


def test_other_call_shapes():
    basis = Basis(MESH, ElementVEM(1))
    expected = mass.assemble(basis)
    assert np.abs(asm(lambda u, v, _: u * v, basis) - expected).max() < 1e-15
    assert np.abs(asm(mass, basis, to=list)[0].tocsr() - expected).max() < 1e-15
    assert np.abs(mass.elemental(basis).tocsr() - expected).max() == 0
    np.testing.assert_allclose(Functional(lambda w: 1.0).elemental(basis), MESH.areas)
    triple = asm(skfem.TrilinearForm(lambda u, v, z, _: u * v * z), basis).toarray()
    np.testing.assert_allclose(triple.sum(axis=0), expected.toarray(), atol=1e-15)
    paired = asm(BilinearForm(lambda u, p, v, q, _: u * q), basis * basis)
    assert np.abs(paired[basis.N :, : basis.N] - expected).max() < 1e-15
    assert asm(mass, basis.with_elements(np.array([], dtype=int))).nnz == 0


@pytest.mark.parametrize("k", [1, 2, 3])
def test_stock_forms_give_the_flow_solver_s_matrices(k):
    system = stokes_system(MESH, k)
    assert np.abs(vector_laplace.assemble(system.velocity_basis) - system.A).max() < 1e-12
    B = divergence.assemble(system.velocity_basis, system.pressure_basis)
    assert np.abs(B + system.B).max() < 1e-13


@pytest.mark.parametrize("assemble", [asm, lambda form, *bases: form.assemble(*bases)])
def test_errors_say_what_to_do(assemble):
    basis = Basis(MESH, ElementVEM(2))
    with pytest.raises(NotImplementedError, match="second derivatives"):
        assemble(BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))), basis)
    with pytest.raises(ValueError, match="Quadrature mismatch"):
        assemble(mass, basis, Basis(MESH, ElementPolyDG(1)))
    with pytest.raises(AttributeError, match="kappa"):
        assemble(LinearForm(lambda v, w: w.kappa * v), basis)


@pytest.mark.parametrize(("k", "intorder"), [(1, 2), (1, 5), (2, 6), (3, 6), (3, 10)])
def test_asm_takes_bases_and_fields_that_scikit_fem_made_on_the_same_triangles(k, intorder):
    mesh = skfem.MeshTri.init_circle(1).translated((0.3, 0.1))
    virtual = Basis(mesh, ElementVEM(k), intorder=intorder)
    finite = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=intorder)
    u, (x, y) = virtual.dof_values(lambda x: x[0] ** k), mesh.p
    exact = Functional(lambda w: w.x[0] ** k * w.x[1]).assemble(finite)
    assert y @ asm(mass, virtual, finite) @ u == pytest.approx(exact, abs=1e-14)
    assert u @ asm(mass, finite, virtual) @ y == pytest.approx(exact, abs=1e-14)
    load = LinearForm(lambda v, w: w.f * w.g.grad[0] * v)
    fields = {"f": finite.global_coordinates()[1], "g": finite.interpolate(x)}
    assert asm(load, virtual, **fields) @ u == pytest.approx(exact, abs=1e-14)


def squares_beside_a_giant(n):
    """n × n squares, and one cell that borders on a whole side of them."""
    mesh = generate.squares(n)
    right = np.flatnonzero(mesh.p[0] == 1)
    giant = [*right[np.argsort(-mesh.p[1, right])], mesh.nvertices]
    return MeshPoly(np.hstack([mesh.p, [[2], [0.5]]]), [*mesh.cells, giant])


def test_ruinous_padding_warns_or_is_refused_and_asm_does_not_care(monkeypatch):
    basis = Basis(squares_beside_a_giant(50), ElementVEM(1))
    x = basis.doflocs[0]
    with monkeypatch.context() as patch:
        patch.setattr(limits, "memory", lambda: 2**20)
        with pytest.raises(MemoryError, match=r"52 vertices.*asm"):
            laplace.assemble(basis)
        assert x @ asm(laplace, basis) @ x == pytest.approx(1.5)
        assert asm(Functional(lambda w: grad(w.u)[0]), basis, u=x) == pytest.approx(1.5)
    with pytest.warns(UserWarning, match="asm"):
        assert basis.Nbfun == 52


def test_threads_and_the_scatter_change_nothing(monkeypatch):
    basis = Basis(generate.voronoi(2500, lloyd=0), ElementVEM(3))
    threaded = asm(laplace, basis)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    summed_by_scikit_fem = asm(laplace, basis.with_elements(), to=sum).tocsr()
    for matrix in threaded, asm(laplace, basis):
        assert matrix.has_canonical_format
        assert np.abs(matrix - summed_by_scikit_fem).max() < 1e-14 * matrix.max()


def test_a_reduction_over_facets_that_are_alike_within_each_batch():
    basis = FacetBasis(generate.hexagons(6), ElementVEM(1), facets="top")
    assert_agree(BilinearForm(lambda u, v, w: u * v / w.h.min()), basis)
    assert_agree(Functional(lambda w: 1 / w.h.min()), basis)


@pytest.mark.usefixtures("never_pads")
def test_any_name_serves_a_parameter_and_a_vanishing_error_is_no_cause_to_pad():
    basis = Basis(MESH, ElementVEM(2))
    u = basis.dof_values(lambda x: x[0])
    assert_agree(LinearForm(lambda v, w: w.data * v), basis, data=u)
    assert asm(Functional(lambda w: (w.u - w.x[0]) ** 2), basis, u=u) < 1e-28
