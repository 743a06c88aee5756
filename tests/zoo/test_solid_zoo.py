import pickle

import numpy as np
import skfem
from skfem.helpers import dot, mul
from skfem.models import laplace, mass
from zoo.solid_specimens import SIDES
from zoo.specimens import grown_linearly

from skfem_vem import (
    Basis,
    ElementVEM,
    InteriorFacetBasis,
    MeshPoly3D,
    asm,
    solve_navier_stokes,
    solve_stokes,
    studies,
)

WATER = 1e-3


def test_a_saved_solid_fills_its_box(solid, tmp_path):
    solid.poly.save(tmp_path / "mesh.vtu")
    mesh = pickle.loads(pickle.dumps(MeshPoly3D.load(tmp_path / "mesh.vtu")))
    solid.assert_close(mesh.volumes.sum(), solid.volume)
    solid.assert_close(solid.shares(mesh.centroids) @ mesh.volumes / solid.volume, 0.5)
    for names, width in zip(SIDES, solid.widths, strict=True):
        areas = [mesh.facet_areas[mesh.boundaries[name]].sum() for name in names]
        solid.assert_close(areas, solid.volume / width)
    cells = mesh.element_finder()(*solid.points)
    assert (mesh.restrict(cells).element_finder()(*solid.points) >= 0).all()


def test_bases_on_a_solid(solid):
    exact, basis = solid.flow(4, solid.length), Basis(solid.mesh, ElementVEM(3))
    u = basis.dof_values(exact.pressure)
    solid.assert_close(basis.interpolator(u)(solid.points), exact.pressure(solid.points))
    solid.assert_close(u @ asm(mass, basis) @ u, solid.integral(lambda x: exact.pressure(x) ** 2))
    along = basis.dof_values(lambda x: solid.shares(x)[0] ** 2)
    energy = 4 / 3 * solid.volume / solid.widths[0] ** 2
    solid.assert_solved(along @ asm(laplace, basis) @ along / energy - 1)
    moment = asm(lambda w: w.u * w.n, basis.boundary("top"), u=u)
    solid.assert_close(moment, solid.integral(exact.pressure, 1) * solid.axes[1])
    rough = np.sin(np.arange(basis.N))
    sides = [InteriorFacetBasis(solid.mesh, basis.elem, side=side) for side in (0, 1)]
    solid.assert_close(*(side.interpolate(rough) for side in sides))


def test_stokes_flow_in_a_solid(solid):
    exact, normal = solid.flow(2, WATER), solid.axes[0]

    def traction(x):
        strain = exact.velocity_grad(x) + exact.velocity_grad(x).swapaxes(0, 1)
        return WATER * np.tensordot(normal, strain, 1) - np.multiply.outer(
            normal, exact.pressure(x)
        )

    flow = solve_stokes(
        solid.mesh,
        viscosity=WATER,
        stress="symmetric",
        body_force=exact.body_force,
        dirichlet=exact.velocity,
        traction={"right": traction},
    )
    solid.assert_solved([*flow.errors(exact), *flow.errors(exact, smooth=True)])
    solid.assert_solved(np.sqrt(flow.error_indicators() / WATER / solid.length))
    solid.assert_close(flow.mean_velocity(), solid.integral(exact.velocity) / solid.volume)
    solid.assert_close(flow.flux("top"), solid.axes[1] @ solid.integral(exact.velocity, 1))
    solid.assert_close(flow.force("right"), -solid.integral(traction, 0))
    torque = solid.integral(lambda x: np.cross(traction(x), (x.T - solid.origin).T, axis=0), 0)
    solid.assert_close(flow.torque("right", solid.origin), torque)


def test_inertia_in_a_solid(solid):
    exact, density = solid.flow(1), 2 / solid.length

    def force(x):
        return exact.body_force(x) + density * mul(exact.velocity_grad(x), exact.velocity(x))

    data = {"density": density, "body_force": force, "dirichlet": exact.velocity}
    flow = solve_navier_stokes(solid.mesh, **data)
    solid.assert_solved([*flow.errors(exact)[:2], np.ptp(flow.pressure(solid.points)) / density])


def test_a_solid_s_flow_that_grows_linearly_in_time(solid):
    exact, density = solid.flow(2), 7 / solid.length**2
    flow = grown_linearly(solid.mesh, exact, density)
    solid.assert_solved(flow.errors(exact)[:2])


def assert_is_between_plates(solid, flow, gradient):
    """Poiseuille's flow from left to right, between the front and the back."""
    z, gap = solid.shares(solid.points)[2], solid.widths[2]
    peak = gradient * gap**2 / (8 * WATER)
    solid.assert_solved(
        flow.velocity(solid.points) / peak - np.outer(solid.axes[0], 4 * z * (1 - z))
    )
    solid.assert_solved(flow.force(SIDES[2]) / (gradient * solid.volume) - solid.axes[0])
    solid.assert_solved(flow.flux("right") / (2 / 3 * peak * gap * solid.widths[1]) - 1)


def test_pressures_drive_a_solid_s_flow_along_slip_walls(solid):
    flow = solve_stokes(
        solid.mesh, viscosity=WATER, pressure={"left": 3, "right": 0}, slip=SIDES[1]
    )
    assert_is_between_plates(solid, flow, 3 / solid.widths[0])


def test_a_periodic_slab(solid):
    mesh = solid.poly.with_periodic(*SIDES[:2])
    flow = solve_stokes(mesh, viscosity=WATER, body_force=3 * solid.axes[0])
    assert_is_between_plates(solid, flow, 3)
    solid.assert_solved(flow.pressure(solid.points, smooth=True) / solid.length)


def test_a_porous_torus(solid):
    mesh, drag = solid.poly.with_periodic(*SIDES), 50 / solid.length**2
    velocity = np.array([1.0, -2.0, 0.5])
    flow = solve_stokes(mesh, reaction=drag, body_force=drag * velocity)
    solid.assert_solved(flow.velocity(solid.points).T - velocity)


def test_a_solid_s_cut(solid, ax):
    exact, normal = solid.flow(2), solid.axes[1]
    flow = solve_stokes(solid.mesh, body_force=exact.body_force, dirichlet=exact.velocity)
    for share in 0, 0.5:
        corners = solid.at(np.array([[0, 0, 1, 1], [share] * 4, [0, 1, 0, 1]]))
        gradient = exact.velocity_grad(corners)
        spin = dot(gradient[[2, 0, 1], [1, 2, 0]] - gradient[[1, 2, 0], [2, 0, 1]], normal[:, None])
        options = {"cut": (corners[:, 0], normal), "colorbar": False, "streamlines": False}
        values = flow.plot("vorticity", ax=ax, **options).collections[-2].get_array()
        solid.assert_solved(
            solid.length * (np.array([values.min(), values.max()]) - np.sort(spin)[::3])
        )


def test_studies_of_a_solid(solid):
    exact = studies.ExactSolution(**vars(solid.flow(2, WATER)), viscosity=WATER)
    methods = {"VEM": studies.VEM(2)}
    if isinstance(solid.mesh, skfem.MeshTet):
        methods["TH"] = studies.TAYLOR_HOOD
    if isinstance(solid.mesh, skfem.MeshHex):
        methods["Q2"] = studies.FEM(skfem.ElementHex2(), skfem.ElementHex1())
    table = studies.convergence(methods, [solid.mesh, solid.poly], exact)
    for rows in table.values():
        solid.assert_close(rows.h**3, solid.volume / solid.mesh.nelements)
        solid.assert_solved([rows.velocity_h1, rows.velocity_l2, rows.pressure_l2])
