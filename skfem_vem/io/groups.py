"""Groups that files store as a number on each element.

meshio leaves these as data, and returns an element twice if gmsh 2 lists it for two groups.
"""

from dataclasses import replace

import numpy as np

from .elements import Elements, Groups
from .indices import integers, rows_by_value
from .mesh_data import MeshData

Names = dict[tuple[int, int], str]  # (dimension, number) -> name

# Cell data in which programs keep group numbers.
_GROUP_NUMBERS = ["gmsh:physical", "medit:ref", "nastran:ref", "avsucd:material", "su2:tag"]
_GROUP_NUMBERS += ["netgen:index", "ugrid:ref", "CellEntityIds", "Label"]
# Which of our faces each of scikit-fem's is, in a tetrahedron and in a hexahedron.
_SKFEM_FACES = np.array([[3, 0, 2, 1, 0, 0], [3, 4, 0, 2, 5, 1]])


def numbered_groups(dims: np.ndarray, numbers: np.ndarray, names: Names) -> Groups:
    """The elements of each number but 0. Each dimension is numbered apart."""
    groups = []
    for dim in (1, 2, 3):
        rows = np.flatnonzero((dims == dim) & (numbers != 0))
        for number, members in rows_by_value(integers(numbers[rows])):
            groups.append((names.get((dim, number), str(number)), rows[members]))
    return groups


def groups_in_data(elements: Elements) -> Groups:
    """The groups of the first cell array that is known to hold their numbers."""
    for key in filter(elements.cell_data.__contains__, _GROUP_NUMBERS):
        numbers = elements.cell_data[key].ravel()
        if len(numbers) == len(elements.dims) and (numbers % 1 == 0).all():
            if key == "CellEntityIds":
                numbers = numbers.clip(0)  # gmsh writes -1 for no group
            return numbered_groups(elements.dims, numbers, _names_in_fields(elements))
    return []


def with_converted_groups(elements: Elements) -> Elements:
    """Add the groups of a gmsh mesh that meshio has turned into cell data, if it is one."""
    if "gmsh:physical" not in elements.cell_data:
        return elements
    physical = elements.cell_data["gmsh:physical"].ravel()
    entities = elements.cell_data.get("gmsh:geometrical", np.zeros_like(physical)).ravel()
    return with_physical_groups(elements, physical, entities, _names_in_fields(elements))


def _names_in_fields(elements: Elements) -> Names:
    """meshio keeps a group's number and dimension as field data."""
    return {
        (int(pair[1]), int(pair[0])): name
        for name, pair in elements.field_data.items()
        if pair.shape == (2,) and pair.dtype.kind in "iu"
    }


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
    """For each cell that repeats one of another group, that one; for the rest, themselves."""
    original, cells = np.arange(len(physical)), np.flatnonzero(elements.dims == elements.cell_dim)
    surfaces = rows_by_value(entities[cells])
    if any(np.ptp(physical[cells[members]]) for _, members in surfaces):
        first = elements.first_alike()[cells]
        original[cells] = np.where(physical[first] != physical[cells], first, cells)
    return original


def take_skfem_tags(data: MeshData) -> None:
    """Turn the cell data that scikit-fem saves for its names back into names.

    "skfem:s:NAME" is 1 in the subdomain. Bit i of "skfem:b:NAME" marks the cell's edge from
    its corner i to the next, or a solid's face number i as scikit-fem counts.
    """
    sizes = np.diff(data.offsets if data.shells is None else data.shells)
    for key in [key for key in data.cell_data if key.startswith(("skfem:s:", "skfem:b:"))]:
        flags = integers(data.cell_data.pop(key).reshape(len(sizes)))
        _, kind, name = key.split(":", 2)
        marked = np.flatnonzero(flags)
        if kind == "s":
            data.subdomains[name] = marked
            continue
        row, corner = np.nonzero(flags[marked, None] >> np.arange(2 * data.dim) & 1)
        if data.shells is not None:
            side = _SKFEM_FACES[(sizes[marked[row]] == 6).astype(int), corner]
            data.boundaries[name] = np.array([data.shells[marked[row]] + side, 0 * side])
            continue
        start, size = data.offsets[marked[row]], sizes[marked[row]]
        data.boundaries[name] = data.vertices[start + np.stack([corner, corner + 1]) % size]
