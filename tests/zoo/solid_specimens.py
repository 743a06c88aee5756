"""Solid meshes, each an affine image of the unit cube, so that what is true of them is known.

To add a mesh of the unit cube, list it in `SOLIDS`. A check takes the fixture `solid`.
"""

import warnings
from dataclasses import replace
from functools import cache
from itertools import product
from types import SimpleNamespace

import meshio
import numpy as np
import skfem
from mesh_files import MESHES

from skfem_vem import MeshPoly3D, generate


def boxed(name):
    """A file's mesh of a box, scaled to the unit cube."""
    mesh = MeshPoly3D.load(MESHES / "solid" / name)
    return mesh.translated(-mesh.p.min(axis=1)).scaled(1 / np.ptp(mesh.p, axis=1))


def octree():
    """Eight cubes, of which one is cut in eight, each with its own points."""
    steps = np.array(list(product([0, 1], repeat=3)))
    corners = steps[[0, 4, 6, 2, 1, 5, 7, 3]]
    points = np.vstack([(steps[1:, None] + corners) / 2, (steps[:, None] + corners) / 4])
    cells = [("hexahedron", np.arange(120).reshape(15, 8))]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*hanging node")
        return MeshPoly3D.from_meshio(meshio.Mesh(points.reshape(-1, 3), cells))


GRADED = np.array([0, 0.15, 0.6, 1])
SOLIDS = {
    "voronoi": lambda: generate.voronoi(9, dim=3, lloyd=0, seed=2),
    "gmsh_mixed": lambda: boxed("hybrid_41_binary.msh"),
    "concave_prisms": lambda: generate.extrude(generate.concave(2), 1, 2),
    "octree": octree,
    "tet": lambda: skfem.MeshTet.init_tensor(GRADED, [0, 0.4, 1], [0, 0.7, 1]),
    "hex": lambda: skfem.MeshHex.init_tensor(GRADED, [0, 0.4, 1], GRADED),
}
TURN = np.linalg.qr([[2, -1, 0.5], [0.3, 1, -0.7], [1, 0.2, 1.5]])[0] * [1, 1, -1]
# The edges ``(axis, edge)`` of the box, which are square to each other, and its first corner.
PLACES = {
    "plain": (np.eye(3), [0, 0, 0]),
    "mirrored": (TURN * [1, 2, -1.5], [0, 0, 0]),
    "thin": (TURN * [1, 1, 0.03], [0, 0, 0]),
    "far": (TURN, [5e5, -6.7e6, 300]),
    "tiny": (1e-6 * np.eye(3), [0, 0, 0]),
    "huge": (1e6 * TURN, [0, 0, 0]),
}
SIDES = [("left", "right"), ("bottom", "top"), ("front", "back")]
SLOPES = np.array([[1.0, -0.7, 0.4], [0.3, 0.9, -0.6], [-0.5, 0.2, 0.8]]) / 3


@cache
def source(name):
    return SOLIDS[name]().with_defaults()


@cache
class Solid:
    """One solid of the zoo.

    Attributes
    ----------
    mesh, poly
        What a user would pass, and that as a MeshPoly3D. The sides keep the unit cube's names.
    axes, widths
        The directions ``(edge, axis)`` and the lengths of the box's edges.
    tolerance
        A relative error that round-off explains, that of the coordinates included.
    """

    def __init__(self, name, place):
        self._edges, self.origin = map(np.array, PLACES[place])
        self.widths = np.linalg.norm(self._edges, axis=0)
        self.axes, self.length = (self._edges / self.widths).T, self.widths.max()
        self.volume = self.widths.prod()
        self.tolerance = 1e-9 + 1e-13 * np.abs(self.origin).max() / self.length
        given = source(name)
        if isinstance(given, skfem.Mesh):
            self.mesh = replace(given, doflocs=np.ascontiguousarray(self.at(given.p)))
        else:
            self.mesh = given.morphed(*(lambda x, i=i: self.at(x)[i] for i in range(3)))
        self.poly = MeshPoly3D.from_mesh(self.mesh)
        self.points = self.at(np.random.default_rng(0).random((3, 12)))

    def at(self, shares):
        """The images of points ``(3, ...)`` of the unit cube."""
        return (shares.T @ self._edges.T + self.origin).T

    def shares(self, x):
        """The inverse of `at`."""
        return ((x.T - self.origin) @ self.axes.T / self.widths).T

    def integral(self, f, side=None):
        """∫ f over the box, or over the side at the far end of one of its edges."""
        t, weights = np.polynomial.legendre.leggauss(5)
        shares, size = np.reshape(np.meshgrid(*[(t + 1) / 2] * 3), (3, -1)), self.volume
        if side is not None:
            shares[side], size = 1, size / self.widths[side]
        return f(self.at(shares)) @ np.einsum("i,j,k", *[weights / 2] * 3).ravel() * size

    def flow(self, k, viscosity=1.0):
        """u = Σ b (1 + a·x)ᵏ with each b square to its a, and a pressure of one degree less."""
        a, b = SLOPES / self.length, np.cross(SLOPES, [0.6, 0.3, -0.9])
        stress = viscosity / self.length

        def powers(x, degree):
            return (1 + (x.T - self.origin) @ a.T).T ** max(degree, 0)

        def force(x):
            terms = -viscosity * k * b.T * (a * a).sum(axis=1) + stress * np.outer(a[0], [1, 0, 0])
            return (k - 1) * np.tensordot(terms, powers(x, k - 2), 1)

        return SimpleNamespace(
            velocity=lambda x: np.tensordot(b.T, powers(x, k), 1),
            velocity_grad=lambda x: k * np.einsum("ri,rj,r...->ij...", b, a, powers(x, k - 1)),
            pressure=lambda x: stress * powers(x, k - 1)[0],
            body_force=force,
        )

    def assert_close(self, actual, expected, scale=None):
        """Equal to round-off, relative to ``scale`` or to the largest expected value."""
        scale = np.abs(expected).max() if scale is None else scale
        np.testing.assert_allclose(actual, expected, rtol=0, atol=self.tolerance * scale)

    def assert_solved(self, errors):
        """Relative errors are round-off. A solve loses two more digits."""
        self.assert_close(errors, 0, scale=100)
