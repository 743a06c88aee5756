"""The DOFs of a given function."""

import numpy as np

from ...local import edges
from ...local.polynomials import dimension
from ...local.quadrature import gauss, lobatto
from ...mesh import MeshPoly
from .batches import Batch
from .components import Component, field_shapes
from .dofs import PolygonDofs
from .sampling import Function, sample_fields

# Moments of a function that is no polynomial get a rule this much above degree 2k.
EXTRA_ORDER = 4


def facet_points(mesh: MeshPoly, facets: np.ndarray | slice, t: np.ndarray) -> np.ndarray:
    """``(2, facet, point)`` at fractions ``t`` from the first vertex; exact at both ends."""
    ends = mesh.p[:, mesh.facets[:, facets], None]
    return np.where(t == 1, ends[:, 1], ends[:, 0] + (ends[:, 1] - ends[:, 0]) * t)


def locations(dofs: PolygonDofs) -> np.ndarray:
    """Where each DOF sits, ``(2, dof)``; on the first of two periodic sides."""
    mesh, points = dofs.topo, np.empty((2, dofs.N))
    vertices, facets, _ = dofs.originals
    points[:, dofs.nodal_dofs[:, vertices]] = mesh.p[:, None, vertices]
    points[:, dofs.interior_dofs] = mesh.centroids[:, None]
    for part in dofs.components:
        if part.method is not None:
            t = lobatto(part.degree)[0][1:-1]
            t = t if part.method.edge_dofs == "lobatto" else np.full_like(t, 0.5)
            points[:, dofs.on(part, 1, facets)] = facet_points(mesh, facets, t)
    return points


def dof_values(dofs: PolygonDofs, batches: list[Batch], function: Function) -> np.ndarray:
    """Vertex values, edge DOFs and cell moments of ``function``, ``(dof,)``."""
    mesh, shapes = dofs.topo, field_shapes(dofs.components)
    vertices, facets, _ = dofs.originals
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
            values = evaluate(part, facet_points(mesh, facets, t)) @ functionals.T
            pieces.append((dofs.on(part, 1, facets), values))
        for batch in batches if len(part.rows[2]) else []:
            offsets, weights = batch.polygons.rule(2 * k + EXTRA_ORDER)
            values = evaluate(part, batch.polygons.points(offsets)) * weights
            moments = batch.polynomials(k).values(offsets) @ values[..., None]
            moments /= batch.polygons.areas[:, None, None]
            if method is not None:
                moments = batch.space(method).polynomial_dofs[:, -dimension(k - 2) :] @ moments
            pieces.append((dofs.on(part, 2, batch.cells), moments))

    indices, values = (
        np.concatenate([a.ravel() for a in side]) for side in zip(*pieces, strict=True)
    )
    vector = np.empty(dofs.N, dtype=values.dtype)
    vector[indices] = values
    return vector
