"""What a file lists, of any dimension, before the polygons are picked from it."""

from dataclasses import dataclass, field, replace

import numpy as np

from .curved_edges import cell_orders, paths_in_turn
from .errors import MeshError, damaged
from .indices import join, set_numbers, spans

Arrays = dict[str, np.ndarray]
Groups = list[tuple[str, np.ndarray]]  # a name may come more than once
Block = tuple[int, np.ndarray]  # like elements: how many corners, and their nodes (element, node)


@dataclass
class Elements:
    """Points, lines and polygons in the order of the file, each by its corners.

    `points` is (npoints, 2 or 3). Element e has dimension ``dims[e]`` and the next ``sizes[e]``
    entries of `corners`. `groups` hold element indices, `named_edges` end points (2, nedges).
    `cell_data` has a row for every element; `field_data` belongs to the file as a whole.
    `paths` run along the edges of higher-order cells, (order + 1, nedges) each.
    """

    points: np.ndarray
    corners: np.ndarray
    sizes: np.ndarray
    dims: np.ndarray
    groups: Groups = field(default_factory=list)
    named_edges: Groups = field(default_factory=list)
    point_data: Arrays = field(default_factory=dict)
    cell_data: Arrays = field(default_factory=dict)
    field_data: Arrays = field(default_factory=dict)
    paths: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def of_nodes(
        cls,
        points: np.ndarray,
        nodes: np.ndarray,
        counts: np.ndarray,
        sizes: np.ndarray,
        dims: np.ndarray | None = None,
        orders: np.ndarray | None = None,
    ) -> "Elements":
        """From ``counts[e]`` nodes each: ``sizes[e]`` corners, then those on each edge in turn.

        Dimensions and orders follow from these numbers, unless they are given.
        """
        nodes, counts, sizes = join([nodes]), join([counts]), join([sizes])
        dims = np.minimum(sizes - 1, 2) if dims is None else dims
        if (counts < sizes).any():
            raise damaged("an element has fewer nodes than its type has corners")
        starts, high = np.cumsum(counts) - counts, np.flatnonzero((dims == 2) & (counts > sizes))
        orders = cell_orders(sizes[high], counts[high]) if orders is None else orders[high]
        paths = paths_in_turn(nodes, starts[high], sizes[high], orders)
        corners = nodes[spans(starts, sizes)] if (counts > sizes).any() else nodes
        return cls(points, corners, sizes, dims, paths=paths)

    @classmethod
    def of_blocks(cls, points: np.ndarray, blocks: list[Block]) -> "Elements":
        """The same, for formats that list like elements together."""
        nodes = join([table.ravel() for _, table in blocks])
        counts = join([np.full(len(table), table.shape[1]) for _, table in blocks])
        sizes = join([np.full(len(table), size) for size, table in blocks])
        return cls.of_nodes(points, nodes, counts, sizes)

    @classmethod
    def of_polygons(cls, points: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> "Elements":
        """For formats that hold polygons alone."""
        return cls(points, join([corners]), join([sizes]), np.full(len(sizes), 2))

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

    def sides(self, rows: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The edges of these elements from their corners number `first` on, (2, nedges)."""
        if ((rows < 0) | (first < 0) | (first >= self.sizes[rows])).any():
            raise damaged("a group names a side that its element does not have")
        return self.corners[self.starts[rows] + np.stack([first, first + 1]) % self.sizes[rows]]

    def cells_per_side(self) -> np.ndarray:
        """For each entry of `corners`, how many cells have the edge from it to the next."""
        rows = np.repeat(np.arange(len(self.sizes)), self.sizes)
        low, high = np.sort(self.sides(rows, spans(0 * self.sizes, self.sizes)), axis=0)
        edges = np.unique(low * len(self.points) + high, return_inverse=True)[1]
        return np.bincount(edges, self.dims[rows] == 2)[edges]

    def mark_points(self, name: str, rows: np.ndarray) -> None:
        """Keep a set of points as point data, true on its members."""
        if ((rows < 0) | (rows >= len(self.points))).any():
            raise damaged(f"the group {name!r} has an index out of range")
        self.point_data.setdefault(name, np.bincount(rows, minlength=len(self.points)) > 0)

    def first_alike(self) -> np.ndarray:
        """For each element, the first one that has the same corners in any order."""
        numbers = set_numbers(self.corners, self.sizes)
        return np.unique(numbers, return_index=True)[1][numbers]


def joined(pieces: list[Elements]) -> Elements:
    """Pieces that each have points of their own, with the data that all of them have."""
    if len(pieces) < 2:
        return pieces[0] if pieces else Elements.of_blocks(np.empty((0, 3)), [])
    corners, paths, groups, edges = [], [], [], []
    first_point = first_row = 0
    for number, piece in enumerate(pieces):
        if ((piece.corners < 0) | (piece.corners >= len(piece.points))).any():
            raise damaged(f"a cell of piece {number} has an index out of range")
        corners.append(first_point + piece.corners)
        paths += [first_point + path for path in piece.paths]
        groups += [(name, first_row + rows) for name, rows in piece.groups]
        edges += [(name, first_point + ends) for name, ends in piece.named_edges]
        first_point, first_row = first_point + len(piece.points), first_row + len(piece.sizes)
    return Elements(
        np.concatenate([piece.points for piece in pieces]),
        join(corners),
        join([piece.sizes for piece in pieces]),
        join([piece.dims for piece in pieces]),
        groups,
        edges,
        point_data=_stacked([piece.point_data for piece in pieces]),
        cell_data=_stacked([piece.cell_data for piece in pieces]),
        paths=paths,
    )


def _stacked(parts: list[Arrays]) -> Arrays:
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def scattered(count: int, parts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Data for `count` owners from (rows, values), with NaN where there is none."""
    rows, values = join([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    data = np.zeros_like(values, shape=(count, *values.shape[1:]))
    if not np.bincount(rows, minlength=count).all():
        data = np.full(data.shape, np.nan)
    data[rows] = values
    return data


def check_lengths(data: Arrays, count: int, owners: str) -> None:
    """Refuse arrays that do not have one row for each of `count` points or cells."""
    for name, values in data.items():
        if np.shape(values)[:1] != (count,):
            raise MeshError(
                f"the data {name!r} has shape {np.shape(values)}, but there are {count} {owners}. "
                f"Its first axis must run over the {owners}."
            )
