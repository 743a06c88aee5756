"""∫ (u·∇)u · v in one pass over the cells. Monomials are quicker to make than to read."""

from typing import NamedTuple

import numpy as np

from ..local.dense import transposed
from ..local.polynomials import recursion
from ..local.space import LocalSpace
from .jit import as_unsigned, kernel


class Cells(NamedTuple):
    """One batch. Its projectors give the coefficients of the monomials in each cell's frame."""

    #: ``(cell, component, dof)``.
    dofs: np.ndarray
    #: ``(cell, axis, point)`` in the frame, and ``(cell, point)``.
    points: np.ndarray
    weights: np.ndarray
    #: ``(cell, monomial, dof)``, with a direction before the monomial in the gradient.
    value: np.ndarray
    gradient: np.ndarray
    tests: np.ndarray
    #: ``(monomial, 2)``: the earlier monomial and the axis whose product it is.
    recipes: np.ndarray

    @classmethod
    def of(cls, space: LocalSpace, dofs: np.ndarray, order: int, ntests: int) -> "Cells":
        """With a rule of that order, and v projected onto the first ``ntests`` polynomials."""
        basis, geometry = space.basis, space.geometry

        def in_monomials(modes: np.ndarray) -> np.ndarray:
            return transposed(basis.inverse[:, : modes.shape[1], : modes.shape[1]]) @ modes

        value = in_monomials(space.l2())
        tests = value if ntests == basis.size else in_monomials(space.value()[:, :ntests])
        gradient = np.stack(list(map(in_monomials, space.gradient.swapaxes(0, 1))), axis=1)
        recipes = np.zeros((basis.size, 2), np.intp)
        for run, earlier, axis in recursion(basis.degree, geometry.dim):
            recipes[run, 0], recipes[run, 1] = range(earlier.start, earlier.stop), axis
        offsets, weights = geometry.rule(order)
        dofs = as_unsigned(dofs).reshape(len(dofs), geometry.dim, -1)
        arrays = dofs, geometry.in_frame(offsets).swapaxes(0, 1), weights, value, gradient, tests
        return cls._make(map(np.ascontiguousarray, (*arrays, recipes)))

    def add_to(self, total: np.ndarray, u: np.ndarray) -> None:
        """Both are ``(vector dof,)``."""
        _, dim, npoints = self.points.shape
        local, monomials = np.empty(self.dofs.shape[1:]), np.ones((len(self.recipes), npoints))
        _add(self, total, u, local, monomials, *np.empty((3, dim, npoints)))


@kernel
def _add(
    cells: Cells,
    total: np.ndarray,
    u: np.ndarray,
    local: np.ndarray,
    monomials: np.ndarray,
    velocity: np.ndarray,
    slope: np.ndarray,
    force: np.ndarray,
) -> None:
    (dim, ndofs), npoints = local.shape, monomials.shape[1]
    for cell in range(len(cells.dofs)):
        for m in range(1, len(monomials)):
            row, lower = monomials[m], monomials[cells.recipes[m, 0]]
            x = cells.points[cell, cells.recipes[m, 1]]
            for q in range(npoints):
                row[q] = lower[q] * x[q]
        for i in range(dim):
            for n in range(ndofs):
                local[i, n] = u[cells.dofs[cell, i, n]]
            for q in range(npoints):
                force[i, q] = 0
        _product(cells.value[cell], monomials, local, velocity)
        for j in range(dim):
            _product(cells.gradient[cell, j], monomials, local, slope)
            for i in range(dim):
                for q in range(npoints):
                    force[i, q] += cells.weights[cell, q] * velocity[j, q] * slope[i, q]
        _product(monomials, cells.tests[cell], force, local)
        for i in range(dim):
            for n in range(ndofs):
                total[cells.dofs[cell, i, n]] += local[i, n]


@kernel
def _product(left: np.ndarray, right: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """out = x leftᵀ right, over the rows that both have, for x of two or three rows."""
    u, v, w, is_solid = x[0], x[1], x[-1], len(x) == 3
    r, s, t = out[0], out[1], out[-1]
    for i in range(len(r)):
        r[i] = s[i] = t[i] = 0
    for m in range(min(len(left), len(right))):
        a = b = c = 0.0
        for i in range(len(u)):
            a += u[i] * left[m, i]
            b += v[i] * left[m, i]
            if is_solid:
                c += w[i] * left[m, i]
        for i in range(len(r)):
            r[i] += a * right[m, i]
            s[i] += b * right[m, i]
            if is_solid:
                t[i] += c * right[m, i]
