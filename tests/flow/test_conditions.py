import numpy as np
import pytest
from skfem import ElementTriP2, MeshTri
from support import FAMILIES, annulus, mapped, rate, rotation

from skfem_vem import ElementVEM, MeshPoly, generate, solve_navier_stokes, solve_stokes

MESH = FAMILIES["voronoi"](5).with_subdomains({"west": lambda x: x[0] < 0.5})


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("element", [1, 2, 3, ElementVEM(3, edge_dofs="moments")], ids=repr)
@pytest.mark.parametrize("outlet", ["free", "given"])
def test_plug_flow_between_tilted_slip_walls(element, stress, outlet):
    mesh, along = mapped(MESH, rotation(30) @ np.diag([3, 1])), rotation(30)[:, 0]
    ends, pressure = {"dirichlet": along}, 0
    if outlet == "free":  # under pressure, or walls that leak would give the same flow
        ends, pressure = {"dirichlet": {"left": along}, "traction": {"right": -5 * along}}, 5
    flow = solve_stokes(mesh, element, slip=["top", "bottom"], stress=stress, **ends)
    np.testing.assert_allclose(flow.velocity(mesh.p) - along[:, None], 0, atol=1e-10)
    np.testing.assert_allclose(flow.pressure(mesh.p), pressure, atol=1e-9)


def test_a_box_of_slip_walls_converges_with_its_corners_at_rest():
    def velocity(x):
        a, b = np.pi * x
        return np.array([np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)])

    meshes, errors = [FAMILIES["voronoi"](n) for n in (8, 16, 32)], []
    for mesh in meshes:
        flow = solve_stokes(mesh, 2, slip=..., body_force=lambda x: 2 * np.pi**2 * velocity(x))
        errors.append(np.sqrt(np.mean((flow.velocity(mesh.p) - velocity(mesh.p)) ** 2)))
        assert abs(flow.flux("top")) < 1e-15
    assert rate(meshes, errors) > 2.9


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_fluid_slides_along_a_polygon_that_stands_for_a_circle(k):
    # With no friction outside, the inner cylinder turns the fluid as a rigid body.
    spin = {"inner": lambda x: [-x[1], x[0]]}
    flow = solve_stokes(annulus(4), k, dirichlet=spin, slip="outer", stress="symmetric")
    assert flow.velocity([1.5, 0.1]) == pytest.approx([-0.1, 1.5], abs=1e-10)


def test_a_slip_wall_stays_tight_beside_a_slanted_inflow():
    flow = solve_stokes(
        MESH, dirichlet={"left": [1, 1]}, slip=["top", "bottom"], traction={"right": 0}
    )
    assert [flow.flux(name) for name in ("top", "bottom", "right")] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_later_entry_wins_a_shared_vertex_and_nothing_leaks(k):
    corner = np.flatnonzero((MESH.p == 1).all(axis=0))[0]
    at_rest = solve_stokes(MESH, k, dirichlet={"top": [1, 0], ...: 0})
    moving = solve_stokes(MESH, k, dirichlet={...: 0, "top": [1, 0]})
    assert at_rest.u[2 * corner] == 0
    assert moving.u[2 * corner] > 0.5
    assert moving.divergence_norm() < 1e-10
    assert k == 1 or abs(moving.flux("right")) < 1e-15


@pytest.mark.parametrize("k", [1, 2])
def test_a_small_imbalance_is_removed_where_the_fluid_flows(k):
    def profile(peak):
        return lambda x: [peak * x[1] * (1 - x[1]), 0]

    flow = solve_stokes(MESH, k, dirichlet={"left": profile(6), "right": profile(6.03), ...: 0})
    assert flow.flux("right") == pytest.approx(-flow.flux("left"), rel=1e-13)
    assert flow.flux("top") == flow.flux("bottom") == 0
    assert flow.divergence_norm() < 1e-10


def test_a_turning_wall_with_rounded_coordinates_is_not_out_of_balance():
    mesh = annulus(4).morphed(lambda x: np.float32(x[0] + 0.1), lambda x: np.float32(x[1] + 0.3))
    flow = solve_stokes(mesh, 3, dirichlet={"inner": lambda x: [0.3 - x[1], x[0] - 0.1], ...: 0})
    assert flow.velocity([1.6, 0.3])[1] == pytest.approx((4 / 1.5 - 1.5) / 3, rel=0.02)


def test_a_wall_inside_the_mesh():
    mesh = generate.squares(4)
    middle = mesh.facets_satisfying(lambda x: x[0] == 0.5, normal=np.array([-1.0, 0]))
    mesh = mesh.with_boundaries({"middle": middle, "unoriented": np.array(middle)})
    split = solve_stokes(mesh, body_force=[1, 0], dirichlet={"middle": 0, ...: 0})
    np.testing.assert_allclose(split.pressure([[0.1, 0.6], [0.3, 0.3]]), -0.15)
    np.testing.assert_allclose(
        sum(map(split.force, set(mesh.boundaries) - {"middle"})), [1, 0], atol=1e-12
    )
    through = solve_stokes(mesh, dirichlet=[2, 0])
    assert through.flux("middle") == pytest.approx(-2)
    with pytest.raises(ValueError, match="no direction"):
        through.flux("unoriented")
    with pytest.raises(ValueError, match="no wall"):
        through.force("middle")
    with pytest.raises(ValueError, match="inside the mesh"):
        solve_stokes(mesh, slip="middle")


@pytest.mark.parametrize(
    ("mesh", "options", "motion"),
    [
        (MESH, {"traction": {...: 0}}, "moving"),
        (mapped(MESH, rotation(30)), {"slip": ["top", "bottom"], "traction": {...: 0}}, "moving"),
        (annulus(3), {"slip": ["inner", "outer"], "stress": "symmetric"}, "rotating"),
    ],
)
def test_an_undetermined_velocity_is_refused_unless_a_reaction_holds_it(mesh, options, motion):
    with pytest.raises(ValueError, match=f"not determined.*{motion}"):
        solve_stokes(mesh, body_force=lambda x: [-x[1], x[0]], **options)
    assert solve_stokes(mesh, reaction=1, body_force=[1, 0], **options).divergence_norm() < 1e-10


@pytest.mark.parametrize("solve", [solve_stokes, solve_navier_stokes])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dirichlet": {"inlet": 0}}, "'inlet'.*'left'"),
        ({"traction": {3: 0}}, "3 is not among.*'left'"),
        ({"dirichlet": {"left": 0, "top": 0}}, "No boundary condition.*'bottom'"),
        ({"dirichlet": {"left": [1, 0], ...: 0}}, "unbalanced: the inflow is 1 and the outflow 0"),
        ({"dirichlet": {"left": 0, ...: 0}, "slip": "left"}, "also under dirichlet"),
        ({"dirichlet": 0, "traction": {...: 0}}, "Only one"),
        ({"traction": 0}, "dict by boundary name"),
        ({"element": 0}, "at least 1"),
        ({"element": 2.0}, "integer"),
        ({"element": ElementTriP2()}, "ElementVectorVEM"),
        ({"pressure_degree": 2}, "below the order"),
        ({"pressure_degree": 0, "pressure_robust": True}, "full pressure_degree"),
        ({"element": ElementVEM(3, space="regular"), "load_degree": 3}, r"\[1\] in the regular"),
        ({"viscosity": 0}, "viscosity must be positive"),
        ({"viscosity": np.nan}, "viscosity must be positive"),
        ({"viscosity": lambda x: x[0] - 0.5}, r"viscosity must be positive.* at \("),
        ({"viscosity": {"west": 1}}, "not given on"),
        ({"viscosity": {"east": 1}}, "'east'.*'west'"),
        ({"viscosity": "water"}, "must be a number"),
        ({"reaction": -1}, "zero or positive"),
        ({"body_force": lambda x: x[0]}, "body_force has the wrong shape"),
        ({"body_force": lambda x: [x[0], 0, 0]}, "3 components"),
        ({"body_force": lambda x: None}, "body_force must give numbers"),
        ({"body_force": [1j, 0]}, "complex"),
        ({"dirichlet": {"top": 1, ...: 0}}, r"dirichlet\['top'\].*\[1, 0\]"),
        ({"dirichlet": lambda x: [np.where(x[0] > 0.9, np.nan, 0), 0]}, "dirichlet is NaN"),
        ({"slip": np.array([1, 2])}, "is not among"),
        ({"stress": "full"}, "'symmetric'"),
        ({"solver": "lu"}, "'auto'"),
    ],
)
def test_bad_input_is_explained(solve, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(MESH, **options)


def test_a_scikit_fem_mesh_keeps_its_names():
    flow = solve_stokes(
        MeshTri().refined(2).with_defaults(), dirichlet=[1, 0], traction={"right": [-3, 0]}
    )
    assert (flow.flux("right"), flow.pressure([0.3, 0.4])) == pytest.approx((1, 3))


def test_refining_a_curved_slip_wall_without_moving_the_vertices_warns():
    with pytest.warns(UserWarning, match="onto the curve"):
        solve_stokes(annulus(3).refined(), slip="outer", stress="symmetric")


@pytest.mark.parametrize("k", [2, 3])
def test_a_slip_plate_along_the_flow_leaves_it_alone(k):
    grid = generate.squares(4)
    inner = np.flatnonzero((grid.p == 0.5).all(axis=0))
    cells = [
        np.where(cell == inner, grid.nvertices, cell) if y > 0.5 else cell
        for cell, y in zip(grid.cells, grid.centroids[1], strict=True)
    ]
    mesh = MeshPoly(np.hstack([grid.p, grid.p[:, inner]]), cells, merge=False).with_defaults()
    flow = solve_stokes(mesh, k, dirichlet={"left": [1, 0]}, traction={"right": [-3, 0]}, slip=...)
    assert len(mesh.boundary_facets()) == 20
    np.testing.assert_allclose(flow.velocity(mesh.centroids)[0], 1)


def test_a_thin_wall_takes_its_own_force():
    mesh = generate.squares(4).with_boundaries({"dam": lambda x: x[0] == 0.5}, False)
    flow = solve_stokes(mesh, dirichlet={"dam": 0, ...: 0}, traction={"left": [1, 0], "right": 0})
    np.testing.assert_allclose(
        [flow.force("dam"), flow.force("top")], [[1, 0], [0, 0.5]], atol=1e-12
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_section_keeps_its_direction_in_derived_meshes(sign):
    mesh = generate.squares(4)
    section = mesh.facets_satisfying(lambda x: x[0] == 0.5, normal=np.array([sign, 0]))
    mesh = mesh.with_boundaries({"section": section})
    for derived in mesh.refined(), generate.dual(mesh), generate.agglomerate(mesh, 6):
        assert solve_stokes(derived, dirichlet=[1, 0]).flux("section") == pytest.approx(sign)
    section.ori[1] ^= 1
    with pytest.raises(ValueError, match="no direction throughout"):
        solve_stokes(mesh.with_boundaries({"zigzag": section})).flux("zigzag")


def test_names_with_repeats_or_without_facets():
    mesh = MESH.with_boundaries(
        {"twice": np.tile(MESH.boundaries["top"], 2), "void": lambda x: x[0] > 5}
    )
    assert solve_stokes(mesh, dirichlet=[0, 1]).flux("twice") == pytest.approx(1)
    with pytest.raises(ValueError, match="'void' is empty"):
        solve_stokes(mesh, dirichlet={"void": [1, 0], ...: 0})


def test_balanced_data_is_not_refused_for_its_round_off_or_its_jumps():
    flow = solve_stokes(MESH, dirichlet=lambda x: [np.prod(np.sin(np.pi * x), axis=0), 0])
    assert np.abs(flow.u).max() < 1e-15
    jet = {"left": lambda x: [abs(x[1] - 0.5) < 0.105, 0], "right": [0.21, 0], ...: 0}
    flow = solve_stokes(generate.squares(10), dirichlet=jet)
    assert flow.flux("left") == pytest.approx(-0.21, rel=2e-3)


def test_darcy_flow_at_the_lowest_order_needs_the_robust_load():
    plug = {"dirichlet": {"left": [1, 0]}, "traction": {"right": 0}, "slip": ..., "reaction": 1e6}
    with pytest.warns(UserWarning, match="pressure_robust"):
        solve_stokes(MESH, 1, **plug)
    flow = solve_stokes(MESH, 1, pressure_robust=True, **plug)
    np.testing.assert_allclose(flow.velocity(MESH.p)[0], 1)
    np.testing.assert_allclose(flow.p, 1e6 * (1 - MESH.centroids[0]))
