"""Pressure boundaries, periodic sides, and fluid that is free to move as a whole."""

from types import SimpleNamespace

import numpy as np
import pytest
from skfem import MeshTri
from support import FAMILIES, ROOT, annulus, mapped, rate, rotation

from skfem_vem import ElementVEM, MeshPoly, generate, solve_navier_stokes, solve_stokes

GMSH = MeshPoly.load(ROOT / "tests/data/meshes/unit_square.msh").with_defaults()
TORUS = ("left", "right"), ("bottom", "top")


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize(
    ("mesh", "element", "angle"),
    [
        (GMSH, 2, 30),
        (FAMILIES["voronoi"](3), 3, 200),
        (FAMILIES["concave"](2), ElementVEM(4, edge_dofs="moments"), 90),
    ],
)
def test_a_tilted_microchannel_between_two_pressures(mesh, element, angle, stress):
    length, width, viscosity, drop, ambient = 5e-4, 1e-4, 1e-3, 200.0, 300.0
    turn = rotation(angle)
    flow = solve_stokes(
        mapped(mesh, turn @ np.diag([length, width])),
        element,
        viscosity=viscosity,
        pressure={"left": ambient + drop, "right": ambient},
        stress=stress,
    )
    s, t = np.random.default_rng(0).random((2, 20))
    x, slope = turn @ [length * s, width * t], drop / length * width**2 / (2 * viscosity)
    np.testing.assert_allclose(turn.T @ flow.velocity(x) / slope, [t - t**2, 0 * t], atol=1e-10)
    np.testing.assert_allclose(flow.pressure(x), ambient + drop * (1 - s), rtol=1e-10)
    np.testing.assert_allclose(flow.vorticity(x) * width / slope, 2 * t - 1, atol=1e-10)
    assert turn.T @ flow.mean_velocity() / slope == pytest.approx([1 / 6, 0], abs=1e-10)

    points, stresses = flow.wall_stress("bottom")
    along, shear = turn[:, 0] @ points / length, drop * width / (2 * length)
    assert (np.diff(along) > 0).all()
    expected = [shear + 0 * along, -ambient - drop * (1 - along)]
    np.testing.assert_allclose(turn.T @ stresses, expected, rtol=1e-10)
    bending = -(length**2) * (ambient / 2 + drop / 6)
    assert flow.torque("bottom") == pytest.approx(bending, rel=1e-10)
    about = turn @ [length, 2 * width]
    assert flow.torque(["top", "bottom"], about) == pytest.approx(3 * width * shear * length)
    assert flow.flux(["left", "right", "left"]) == pytest.approx(0, abs=1e-10 * slope * width)
    assert flow.error_indicators().sum() < 1e-18 * viscosity * slope**2


def test_radial_flow_between_two_curved_pressure_boundaries():
    # u = c x / r² has a constant pressure and the normal stress −p − 2νc / r².
    flow = solve_stokes(
        annulus(8), 3, pressure={"inner": 3, "outer": 0}, stress="symmetric", reaction=1e-9
    )
    assert flow.flux("outer") == pytest.approx(2 * np.pi * 2, rel=5e-3)


def test_pressure_beside_slip_walls_and_a_pressure_that_varies():
    mesh = mapped(GMSH, rotation(20))
    along = rotation(20)[:, 0]
    options = {"slip": ["top", "bottom"], "reaction": 4.0, "body_force": [0, -10]}
    heads = {"left": lambda x: 8 - 10 * x[1], "right": lambda x: -10 * x[1]}
    flow = solve_stokes(mesh, pressure=heads, **options)
    np.testing.assert_allclose(flow.velocity(mesh.p) - 2 * along[:, None], 0, atol=1e-10)


@pytest.mark.parametrize("stress", [None, "symmetric"])
def test_the_torque_on_a_turning_cylinder_is_the_true_one(stress):
    spin = {"inner": lambda x: [-x[1], x[0]], "outer": 0}
    flow = solve_stokes(annulus(12), 2, viscosity=5, dirichlet=spin, stress=stress)
    torque = 4 * np.pi * 5 * 4 / 3
    assert [flow.torque("inner"), flow.torque("outer")] == pytest.approx(
        [-torque, torque], rel=2e-3
    )
    points, stresses = flow.wall_stress("outer")
    assert np.hypot(*np.diff(points)).max() < 0.1
    shear = (points[0] * stresses[1] - points[1] * stresses[0]) / 2
    np.testing.assert_allclose(shear, torque / (8 * np.pi), rtol=0.02)


@pytest.mark.parametrize("k", [2, 3])
def test_a_periodic_channel_driven_by_a_force(k):
    mesh = FAMILIES["voronoi"](4).with_periodic(("left", "right"))
    flow = solve_stokes(mesh, k, body_force=[2, 0])
    y = np.linspace(0, 1, 7)
    np.testing.assert_allclose(flow.velocity([y, y]), [y - y**2, 0 * y], atol=1e-11)
    np.testing.assert_allclose(flow.stream_function([y, y]), y**2 / 2 - y**3 / 3, atol=1e-11)
    assert [flow.flux("left"), flow.flux("right")] == pytest.approx([-1 / 6, 1 / 6])
    assert flow.force(["top", "bottom"]) == pytest.approx([2, 0], abs=1e-11)
    assert flow.error_indicators().max() < 1e-20
    with pytest.raises(ValueError, match="periodic"):
        solve_stokes(mesh, k, pressure={"left": 1})


def waves(density):
    """A periodic flow of zero mean, without symmetry about the sides."""

    def phases(x):
        return 2 * np.pi * x[0] + 1, 2 * np.pi * x[1] + 2

    def velocity(x):
        a, b = phases(x)
        return np.array([np.sin(b), np.cos(a)])

    def gradient(x):
        a, b = phases(x)
        return 2 * np.pi * np.array([[0 * a, np.cos(b)], [-np.sin(a), 0 * a]])

    def force(x):
        inertia = density * (gradient(x) * velocity(x)).sum(axis=1)
        return 4 * np.pi**2 * velocity(x) + inertia + 20 * np.pi * np.cos(sum(phases(x)))

    return SimpleNamespace(
        velocity=velocity,
        velocity_grad=gradient,
        pressure=lambda x: 10 * np.sin(sum(phases(x))),
        force=force,
    )


@pytest.mark.parametrize("density", [0, 10])
def test_a_periodic_box_gets_the_flow_of_zero_mean(density):
    exact, meshes = waves(density), [FAMILIES["voronoi"](n).with_periodic(*TORUS) for n in (7, 14)]
    solve, options = (solve_navier_stokes, {"density": density}) if density else (solve_stokes, {})
    flows = [solve(mesh, body_force=exact.force, **options) for mesh in meshes]
    assert (rate(meshes, [f.errors(exact, smooth=True) for f in flows]) > [1.8, 2.8, 1.8]).all()
    assert np.abs(flows[0].mean_velocity()).max() < 1e-12
    with pytest.raises(ValueError, match=r"not determined.*moving.*not balanced"):
        solve(meshes[0], body_force=lambda x: exact.force(x) + np.array([[[5]], [[0]]]), **options)


@pytest.mark.parametrize("unevenness", [0, 0.2])
def test_a_free_slip_annulus_gets_the_flow_without_rotation(unevenness):
    def turned(x):
        z = x[0] + 1j * x[1]
        return z * np.exp(1j * unevenness * np.sin(np.angle(z)))

    def force(x):
        return x * np.cos(2 * np.arctan2(x[1], x[0]) + 1)

    mesh = annulus(4).morphed(lambda x: turned(x).real, lambda x: turned(x).imag)
    options = {"slip": ["inner", "outer"], "stress": "symmetric"}
    flow = solve_stokes(mesh, body_force=force, **options)
    held = solve_stokes(annulus(4), body_force=force, reaction=1e-5, **options)
    x = 1.5 * np.array([np.cos(range(6)), np.sin(range(6))])
    np.testing.assert_allclose(flow.velocity(x), held.velocity(x), atol=0.02 * np.abs(held.u).max())
    with pytest.raises(ValueError, match=r"not determined.*rotating"):
        solve_stokes(mesh, body_force=lambda x: [-x[1], x[0]], **options)


def test_walls_that_were_bent_into_circles_let_the_fluid_turn_but_eccentric_ones_do_not():
    options = {"slip": ..., "stress": "symmetric", "body_force": lambda x: [-x[1], x[0]]}
    with pytest.raises(ValueError, match=r"not determined.*rotating"):
        solve_stokes(annulus(2).curved("inner").curved("outer"), **options)
    eccentric = annulus(3).morphed(lambda x: x[0] + 0.1 * (2 - np.hypot(*x)))
    flow = solve_stokes(eccentric, **options)
    assert flow.velocity([0, 1.5])[0] < -10


def test_a_free_blob_that_is_pulled_apart():
    mesh = MeshTri().refined(2).translated((1e3, 0)).with_defaults()
    pull = {"left": [-4, 0], "right": [4, 0], ...: 0}
    flow = solve_stokes(mesh, traction=pull, stress="symmetric")
    np.testing.assert_allclose(
        flow.velocity(mesh.p), [mesh.p[0] - 1000.5, 0.5 - mesh.p[1]], atol=1e-9
    )


def test_coefficients_by_cell_and_by_subdomain_agree():
    mesh = generate.squares(4).with_subdomains({"a": [0, 1, 5], "b": [10], "c": [11]})
    is_in = np.isin(range(16), [0, 1, 5, 10, 11])
    by_name = solve_stokes(
        mesh,
        viscosity={("a", "b", "c"): 1e4, ...: 2},
        reaction={("a", "b", "c"): 7, ...: 0},
        body_force={("a", "b", "c"): [1, -3], ...: 0},
        dirichlet={("left", "right"): 0, ...: lambda x: [x[0] * (1 - x[0]), 0]},
        stress="symmetric",
    )
    rows = np.outer(is_in, [1, -3])
    for force in (
        rows,
        rows.T,
        rows.tolist(),
        [1.0 * is_in, -3 * is_in],
        np.outer(is_in, [1, -3, 0]),
    ):
        by_cell = solve_stokes(
            mesh,
            viscosity=np.where(is_in, 1e4, 2),
            reaction={"a": lambda x: 7, ...: 7 * is_in[:, None]},
            body_force=force,
            dirichlet={"left": 0, "right": 0, ...: lambda x: [x[0] * (1 - x[0]), 0]},
            stress="symmetric",
        )
        np.testing.assert_allclose(by_cell.u, by_name.u, atol=1e-11)
    for name in "viscosity", "body_force":
        with pytest.raises(ValueError, match=rf"{name}.*row for each.*\(16,"):
            solve_stokes(mesh, **{name: np.ones(25)})
    with pytest.raises(ValueError, match=r"positive.*-1 at \(0.125, 0.125\)"):
        solve_stokes(mesh, viscosity=np.where(is_in, -1, 1))


def test_values_outside_the_mesh():
    flow = solve_stokes(annulus(2), dirichlet=lambda x: [x[1], 0])
    x = [[0, 1.5, 1e300], [0, 0.2, 0]]
    np.testing.assert_allclose(
        flow.velocity(x, outside=[7, 8]), [[7, 0.2, 7], [8, 0, 8]], atol=1e-10
    )
    np.testing.assert_allclose(flow.gradient(x, outside=np.nan)[0, 1], [np.nan, 1, np.nan])
    for read in flow.pressure, flow.vorticity, flow.stream_function:
        assert read([0, 0], outside=5) == 5
    on_the_circle = 2 * np.array([np.cos(range(9)), np.sin(range(9))])
    np.testing.assert_allclose(flow.velocity(on_the_circle)[0], on_the_circle[1], atol=1e-10)
    for mesh, point in (annulus(2), [2.1, 0.2]), (GMSH, [1 + 1e-9, 0.33]):
        with pytest.raises(ValueError, match="outside"):
            solve_stokes(mesh).velocity(point)
