"""Calling meshio so that it neither prints, exits nor hangs.

`meshio.read` prints, and exits on a bad file, so each format's own reader is called. Some of
them wait for ever at the end of a cut-off file, and none expects a byte order mark.
"""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import meshio

from .elements import Elements
from .errors import MeshError
from .meshio_mesh import meshio_elements
from .parsing.text import decode

_QUIET = ContextVar("quiet", default=False)
_meshio_console = meshio._common.Console


def _console(**options: Any) -> Any:
    return _meshio_console(**options, quiet=_QUIET.get())


# All that meshio prints goes through this name. To swap `sys.stderr` instead would silence other
# threads; this way meshio is as it was outside `quiet`.
meshio._common.Console = _console


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Hold back what meshio prints, in this thread alone."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


class _Finite(io.BufferedReader):
    """A file that objects when it is asked for more again and again after its end."""

    misses = 0

    def read1(self, size: int = -1, /) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._counted(super().readline(size))

    def _counted(self, content: bytes) -> bytes:
        self.misses += not content
        if self.misses > 100:
            raise EOFError("it ends too soon")
        return content


def read_path(path: Path, module: str) -> Elements:
    """A file that meshio's `module` opens itself."""
    return _read(module, str(path))


def read_text(content: bytes, module: str, *, as_bytes: bool = False) -> Elements:
    """A text, by way of a real file, which NumPy needs."""
    with tempfile.TemporaryFile("w+b") as copy:
        copy.write(decode(content).encode())
        copy.seek(0)
        with _Finite(io.FileIO(copy.fileno(), closefd=False)) as file:
            return _read(module, file if as_bytes else io.TextIOWrapper(file, "utf-8"))


def _read(module: str, source: object) -> Elements:
    try:
        with quiet():
            mesh = getattr(meshio, module).read(source)
    except ModuleNotFoundError:
        raise
    except Exception as error:
        raise MeshError(
            f"meshio's {module} reader cannot read it ({type(error).__name__}: {str(error)[:100]}),"
            " so it is cut off, damaged, or has a part that meshio lacks. Export it again, best as "
            ".vtu or .msh."
        ) from error
    return meshio_elements(mesh)
