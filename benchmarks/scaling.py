"""Time and peak memory of the paper's problem at k = 2 as the mesh grows.

``scaling.py 256000`` runs the given cell counts instead of the default ones.
"""

import multiprocessing
import pickle
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

from measure import peak_resident_memory, print_machine, print_table, timed, voronoi

from skfem_vem import solve_stokes, stokes_system
from skfem_vem.studies import PAPER

PROBLEM = {"body_force": PAPER.body_force, "dirichlet": PAPER.velocity}


def run(pickled):
    """One solve and one assembly, in a process whose peak memory is theirs alone."""
    before = peak_resident_memory()
    solve, flow = timed(lambda mesh: solve_stokes(mesh, **PROBLEM), lambda: pickle.loads(pickled))
    peak = peak_resident_memory()
    unknowns, error = len(flow.u) + len(flow.p), flow.errors(PAPER).velocity_h1
    del flow
    assembly, _ = timed(lambda mesh: stokes_system(mesh, **PROBLEM), lambda: pickle.loads(pickled))
    return unknowns, assembly, solve, peak, peak - before, error


def measured(ncells):
    runs, fresh = [], multiprocessing.get_context("spawn")
    for _ in range(5 if ncells <= 64_000 else 1):
        with ProcessPoolExecutor(1, fresh) as process:
            runs.append(process.submit(run, pickle.dumps(voronoi(ncells))).result())
    return [statistics.median(column) for column in zip(*runs, strict=True)]


if __name__ == "__main__":
    print_machine()
    results = {n: measured(n) for n in list(map(int, sys.argv[1:])) or [6_400, 64_000]}
    rows = [
        [
            n,
            unknowns,
            *(f"{x:.2f}" for x in (assembly, solve, peak / 1e9, own / 1e9)),
            f"{error:.2e}",
        ]
        for n, (unknowns, assembly, solve, peak, own, error) in results.items()
    ]
    if len(rows) > 1:
        first, *_, last = results.values()
        rows.append(
            ["Growth", *(f"{b / a:.1f}" for a, b in zip(first[:-1], last[:-1], strict=True)), ""]
        )
    header = [
        "Cells",
        "Unknowns",
        "Assembly, s",
        "Whole solve, s",
        "Peak, GB",
        "Less imports",
        "H¹ error",
    ]
    print_table("Growth", header, rows)
