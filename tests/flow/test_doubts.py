"""A default that misleads gives one warning with the remedy, and the remedy works quietly."""

import numpy as np
import pytest
from skfem import MeshQuad, MeshTri
from support import FAMILIES, annulus, mapped, rotation

from skfem_vem import AccuracyWarning, generate, solve_navier_stokes, solve_stokes
from skfem_vem.studies import PAPER

LID = {"top": [1, 0], ...: 0}


def warned(remedy, solve, *args, **options):
    with pytest.warns(AccuracyWarning, match=remedy) as caught:
        flow = solve(*args, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return flow


def test_a_weak_block_sinks_too_fast_with_the_default_stress():
    def block(x):
        return (abs(x[0] - 256e3) < 64e3) & (abs(x[1] - 384e3) < 64e3)

    mesh = generate.squares(32).scaled(512e3).with_subdomains({"block": block})
    options = {
        "viscosity": {"block": 1e18, ...: 1e21},
        "slip": ...,
        "body_force": lambda x: [0, -10 * (3200 + 8 * block(x))],
    }
    warned('stress="symmetric"', solve_stokes, mesh, **options)
    solve_stokes(mesh, stress="gradient", **options)
    speed = solve_stokes(mesh, stress="symmetric", **options).velocity([256e3, 384e3])[1]
    assert speed == pytest.approx(-1.765e-10, rel=0.05)  # by scikit-fem's Q2–Q1


@pytest.mark.parametrize("solve", [solve_stokes, solve_navier_stokes])
def test_the_default_stress_with_a_smooth_viscosity_or_a_curved_slip_wall(solve):
    warned("varies.*symmetric", solve, generate.squares(4), viscosity=lambda x: 1 + x[0])
    spin = {"inner": lambda x: [-x[1], x[0]]}
    warned("curved.*symmetric", solve, annulus(4), dirichlet=spin, slip="outer")


def test_the_default_stress_is_right_for_one_viscosity_between_straight_walls():
    mesh = mapped(FAMILIES["voronoi"](8), rotation(30)).with_subdomains({"some": [0, 1]})
    mesh = mesh.morphed(lambda x: np.float32(x[0]), lambda x: np.float32(x[1]))
    along = rotation(30)[:, 0]
    for viscosity in {"some": 3, ...: 3}, lambda x: 3.0:
        flow = solve_stokes(mesh, viscosity=viscosity, dirichlet=along, slip=["top", "bottom"])
        assert flow.velocity([0.2, 0.6]) == pytest.approx(along, abs=1e-5)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("mesh", [FAMILIES["voronoi"](12), MeshTri().refined(4)])
def test_still_water_moves_without_the_robust_load(mesh, k):
    def weight(x):
        return [0, -9.81 * (1000 + 10 * np.tanh((0.05 - x[1]) / 0.02))]

    tank, options = mesh.scaled((0.1, 0.1)), {"viscosity": 1e-3, "body_force": weight}
    warned("pressure_robust", solve_stokes, tank, k, **options)
    assert np.abs(solve_stokes(tank, k, pressure_robust=True, **options).u).max() < 1e-9


@pytest.mark.parametrize("mesh", [FAMILIES["voronoi"](4), MeshQuad().refined(2).with_defaults()])
def test_forces_that_do_no_harm(mesh):
    at_rest = solve_stokes(mesh, viscosity=1e-3, body_force=[0, -9810])
    assert np.abs(at_rest.u).max() < 1e-7
    weightless = solve_stokes(mesh, dirichlet=LID)
    heavy = solve_stokes(mesh, dirichlet=LID, body_force=[0, -9810])
    np.testing.assert_allclose(heavy.u, weightless.u, atol=1e-9)
    coarse = solve_stokes(mesh, body_force=PAPER.body_force, dirichlet=PAPER.velocity)
    assert coarse.errors(PAPER).velocity_h1 < 0.3


def slider_load(mesh, k):
    """Over Reynolds' value, for a gap from 2 to 1 and a length of 150."""
    mesh = mesh.morphed(lambda x: 150 * x[0], lambda x: x[1] * (2 - x[0]))
    flow = solve_stokes(mesh, k, dirichlet={"bottom": [1, 0], "top": 0}, traction={...: 0})
    return -flow.force("bottom")[1] / (6 * 150**2 * (np.log(2) - 2 / 3))


@pytest.mark.parametrize(
    "mesh", [FAMILIES["voronoi"](14), generate.hexagons(14), generate.random_quads(14)]
)
def test_stretched_polygons_need_a_higher_order(mesh):
    assert warned("Use k = 3", slider_load, mesh, 2) < 0.9
    assert slider_load(mesh, 3) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("family", [generate.squares, generate.diagonal])
def test_stretched_squares_and_triangles_do_not(family):
    assert slider_load(family(14), 2) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("contrast", [1e-3, 2, 1e6])
@pytest.mark.parametrize("mesh", [FAMILIES["voronoi"](12), MeshTri().refined(3)])
def test_a_viscosity_that_jumps_inside_cells(mesh, contrast):
    def viscosity(x):
        return np.where(np.hypot(*(x - 0.5)) < 0.2, contrast, 1)

    warned("by subdomain", solve_stokes, mesh, viscosity=viscosity, stress="symmetric")


@pytest.mark.parametrize(
    "viscosity",
    [
        lambda x: np.where(x[1] < 0.5, 1, 1e6),
        lambda x: 1e6 ** x[0],
        lambda x: 1e-6 + x[0],
        lambda x: 1e-6 + x[0] ** 2,
    ],
)
def test_a_viscosity_that_is_steep_or_jumps_between_cells(viscosity):
    flow = solve_stokes(generate.squares(4), viscosity=viscosity, stress="symmetric", dirichlet=LID)
    assert flow.divergence_norm() < 1e-9
