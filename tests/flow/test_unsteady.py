import logging
import tracemalloc
from itertools import pairwise
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from skfem import MeshQuad, MeshTri, solver_direct_scipy
from support import FAMILIES, annulus, mapped, polynomial_flow, rate, rotation

from skfem_vem import (
    ConvergenceError,
    MeshPoly,
    Series,
    generate,
    solve_navier_stokes,
    solve_unsteady,
)

MESH = MeshTri().refined(1).with_defaults()
DENSITY, VISCOSITY = 3.0, 0.05
SHAPE = polynomial_flow(2, VISCOSITY)
LID = {"top": lambda x: [16 * (x[0] * (1 - x[0])) ** 2, 0], ...: 0}


def swing(t):
    return 0.3 * np.sin(3 * t + 1)


def force(x, t):
    """For u = swing(t) · SHAPE, and likewise p. At k = 3 the method is then exact in space."""
    u, change = SHAPE.velocity(x), 0.9 * np.cos(3 * t + 1)
    convection = swing(t) ** 2 * (SHAPE.velocity_grad(x) * u).sum(axis=1)
    return DENSITY * (change * u + convection) + swing(t) * SHAPE.body_force(x)


def errors_in_time(**options):
    *_, flow = solve_unsteady(
        MESH,
        3,
        times=[0.5, 1, 1.5],
        density=DENSITY,
        viscosity=VISCOSITY,
        body_force=force,
        dirichlet=lambda x, t: swing(t) * SHAPE.velocity(x),
        initial=lambda x, t: swing(t) * SHAPE.velocity(x),
        **options,
    )
    exact = SimpleNamespace(
        **{name: lambda x, f=f: swing(1.5) * f(x) for name, f in vars(SHAPE).items()}
    )
    s, weights = np.polynomial.legendre.leggauss(4)
    x = np.array([(s + 1) / 2, 0 * s])
    drag = VISCOSITY * exact.velocity_grad(x)[0, 1] @ weights / 2
    return [*flow.errors(exact)[1:], abs(flow.force("bottom")[0] / drag - 1)], flow


def test_the_order_in_time_of_velocity_pressure_and_force():
    errors = [errors_in_time(step=step)[0] for step in (0.1, 0.05, 0.025)]
    for coarse, fine in pairwise(errors):
        assert (np.log2(np.divide(coarse, fine)) > 2.5).all(), errors


def test_a_tighter_tolerance_gives_a_smaller_error():
    (loose, _), (tight, flow) = (errors_in_time(tolerance=t) for t in (1e-3, 1e-5))
    assert loose[0] < 1e-2
    assert tight[0] < loose[0] / 10
    assert flow.divergence_norm() < 1e-11
    assert flow.error_indicators().sum() < 1e-6


@pytest.mark.parametrize(
    "options",
    [{"pressure_robust": True}, {"stress": "symmetric"}, {"solver": solver_direct_scipy()}],
)
def test_the_steady_solvers_options(options):
    assert errors_in_time(step=0.05, **options)[0][0] < 1e-4


def test_a_decaying_vortex_drifts_across_a_periodic_mesh():
    def exact(t):
        decay, drift = np.exp(-8 * np.pi**2 * 0.02 * t), np.array([1, 0.6])

        def phases(x):
            return (2 * np.pi * (x[i] - drift[i] * t) + 1 for i in range(2))

        def velocity(x):
            a, b = phases(x)
            return [
                drift[0] + decay * np.sin(a) * np.cos(b),
                drift[1] - decay * np.cos(a) * np.sin(b),
            ]

        def gradient(x):
            a, b = phases(x)
            c, s = np.cos(a) * np.cos(b), np.sin(a) * np.sin(b)
            return 2 * np.pi * decay * np.array([[c, -s], [s, -c]])

        def pressure(x):
            return decay**2 / 4 * sum(np.cos(2 * phase) for phase in phases(x))

        return SimpleNamespace(velocity=velocity, velocity_grad=gradient, pressure=pressure)

    meshes = [
        FAMILIES["voronoi"](n).with_periodic(("left", "right"), ("bottom", "top")) for n in (10, 20)
    ]
    options = {"times": [0, 0.2], "step": 0.005, "viscosity": 0.02, "initial": exact(0).velocity}
    errors = [next(solve_unsteady(mesh, **options)).errors(exact(0.2)) for mesh in meshes]
    assert (rate(meshes, errors) > [1.85, 2.8, 1.85]).all(), rate(meshes, errors)


def test_water_speeds_up_between_tilted_slip_walls_and_two_pressures():
    mesh = mapped(FAMILIES["voronoi"](3), rotation(30) @ np.diag([0.2, 0.01]))
    heads = {"left": lambda x, t: 1e5 + 400 * t, "right": 1e5}
    options = {"density": 1000, "viscosity": 1e-3, "pressure": heads, "slip": ...}
    for flow in solve_unsteady(mesh, times=[0, 0.5, 2], **options):
        assert flow.mean_velocity() == pytest.approx(flow.time**2 * rotation(30)[:, 0], rel=1e-6)


def test_a_sudden_start_and_a_valve_that_opens_later():
    def inflow(x, t):
        return [1 + (t > 0.37), 0]

    options = {"dirichlet": {"left": inflow}, "traction": {"right": 0}, "slip": ...}
    for flow in solve_unsteady(MESH, times=[0, 0.2, 1], density=1000, **options):
        assert flow.velocity([0.7, 0.2]) == pytest.approx(inflow(0, flow.time), abs=1e-6)
        assert np.abs(flow.p).max() < 1e-6 * 1000  # of ρU²


@pytest.mark.parametrize("options", [{"step": 5}, {"tolerance": 1e-2}])
def test_times_that_are_very_uneven(options):
    *_, flow = solve_unsteady(MESH, times=[0, 1e-6, 1, 1 + 1e-6, 50], dirichlet=LID, **options)
    np.testing.assert_allclose(flow.u, solve_navier_stokes(MESH, dirichlet=LID).u, atol=1e-7)


def test_a_flow_that_has_died_away_takes_long_steps(caplog):
    with caplog.at_level(logging.INFO, "skfem_vem.solvers.bdf"):
        start = solve_navier_stokes(MESH, dirichlet=LID)
        (flow,) = solve_unsteady(MESH, times=[0, 50], initial=start, tolerance=1e-2)
    assert np.abs(flow.u).max() < 1e-6
    assert len(caplog.records) < 100


def test_still_water_stays_still_and_takes_long_steps(caplog):
    with caplog.at_level(logging.INFO, "skfem_vem.solvers.bdf"):
        options = {"density": 1000, "viscosity": 1e-3, "body_force": [0, -9810]}
        (flow,) = solve_unsteady(FAMILIES["voronoi"](3), times=[0, 10], **options)
    assert np.abs(flow.u).max() < 1e-9
    assert len(caplog.records) < 40


def test_data_that_the_script_changes_between_flows():
    viscosity, push, speeds = np.ones(MESH.nelements), [1.0], []
    options = {"viscosity": viscosity, "body_force": lambda x: [8 * push[0], 0]}
    for flow in solve_unsteady(
        MESH, times=[0, 5, 10, 15], step=0.5, pressure={("left", "right"): 0}, **options
    ):
        speeds.append(flow.velocity([0.3, 0.5])[0])
        push[0], viscosity[:] = 3.0, len(speeds)
    assert speeds == pytest.approx([1, 3, 1.5], rel=1e-4)


def test_it_settles_on_the_steady_flow_and_keeps_its_factors_and_memory(caplog):
    mesh, options = generate.squares(4), {"viscosity": 0.05, "dirichlet": LID}
    steady, used = solve_navier_stokes(mesh, **options), []
    with caplog.at_level(logging.INFO, "skfem_vem.solvers.corrections"):
        tracemalloc.start()
        for flow in solve_unsteady(mesh, times=np.linspace(0, 10, 11), step=0.2, **options):
            used.append(tracemalloc.get_traced_memory()[0] + 0 * flow.time)
        tracemalloc.stop()
    np.testing.assert_allclose(flow.u, steady.u, atol=1e-8)
    assert flow.force("top") == pytest.approx(steady.force("top"), abs=1e-8)
    assert caplog.text.count("Factorising") < 12
    assert used[-1] < 1.3 * used[5]


@pytest.mark.parametrize("thinnest", [0.1, 1e-4])
def test_every_flow_in_a_long_channel_is_free_of_divergence(thinnest):
    mesh = MeshQuad.init_tensor(np.linspace(0, 20, 5), [0, *np.geomspace(thinnest, 1, 4)])
    inflow = {"left": lambda x, t: [np.sin(t) * x[1] * (1 - x[1]), 0], ...: 0}
    options = {"viscosity": 1e-3, "dirichlet": inflow, "traction": {"right": 0}, "step": 0.05}
    for flow in solve_unsteady(mesh.with_defaults(), 3, times=np.linspace(0, 1, 11), **options):
        assert flow.divergence_norm() < 1e-11


def test_a_restart_continues_the_run_and_its_series(tmp_path):
    mesh, path = generate.squares(3), tmp_path / "out" / "lid & box.pvd"
    options = {"viscosity": 0.05, "dirichlet": LID, "step": 0.02}

    def run(times, **start):
        series, flows = Series(path), list(solve_unsteady(mesh, times=times, **options, **start))
        for flow in flows:
            series.add(flow)
        entries = list(ElementTree.parse(path).iter("DataSet"))
        return flows, [float(entry.get("timestep")) for entry in entries], entries

    (first, second, _), times, _ = run([0, 0.2, 0.4, 0.6])
    assert times == [0.2, 0.4, 0.6]
    (again,), times, entries = run([0.2, 0.4], initial=first)
    assert times == [0.2, 0.4]
    np.testing.assert_allclose(again.u, second.u, atol=1e-4)
    saved = MeshPoly.load(path.parent / entries[0].get("file")).point_data["velocity"]
    np.testing.assert_array_equal(saved[:, :2].T, first.u[first.velocity_basis.nodal_dofs])
    assert run([0, 0.1])[1] == [0.1]
    series = Series(path)
    series.add(second)
    with pytest.raises(ValueError, match=r"reached t = 0\.4"):
        series.add(first)


def test_a_start_from_a_flow_on_another_mesh_of_a_curved_domain():
    spin = {"viscosity": 100, "dirichlet": lambda x: [-x[1], x[0]]}
    coarse = solve_navier_stokes(annulus(2), 3, **spin)
    (flow,) = solve_unsteady(annulus(3), 3, times=[0, 1e-5], step=1e-5, initial=coarse, **spin)
    assert flow.velocity([1.5, 0.1]) == pytest.approx([-0.1, 1.5], abs=0.01)
    with pytest.raises(ValueError, match="outside=0"):
        solve_unsteady(MESH, times=[0, 1], initial=coarse)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0, 1, 1]}, "t = 1 follows t = 1"),
        ({"times": [0, 2, 1.5]}, "t = 1.5 follows t = 2"),
        ({"times": 5}, "at least one later time"),
        ({"times": [0, np.inf]}, "finite"),
        ({"step": 0}, "step must be a positive"),
        ({"tolerance": 1e-20}, "tolerance must be from"),
        ({"density": -1}, "density must be a positive"),
        ({"solver": "petsc"}, "petsc.*solve_unsteady"),
        ({"initial": lambda x: x[0]}, "initial has the wrong shape"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(options, message):
    with pytest.raises(ValueError, match=message):
        solve_unsteady(MESH, **{"times": [0, 1], **options})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"body_force": lambda x, t: [np.nan if t > 0.6 else x[1], 0], "step": 0.125},
            ValueError,
            r"At t = 0\.625: body_force is NaN",
        ),
        (
            {"body_force": lambda x, t: [x[1] / (0.6 - t) ** 3, 0], "convection": False},
            ConvergenceError,
            r"At t = 0\.(6|59+\d*): No step",
        ),
    ],
)
def test_a_failure_midway_gives_its_time_and_spoils_nothing(options, error, message):
    run = solve_unsteady(MESH, times=[0, 0.5, 1], tolerance=1e-2, pressure_robust=True, **options)
    flow = next(run)
    kept = flow.u.copy()
    with pytest.raises(error, match=message):
        next(run)
    np.testing.assert_array_equal(flow.u, kept)


@pytest.mark.parametrize("solver", [lambda K, b: 0 * b, lambda K, b: np.nan * b])
def test_an_unconverged_step_is_never_taken(solver):
    with pytest.raises(ConvergenceError, match=r"At t = 2.*No step converges"):
        next(solve_unsteady(MESH, times=[2, 3], step=0.1, dirichlet=LID, solver=solver))


@pytest.mark.slow
def test_the_strouhal_number_of_the_cylinder_at_re_100():
    """Schäfer and Turek's 2D-2, against FeatFlow's values."""
    shapely = pytest.importorskip("shapely")

    def size(x):
        distance = np.abs(np.hypot(*(x - 0.2)) - 0.05)
        return np.minimum(0.008 + 0.35 * distance, np.where(x[0] < 0.9, 0.036, 0.06))

    cylinder = shapely.Point(0.2, 0.2).buffer(0.05, quad_segs=64)
    channel = shapely.box(0, 0, 2.2, 0.41) - cylinder
    mesh = generate.fill(channel, size, boundaries={"cylinder": cylinder})
    options = {
        "viscosity": 1e-3,
        "dirichlet": {"left": lambda x: [6 * x[1] * (0.41 - x[1]) / 0.41**2, 0], ...: 0},
        "traction": {"right": 0},
    }
    (start,) = solve_unsteady(mesh, 3, times=[0, 6], step=0.015, **options)
    times = np.linspace(6, 7.6, 321)
    flows = solve_unsteady(mesh, 3, times=times, step=0.005, initial=start, **options)
    drag, lift = np.transpose([20 * flow.force("cylinder") for flow in flows])
    i = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))[-2:]
    period = np.diff(times[i] + 0.005 * lift[i] / (lift[i] - lift[i + 1]))[0]
    found = 0.1 / period, drag[-70:].max(), lift[-70:].max()
    print("Strouhal number {:.5f}, greatest drag {:.5f} and lift {:.5f}".format(*found))
    np.testing.assert_array_less(
        np.abs(np.divide(found, [0.3018, 3.2274, 0.9866]) - 1), [0.005, 0.005, 0.02]
    )
