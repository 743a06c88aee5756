"""A zoo of solid meshes, each checked against what is known of it from elsewhere."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from skfem import MeshHex, MeshTet

from skfem_vem import MeshPoly3D, generate

STEPS = np.array([0, 0.1, 0.5, 1])
FAMILIES = {
    "cubes": lambda: generate.cubes(2),
    "tetrahedra": lambda: generate.tetrahedra(2),
    "one site": lambda: generate.voronoi(1, dim=3),
    "voronoi": lambda: generate.voronoi(20, dim=3, lloyd=2),
    "raw voronoi": lambda: generate.voronoi(40, dim=3, lloyd=0, seed=3),
    "concave prisms": lambda: generate.extrude(generate.concave(3), 1, 2),
    "hanging prisms": lambda: generate.extrude(generate.squares(2).refined([0]), 1, 2),
}


def warped():
    mesh = MeshHex().refined(1)
    inner = np.isin(np.arange(mesh.nvertices), mesh.interior_nodes())
    return MeshHex(mesh.p + np.outer([0.1, 0.07, -0.12], inner), mesh.t)


def renumbered(mesh):
    rng = np.random.default_rng(0)
    new = rng.permutation(mesh.nvertices)
    return type(mesh)(mesh.p[:, np.argsort(new)], new[mesh.t][:, rng.permutation(mesh.nelements)])


SKFEM = {
    "MeshTet": MeshTet,
    "MeshTet refined": lambda: MeshTet().refined(1).refined(np.array([0, 3])),
    "MeshTet tensor": lambda: MeshTet.init_tensor(STEPS, STEPS, STEPS[::3]),
    "MeshTet renumbered": lambda: renumbered(MeshTet().refined(1)),
    "MeshHex": MeshHex,
    "MeshHex tensor": lambda: MeshHex.init_tensor(STEPS, STEPS[::3], STEPS),
    "MeshHex renumbered": lambda: renumbered(MeshHex().refined(1)),
    "MeshHex as tetrahedra": lambda: MeshHex().refined(1).to_meshtet(),
}
# All fill the unit cube.
ZOO = FAMILIES | {
    name: lambda make=make: MeshPoly3D.from_mesh(make().with_defaults())
    for name, make in (SKFEM | {"MeshHex warped": warped}).items()
}
PLACES = {
    "as made": ([1, 1, 1], [0, 0, 0]),
    "mirrored": ([-1, 2, 1], [0, 0, 0]),
    "far": ([1, 1, 1], [4e5, -6e6, 100]),
    "microns": ([1e-6, 1e-6, 1e-9], [0, 0, 0]),
}


@cache
def specimen(name):
    return ZOO[name]()


def tetrahedra_of(mesh):
    """Each cell with the corners of each of its tetrahedra, from the arrays that elements use."""
    triangles = mesh.facets.values[mesh._facet_triangles]
    facets = np.repeat(np.arange(mesh.nfacets), mesh.facets.sizes - 2)
    side, triangle = np.nonzero(mesh.f2t[:, facets] >= 0)
    cells = mesh.f2t[side, facets[triangle]]
    corners = mesh.p.T[triangles[triangle]] - mesh._apexes.T[cells, None]
    return cells, corners, np.linalg.det(corners) / 6 * (1 - 2 * side)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("name", ZOO)
def test_cells_tile_the_box_wherever_it_is(name, place):
    factors, shift = map(np.array, PLACES[place])
    original = specimen(name)
    mesh = original.scaled(factors).translated(shift)
    rtol = 1e-7 if place == "far" else 1e-12
    assert mesh.repairs == original.repairs
    assert np.array_equal(mesh.f2t, original.f2t)
    assert np.isclose(mesh.volumes.sum(), abs(factors.prod()), rtol, 0)
    assert np.allclose((mesh.centroids.T - shift).T @ original.volumes / factors, 0.5, rtol, 0)
    cells, corners, volumes = tetrahedra_of(mesh)
    assert volumes.min() > 0
    assert np.allclose(np.bincount(cells, volumes), mesh.volumes, rtol, 0)
    inside = (mesh._apexes.T[cells] + corners.mean(axis=1) * 0.9)[::7]
    assert np.array_equal(mesh.element_finder()(*inside.T), cells[::7])
    assert (mesh.element_finder()(*mesh.p) >= 0).all()
    sides = mesh.with_defaults().boundaries
    for axis, pair in enumerate([("left", "right"), ("bottom", "top"), ("front", "back")]):
        for side, found in zip(pair, pair[:: int(np.sign(factors[axis]))], strict=True):
            assert np.array_equal(sides[found], np.sort(mesh.boundaries[side]))
            area = abs(factors.prod() / factors[axis])
            assert np.isclose(mesh.facet_areas[sides[side]].sum(), area, rtol, 0)


@pytest.mark.parametrize("name", ZOO)
def test_the_arrays_agree(name):
    mesh = pickle.loads(pickle.dumps(specimen(name)))
    assert mesh.dim() == 3
    assert mesh.nvertices - mesh.nedges + mesh.nfacets - mesh.nelements == 1
    ends = np.sort([mesh.facets.values, mesh.facets.values[mesh.facets.successors()]], axis=0)
    assert np.array_equal(mesh.edges[:, mesh._facet_edges], ends)
    for cell, facets in enumerate(mesh._cell_facets):
        assert sorted(facets) == np.flatnonzero((mesh.f2t == cell).any(axis=0)).tolist()
        assert sorted(mesh.cells[cell]) == sorted(set(np.concatenate(mesh.facets[facets])))
        x = mesh.p.T[mesh.cells[cell]]
        assert np.isclose(mesh.diameters[cell], np.linalg.norm(x - x[:, None], axis=2).max())
        if name not in ("concave prisms", "MeshHex warped"):
            assert np.isclose(mesh.volumes[cell], ConvexHull(x).volume)
    for array in (mesh.p, mesh.edges, mesh.facets.values, mesh.f2t, mesh.volumes):
        assert not array.flags.writeable


@pytest.mark.parametrize("name", FAMILIES)
def test_families_need_no_repair(name):
    assert specimen(name).repairs == ()


@pytest.mark.parametrize("make", [*SKFEM.values(), lambda: MeshTet.init_ball(1)])
def test_from_mesh_keeps_the_numbering(make):
    given = make()
    given = given.with_subdomains({"some": np.array([0])})
    given = given.with_boundaries({"around": given.facets_around(np.array([0]))})
    mesh = MeshPoly3D.from_mesh(given)
    assert np.array_equal(mesh.p, given.p)
    assert np.array_equal(list(mesh.cells), given.t.T)
    assert np.array_equal(mesh.edges, given.edges)
    assert np.array_equal(np.sort(list(mesh.facets)), np.sort(given.facets.T))
    assert np.array_equal(mesh.f2t, given.f2t)
    assert np.array_equal(list(mesh._cell_facets), given.t2f.T)
    assert np.array_equal(mesh.boundaries["around"], given.boundaries["around"])
    assert np.array_equal(mesh.boundaries["around"].ori, given.boundaries["around"].ori)
    assert np.array_equal(mesh.boundary_nodes(), given.boundary_nodes())
    assert mesh.subdomains["some"].tolist() == [0]
