"""The boundary of a polyhedron: each face is an enhanced element in its own plane.

A face's Π⁰ₖ has the trace's moments against P(k), which is all that the cell's integrals need.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from .boundary import Boundary
from .dense import transposed
from .polyhedra import Faces
from .polynomials import Polynomials, dimension
from .space import LocalSpace


class Sides(NamedTuple):
    """Faces with one number of vertices, each as a side of one cell of a batch."""

    faces: Faces
    space: LocalSpace
    #: The cell of each, ``(face,)``.
    rows: np.ndarray
    #: 1 where its normal points out of that cell, and else −1.
    signs: np.ndarray
    #: Where its DOFs lie among the cell's, ``(face, dof)``.
    dofs: np.ndarray


def restriction(basis: Polynomials, sides: Sides) -> np.ndarray:
    """The cell's polynomials in each face's, ``(face, face's, cell's)``."""
    faces = sides.faces
    offsets, weights = faces.rule(2 * basis.degree)
    in_cell = basis.geometry.offsets(faces.origin, sides.rows) + faces.rays(offsets)
    tests = sides.space.basis.values(offsets) * (weights / faces.areas[:, None])[:, None]
    return tests @ transposed(basis.values(in_cell, sides.rows))


def of_polyhedra(basis: Polynomials, all_sides: Iterable[Sides], ndofs: int) -> Boundary:
    """The sum over all faces; ``ndofs`` counts the DOFs on one cell's boundary."""
    cells, low = basis.geometry, dimension(basis.degree - 1, 3)
    polynomial_dofs = np.empty((cells.ncells, ndofs, basis.size))
    flux, integral = np.zeros((cells.ncells * ndofs, 3 * low)), np.zeros(cells.ncells * ndofs)
    for sides in all_sides:
        restricted, rows = restriction(basis, sides), sides.rows[:, None]
        polynomial_dofs[rows, sides.dofs] = sides.space.polynomial_dofs @ restricted
        # ∫ v m over each face, (face, dof, polynomial); the first m is 1.
        moments = transposed(sides.space.l2()) @ restricted[..., :low]
        moments *= sides.faces.areas[:, None, None]
        normals = (sides.faces.normals * sides.signs / cells.measures[sides.rows]).T
        add = _summation((rows * ndofs + sides.dofs).ravel(), len(flux))
        flux += add @ (normals[:, None, :, None] * moments[:, :, None]).reshape(-1, 3 * low)
        integral += add @ moments[..., 0].ravel()
    integral = integral.reshape(-1, 1, ndofs)
    surface = integral @ polynomial_dofs[..., :1]
    flux = flux.reshape(-1, ndofs, 3, low).transpose(0, 2, 3, 1)
    return Boundary(polynomial_dofs, flux, integral / surface)


def _summation(targets: np.ndarray, size: int) -> csc_matrix:
    """The matrix that adds row i to row ``targets[i]``."""
    count = len(targets)
    return csc_matrix((np.ones(count), targets, np.arange(count + 1)), (size, count))
