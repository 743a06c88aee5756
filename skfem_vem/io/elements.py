"""What a file lists, of any dimension, before the polygons are picked from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .data import MeshError
from .stream import spans

VOLUME_MESH = (
    "this is a 3-D volume mesh, and only plane meshes can be used. "
    "Mesh a cross-section in 2-D, or slice the volume and save the slice."
)


@dataclass
class Elements:
    """Points, lines and polygons in the order of the file, each by its corners.

    `points` is (npoints, 2 or 3). Element e has dimension ``dims[e]`` and the next ``sizes[e]``
    entries of `corners`. `groups` pairs a name with element indices, and may repeat a name.
    `cell_data` has a row for every element; `field_data` belongs to the file as a whole.
    """

    points: np.ndarray
    corners: np.ndarray
    sizes: np.ndarray
    dims: np.ndarray
    groups: list[tuple[str, np.ndarray]] = field(default_factory=list)
    point_data: dict[str, np.ndarray] = field(default_factory=dict)
    cell_data: dict[str, np.ndarray] = field(default_factory=dict)
    field_data: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of_polygons(cls, points: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> "Elements":
        """For formats that hold polygons alone."""
        return cls(points, corners, sizes, np.full(len(sizes), 2))

    @property
    def starts(self) -> np.ndarray:
        """Where each element begins in `corners`."""
        return np.cumsum(self.sizes) - self.sizes

    def pick(self, rows: np.ndarray) -> "Elements":
        """These elements with their data, and no groups."""
        return replace(
            self,
            corners=self.corners[spans(self.starts[rows], self.sizes[rows])],
            sizes=self.sizes[rows],
            dims=self.dims[rows],
            groups=[],
            cell_data={name: values[rows] for name, values in self.cell_data.items()},
        )


def join(arrays: list[np.ndarray]) -> np.ndarray:
    """Integer arrays, of which there may be none, as one."""
    return np.concatenate([np.empty(0, np.int64), *arrays], dtype=np.int64, casting="unsafe")


def rows_by_value(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct value, with the rows that have it."""
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)


def check_lengths(data: dict[str, np.ndarray], count: int, owners: str) -> None:
    """Refuse arrays that do not have one row for each of `count` points or cells."""
    for name, values in data.items():
        if np.shape(values)[:1] != (count,):
            raise MeshError(
                f"the data {name!r} has shape {np.shape(values)}, but there are {count} {owners}. "
                f"Its first axis must run over the {owners}."
            )
