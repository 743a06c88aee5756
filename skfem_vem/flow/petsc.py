"""The Stokes system on PETSc.

As in scikit-fem, each rank hands over the matrix of its own cells with their global numbers, and
PETSc adds them up. The pressure is scaled so that its mass matrix, over the viscosity, is the
identity.
"""

import logging
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import sparse

from ..assembly.scatter import from_entries
from .ranks import PETSc, Ranks
from .reduced import pressure_weights
from .routes import TARGET, Pair
from .saddle import ACCEPTABLE, ConvergenceError
from .system import StokesSystem

logger = logging.getLogger(__name__)

# What the user's own PETSc options leave unset.
KRYLOV = {"ksp_type": "gmres", "ksp_rtol": 1e-8, "ksp_max_it": 2000, "pc_type": "fieldsplit"}
BLOCKS = {
    "ksp_pc_side": "right",
    "ksp_gmres_restart": 50,
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "fieldsplit_u_ksp_type": "preonly",
    "fieldsplit_p_ksp_type": "preonly",
    "fieldsplit_p_pc_type": "jacobi",
}
HYPRE = {
    "fieldsplit_u_pc_type": "hypre",
    "fieldsplit_u_pc_hypre_boomeramg_coarsen_type": "HMIS",
    "fieldsplit_u_pc_hypre_boomeramg_interp_type": "ext+i",
    "fieldsplit_u_pc_hypre_boomeramg_P_max": 4,
}
GAMG = {"fieldsplit_u_pc_type": "gamg"}


def solve_on_ranks(system: StokesSystem, team: Ranks) -> Pair:
    """u and p, whole on every rank."""
    start, options = time.perf_counter(), PETSc.Options()
    uses_blocks = options.getString("pc_type", "fieldsplit") == "fieldsplit"
    if uses_blocks and not system._problem.reaction.vanishes:
        raise ValueError(
            "reaction is not supported by the block preconditioner of solver='petsc'. Choose a "
            "direct solver (-pc_type lu -pc_factor_mat_solver_type mumps), or solver='auto'."
        )
    share = Share(system, team, pin_constants=not uses_blocks)
    team.checkpoint()
    with ExitStack() as cleanup:
        defaults = dict(KRYLOV)
        if uses_blocks:
            defaults |= BLOCKS | (HYPRE if PETSc.Sys.hasExternalPackage("hypre") else GAMG)
        for name, value in defaults.items():
            if not options.hasName(name):
                options[name] = value
                cleanup.callback(options.delValue, name)

        matrix, load = share.distribute()
        logger.info("Handed the system to PETSc in %.2f s", time.perf_counter() - start)
        krylov = PETSc.KSP().create()
        krylov.setOperators(matrix)
        krylov.setFromOptions()
        if uses_blocks:
            _split(krylov.getPC(), matrix, share)
        solution = _refine(krylov, matrix, load)
        # Not left to the garbage collector, which would call these collectives at any time.
        krylov.destroy()
        matrix.destroy()
    return share.collect(solution)


class Share:
    """One rank's matrix and load, with the unknowns numbered rank by rank."""

    def __init__(self, system: StokesSystem, team: Ranks, pin_constants: bool) -> None:
        self.system, self.team, problem = system, team, system._problem
        pressure_dofs = system.pressure_basis.interior_dofs
        owners = np.concatenate(
            [self._velocity_owners(), np.repeat(team.owners, len(pressure_dofs))]
        )
        self.numbers = np.argsort(np.argsort(owners, kind="stable")).astype(PETSc.IntType)
        self.counts = np.bincount(owners, minlength=team.comm.size)
        self.npressures = len(problem.cells) * len(pressure_dofs)

        # In units of the greatest viscosity, the two equations have residuals of one size.
        self.unit = problem.mean_viscosity.max()
        self.scale = np.sqrt(pressure_weights(system) / self.unit)
        B, Z = sparse.diags(self.scale) @ system.B, system.Z
        viscous = system._viscous_forces(system.u0)
        known = team.sum(np.concatenate([Z.T @ viscous / self.unit, B @ system.u0]))
        load = np.concatenate([Z.T @ system._load / self.unit, np.zeros(B.shape[0])]) - known
        self.load = load[owners == team.comm.rank]

        is_touched = np.zeros(problem.scalar.N, dtype=bool)
        for batch in problem.batches:
            is_touched[problem.velocity_dofs(batch) // 2] = True
        velocities = np.flatnonzero(is_touched[problem.constraints.sites])
        pressures = pressure_dofs[:, problem.cells].T.ravel()
        self.touched = np.concatenate([velocities, Z.shape[1] + pressures])
        Z = Z[:, velocities].tocsr()
        A, B = Z.T.tocsr() / self.unit @ system._expanded() @ Z, B[pressures] @ Z
        # The data is balanced, so the one entry that makes the matrix regular changes nothing else.
        first_cells = np.unique(problem.boundary.parts, return_index=True)[1]
        pinned = pressure_dofs[0, first_cells[problem.constraints.is_closed & pin_constants]]
        pins = np.flatnonzero(np.isin(pressures, pinned))
        corner = from_entries(-1.0, pins, pins, (len(pressures),) * 2)
        self.matrix = sparse.bmat([[A, B.T.tocsr()], [B, corner]], format="csr")
        self.matrix.sort_indices()

    def _velocity_owners(self) -> np.ndarray:
        """For each column of Z, the rank of one cell that touches it."""
        problem, cell_owners = self.system._problem, self.team.owners
        dofs, mesh = problem.scalar.dofs, problem.mesh
        owners = np.empty(dofs.N, dtype=int)
        owners[mesh.cells.values] = np.repeat(cell_owners, mesh.cells.sizes)
        owners[dofs.facet_dofs], owners[dofs.interior_dofs] = cell_owners[mesh.f2t[0]], cell_owners
        return owners[problem.constraints.sites]

    def distribute(self) -> tuple[Any, Any]:
        """The summed matrix and load as PETSc objects. Frees this rank's own matrix."""
        sizes, own = (len(self.load), len(self.numbers)), vars(self).pop("matrix")
        arrays = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
        local = PETSc.Mat().createAIJ(own.shape, csr=arrays, comm=PETSc.COMM_SELF)
        del own, arrays
        unassembled = PETSc.Mat().create()
        unassembled.setSizes((sizes, sizes), bsize=1)
        unassembled.setType(PETSc.Mat.Type.IS)
        unassembled.setLGMap(PETSc.LGMap().create(self.numbers[self.touched]))
        unassembled.setISLocalMat(local)
        unassembled.assemble()
        matrix = unassembled.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())
        unassembled.destroy()
        local.destroy()
        return matrix, PETSc.Vec().createWithArray(self.load, sizes)

    def collect(self, solution: np.ndarray) -> Pair:
        """From each rank's own unknowns to the whole u and p."""
        system, whole = self.system, np.empty(len(self.numbers))
        self.team.checkpoint()
        self.team.comm.Allgatherv(solution, [whole, self.counts])
        y, q = np.split(whole[self.numbers], [system.Z.shape[1]])
        return system.u0 + system.Z @ y, system._problem.with_zero_means(self.unit * self.scale * q)


def _split(preconditioner: Any, matrix: Any, share: Share) -> None:
    """Multigrid for the velocity, and minus the identity for the Schur complement."""
    first, last = matrix.getOwnershipRange()
    n, middle = share.npressures, last - share.npressures
    preconditioner.setFieldSplitIS(
        ("u", PETSc.IS().createStride(middle - first, first, 1)),
        ("p", PETSc.IS().createStride(n, middle, 1)),
    )
    identity = PETSc.Mat().createAIJ(((n, None), (n, None)), nnz=1)
    identity.assemble()
    identity.shift(-1)
    preconditioner.setFieldSplitSchurPreType(PETSc.PC.SchurPreType.USER, identity)


def _refine(krylov: Any, matrix: Any, load: Any) -> np.ndarray:
    """This rank's unknowns. Whatever the options, the true residual must reach round-off."""
    solution, residual, step = load.duplicate(), load.copy(), load.duplicate()
    solution.zeroEntries()
    diagonal, size = matrix.getDiagonal(), load.norm()
    weights, history, iterations = np.where(diagonal.array > 0, diagonal.array, 1), [], 0
    while residual.norm() > TARGET * size:
        krylov.setTolerances(atol=TARGET / 2 * size)
        krylov.solve(residual, step)
        iterations += krylov.getIterationNumber()
        solution.axpy(1, step)
        matrix.mult(solution, residual)
        residual.aypx(-1, load)
        step.array[:] = weights * solution.array
        size = load.norm() + step.norm()
        history.append(residual.norm() / size)
        logger.info("PETSc: residual %.1e after %d iterations", history[-1], iterations)
        if krylov.getConvergedReason() < 0 or not history[-1] < [1, *history][-2] / 2:
            break
    if history and not history[-1] <= ACCEPTABLE:
        raise ConvergenceError(
            f"PETSc did not converge: after {iterations} iterations the relative residual is "
            f"{history[-1]:.1e} (KSP reason {krylov.getConvergedReason()}). In long channels and "
            "on stretched cells, try -pc_type lu -pc_factor_mat_solver_type mumps.",
            history,
        )
    return solution.array.copy()
