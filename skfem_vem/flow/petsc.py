"""The Stokes system on PETSc.

As in scikit-fem, each rank hands over the matrix of its own cells with their global numbers, and
PETSc adds them up. The pressure is scaled so that its mass matrix, over the viscosity, is the
identity.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from ..assembly.scatter import from_entries
from .ranks import PATIENCE, PETSc, Ranks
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
# Parallel factorisations that pivot, the best first.
FACTOR_PACKAGES = {"lu": ("mumps", "superlu_dist"), "cholesky": ("mumps",)}
# PETSc's own do not pivot. They get this share of the Schur complement in the zero block.
REGULARIZATION = 1e-8

# Takes a new PETSc object, to destroy it after the solve, and returns it.
Keep = Callable[[Any], Any]


def solve_on_ranks(system: StokesSystem, team: Ranks) -> Pair:
    """u and p, whole on every rank."""
    start = time.perf_counter()
    method = PETSc.Options().getString("pc_type", "fieldsplit")
    uses_blocks = method == "fieldsplit"
    if uses_blocks and not system._problem.reaction.vanishes:
        raise ValueError(
            "reaction is not supported by the block preconditioner of solver='petsc'. Choose a "
            "direct solver (-pc_type lu), or solver='auto'."
        )
    share = Share(system, team, pin_constants=not uses_blocks)
    team.checkpoint()
    with _workspace(team, _settings(method, team.comm.size)) as keep:
        matrix, load = share.distribute(keep)
        logger.info("Handed the system to PETSc in %.2f s", time.perf_counter() - start)
        krylov = keep(PETSc.KSP().create())
        pivots = PETSc.Options().getString("pc_factor_mat_solver_type", "petsc") != "petsc"
        near = matrix if uses_blocks or pivots else _regularized(matrix, share, keep)
        krylov.setOperators(matrix, near)
        krylov.setFromOptions()
        if uses_blocks:
            _split(keep(krylov.getPC()), matrix, share, keep)
        solution = _refine(krylov, matrix, load, keep)
    return share.collect(solution)


def _settings(method: str, nranks: int) -> dict[str, Any]:
    """The options to add to the user's, for their ``-pc_type``."""
    options, has = PETSc.Options(), PETSc.Sys.hasExternalPackage
    defaults = dict(KRYLOV)
    if method == "fieldsplit":
        defaults |= BLOCKS | (HYPRE if has("hypre") else GAMG)
    settings = {name: value for name, value in defaults.items() if not options.hasName(name)}
    if method in FACTOR_PACKAGES:
        best = next(filter(has, FACTOR_PACKAGES[method]), "petsc")
        package = options.getString("pc_factor_mat_solver_type", best)
        settings["pc_factor_mat_solver_type"] = package
        if package == "petsc" and nranks > 1:  # which is serial: each rank factorises the whole
            settings |= {"pc_type": "redundant", "redundant_pc_type": method}
    return settings


@contextmanager
def _workspace(team: Ranks, settings: dict[str, Any]) -> Iterator[Keep]:
    """PETSc with these options. However the block ends, its options and objects go with it.

    Destroying is collective, so PETSc puts it off for any object left to the garbage collector.
    """
    options = PETSc.Options()
    with ExitStack() as cleanup, team.together(PATIENCE):
        for name, value in settings.items():
            if options.hasName(name):
                cleanup.callback(options.setValue, name, options.getString(name))
            else:
                cleanup.callback(options.delValue, name)
            options[name] = value

        def keep(new: Any) -> Any:
            cleanup.callback(new.destroy)
            return new

        try:
            yield keep
        except PETSc.Error as error:
            raise RuntimeError(
                "PETSc could not solve with these options. Check their spelling and that this "
                f"PETSc has the packages they name, or leave them out. It reports {error}"
            ) from None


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
        #: Roughly the diagonal of the Schur complement B A⁻¹ Bᵀ, for this rank's pressures.
        self.schur = B.power(2) @ (1 / A.diagonal())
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

    def distribute(self, keep: Keep) -> tuple[Any, Any]:
        """The summed matrix and load as PETSc objects. Frees this rank's own matrix."""
        sizes, own = (len(self.load), len(self.numbers)), vars(self).pop("matrix")
        arrays = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
        local = keep(PETSc.Mat().createAIJ(own.shape, csr=arrays, comm=PETSc.COMM_SELF))
        del own, arrays
        unassembled = keep(PETSc.Mat().create())
        unassembled.setSizes((sizes, sizes), bsize=1)
        unassembled.setType(PETSc.Mat.Type.IS)
        unassembled.setLGMap(keep(PETSc.LGMap().create(self.numbers[self.touched])))
        unassembled.setISLocalMat(local)
        unassembled.assemble()
        matrix = unassembled.convert(PETSc.Mat.Type.AIJ, keep(PETSc.Mat()))
        unassembled.destroy()
        local.destroy()
        return matrix, keep(PETSc.Vec().createWithArray(self.load, sizes))

    def collect(self, solution: np.ndarray) -> Pair:
        """From each rank's own unknowns to the whole u and p."""
        system, whole = self.system, np.empty(len(self.numbers))
        self.team.checkpoint()
        self.team.comm.Allgatherv(solution, [whole, self.counts])
        y, q = np.split(whole[self.numbers], [system.Z.shape[1]])
        return system.u0 + system.Z @ y, system._problem.with_zero_means(self.unit * self.scale * q)


def _regularized(matrix: Any, share: Share, keep: Keep) -> Any:
    """A matrix nearby whose pressure block is negative definite, so that no pivot is zero."""
    near = keep(PETSc.Mat().createAIJ(matrix.getSizes(), nnz=1))
    shift = keep(matrix.createVecLeft())
    shift.array[:] = np.pad(-REGULARIZATION * share.schur, (len(share.load) - share.npressures, 0))
    near.setDiagonal(shift)
    near.assemble()
    near.axpy(1, matrix)
    return near


def _split(preconditioner: Any, matrix: Any, share: Share, keep: Keep) -> None:
    """Multigrid for the velocity, and minus the identity for the Schur complement."""
    first, last = matrix.getOwnershipRange()
    n, middle = share.npressures, last - share.npressures
    preconditioner.setFieldSplitIS(
        ("u", keep(PETSc.IS().createStride(middle - first, first, 1))),
        ("p", keep(PETSc.IS().createStride(n, middle, 1))),
    )
    identity = keep(PETSc.Mat().createAIJ(((n, None), (n, None)), nnz=1))
    identity.assemble()
    identity.shift(-1)
    # Older versions have only the second name.
    kinds = getattr(PETSc.PC, "FieldSplitSchurPreType", None) or PETSc.PC.SchurPreType
    preconditioner.setFieldSplitSchurPreType(kinds.USER, identity)


def _refine(krylov: Any, matrix: Any, load: Any, keep: Keep) -> np.ndarray:
    """This rank's unknowns. Whatever the options, the true residual must reach round-off."""
    solution, residual, step = keep(load.duplicate()), keep(load.copy()), keep(load.duplicate())
    solution.zeroEntries()
    diagonal, size = keep(matrix.getDiagonal()), load.norm()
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
            "on stretched cells, try -pc_type lu.",
            history,
        )
    return solution.array.copy()
