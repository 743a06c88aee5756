import numpy as np
import pytest
import skfem
from skfem.helpers import dot
from support import (
    CYLINDER,
    FAMILIES,
    cylinder_mesh,
    mapped,
    polynomial_flow,
    rate,
    rotation,
    u_shaped,
)

from skfem_vem import (
    Basis,
    ElementVectorVEM,
    ElementVEM,
    MeshPoly,
    generate,
    solve_stokes,
    stokes_system,
)
from skfem_vem.studies import PAPER


def solve_exact(mesh, element, exact, **options):
    return solve_stokes(
        mesh, element, body_force=exact.body_force, dirichlet=exact.velocity, **options
    )


def test_cylinder_drag_and_lift():
    flow = solve_stokes(cylinder_mesh(), 2, **CYLINDER)
    drag, lift = flow.force("cylinder")
    assert drag == pytest.approx(6.2782e-3, rel=5e-4)
    assert lift == pytest.approx(6.0284e-5, rel=5e-3)
    assert (flow.flux("inlet"), flow.flux("outlet")) == pytest.approx((-0.082, 0.082), rel=1e-11)


@pytest.mark.parametrize(
    ("mesh", "k"),
    [(FAMILIES[family](4), k) for family in FAMILIES for k in range(1, 7)]
    + [(u_shaped(), k) for k in range(2, 7)],
)
def test_polynomials_are_reproduced(mesh, k):
    exact = polynomial_flow(k)
    assert max(solve_exact(mesh, k, exact).errors(exact)) < 1e-9


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_paper_s_rates(family, k):
    meshes = [FAMILIES[family](n) for n in (12, 24, 48)]
    flows = [solve_exact(mesh, k, PAPER) for mesh in meshes]
    rates = rate(meshes, [flow.errors(PAPER) for flow in flows])
    assert (rates > np.array([k, k + 1, k]) - 0.1).all(), rates
    assert max(flow.divergence_norm() for flow in flows) < 1e-10


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("edge_dofs", ["lobatto", "moments"])
def test_traction_and_forces_are_exact_for_polynomials(stress, edge_dofs):
    mesh, exact = FAMILIES["voronoi"](4), polynomial_flow(3, viscosity=2)

    def traction(x, normal):
        gradient = exact.velocity_grad(x)
        strain = gradient + (stress == "symmetric") * gradient.swapaxes(0, 1)
        return np.array(
            [2 * dot(strain[i], normal) - exact.pressure(x) * normal[i] for i in (0, 1)]
        )

    given = {"right": lambda x: traction(x, [1, 0]), "top": lambda x: traction(x, [0, 1])}
    element = ElementVectorVEM(3, edge_dofs=edge_dofs)
    flow = solve_exact(mesh, element, exact, viscosity=2, traction=given, stress=stress)
    assert max(flow.errors(exact)) < 1e-10
    assert flow.error_indicators().max() < 1e-18
    for name in mesh.boundaries:
        side = flow.velocity_basis.boundary(name)
        force = -skfem.Functional(lambda w: traction(w.x, w.n)).assemble(side)
        flux = skfem.Functional(lambda w: dot(exact.velocity(w.x), w.n)).assemble(side)
        np.testing.assert_allclose([*flow.force(name), flow.flux(name)], [*force, flux], atol=1e-9)


def test_a_variable_viscosity_converges():
    def force(x):  # −div(ν∇u) + ∇p for ν = 1 + 3x
        bulk = 8 * np.pi**2 * PAPER.velocity(x)
        return PAPER.body_force(x) + 3 * x[0] * bulk - 3 * PAPER.velocity_grad(x)[:, 0]

    meshes = [FAMILIES["voronoi"](n) for n in (8, 16, 32)]
    options = {
        "viscosity": lambda x: 1 + 3 * x[0],
        "stress": "gradient",
        "body_force": force,
        "dirichlet": PAPER.velocity,
    }
    rates = rate(meshes, [solve_stokes(mesh, 2, **options).errors(PAPER) for mesh in meshes])
    assert (rates > [1.9, 2.9, 1.9]).all(), rates


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize(
    "viscosity", [{"lower": 1000, ...: 1}, lambda x: np.where(x[1] < 0.5, 1000, 1)]
)
def test_two_layer_couette_flow(viscosity, stress):
    mesh = generate.diagonal(8).with_subdomains({"lower": lambda x: x[1] < 0.5})
    mesh = generate.dual(mesh)

    def exact(x):
        return np.array([np.interp(x[1], [0, 0.5, 1], [0, 1 / 1001, 1]), 0 * x[1]])

    flow = solve_stokes(mesh, 2, viscosity=viscosity, dirichlet=exact, stress=stress)
    np.testing.assert_allclose(flow.velocity(mesh.p), exact(mesh.p), atol=1e-10)
    np.testing.assert_allclose(flow.p, 0, atol=1e-8)
    np.testing.assert_allclose(flow.force("top"), [-2000 / 1001, 0], atol=1e-8)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("reaction", [0, 1, 1e2, 1e4, 1e6])
def test_brinkman_flow_converges(reaction, robust):
    def force(x):
        return PAPER.body_force(x) + reaction * PAPER.velocity(x)

    meshes = [FAMILIES["voronoi"](n) for n in (8, 24)]
    options = {"body_force": force, "dirichlet": PAPER.velocity, "pressure_robust": robust}
    errors = [solve_stokes(m, 2, reaction=reaction, **options).errors(PAPER) for m in meshes]
    rates = rate(meshes, errors)
    assert (rates > [1.8, 2.8, 1.8]).all(), rates


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_pressure_robustness(family, k):
    def errors(mesh, factor, robust=True):
        def force(x):
            return PAPER.body_force(x) + (factor - 1) * np.exp(x[0] + x[1])

        options = {"body_force": force, "dirichlet": PAPER.velocity, "pressure_robust": robust}
        return np.array(solve_stokes(mesh, k, **options).errors(PAPER))

    meshes = [FAMILIES[family](n) for n in (10, 20)]
    plain = [errors(mesh, 1) for mesh in meshes]
    assert (rate(meshes, plain) > np.array([k, k + 1, k]) - 0.15).all()
    np.testing.assert_allclose(errors(meshes[1], 1e6)[:2], plain[1][:2], rtol=1e-4)
    with pytest.warns(UserWarning, match="pressure_robust"):
        assert errors(meshes[1], 1e6, robust=False)[0] > 10 * plain[1][0]


@pytest.mark.parametrize("mesh", [FAMILIES["voronoi"](5), u_shaped(), skfem.MeshTri().refined(2)])
@pytest.mark.parametrize("k", [2, 4])
def test_a_gradient_force_moves_nothing_if_robust(mesh, k):
    def force(x):
        return [8 * x[0] ** 7 * x[1], x[0] ** 8]

    element = ElementVEM(k, edge_dofs="moments")
    flow = solve_stokes(mesh, element, body_force=force, pressure_robust=True)
    assert np.abs(flow.u).max() < 1e-13
    pressures = Basis(mesh, flow.pressure_basis.elem, intorder=12)
    expected = pressures.project(lambda x: x[0] ** 8 * x[1] - 1 / 18)
    np.testing.assert_allclose(flow.p, expected, atol=1e-11)


def test_disconnected_parts_each_get_their_pressure():
    square = generate.voronoi(12)
    cells = [*square.cells, *(cell + square.nvertices for cell in square.cells)]
    mesh = MeshPoly(np.hstack([square.p, square.p + np.array([[2], [0]])]), cells)
    closed = solve_stokes(mesh, body_force=[1, 0])
    np.testing.assert_allclose(closed.pressure([[0.1, 2.9], [0.5, 0.5]]), [-0.4, 0.4])
    mesh = mesh.with_boundaries({"end": lambda x: x[0] == 3})
    half_open = solve_stokes(mesh, body_force=[1, 0], traction={"end": 0})
    np.testing.assert_allclose(half_open.pressure([[0.1, 2.9], [0.5, 0.5]]), [-0.4, -0.1])
    with pytest.raises(ValueError, match="cell 12 is closed"):
        solve_stokes(mesh, dirichlet={"end": [1, 0], ...: 0})


@pytest.mark.parametrize("k", [2, 3])
def test_the_system_solves_by_hand_to_the_same_flow(k):
    mesh = mapped(FAMILIES["voronoi"](4), rotation(20))
    options = {"body_force": PAPER.body_force, "dirichlet": [1, 2], "traction": {"right": [1, 0]}}
    system, flow = stokes_system(mesh, k, **options), solve_stokes(mesh, k, **options)
    K = skfem.bmat([[system.A, system.B.T], [system.B, None]], "csr")
    x = np.zeros(K.shape[0])
    x[system.fixed_dofs] = system.fixed_values
    load = np.append(system.f, system.pressure_basis.zeros())
    x = skfem.solve(*skfem.condense(K, load, x=x, D=system.fixed_dofs))
    np.testing.assert_allclose(x, np.append(flow.u, flow.p), atol=1e-9)


def test_a_single_cell_and_a_fluid_at_rest():
    pentagon = MeshPoly([[0, 2, 3, 1, 0], [0, 0, 2, 3, 2]], [range(5)])
    for k in 1, 2, 3:
        flow = solve_stokes(pentagon, k, dirichlet=lambda x: [x[0], -x[1]])
        np.testing.assert_allclose(flow.velocity([1, 2]), [1, -2])
        assert not solve_stokes(FAMILIES["voronoi"](4), k).u.any()
