"""What a file lists, of any dimension, before the cells are picked from it."""

from dataclasses import dataclass, field, replace

import numpy as np

from .curved_edges import cell_orders, paths_in_turn
from .errors import MeshError, damaged
from .indices import join, set_numbers, spans, without_repeats
from .solid_shapes import FACE_COUNTS, SIDES, edge_paths

Arrays = dict[str, np.ndarray]
Groups = list[tuple[str, np.ndarray]]  # a name may come more than once
Block = tuple[int, np.ndarray]  # like elements: their shape, and their nodes (element, node)


@dataclass
class Elements:
    """Points, lines, polygons and solids in the order of the file, each by its corners.

    `points` is (npoints, 2 or 3). Element e has dimension ``dims[e]`` and the next ``sizes[e]``
    entries of `corners`. `groups` hold element indices, `named_sides` what `sides` returns.
    `cell_data` has a row for every element; `field_data` belongs to the file as a whole.
    `paths` run along the edges of higher-order cells, (order + 1, nedges) each.
    A polyhedron that is none of the `solid_shapes` lists the corners of one face after another;
    `opens_face` marks the first of each among `corners`.
    """

    points: np.ndarray
    corners: np.ndarray
    sizes: np.ndarray
    dims: np.ndarray
    groups: Groups = field(default_factory=list)
    named_sides: Groups = field(default_factory=list)
    point_data: Arrays = field(default_factory=dict)
    cell_data: Arrays = field(default_factory=dict)
    field_data: Arrays = field(default_factory=dict)
    paths: list[np.ndarray] = field(default_factory=list)
    opens_face: np.ndarray | None = None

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

        A solid's size is negated. Dimensions and orders follow, unless they are given.
        """
        nodes, counts, sizes = join([nodes]), join([counts]), join([sizes])
        dims = np.where(sizes < 0, 3, np.minimum(sizes - 1, 2)) if dims is None else dims
        sizes = np.abs(sizes)
        if (counts < sizes).any():
            raise damaged("an element has fewer nodes than its type has corners")
        starts, high = np.cumsum(counts) - counts, np.flatnonzero((dims == 2) & (counts > sizes))
        orders = cell_orders(sizes[high], counts[high]) if orders is None else orders[high]
        paths = paths_in_turn(nodes, starts[high], sizes[high], orders)
        high = np.flatnonzero((dims == 3) & (counts > sizes))
        paths += edge_paths(points, nodes, starts[high], counts[high], sizes[high])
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

    @property
    def cell_dim(self) -> int:
        """The dimension of the cells: 3 if there are solids, or else 2."""
        return int(self.dims.max(initial=2))

    @property
    def side_counts(self) -> np.ndarray:
        """How many edges each polygon has, and how many faces each of the `solid_shapes`."""
        return np.where(self.dims == 3, FACE_COUNTS.take(self.sizes, mode="clip"), self.sizes)

    @property
    def face_marks(self) -> np.ndarray:
        """`opens_face`, whether or not there are polyhedra."""
        return np.zeros(len(self.corners), bool) if self.opens_face is None else self.opens_face

    def with_polyhedra(
        self, rows: np.ndarray, corners: np.ndarray, sizes: np.ndarray, counts: np.ndarray
    ) -> "Elements":
        """The elements `rows` become polyhedra of `counts` faces, of `sizes` of `corners`."""
        if not len(rows):
            return self
        if len(counts) != len(rows) or (counts < 1).any() or (sizes < 1).any():
            raise damaged("a polyhedron lacks its faces")
        starts, totals = self.starts, self.sizes.copy()
        totals[rows] = np.add.reduceat(sizes, np.cumsum(counts) - counts)
        starts[rows] = len(self.corners) + np.cumsum(totals[rows]) - totals[rows]
        entries = spans(starts, totals)
        marks = np.append(self.face_marks, spans(0 * sizes, sizes) == 0)[entries]
        corners = join([self.corners, corners])[entries]
        return replace(self, corners=corners, sizes=totals, opens_face=marks)

    def pick(self, rows: np.ndarray) -> "Elements":
        """These elements with their data, and no groups."""
        entries = spans(self.starts[rows], self.sizes[rows])
        return replace(
            self,
            corners=self.corners[entries],
            opens_face=None if self.opens_face is None else self.opens_face[entries],
            sizes=self.sizes[rows],
            dims=self.dims[rows],
            groups=[],
            cell_data={name: values[rows] for name, values in self.cell_data.items()},
        )

    def sides(self, rows: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The edges of these elements from their corners number `first` on, (2, nedges).

        In a solid mesh, the solids' faces of those numbers instead, (4, nfaces), as in `SIDES`.
        """
        if ((rows < 0) | (first < 0) | (first >= self.side_counts[rows])).any():
            raise damaged("a group names a side that its element does not have")
        if self.cell_dim == 3:
            rows, first = rows[self.dims[rows] == 3], first[self.dims[rows] == 3]
            return self.corners[self.starts[rows] + SIDES[self.sizes[rows], first].T]
        return self.corners[self.starts[rows] + np.stack([first, first + 1]) % self.sizes[rows]]

    def cells_per_side(self) -> np.ndarray:
        """For entry i of a cell's `corners`, how many cells have its side number i; or else 0."""
        counts = self.side_counts * (self.dims == self.cell_dim)
        sides = self.sides(np.repeat(np.arange(len(counts)), counts), spans(0 * counts, counts))
        numbers = set_numbers(*without_repeats(sides.T.ravel(), np.full(counts.sum(), len(sides))))
        found = np.zeros(len(self.corners), np.int64)
        found[spans(self.starts, counts)] = np.bincount(numbers)[numbers]
        return found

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
        edges += [(name, first_point + ends) for name, ends in piece.named_sides]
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
        opens_face=np.concatenate([piece.face_marks for piece in pieces]),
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
