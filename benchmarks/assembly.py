"""The scalar stiffness matrix, beside PyPolyDiM and scikit-fem's quadratic triangles."""

import pickle
from functools import partial

import numpy as np
import polydim_peer as peer
import polydim_solid_peer as solid_peer
import skfem
from measure import (
    compared,
    peak_memory,
    print_machine,
    print_table,
    print_timings,
    voronoi,
    with_threads,
)
from scipy.sparse.linalg import cg
from skfem.helpers import dot, grad
from skfem.models import laplace, unit_load

from skfem_vem import Basis, ElementVEM, MeshPoly, asm, generate

NCELLS = 16_000
SOLIDS = {
    "cubes(16)": partial(generate.cubes, 16),
    "tetrahedra(10)": partial(generate.tetrahedra, 10),
    "The same, with no two alike": lambda: generate.tetrahedra(10).morphed(*map(warp, range(3))),
    "voronoi(1000, dim=3)": partial(generate.voronoi, 1000, dim=3),
}
AGAINST_PEER = ["k", "skfem-vem, µs per cell", "PyPolyDiM", "Ratio", "Difference in ∫u"]


def warp(axis):
    """A coordinate of a smooth map of the unit cube onto itself."""
    return lambda x: x[axis] + x[axis] * (1 - x[axis]) * np.sin([1, 2, 3] @ x) / 5


@skfem.BilinearForm
def diffusion(u, v, w):
    return (1 + w.x[0] * w.x[1]) * dot(grad(u), grad(v))


def assembled(form, mesh, k):
    basis = Basis(mesh, ElementVEM(k))
    return basis, asm(form, basis)


def compliance(basis, matrix):
    """∫ u for the solution of matrix · u = 1 that vanishes on the boundary."""
    inner, load = skfem.condense(matrix, asm(unit_load, basis), D=basis.get_dofs(), expand=False)
    return load @ cg(inner, load)[0]


def race(form, their_matrix, k, make_mesh, other):
    """The times under AGAINST_PEER, and both results. ``other`` is the peer's mesh."""
    (ours, result), (theirs, their_result) = compared(
        (partial(assembled, form, k=k), make_mesh),
        (partial(their_matrix, k=k), lambda: other),
        rounds=3,
    )
    times = [f"{1e6 * seconds / other.source.nelements:.1f}" for seconds in (ours, theirs)]
    return [k, *times, f"{theirs / ours:.1f}"], result, their_result


def difference(result, their_compliance):
    relative = abs(compliance(*result) / their_compliance - 1)
    assert relative < 1e-4, "the two matrices do not solve the same problem"
    return f"{relative:.0e}"


def on_polygons(is_variable):
    """∫u is compared on fewer cells, where solving for it is quick."""
    form, their_matrix = (diffusion, peer_diffusion) if is_variable else (laplace, peer.stiffness)
    large, small, rows = peer.PeerMesh(voronoi(NCELLS)), peer.PeerMesh(voronoi(NCELLS // 16)), []
    for k in 1, 2, 3:
        times = race(form, their_matrix, k, partial(voronoi, NCELLS), large)[0]
        matrix, nfree = their_matrix(small, k)
        theirs = peer.compliance(small, k, matrix[:nfree, :nfree])
        rows.append([*times, difference(assembled(form, small.source, k), theirs)])
    return rows


def peer_diffusion(mesh, k):
    matrix = peer.diffusion(mesh, k, lambda x, y, z: 1 + x * y)
    return matrix, matrix.shape[0]


def on_polyhedra():
    rows = []
    for name, make in SOLIDS.items():
        fresh = partial(pickle.loads, pickle.dumps(make()))
        other = solid_peer.PeerSolid(fresh())
        for k in 1, 2:
            times, result, (matrix, nfree) = race(laplace, peer.stiffness, k, fresh, other)
            theirs = solid_peer.compliance(other, k, matrix[:nfree, :nfree])
            rows.append([name, *times, difference(result, theirs)])
    return rows


def against_lagrange():
    def triangles():
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 155)] * 2)
        assert mesh.nfacets  # builds the topology, which a MeshPoly also brings along
        return mesh

    (ours, (_, virtual)), (theirs, finite) = compared(
        (partial(assembled, laplace, k=2), partial(voronoi, NCELLS)),
        (lambda mesh: laplace.assemble(skfem.Basis(mesh, skfem.ElementTriP2())), triangles),
    )
    ours, theirs = 1e6 * ours / virtual.shape[0], 1e6 * theirs / finite.shape[0]
    return [[f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]]


def one_giant_cell():
    def squares():
        return generate.squares(198).restrict(lambda x: x[0] < 101 / 198)

    def with_giant():
        mesh = squares()
        left = np.flatnonzero(mesh.p[0] == 0)
        giant = [*left[np.argsort(mesh.p[1, left])], mesh.nvertices]
        return MeshPoly(np.hstack([mesh.p, [[-1], [0.5]]]), [*mesh.cells, giant])

    rows = []
    for name, form in ("laplace", laplace), ("variable coefficient", diffusion):
        work, meshes = partial(assembled, form, k=1), [squares, with_giant]
        times = [seconds for seconds, _ in compared(*((work, make) for make in meshes))]
        peaks = [peak_memory(work, make()) for make in meshes]
        rows.append([name, f"{times[1] / times[0]:.2f}", f"{peaks[1] / peaks[0]:.2f}"])
    return rows


if __name__ == "__main__":
    print_machine("scikit-fem", "pypolydim")
    print_timings("Stock laplace", AGAINST_PEER, on_polygons, False)
    print_timings("A variable coefficient", AGAINST_PEER, on_polygons, True)
    print_timings("Stock laplace on polyhedra", ["Mesh", *AGAINST_PEER], on_polyhedra)
    header = ["ElementVEM(2), µs per unknown", "ElementTriP2", "Ratio"]
    print_timings("Cost per unknown", header, against_lagrange)
    title = "One 200-gon among 20,000 squares, over the squares alone"
    print_table(title, ["Form", "Time", "Memory"], with_threads(1, one_giant_cell))
