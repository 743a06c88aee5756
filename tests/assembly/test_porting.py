"""What scripts written for scikit-fem rely on. Cases that depend on the mesh are in tests/zoo."""

import subprocess
import sys

import numpy as np
import pytest
import skfem
from skfem import BilinearForm, Functional

from skfem_vem import Basis, ElementVectorVEM, ElementVEM, asm, generate

MESH = generate.voronoi(10).with_subdomains({"west": lambda x: x[0] < 0.5})


@pytest.mark.parametrize("shape", [(), (3,), (3, 4)])
def test_the_interpolator_takes_columns(shape):
    x, factors = np.random.default_rng(0).random((2, *shape)), np.array([1.0, 2.0, -5.0])
    scalar, vector = Basis(MESH, ElementVEM(1)), Basis(MESH, ElementVectorVEM(2))
    for basis, f in (scalar, lambda x: x[0] - 2 * x[1]), (vector, lambda x: x * x[0]):
        values = basis.interpolator(np.outer(basis.dof_values(f), factors))(x)
        np.testing.assert_allclose(values, np.multiply.outer(f(x), factors), atol=1e-13)


def test_columns_come_out_as_in_scikit_fem():
    mesh, x = skfem.MeshTri().refined(), np.random.default_rng(0).random((2, 3))
    columns = np.random.default_rng(1).random((mesh.nvertices, 4))
    ours, theirs = (
        Basis(mesh, element).interpolator(columns)(x)
        for element in (ElementVEM(1), skfem.ElementTriP1())
    )
    np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize(
    "read",
    [
        lambda w: w.copy()["f"],
        lambda w: dict(w)["f"],
        lambda w: (w | {"g": 1})["f"],
        lambda w: (lambda f, **_: f)(**w),
        lambda w: w.get("f", 0) + w.get("absent", 0),
        lambda w: next(value for name, value in w.items() if name == "f"),
        lambda w: w.setdefault("f", 0) * isinstance(w, dict) * ("x" in w),
    ],
)
def test_w_is_a_dict(read):
    basis = Basis(MESH, ElementVEM(2))
    f, one = basis.dof_values(lambda x: x[0] ** 2), basis.ones()
    assert asm(Functional(read), basis, f=f) == pytest.approx(1 / 3)
    A = asm(BilinearForm(lambda u, v, w: read(w) * u * v), basis, f=f)
    assert one @ A @ one == pytest.approx(1 / 3)


@pytest.fixture
def visuals():
    plt = pytest.importorskip("matplotlib.pyplot")
    yield pytest.importorskip("skfem.visuals.matplotlib")
    plt.close("all")


@pytest.mark.parametrize("drawn", [MESH, Basis(MESH, ElementVEM(2))], ids=["mesh", "basis"])
def test_scikit_fem_draws_the_facets(visuals, drawn):
    from skfem.visuals import svg

    ends = visuals.draw(drawn).lines[0].get_xydata().reshape(-1, 3, 2)[:, :2]
    np.testing.assert_array_equal(ends.T, MESH.p[:, MESH.facets])
    assert svg.draw(drawn).svg.count("<line") == MESH.nfacets


def test_scikit_fem_plots_values_at_vertices_in_cells_and_of_a_basis(visuals):
    basis = Basis(MESH, ElementVEM(2))
    for owner, values in (MESH, 2 + MESH.p[0]), (MESH, MESH.areas), (basis, 3 * basis.ones()):
        colours = visuals.plot(owner, values, shading="gouraud").collections[0].get_array()
        assert [colours.min(), colours.max()] == pytest.approx([values.min(), values.max()])
        assert visuals.plot3(owner, values).name == "3d"
    with pytest.raises(ValueError, match="pass the basis"):
        visuals.plot(MESH, basis.ones())


@pytest.mark.parametrize("module", ["svg", pytest.param("matplotlib", marks=pytest.mark.slow)])
@pytest.mark.parametrize("first", ["theirs", pytest.param("ours", marks=pytest.mark.slow)])
def test_scikit_fem_s_visuals_may_be_imported_before_or_after(first, module):
    pytest.importorskip("matplotlib")
    imports = [f"from skfem.visuals.{module} import draw", "import sys, skfem_vem"]
    checks = [
        "assert skfem_vem.MeshPoly in draw.registry",
        f"assert ('matplotlib' in sys.modules) == {module == 'matplotlib'}",
    ]
    code = "\n".join(imports[:: 1 if first == "theirs" else -1] + checks)
    subprocess.run([sys.executable, "-c", code], check=True)
