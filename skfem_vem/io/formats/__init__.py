"""A module for each format, whose ``read(file)`` gives `Elements`, and the choice among them."""

import re
from collections.abc import Callable

from ..elements import Elements
from ..errors import MeshError
from ..parsing.file import File
from ..parsing.text import without_comments, without_encoding_marks
from . import (
    abaqus,
    avs,
    exodus,
    freefem,
    gmsh,
    matlab,
    med,
    medit,
    moab,
    nastran,
    obj,
    off,
    others,
    ply,
    stl,
    su2,
    typ2,
    xdmf,
)
from .vtk import legacy, xml

Reader = Callable[[File], Elements]

READERS: dict[str, Reader] = {
    ".avs": avs.read,
    ".bdf": nastran.read,
    ".e": exodus.read,
    ".ex2": exodus.read,
    ".exo": exodus.read,
    ".fem": nastran.read,
    ".h5m": moab.read,
    ".inp": abaqus.read,
    ".mat": matlab.read,
    ".med": med.read,
    ".mesh": medit.read_text,
    ".meshb": medit.read_binary,
    ".msh": gmsh.read,
    ".nas": nastran.read,
    ".obj": obj.read,
    ".off": off.read,
    ".ply": ply.read,
    ".stl": stl.read,
    ".su2": su2.read,
    ".typ2": typ2.read,
    ".vtk": legacy.read,
    ".vtp": xml.read,
    ".vtu": xml.read,
    ".xdmf": xdmf.read,
    ".xmf": xdmf.read,
}
# How a format begins, which counts for more than the suffix.
_SIGNATURES: dict[bytes, Reader] = {
    rb"\$MeshFormat": gmsh.read,
    rb"(<\?xml[^>]*>\s*)?<VTKFile": xml.read,
    rb"# vtk DataFile": legacy.read,
    rb"ply\s+(format|comment)": ply.read,
}
# Formats that share their suffix with another, by the number of counts on their first line.
_NAMESAKES: dict[tuple[str, int], Reader] = {(".msh", 3): freefem.read, (".inp", 5): avs.read}


def reader_for(file: File) -> Reader:
    """The reader that the file's first bytes call for, or else its suffix."""
    suffix = file.path.suffix.lower()
    start = without_encoding_marks(file.raw[:4096]).lstrip()
    for signature, reader in _SIGNATURES.items():
        if re.match(signature, start):
            return reader
    first = without_comments(start).lstrip().partition(b"\n")[0].split()
    if all(map(bytes.isdigit, first)) and (suffix, len(first)) in _NAMESAKES:
        return _NAMESAKES[suffix, len(first)]
    if suffix == ".msh" and start.startswith(b"("):
        raise MeshError(
            "it is an ANSYS Fluent mesh, which cannot be read. Export it from ANSYS for Abaqus or "
            "Nastran, or open it in ParaView, apply Merge Blocks and save it as .vtu."
        )
    if suffix in READERS:
        return READERS[suffix]
    if others.format_of(file.path):
        return others.read
    raise MeshError(
        f"it is not in a known mesh format ({' '.join(READERS)}, or another that meshio knows by "
        "its suffix). Convert it to one of them."
    )
