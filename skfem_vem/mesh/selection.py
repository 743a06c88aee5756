"""Picking vertices, facets and cells by position, index or name."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .core import MeshCore
from .frozen import orientation_of, with_orientation
from .geometry import bounding_boxes, dot, round_off

#: A truth value for each of the points ``(axis, point)``.
Test: TypeAlias = Callable[[np.ndarray], ArrayLike]
#: Indices, a mask, a name, a test, or a collection of these.
Selection: TypeAlias = int | np.integer | np.ndarray | str | Test | Collection["Selection"]
#: scikit-fem's names for the sides of a box, ``(low or high, axis)``.
SIDES = np.array([["left", "bottom", "front"], ["right", "top", "back"]])


class MeshSelection(MeshCore):
    """The methods of a mesh that return indices."""

    def boundary_facets(self) -> np.ndarray:
        """The facets that have only one cell; periodic sides are not among them."""
        return np.flatnonzero(self._facet_cells[1] < 0)

    def boundary_nodes(self) -> np.ndarray:
        """The vertices on the boundary."""
        places = self._vertex_originals
        on_boundary = self._vertices_of(self.boundary_facets()).values
        return np.flatnonzero(np.isin(places, places[on_boundary]))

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
        facets = _passing(test, self._midpoints())
        if boundaries_only:
            facets = facets[self._facet_cells[1, facets] < 0]
        if normal is None:
            return facets
        return with_orientation(facets, dot(self._normals_of(facets), np.asarray(normal)) < 0)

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

    def element_finder(self, mapping: object = None) -> Callable[..., np.ndarray]:
        """A function ``finder(x, y)``, or ``finder(x, y, z)``, that returns each point's cell.

        A point on a facet or a vertex gets one of the cells there; a point outside the mesh
        raises ValueError. ``mapping`` is scikit-fem's argument, which is not needed.
        """
        return self._finder

    def normalize_nodes(self, nodes: Selection | tuple[float, ...]) -> np.ndarray:
        """Vertex indices from indices, a mask, a test, a point as a tuple or a list of these."""
        if isinstance(nodes, tuple):
            return self._nodes_at(nodes)
        if callable(nodes):
            return self.nodes_satisfying(nodes)
        if isinstance(nodes, str):
            return np.unique(self._vertices_of(self.normalize_facets(nodes)).values)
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
        if len(point) != self.dim():
            axes = ", ".join("xyz"[: self.dim()])
            raise ValueError(f"A tuple is a point ({axes}), not {point}. Put indices in a list.")
        distances = np.linalg.norm(self.p.T - point, axis=1)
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
        facets, dim = self._outline_facets(), self.dim()
        boxes = bounding_boxes(self.p, self._vertices_of(facets))  # (limit, axis, facet)
        cells = self.f2t[0, facets]
        reach = self._measures[cells] / self.diameters[cells] ** (dim - 1) / 100 + round_off(self.p)
        limits = np.array([boxes[0].min(axis=1), boxes[1].max(axis=1)])
        near = np.abs(boxes[::-1] - limits[..., None]) <= reach
        # A very small facet at a corner is near two sides, and goes to the one it runs along.
        across = np.abs(self._normals_of(facets)).argmax(axis=0) == np.arange(dim)[:, None]
        on_side = near & (across | (near.any(axis=0).sum(axis=0) == 1))
        sides = zip(SIDES[:, :dim].ravel().tolist(), on_side.reshape(2 * dim, -1), strict=True)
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
