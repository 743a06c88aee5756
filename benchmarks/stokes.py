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


def polydim_mesh(ncells):
    return polydim_peer.PeerMesh(voronoi(ncells))


def outcome(seconds, theirs, errors):
    """A row's times, ratio and errors."""
    assert max(errors) < 1.5 * min(errors), "the two are not doing equal work"
    times = f"{seconds:.2f}", f"{theirs:.2f}", f"{theirs / seconds:.1f}"
    return *times, *(f"{error:.2e}" for error in errors)


def against_ngsolve():
    rows = []
    for k, size in SIZES.items():
        triangles = gmsh_triangles(size)
        (seconds, flow), *routes = compared(
            (partial(ours, k=k), partial(MeshPoly, triangles.p, triangles.t.T)),
            *ngsolve_peer.contenders(triangles, k),
            rounds=3,
        )
        theirs, fields = min(routes, key=lambda route: route[0])
        errors = flow.errors(PAPER).velocity_h1, ngsolve_peer.errors(*fields)[0]
        unknowns = len(flow.u) + len(flow.p), sum(field.space.ndof for field in fields)
        rows.append([k, triangles.nelements, *unknowns, *outcome(seconds, theirs, errors)])
    return rows


def against_polydim():
    """The peer takes up to a minute, so it runs once, amid four runs of ours."""
    rows = []
    for ncells in 4_000, 16_000:
        own = [(ours, partial(voronoi, ncells))] * 2
        peer = partial(polydim_peer.PeerStokes, k=2, exact=PAPER), partial(polydim_mesh, ncells)
        runs = compared(*own, peer, *own, rounds=1)
        theirs, their_flow = runs.pop(len(own))
        times, flows = zip(*runs, strict=True)
        errors = flows[0].errors(PAPER).velocity_h1, their_flow.h1_error()
        rows.append([ncells, *outcome(np.median(times), theirs, errors)])
    return rows


if __name__ == "__main__":
    print_machine("scikit-fem", "ngsolve", "pypolydim")
    results = ["Seconds", "The peer's", "Ratio", "H¹ error", "The peer's"]
    print_timings(
        "Against NGSolve's Taylor–Hood, on the same gmsh triangles",
        ["k", "Cells", "Unknowns", "The peer's", *results],
        against_ngsolve,
    )
    print_timings(
        "Against PyPolyDiM with spsolve, on Voronoi cells at k = 2",
        ["Cells", *results],
        against_polydim,
    )
