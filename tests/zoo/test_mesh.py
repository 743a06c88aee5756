import pickle

import numpy as np
import pytest
import skfem
from numpy.testing import assert_array_equal
from skfem.helpers import dot

from skfem_vem import ElementVEM, FacetBasis, MeshPoly, asm, generate


def moments(case, mesh, facets):
    """∫ f n over some facets, for a random f."""
    f = case.polynomial(2)
    return asm(lambda w: f(w.x) * w.n, FacetBasis(mesh, ElementVEM(1), facets=facets))


def assert_same_domain(case, mesh):
    """The area and the names, and normals that point out of them."""
    f = case.polynomial(2)
    case.assert_close(mesh.areas.sum(), case.areas.sum())
    case.assert_close(mesh.areas[mesh.subdomains["some"]].sum(), case.areas[case.some].sum())
    for name in "east", "rest":
        expected = case.along(case.edges(name), lambda x, n: f(x) * n)
        case.assert_close(moments(case, mesh, name), expected, case.length)
    expected = case.integrals(f.grad)[:, case.some].sum(axis=1)
    case.assert_close(moments(case, mesh, mesh.facets_around("some")), expected, case.length)


def with_section(case, mesh):
    """The mesh with the rim of some cells as an oriented name, and its `moments`."""
    expected = case.integrals(case.polynomial(2).grad)[:, case.some].sum(axis=1)
    return mesh.with_boundaries({"section": mesh.facets_around("some")}), expected


def test_measures(case):
    mesh = case.poly
    assert (mesh.dim(), mesh.nelements) == (2, len(case.outlines))
    case.assert_close(mesh.areas, case.areas)
    offsets = case.integrals(lambda x: x - case.origin[:, None, None]) / case.areas
    case.assert_close(mesh.centroids - case.origin[:, None], offsets)
    chords = [np.hypot(*(x[:, :, None] - x[:, None])) for x in case.outlines]
    sides = [np.roll(lengths, 1, axis=0).diagonal() for lengths in chords]
    case.assert_close(mesh.diameters, list(map(np.max, chords)))
    case.assert_close(mesh.params(), list(map(np.max, sides)))
    case.assert_close(mesh.param(), max(map(np.max, sides)))
    quality = mesh.quality()
    case.assert_close(quality.shortest_edge * mesh.diameters, list(map(np.min, sides)))
    # The inradius of a triangle, and at least half of that of any convex cell.
    ratios = quality.star_radius * mesh.diameters * list(map(np.sum, sides)) / (2 * case.areas)
    case.assert_close(np.clip(ratios, np.where(mesh.cells.sizes == 3, 1, 0.5), 1), ratios)


def test_topology(case):
    mesh = case.poly
    for cell, outline in zip(mesh.cells, case.outlines, strict=True):
        assert any((np.roll(mesh.p[:, cell], i, axis=1) == outline).all() for i in range(len(cell)))
    assert 2 * mesh.nfacets == len(mesh.cells.values) + case.rim.shape[2]
    for ends, cells in zip(mesh.facets.T, mesh.f2t.T, strict=True):
        assert {i for i, cell in enumerate(mesh.cells) if set(ends) < set(cell)} == {*cells} - {-1}
    assert len(mesh.boundary_facets()) == case.rim.shape[2]
    assert len(mesh.boundaries["east"]) == case.edges("east").shape[2]
    assert {*map(tuple, mesh.p.T[mesh.boundary_nodes()])} == {*map(tuple, case.rim[:, 0].T)}
    assert sorted([*mesh.boundary_nodes(), *mesh.interior_nodes()]) == [*range(mesh.nvertices)]
    assert all("clockwise" in repair or "unused" in repair for repair in mesh.repairs)
    if isinstance(case.mesh, skfem.Mesh):
        assert_array_equal(mesh.facets, case.mesh.facets)
        assert_array_equal(mesh.f2t, case.mesh.f2t)
    assert_same_domain(case, case.poly)


def test_points_are_found(case):
    mesh = case.poly
    finder = mesh.element_finder()
    assert_array_equal(finder(*case.points), range(mesh.nelements))
    ends = mesh.p[:, mesh.facets]
    assert (finder(*(0.3 * ends[:, 0] + 0.7 * ends[:, 1])) == mesh.f2t).any(axis=0).all()
    assert all(v in mesh.cells[finder(*mesh.p[:, v])] for v in mesh.boundary_nodes())
    middles = case.rim.mean(axis=1)
    for x in (middles + 1e-6 * case.length * case.normal(middles)).T[::4]:
        with pytest.raises(ValueError, match="outside"):
            finder(*x)


def test_selections(case):
    mesh = case.poly
    cut = case.origin[0] + 0.37 * np.ptp(case.rim[0])

    def west(x):
        return x[0] < cut

    ends = mesh.p[:, mesh.facets]
    for chosen, x in [
        ([mesh.nodes_satisfying(west), mesh.normalize_nodes(west)], mesh.p),
        ([mesh.facets_satisfying(west), mesh.normalize_facets(west)], ends.mean(axis=1)),
        ([mesh.elements_satisfying(west), mesh.normalize_elements(west)], mesh.centroids),
    ]:
        assert_array_equal(chosen, [np.flatnonzero(west(x))] * 2)
    assert_array_equal(mesh.with_subdomains({"west": west}).subdomains["west"], chosen[0])
    vertex = mesh.cells[1][1]
    assert_array_equal(mesh.normalize_nodes(tuple(mesh.p[:, vertex])), [vertex])

    direction = np.array([0.83, -0.29])
    inner = mesh.facets_satisfying(lambda x: mesh.f2t[1] >= 0, normal=direction)
    assert (dot(FacetBasis(mesh, ElementVEM(1), facets=inner).normals, direction) > 0).all()

    named, box = mesh.with_defaults().boundaries, case.rim.reshape(2, -1)
    limits = [*box.min(axis=1), *box.max(axis=1)]
    for i, name in enumerate(["left", "bottom", "right", "top"]):
        on_side = (np.abs(ends[i % 2] - limits[i]) < case.tolerance * case.length).all(axis=0)
        assert_array_equal(named.get(name, []), np.flatnonzero(on_side))


def test_moves(case):
    mesh, section = with_section(case, case.poly)
    step = case.length * np.array([2.0, -3.0])
    mirrored, swapped = mesh.scaled((-2, 4)), mesh.morphed(lambda x: x[1], lambda x: x[0])
    case.assert_close(mirrored.areas, 8 * case.areas)
    case.assert_close(swapped.areas, case.areas)
    for moved, points in [
        (mirrored, case.points * [[-2], [4]]),
        (swapped, case.points[::-1]),
        (mesh.translated(step), case.points + step[:, None]),
    ]:
        assert_array_equal(moved.element_finder()(*points), range(mesh.nelements))
        around = FacetBasis(moved, ElementVEM(1), facets="section")
        x = around.global_coordinates()[0] - points[0, 0]
        outflow = (x * around.normals[0] * around.dx).sum()
        case.assert_close(outflow, moved.areas[case.some].sum())
    back = mirrored.scaled((-0.5, 0.25))
    case.assert_close(moments(case, back, "section"), section, case.length)


def test_parts(case):
    mesh, section = with_section(case, case.poly)
    part, vertices = mesh.restrict("some", return_mapping=True)
    assert_array_equal(part.p, mesh.p[:, vertices])
    assert_array_equal(part.element_finder()(*case.points[:, case.some]), range(len(case.some)))
    case.assert_close(moments(case, part, "section"), section, case.length)
    case.assert_close(mesh.remove_elements("some").areas, np.delete(case.areas, case.some))


def test_copies(case, tmp_path):
    mesh, section = with_section(case, case.poly)
    mesh.save(tmp_path / "mesh.vtu", {"x": mesh.p[0]}, {"area": case.areas})
    loaded = MeshPoly.load(tmp_path / "mesh.vtu")
    assert_array_equal(loaded.point_data["x"], loaded.p[0])
    assert_array_equal(loaded.cell_data["area"], case.areas)
    for copy in loaded, pickle.loads(pickle.dumps(mesh.copy())):
        assert_array_equal(copy.element_finder()(*case.points), range(mesh.nelements))
        case.assert_close(moments(case, copy, "section"), section, case.length)
    assert_same_domain(case, MeshPoly.from_meshio(mesh.to_meshio()))


def test_refinement(case):
    mesh, section = with_section(case, case.poly)
    fine = mesh.refined([1, 2]).refined()
    assert fine.nelements > 3 * mesh.nelements
    assert_same_domain(case, fine)
    case.assert_close(moments(case, fine, "section"), section, case.length)


def test_dual(case):
    mesh, section = with_section(case, case.mesh)
    dual = generate.dual(mesh)
    assert_same_domain(case, dual)
    case.assert_close(moments(case, dual, "section"), section, case.length)


@pytest.mark.filterwarnings("ignore:agglomerate made")
def test_agglomerate(case):
    mesh, section = with_section(case, case.mesh)
    coarse = generate.agglomerate(mesh, mesh.nelements - 1)
    assert coarse.nelements >= mesh.nelements - 1
    assert_same_domain(case, coarse)
    case.assert_close(moments(case, coarse, "section"), section, case.length)


def test_periodic_sides(case):
    if not case.is_rectangle:
        pytest.skip("It has no sides to join.")
    first = case.normal(case.rim[..., 0].mean(axis=1))
    sides = {
        "a": lambda x: first @ case.normal(x) > 0.9,
        "b": lambda x: first @ case.normal(x) < -0.9,
    }
    mesh = case.poly.with_boundaries(sides)
    mesh = mesh.with_periodic(("a", "b"))
    case.assert_close(mesh.areas, case.areas)
    a, b = (FacetBasis(mesh, ElementVEM(3), facets=name) for name in sides)
    f, rough = case.polynomial(3), np.sin(np.arange(a.N))
    shift = np.ptp(first @ case.rim[:, 0]) * first[:, None, None]
    on_a = asm(lambda w: w.u * f(w.x), a, u=rough)
    case.assert_close(asm(lambda w: w.u * f(w.x + shift), b, u=rough), on_a, case.length)


def test_curving_onto_the_facets_themselves_changes_nothing(case):
    mesh = case.poly
    facet = mesh.boundary_facets()[:1]
    assert_same_domain(case, mesh.curved(facet, lambda x: x).curved(facet))


def test_drawing(case, ax):
    mesh = case.poly
    lines = mesh.draw(ax=ax, boundaries_only=True).collections[0].get_paths()
    ends = np.vstack([line.vertices for line in lines]).reshape(-1, 3, 2)[:, :2]
    drawn = {frozenset(map(tuple, edge)) for edge in ends}
    assert drawn == {frozenset(map(tuple, edge)) for edge in case.rim.T}
