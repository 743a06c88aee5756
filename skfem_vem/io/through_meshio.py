"""The formats that meshio reads, with guards around it.

`meshio.read` prints, and exits on a bad file, so its readers are called directly. Some of them
wait for ever at the end of a cut-off file, and none expects a byte order mark. In Medit files it
rounds version 1 to single precision, trusts the counts, and stops at higher orders and at other
sections that it does not know. It takes an STL text that is cut off for a whole one.
"""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from .convert import meshio_elements
from .data import MeshError
from .elements import VOLUME_MESH, Elements
from .stream import Stream, damaged, decode, without_comments, without_encoding_marks

# Suffix -> meshio's module. It gets a clean copy of a text, and opens the others itself.
TEXT_FORMATS = {".inp": "abaqus", ".avs": "avsucd"}
TEXT_FORMATS |= dict.fromkeys((".bdf", ".fem", ".nas"), "nastran")
OTHER_FORMATS = {".med": "med", ".h5m": "h5m"}
OTHER_FORMATS |= dict.fromkeys((".xdmf", ".xmf"), "xdmf")
OTHER_FORMATS |= dict.fromkeys((".e", ".exo", ".ex2"), "exodus")

_MEDIT_CORNERS = {b"Edges": 2, b"Triangles": 3, b"Quadrilaterals": 4}
_MEDIT_TABLES, _MEDIT_END = range(4, 11), 54  # binary keywords: Vertices to Hexahedra, and End


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Hold back what meshio prints and warns of."""
    sink = io.StringIO()
    with (
        contextlib.redirect_stdout(sink),
        contextlib.redirect_stderr(sink),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield


class _FiniteText(io.TextIOWrapper):
    """A text file that objects when it is asked for a line again and again after its end."""

    misses = 0

    def readline(self, size: Any = -1, /) -> Any:
        line = super().readline(size)
        self.misses += not line
        if self.misses > 100:
            raise EOFError("it ends too soon")
        return line


def read_path(path: Path, module: str) -> Elements:
    """A file that meshio opens itself."""
    return _read(module, str(path))


def read_text(content: bytes, module: str) -> Elements:
    """A text, by way of a real file, which NumPy needs."""
    with tempfile.TemporaryFile("w+b") as copy:
        copy.write(decode(content).encode())
        copy.flush()
        with _FiniteText(open(copy.fileno(), "rb", closefd=False), "utf-8") as text:
            text.seek(0)
            return _read(module, text)


def _read(module: str, source: object) -> Elements:
    try:
        with quiet():
            mesh = getattr(meshio, module).read(source)
    except ImportError as error:
        raise MeshError(
            f"meshio needs the package {error.name} for this format. "
            "Install it, or convert the file to .vtu."
        ) from error
    except Exception as error:
        raise MeshError(
            f"meshio cannot read it ({type(error).__name__}: {str(error)[:100]}), so it is cut "
            "off, damaged, or has a part that meshio lacks. Export it again, best as .vtu or .msh."
        ) from error
    return meshio_elements(mesh)


def read_medit(content: bytes) -> Elements:
    """A Medit text, of which meshio gets the sections that it needs, once their counts are true."""
    _, *parts = re.split(rb"(?<!\S)([A-Z][A-Za-z]{2,}\d?)(?!\S)", without_comments(content))
    sections = list(zip(parts[::2], parts[1::2], strict=True))
    if not parts or parts[0] != b"MeshVersionFormatted":
        raise MeshError("it is not a Medit mesh. Convert it to .vtu or to gmsh's .msh.")
    if parts[-2] != b"End" and not parts[-1].strip():
        raise damaged(f"nothing follows {parts[-2].decode()!r}")
    dimension = int(dict(sections)[b"Dimension"])
    clean = [b"MeshVersionFormatted 2\nDimension %d" % dimension]
    for keyword, body in sections:
        if re.match(rb"Tetra|Hexa|Prism|Pyramid", keyword) and int(body.split(None, 1)[0]):
            raise MeshError(VOLUME_MESH)
        if keyword == b"Vertices":
            clean += _medit_section(keyword, body, dimension, dimension)
        elif found := re.fullmatch(rb"(Edges|Triangles|Quadrilaterals)(?:[PQ](\d))?", keyword):
            corners, n = _MEDIT_CORNERS[found[1]], int(found[2] or 1) + 1
            nodes = {2: n, 3: n * (n + 1) // 2, 4: n * n}[corners]
            clean += _medit_section(found[1], body, nodes, corners)
    return read_text(b"\n".join([*clean, b"End\n"]), "medit")


def _medit_section(keyword: bytes, body: bytes, width: int, kept: int) -> list[bytes]:
    """Rows of `width` numbers and a reference, cut down to the first `kept` and the reference."""
    count, *words = body.split()
    if len(words) != int(count) * (width + 1):
        raise damaged(f"its {keyword.decode()} are not the {int(count)} that it announces")
    rows = np.array(words, object).reshape(-1, width + 1)[:, [*range(kept), -1]]
    return [keyword, count, b" ".join(rows.ravel())] if words else []


def read_binary_medit(content: bytes) -> Elements:
    """A .meshb file, once its chain of sections leads to the end and has room for its counts."""
    stream = Stream(content, "<" if content[0] == 1 else ">")
    _, version = stream.ints(2, "i4")
    while (keyword := stream.ints(1, "i4")[0]) != _MEDIT_END:
        (following,) = stream.ints(1, "i8" if version > 2 else "i4")
        if keyword in _MEDIT_TABLES:
            stream.skip(12 * stream.ints(1, "i8" if version > 3 else "i4")[0])  # a row's least
        if not stream.position <= following <= len(content):
            raise damaged("a section does not fit between its start and the next")
        stream.position = following
    return _read_copy(content, "copy.meshb", "medit")


def read_stl(content: bytes) -> Elements:
    """An STL file, binary if its length is what its header says."""
    if len(content) != 84 + 50 * int.from_bytes(content[80:84], "little"):
        text = without_encoding_marks(content).lower()
        lines = [b" ".join(words) for words in map(bytes.split, text.splitlines()) if words]
        if not (lines and lines[0].startswith(b"solid") and lines[-1].startswith(b"endsolid")):
            raise damaged("it is neither a whole binary STL nor a text from solid to endsolid")
        content = decode(b"\n".join(lines)).encode()
    elements = _read_copy(content, "copy.stl", "stl")
    elements.cell_data = {}  # the normals
    return elements


def _read_copy(content: bytes, name: str, module: str) -> Elements:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        return read_path(Path(folder, name), module)
