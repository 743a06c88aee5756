"""Dirichlet data for finite elements, treated as ``solve_stokes`` treats it for virtual ones."""

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..flow.conditions.balance import COORDINATE_NOISE, GREATEST_IMBALANCE
from ..flow.results.norms import Exact, exact_values
from ..local.quadrature import gauss

FACE_ORDER = 11


def boundary_values(scalar: skfem.CellBasis, exact: Exact) -> np.ndarray:
    """The vector DOFs with the exact velocity's values at vertices, and its moments elsewhere."""
    mesh, dim = scalar.mesh, scalar.mesh.dim()
    order = 4 * scalar.elem.maxdeg + 15 if dim == 2 else FACE_ORDER
    values, basis = (
        np.zeros((scalar.N, dim)),
        skfem.FacetBasis(mesh, scalar.elem, scalar.mapping, order),
    )
    data = exact_values(exact, "velocity", np.asarray(basis.global_coordinates()))
    _require_balance(basis, data)
    if scalar.elem.nodal_dofs:
        nodes = mesh.boundary_nodes()
        values[scalar.nodal_dofs[0, nodes]] = exact_values(exact, "velocity", mesh.p[:, nodes]).T
    if scalar.elem.edge_dofs:  # in 3-D, one value in the middle, so Simpson's rule gives the mean
        edges, (t, weights) = mesh.boundary_edges(), gauss(FACE_ORDER)
        start, end = mesh.p[:, mesh.edges[:, edges], None].swapaxes(0, 1)
        means = exact_values(exact, "velocity", start + (end - start) * t) @ weights
        at_ends = values[scalar.nodal_dofs[0, mesh.edges[:, edges]]].sum(axis=0)
        values[scalar.edge_dofs[0, edges]] = (6 * means.T - at_ends) / 4
    if scalar.elem.facet_dofs:
        tests = np.polynomial.legendre.legvander(2 * basis.X[0] - 1, scalar.elem.facet_dofs - 1)
        tests *= basis.W[:, None]
        moments, own = _moment_matrix(basis, tests), scalar.facet_dofs[:, basis.find].ravel()
        missing = (data @ tests).reshape(dim, -1).T - moments @ values
        values[own] = spsolve(moments[:, own], missing)
    return values.ravel()


def _moment_matrix(basis: skfem.FacetBasis, tests: np.ndarray) -> sparse.csc_matrix:
    """``(facet and test, dof)``, from the weighted test functions ``(point, test)``."""
    entries = np.array([np.asarray(function[0]) @ tests for function in basis.basis])
    moments = np.arange(entries[0].size).reshape(entries[0].shape)
    rows, columns = np.broadcast_arrays(moments, basis.element_dofs[..., None])
    shape = moments.size, basis.N
    return sparse.csc_matrix((entries.ravel(), (rows.ravel(), columns.ravel())), shape)


def _require_balance(basis: skfem.FacetBasis, data: np.ndarray) -> None:
    outflow = (data * np.asarray(basis.normals)).sum(axis=0) * basis.dx
    speed = (np.linalg.norm(data, axis=0) * basis.dx).sum()
    if abs(outflow.sum()) > GREATEST_IMBALANCE * np.abs(outflow).sum() + COORDINATE_NOISE * speed:
        raise ValueError(
            f"The exact velocity has a net flux of {outflow.sum():.6g} out of the domain. It must "
            "be divergence-free."
        )


def balanced(values: np.ndarray, outflows: sparse.csr_matrix, dim: int) -> np.ndarray:
    """Remove the net flux that interpolation leaves, in proportion to each DOF's own flux.

    ``outflows`` is ``(piece, vector dof)``, the flux of each basis function.
    """
    vectors = values.reshape(-1, dim).copy()
    for outflow in outflows:
        normals = outflow.toarray().reshape(-1, dim)
        fluxes = (vectors * normals).sum(axis=1)
        flows = np.abs(fluxes) > 1e-14 * np.abs(fluxes).max()
        change = np.abs(fluxes[flows]) / np.abs(fluxes[flows]).sum() * fluxes.sum()
        vectors[flows] -= (change / (normals[flows] ** 2).sum(axis=1))[:, None] * normals[flows]
    return vectors.ravel()
