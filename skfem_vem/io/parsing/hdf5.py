"""Arrays in HDF5 files, by way of h5py, which is optional."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import damaged

Node = Any  # a group or dataset of h5py, which is untyped
_BEST_COMPRESSION = 1100  # deflate reaches 1,032


def open_hdf5(path: Path) -> Node:
    """The root group, as a context manager."""
    import h5py

    return h5py.File(path, "r")


def values_of(dataset: Node) -> np.ndarray:
    """A whole dataset."""
    check_room(dataset.size * dataset.dtype.itemsize, dataset.file.id.get_filesize())
    return np.asarray(dataset[()])


def check_room(nbytes: int, file_size: int) -> None:
    """HDF5 and netCDF make up the values that a file lacks, however many it announces."""
    if nbytes > _BEST_COMPRESSION * file_size:
        raise damaged(f"an array announces {nbytes} bytes, which the file cannot hold")
