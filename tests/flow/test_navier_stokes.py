from types import SimpleNamespace

import numpy as np
import pytest
from skfem.helpers import mul
from support import FAMILIES, polynomial_flow, rate

from skfem_vem import ConvergenceError, generate, solve_navier_stokes

LAMBDA = 20 - np.sqrt(400 + 4 * np.pi**2)


def waves(x):
    return np.exp(LAMBDA * x[0]) * np.array([np.cos(2 * np.pi * x[1]), np.sin(2 * np.pi * x[1])])


def velocity_grad(x):
    c, s = waves(x)
    return np.array([[-LAMBDA * c, 2 * np.pi * s], [LAMBDA**2 / (2 * np.pi) * s, LAMBDA * c]])


KOVASZNAY = SimpleNamespace(
    velocity=lambda x: [1 - waves(x)[0], LAMBDA / (2 * np.pi) * waves(x)[1]],
    velocity_grad=velocity_grad,
    pressure=lambda x: -np.exp(2 * LAMBDA * x[0]) / 2,
)


@pytest.mark.parametrize("k", [2, 3])
def test_kovasznay_flow(k):
    meshes = [FAMILIES["voronoi"](n).scaled((1.5, 2)).translated((-0.5, -0.5)) for n in (16, 32)]
    flows = [
        solve_navier_stokes(m, k, viscosity=1 / 40, dirichlet=KOVASZNAY.velocity) for m in meshes
    ]
    rates = rate(meshes, [flow.errors(KOVASZNAY) for flow in flows])
    assert (rates > np.array([k, k + 1, k]) - 0.1).all(), rates


@pytest.mark.parametrize("robust", [False, True])
def test_a_polynomial_flow_is_exact_and_so_are_its_forces(robust):
    exact = polynomial_flow(2, viscosity=0.1)

    def force(x):
        return exact.body_force(x) + mul(exact.velocity_grad(x), exact.velocity(x))

    options = {"body_force": force, "dirichlet": exact.velocity, "pressure_robust": robust}
    flow = solve_navier_stokes(FAMILIES["concave"](4), 3, viscosity=0.1, **options)
    assert max(flow.errors(exact)) < 1e-9
    assert flow.error_indicators().max() < 1e-16
    t, weights = np.polynomial.legendre.leggauss(3)
    top = np.array([(t + 1) / 2, np.ones(3)])
    assert flow.force("top")[0] == pytest.approx(
        -0.1 * exact.velocity_grad(top)[0, 1] @ weights / 2
    )


def test_failure_carries_the_residual_history():
    with pytest.raises(ConvergenceError, match=r"Reynolds.*history") as failure:
        solve_navier_stokes(generate.squares(4), viscosity=1e-9, dirichlet={"top": [1, 0], ...: 0})
    assert len(failure.value.residuals) > 3


def test_a_large_pressure_does_not_hide_the_convection():
    mesh, slow = (
        FAMILIES["voronoi"](8),
        {"viscosity": 1e-6, "dirichlet": {"left": [1e-4, 0], ...: 0}},
    )
    plain = solve_navier_stokes(mesh, traction={"right": 0}, **slow)
    ambient = solve_navier_stokes(mesh, traction={"right": [-1e5, 0]}, **slow)
    np.testing.assert_allclose(ambient.u, plain.u, atol=1e-11)
    assert ambient.pressure([0.5, 0.5]) == pytest.approx(1e5)
    head = {"right": lambda x: [9.81 * x[1], 0]}
    heavy = solve_navier_stokes(mesh, body_force=[0, -9.81], traction=head, **slow)
    np.testing.assert_allclose(heavy.u, plain.u, atol=1e-9)


def test_water_in_si_units_is_the_flow_of_the_same_reynolds_number():
    mesh, width, speed = generate.squares(4), 0.01, 0.005
    unit = solve_navier_stokes(mesh, viscosity=1 / 50, dirichlet={"top": [1, 0], ...: 0})
    water = solve_navier_stokes(
        mesh.scaled(width), density=1000, viscosity=1e-3, dirichlet={"top": [speed, 0], ...: 0}
    )
    np.testing.assert_allclose(water.u / speed, unit.u, atol=1e-10)
    np.testing.assert_allclose(water.force("top") / (1000 * speed**2 * width), unit.force("top"))
    np.testing.assert_allclose(
        water.error_indicators() / (0.05 * speed**2), unit.error_indicators()
    )


def test_any_start_gives_the_same_flow_and_a_good_one_gives_it_sooner(caplog):
    mesh, options = generate.squares(4), {"viscosity": 0.01, "dirichlet": {"top": [1, 0], ...: 0}}
    expected = solve_navier_stokes(mesh, **options)
    for initial in 0, lambda x: [x[0], 1], solve_navier_stokes(generate.voronoi(9), 3, **options):
        flow = solve_navier_stokes(mesh, initial=initial, **options)
        np.testing.assert_allclose(flow.u, expected.u, atol=1e-10)
    with caplog.at_level("INFO", "skfem_vem"):
        solve_navier_stokes(mesh, initial=expected, **options)
    assert "Factorising" not in caplog.text
