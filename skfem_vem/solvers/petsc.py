"""The saddle point system on PETSc.

As in scikit-fem, each rank hands over its share of the matrix with the global numbers, and PETSc
adds them up.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from .convergence import ConvergenceError
from .mpi_ranks import PATIENCE, PETSc, Ranks
from .saddle_point import ACCEPTABLE, TARGET, Load, Pair, SaddlePoint, expanded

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


def uses_blocks() -> bool:
    """Whether the user's options leave the block preconditioner in place."""
    return PETSc.Options().getString("pc_type", "fieldsplit") == "fieldsplit"


@contextmanager
def petsc_solver(system: SaddlePoint, owners: np.ndarray, team: Ranks) -> Iterator["PetscSolver"]:
    """A solver that lasts for the block.

    ``system`` holds this rank's share of A and B, and ``owners`` the rank of each velocity unknown
    and then of each pressure.
    """
    start = time.perf_counter()
    method = PETSc.Options().getString("pc_type", "fieldsplit")
    share = Share(system, owners, team)
    team.checkpoint()
    with _workspace(team, _settings(method, team.size)) as keep:
        matrix = share.distribute(keep)
        logger.info("Handed the system to PETSc in %.2f s", time.perf_counter() - start)
        yield PetscSolver(share, matrix, keep)


class PetscSolver:
    """Keeps PETSc's preconditioner. Loads and solutions are whole on every rank."""

    def __init__(self, share: "Share", matrix: Any, keep: Keep) -> None:
        self._share, self._matrix, self._keep = share, matrix, keep
        self._krylov = krylov = keep(PETSc.KSP().create())
        pivots = PETSc.Options().getString("pc_factor_mat_solver_type", "petsc") != "petsc"
        near = matrix if uses_blocks() or pivots else _regularized(matrix, share, keep)
        krylov.setOperators(matrix, near)
        krylov.setFromOptions()
        if uses_blocks():
            _split(keep(krylov.getPC()), matrix, share, keep)

    def solve(self, load: Load, start: Pair | None = None) -> Pair:
        """y and p. It always starts from zero."""
        vector = self._keep(self._matrix.createVecLeft())
        vector.array[:] = self._share.own_part(load)
        return self._share.collect(_refine(self._krylov, self._matrix, vector, self._keep))


def _settings(method: str, nranks: int) -> dict[str, object]:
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
def _workspace(team: Ranks, settings: dict[str, object]) -> Iterator[Keep]:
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
    """One rank's matrix, with the unknowns numbered rank by rank."""

    def __init__(self, system: SaddlePoint, owners: np.ndarray, team: Ranks) -> None:
        self.team, self._nvelocities, self._is_own = team, system.B.shape[1], owners == team.rank
        self.numbers = np.argsort(np.argsort(owners, kind="stable")).astype(PETSc.IntType)
        self.counts = np.bincount(owners, minlength=team.size)
        pressures = np.flatnonzero(self._is_own[self._nvelocities :])
        self.size, self.npressures = int(self.counts[team.rank]), len(pressures)

        # In this unit, the two equations have residuals of one size.
        self._unit, self._scale = (system.scale**2 * system.masses).max(), system.scale
        A = expanded(system.A, system.copies)
        velocities = np.flatnonzero(A.diagonal())
        self.touched = np.concatenate([velocities, self._nvelocities + pressures])
        A = A[velocities][:, velocities] / self._unit
        B = system.B[pressures][:, velocities] / np.sqrt(self._unit)
        # The data is balanced, so the one entry that makes the matrix regular changes nothing else.
        pins = np.flatnonzero(np.isin(pressures, system.pins) & (not uses_blocks()))
        corner = sparse.csr_matrix((-np.ones(len(pins)), (pins, pins)), (len(pressures),) * 2)
        #: Roughly the diagonal of the Schur complement B A⁻¹ Bᵀ, for this rank's pressures.
        self.schur = B.power(2) @ (1 / A.diagonal())
        self.matrix = sparse.bmat([[A, B.T.tocsr()], [B, corner]], format="csr")
        self.matrix.sort_indices()

    def own_part(self, load: Load) -> np.ndarray:
        """This rank's rows of the scaled right-hand side."""
        divergence = self._scale / np.sqrt(self._unit) * load.divergence
        return np.concatenate([load.momentum / self._unit, divergence])[self._is_own]

    def distribute(self, keep: Keep) -> Any:
        """The summed matrix as PETSc's. Frees this rank's own matrix."""
        sizes, own = (self.size, len(self.numbers)), vars(self).pop("matrix")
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
        return matrix

    def collect(self, solution: np.ndarray) -> Pair:
        """From each rank's own unknowns to the whole y and p."""
        whole = np.empty(len(self.numbers))
        self.team.checkpoint()
        self.team.comm.Allgatherv(solution, [whole, self.counts])
        y, q = np.split(whole[self.numbers], [self._nvelocities])
        return y, np.sqrt(self._unit) * self._scale * q


def _regularized(matrix: Any, share: Share, keep: Keep) -> Any:
    """A matrix nearby whose pressure block is negative definite, so that no pivot is zero."""
    near = keep(PETSc.Mat().createAIJ(matrix.getSizes(), nnz=1))
    shift = keep(matrix.createVecLeft())
    shift.array[:] = np.pad(-REGULARIZATION * share.schur, (share.size - share.npressures, 0))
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
