"""Flow on polyhedra, against flows that the element holds exactly and against series."""

import pickle
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from skfem import LinearForm
from support import ROOT, annulus

from skfem_vem import (
    AccuracyWarning,
    ElementVectorVEM,
    MeshPoly3D,
    asm,
    generate,
    permeability,
    solve_navier_stokes,
    solve_stokes,
    solve_unsteady,
    stokes_system,
)
from skfem_vem.studies import CUBE

FILES = ROOT / "tests" / "data" / "meshes" / "solid"
DIRECTIONS = np.array([[1.0, -0.7, 0.4], [0.3, 0.9, -0.6], [-0.5, 0.2, 0.8]]) / 2
TURN = np.linalg.qr(DIRECTIONS)[0]
SIDES = ["left", "right", "bottom", "top", "front", "back"]
DUCT_FLUX = 0.0351442537  # of a unit square, by its series
POINTS = np.random.default_rng(0).random((3, 9))


@cache
def solid(name):
    if name == "gmsh":
        return MeshPoly3D.load(FILES / "hybrid_41_binary.msh").with_defaults()
    if name == "concave":
        return generate.extrude(generate.concave(2), 1.0, 2)
    return generate.voronoi(8, dim=3)


def moved(mesh, matrix, shift=0):
    return mesh.morphed(*(lambda x, row=row: row @ x + shift for row in matrix))


def turning(x):
    return np.array([-x[1], x[0], 0 * x[2]])


def ridges(k, viscosity=1.0):
    """u = Σ b (1 + a·x)ᵏ with each b square to its a, and p = (1 + a₀·x)ᵏ⁻¹."""
    a, b = DIRECTIONS, np.cross(DIRECTIONS, [0.6, 0.3, -0.9])

    def powers(x, degree):
        return (1 + np.tensordot(a, x, 1)) ** max(degree, 0)

    def grad(x):
        return k * np.einsum("ri,rj,r...->ij...", b, a, powers(x, k - 1))

    def force(x):
        laplacian = np.tensordot(b.T * (a * a).sum(axis=1), k * powers(x, k - 2), 1)
        return (k - 1) * (np.multiply.outer(a[0], powers(x, k - 2)[0]) - viscosity * laplacian)

    return SimpleNamespace(
        velocity=lambda x: np.tensordot(b.T, powers(x, k), 1),
        velocity_grad=grad,
        pressure=lambda x: powers(x, k - 1)[0],
        body_force=force,
    )


def traction(exact, axis, stress="gradient"):
    def values(x):
        grad = exact.velocity_grad(x)
        result = grad[:, axis] + (stress == "symmetric") * grad[axis]
        result[axis] -= exact.pressure(x)
        return result

    return values


@pytest.mark.parametrize("name", ["voronoi", "gmsh", "concave"])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_polynomial_flows_are_reproduced(name, k):
    exact = ridges(k)
    flow = solve_stokes(solid(name), k, body_force=exact.body_force, dirichlet=exact.velocity)
    assert max(flow.errors(exact)) < 1e-9
    assert flow.divergence_norm() < 1e-11 * np.abs(exact.velocity_grad(flow.mesh.p)).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "counts"), [(1, [200, 1600, 4000]), (2, [200, 600, 1600]), (3, [64, 200, 600])]
)
def test_rates_on_voronoi_cells(k, counts):
    given = {"body_force": CUBE.body_force, "dirichlet": CUBE.velocity}
    errors = [solve_stokes(generate.voronoi(n, dim=3), k, **given).errors(CUBE) for n in counts]
    rates = np.polyfit(np.log(counts) / -3, np.log(errors), 1)[0]
    assert (rates > np.array([k, k + 1, k]) - 0.1).all()


def test_a_constant_pressure_far_from_the_origin_has_no_error():
    exact = ridges(1)
    far = SimpleNamespace(velocity=lambda x: exact.velocity(x - 1e6), pressure=1e3)
    far.velocity_grad = lambda x: exact.velocity_grad(x - 1e6)
    flow = solve_stokes(moved(generate.tetrahedra(1), TURN, 1e6), dirichlet=far.velocity)
    assert max(flow.errors(far)) < 1e-7


@pytest.mark.parametrize(
    "options", [{}, {"edge_dofs": "moments", "polynomials": "monomial"}, {"space": "regular"}]
)
@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_results_of_a_flow_with_an_open_side(options, stress):
    exact, mesh = ridges(3), solid("voronoi")
    given = traction(exact, 0, stress)
    flow = solve_stokes(
        mesh,
        ElementVectorVEM(3, **options),
        body_force=exact.body_force,
        dirichlet=exact.velocity,
        traction={"right": given},
        stress=stress,
    )
    flow = pickle.loads(pickle.dumps(flow))
    assert max(flow.errors(exact, smooth=True)) < 1e-9
    assert flow.error_indicators().max() < 1e-17
    grad = exact.velocity_grad(POINTS)
    assert flow.gradient(POINTS) == pytest.approx(grad)
    curl = [grad[2, 1] - grad[1, 2], grad[0, 2] - grad[2, 0], grad[1, 0] - grad[0, 1]]
    assert flow.vorticity(POINTS) == pytest.approx(np.array(curl))

    cube = skfem.MeshHex().with_defaults()
    for axis, name in (0, "right"), (2, "back"):
        side = skfem.FacetBasis(cube, skfem.ElementHex1(), facets=name, intorder=6)
        x, dx = np.asarray(side.global_coordinates())[:, 0], side.dx[0]
        pushes = -traction(exact, axis, stress)(x)
        assert flow.flux(name) == pytest.approx(exact.velocity(x)[axis] @ dx)
        assert flow.force(name) == pytest.approx(pushes @ dx)
        arms = x - np.c_[[1, 2, 3]]
        assert flow.torque(name, [1, 2, 3]) == pytest.approx(np.cross(arms, pushes, axis=0) @ dx)
        points, values = flow.wall_stress(name)
        assert values == pytest.approx(-traction(exact, axis, stress)(points))


@pytest.mark.parametrize("element", [2, ElementVectorVEM(3, edge_dofs="moments")])
@pytest.mark.parametrize("name", ["voronoi", "concave"])
def test_water_between_tilted_plates(name, element):
    # Two slip planes meet in an edge, and the openings meet both.
    gap, viscosity, drop = 1e-5, 1e-3, 50.0
    flow = solve_stokes(
        moved(solid(name), gap * TURN, 0.01),
        element,
        viscosity=viscosity,
        pressure={"left": 1e5 + drop, "right": 1e5},
        slip=["top", "front", "back"],
    )
    assert flow.flux("right") == pytest.approx(drop * gap**3 / (3 * viscosity), 1e-8, 0)
    assert flow.force("bottom") @ TURN[:, 0] == pytest.approx(drop * gap**2, 1e-8, 0)


@pytest.mark.parametrize("name", ["voronoi", "concave"])
def test_a_periodic_channel_between_plates(name):
    mesh = solid(name).with_periodic(("left", "right"))
    flow = solve_stokes(mesh, 3, body_force=[2, 0, 0], slip=["front", "back"])
    y = POINTS[1]
    assert flow.velocity(POINTS) == pytest.approx(np.array([y * (1 - y), 0 * y, 0 * y]), abs=1e-10)
    assert flow.force(["bottom", "top"]) == pytest.approx([2, 0, 0], abs=1e-10)
    assert flow.error_indicators().max() < 1e-18


def test_a_square_duct_from_gmsh():
    mesh = MeshPoly3D.load(FILES / "tetrahedra_41.msh")
    flow = solve_stokes(mesh, 3, pressure={"inlet": 2, "outlet": 0})
    assert flow.flux("outlet") == pytest.approx(DUCT_FLUX, 1e-3)
    assert flow.flux(["inlet", "outlet"]) == pytest.approx(0, abs=1e-14)


def test_a_filter_in_a_duct():
    mesh = MeshPoly3D.load(FILES / "prisms_22.msh")
    sigma = np.full(mesh.nelements, 1e6)
    flow = solve_stokes(mesh, reaction=sigma, pressure={"inlet": 2, "outlet": 0}, slip="walls")
    assert flow.flux("outlet") == pytest.approx(1e-6, 1e-9, 0)


def test_inertia():
    exact, mesh = ridges(2), solid("voronoi")

    def convection(x):
        return (exact.velocity_grad(x) * exact.velocity(x)).sum(axis=1)

    flow = solve_navier_stokes(
        mesh,
        density=30,
        body_force=lambda x: exact.body_force(x) + 30 * convection(x),
        dirichlet=exact.velocity,
    )
    assert max(flow.errors(exact)) < 1e-9

    def force(x, t):
        return t * exact.body_force(x) + 3 * (exact.velocity(x) + t**2 * convection(x))

    *_, flow = solve_unsteady(
        mesh,
        times=[0, 1],
        step=0.2,
        density=3,
        body_force=force,
        dirichlet=lambda x, t: t * exact.velocity(x),
    )
    assert max(flow.errors(exact)) < 1e-5


def test_a_flow_starts_another_on_a_different_mesh():
    exact = ridges(2)
    given = {"body_force": exact.body_force, "dirichlet": exact.velocity}
    start = solve_stokes(solid("concave"), **given)
    (flow,) = solve_unsteady(
        solid("voronoi"), times=[0, 1e-3], step=1e-3, convection=False, initial=start, **given
    )
    assert flow.errors(exact).velocity_h1 < 1e-9
    with pytest.raises(ValueError, match="initial is a 3-D flow"):
        solve_navier_stokes(generate.squares(2), initial=start)


def test_the_torque_between_cylinders():
    mesh = generate.extrude(annulus(4), 0.5, 1)
    flow = solve_stokes(mesh, 2, dirichlet={"inner": turning, "outer": 0}, slip=["front", "back"])
    assert flow.torque("inner") == pytest.approx([0, 0, -0.5 * 4 * np.pi * 4 / 3], 0.01, 1e-9)


@pytest.mark.parametrize("k", [2, 3])
def test_a_curved_slip_wall_does_not_brake(k):
    flow = solve_stokes(
        generate.extrude(annulus(2), 0.5, 1),
        k,
        dirichlet={"inner": turning},
        slip=["outer", "front", "back"],
        stress="symmetric",
    )
    assert flow.velocity([1.2, 1.2, 0.2]) == pytest.approx([-1.2, 1.2, 0])


def ball():
    return MeshPoly3D.from_mesh(skfem.MeshTet.init_ball(2))


def can():
    return generate.extrude(annulus(2), 0.5, 1)


@pytest.mark.parametrize("shape", [ball, can])
def test_fluid_in_a_round_slip_wall_may_turn(shape):
    options = {"slip": ..., "stress": "symmetric"}
    with pytest.raises(ValueError, match="rotating"):
        solve_stokes(shape(), body_force=turning, **options)
    middle = shape().p[2].mean()
    flow = solve_stokes(shape(), body_force=lambda x: turning(x) * (x[2] - middle), **options)
    spin = LinearForm(lambda v, w: w.x[0] * v[1] - w.x[1] * v[0])
    assert np.abs(flow.u).max() > 1e-3
    assert asm(spin, flow.velocity_basis) @ flow.u == pytest.approx(0, abs=1e-8)


def test_a_slip_duct_holds_all_but_a_drift():
    mesh, ends = generate.cubes(1), {"front": 0, "back": 0}
    options = {"slip": SIDES[:4], "traction": ends, "stress": "symmetric"}
    flow = solve_stokes(mesh, body_force=lambda x: [0, 0, x[0] - 0.5], **options)
    assert flow.mean_velocity() == pytest.approx([0, 0, 0], abs=1e-13)
    assert flow.velocity([0.9, 0.5, 0.5])[2] > 0.01
    with pytest.raises(ValueError, match="moving as a whole"):
        solve_stokes(mesh, body_force=[0, 0, 1], **options)


def test_the_permeability_of_a_duct():
    result = permeability(generate.cubes(3), box=[[-1, -1, 0], [2, 2, 1]])
    assert result.porosity == pytest.approx(1 / 9)
    assert result.tensor == pytest.approx(np.diag([0, 0, DUCT_FLUX / 9]), 2e-3, 1e-12)


def test_a_section_inside_the_mesh_has_a_flux():
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 3)] * 3).with_defaults()
    mesh = MeshPoly3D.from_mesh(mesh)
    section = mesh.facets_satisfying(lambda x: x[0] == 0.5, normal=np.array([-1, 0, 0]))
    mesh = mesh.with_boundaries({"section": section, "plain": np.array(section)}, False)
    flow = solve_stokes(mesh, pressure={"left": 1, "right": 0})
    assert flow.flux("section") == pytest.approx(-flow.flux("right"))
    with pytest.raises(ValueError, match="no direction"):
        flow.flux("plain")


def test_a_saved_flow_opens(tmp_path):
    exact, mesh = ridges(2), solid("voronoi")
    flow = solve_stokes(mesh, body_force=exact.body_force, dirichlet=exact.velocity)
    flow.save(tmp_path / "flow.vtu")
    saved = MeshPoly3D.load(tmp_path / "flow.vtu")
    assert saved.point_data["velocity"] == pytest.approx(exact.velocity(mesh.p).T)
    assert saved.cell_data["vorticity"] == pytest.approx(flow.vorticity(mesh.centroids).T)
    assert np.ptp(saved.cell_data["smooth_pressure"] - exact.pressure(mesh.centroids)) < 1e-10
    assert set(saved.boundaries) == set(SIDES)


def test_refusals_and_warnings(tmp_path):
    mesh = skfem.MeshHex().refined().with_defaults()
    flow = solve_stokes(mesh, dirichlet={"top": [1, 0, 0], ...: 0})
    for name, call in {
        "stream function": lambda: flow.stream_function([0.5] * 3),
        "subdivide": lambda: flow.save(tmp_path / "flow.vtu", subdivide=1),
        "pressure_robust": lambda: stokes_system(mesh, pressure_robust=True),
    }.items():
        with pytest.raises(NotImplementedError, match=f"{name} is for 2-D"):
            call()
    with pytest.raises(ValueError, match="2 components, but needs 3"):
        solve_stokes(mesh, dirichlet={"top": [1, 0], ...: 0})
    with pytest.raises(ValueError, match="unbalanced"):
        solve_stokes(mesh, dirichlet={"top": [0, 1, 0], ...: 0})
    for unstable in mesh, generate.extrude(generate.hexagons(3), 1.0, 3):
        with pytest.warns(AccuracyWarning, match="unstable"):
            solve_stokes(unstable, 1, body_force=lambda x: [x[1], 0, 0])
