import numpy as np
import pytest
from skfem import MeshTri
from support import FAMILIES, ROOT, polynomial_flow

from skfem_vem import MeshPoly, generate, solve_stokes
from skfem_vem.studies import PAPER, TAYLOR_HOOD


def test_on_gmsh_triangles_it_is_as_good_as_taylor_hood():
    mesh = MeshPoly.load(ROOT / "tests/data/meshes/unit_square.msh")
    flow = solve_stokes(mesh, body_force=PAPER.body_force, dirichlet=PAPER.velocity)
    reference = TAYLOR_HOOD(mesh, PAPER).errors(PAPER).pressure_l2
    assert flow.errors(PAPER, smooth=True).pressure_l2 < 1.25 * reference
    assert flow.errors(PAPER).pressure_l2 > 10 * reference


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("family", FAMILIES)
def test_it_keeps_polynomials(family, k):
    exact = polynomial_flow(k)
    flow = solve_stokes(
        FAMILIES[family](3), k, body_force=exact.body_force, dirichlet=exact.velocity
    )
    assert flow.errors(exact, smooth=True).pressure_l2 < 1e-10


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("ratio", [1.1, 1e4])
@pytest.mark.parametrize("as_function", [False, True])
def test_it_keeps_the_jump_between_two_fluids(k, ratio, as_function):
    # In pure shear the normal stress −2ν − p is continuous, so p jumps by −2[ν].
    mesh = MeshTri().refined(2).with_subdomains({"upper": lambda x: x[1] > 0.5})
    viscosity = {"upper": ratio, ...: 1}
    if as_function:
        viscosity = lambda x: np.where(x[1] > 0.5, ratio, 1)  # noqa: E731
    flow = solve_stokes(
        mesh, k, viscosity=viscosity, stress="symmetric", dirichlet=lambda x: [x[0], -x[1]]
    )
    below, above = flow.pressure([0.4, np.array([0.499, 0.501])], smooth=True)
    assert above - below == pytest.approx(2 * (1 - ratio), rel=1e-8)


@pytest.mark.parametrize("k", [2, 3])
def test_it_keeps_the_jump_at_a_thin_wall(k, tmp_path):
    mesh = generate.diagonal(4).with_boundaries({"dam": lambda x: x[0] == 0.5}, False)
    flow = solve_stokes(
        mesh, k, dirichlet={"dam": 0, ...: 0}, traction={"left": [1, 0], "right": 0}
    )
    assert flow.pressure([[0.499, 0.501], [0.3, 0.3]], smooth=True) == pytest.approx(
        [1, 0], abs=1e-9
    )
    flow.save(tmp_path / "flow.vtu")
    saved = MeshPoly.load(tmp_path / "flow.vtu").cell_data["smooth_pressure"]
    np.testing.assert_allclose(saved, mesh.centroids[0] < 0.5, atol=1e-9)
