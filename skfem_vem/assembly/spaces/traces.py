"""The traces of a scalar virtual element on facets, for integrals that need no cell."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from ...local import edges
from ...local.method import Method
from ...local.quadrature import gauss, lobatto
from .batches import polygon_batches
from .dofs import PolygonDofs
from .interpolation import facet_points


class Traces(NamedTuple):
    """A rule on facets of one size. A trace is itself on an edge, and its Π⁰ₖ on a face."""

    #: Which of the given facets these are, and their own numbers.
    rows: np.ndarray
    facets: np.ndarray
    #: ``(facet, dof)``.
    dofs: np.ndarray
    #: Points ``(axis, facet, point)``, and weights ``(facet, point)``.
    x: np.ndarray
    dx: np.ndarray
    #: Unit normals out of the cell ``f2t[0]``, ``(axis, facet, 1)``.
    normals: np.ndarray
    #: The facet's orthonormal basis m of P(k), ``(facet, polynomial, point)``.
    polynomials: np.ndarray
    #: From DOFs to coefficients of m, ``(facet, polynomial, dof)``, and back.
    projector: np.ndarray
    polynomial_dofs: np.ndarray

    def modes(self, u: np.ndarray) -> np.ndarray:
        """The coefficients ``(component, facet, polynomial)`` of DOFs ``(dof, component)``."""
        return (self.projector @ u[self.dofs]).transpose(2, 0, 1)

    def values(self, modes: np.ndarray) -> np.ndarray:
        """From the first coefficients ``(..., facet, polynomial)`` to ``(..., facet, point)``."""
        return (modes[..., None, :] @ self.polynomials[:, : modes.shape[-1]])[..., 0, :]

    def moments(self, values: np.ndarray) -> np.ndarray:
        """∫ f m, ``(..., facet, polynomial)``, of values ``(..., facet, point)``."""
        return (self.polynomials @ (values * self.dx)[..., None])[..., 0]

    def loads(self, values: np.ndarray) -> np.ndarray:
        """∫ f v, ``(..., facet, dof)``."""
        return (self.moments(values)[..., None, :] @ self.projector)[..., 0, :]


def traces(dofs: PolygonDofs, facets: np.ndarray, order: int) -> Iterator[Traces]:
    """Batches that cover ``facets``, with rules that are exact to ``order``."""
    mesh, part, facets = dofs.topo, dofs.components[0], np.asarray(facets)
    method, normals = cast(Method, part.method), mesh._normals_of(facets)[..., None]
    sizes = np.linalg.norm(normals, axis=0)

    def on(rows: np.ndarray, x: np.ndarray, dx: np.ndarray, *operators: np.ndarray) -> Traces:
        own, unit = facets[rows], normals[:, rows] / sizes[rows]
        each = (np.broadcast_to(a, (len(rows), *a.shape[-2:])) for a in operators)
        return Traces(rows, own, dofs.on_facets(part, own), x, dx, unit, *each)

    if mesh.dim() == 3:
        for batch in polygon_batches(mesh, facets, method.k):
            space, (offsets, dx) = batch.space(method), batch.geometry.rule(order)
            x, polynomials = batch.geometry.points(offsets), space.basis.values(offsets)
            yield on(batch.rows, x, dx, polynomials, space.l2(), space.polynomial_dofs)
    elif len(facets):
        t, weights = gauss(order // 2 + 1)
        x, operators = facet_points(mesh, facets, t), _on_edge(method, len(t))
        yield on(np.arange(len(facets)), x, sizes * weights, *operators)


def facet_dofs(dofs: PolygonDofs, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of one of the facets and a DOF on it, as two flat arrays."""
    sizes, pairs = dofs.topo._vertices_of(facets).sizes, [np.empty((2, 0), dtype=np.intp)]
    for size in np.unique(sizes):
        own = facets[sizes == size]
        numbers = dofs.on_facets(dofs.components[0], own)
        pairs.append(np.array([np.repeat(own, numbers.shape[1]), numbers.ravel()]))
    return tuple(np.hstack(pairs))


@lru_cache(maxsize=32)
def _on_edge(method: Method, npoints: int) -> tuple[np.ndarray, ...]:
    """The last three members of `Traces`, which all edges share."""
    k = method.k
    polynomial_dofs = edges.dofs_of_nodes(method) @ edges.legendre(lobatto(k)[0], k + 1).T
    return edges.legendre(gauss(npoints)[0], k + 1), np.linalg.inv(polynomial_dofs), polynomial_dofs
