import re
import subprocess
import sys
from pathlib import Path

import pytest
from mpi_launch import mpiexec

SCRIPT = Path(__file__).with_name("on_ranks.py")
LU = ["-pc_type", "lu"]
OWN_FACTORS = ["-pc_factor_mat_solver_type", "petsc"]  # all that a PETSc from pip has
RUNNER = ["-m", "mpi4py"]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("ranks", "case", "options"),
    [
        (1, "agreement", []),
        (2, "agreement", []),
        (3, "agreement", []),
        (3, "options", []),
        (2, "drives", []),
        (2, "drives", LU),
        (2, "solids", []),
        (1, "direct", LU),
        (2, "direct", LU),
        (2, "direct", LU + OWN_FACTORS),
        (2, "solve", ["-pc_type", "cholesky"]),
        (3, "groups", []),
        (2, "fifty_solves", []),
        (2, "solve", ["-fieldsplit_u_pc_type", "gamg"]),
        (3, "caught_errors", []),
    ],
)
def test_every_rank_passes(ranks, case, options, tmp_path):
    result = mpiexec(ranks, SCRIPT, case, tmp_path, *options)
    assert result.returncode == 0, result.stderr
    assert len(list(tmp_path.glob("passed-*"))) == ranks


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("runner", "case", "options", "message"),
    [
        ([], "uncaught_error", [], "a fault in the user's own code"),
        ([], "solve", ["-ksp_max_it", "2"], "PETSc did not converge"),
        ([], "solve", ["-pc_type", "nonsense"], "(?s)Check their spelling.*nonsense"),
        ([], "quiet_exit", [], "Rank 1 has ended"),
        ([], "alone_inside_petsc", [], "(?s)nonsense.*Rank 1 failed alone"),
        (RUNNER, "early_error", [], "a fault before the first solve"),
        (RUNNER, "early_exit", [], "an exit before the first solve"),
    ],
)
def test_a_failure_ends_all_ranks_with_its_message(runner, case, options, message, tmp_path):
    result = mpiexec(2, *runner, SCRIPT, case, tmp_path, *options)
    assert result.returncode != 0
    assert re.search(message, result.stderr), result.stderr
    assert not list(tmp_path.glob("passed-*"))


def test_only_that_solver_needs_petsc_and_it_says_how_to_get_it():
    script = (
        "import sys; sys.modules['petsc4py'] = sys.modules['mpi4py'] = None\n"
        "from skfem_vem import generate, solve_stokes\n"
        "print(solve_stokes(generate.squares(2)))\n"
        "solve_stokes(generate.squares(2), solver='petsc')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "Flow on 4 cells" in result.stdout
    assert "pip install mpi4py petsc petsc4py" in result.stderr
