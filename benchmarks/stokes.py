"""The whole Stokes solve of the paper's problem, beside NGSolve and PyPolyDiM."""

from functools import partial

import gmsh
import ngsolve_peer
import numpy as np
import polydim_peer
import skfem
from measure import (
    OUTCOME,
    both_ways,
    compared,
    outcome,
    print_machine,
    print_table,
    print_timings,
    timed,
    voronoi,
    with_threads,
)

from skfem_vem import MeshPoly, solve_stokes
from skfem_vem.studies import PAPER

# By order, the size of the triangles. Each contender then has over 100,000 unknowns.
SIZES = {2: 0.0095, 3: 0.015, 4: 0.02}


def ours(mesh, k=2):
    return solve_stokes(mesh, k, body_force=PAPER.body_force, dirichlet=PAPER.velocity)


def gmsh_triangles(size):
    """The unit square, by gmsh's default algorithm."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)
    tags, points, _ = gmsh.model.mesh.getNodes()
    corners = gmsh.model.mesh.getElementsByType(2)[1]
    gmsh.finalize()
    points = points.reshape(-1, 3)[np.argsort(tags), :2]
    return skfem.MeshTri(points.T.copy(), (corners.reshape(-1, 3).T - 1).astype(int, order="C"))


def polydim_mesh(ncells):
    return polydim_peer.PeerMesh(voronoi(ncells))


def on_triangles(triangles, k):
    return both_ways(partial(ours, k=k), partial(MeshPoly, triangles.p, triangles.t.T))


def against_ngsolve():
    rows = []
    for k, size in SIZES.items():
        triangles = gmsh_triangles(size)
        runs = compared(*on_triangles(triangles, k), *ngsolve_peer.contenders(triangles, k))
        seconds, flows = zip(*runs[:2], strict=True)
        theirs, fields = min(runs[2:], key=lambda route: route[0])
        unknowns = len(flows[0].u) + len(flows[0].p), sum(field.space.ndof for field in fields)
        figures = outcome(seconds, flows, PAPER, theirs, ngsolve_peer.errors(*fields)[0])
        rows.append([k, triangles.nelements, *unknowns, *figures])
    return rows


def against_polydim():
    """The peer takes over a minute, so it runs once, amid four runs of each of ours."""
    rows = []
    for ncells in 4_000, 16_000:
        own = both_ways(ours, partial(voronoi, ncells)) * 2
        peer = partial(polydim_peer.PeerStokes, k=2, exact=PAPER), partial(polydim_mesh, ncells)
        runs = compared(*own, peer, *own, rounds=1)
        theirs, their_flow = runs.pop(len(own))
        times, flows = zip(*runs, strict=True)
        seconds = np.median(np.reshape(times, (-1, 2)), axis=0)
        rows.append([ncells, *outcome(seconds, flows[:2], PAPER, theirs, their_flow.h1_error())])
    return rows


def first_solve(way):
    """In a new process, which has yet to load Numba and the code that it has kept."""
    return timed(*on_triangles(gmsh_triangles(SIZES[4]), 4)[way])[0]


if __name__ == "__main__":
    print_machine("numba", "scikit-fem", "ngsolve", "pypolydim")
    print_timings(
        "Against NGSolve's Taylor–Hood, on the same gmsh triangles",
        ["k", "Cells", "Unknowns", "The peer's", *OUTCOME],
        against_ngsolve,
    )
    print_timings(
        "Against PyPolyDiM with spsolve, on Voronoi cells at k = 2",
        ["Cells", *OUTCOME],
        against_polydim,
    )
    firsts = [[with_threads(1, first_solve, way) for way in (0, 1)] for _ in range(5)]
    print_table("A process's first solve at k = 4", OUTCOME[:2], [np.median(firsts, 0).round(2)])
