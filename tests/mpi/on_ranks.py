"""What test_petsc.py runs on every rank: ``on_ranks.py CASE FOLDER [PETSc options]``."""

import pickle
import resource
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import CYLINDER, ROOT, cylinder_mesh, u_shaped

from skfem_vem import (
    ConvergenceError,
    ElementVEM,
    MeshPoly,
    MeshPoly3D,
    generate,
    solve_navier_stokes,
    solve_stokes,
)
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
        if np.isin(mesh.boundaries[name], mesh.boundary_facets(), invert=True).any():
            continue  # a periodic side takes no force
        np.testing.assert_allclose(shared.force(name), alone.force(name), rtol=1e-6, atol=1e-9)
    return shared, alone


def agreement(folder):
    shared, alone = both(cylinder_mesh(), **CYLINDER)
    np.testing.assert_allclose(shared.force("cylinder"), alone.force("cylinder"), rtol=1e-6)
    assert len(shared._spaces.cells) <= cylinder_mesh().nelements // SIZE + 1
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
    assert pickle.loads(pickle.dumps(shared)).divergence_norm() == shared.divergence_norm()
    assert shared.velocity([0.3, 0.4]) == pytest.approx(alone.velocity([0.3, 0.4]))
    both(u_shaped().restrict([0, 1]), 3, body_force=lambda x: [x[1], 0])  # fewer cells than ranks
    with pytest.raises(ValueError, match="reaction"):
        solve_stokes(MESH, reaction=1, solver="petsc")
    with pytest.raises(ValueError, match="solve_stokes only"):
        solve_navier_stokes(MESH, solver="petsc")
    with pytest.raises(ValueError, match="unstable"):
        solve_stokes(generate.squares(4), 1, solver="petsc")


def drives(_):
    def swirl(x):
        return np.sin(2 * np.pi * x[::-1] + 1)

    both(MESH, pressure={"left": 1e3 + 5, "right": 1e3}, slip="top")
    both(MESH.with_periodic(("left", "right")), body_force=np.cos(7 * MESH.centroids.T))
    box = MESH.with_periodic(("left", "right"), ("bottom", "top"))
    shared, alone = (solve_stokes(box, body_force=swirl, solver=s) for s in ("petsc", "auto"))
    np.testing.assert_allclose(shared.u, alone.u, atol=1e-10)
    assert np.abs(shared.mean_velocity()).max() < 1e-12


def solids(folder):
    mesh = MeshPoly3D.load(ROOT / "tests" / "data" / "meshes" / "solid" / "hybrid_41_binary.msh")
    shared, alone = both(mesh, pressure={"inlet": 2, "outlet": 0})
    np.testing.assert_allclose(shared.torque("walls"), alone.torque("walls"), 1e-6, 1e-9)
    shared.save(folder / "flow.vtu")
    cells, lid = generate.voronoi(30, dim=3), {"top": [1, 0, 0], ...: 0}
    both(cells, 3, dirichlet=lid, slip="front", stress="symmetric")
    both(generate.cubes(4).with_periodic(("left", "right")), body_force=lambda x: [x[1], x[2], 0])


def direct(_):
    both(MESH, reaction=1e4, **DRIVEN)
    both(MESH, viscosity=1e-3, reaction={"west": 1e7, ...: 0}, **DRIVEN)
    both(cylinder_mesh(), **CYLINDER)
    channel = generate.voronoi(100).scaled((0.1, 1e-4))
    both(channel, viscosity=1e-3, dirichlet=0, traction={"left": [100, 0], "right": 0})


def groups(_):
    """PETSc runs on a part of the world, and each part solves a problem of its own."""
    import petsc4py

    petsc4py.init(comm=MPI.COMM_WORLD.Split(RANK % 2))
    for _ in range(1 + RANK % 2):
        mesh = generate.voronoi(60, seed=RANK % 2)
        shared, alone = both(mesh, **DRIVEN)
        np.testing.assert_allclose(shared.errors(PAPER), alone.errors(PAPER), rtol=1e-6)
        assert len(shared._spaces.cells) == (60 if RANK % 2 else 30)


def fifty_solves(_):
    """Three in five fail, each in its own way. No PETSc object may wait for a collector."""
    from petsc4py import PETSc

    def spoilt(x):
        return np.full(x.shape[1:], np.nan if RANK else 1.0)

    mesh, options, peaks = generate.voronoi(300, lloyd=2), PETSc.Options(), []
    rounds = [
        ({}, 1, None),
        ({"ksp_max_it": "2"}, 1, ConvergenceError),
        ({"pc_type": "lu"}, 1, None),
        ({"fieldsplit_p_pc_type": "nonsense"}, 1, RuntimeError),
        ({}, spoilt, ValueError),
    ]
    for settings, viscosity, error in 10 * rounds:
        for name, value in settings.items():
            options[name] = value
        before, raised = options.getAll(), None
        try:
            solve_stokes(mesh, viscosity=viscosity, solver="petsc", **DRIVEN)
        except Exception as caught:
            raised = type(caught)
        assert raised is error
        assert options.getAll() == before
        for name in settings:
            del options[name]
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    print(f"Peak memory in MB after 10, 20, ... solves: {peaks[9::10]}")
    assert peaks[-1] - peaks[9] < 5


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
    with pytest.raises(SystemExit, match="enough"):
        solve_stokes(MESH, body_force=lambda x: sys.exit("enough") if RANK else x, solver="petsc")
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


def early_error(folder):
    if RANK == 1:
        raise KeyError("a fault before the first solve")
    solve(folder)


def early_exit(folder):
    if RANK == 1:
        sys.exit("an exit before the first solve")
    solve(folder)


def quiet_exit(folder):
    solve(folder)
    if RANK == 1:
        sys.exit()
    solve(folder)


def alone_inside_petsc(folder):
    from skfem_vem.solvers import petsc

    petsc.PATIENCE = 0.5
    if RANK == 1:
        petsc.PETSc.Options()["fieldsplit_p_pc_type"] = "nonsense"
    solve(folder)


globals()[sys.argv[1]](Path(sys.argv[2]))
(Path(sys.argv[2]) / f"passed-{RANK}").touch()
