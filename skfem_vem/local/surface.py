"""The boundary of a polyhedron: each face is an enhanced element in its own plane.

A face's Π⁰ₖ has the trace's moments against P(k), which is all that the cell's integrals need. They
are kept against the monomials μ of the face's frame, into which a cell's polynomials expand.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_matrix, csc_matrix

from .boundary import Boundary
from .dense import transposed
from .polyhedra import Faces
from .polynomials import Polynomials, composed, dimension
from .space import LocalSpace


class Planes(NamedTuple):
    """Where faces lie."""

    #: The first vertex, and the unit normal, ``(face, axis)``.
    origins: np.ndarray
    normals: np.ndarray
    #: x − origin as multiples of 1, ξ and η, ``(face, axis, 3)``.
    spans: np.ndarray

    @classmethod
    def of(cls, faces: Faces) -> "Planes":
        return cls(faces.origin[..., 0].T.copy(), faces.normals.T.copy(), faces.spans().copy())


class FaceDofs(NamedTuple):
    """The DOFs of one face after another, each ``(dof, monomial)``."""

    #: That DOF of each μ.
    of_monomials: np.ndarray
    #: ∫ v μ over the face, for that DOF's function v.
    moments: np.ndarray

    @classmethod
    def of(cls, space: LocalSpace) -> "FaceDofs":
        factor, size = transposed(space.basis.factor), space.basis.size
        moments = transposed(space.l2()) @ factor * space.geometry.measures[:, None, None]
        return cls((space.polynomial_dofs @ factor).reshape(-1, size), moments.reshape(-1, size))


def restriction(basis: Polynomials, planes: Planes) -> np.ndarray:
    """The cell's m in each face's μ, ``(face, μ, m)``; the faces are listed cell by cell."""
    cells = basis.geometry
    spans = planes.spans.reshape(cells.ncells, -1, 3, 3).transpose(2, 0, 1, 3).copy()
    spans[..., 0] += cells.offsets(planes.origins.T.reshape(3, cells.ncells, -1))
    affine = cells.in_frame(spans.reshape(3, cells.ncells, -1)).reshape(3, -1, 3)
    monomials = composed(transposed(affine).copy(), basis.degree).T
    by_cell = monomials.reshape(cells.ncells, -1, basis.size) @ transposed(basis.inverse).copy()
    return by_cell.reshape(monomials.shape)


def of_polyhedra(
    basis: Polynomials, planes: Planes, dofs: FaceDofs, faces: np.ndarray, places: np.ndarray
) -> Boundary:
    """The sum over each cell's faces, whose normals point out of it.

    Each of ``dofs`` belongs to one of the ``planes``, ``faces[dof]``, and is ``places[dof]`` among
    the DOFs on the boundary of one cell after another.
    """
    cells, low, count = basis.geometry, dimension(basis.degree - 1, 3), len(places)
    restricted, size = restriction(basis, planes), places.max() + 1
    # A DOF that faces share is the same on each.
    one = np.empty(size, np.intp)
    one[places] = np.arange(count)
    polynomial_dofs = _products(dofs.of_monomials[one], restricted, faces[one])
    polynomial_dofs = polynomial_dofs.reshape(cells.ncells, -1, basis.size)

    targets = 3 * places[:, None] + np.arange(3)
    entries = planes.normals[faces].ravel(), targets.ravel(), 3 * np.arange(count + 1)
    flux = csc_matrix(entries, (3 * size, count)) @ _products(
        dofs.moments, restricted[..., :low], faces
    )
    flux = flux.reshape(cells.ncells, -1, 3, low) / cells.measures[:, None, None, None]
    integral = np.bincount(places, dofs.moments[:, 0]).reshape(cells.ncells, 1, -1)
    mean = integral / (integral @ polynomial_dofs[..., :1])
    return Boundary(polynomial_dofs, flux.transpose(0, 2, 3, 1), mean)


def _products(rows: np.ndarray, matrices: np.ndarray, which: np.ndarray) -> np.ndarray:
    """``rows[i] @ matrices[which[i]]`` for each i."""
    stacked = matrices.reshape(-1, matrices.shape[2])
    entries = rows[:, None], which, np.arange(len(rows) + 1)
    return bsr_matrix(entries, (len(rows), len(stacked))) @ stacked
