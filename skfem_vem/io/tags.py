"""Groups that files store as a number on each element.

meshio leaves these as data, and returns an element twice if gmsh 2 lists it for two groups.
"""

from dataclasses import replace

import numpy as np

from .data import MeshData
from .elements import Elements, rows_by_value
from .stream import integers

Names = dict[tuple[int, int], str]  # (dimension, number) -> name


def numbered_groups(
    dims: np.ndarray, numbers: np.ndarray, names: Names
) -> list[tuple[str, np.ndarray]]:
    """The elements of each positive number. Lines and polygons are numbered apart."""
    groups = []
    for dim in (1, 2):
        rows = np.flatnonzero((dims == dim) & (numbers > 0))
        for number, members in rows_by_value(integers(numbers[rows])):
            groups.append((names.get((dim, number), str(number)), rows[members]))
    return groups


def with_physical_groups(
    elements: Elements, physical: np.ndarray, entities: np.ndarray, names: Names
) -> Elements:
    """Add gmsh's groups, and keep once the elements that it repeats for each of their groups."""
    physical = np.abs(physical)  # the sign is an orientation
    groups = elements.groups + numbered_groups(elements.dims, physical, names)
    original = _originals(elements, physical, entities)
    kept = original == np.arange(len(original))
    if kept.all():
        return replace(elements, groups=groups)
    index = (np.cumsum(kept) - 1)[original]
    once = elements.pick(np.flatnonzero(kept))
    once.groups = [(name, index[rows]) for name, rows in groups]
    for name, values in elements.cell_data.items():  # gmsh gives values to one of the copies
        given = ~kept & np.isfinite(values).reshape(len(kept), -1).any(axis=1)
        once.cell_data[name][index[given]] = values[given]
    return once


def _originals(elements: Elements, physical: np.ndarray, entities: np.ndarray) -> np.ndarray:
    """For each polygon that repeats one of another group, that one; for the rest, themselves."""
    original, starts = np.arange(len(physical)), elements.starts
    for size in (3, 4):
        rows = np.flatnonzero((elements.dims == 2) & (elements.sizes == size))
        surfaces = rows_by_value(entities[rows])
        if all(np.ptp(physical[rows[members]]) == 0 for _, members in surfaces):
            continue
        # Sorted, since a group with a negative number lists its elements reversed.
        corners = np.sort(elements.corners[starts[rows, None] + np.arange(size)])
        order = np.lexsort(corners.T)
        new = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
        rows = rows[order]
        first = rows[new][np.cumsum(new) - 1]
        original[rows] = np.where(physical[first] != physical[rows], first, rows)
    return original


def take_skfem_tags(data: MeshData) -> None:
    """Turn the cell data that scikit-fem saves for its names back into names.

    "skfem:s:NAME" is 1 in the subdomain. Bit i of "skfem:b:NAME" marks the cell's edge from
    its corner i to the next.
    """
    sizes = np.diff(data.offsets)
    for key in [key for key in data.cell_data if key.startswith(("skfem:s:", "skfem:b:"))]:
        flags = integers(data.cell_data.pop(key).reshape(len(sizes)))
        _, kind, name = key.split(":", 2)
        marked = np.flatnonzero(flags)
        if kind == "s":
            data.subdomains[name] = marked
            continue
        row, corner = np.nonzero(flags[marked, None] >> np.arange(4) & 1)
        start, size = data.offsets[marked[row]], sizes[marked[row]]
        data.boundaries[name] = data.vertices[start + np.stack([corner, corner + 1]) % size]
