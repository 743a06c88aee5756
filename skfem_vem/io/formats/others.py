"""Any other format that meshio knows by its suffix, unless meshio would leave something out."""

import re
from pathlib import Path

import meshio
import numpy as np

from ..elements import Elements, joined
from ..errors import MeshError, damaged
from ..meshio_calls import read_path, read_text
from ..parsing.file import File
from ..parsing.text import decode, parse_xml, without_comments

# How a format declares the groups that meshio passes over.
_LOST_GROUPS = {"mdpa": b"Begin SubModelPart", "permas": b"$ESET", "dolfin": b"<value "}
_WKT_POINT = rb"(?:\s+[-+]?(?:\d+(?:\.\d*)?|\.\d+)){3,4}"


def format_of(path: Path) -> str | None:
    """meshio's name for the format, if it reads one with this suffix."""
    endings = ("".join(path.suffixes[-count:]).lower() for count in (2, 1))
    names = [name for ending in endings for name in meshio.extension_to_filetypes.get(ending, [])]
    return next((name for name in names if name in meshio._helpers.reader_map), None)


def read(file: File) -> Elements:
    """The mesh as meshio reads it."""
    name = str(format_of(file.path)).removesuffix("-xml")
    if name in _LOST_GROUPS and _LOST_GROUPS[name] in file.content:
        raise MeshError(
            "it has groups that meshio leaves out. Export it as .vtu or .msh, or do without them: "
            "pass meshio.read(path) to from_meshio."
        )
    if name == "tecplot":
        return _tecplot_zones(file.content)
    if name in ("mdpa", "netgen", "permas") and file.path.suffix != ".gz":
        return read_text(file.content, name, as_bytes=name == "mdpa")
    if name == "wkt":
        _check_wkt(file.content)
        return read_text(file.content, name)
    if name == "tetgen":
        _check_tetgen(file)
    if name == "dolfin":
        _check_dolfin(file.content)
    return read_path(file.path, name)


def _tecplot_zones(content: bytes) -> Elements:
    """meshio stops after one zone, so it gets them one by one."""
    header, *zones = re.split(rb"(?im)^(?=[ \t]*ZONE\b)", content)
    if not zones:
        raise MeshError("it is not a Tecplot mesh, having no ZONE. Convert it to .vtu or .msh.")
    pieces = [read_text(header + zone, "tecplot") for zone in zones]
    for piece, zone in zip(pieces, zones, strict=True):
        if title := re.search(rb'(?i)\bT\s*=\s*"([^"\n]+)"', zone):
            piece.groups.append((decode(title[1]), np.arange(len(piece.sizes))))
    return joined(pieces)


def _check_wkt(content: bytes) -> None:
    """meshio's pattern takes exponential time to find that a text does not match."""
    spaced = re.sub(rb"([(,])", rb"\1 ", content)
    triangle = rb"\(\s*\(%s(?:\s*,%s){3}\s*\)\s*\)" % (_WKT_POINT, _WKT_POINT)
    outline = b"".join(re.sub(triangle, b"t", spaced).split())
    if not re.fullmatch(rb"TIN\((t,?)*\)", outline):
        raise damaged("it is not a whole TIN of triangles, with three plain decimals to a point")


def _check_tetgen(file: File) -> None:
    """meshio waits for ever for a line that is no comment."""
    for suffix in (".node", ".ele"):
        if not without_comments(file.path.with_suffix(suffix).read_bytes()).strip():
            raise damaged(f"its {suffix} file holds nothing")


def _check_dolfin(content: bytes) -> None:
    """meshio leaves the rows that a file lacks uninitialised."""
    for table in parse_xml(content).iterfind("mesh/*[@size]"):
        indices = sorted(int(row.attrib["index"]) for row in table)
        if len(table) != int(table.attrib["size"]) or indices != list(range(len(table))):
            raise damaged(f"its {table.tag} are not the {table.attrib['size']} that it announces")
