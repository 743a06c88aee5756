"""What test_petsc.py runs on every rank: ``on_ranks.py CASE FOLDER [PETSc options]``."""

import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import CYLINDER, cylinder_mesh, u_shaped

from skfem_vem import ElementVEM, MeshPoly, generate, solve_navier_stokes, solve_stokes
from skfem_vem.studies import PAPER

RANK, SIZE = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
MESH = generate.voronoi(150).with_subdomains({"west": lambda x: x[0] < 0.5})
DRIVEN = {"body_force": PAPER.body_force, "dirichlet": PAPER.velocity}


def both(mesh, *args, **options):
    """The flow on all ranks and in serial, once they are seen to agree."""
    shared, alone = (solve_stokes(mesh, *args, solver=s, **options) for s in ("petsc", "auto"))
    for ours, theirs in (shared.u, alone.u), (shared.p, alone.p):
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())
    for name in mesh.boundaries or {}:
        assert shared.flux(name) == pytest.approx(alone.flux(name), abs=1e-9)
        np.testing.assert_allclose(shared.force(name), alone.force(name), rtol=1e-6, atol=1e-9)
    return shared, alone


def agreement(folder):
    shared, alone = both(cylinder_mesh(), **CYLINDER)
    np.testing.assert_allclose(shared.force("cylinder"), alone.force("cylinder"), rtol=1e-6)
    assert len(shared._problem.cells) <= cylinder_mesh().nelements // SIZE + 1
    shared.save(folder / "flow.vtu")
    saved = MeshPoly.load(folder / "flow.vtu").point_data["velocity"]
    np.testing.assert_allclose(saved[:, :2].T, alone.u[alone.velocity_basis.nodal_dofs], atol=1e-8)
    for k in 1, 2, 3:
        shared, alone = both(generate.concave(12), k, **DRIVEN)
        np.testing.assert_allclose(shared.errors(PAPER), alone.errors(PAPER), rtol=1e-6)
        assert shared.divergence_norm() < 1e-9


def options(_):
    both(MESH, viscosity={"west": 1000, ...: 1}, **DRIVEN)
    both(MESH, viscosity=lambda x: 1e-6 * (1 + x[0]), traction={"top": [1e-6, 0]}, dirichlet=[0, 1])
    both(MESH, stress="symmetric", slip="bottom", dirichlet={"top": [1, 0], ...: 0})
    both(MESH, ElementVEM(3, edge_dofs="moments"), pressure_degree=1, load_degree=2, **DRIVEN)
    shared, alone = both(MESH, pressure_robust=True, **DRIVEN)
    np.testing.assert_allclose(shared.error_indicators(), alone.error_indicators(), rtol=1e-6)
    assert shared.velocity([0.3, 0.4]) == pytest.approx(alone.velocity([0.3, 0.4]))
    both(u_shaped().restrict([0, 1]), 3, body_force=lambda x: [x[1], 0])  # fewer cells than ranks
    with pytest.raises(ValueError, match="reaction"):
        solve_stokes(MESH, reaction=1, solver="petsc")
    with pytest.raises(ValueError, match="solve_stokes only"):
        solve_navier_stokes(MESH, solver="petsc")
    with pytest.raises(ValueError, match="unstable"):
        solve_stokes(generate.squares(4), 1, solver="petsc")


def direct(_):
    both(MESH, reaction=1e4, **DRIVEN)
    both(cylinder_mesh(), **CYLINDER)


def caught_errors(folder):
    """Each fault shows on one rank only; all must see it, and be able to go on."""

    def spoilt(x):
        return np.where((x > 0.95).all(axis=0), np.nan, 1)

    with pytest.raises(ValueError, match="body_force is NaN"):
        solve_stokes(MESH, body_force=lambda x: [spoilt(x), 0], solver="petsc")
    with pytest.raises(ValueError, match="viscosity is NaN"):
        solve_stokes(MESH, viscosity=spoilt, solver="petsc")
    with pytest.raises(ValueError, match="different meshes"):
        solve_stokes(generate.voronoi(9, seed=RANK), solver="petsc")
    with pytest.raises(ValueError, match="solver must be"):
        solve_stokes(MESH, solver="PETSc")
    flow, _ = both(MESH, **DRIVEN)
    with pytest.raises(OSError, match="absent"):
        flow.save(folder / "absent" / "flow.vtu")


def uncaught_error(_):
    flow = solve_stokes(MESH, solver="petsc", **DRIVEN)
    if RANK == 1:
        raise KeyError("a fault in the user's own code")
    flow.errors(PAPER)


def solve(_):
    solve_stokes(MESH, solver="petsc", **DRIVEN)


globals()[sys.argv[1]](Path(sys.argv[2]))
(Path(sys.argv[2]) / f"passed-{RANK}").touch()
