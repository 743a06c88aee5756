"""Numba changes only the time, and its absence or failure changes nothing else."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from support import ROOT

from skfem_vem import ElementVectorVEM, compiled, generate, solve_stokes
from skfem_vem.flow.equations.convection import Convection
from skfem_vem.flow.equations.model import Model
from skfem_vem.flow.equations.problem import Problem
from skfem_vem.solvers.cholesky import Cholesky
from skfem_vem.solvers.dissection import Dissection
from skfem_vem.solvers.processes import Team
from skfem_vem.studies import PAPER

with_numba = pytest.mark.parametrize("loops", ["numba"], indirect=True)

CHANNEL = """
import sys
from skfem_vem import compiled, generate, solve_stokes

def solve():
    flow = solve_stokes(generate.squares(8), dirichlet=lambda x: [x[1] * (1 - x[1]), 0])
    assert abs(flow.velocity([0.3, 0.5])[0] - 0.25) < 1e-12
"""


def run(script, **variables):
    paths = os.pathsep.join([str(ROOT), str(variables.pop("modules", ""))])
    environment = os.environ | {"PYTHONPATH": paths} | variables
    subprocess.run(
        [sys.executable, "-c", CHANNEL + script], env=environment, check=True, timeout=200
    )


def test_a_small_flow_does_not_load_numba():
    run("solve(); assert 'numba' not in sys.modules")


@pytest.mark.parametrize(
    "source",
    ["raise OSError('no LLVM')", "class version_info: short = 0, 50"],
    ids=["broken", "old"],
)
def test_an_unfit_numba_is_left_alone(source, tmp_path):
    (tmp_path / "numba.py").write_text(source)
    run("compiled.LEAST_ENTRIES = 0; solve()", modules=tmp_path)


@with_numba
def test_numbas_own_switch_turns_it_off(loops):
    script = "compiled.LEAST_ENTRIES = 0; solve(); assert not hasattr(compiled, 'jit')"
    run(script, NUMBA_DISABLE_JIT="1")


@with_numba
def test_a_kernel_runs_where_its_code_cannot_be_kept(loops):
    from skfem_vem.compiled.jit import kernel

    # A function with no file has no cache, like one in a folder that cannot be written to.
    assert kernel(eval("lambda x: 2 * x"))(21) == 42


@with_numba
def test_a_second_thread_changes_no_bit(loops, monkeypatch):
    monkeypatch.setattr("skfem_vem.compiled.factors.ENTRIES_FOR_TWO", 0)
    mesh, flows = generate.voronoi(500, lloyd=0), []
    for count in "1", "2":
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        flows.append(solve_stokes(mesh, 3, body_force=PAPER.body_force, dirichlet=PAPER.velocity))
    np.testing.assert_array_equal(flows[0].u, flows[1].u)
    assert flows[0].errors(PAPER).velocity_h1 < 2e-3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_partner_that_a_fork_has_lost_is_not_waited_for():
    script = """
import os, signal
from skfem_vem.threads import Partner
partner = Partner(True)
partner.halves(str)
if not os.fork():
    signal.alarm(20)
    os._exit(partner.halves(str) != ("0", "1"))
assert os.wait()[1] == 0
"""
    run(script, OMP_NUM_THREADS="2")


@with_numba
def test_a_matrix_that_does_not_follow_its_tree_is_refused(loops):
    tree = Dissection(1, np.array([0, 0, 1]), np.array([0, 1, 0]))
    with pytest.raises(ValueError, match="two sides of a cut"):
        Cholesky(sparse.csr_matrix(1 + np.eye(3)), tree)


@with_numba
def test_a_fourth_column_is_refused(loops):
    inverse = Cholesky(sparse.identity(2, format="csr"), Dissection(0, *np.zeros((2, 2), int)))
    with pytest.raises(ValueError, match="three columns"):
        inverse(np.ones((2, 4)))


@with_numba
@pytest.mark.parametrize(
    ("mesh", "element", "load_degree"),
    [
        (generate.voronoi(12), 1, None),
        (generate.concave(3).scaled([1e-3, 1e-6]).translated([5, 7]), 4, None),
        (generate.voronoi(12), 10, None),
        (generate.voronoi(12), 3, 1),
        (generate.voronoi(12), ElementVectorVEM(3, space="regular", polynomials="monomial"), None),
        (generate.voronoi(8, dim=3), 3, None),
    ],
)
def test_the_convection_is_numpys(mesh, element, load_degree, loops, monkeypatch):
    model = Model(Problem(mesh=mesh, element=element, load_degree=load_degree, density=998), Team())
    u = np.random.default_rng(0).standard_normal(len(model.velocity))
    found = Convection(model).vector(u)
    monkeypatch.setattr(compiled, "LEAST_ENTRIES", math.inf)
    expected = Convection(model).vector(u)
    np.testing.assert_allclose(found, expected, atol=1e-10 * abs(expected).max())
