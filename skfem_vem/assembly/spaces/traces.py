"""The traces of the basis functions on facets, for integrals that need no cell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...local import edges
from ...local.dense import transposed
from ...local.method import Method
from ...local.quadrature import gauss
from .batches import polygon_batches
from .incidence import PolyMesh
from .interpolation import facet_points


class Traces(NamedTuple):
    """A rule on facets of one size. Their DOFs are listed as by ``PolygonDofs.on_facets``."""

    #: Which of the given facets these are.
    rows: np.ndarray
    #: Points ``(axis, facet, point)``.
    x: np.ndarray
    #: Weights ``(facet, point)``.
    dx: np.ndarray
    #: Unit normals out of the cell ``f2t[0]``, ``(axis, facet)``.
    normals: np.ndarray
    #: Each DOF's function, ``(facet, point, dof)``: itself on an edge, and its Π⁰ₖ on a face.
    values: np.ndarray


def traces(mesh: PolyMesh, facets: np.ndarray, method: Method, order: int) -> Iterator[Traces]:
    """Batches that cover ``facets``, with rules that are exact to ``order``."""
    normals = mesh._normals_of(facets)
    sizes = np.linalg.norm(normals, axis=0)
    normals = normals / sizes
    if mesh.dim() == 3:
        for batch in polygon_batches(mesh, facets, method.k):
            space, (offsets, dx) = batch.space(method), batch.geometry.rule(order)
            values = transposed(space.basis.values(offsets)) @ space.l2()
            yield Traces(
                batch.rows, batch.geometry.points(offsets), dx, normals[:, batch.rows], values
            )
    elif len(facets):
        t, weights = gauss(order // 2 + 1)
        values = np.broadcast_to(
            edges.shape_functions(method, t), (len(facets), len(t), method.k + 1)
        )
        x = facet_points(mesh, facets, t)
        yield Traces(np.arange(len(facets)), x, np.outer(sizes, weights), normals, values)
