"""STL, by meshio, which would take a text that is cut off for a whole one."""

import tempfile
from pathlib import Path

from ..elements import Elements
from ..errors import damaged
from ..meshio_calls import read_path
from ..parsing.file import File
from ..parsing.text import decode, filled_lines


def read(file: File) -> Elements:
    """The triangles. The file is binary if its length is what its header says."""
    content = file.raw
    if len(content) != 84 + 50 * int.from_bytes(content[80:84], "little"):
        lines = [b" ".join(line.split()) for line in filled_lines(file.content.lower())]
        if not (lines and lines[0].startswith(b"solid") and lines[-1].startswith(b"endsolid")):
            raise damaged("it is neither a whole binary STL nor a text from solid to endsolid")
        content = decode(b"\n".join(lines)).encode()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "copy.stl").write_bytes(content)
        elements = read_path(Path(folder, "copy.stl"), "stl")
    elements.cell_data = {}  # the normals
    return elements
