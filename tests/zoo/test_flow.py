import pickle
from types import SimpleNamespace

import numpy as np
from skfem.helpers import dot, mul
from support import polynomial_flow
from zoo.specimens import cross, grown_linearly

from skfem_vem import (
    MeshPoly,
    solve_navier_stokes,
    solve_stokes,
    stokes_system,
)

WATER = 1e-3


def posed(case, k, viscosity=WATER, symmetric=False):
    """A polynomial flow, its traction t(x, n), and the arguments that lead to it."""
    exact = polynomial_flow(k, viscosity, **case.frame)

    def traction(x, n):
        gradient = exact.velocity_grad(x)
        strain = gradient + symmetric * gradient.swapaxes(0, 1)
        return viscosity * (strain * n).sum(axis=1) - exact.pressure(x) * n

    arguments = {
        "viscosity": viscosity,
        "stress": "symmetric" if symmetric else "gradient",
        "body_force": exact.body_force,
        "dirichlet": {"rest": exact.velocity},
        "traction": {"east": lambda x: traction(x, case.normal(x))},
    }
    return exact, traction, arguments


def test_stokes_flow(case):
    exact, traction, arguments = posed(case, 2, symmetric=True)
    flow, x = solve_stokes(case.mesh, 2, **arguments), case.points
    case.assert_solved([*flow.errors(exact), *flow.errors(exact, smooth=True)])
    case.assert_close(flow.u, flow.velocity_basis.dof_values(exact.velocity))
    case.assert_close(flow.velocity(x), exact.velocity(x))
    stress = 100 * WATER / case.length
    case.assert_close(flow.p, flow.pressure_basis.dof_values(exact.pressure), stress)
    for smooth in False, True:
        case.assert_close(flow.pressure(x, smooth=smooth), exact.pressure(x), stress)
    case.assert_close(flow.divergence_norm(), 0, scale=1)
    case.assert_solved(np.sqrt(flow.error_indicators() / WATER))
    for name in "east", "rest":
        edges = case.edges(name)
        case.assert_close(flow.force(name), -case.along(edges, traction), stress * case.length)
        flux = case.along(edges, lambda x, n: dot(exact.velocity(x), n))
        case.assert_close(flow.flux(name), flux, case.length)


def test_derivatives_means_and_wall_stress(case):
    exact, traction, arguments = posed(case, 2, symmetric=True)
    flow, gradient = solve_stokes(case.mesh, 2, **arguments), exact.velocity_grad(case.points)
    case.assert_close(flow.gradient(case.points), gradient, 100 / case.length)
    case.assert_close(
        flow.vorticity(case.points), gradient[1, 0] - gradient[0, 1], 100 / case.length
    )
    mean = case.integrals(exact.velocity).sum(axis=1) / case.areas.sum()
    case.assert_close(flow.mean_velocity(), mean, 1)
    x, stress = flow.wall_stress("rest")
    case.assert_close(stress, -traction(x, case.normal(x)), 100 * WATER / case.length)
    torque = case.along(
        case.edges("rest"), lambda x, n: cross(traction(x, n), (x.T - case.origin).T)
    )
    case.assert_close(flow.torque("rest", case.origin), torque, 100 * WATER * case.length)


def test_a_flow_that_grows_linearly_in_time(case):
    exact, density = polynomial_flow(2, **case.frame), 7 / case.length**2
    flow = grown_linearly(case.mesh, exact, density)
    assert (flow.start_time, flow.time, flow.mesh.nelements) == (0, 2, len(case.outlines))
    errors = flow.errors(exact)
    case.assert_solved(errors[:2])
    assert errors.pressure_l2 < 1e-6 + 100 * case.tolerance  # a step is not solved to round-off


def test_sections_stream_function_and_output(case, tmp_path):
    exact, mesh = polynomial_flow(2, **case.frame), case.mesh
    facet, direction = np.flatnonzero(mesh.f2t[1] >= 0)[2], np.array([0.83, -0.29])
    section = mesh.facets_satisfying(lambda x: np.arange(x.shape[1]) == facet, normal=direction)
    mesh = mesh.with_boundaries({"section": section})
    flow = solve_stokes(mesh, body_force=exact.body_force, dirichlet=exact.velocity)
    flow = pickle.loads(pickle.dumps(flow))
    ends = mesh.p[:, mesh.facets[:, [facet]]]
    flux = case.along(ends, lambda x, n: dot(exact.velocity(x), n))
    sign = np.sign(case.along(ends, lambda x, n: dot(n, direction)))
    case.assert_close(flow.flux("section"), sign * flux, case.length)
    case.assert_close(np.diff(flow.stream_function(ends[..., 0])), flux, case.length)

    flow.save(tmp_path / "flow.vtu")
    saved = MeshPoly.load(tmp_path / "flow.vtu")
    case.assert_close(saved.point_data["velocity"].T[:2], exact.velocity(saved.p))
    gradient = case.integrals(exact.velocity_grad) / case.areas
    case.assert_close(saved.cell_data["vorticity"], gradient[1, 0] - gradient[0, 1])


def test_the_plot(case, ax):
    velocity = np.array([3.0, -4.0])
    flow = solve_stokes(case.mesh, dirichlet=velocity)
    colours = flow.plot(ax=ax, colorbar=False, vmin=0).collections[0]
    case.assert_close(colours.get_clim(), [0, 5])


def test_navier_stokes_flow(case):
    viscosity = case.length / 2
    exact, _, arguments = posed(case, 2, viscosity)
    arguments["body_force"] = lambda x: (
        exact.body_force(x) + mul(exact.velocity_grad(x), exact.velocity(x))
    )
    flow = solve_navier_stokes(case.mesh, 3, pressure_robust=True, **arguments)
    case.assert_solved(flow.errors(exact))


def test_porous_flow_along_slip_walls(case):
    along = np.diff(case.rim[..., 0])[:, 0]
    along /= np.hypot(*along)
    mesh = case.mesh.with_boundaries({"wall": lambda x: abs(dot(case.normal(x), along)) < 1e-3})
    drag = 50 / case.length**2
    exact = SimpleNamespace(
        velocity=lambda x: along,
        velocity_grad=lambda x: np.zeros((2, 2)),
        pressure=lambda x: -drag * dot((x.T - case.origin).T, along),
    )
    options = {"slip": "wall", "dirichlet": along, "reaction": drag, "stress": "symmetric"}
    case.assert_solved(solve_stokes(mesh, **options).errors(exact))


def test_the_system(case):
    exact, _, arguments = posed(case, 3)
    system = stokes_system(case.mesh, 3, **arguments)
    u = system.velocity_basis.dof_values(exact.velocity)
    p = system.pressure_basis.dof_values(exact.pressure)
    case.assert_close(system.Z.T @ (system.A @ u + system.B.T @ p - system.f), 0, 100 * WATER)
    case.assert_close(system.B @ u, 0, case.length)
    case.assert_close(system.fixed_values, u[system.fixed_dofs])
    case.assert_close(system.u0[system.fixed_dofs], u[system.fixed_dofs])
