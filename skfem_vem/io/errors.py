"""The error for a mesh that cannot be used, and the causes that many formats share."""


class MeshError(ValueError):
    """A mesh, or a mesh file, that cannot be used."""


def damaged(cause: str) -> MeshError:
    """The error for a file that contradicts itself or its format."""
    return MeshError(f"the file is cut off or damaged: {cause}. Copy or export it again.")


def unknown_cells(kind: str) -> MeshError:
    """The error for a type of cell that cannot be read, and must not be left out."""
    return MeshError(
        f"it has cells of type {kind[:30]}, which is not known as a line, polygon, tetrahedron, "
        "pyramid, prism or hexahedron. Export the mesh with such cells alone."
    )
