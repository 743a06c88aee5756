"""MOAB's .h5m, by meshio, which leaves out the sets."""

from collections.abc import Iterator

import numpy as np

from ..elements import Elements
from ..errors import damaged
from ..indices import Numbering, join, spans
from ..meshio_calls import read_path
from ..parsing.file import File
from ..parsing.hdf5 import Node, open_hdf5, values_of
from ..parsing.text import name_in

_RANGES = 8  # the flag of a set that lists (first, count) pairs


def read(file: File) -> Elements:
    """The mesh, with its material, Neumann and Dirichlet sets by name or else by number."""
    elements = read_path(file.path, "h5m")
    with open_hdf5(file.path) as root:
        model = root["tstt"]
        if "sets/contents" not in model:
            return elements
        cells = Numbering(join([_ids(kind["connectivity"]) for kind in model["elements"].values()]))
        points, ids = Numbering(_ids(model["nodes/coordinates"])), _ids(model["sets/list"])
        most = len(cells.order) + len(points.order) + len(ids)
        sets = dict(zip(ids.tolist(), _contents(model["sets"], most), strict=True))
        names = _tag(model, "NAME")
        for kind in ("MATERIAL_SET", "NEUMANN_SET", "DIRICHLET_SET"):
            for key, number in _tag(model, kind).items():
                if key in sets and number != -1:  # -1 stands for no value
                    name = name_in(names[key]) if key in names else ""
                    members = _members(key, sets)
                    rows = (points if kind == "DIRICHLET_SET" else cells).rows(members)
                    if kind == "DIRICHLET_SET":
                        elements.mark_points(name or str(number), rows[rows >= 0])
                    else:
                        elements.groups.append((name or str(number), rows[rows >= 0]))
    return elements


def _ids(table: Node) -> np.ndarray:
    """Points, elements and sets share one numbering, of which each table has a run."""
    return int(table.attrs["start_id"]) + np.arange(len(table), dtype=np.int64)


def _contents(sets: Node, most: int) -> Iterator[np.ndarray]:
    table, contents = values_of(sets["list"]), join([values_of(sets["contents"])])
    for flags, part in zip(table[:, 3], np.split(contents, table[:, 0] + 1), strict=False):
        if flags & _RANGES and part[1::2].sum(dtype=float) > most:
            raise damaged("a set has more members than there are")
        yield spans(part[::2], part[1::2]) if flags & _RANGES else part


def _tag(model: Node, name: str) -> dict[int, np.ndarray]:
    """A tag's value by id: kept for every set, or for a list of ids."""
    if f"sets/tags/{name}" in model:
        ids, values = _ids(model["sets/list"]), values_of(model[f"sets/tags/{name}"])
    elif f"tags/{name}/id_list" in model:
        ids, values = (values_of(model[f"tags/{name}/{key}"]) for key in ("id_list", "values"))
    else:
        return {}
    return dict(zip(ids.tolist(), values, strict=True))


def _members(key: int, sets: dict[int, np.ndarray]) -> np.ndarray:
    """What a set holds, itself or through the sets in it."""
    seen, queue = {key}, [key]
    for current in queue:
        inner = (sets.keys() & sets[current].tolist()) - seen
        seen |= inner
        queue += inner
    return join([sets[current] for current in queue])
