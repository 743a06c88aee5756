import subprocess
import sys
from pathlib import Path

import pytest
from mpi_launch import mpiexec

SCRIPT = Path(__file__).with_name("on_ranks.py")
MUMPS = ["-pc_type", "lu", "-pc_factor_mat_solver_type", "mumps"]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("ranks", "case", "options"),
    [
        (1, "agreement", []),
        (2, "agreement", []),
        (3, "agreement", []),
        (3, "options", []),
        (2, "direct", MUMPS),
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
    ("case", "options", "message"),
    [
        ("uncaught_error", [], "a fault in the user's own code"),
        ("solve", ["-ksp_max_it", "2"], "PETSc did not converge"),
        ("solve", ["-pc_type", "nonsense"], "nonsense"),
    ],
)
def test_a_failure_ends_all_ranks_with_its_message(case, options, message, tmp_path):
    result = mpiexec(2, SCRIPT, case, tmp_path, *options)
    assert result.returncode != 0
    assert message in result.stderr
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
