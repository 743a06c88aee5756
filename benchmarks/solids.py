"""Stokes flow in the unit cube at k = 2: beside NGSolve, and as the mesh grows."""

import statistics
from functools import partial

import ngsolve_peer
import skfem
from measure import (
    OUTCOME,
    SETTINGS,
    both_ways,
    compared,
    outcome,
    peak_resident_memory,
    print_machine,
    print_table,
    print_timings,
    timed,
    with_threads,
)

from skfem_vem import generate, solve_stokes
from skfem_vem.studies import CUBE


def ours(mesh):
    return solve_stokes(mesh, 2, body_force=CUBE.body_force, dirichlet=CUBE.velocity)


def against_ngsolve(n=16):
    cells = generate.tetrahedra(n)
    tetrahedra = skfem.MeshTet(cells.p.copy(), cells.cells.values.reshape(-1, 4).T.copy())
    families = generate.cubes, generate.tetrahedra
    results = compared(
        *(way for family in families for way in both_ways(ours, partial(family, n))),
        *ngsolve_peer.contenders(tetrahedra, 2),
    )
    theirs, fields = results.pop()
    their_error, rows = ngsolve_peer.errors(*fields)[0], []
    for family, runs in zip(families, (results[:2], results[2:]), strict=True):
        seconds, flows = zip(*runs, strict=True)
        unknowns = len(flows[0].u) + len(flows[0].p), sum(field.space.ndof for field in fields)
        figures = outcome(seconds, flows, CUBE, theirs, their_error)
        rows.append([f"`{family.__name__}({n})`", *unknowns, *figures])
    return rows


def alone(n):
    """One solve, in a process whose peak memory is that of the mesh and the solve."""
    ours(generate.cubes(2))
    seconds, flow = timed(ours, partial(generate.cubes, n))
    peak = peak_resident_memory() / 1e9
    return len(flow.u) + len(flow.p), seconds, peak, flow.errors(CUBE).velocity_h1


def growth():
    rows = []
    for count, label in SETTINGS.items():
        first = None
        for n, rounds in (15, 3), (33, 1):
            runs = [with_threads(count, alone, n) for _ in range(rounds)]
            unknowns, seconds, peak, error = map(statistics.median, zip(*runs, strict=True))
            assert error * n**2 < 1.7, "the error does not fall as h²"
            first = first or seconds
            figures = f"{seconds:.1f}", f"{seconds / first:.1f}", f"{peak:.2f}", f"{error:.2e}"
            rows.append([label, f"`cubes({n})`", unknowns, *figures])
    return rows


if __name__ == "__main__":
    print_machine("numba", "pyamg", "ngsolve")
    header = ["Unknowns", "NGSolve's", *OUTCOME]
    print_timings("Beside Taylor–Hood on 16³ × 6 tetrahedra", ["Mesh", *header], against_ngsolve)
    header = ["Time", "Mesh", "Unknowns", "Seconds", "Growth", "Peak, GB", "H¹ error"]
    print_table("Growth", header, growth())
