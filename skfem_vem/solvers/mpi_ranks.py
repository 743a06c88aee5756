"""The MPI ranks as a team. Only ``solver="petsc"`` imports this."""

import atexit
import pickle
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import TracebackType
from typing import Any

import numpy as np

from .processes import Team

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

__all__ = ["PATIENCE", "PETSc", "Ranks"]

# Seconds that a rank which failed inside PETSc waits for the others to fail too.
PATIENCE = 20.0


def _abort(message: str = "") -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr, flush=True)
    MPI.COMM_WORLD.Abort(1)


@cache
def _communicator() -> Any:
    """A private copy of PETSc's. From now on, no rank waits on it for one that has ended."""
    comm, report = PETSc.COMM_WORLD.tompi4py().Dup(), sys.excepthook

    def report_and_abort(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        report(kind, error, trace)
        _abort()

    @atexit.register
    def leave() -> None:
        if not MPI.Is_finalized():
            _exchange(comm, None)

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = report_and_abort
    return comm


def _exchange(comm: Any, news: bytes | None, patience: float | None = None) -> list:
    """Each rank's news: its pickled error, no bytes if all is well, or None if it is ending."""
    everyone, start = comm.Ibarrier(), time.monotonic()
    while not everyone.Test():
        if patience is not None and time.monotonic() - start > patience:
            _abort(f"{traceback.format_exc()}Rank {comm.rank} failed alone inside PETSc.")
    return comm.allgather(news)


class Ranks(Team):
    """The ranks of PETSc's communicator."""

    def __init__(self) -> None:
        if np.dtype(PETSc.ScalarType) != float:
            raise ValueError(
                f"This PETSc computes in {np.dtype(PETSc.ScalarType)}; solver='petsc' needs a "
                "build with real double precision. Point PETSC_DIR to one."
            )
        self.rank, self.size = self.comm.rank, self.comm.size
        self._all_know = False  # of a failure

    @property
    def comm(self) -> Any:
        """Not stored, so that a flow can be copied and pickled."""
        return _communicator()

    def agrees_on(self, value: int) -> bool:
        self.checkpoint()
        return len(set(self.comm.allgather(value))) == 1

    def sum(self, share: np.ndarray) -> np.ndarray:
        self.checkpoint()
        total = np.empty_like(share)
        self.comm.Allreduce(share, total)
        return total

    def checkpoint(self) -> None:
        """Raise on all ranks if any has failed.

        One comes before every collective call. A failing rank goes straight to the end of
        :meth:`together`, where it meets whichever checkpoint the others reach next.
        """
        if failure := self._first_failure(None):
            raise pickle.loads(failure)

    def _first_failure(self, error: BaseException | None, patience: float | None = None) -> bytes:
        """The pickled error of the lowest rank that has one; empty if none has."""
        news = _exchange(self.comm, b"" if error is None else _pickled(error), patience)
        if None in news:
            _abort(
                f"Rank {news.index(None)} has ended, but rank {self.comm.rank} needs it. All ranks "
                "must call solve_stokes, errors, divergence_norm and save together."
            )
        self._all_know = any(news)
        return next(filter(None, news), b"")

    @contextmanager
    def together(self, patience: float | None = None) -> Iterator[None]:
        """A block that fails for all ranks if it fails for one.

        PETSc's own collective calls have no checkpoints, so the others may never come. Around
        those, give the ``patience`` in seconds after which a failing rank aborts them.
        """
        self._all_know = False
        try:
            yield
        except BaseException as error:
            if not self._all_know:
                self._first_failure(error, patience)
            raise
        self.checkpoint()


def _pickled(error: BaseException) -> bytes:
    try:
        pickle.loads(data := pickle.dumps(error))
    except Exception:
        return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
    return data
