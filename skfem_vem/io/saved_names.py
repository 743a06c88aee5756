"""Where a saved VTU keeps its names: in field data, as docs/files.md lays down.

Every later release must read this layout. A change needs a new `VERSION` and a new sample file.
"""

import zlib

import numpy as np

from ..advice import warn
from .errors import MeshError, damaged
from .indices import integers
from .mesh_data import MeshData

VERSION = 1
VERSION_KEY = "skfem_vem:format"
_CHECKSUM_KEY = "skfem_vem:checksum"
_BOUNDARY = "skfem_vem:boundary:"
_SUBDOMAIN = "skfem_vem:subdomain:"


def field_data(data: MeshData) -> dict[str, np.ndarray]:
    """The arrays that hold the format's version and the mesh's names."""
    fields = {
        VERSION_KEY: np.array([VERSION]),
        _CHECKSUM_KEY: np.array([_checksum(data)], np.int64),
    }
    fields |= {_BOUNDARY + name: np.transpose(edges) for name, edges in data.boundaries.items()}
    fields |= {_SUBDOMAIN + name: np.asarray(cells) for name, cells in data.subdomains.items()}
    return {key: values.astype(np.int64) for key, values in fields.items()}


def check_version(fields: dict[str, np.ndarray]) -> None:
    """Refuse a file of a later release, whose arrays may mean something else."""
    version = fields[VERSION_KEY].item() if VERSION_KEY in fields else VERSION
    if version > VERSION:
        raise MeshError(
            f"it was saved in format {version} by a newer skfem-vem, and this release reads "
            f"formats up to {VERSION}. Upgrade skfem-vem."
        )


def restore_names(data: MeshData, fields: dict[str, np.ndarray]) -> None:
    """Give `data` the boundaries and subdomains that `field_data` stored."""
    check_version(fields)
    named = {
        key: integers(fields[key]) for key in fields if key.startswith((_BOUNDARY, _SUBDOMAIN))
    }
    # ParaView's filters renumber points and cells, but pass field data on unchanged.
    if named and not np.array_equal(np.ravel(fields.get(_CHECKSUM_KEY, [])), [_checksum(data)]):
        warn(
            "Another program has changed the cells since this mesh was saved, so its boundary "
            "and subdomain names no longer fit and are left out. Name them again with "
            "with_boundaries and with_subdomains.",
            UserWarning,
        )
        return
    for key, values in named.items():
        if key.startswith(_BOUNDARY):
            data.boundaries[key.removeprefix(_BOUNDARY)] = values.reshape(-1, 2).T
        else:
            data.subdomains[key.removeprefix(_SUBDOMAIN)] = values.ravel()
    check_names(data)


def check_names(data: MeshData) -> None:
    """Refuse groups with members that the mesh does not have."""
    npoints, ncells = data.points.shape[1], len(data.offsets) - 1
    for groups, count in ((data.boundaries, npoints), (data.subdomains, ncells)):
        for name, members in groups.items():
            if ((members < 0) | (members >= count)).any():
                raise damaged(f"the group {name!r} has an index out of range")


def _checksum(data: MeshData) -> int:
    return zlib.crc32(np.concatenate([data.vertices, data.offsets[1:]]).astype("<i8").tobytes())
