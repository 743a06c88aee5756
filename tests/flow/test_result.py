import pickle

import numpy as np
import pytest
from skfem import ElementTriP2, Functional, MeshTri
from skfem.models import vector_laplace
from support import CYLINDER, FAMILIES, cylinder_mesh, rate, u_shaped

from skfem_vem import Basis, ElementVEM, MeshPoly, asm, generate, solve_stokes, stokes_system
from skfem_vem.flow.results.streamlines import weak_eddies
from skfem_vem.studies import PAPER

POINTS = np.random.default_rng(0).random((2, 3, 4))


def parabola(x):
    return np.array([x[1] * (1 - x[1]), 0 * x[1]])


@pytest.fixture(params=[FAMILIES["voronoi"](4), u_shaped()])
def poiseuille(request):
    return solve_stokes(request.param, dirichlet=parabola, traction={"right": 0})


def test_point_values(poiseuille):
    x, y = POINTS
    np.testing.assert_allclose(poiseuille.velocity(POINTS), parabola(POINTS), atol=1e-11)
    np.testing.assert_allclose(poiseuille.pressure(POINTS), 2 - 2 * x, atol=1e-10)
    np.testing.assert_allclose(poiseuille.stream_function(POINTS), y**2 / 2 - y**3 / 3, atol=1e-11)
    assert isinstance(poiseuille.pressure((0, 1)), float)
    assert poiseuille.pressure([np.array([0, 1]), 0.5]) == pytest.approx([2, 0], abs=1e-10)
    assert poiseuille.velocity(np.empty((2, 0))).shape == (2, 0)
    with pytest.raises(ValueError, match="outside"):
        poiseuille.velocity([2, 0])
    with pytest.raises(ValueError, match="'left'"):
        poiseuille.force("inlet")


def test_forces_on_adjoining_walls_do_not_mix(poiseuille):
    forces = [poiseuille.force(name) for name in ("left", "right", "bottom", "top")]
    np.testing.assert_allclose(forces, [[-2, 0], [0, 0], [1, -1], [1, 1]], atol=1e-10)


def test_stream_function_around_a_hole():
    mesh = cylinder_mesh()
    flow = solve_stokes(mesh, 2, **CYLINDER)
    rim = flow.stream_function(mesh.p[:, mesh.facets[0, mesh.boundaries["cylinder"]]])
    assert np.ptp(rim) < 1e-6
    assert 0.035 < rim[0] < 0.041  # a little under half of the flow passes below
    assert flow.stream_function([[1, 1], [0, 0.41]]) == pytest.approx([0, 0.082], abs=1e-6)

    source = {"cylinder": lambda x: x - 0.2, ...: 0}
    flow = solve_stokes(mesh, 2, viscosity=1e-6, dirichlet=source, traction={"outlet": [-1e5, 0]})
    with pytest.raises(ValueError, match=r"net flux of 0\.0156"):
        flow.stream_function([1, 0.2])


def test_the_estimator_follows_the_error():
    meshes = [FAMILIES["voronoi"](n) for n in (8, 16, 32)]
    flows = [solve_stokes(m, body_force=PAPER.body_force, dirichlet=PAPER.velocity) for m in meshes]
    estimates = np.sqrt([flow.error_indicators().sum() for flow in flows])
    effectivity = estimates / [2 * np.pi * flow.errors(PAPER).velocity_h1 for flow in flows]
    assert rate(meshes, estimates) == pytest.approx(2, abs=0.1)
    assert 1 < effectivity.min() < effectivity.max() < 10


def test_save_keeps_the_polygons(poiseuille, tmp_path):
    poiseuille.save(tmp_path / "flow.vtu")
    saved = MeshPoly.load(tmp_path / "flow.vtu")
    np.testing.assert_array_equal(saved.cells.values, poiseuille.velocity_basis.mesh.cells.values)
    np.testing.assert_allclose(saved.point_data["velocity"].T[:2], parabola(saved.p), atol=1e-11)
    np.testing.assert_allclose(saved.cell_data["pressure"], 2 - 2 * saved.centroids[0])
    np.testing.assert_allclose(saved.cell_data["vorticity"], 2 * saved.centroids[1] - 1, atol=1e-10)
    assert "left" in saved.boundaries


def test_save_subdivided_shows_the_high_order(poiseuille, tmp_path):
    poiseuille.save(tmp_path / "flow.vtu", subdivide=2)
    saved = MeshPoly.load(tmp_path / "flow.vtu", merge=False)
    assert saved.areas.sum() == pytest.approx(1)
    np.testing.assert_allclose(saved.point_data["velocity"].T[:2], parabola(saved.p), atol=1e-11)
    np.testing.assert_allclose(saved.point_data["vorticity"], 2 * saved.p[1] - 1, atol=1e-10)
    with pytest.raises(ValueError, match=r"\.vtu"):
        poiseuille.save(tmp_path / "flow.vtk")
    with pytest.raises(ValueError, match="1 or 2 is usually enough"):
        poiseuille.save(tmp_path / "flow.vtu", subdivide=30)


def test_plot_colours_the_field_on_the_given_axis(poiseuille):
    plt = pytest.importorskip("matplotlib.pyplot")
    ax = plt.subplots()[1]
    assert poiseuille.plot("pressure", ax=ax) is ax
    assert ax.collections[0].get_clim() == pytest.approx((0, 2), abs=1e-9)
    with pytest.raises(ValueError, match="vorticity"):
        poiseuille.plot("curl")
    plt.close("all")


def test_a_flow_made_with_lambdas_can_be_pickled():
    flow = solve_stokes(
        FAMILIES["voronoi"](4),
        ElementVEM(2, stabilization=lambda consistency, vertices: 2.0),
        viscosity=lambda x: 1 + x[0],
        reaction=lambda x: x[1],
        body_force=lambda x: [x[1], 0],
        dirichlet=lambda x: parabola(x),
        traction={"right": lambda x: [x[1], 0]},
        stress="symmetric",
    )
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(flow))))
    for read in [
        lambda f: f.velocity(POINTS),
        lambda f: f.pressure(POINTS, smooth=True),
        lambda f: f.stream_function(POINTS),
        lambda f: [*f.force("top"), f.flux("right"), f.divergence_norm(), *f.errors(PAPER)],
        lambda f: f.error_indicators(),
    ]:
        np.testing.assert_array_equal(read(copy), read(flow))
    with pytest.raises(ValueError, match="could not be pickled"):
        asm(vector_laplace, copy.velocity_basis)


def test_the_estimator_sees_data_that_the_mesh_misses():
    lid = {"top": lambda x: [np.sin(8 * np.pi * x[0]), 0], ...: 0}
    mesh = generate.squares(4)
    indicators = solve_stokes(mesh, dirichlet=lid).error_indicators()
    np.testing.assert_array_equal(indicators > 0.1, mesh.centroids[1] > 0.75)


def test_a_fluid_at_rest_has_no_streamlines():
    plt = pytest.importorskip("matplotlib.pyplot")
    flow = solve_stokes(FAMILIES["voronoi"](4), body_force=[0, -9.81])
    assert len(flow.plot().collections) == len(flow.plot(streamlines=False).collections)
    assert np.abs(flow.stream_function(POINTS)).max() < 1e-14
    plt.close("all")


def test_forces_and_loads_do_not_change_with_what_a_function_later_returns():
    mesh, scale = FAMILIES["voronoi"](4), [1.0]
    options = {
        "viscosity": lambda x: scale[0],
        "traction": {"left": lambda x: [2 * scale[0], 0], "right": 0},
    }
    flow, system = solve_stokes(mesh, **options), stokes_system(mesh, **options)
    scale[0] = 50.0
    forces = [flow.force("left"), flow.force("top")]
    np.testing.assert_allclose(forces, [[-2, 0], [1, 1]], atol=1e-10)
    assert system.f @ system.velocity_basis.dof_values([1, 0]) == pytest.approx(2)


def streamline_points(ax):
    lines = [line for collection in ax.collections[1:-1] for line in collection.get_paths()]
    points = np.vstack([line.vertices for line in lines]).T
    return points[:, np.isfinite(points[0])]


def test_streamlines_show_corner_eddies_and_leave_a_narrow_channel_its_colours():
    plt = pytest.importorskip("matplotlib.pyplot")
    mesh = generate.squares(12).morphed(lambda x: x[0] ** 2, lambda x: x[1] ** 2)
    cavity = solve_stokes(mesh, 3, dirichlet={"top": [1, 0], ...: 0})
    x = streamline_points(cavity.plot())
    psi = cavity.stream_function(x[:, x.max(axis=0) < 0.2])
    assert 1e-6 < psi.max() < 2.3e-6  # the eddy's peak is 2.23e-6
    chosen = cavity.stream_function(streamline_points(cavity.plot(levels=[-0.05])))
    assert np.quantile(chosen, [0.05, 0.95]) == pytest.approx(-0.05, rel=0.01)  # ψ jumps at facets

    for length, expected in (2, range(16, 17)), (60, range(1, 4)):
        flow = solve_stokes(generate.squares(3).scaled((length, 1)), dirichlet=parabola)
        assert len(np.unique(streamline_points(flow.plot())[1].round(2))) in expected
    assert len(np.unique(streamline_points(flow.plot(levels=5))[1].round(2))) == 5
    plt.close("all")


def test_an_eddy_s_lines_stop_at_the_pass_to_a_stronger_one():
    mesh = generate.squares(40)
    weak, strong = (np.exp(-150 * ((mesh.p.T - (x, 0.5)) ** 2).sum(axis=1)) for x in (0.3, 0.7))
    is_rim = np.isin(np.arange(mesh.nvertices), mesh.boundary_nodes())
    [(cells, _)] = weak_eddies(mesh, weak + 50 * strong, is_rim, 3)
    assert 0.45 < mesh.centroids[0, cells].max() < 0.5


def test_a_flow_s_velocity_in_a_form_on_another_basis():
    flow = solve_stokes(FAMILIES["voronoi"](4), dirichlet=parabola)
    flux = Functional(lambda w: w.wind[0] * w.x[1])
    for basis in Basis(u_shaped(), ElementVEM(3)), Basis(MeshTri(), ElementTriP2()):
        assert asm(flux, basis, wind=flow.velocity) == pytest.approx(1 / 12)
    basis = Basis(flow.mesh, ElementVEM(3))
    for wind in flow.u, flow.velocity_basis.interpolate(flow.u):
        with pytest.raises(ValueError, match=r"wind=flow\.velocity"):
            asm(flux, basis, wind=wind)
