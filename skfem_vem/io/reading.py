"""Reading by path, with errors that name the file."""

import os
from pathlib import Path

import numpy as np

from .cells import cells_of
from .errors import MeshError, damaged
from .formats import reader_for
from .mesh_data import MeshData
from .parsing.file import File


def read(path: str | os.PathLike[str], dim: int = 2) -> MeshData:
    """The cells, names and data in a mesh file. docs/files.md lists the formats."""
    file = File(Path(path))
    try:
        if not file.raw or file.raw.isspace():
            raise MeshError("the file is empty. Copy or export it again.")
        with np.errstate(all="ignore"):
            return cells_of(reader_for(file)(file), dim)
    except MeshError as error:
        raise MeshError(f"{file.path}: {error}") from error.__cause__
    except ModuleNotFoundError as error:
        raise MeshError(
            f"{file.path}: this format needs the package {error.name}. "
            "Install it, or convert the file to .vtu."
        ) from error
    except Warning:
        raise
    except Exception as error:  # SciPy, HDF5 and the decompressors raise all kinds on bad input
        cause = f"it does not follow its format ({type(error).__name__}: {str(error)[:100]})"
        raise MeshError(f"{file.path}: {damaged(cause)}") from error
