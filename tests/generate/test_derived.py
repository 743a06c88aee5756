"""``dual`` and ``agglomerate``."""

from pathlib import Path

import numpy as np
import pytest
import skfem

from skfem_vem import MeshPoly, generate, solve_stokes

CHANNEL = Path(__file__).parents[2] / "examples" / "cylinder_channel.msh"
pytestmark = pytest.mark.filterwarnings("error")


def holed():
    mesh = generate.crisscross(9)
    return mesh.restrict(lambda x: (np.abs(x - 0.5) > 1 / 6).any(axis=0))


def materials():
    mesh = generate.voronoi(150)
    return mesh.with_subdomains(
        {"disc": lambda x: np.hypot(*(x - 0.5)) < 0.3, "low": lambda x: x[1] < 0.4}
    )


def curves():
    mesh = generate.diagonal(8)
    named = {
        "plate": mesh.facets_satisfying(
            lambda x: (x[1] == 0.5) & (abs(x[0] - 0.5) < 0.25), normal=[0, -1]
        ),
        "vent": mesh.facets_satisfying(lambda x: (x[1] == 1) & (x[0] < 0.125)),
    }
    return mesh.with_boundaries(named)


def slit():
    mesh = generate.squares(8)
    x, y = mesh.p
    doubled = np.flatnonzero((y == 0.5) & (abs(x - 0.5) < 0.25))
    upper = np.arange(mesh.nvertices)
    upper[doubled] = mesh.nvertices + np.arange(len(doubled))
    cells = [upper[cell] if i >= 32 else cell for i, cell in enumerate(mesh.cells)]
    return MeshPoly(np.hstack([mesh.p, mesh.p[:, doubled]]), cells, merge=False)


def u_shape():
    p = [[0, 3, 3, 2, 2, 1, 1, 0], [0, 0, 3, 3, 1, 1, 3, 3]]
    return MeshPoly(p, [range(8), [5, 4, 3, 6]]).with_defaults()


MESHES = {
    "holed": holed,
    "materials": materials,
    "curves": curves,
    "slit": slit,
    "uneven slit": lambda: slit().refined([26, 27]),
    "u_shape": u_shape,
    "concave": lambda: generate.concave(6),
    "raw voronoi": lambda: generate.voronoi(200, lloyd=0),
    "hanging nodes": lambda: generate.random_quads(5).refined([0, 7, 12]),
    "MeshTri": lambda: skfem.MeshTri.init_lshaped().refined(2).with_defaults(),
    "MeshQuad": lambda: skfem.MeshQuad().refined(3).with_subdomains({"a": lambda x: x[0] < 0.3}),
}


def line_moments(mesh, facets):
    """The length and first moments of a set of facets."""
    a, b = mesh.p[:, mesh.facets[:, facets]].transpose(1, 0, 2)
    return np.array([np.ones(len(facets)), *(a + b) / 2]) @ np.hypot(*(b - a))


def area_moments(mesh, cells):
    return np.array([np.ones(mesh.nelements), *mesh.centroids])[:, cells] @ mesh.areas[cells]


def assert_same_domain(new, old):
    old = MeshPoly.from_mesh(old)
    assert not new.repairs
    assert all(len(np.unique(new.p.T[cell], axis=0)) == len(cell) for cell in new.cells)
    assert len({m.nvertices - m.nfacets + m.nelements for m in (new, old)}) == 1
    pairs = [
        (area_moments(new, slice(None)), area_moments(old, slice(None))),
        (line_moments(new, new.boundary_facets()), line_moments(old, old.boundary_facets())),
    ]
    for name, facets in (old.boundaries or {}).items():
        pairs.append((line_moments(new, new.boundaries[name]), line_moments(old, facets)))
    for name, cells in (old.subdomains or {}).items():
        pairs.append((area_moments(new, new.subdomains[name]), area_moments(old, cells)))
    for found, expected in pairs:
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-13)


@pytest.mark.parametrize("name", MESHES)
def test_dual_keeps_the_domain(name):
    mesh = MESHES[name]()
    dual = generate.dual(mesh)
    assert_same_domain(dual, mesh)
    assert dual.quality().star_radius.min() > 0


def test_dual_of_triangles_has_a_hexagon_around_each_inner_vertex():
    mesh = generate.diagonal(5)
    dual, inner = generate.dual(mesh), mesh.interior_nodes()
    assert dual.nelements == mesh.nvertices
    assert set(dual.cells.sizes[inner]) == {6}
    assert dual.centroids[:, inner] == pytest.approx(mesh.p[:, inner])


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("ratio", [1, 2, 7])
def test_agglomerate_keeps_the_domain_and_joins_whole_cells(name, ratio):
    mesh = MESHES[name]()
    ncells = max(1, mesh.nelements // ratio)
    coarse = generate.agglomerate(mesh, ncells)
    assert coarse.nelements == ncells
    assert_same_domain(coarse, mesh)
    fine = MeshPoly.from_mesh(mesh)
    inside = fine.p[:, fine.cells.values[fine._corner_triangles]].mean(axis=2)
    labels = coarse.element_finder()(
        *inside[:, fine.cells.offsets[:-1] - 2 * np.arange(len(fine.cells))]
    )
    assert np.bincount(labels, fine.areas) == pytest.approx(coarse.areas)


def test_agglomerate_reaches_every_count():
    mesh = generate.voronoi(30)
    assert [generate.agglomerate(mesh, n).nelements for n in range(1, 31)] == list(range(1, 31))


def test_squares_join_into_squares():
    coarse = generate.agglomerate(generate.squares(16), 16)
    assert set(coarse.cells.sizes) == {4}
    assert coarse.diameters == pytest.approx(np.sqrt(2) / 4)


def test_tiny_boundary_edges_do_not_block_merging():
    p = [[0, 1, 1 + 1e-9, 2, 2, 1, 0], [0, 0, 0, 0, 1, 1, 1]]
    assert generate.agglomerate(MeshPoly(p, [[0, 1, 5, 6], [1, 2, 3, 4, 5]]), 1).nvertices == 4


@pytest.mark.parametrize("name", ["holed", "curves", "slit", "uneven slit"])
def test_agglomerate_says_when_it_cannot_go_so_low(name):
    mesh = MESHES[name]()
    with pytest.warns(UserWarning, match="made 2 cells, not 1"):
        assert_same_domain(generate.agglomerate(mesh, 1), mesh)


@pytest.mark.parametrize(
    "derive", [generate.dual, lambda mesh: generate.agglomerate(mesh, 9), MeshPoly.refined]
)
def test_an_oriented_curve_keeps_its_side(derive):
    mesh = derive(curves())
    plate = mesh.boundaries["plate"]
    assert (mesh.centroids[1, mesh.f2t[plate.ori, plate]] > 0.5).all()


def test_the_channel_keeps_its_grading_and_has_good_cells():
    mesh = MeshPoly.load(CHANNEL)
    dual, coarse = generate.dual(mesh), generate.agglomerate(mesh, 400)
    assert_same_domain(dual, mesh)
    assert_same_domain(coarse, mesh)
    assert dual.quality().star_radius.min() > 0.15
    assert np.quantile(coarse.quality().star_radius, 0.1) > 0.1
    counts = np.bincount(coarse.element_finder()(*mesh.centroids))
    at_cylinder = coarse.f2t[0, coarse.boundaries["cylinder"]]
    assert counts[at_cylinder].mean() == pytest.approx(counts.mean(), rel=0.3)
    assert np.array_equal(generate.agglomerate(mesh, 400).cells.values, coarse.cells.values)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="Cannot join 4 cells into 5"):
        generate.agglomerate(generate.squares(2), 5)
    with pytest.raises(ValueError, match="ncells must be at least 1"):
        generate.agglomerate(generate.squares(2), 0)
    with pytest.raises(TypeError, match=r"MeshPoly\.load"):
        generate.dual("channel.msh")


def test_too_many_vertices_in_a_cell_are_refused():
    angles = np.arange(1200) * np.pi / 600
    p = np.pad([np.cos(angles), np.sin(angles)], ((0, 0), (0, 1)))
    fan = MeshPoly(p, [[i, (i + 1) % 1200, 1200] for i in range(1200)])
    with pytest.raises(ValueError, match="Ask for more cells"):
        generate.agglomerate(fan, 1)


@pytest.mark.parametrize("derive", [generate.dual, lambda mesh: generate.agglomerate(mesh, 400)])
def test_the_channel_gives_the_taylor_hood_drag(derive):
    def inflow(x):
        return [1.2 * x[1] * (0.41 - x[1]) / 0.41**2, 0]

    flow = solve_stokes(
        derive(MeshPoly.load(CHANNEL)),
        3,
        viscosity=1e-3,
        dirichlet={"inlet": inflow, "walls": 0, "cylinder": 0},
        traction={"outlet": 0},
    )
    assert flow.force("cylinder")[0] == pytest.approx(6.2782e-3, rel=5e-3)
