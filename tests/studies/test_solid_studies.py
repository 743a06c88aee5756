"""Studies in three dimensions."""

import numpy as np
import pytest
import skfem

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, MeshPoly3D, generate, studies
from skfem_vem.studies import CUBE, FEM, PAPER, TAYLOR_HOOD, VEM, convergence

ON_HEXAHEDRA = FEM(skfem.ElementHex2(), skfem.ElementHex1())


def shear(slope):
    gradient, force = [[0, 1, 0], [0, 0, 1], [0, 0, 0]], [slope, 0, 0]
    return studies.ExactSolution(lambda x: [x[1], x[2], 0], gradient, lambda x: slope * x[0], force)


@pytest.mark.parametrize(
    ("method", "family"),
    [(VEM(2), generate.cubes), (TAYLOR_HOOD, generate.tetrahedra), (ON_HEXAHEDRA, generate.cubes)],
)
def test_textbook_rates(method, family):
    meshes = [family(3), family(4)]
    last = convergence({"": method}, meshes)[""][-1]
    assert last.h == pytest.approx(meshes[1].nelements ** (-1 / 3))
    assert (last.velocity_h1_rate, last.velocity_l2_rate) == pytest.approx((2, 3), abs=0.2)
    assert last.pressure_l2_rate > 1.8


@pytest.mark.parametrize(
    ("method", "ndofs"), [(studies.MINI, 27 + 48), (studies.CROUZEIX_RAVIART, 120)]
)
def test_the_lowest_pairs_hold_a_linear_flow(method, ndofs):
    flow = method(generate.tetrahedra(2), shear(0))
    assert len(flow.u) == 3 * ndofs
    assert max(flow.errors(shear(0))) < 1e-10


def test_warped_hexahedra_are_for_scikit_fem_to_map():
    cube = skfem.MeshHex().refined(1)
    mesh = skfem.MeshHex(cube.p + 0.1 * cube.p.prod(axis=0), cube.t)
    (row,) = convergence({"": ON_HEXAHEDRA}, [mesh], shear(1))[""]
    assert np.max([row.velocity_h1, row.velocity_l2, row.pressure_l2]) < 1e-10
    with pytest.raises(ValueError, match="plane faces"):
        ON_HEXAHEDRA(MeshPoly3D.from_mesh(mesh), shear(1))


def test_inf_sup_on_tetrahedra_at_the_lowest_order_is_scikit_fem_s():
    mesh = skfem.MeshTet.init_tensor(*[[0, 0.3, 0.55, 1]] * 3)
    ours, theirs = (
        studies.inf_sup(Basis(mesh, velocity), Basis(mesh, pressure))
        for velocity, pressure in [
            (ElementVectorVEM(1), ElementPolyDG(0)),
            (skfem.ElementVector(skfem.ElementTetP1()), skfem.ElementTetP0()),
        ]
    )
    assert ours.beta == pytest.approx(theirs.beta, rel=1e-10)
    assert ours.kernel_dimension == theirs.kernel_dimension >= 162 - 24


def test_the_pair_is_stable_on_polyhedra():
    mesh = generate.voronoi(8, dim=3)
    result = studies.inf_sup(Basis(mesh, ElementVectorVEM(2)), Basis(mesh, ElementPolyDG(1)))
    assert result.kernel_dimension == 1
    assert result.beta > 0.3


def test_bad_input():
    solid, plane = generate.tetrahedra(1), generate.squares(2)
    with pytest.raises(NotImplementedError, match=r"barycentric=True\) is for 2-D"):
        studies.SCOTT_VOGELIUS(solid, CUBE)
    with pytest.raises(ValueError, match="solution is 2-D"):
        convergence({"": VEM()}, [solid], PAPER)
    with pytest.raises(ValueError, match="solution is 3-D"):
        convergence({"": VEM()}, [plane], CUBE)
    with pytest.raises(ValueError, match="both 2-D and 3-D"):
        convergence({"": VEM()}, [plane, solid])
    with pytest.raises(ValueError, match="needs a 2-D mesh"):
        FEM(skfem.ElementQuad2(), skfem.ElementQuad1())(solid, CUBE)
    with pytest.raises(ValueError, match="needs a 3-D mesh"):
        FEM(skfem.ElementTetP2(), skfem.ElementTetP1())(plane, PAPER)
