"""Where a saved VTU keeps its names: in field data, as docs/files.md lays down.

Every later release must read this layout. A change needs a new `VERSION` and a new sample file.
"""

import zlib

import numpy as np

from ..advice import warn
from .errors import MeshError, damaged
from .indices import integers
from .mesh_data import JOINED, MeshData

# Only a periodic or solid mesh is saved in format 2, which a release that lacks those refuses.
VERSION = 2
VERSION_KEY = "skfem_vem:format"
_CHECKSUM_KEY = "skfem_vem:checksum"
_FRAME_KEY = "skfem_vem:frame"
_BOUNDARY = "skfem_vem:boundary:"
_SUBDOMAIN = "skfem_vem:subdomain:"


def field_data(data: MeshData) -> dict[str, np.ndarray]:
    """The arrays that hold the format's version, and the mesh's names and frame."""
    fields = {
        VERSION_KEY: np.array([VERSION if data.is_periodic or data.dim == 3 else 1]),
        _CHECKSUM_KEY: np.array([_checksum(data)], np.int64),
    }
    for name, edges in data.boundaries.items():
        fields[name if name.startswith(JOINED) else _BOUNDARY + name] = np.transpose(edges)
    fields |= {_SUBDOMAIN + name: np.asarray(cells) for name, cells in data.subdomains.items()}
    fields = {key: values.astype(np.int64) for key, values in fields.items()}
    if data.frame is not None:
        fields[_FRAME_KEY] = np.vstack([data.frame, _bounds(data)])
    return fields


def check_version(fields: dict[str, np.ndarray]) -> None:
    """Refuse a file of a later release, whose arrays may mean something else."""
    version = fields[VERSION_KEY].item() if VERSION_KEY in fields else VERSION
    if version > VERSION:
        raise MeshError(
            f"it was saved in format {version} by a newer skfem-vem, and this release reads "
            f"formats up to {VERSION}. Upgrade skfem-vem."
        )


def restore_names(data: MeshData, fields: dict[str, np.ndarray]) -> None:
    """Give `data` the boundaries, subdomains and frame that `field_data` stored."""
    check_version(fields)
    boxes = np.reshape(fields.get(_FRAME_KEY, []), (-1, 2))
    if np.array_equal(boxes[2:], _bounds(data)):  # or else another program has moved the mesh
        data.frame = boxes[:2].astype(float)
    kinds = _BOUNDARY, _SUBDOMAIN, JOINED
    named = {key: integers(fields[key]) for key in fields if key.startswith(kinds)}
    # ParaView's filters renumber points and cells, but pass field data on unchanged.
    if named and not np.array_equal(np.ravel(fields.get(_CHECKSUM_KEY, [])), [_checksum(data)]):
        warn(
            "Another program has changed the cells since this mesh was saved, so its boundary "
            "and subdomain names no longer fit and are left out. Name them again with "
            "with_boundaries and with_subdomains"
            + (", and join its sides with with_periodic." if JOINED in "".join(named) else "."),
            UserWarning,
        )
        return
    for key, values in named.items():
        if not key.startswith(_SUBDOMAIN):
            data.boundaries[key.removeprefix(_BOUNDARY)] = values.reshape(-1, 2).T
        else:
            data.subdomains[key.removeprefix(_SUBDOMAIN)] = values.ravel()
    check_names(data)


def check_names(data: MeshData) -> None:
    """Refuse groups with members that the mesh does not have."""
    faces = np.array([[[-1], [0]], [[len(data.offsets) - 1], [2]]])
    named = faces if data.dim == 3 else np.array([0, data.points.shape[1]])
    for groups, (low, high) in ((data.boundaries, named), (data.subdomains, (0, data.ncells))):
        for name, members in groups.items():
            if ((members < low) | (members >= high)).any():
                raise damaged(f"the group {name!r} has an index out of range")


def _bounds(data: MeshData) -> np.ndarray:
    return np.array([data.points[:2].min(axis=1), data.points[:2].max(axis=1)])


def _checksum(data: MeshData) -> int:
    ends = [data.offsets[1:]] if data.shells is None else [data.offsets[1:], data.shells[1:]]
    return zlib.crc32(np.concatenate([data.vertices, *ends]).astype("<i8").tobytes())
