"""Meshes and exact solutions that several test files share."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from numpy.polynomial import polynomial
from skfem import MeshTri

from skfem_vem import MeshPoly, generate

ROOT = Path(__file__).parents[1]

FAMILIES = {
    "voronoi": cache(lambda n: generate.voronoi(n * n)),
    "concave": cache(generate.concave),
}


def rate(meshes, errors):
    """The fitted order of each column of errors, against the mean cell size."""
    sizes = [mesh.nelements**-0.5 for mesh in meshes]
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def u_shaped():
    """The unit square as a U, whose centroid lies outside it, around two squares."""
    p = np.array([[0, 3, 3, 2, 2, 1, 1, 0, 1, 2], [0, 0, 3, 3, 1, 1, 3, 3, 2, 2]]) / 3
    cells = [[0, 1, 2, 3, 9, 4, 5, 8, 6, 7], [5, 4, 9, 8], [8, 9, 3, 6]]
    return MeshPoly(p, cells).with_defaults()


def annulus(n):
    """Radii 1 and 2, on quadrilaterals."""
    r, angle = np.meshgrid(np.linspace(1, 2, n + 1), np.arange(8 * n) * np.pi / (4 * n))
    ids = np.arange(r.size).reshape(r.shape)
    after = np.roll(ids, -1, axis=0)
    cells = np.stack([ids[:, :-1], ids[:, 1:], after[:, 1:], after[:, :-1]], axis=-1)
    mesh = MeshPoly(
        [(r * np.cos(angle)).ravel(), (r * np.sin(angle)).ravel()], cells.reshape(-1, 4)
    )
    return mesh.with_boundaries(
        {"inner": lambda x: np.hypot(*x) < 1.5, "outer": lambda x: np.hypot(*x) > 1.5}
    )


def unstructured_triangles():
    mesh = MeshTri.init_circle(2)
    return MeshTri(mesh.p + np.random.default_rng(0).uniform(-0.03, 0.03, mesh.p.shape), mesh.t)


def random_polygon(rng):
    """Vertices ``(2, n)`` of a simple polygon, seldom convex: random points, untangled."""
    p = rng.random((rng.integers(3, 11), 2))

    def turn(a, b, c):
        return np.sign((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0])

    tangled = True
    while tangled:
        tangled = False
        for i, j in zip(*np.triu_indices(len(p), 2), strict=True):
            a, b, c, d = p[i], p[i + 1], p[j], p[(j + 1) % len(p)]
            if turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0:
                p[i + 1 : j + 1], tangled = p[j:i:-1].copy(), True
    return p.T


def rotation(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c, -s], [s, c]])


def mapped(mesh, matrix):
    return mesh.morphed(lambda x: matrix[0] @ x, lambda x: matrix[1] @ x)


class Polynomial:
    """A random polynomial of (x − origin) / length; ``p(x, i, j)`` is ∂ⁱₓ∂ʲ_y p."""

    def __init__(self, degree, seed=0, origin=(0, 0), length=1):
        powers = np.add.outer(np.arange(degree + 1), np.arange(degree + 1))
        self.c = np.random.default_rng(seed).uniform(-1, 1, powers.shape) * (powers <= degree)
        self.origin, self.length = origin, length

    def __call__(self, x, i=0, j=0):
        c = polynomial.polyder(polynomial.polyder(self.c, i, axis=0), j, axis=1)
        local = [(x[d] - self.origin[d]) / self.length for d in range(2)]
        return polynomial.polyval2d(*local, c) / self.length ** (i + j)

    def grad(self, x):
        return np.array([self(x, 1, 0), self(x, 0, 1)])

    def laplacian(self, x):
        return self(x, 2, 0) + self(x, 0, 2)


def polynomial_flow(k, viscosity=1.0, **frame):
    """A divergence-free velocity in P(k)² with a pressure in P(k−1), and their force."""
    psi, p = Polynomial(k + 1, 1, **frame), Polynomial(k - 1, 2, **frame)

    def u(x, i=0, j=0):
        return psi.length * np.array([psi(x, i, j + 1), -psi(x, i + 1, j)])

    def pressure(x, i=0, j=0):
        return viscosity / psi.length * p(x, i, j)

    def pressure_grad(x):
        return np.array([pressure(x, 1, 0), pressure(x, 0, 1)])

    return SimpleNamespace(
        velocity=u,
        velocity_grad=lambda x: np.stack([u(x, 1, 0), u(x, 0, 1)], axis=1),
        pressure=pressure,
        body_force=lambda x: pressure_grad(x) - viscosity * (u(x, 2, 0) + u(x, 0, 2)),
    )


@cache
def cylinder_mesh():
    return MeshPoly.load(ROOT / "examples" / "cylinder_channel.msh")


CYLINDER = {
    "viscosity": 1e-3,
    "dirichlet": {
        "inlet": lambda x: [1.2 * x[1] * (0.41 - x[1]) / 0.41**2, 0],
        "walls": 0,
        "cylinder": 0,
    },
    "traction": {"outlet": 0},
}
