import sys

import numpy as np
import pytest
import skfem

from skfem_vem import MeshPoly, generate, studies
from skfem_vem.studies import FEM, PAPER, TAYLOR_HOOD, VEM, ExactSolution, convergence

SKEWED = ExactSolution(
    lambda x: np.exp(x[0] + 2 * x[1]) * np.array([2, -1]).reshape(2, *[1] * (x.ndim - 1)),
    lambda x: np.multiply.outer([[2, 4], [-1, -2]], np.exp(x[0] + 2 * x[1])),
    lambda x: 7 + 0 * x[0],
    lambda x: np.multiply.outer([-10, 5], np.exp(x[0] + 2 * x[1])),
)


@pytest.mark.parametrize(
    ("method", "family", "k"),
    [
        (TAYLOR_HOOD, generate.diagonal, 2),
        (studies.MINI, generate.diagonal, 1),
        (studies.CROUZEIX_RAVIART, generate.diagonal, 1),
        (studies.P1_P0, generate.crisscross, 1),
        (studies.SCOTT_VOGELIUS, generate.crisscross, 2),
        (FEM(skfem.ElementTriP3(), skfem.ElementTriP2()), generate.diagonal, 3),
        (FEM(skfem.ElementVector(skfem.ElementQuad2()), skfem.ElementQuad1()), generate.squares, 2),
    ],
)
def test_textbook_rates(method, family, k):
    last = convergence({"": method}, [family(10), family(16)])[""][-1]
    assert (last.velocity_h1_rate, last.velocity_l2_rate) == pytest.approx((k, k + 1), abs=0.12)
    assert last.pressure_l2_rate > k - 0.12


def test_scott_vogelius_is_divergence_free_at_every_point():
    flow = studies.SCOTT_VOGELIUS(skfem.MeshTri.init_circle(2), SKEWED)
    gradient = flow.velocity_basis.interpolate(flow.u).grad
    assert np.abs(np.trace(gradient)).max() < 1e-10 * np.abs(gradient).max()


@pytest.mark.filterwarnings("ignore:At k = 1")
@pytest.mark.parametrize(("finite", "k"), [(studies.MINI, 1), (TAYLOR_HOOD, 2)])
def test_boundary_values_are_those_of_the_virtual_method(finite, k):
    mesh = generate.crisscross(4)
    flow = finite(mesh, SKEWED)
    # Only the data are compared, so one polygon with the same boundary will do.
    rim = mesh.boundary_nodes()
    rim = rim[np.argsort(np.arctan2(*(mesh.p[::-1, rim] - 0.5)))]
    virtual = VEM(k)(MeshPoly(mesh.p[:, rim], [range(len(rim))]), SKEWED)
    found = []
    for result in (flow, virtual):
        dofs = result.velocity_basis.get_dofs().all()
        order = np.lexsort([dofs % 2, *result.velocity_basis.doflocs[:, dofs].round(9)])
        found.append(result.u[dofs[order]])
    np.testing.assert_allclose(*found, atol=1e-11)


def test_each_piece_of_the_domain_has_its_own_constant():
    one = skfem.MeshTri().refined(2)
    exact = ExactSolution(
        lambda x: [x[1] ** 2, x[0]],
        lambda x: [[0, 2 * x[1]], [1, 0]],
        lambda x: x[0] + x[1],
        [-1, 1],
    )
    assert max(TAYLOR_HOOD(one + one.translated((2, 0)), exact).errors(exact)) < 1e-11


def test_a_constant_pressure_has_an_absolute_error():
    flow = TAYLOR_HOOD(generate.diagonal(4), SKEWED)
    square = skfem.Functional(lambda w: w.p**2).assemble(flow.pressure_basis, p=flow.p)
    assert flow.errors(SKEWED).pressure_l2 == pytest.approx(np.sqrt(square))
    assert 0 < square < 1


def test_no_virtual_assembly_is_used():
    files = set()
    mesh = generate.diagonal(2)
    sys.setprofile(lambda frame, *_: files.add(frame.f_globals.get("__name__") or ""))
    try:
        TAYLOR_HOOD(mesh, PAPER).errors(PAPER)
    finally:
        sys.setprofile(None)
    used = {name for name in files if name.startswith(("skfem_vem.assembly", "skfem_vem.local"))}
    assert used == {"skfem_vem.assembly.spaces.sampling"}  # it evaluates the user's functions


def test_bad_input():
    with pytest.raises(ValueError, match="all have 3 vertices"):
        TAYLOR_HOOD(generate.hexagons(3), PAPER)
    with pytest.raises(ValueError, match="net flux of 2"):
        TAYLOR_HOOD(generate.diagonal(3), ExactSolution(lambda x: x, 0, 0, 0))
    with pytest.raises(TypeError, match="scalar elements"):
        FEM(skfem.ElementTriP2, skfem.ElementTriP1)
    with pytest.raises(ValueError, match="discontinuous velocity"):
        FEM(skfem.ElementTriP1DG(), skfem.ElementTriP0())
    with pytest.raises(ValueError, match="different kinds"):
        FEM(skfem.ElementTriP2(), skfem.ElementQuad0())
    with pytest.raises(ValueError, match="on triangles"):
        FEM(skfem.ElementQuad2(), skfem.ElementQuad0(), barycentric=True)
