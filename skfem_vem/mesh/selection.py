"""Picking vertices, facets and cells by position, index or name."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import MeshBase
from .frozen import orientation_of, with_orientation
from .geometry import cross, round_off

#: A truth value for each of the points ``(2, point)``.
Test: TypeAlias = Callable[[np.ndarray], ArrayLike]
#: Indices, a mask, a name, a test, or a collection of these.
Selection: TypeAlias = int | np.integer | np.ndarray | str | Test | Collection["Selection"]


class MeshSelection(MeshBase):
    """The methods of `MeshPoly` that return indices."""

    def boundary_facets(self) -> np.ndarray:
        """The facets that have only one cell; periodic sides are not among them."""
        return np.flatnonzero(self._facet_cells[1] < 0)

    def boundary_nodes(self) -> np.ndarray:
        """The vertices on the boundary."""
        places = self._vertex_originals
        return np.flatnonzero(np.isin(places, places[self.facets[:, self.boundary_facets()]]))

    def interior_nodes(self) -> np.ndarray:
        """The vertices that are not on the boundary."""
        return np.delete(np.arange(self.nvertices), self.boundary_nodes())

    def nodes_satisfying(self, test: Test, boundaries_only: bool = False) -> np.ndarray:
        """The vertices at which ``test(x)`` is true."""
        nodes = _passing(test, self.p)
        return np.intersect1d(nodes, self.boundary_nodes()) if boundaries_only else nodes

    def facets_satisfying(
        self, test: Test, boundaries_only: bool = False, normal: ArrayLike | None = None
    ) -> np.ndarray:
        """The facets at whose midpoint ``test(x)`` is true.

        Given a ``normal``, the set is oriented so that its normals point to that side.
        """
        facets = _passing(test, (self.p[:, self.facets[0]] + self.p[:, self.facets[1]]) / 2)
        if boundaries_only:
            facets = facets[self._facet_cells[1, facets] < 0]
        if normal is None:
            return facets
        tails, heads = self._directed_facets[:, facets]
        tangents = self.p[:, heads] - self.p[:, tails]
        return with_orientation(facets, cross(np.asarray(normal), tangents) < 0)

    def elements_satisfying(self, test: Test) -> np.ndarray:
        """The cells for which ``test(x)`` is true at the centroid."""
        return _passing(test, self.centroids)

    def facets_around(self, elements: Selection, flip: bool = False) -> np.ndarray:
        """The facets around a set of cells, with normals out of it, or into it if ``flip``."""
        chosen = np.zeros(self.nelements + 1, dtype=bool)  # the last stands for f2t's -1
        chosen[self.normalize_elements(elements)] = True
        first, second = chosen[self._facet_cells]
        facets = np.flatnonzero((first != second) & (first | (self._partner < 0)))
        return with_orientation(facets, second[facets] != flip)

    def element_finder(
        self, mapping: object = None
    ) -> Callable[[ArrayLike, ArrayLike], np.ndarray]:
        """A function ``finder(x, y)`` that returns the cell holding each point.

        A point on an edge or a vertex gets one of the cells there; a point outside the mesh
        raises ValueError. ``mapping`` is scikit-fem's argument, which polygons do not need.
        """
        return self._finder

    def normalize_nodes(self, nodes: Selection | tuple[float, float]) -> np.ndarray:
        """Vertex indices from indices, a mask, a test, a point ``(x, y)`` or a list of these."""
        if isinstance(nodes, tuple):
            return self._nodes_at(nodes)
        if callable(nodes):
            return self.nodes_satisfying(nodes)
        if isinstance(nodes, str):
            return np.unique(self.facets[:, self.normalize_facets(nodes)])
        return _indices(nodes, self.nvertices, "vertex", self.normalize_nodes)

    def normalize_facets(self, facets: Selection | None) -> np.ndarray:
        """Facet indices from indices, a mask, a test, a name or a list; None is the boundary."""
        if facets is None:
            return self.boundary_facets()
        if callable(facets):
            return self.facets_satisfying(facets)
        if isinstance(facets, str):
            return _named(facets, self.boundaries, "Boundary", "with_boundaries")
        indices = _indices(facets, self.nfacets, "facet", self.normalize_facets)
        return with_orientation(indices, orientation_of(facets))

    def normalize_elements(self, elements: Selection) -> np.ndarray:
        """Cell indices from indices, a mask, a test, a name or a list; True is all cells."""
        if elements is True:
            return np.arange(self.nelements)
        if callable(elements):
            return self.elements_satisfying(elements)
        if isinstance(elements, str):
            return _named(elements, self.subdomains, "Subdomain", "with_subdomains")
        return _indices(elements, self.nelements, "cell", self.normalize_elements)

    def _nodes_at(self, point: tuple) -> np.ndarray:
        if len(point) != 2:
            raise ValueError(f"A tuple is a point (x, y), not {point}. Put indices in a list.")
        distances = np.hypot(self.p[0] - point[0], self.p[1] - point[1])
        extent = np.ptp(self.p, axis=1).max()
        reach = 1e-12 * extent + round_off(self.p)
        return np.flatnonzero(distances <= min(reach, distances.min()))

    def _outline_facets(self) -> np.ndarray:
        """The facets of the boundary and of the periodic sides."""
        return np.flatnonzero(self.f2t[1] < 0)

    def _kept_facets(self) -> np.ndarray:
        """A mask of the facets on the boundary, on a named curve, or at the rim of a subdomain."""
        kept = self.f2t[1] < 0
        for facets in (self.boundaries or {}).values():
            kept[facets] = True
        for cells in (self.subdomains or {}).values():
            kept[self.facets_around(cells)] = True
        return kept

    def _select_on_outline(self, facets: Selection) -> np.ndarray:
        """As `normalize_facets`, but a test sees only the outline."""
        chosen = self.normalize_facets(facets)
        return chosen[self.f2t[1, chosen] < 0] if callable(facets) else chosen

    def _sides(self) -> dict[str, np.ndarray]:
        """The boundary facets that lie along each side of the bounding box."""
        facets = self._outline_facets()
        ends = self.p[:, self.facets[:, facets]]  # (axis, end, facet)
        cells = self.f2t[0, facets]
        reach = self.areas[cells] / self.diameters[cells] / 100 + round_off(self.p)
        limits = np.array([extreme(ends, axis=(1, 2)) for extreme in (np.min, np.max)])
        near = np.abs(ends - limits[..., None, None]).max(axis=2) <= reach  # (limit, axis, facet)
        # A very short facet at a corner is near two sides, and goes to the one it runs along.
        across = np.abs(ends[:, 1] - ends[:, 0]).argmin(axis=0) == np.arange(2)[:, None]
        on_side = near & (across | ~near.any(axis=0)[::-1])
        sides = zip(("left", "bottom", "right", "top"), on_side.reshape(4, -1), strict=True)
        return {name: facets[on] for name, on in sides if on.any()}


def _passing(test: Test, x: np.ndarray) -> np.ndarray:
    passed = np.asarray(test(x))
    if passed.shape not in ((), x.shape[1:]):
        raise ValueError(
            f"A test gets points of shape {x.shape} and must return one truth value for each, "
            f"but returned shape {passed.shape}. Write it like lambda x: x[0] < 0.5."
        )
    return np.flatnonzero(np.broadcast_to(passed, x.shape[1:]))


def _named(name: str, sets: Mapping[str, np.ndarray] | None, kind: str, method: str) -> np.ndarray:
    if not sets:
        raise ValueError(f"{kind} {name!r} not found: the mesh has none. Add it with {method}.")
    if name not in sets:
        raise ValueError(f"{kind} {name!r} not found. The mesh has {', '.join(map(repr, sets))}.")
    return sets[name]


def _indices(chosen: object, count: int, kind: str, normalize: Callable) -> np.ndarray:
    """Checked indices from an index, an array, a mask, or the union of a collection."""
    if isinstance(chosen, list | tuple | set | frozenset | range):
        if not all(isinstance(item, int | np.integer | np.bool_) for item in chosen):
            return np.unique(np.concatenate([normalize(item) for item in chosen]))
        return np.unique(_indices(np.array(list(chosen)), count, kind, normalize))
    indices = np.atleast_1d(np.asarray(chosen))
    if indices.dtype == bool:
        if indices.shape != (count,):
            raise ValueError(f"A {kind} mask needs shape ({count},), not {indices.shape}.")
        return np.flatnonzero(indices)
    if indices.size and indices.dtype.kind not in "iu":
        raise TypeError(f"Expected {kind} indices, a mask, a name or a test, not {chosen!r}.")
    indices = indices.astype(np.intp).ravel()
    beyond = (indices < -count) | (indices >= count)
    if beyond.any():
        raise ValueError(f"There is no {kind} {indices[beyond][0]}: the last is {count - 1}.")
    return indices % count
