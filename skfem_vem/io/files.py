"""Reading and writing by path: the choice of format, and errors that name the file."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from . import face_lists, gmsh, matlab, ply, through_meshio, vtk_legacy, vtk_xml, xdmf
from .convert import to_meshio
from .data import MeshData, MeshError
from .elements import Elements, check_lengths
from .polygons import polygons
from .stream import damaged, without_encoding_marks
from .through_meshio import OTHER_FORMATS, TEXT_FORMATS
from .vtu_writer import vtu_lines

_BINARY_READERS = {
    ".mat": matlab.read,
    ".stl": through_meshio.read_stl,
    ".meshb": through_meshio.read_binary_medit,
}
_READERS: dict[str, Callable[[bytes], Elements]] = {
    ".msh": gmsh.read,
    ".vtu": vtk_xml.read,
    ".vtp": vtk_xml.read,
    ".vtk": vtk_legacy.read,
    ".obj": face_lists.read_obj,
    ".off": face_lists.read_off,
    ".typ2": face_lists.read_typ2,
    ".ply": ply.read,
    ".mesh": through_meshio.read_medit,
}
# How a format begins, which counts for more than the suffix.
_SIGNATURES = {
    ".msh": rb"\s*\$MeshFormat",
    ".vtu": rb"\s*(<\?xml[^>]*>\s*)?<VTKFile",
    ".vtk": rb"\s*# vtk DataFile",
    ".ply": rb"\s*ply\s",
}
# What meshio can write as one file, by its name for the format.
_WRITERS = {suffix: suffix[1:] for suffix in (".vtk", ".obj", ".off", ".ply", ".stl")}
_WRITERS |= {".msh": "gmsh22", ".mesh": "medit"}


def read(path: str | os.PathLike[str]) -> MeshData:
    """The polygons, names and data in a mesh file. docs/files.md lists the formats."""
    path = Path(path)
    content = path.read_bytes()
    try:
        with np.errstate(all="ignore"):
            return polygons(_elements(path, content))
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from error.__cause__
    except Warning:
        raise
    except Exception as error:  # meshio, SciPy and the decompressors raise all kinds on bad input
        cause = f"it does not follow its format ({type(error).__name__}: {str(error)[:100]})"
        raise MeshError(f"{path}: {damaged(cause)}") from error


def _elements(path: Path, content: bytes) -> Elements:
    suffix = path.suffix.lower()
    if not content or content.isspace():
        raise MeshError("the file is empty. Copy or export it again.")
    if suffix in _BINARY_READERS:
        return _BINARY_READERS[suffix](content)
    content = without_encoding_marks(content)
    suffix = next((s for s, start in _SIGNATURES.items() if re.match(start, content)), suffix)
    if suffix in _READERS:
        return _READERS[suffix](content)
    if suffix in (".xdmf", ".xmf") and xdmf.is_inline(content):
        return xdmf.read(content)
    if suffix in TEXT_FORMATS:
        return through_meshio.read_text(content, TEXT_FORMATS[suffix])
    if suffix in OTHER_FORMATS:
        return through_meshio.read_path(path, OTHER_FORMATS[suffix])
    known = " ".join(sorted(_READERS | _BINARY_READERS | TEXT_FORMATS | OTHER_FORMATS))
    raise MeshError(
        f"it is not in a known mesh format ({known}). Convert it to one of them or, if meshio "
        "reads it, use MeshPoly.from_meshio(meshio.read(path))."
    )


def write(path: str | os.PathLike[str], data: MeshData) -> None:
    """Save as VTU, or in another format if that loses nothing. On failure the old file stays."""
    path = Path(path)
    suffix = path.suffix.lower()
    try:
        check_lengths(data.point_data, data.points.shape[1], "points")
        check_lengths(data.cell_data, len(data.offsets) - 1, "cells")
        if suffix != ".vtu" and suffix not in _WRITERS:
            raise MeshError(_use_vtu(f"the suffix {suffix!r} is not one that can be written"))
        with _replacing(path) as draft:
            if suffix == ".vtu":
                with draft.open("w", encoding="utf-8", newline="\n") as file:
                    file.writelines(line + "\n" for line in vtu_lines(data))
            elif lost := _write_by_meshio(draft, data):
                raise MeshError(_use_vtu(f"a {suffix} file would lose or alter {lost}"))
    except MeshError as error:
        raise MeshError(f"{path} was not saved: {error}") from None


def _use_vtu(cause: str) -> str:
    return (
        f"{cause}. Save as .vtu, which keeps everything, or accept a loss with "
        "mesh.to_meshio().write(path)."
    )


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[Path]:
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


def _write_by_meshio(path: Path, data: MeshData) -> str:
    """Write the file, read it back, and say what did not survive."""
    mesh = to_meshio(data)
    try:
        with through_meshio.quiet():
            mesh.write(path, _WRITERS[path.suffix])
        back = read(path)
    except OSError:
        raise
    except Exception:  # meshio has no one way to say that a format cannot hold something
        return "polygons, names or data"
    parts = {
        "polygons": _same(back.vertices, data.vertices) and _same(back.offsets, data.offsets),
        "coordinates": _same(back.points, data.points),
        "boundaries": _all_same(back.boundaries, data.boundaries),
        "subdomains": _all_same(back.subdomains, data.subdomains),
        "point data": _all_same(back.point_data, data.point_data),
        "cell data": _all_same(back.cell_data, data.cell_data),
    }
    return ", ".join(part for part, kept in parts.items() if not kept)


def _same(found: np.ndarray, given: np.ndarray) -> bool:
    return np.array_equal(found, given, equal_nan=np.asarray(given).dtype.kind == "f")


def _all_same(found: dict[str, np.ndarray], given: dict[str, np.ndarray]) -> bool:
    return all(name in found and _same(found[name], values) for name, values in given.items())
