"""Curved walls: their shapes, their refinement, and flows along them."""

import meshio
import numpy as np
import pytest
import skfem
from skfem.io.meshio import to_meshio
from support import annulus, mapped, rate

from skfem_vem import AccuracyWarning, MeshError, MeshPoly, generate, solve_stokes
from skfem_vem.mesh import frame_of

pytestmark = pytest.mark.filterwarnings("error")
RING = ["inner", "outer"]


def onto_ring(x):
    return x / np.hypot(*x) * np.where(np.hypot(*x) < 1.5, 1, 2)


def off_ring(mesh):
    x = mesh.p[:, mesh.boundary_nodes()]
    return np.hypot(*(x - onto_ring(x))).max()


def fan(points):
    """Triangles from the origin to the edges of a polygon."""
    n = len(points[0])
    mesh = MeshPoly(np.pad(points, ((0, 0), (0, 1))), [[i, (i + 1) % n, n] for i in range(n)])
    return mesh.with_boundaries({"wall": lambda x: True})


def circle(angles):
    return np.array([np.cos(angles), np.sin(angles)])


class Couette:
    """The inner cylinder turns at unit speed."""

    torque = -16 * np.pi / 3

    @staticmethod
    def velocity(x):
        return (4 / (x[0] ** 2 + x[1] ** 2) - 1) / 3 * np.array([-x[1], x[0]])

    @staticmethod
    def velocity_grad(x):
        r2 = x[0] ** 2 + x[1] ** 2
        spin = np.multiply.outer([[0, -1], [1, 0]], (4 / r2 - 1) / 3)
        return spin - 8 / (3 * r2**2) * np.array([-x[1], x[0]])[:, None] * x

    @staticmethod
    def pressure(x):
        return 0 * x[0]


def spin(x):
    return np.array([-x[1], x[0]])


def couette(mesh):
    return solve_stokes(mesh, 3, dirichlet={"inner": spin, "outer": 0}, stress="symmetric")


def gmsh_ring(path, size, order=2, quads=False):
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        walls = [occ.addCircle(0, 0, 0, radius) for radius in (2, 1)]
        surface = occ.addPlaneSurface([occ.addCurveLoop([wall]) for wall in walls])
        occ.synchronize()
        for wall, name in zip(walls, RING[::-1], strict=True):
            gmsh.model.addPhysicalGroup(1, [wall], name=name)
        gmsh.model.addPhysicalGroup(2, [surface], name="fluid")
        options = {"MeshSizeMin": size, "MeshSizeMax": size, "RecombineAll": quads}
        for name, value in (options | {"ElementOrder": order}).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def test_couette_flow_on_second_order_meshes(tmp_path):
    paths = [gmsh_ring(tmp_path / f"{size}.msh", size) for size in (0.4, 0.2, 0.1)]
    meshes = [MeshPoly.load(path, curved=True) for path in paths]
    flows = [couette(mesh) for mesh in meshes]
    assert rate(meshes, [flow.errors(Couette).velocity_h1 for flow in flows]) > 2.9
    assert flows[-1].torque("inner") == pytest.approx(Couette.torque, rel=1e-6)
    with pytest.warns(AccuracyWarning, match="curved=True"):
        MeshPoly.load(paths[0])


@pytest.mark.parametrize(("order", "quads"), [(3, False), (5, False), (4, True)])
def test_higher_orders_are_followed(order, quads, tmp_path):
    mesh = MeshPoly.load(gmsh_ring(tmp_path / "a.msh", 0.5, order, quads), curved=True)
    assert mesh.areas.sum() == pytest.approx(3 * np.pi, rel=2e-5)
    assert len(mesh.boundaries["inner"]) + len(mesh.boundaries["outer"]) == len(
        mesh.boundary_facets()
    )


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1, 1e6)])
def test_the_area_of_second_order_cells_is_kept(scale, shift):
    disc = skfem.MeshTri2.init_circle(2)
    points = np.insert(
        disc.doflocs * scale + shift, 1, 3 * scale, axis=0
    )  # in the plane of x and z
    given = meshio.Mesh(points.T, [("triangle6", disc.dofs.element_dofs.T)])
    mesh = MeshPoly.from_meshio(given, curved=True)
    area = skfem.Basis(disc, skfem.ElementTriP2()).dx.sum() * scale**2
    for other in mesh, mesh.refined(2):
        assert other.areas.sum() == pytest.approx(area, rel=1e-9)
    assert len(mesh.refined(2).boundary_facets()) == 4 * len(mesh.boundary_facets()) == 512


def test_a_curved_mesh_of_scikit_fem():
    disc = skfem.MeshTri2.init_circle(2).with_boundaries({"north": lambda x: x[1] > 0})
    with pytest.raises(MeshError, match="curved=True"):
        MeshPoly.from_mesh(disc)
    mesh = MeshPoly.from_meshio(to_meshio(disc), curved=True)
    assert mesh.areas.sum() == pytest.approx(np.pi, rel=1e-4)
    assert len(mesh.boundaries["north"]) == 64


@pytest.mark.parametrize("onto", [onto_ring, None])
def test_circles_keep_their_area_and_their_vertices(onto):
    plain = annulus(2)._with_frame([[-3, -3], [3, 3]])
    mesh = plain.curved(RING, onto)
    assert np.array_equal(mesh.p[:, : plain.nvertices], plain.p)
    assert len(mesh.boundaries["inner"]) == 8 * 16
    assert frame_of(mesh).max() == 3
    again = mesh.curved(RING, onto)
    assert again.nvertices == mesh.nvertices
    for other in mesh, again:
        assert other.areas.sum() == pytest.approx(3 * np.pi, rel=2e-6)


def test_onto_moves_vertices_that_refinement_left_on_chords():
    mesh = annulus(2).refined().curved(RING, onto_ring)
    assert mesh.areas.sum() == pytest.approx(3 * np.pi, rel=1e-7)
    with pytest.warns(AccuracyWarning, match="32 gentle kinks"):
        annulus(2).refined().curved(RING)


def test_a_smooth_curve_keeps_corners_and_straight_runs():
    """A square with a half disc on one side; the vertices are spaced unevenly."""
    arc = circle(np.pi * np.linspace(0, 1, 12) ** 1.2)
    mesh = fan(np.hstack([arc, [[-1, -1, 0, 1, 1], [-1, -2, -2, -2, -1]]])).curved("wall")
    assert mesh.areas.sum() == pytest.approx(4 + np.pi / 2, rel=1e-6)
    assert len(mesh.boundaries["wall"]) == 8 * 11 + 6
    square = generate.voronoi(20)
    assert square.curved(square.boundary_facets()).nvertices == square.nvertices


def test_a_smooth_curve_converges_across_periodic_sides():
    def height(x):
        return 1 + 0.1 * np.sin(2 * np.pi * x)

    def error(n):
        mesh = generate.squares(n).morphed(None, lambda x: x[1] * height(x[0]))
        mesh = mesh.with_periodic(("left", "right")).curved("top").refined(2)
        x = mesh.p[:, mesh.normalize_nodes("top")]
        return np.abs(x[1] - height(x[0])).max()

    assert error(16) < min(error(8) / 8, 5e-5)


def test_an_interface_is_bent_for_both_its_cells_and_stays_graded():
    mesh = annulus(2).with_subdomains({"core": lambda x: np.hypot(*x) < 1.5})
    mesh = mesh.curved("core", lambda x: 1.5 * x / np.hypot(*x)).curved("inner")
    for _ in range(6):
        mesh = mesh.refined(mesh.element_finder()([1.499], [0.01]))
    assert mesh.areas[mesh.subdomains["core"]].sum() == pytest.approx(1.25 * np.pi, rel=2e-6)
    assert mesh.cells.sizes.max() <= 22
    assert mesh.nelements < 150
    assert mesh.quality().star_radius.min() > 0.15


def test_refinement_converges_to_the_curve_after_a_file_and_a_map(tmp_path):
    matrix = np.array([[2e-6, 1e-6], [0, -1e-6]])
    mapped(annulus(2).curved(RING, onto_ring), matrix).save(tmp_path / "a.vtu")
    meshes = [mapped(MeshPoly.load(tmp_path / "a.vtu"), np.linalg.inv(matrix))]
    for _ in range(3):
        meshes.append(meshes[-1].refined())
    assert [mesh.nelements for mesh in meshes] == [32, 128, 512, 2048]
    assert rate(meshes, [off_ring(mesh) for mesh in meshes]) > 1.9
    assert meshes[-1].quality().star_radius.min() > 0.8 * meshes[0].quality().star_radius.min()
    errors = [couette(mesh).errors(Couette).velocity_h1 for mesh in meshes[:3]]
    assert rate(meshes[:3], errors) > 2.8


def test_curved_triangles_give_four_triangles_at_any_depth():
    mesh = fan(circle(np.arange(6) * np.pi / 3)).curved("wall", lambda x: x / np.hypot(*x))
    assert mesh.refined(3).nelements == 6 * 64
    for _ in range(25):
        mesh = mesh.refined([np.hypot(*(mesh.centroids.T - circle(0.3)).T).argmin()])
    assert mesh.diameters.min() < 1e-6
    assert mesh.nelements < 600
    assert mesh.quality().star_radius.min() > 0.1


@pytest.mark.parametrize(
    "outline",
    [
        circle(np.arange(60) * np.pi / 30),
        circle(np.linspace(0, np.pi, 40)),
        circle(np.linspace(0, 1, 15)),
        np.hstack([0.7 * circle(np.linspace(np.pi / 2, 0, 30)), [[1, 1, 0], [0, 1, 1]]]),
        np.hstack([0.6 * circle(np.linspace(np.pi, 0, 50)), [[1, 1, -1, -1], [0, 1, 1, 0]]]),
        np.hstack([circle(np.linspace(0, 3, 50)), 0.8 * circle(np.linspace(3, 0, 37))]),
    ],
    ids=["disc", "half disc", "lens", "notch", "arch", "band"],
)
def test_a_polygon_of_many_short_edges_keeps_its_shape_and_gets_few_good_cells(outline):
    mesh = MeshPoly(outline, [range(outline.shape[1])])
    assert mesh.refined().nelements <= 32
    fine = mesh.refined(4)
    assert fine.nelements <= 32 * 64
    assert np.array_equal(fine.p[:, : mesh.nvertices], mesh.p)
    assert fine.areas.sum() == pytest.approx(mesh.areas[0], rel=1e-12)
    assert fine.quality().star_radius.min() > 0.04


def test_slip_on_a_curved_wall_lets_the_fluid_turn_as_a_whole():
    def error(mesh):
        flow = solve_stokes(mesh, 3, dirichlet={"inner": spin}, slip="outer", stress="symmetric")
        x = 1.75 * circle(np.arange(50.0))
        return np.abs(flow.velocity(x) - spin(x)).max() / 1.75

    mesh = annulus(2).curved(RING, onto_ring)
    assert 2 * error(mesh.refined()) < error(mesh) < 2e-3


def test_a_wall_that_bulges_through_a_thin_layer_is_refused():
    def thin(axis):
        return lambda x: x[axis] / np.hypot(*x) * (1 + (np.hypot(*x) - 1) ** 8)

    layered = annulus(2).morphed(thin(0), thin(1))
    with pytest.raises(MeshError, match=r"tangled\. Cell \d+, at .* thin boundary layer"):
        layered.curved("inner")
    rings = layered.facets_satisfying(lambda x: np.hypot(*x) < 0.99)
    mesh = layered.curved(rings).refined()
    assert mesh.areas.sum() == pytest.approx(8 * 4 * np.sin(np.pi / 8) - np.pi, rel=1e-5)


def test_bad_arguments():
    mesh = annulus(2)
    with pytest.raises(ValueError, match="shape that it gets"):
        mesh.curved("inner", lambda x: x.T)
    with pytest.raises(ValueError, match="NaN or infinite at"):
        mesh.curved("inner", lambda x: x * np.nan)
    with pytest.raises(MeshError, match="nearest point"):
        mesh.curved("inner", lambda x: 0 * x)
    with pytest.raises(TypeError, match="function"):
        mesh.curved("inner", 1.0)
    with pytest.raises(ValueError, match="no facets"):
        mesh.curved(lambda x: x[0] > 5)
    with pytest.raises(MeshError, match="before with_periodic"):
        generate.squares(2).with_periodic(("left", "right")).curved("left")
