"""The whole Stokes solve of the paper's problem, beside NGSolve and PyPolyDiM."""

from functools import partial

import gmsh
import ngsolve_peer
import numpy as np
import polydim_peer
import skfem
from measure import compared, print_machine, print_timings, voronoi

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


def against_ngsolve():
    rows = []
    for k, size in SIZES.items():
        triangles = gmsh_triangles(size)
        (seconds, flow), *routes = compared(
            (partial(ours, k=k), partial(MeshPoly, triangles.p, triangles.t.T)),
            *ngsolve_peer.contenders(triangles, k),
        )
        theirs, fields = min(routes, key=lambda route: route[0])
        errors = flow.errors(PAPER).velocity_h1, ngsolve_peer.errors(*fields)[0]
        assert max(errors) < 1.5 * min(errors), "the two are not doing equal work"
        unknowns = len(flow.u) + len(flow.p), sum(field.space.ndof for field in fields)
        times = f"{seconds:.2f}", f"{theirs:.2f}", f"{theirs / seconds:.1f}"
        rows.append([k, triangles.nelements, *unknowns, *times, *(f"{e:.2e}" for e in errors)])
    return rows


def against_polydim():
    rows = []
    for ncells, rounds in (4_000, 3), (16_000, 1):  # the peer takes most of a minute for the second
        mesh = partial(voronoi, ncells)
        peer = partial(polydim_peer.PeerStokes, k=2, exact=PAPER)
        *own, (theirs, their_flow) = compared(
            *[(ours, mesh)] * 3,
            (peer, lambda mesh=mesh: polydim_peer.PeerMesh(mesh())),
            rounds=rounds,
        )
        seconds, flow = sorted(own, key=lambda run: run[0])[1]
        errors = flow.errors(PAPER).velocity_h1, their_flow.h1_error()
        assert max(errors) < 1.5 * min(errors), "the two are not doing equal work"
        times = f"{seconds:.2f}", f"{theirs:.1f}", f"{theirs / seconds:.0f}"
        rows.append([ncells, *times, *(f"{e:.2e}" for e in errors)])
    return rows


if __name__ == "__main__":
    print_machine("scikit-fem", "ngsolve", "pypolydim")
    print_timings(
        "Against NGSolve's Taylor–Hood, on the same gmsh triangles",
        [
            "k",
            "Cells",
            "Unknowns",
            "NGSolve's",
            "Seconds",
            "NGSolve",
            "Ratio",
            "H¹ error",
            "NGSolve's",
        ],
        against_ngsolve,
    )
    print_timings(
        "Against PyPolyDiM with spsolve, on Voronoi cells at k = 2",
        ["Cells", "Seconds", "PyPolyDiM", "Ratio", "H¹ error", "PyPolyDiM's"],
        against_polydim,
    )
