"""The MPI ranks as a team. Only ``solver="petsc"`` imports this."""

import pickle
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ..mesh import MeshPoly
from .ordering import bisection_codes
from .team import Team

try:
    import petsc4py

    petsc4py.init(sys.argv)
    from mpi4py import MPI
    from petsc4py import PETSc
except ImportError as error:
    raise ImportError(
        f"solver='petsc' needs petsc4py and mpi4py ({error}). Install your system's packages "
        "(on Debian: python3-petsc4py python3-mpi4py, with PETSC_DIR set), or build them by "
        "'pip install mpi4py petsc petsc4py'. solver='auto' needs neither."
    ) from error

__all__ = ["PETSc", "Ranks"]


@cache
def _abort_on_uncaught_errors() -> None:
    """Otherwise a rank that dies in the user's own code leaves the others waiting for ever."""
    report = sys.excepthook

    def report_and_abort(*error: Any) -> None:
        report(*error)
        sys.stdout.flush()
        sys.stderr.flush()
        MPI.COMM_WORLD.Abort(1)

    sys.excepthook = report_and_abort


class Ranks(Team):
    """All ranks hold the mesh; each works on a compact piece of it.

    ``owners`` is each cell's rank, once :meth:`own_cells` has dealt them out.
    """

    def __init__(self) -> None:
        if np.dtype(PETSc.ScalarType) != float:
            raise ValueError(
                f"This PETSc computes in {np.dtype(PETSc.ScalarType)}; solver='petsc' needs a "
                "build with real double precision. Point PETSC_DIR to one."
            )
        self.comm = MPI.COMM_WORLD
        self.is_first = self.comm.rank == 0
        self._shared: BaseException | None = None
        if self.comm.size > 1:
            _abort_on_uncaught_errors()

    def own_cells(self, mesh: MeshPoly) -> np.ndarray:
        self.checkpoint()
        digest = zlib.crc32(mesh.cells.values.tobytes(), zlib.crc32(mesh.p.tobytes()))
        if len(set(self.comm.allgather(digest))) > 1:
            raise ValueError(
                "The ranks have different meshes. Each must pass the same, whole mesh."
            )
        size = self.comm.size
        # Halving is exact for a power of two; finer pieces serve any other count.
        depth = size.bit_length() + (3 if size & (size - 1) else -1)
        order = np.argsort(bisection_codes(mesh, depth), kind="stable")
        self.owners = np.empty(mesh.nelements, dtype=int)
        self.owners[order] = np.arange(mesh.nelements, dtype=np.int64) * size // mesh.nelements
        return np.flatnonzero(self.owners == self.comm.rank)

    def sum(self, share: np.ndarray) -> np.ndarray:
        self.checkpoint()
        total = np.empty_like(share)
        self.comm.Allreduce(share, total)
        return total

    def checkpoint(self, error: Exception | None = None) -> None:
        """Raise on all ranks if any has failed.

        One comes before every collective call. A failing rank goes straight to the checkpoint
        that ends :meth:`together`, which meets whichever one the others reach next.
        """
        errors = self.comm.allgather(None if error is None else _portable(error))
        self._shared = error or next(filter(None, errors), None)
        if self._shared is not None:
            raise self._shared

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if error is not self._shared:
                self.checkpoint(error)
            raise
        self.checkpoint()


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
