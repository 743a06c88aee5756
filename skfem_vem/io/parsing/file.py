"""A file as a reader gets it."""

from functools import cached_property
from pathlib import Path

from ..errors import MeshError
from .text import without_encoding_marks


class File:
    """The bytes at a path, and the way to the files that they name."""

    def __init__(self, path: Path, including: tuple[Path, ...] = ()) -> None:
        self.path, self.raw = path, path.read_bytes()
        self._chain = (*including, path.resolve())

    @cached_property
    def content(self) -> bytes:
        """The bytes, less what an editor may have done to the encoding of a text."""
        return without_encoding_marks(self.raw)

    def beside(self, name: str) -> Path:
        """A file that this one names, in its folder or in that of a file that includes it."""
        named = Path(name.strip().replace("\\", "/"))
        folders = [self.path.parent, *(outer.parent for outer in self._chain[-2::-1])]
        paths = [folder / named for folder in folders]
        if named.parent.name == self._chain[-1].parent.name:  # as meshio names its binary arrays
            paths.append(self.path.with_name(named.name))
        for path in filter(Path.is_file, paths):
            return path
        raise MeshError(f"it needs the file {paths[0]}, which is missing. Copy that file too.")

    def included(self, name: str) -> "File":
        """A file whose text stands in for a line of this one."""
        path = self.beside(name)
        if path.resolve() in self._chain:
            raise MeshError(f"{path.name} includes itself. Remove that line.")
        return File(path, self._chain)
