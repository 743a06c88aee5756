"""The paper's problem at k = 2 on PETSc: iteration counts, and time and memory per rank."""

import json
import logging
import pickle
import sys
import tempfile
import time
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np
from measure import peak_resident_memory, print_machine, print_table, voronoi

from skfem_vem import solve_stokes
from skfem_vem.studies import PAPER

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from mpi_launch import mpiexec

CASES = [
    (4_000, "petsc", 2),
    (16_000, "petsc", 2),
    (64_000, "petsc", 2),
    (64_000, "petsc", 1),
    (64_000, "auto", 1),
]
COLUMNS = {
    "Assembly, s": ".2f",
    "Hand-over, s": ".2f",
    "Whole solve, s": ".1f",
    "Iterations": ".0f",
    "Peak per rank, GB": ".2f",
    "H¹ error": ".6e",
}


def on_each_rank(path, solver):
    """Solve, and print the worst of each figure over the ranks."""
    from mpi4py import MPI
    from petsc4py import PETSc  # noqa: F401  (its start-up is not part of the solve)

    log, logger = BufferingHandler(1000), logging.getLogger("skfem_vem")
    logger.addHandler(log)
    logger.setLevel(logging.INFO)
    mesh = pickle.loads(Path(path).read_bytes())
    MPI.COMM_WORLD.barrier()
    start = time.perf_counter()
    flow = solve_stokes(mesh, body_force=PAPER.body_force, dirichlet=PAPER.velocity, solver=solver)
    whole, peak = time.perf_counter() - start, peak_resident_memory() / 1e9

    logged = {record.msg.split()[0]: record.args[-1] for record in log.buffer}
    figures = [logged["Assembled"], logged.get("Handed", 0), whole, logged.get("PETSc:", 0), peak]
    everyone = MPI.COMM_WORLD.gather([*figures, flow.errors(PAPER).velocity_h1])
    if everyone:
        print(json.dumps([max(column) for column in zip(*everyone, strict=True)]))


def measured(ncells, solver, ranks):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.pickle"
        path.write_bytes(pickle.dumps(voronoi(ncells)))
        run = mpiexec(ranks, __file__, path, solver, timeout=600)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


if __name__ == "__main__" and len(sys.argv) > 1:
    on_each_rank(*sys.argv[1:3])
elif __name__ == "__main__":
    print_machine("petsc4py")
    # The cases take turns, against drift in the machine's speed.
    medians = np.median([[measured(*case) for case in CASES] for _ in range(5)], axis=0)
    rows = [[*c, *map(format, m, COLUMNS.values())] for c, m in zip(CASES, medians, strict=True)]
    print_table("PETSc", ["Cells", "solver", "Ranks", *COLUMNS], rows)
