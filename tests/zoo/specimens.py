"""Meshes that this package did not make, and what is true of them, worked out without it.

To add a mesh, list it in `MESHES`. To add a check, write a test in this folder that takes `case`.
"""

from dataclasses import replace
from functools import cache, cached_property

import meshio
import numpy as np
import skfem
from mesh_files import AWKWARD
from skfem import MeshQuad, MeshTri
from skfem.io import from_meshio
from skfem.quadrature import get_quadrature_line, get_quadrature_tri
from support import Polynomial

from skfem_vem import MeshPoly, solve_unsteady


def gmsh(name):
    """A scikit-fem mesh, or points and cells where it cannot hold the file's mixture."""
    read = meshio.read(AWKWARD / f"gmsh41_{name}.msh", "gmsh")
    cells = [cell for block in read.cells if block.dim == 2 for cell in block.data]
    if len(set(map(len, cells))) > 1:
        return read.points.T[:2], cells
    return from_meshio(read)


GRADED = np.array([0, 0.02, 0.3, 1])
MESHES = {
    "tri": lambda: MeshTri().refined(),
    "tri_symmetric": lambda: MeshTri.init_symmetric().refined([0, 1]),
    "tri_sqsymmetric": lambda: MeshTri.init_sqsymmetric().oriented(),
    "tri_tensor": lambda: MeshTri.init_tensor(GRADED, 2 * GRADED[::-1]),
    "tri_circle": lambda: MeshTri.init_circle(1),
    "tri_adaptive": lambda: MeshTri.init_lshaped().refined([0]).refined([1, 6]),
    "tri_of_quads": lambda: MeshQuad().refined().to_meshtri(style="x"),
    "quad": lambda: MeshQuad().refined(),
    "quad_tensor": lambda: MeshQuad.init_tensor(3 * GRADED, GRADED - 2),
    "quad_mirrored": lambda: MeshQuad().refined().mirrored((1, 0.25), (1.2, 0.2)),
    "gmsh_triangles": lambda: gmsh("interior_curve"),
    "gmsh_two_parts": lambda: gmsh("two_parts"),
    "gmsh_ring": lambda: gmsh("circle_centre"),  # its centre is a point of no cell
    "gmsh_mixed": lambda: gmsh("mixed_orientation"),
}
# What becomes of the points. "renumbered" shuffles vertices, cells and each cell's corners.
VARIANTS = {
    "plain": lambda p: p,
    "mirrored": lambda p: np.array([[-0.6, 0.8], [0.8, 0.6]]) @ p,
    "renumbered": lambda p: p,
    "far": lambda p: p + np.array([[5e5], [-6.7e6]]),
    "tiny": lambda p: 1e-6 * p,
    "huge": lambda p: 1e6 * p,
}
KINDS = ["skfem", "poly"]


def cross(u, v):
    return u[0] * v[1] - u[1] * v[0]


def renumbered(p, cells):
    rng = np.random.default_rng(0)
    order = rng.permutation(p.shape[1])
    numbers = np.argsort(order)
    turned = [np.roll(numbers[cell], rng.integers(4))[:: rng.choice([1, -1])] for cell in cells]
    return p[:, order], [turned[i] for i in rng.permutation(len(cells))]


@cache
def source(name):
    return MESHES[name]()


@cache
class Case:
    """One mesh of the zoo. All its cells are convex.

    Attributes
    ----------
    mesh, poly
        What a user would pass, and that as a MeshPoly. Both name the boundary facets that face
        east ``"east"``, the others ``"rest"``, and every third cell ``"some"``.
    outlines
        Each cell's corners, ``(2, corner)``, counter-clockwise.
    rim
        The boundary's edges, ``(2, end, edge)``, with the domain on their left.
    origin, length
        The bounding box's lower corner and longer side.
    tolerance
        A relative error that round-off explains, that of the coordinates included.
    """

    def __init__(self, name, variant, kind):
        self._name, given = name, source(name)
        p, cells = (given.p, list(given.t.T)) if isinstance(given, skfem.Mesh) else given
        p = VARIANTS[variant](p)
        if variant == "renumbered":
            p, cells = renumbered(p, cells)
        self._measure(p, cells)
        if kind == "poly" or not isinstance(given, skfem.Mesh):
            mesh = MeshPoly(p, cells)
        elif variant == "renumbered":
            mesh = type(given)(*map(np.ascontiguousarray, (p, np.transpose(cells))))
        else:
            mesh = replace(given, doflocs=np.ascontiguousarray(p))
        facets = mesh.boundary_facets()
        is_east = self.normal(mesh.p[:, mesh.facets[:, facets]].mean(axis=1))[0] > 0.45
        self.some = np.arange(0, len(cells), 3)
        mesh = mesh.with_boundaries({"east": facets[is_east], "rest": facets[~is_east]})
        self.mesh = mesh.with_subdomains({"some": self.some})

    def _measure(self, p, cells):
        cells = [c if cross(*(p[:, c[1:3]] - p[:, c[:1]]).T) > 0 else c[::-1] for c in cells]
        self.outlines = [p[:, cell] for cell in cells]
        edges = {edge for cell in cells for edge in zip(cell, np.roll(cell, -1), strict=True)}
        self.rim = p[:, np.transpose(sorted(e for e in edges if e[::-1] not in edges))]
        corners = np.hstack(self.outlines)
        self.origin, self.length = corners.min(axis=1), np.ptp(corners, axis=1).max()
        self.tolerance = 1e-9 + 1e-13 * np.abs(corners).max() / self.length
        #: A point well inside each cell, and on no line of symmetry.
        self.points = np.transpose([x[:, :3] @ [0.5, 0.3, 0.2] for x in self.outlines])

    @cached_property
    def poly(self):
        return MeshPoly.from_mesh(self.mesh)

    @property
    def plain(self):
        """The same shape, as it came."""
        return Case(self._name, "plain", "poly")

    @property
    def frame(self):
        return {"origin": self.origin, "length": self.length}

    def polynomial(self, degree, seed=0):
        """A random polynomial of size 1 on the domain."""
        return Polynomial(degree, seed, **self.frame)

    def normal(self, x):
        """The outward normal at points ``(2, ...)`` inside the boundary's edges."""
        tails, heads = self.rim.swapaxes(0, 1)
        points, along = np.reshape(x, (2, -1, 1)), heads - tails
        detours = sum(np.hypot(*(points - end[:, None])) for end in (tails, heads))
        along = along[:, (detours - np.hypot(*along)).argmin(axis=1)]
        return (np.array([along[1], -along[0]]) / np.hypot(*along)).reshape(np.shape(x))

    @cached_property
    def _rule(self):
        fans = [
            (i, x[:, [0, j - 1, j]])
            for i, x in enumerate(self.outlines)
            for j in range(2, x.shape[1])
        ]
        cells, corners = map(np.array, zip(*fans, strict=True))
        points, weights = get_quadrature_tri(8)
        sides = corners[..., 1:] - corners[..., :1]
        x = (corners[..., :1] + sides @ points).swapaxes(0, 1)
        owns = cells[:, None] == np.arange(len(self.outlines))
        return x, weights, owns * cross(*sides.T)[:, None]

    def integrals(self, f):
        """∫ f over each cell, ``(..., cell)``."""
        x, weights, sizes = self._rule
        return (f(x) * np.ones(x.shape[1:])) @ weights @ sizes

    @cached_property
    def areas(self):
        return self.integrals(lambda x: 1)

    @property
    def is_rectangle(self):
        x, y = self.normal(self.rim[..., 0].mean(axis=1))
        box = np.ptp(np.array([[x, y], [-y, x]]) @ self.rim[:, 0], axis=1).prod()
        return self.areas.sum() > 0.999 * box

    def edges(self, name):
        """The part of `rim` that has that name."""
        return self.rim[..., (self.normal(self.rim.mean(axis=1))[0] > 0.45) == (name == "east")]

    @staticmethod
    def along(edges, f):
        """∫ f(x, n) over edges ``(2, end, edge)``, with n on their right."""
        (t,), weights = get_quadrature_line(8)
        tails, steps = edges[:, 0, :, None], np.diff(edges, axis=1)[:, 0, :, None]
        lengths = np.hypot(*steps)
        values = f(tails + t * steps, np.array([steps[1], -steps[0]]) / lengths)
        return (values * lengths * weights).sum(axis=(-2, -1))

    def assert_close(self, actual, expected, scale=None):
        """Equal to round-off, relative to ``scale`` or to the largest expected value."""
        scale = np.abs(expected).max() if scale is None else scale
        np.testing.assert_allclose(actual, expected, rtol=0, atol=self.tolerance * scale)

    def assert_solved(self, errors):
        """Relative errors are round-off. A solve loses two more digits."""
        self.assert_close(errors, 0, scale=100)


def grown_linearly(mesh, exact, density):
    """The unsteady Stokes flow that starts at rest and is ``exact`` at t = 2."""
    (flow,) = solve_unsteady(
        mesh,
        times=[0, 2],
        step=1,
        convection=False,
        density=density,
        body_force=lambda x, t: density * exact.velocity(x) / 2 + t / 2 * exact.body_force(x),
        dirichlet=lambda x, t: t / 2 * exact.velocity(x),
    )
    return flow
