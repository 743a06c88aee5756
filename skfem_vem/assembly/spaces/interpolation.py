"""The DOFs of a given function."""

import numpy as np

from ...local import edges
from ...local.quadrature import gauss, lobatto
from .batches import Batch, polygon_batches
from .components import Component, field_shapes
from .dofs import PolygonDofs
from .incidence import PolyMesh, edges_of
from .sampling import Function, sample_fields

# Moments of a function that is no polynomial get a rule this much above degree 2k.
EXTRA_ORDER = 4


def facet_points(mesh: PolyMesh, facets: np.ndarray | slice, t: np.ndarray) -> np.ndarray:
    """``(axis, edge, point)`` at fractions ``t`` along edges, 2-D's facets; exact at the ends."""
    ends = mesh.p[:, edges_of(mesh)[:, facets], None]
    return np.where(t == 1, ends[:, 1], ends[:, 0] + (ends[:, 1] - ends[:, 0]) * t)


def locations(dofs: PolygonDofs) -> np.ndarray:
    """Where each DOF sits, ``(axis, dof)``; on the first of two periodic sides."""
    mesh, points = dofs.topo, np.empty((dofs.topo.dim(), dofs.N))
    vertices, lines = dofs.originals[:2]
    points[:, dofs.nodal_dofs[:, vertices]] = mesh.p[:, None, vertices]
    points[:, dofs.interior_dofs] = mesh.centroids[:, None]
    if mesh.dim() == 3:
        faces = dofs.originals[2]
        points[:, dofs.facet_dofs[:, faces]] = mesh._midpoints()[:, None, faces]
    for part in dofs.components:
        if part.method is not None:
            t = lobatto(part.degree)[0][1:-1]
            t = t if part.method.edge_dofs == "lobatto" else np.full_like(t, 0.5)
            points[:, dofs.on(part, 1, lines)] = facet_points(mesh, lines, t)
    return points


def dof_values(dofs: PolygonDofs, batches: list[Batch], function: Function) -> np.ndarray:
    """Vertex values, edge DOFs, and the faces' and cells' moments of ``function``, ``(dof,)``."""
    mesh, shapes = dofs.topo, field_shapes(dofs.components)
    vertices, lines = dofs.originals[:2]
    pieces = []

    def evaluate(part: Component, x: np.ndarray) -> np.ndarray:
        return sample_fields(function, x, shapes, "The function")[part.field][part.index]

    for part in dofs.components:
        method, k = part.method, part.degree
        if method is not None:
            pieces.append((dofs.on(part, 0, vertices), evaluate(part, mesh.p[:, vertices, None])))
        if method is not None and k > 1:
            t, functionals = lobatto(k)[0][1:-1], np.eye(k - 1)
            if method.edge_dofs == "moments":
                t, weights = gauss(k + EXTRA_ORDER)
                functionals = edges.moment_polynomials(k, method.polynomials, t) * weights
            values = evaluate(part, facet_points(mesh, lines, t)) @ functionals.T
            pieces.append((dofs.on(part, 1, lines), values))
        faces = polygon_batches(mesh, dofs.originals[2], k) if part.dim == 3 and method else []
        for batch in faces + batches if len(part.rows[-1]) else []:
            cells = batch.geometry
            offsets, weights = cells.rule(2 * k + EXTRA_ORDER)
            values = evaluate(part, cells.points(offsets)) * weights
            moments = batch.polynomials(k).values(offsets) @ values[..., None]
            moments /= cells.measures[:, None, None]
            if method is not None:
                space = batch.space(method)
                moments = space.polynomial_dofs[:, -space.nmoments :] @ moments
            pieces.append((dofs.on(part, cells.dim, batch.cells), moments))

    indices, values = (
        np.concatenate([a.ravel() for a in side]) for side in zip(*pieces, strict=True)
    )
    vector = np.empty(dofs.N, dtype=values.dtype)
    vector[indices] = values
    return vector
