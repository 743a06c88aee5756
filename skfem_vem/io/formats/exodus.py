"""Exodus II, in netCDF.

meshio leaves out the names of blocks and all side sets, lacks polygons, and gives a variable that
only some blocks have to the wrong cells.
"""

import re
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from meshio.exodus._exodus import categorize

from ..elements import Arrays, Elements, scattered
from ..errors import damaged, unknown_cells
from ..indices import join
from ..parsing.file import File
from ..parsing.hdf5 import check_room
from ..parsing.text import name_in
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

# A type goes by its first three letters.
_CORNERS = {"SPH": 1, "CIR": 1, "BAR": 2, "BEA": 2, "TRU": 2, "EDG": 2, "ROD": 2}
_CORNERS |= {"TRI": 3, "QUA": 4, "SHE": 4}
_CORNERS |= {"TET": TETRAHEDRON, "PYR": PYRAMID, "WED": WEDGE, "HEX": HEXAHEDRON}
# From a path, netCDF fills up a classic file that is cut off with zeros. From memory, it may read
# ahead past the end of a whole one. So it gets two paddings, which must make no difference.
_PADDING = 2**16
_ONE_AT_A_TIME = threading.Lock()  # the netCDF library is not safe in threads


def read(file: File) -> Elements:
    """The blocks and sets, and the variables at the first time step."""
    padding = _PADDING if file.raw.startswith(b"CDF") else 0
    with _ONE_AT_A_TIME:
        arrays, kinds = _contents(file.raw + bytes(padding))
        if padding:
            again, _ = _contents(file.raw + b"\1" * padding)
            if any(values.tobytes() != again[key].tobytes() for key, values in arrays.items()):
                raise damaged("its arrays run past its end")
    axes = arrays.get("coord", [arrays[f"coord{x}"] for x in "xyz" if f"coord{x}" in arrays])
    blocks = {number: _block(arrays, number, kind) for number, kind in sorted(kinds.items())}
    nodes, counts, sizes = (join([block[i] for block in blocks.values()]) for i in range(3))
    elements = Elements.of_nodes(np.transpose(axes), nodes - 1, counts, sizes)
    lengths = [len(block[1]) for block in blocks.values()]
    rows = dict(zip(blocks, np.split(np.arange(len(sizes)), np.cumsum(lengths)), strict=False))
    elements.groups = [(name, rows[number]) for number, name in _sets(arrays, "eb", "connect")]
    _add_variables(elements, arrays, rows)
    for number, name in _sets(arrays, "els", "elem_els"):
        elements.groups.append((name, _rows(arrays[f"elem_els{number}"], elements)))
    for number, name in _sets(arrays, "ns", "node_ns"):
        elements.mark_points(name, join([arrays[f"node_ns{number}"]]) - 1)
    _add_side_sets(elements, arrays, np.repeat([kinds[number] for number in blocks], lengths))
    return elements


def _contents(content: bytes) -> tuple[Arrays, dict[int, str]]:
    """The file's arrays, and the type of each block by its number."""
    import netCDF4

    with netCDF4.Dataset("exodus", memory=content) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        arrays = {name: _first_step(v, len(content)) for name, v in dataset.variables.items()}
        kinds = {
            int(found[1]): dataset[name].elem_type.upper()
            for name in arrays
            if (found := re.fullmatch(r"connect(\d+)", name))
        }
    return {name: values for name, values in arrays.items() if values.size}, kinds


def _first_step(variable: Any, file_size: int) -> np.ndarray:
    timed = variable.dimensions[:1] == ("time_step",)
    check_room(int(np.prod(variable.shape[timed:], dtype=float)) * 4, file_size)
    return np.asarray(variable[:1] if timed else variable[...])


def _block(arrays: Arrays, number: int, kind: str) -> tuple[np.ndarray, ...]:
    """The nodes of a block's elements; and each one's node count and corner count."""
    nodes = arrays.get(f"connect{number}", np.empty((0, 0), np.int64))
    if kind == "NSIDED":
        counts = join([arrays[f"ebepecnt{number}"]])
        if counts.sum() != nodes.size or (counts < 0).any():
            raise damaged(f"the polygons of block {number} do not fit their sizes")
        return nodes.ravel(), counts, counts
    if kind[:3] not in _CORNERS:
        raise unknown_cells(kind)
    count, width = nodes.shape
    corners = 2 if kind[:3] == "SHE" and width < 4 else _CORNERS[kind[:3]]
    return nodes.ravel(), np.full(count, width), np.full(count, corners)


def _sets(arrays: Arrays, kind: str, members: str) -> Iterator[tuple[int, str]]:
    """The number in the file of each set that has members, and its name or else its id."""
    names = dict(enumerate(map(name_in, arrays.get(f"{kind}_names", [])), 1))
    ids = dict(enumerate(arrays.get(f"{kind}_prop1", []), 1))
    for number in sorted(int(key[len(members) :]) for key in arrays if key.startswith(members)):
        yield number, names.get(number) or str(ids.get(number, number))


def _rows(numbers: np.ndarray, elements: Elements) -> np.ndarray:
    if ((numbers < 1) | (numbers > len(elements.sizes))).any():
        raise damaged("a set has an element that is missing")
    return join([numbers]) - 1


def _add_side_sets(elements: Elements, arrays: Arrays, kinds: np.ndarray) -> None:
    """An element counts its sides from 1, but a shell its edges from 3, after its two faces."""
    sets = [
        (name, _rows(arrays[f"elem_ss{number}"], elements), join([arrays[f"side_ss{number}"]]))
        for number, name in _sets(arrays, "ss", "elem_ss")
    ]
    if not sets:
        return
    is_shell = np.char.find(kinds, "SHELL") >= 0
    if elements.points.shape[1] == 3:
        rows, sides = join([part[1] for part in sets]), join([part[2] for part in sets])
        doubtful = (np.char.find(kinds, "TRI") == 0) & ~is_shell
        rows, sides = rows[doubtful[rows]], sides[doubtful[rows]]
        is_shell |= doubtful & (elements.cell_dim == 3 or _are_shells(elements, rows, sides))
    for name, rows, sides in sets:
        first = sides - 1 - 2 * is_shell[rows]
        whole = (elements.dims[rows] < 2) | (is_shell[rows] & (first < 0))
        elements.groups.append((name, rows[whole]))
        elements.named_sides.append((name, elements.sides(rows[~whole], first[~whole])))


def _are_shells(elements: Elements, triangles: np.ndarray, sides: np.ndarray) -> bool:
    """By the format, a triangle in space is a shell; libMesh counts its edges from 1 even so."""
    if (sides != 3).any():
        return bool((sides > 3).any())
    on_rim, starts = elements.cells_per_side() == 1, elements.starts[triangles]
    return bool(on_rim[starts].sum() >= on_rim[starts + 2].sum())


def _add_variables(elements: Elements, arrays: Arrays, rows: dict[int, np.ndarray]) -> None:
    names = [name_in(row) or "data" for row in arrays.get("name_nod_var", [])]
    apart = [f"vals_nod_var{i + 1}" for i in range(len(names))]
    columns = [arrays[key][0] for key in apart if key in arrays]
    columns = arrays.get("vals_nod_var", [columns])[0]
    if len(columns) == len(names):
        for name, *parts in (entry for entries in categorize(names) for entry in entries):
            values = np.column_stack([columns[part] for part in parts])
            elements.point_data[name] = values if len(parts) > 1 else values[:, 0]
    for i, name in enumerate(arrays.get("name_elem_var", []), 1):
        keys = {f"vals_elem_var{i}eb{number}": members for number, members in rows.items()}
        if found := [(members, arrays[key][0]) for key, members in keys.items() if key in arrays]:
            elements.cell_data[name_in(name)] = scattered(len(elements.sizes), found)
