"""Between meshio's blocks of like cells and one list of polygons."""

from __future__ import annotations

import os

import meshio
import numpy as np

from .data import MeshData


def read(path: str | os.PathLike[str]) -> MeshData:
    """The polygons, names and data in a mesh file."""
    return from_meshio(meshio.gmsh.read(path) if str(path).endswith(".msh") else meshio.read(path))


def write(path: str | os.PathLike[str], data: MeshData) -> None:
    """Save polygons and their data."""
    to_meshio(data).write(path)


def from_meshio(mesh: meshio.Mesh) -> MeshData:
    """The polygons and names of a meshio mesh."""
    faces = [i for i, block in enumerate(mesh.cells) if block.dim == 2]
    lines = [i for i, block in enumerate(mesh.cells) if block.dim == 1]
    sizes = np.concatenate([[mesh.cells[i].data.shape[1]] * len(mesh.cells[i]) for i in faces])
    vertices = np.concatenate([mesh.cells[i].data.ravel() for i in faces]).astype(np.int64)
    data = MeshData(mesh.points.T.copy(), vertices, np.append(0, np.cumsum(sizes)))
    for name, (tag, dim) in mesh.field_data.items():
        blocks = lines if dim == 1 else faces
        tags = np.concatenate([mesh.cell_data["gmsh:physical"][i] for i in blocks])
        if dim == 1:
            edges = np.concatenate([mesh.cells[i].data for i in lines])
            data.boundaries[name] = edges[tags == tag].T
        elif dim == 2:
            data.subdomains[name] = np.flatnonzero(tags == tag)
    return data


def to_meshio(data: MeshData) -> meshio.Mesh:
    """The mesh as meshio holds it: one block for each run of cells of one size."""
    sizes = np.diff(data.offsets)
    cuts = np.flatnonzero(np.diff(sizes)) + 1
    runs = zip(np.split(data.vertices, data.offsets[cuts]), sizes[np.append(0, cuts)], strict=True)
    return meshio.Mesh(
        np.pad(data.points.T, ((0, 0), (0, 3 - len(data.points)))),
        [("polygon", run.reshape(-1, size)) for run, size in runs],
        point_data=dict(data.point_data),
        cell_data={name: np.split(values, cuts) for name, values in data.cell_data.items()},
    )
