"""Writing by path: nothing is lost unsaid, and a failure leaves the old file."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np

from .elements import Arrays, check_lengths
from .errors import MeshError
from .formats.vtk.xml_writer import vtu_lines
from .mesh_data import MeshData
from .meshio_calls import quiet
from .meshio_mesh import to_meshio
from .reading import read

# What meshio can write as one file, by its name for the format.
_WRITERS = {suffix: suffix[1:] for suffix in (".vtk", ".obj", ".off", ".ply", ".stl")}
_WRITERS |= {".msh": "gmsh22", ".mesh": "medit"}


def write(path: str | os.PathLike[str], data: MeshData) -> None:
    """Save as VTU, or in another format if that loses nothing. On failure the old file stays."""
    path = Path(path)
    suffix = path.suffix.lower()
    try:
        check_lengths(data.point_data, data.points.shape[1], "points")
        check_lengths(data.cell_data, data.ncells, "cells")
        with replacing(path) as draft:
            if suffix == ".vtu":
                with draft.open("w", encoding="utf-8", newline="\n") as file:
                    file.writelines(line + "\n" for line in vtu_lines(data))
            elif data.dim == 3:
                raise MeshError(
                    "a solid mesh is saved as .vtu, which keeps everything. For another format, "
                    "accept a loss with mesh.to_meshio().write(path)."
                )
            else:
                _write_by_meshio(
                    draft, _with_space_vectors(data) if suffix == ".vtk" else data, path
                )
    except MeshError as error:
        raise MeshError(f"{path} was not saved: {error}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` only once it is whole and on the disk."""
    target = Path(os.path.realpath(path))  # a link stays a link
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{path} was not saved: there is no folder {target.parent}.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"{path} was not saved: the file is read-only.")
    with tempfile.TemporaryDirectory(prefix=".saving-", dir=target.parent) as folder:
        draft = Path(folder, "draft" + path.suffix.lower())
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def _with_space_vectors(data: MeshData) -> MeshData:
    """A legacy VTK file has no plane vectors, so they gain a zero."""

    def padded(arrays: Arrays) -> Arrays:
        return {
            name: np.pad(values, ((0, 0), (0, 1))) if np.shape(values)[1:] == (2,) else values
            for name, values in arrays.items()
        }

    return replace(data, point_data=padded(data.point_data), cell_data=padded(data.cell_data))


def _write_by_meshio(draft: Path, data: MeshData, path: Path) -> None:
    """Write the draft and read it back. A refusal advises meshio only if that kept the cells."""
    suffix = draft.suffix
    name = _WRITERS.get(suffix) or meshio.extension_to_filetypes.get(suffix, [""])[0]
    back = _round_trip(draft, data, name)
    lost = _losses(back, data) if back else "polygons, names or data"
    if data.is_periodic and not back:
        lost = f"periodic sides, {lost}"
    if suffix not in _WRITERS:
        cause = f"the suffix {suffix!r} is not one that can be written"
    elif lost:
        cause = f"a {suffix} file would lose or alter {lost}"
    else:
        return
    advice = "Save as .vtu, which keeps everything"
    if back and len(back.offsets) == len(data.offsets):
        call = f"mesh.to_meshio().write({str(path)!r}, file_format={name!r})"
        advice += f", or accept a loss with {call}"
    raise MeshError(f"{cause}. {advice}.")


def _round_trip(draft: Path, data: MeshData, name: str) -> MeshData | None:
    try:
        with quiet():
            to_meshio(data).write(draft, name)
        return read(draft)
    except OSError:
        raise
    except Exception:  # meshio has no one way to say that a format cannot hold something
        return None


def _losses(back: MeshData, data: MeshData) -> str:
    parts = {
        "polygons": _same(back.vertices, data.vertices) and _same(back.offsets, data.offsets),
        "coordinates": _same(back.points, data.points),
        "boundaries": _all_same(back.boundaries, data.boundaries),
        "periodic sides": back.is_periodic == data.is_periodic,
        "the image's frame": data.frame is None,
        "subdomains": _all_same(back.subdomains, data.subdomains),
        "point data": _all_same(back.point_data, data.point_data),
        "cell data": _all_same(back.cell_data, data.cell_data),
    }
    return ", ".join(part for part, kept in parts.items() if not kept)


def _same(found: np.ndarray, given: np.ndarray) -> bool:
    return np.array_equal(found, given, equal_nan=np.asarray(given).dtype.kind == "f")


def _all_same(found: Arrays, given: Arrays) -> bool:
    return all(name in found and _same(found[name], values) for name, values in given.items())
