"""The mesh families of Manzini and Mazzia (2022) on the unit square, all built on a grid.

Each has ``left``, ``right``, ``bottom`` and ``top`` named, and cells of size about 1/n.
"""

import numpy as np

from ..mesh import MeshPoly
from ..mesh.ragged import Ragged
from .arguments import check_count, check_size
from .unit_square import unit_square


def squares(n: int) -> MeshPoly:
    """n × n squares, numbered row by row from the lower left."""
    n = check_size("n", n, corners=4, power=2)
    return _tile(_grid(n, n)[0], n, [[(0, 0), (1, 0), (1, 1), (0, 1)]])


def random_quads(n: int, seed: int = 0) -> MeshPoly:
    """``squares(n)`` with each coordinate of the inner vertices moved by up to 0.3/n."""
    n = check_size("n", n, corners=4, power=2)
    p, _, inner = _grid(n, n)
    rng = np.random.default_rng(check_count("seed", seed, least=0))
    p[:, inner] += rng.uniform(-0.3 / n, 0.3 / n, (2, inner.sum()))
    return _tile(p, n, [[(0, 0), (1, 0), (1, 1), (0, 1)]])


def diagonal(n: int) -> MeshPoly:
    """2n² triangles: n × n squares, each cut from lower left to upper right."""
    n = check_size("n", n, corners=6, power=2)
    return _tile(_grid(n, n)[0], n, [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]])


def crisscross(n: int) -> MeshPoly:
    """4n² triangles: n × n squares, each cut along both diagonals."""
    n = check_size("n", n, corners=12, power=2)
    sides = [(0, 0), (2, 0)], [(2, 0), (2, 2)], [(2, 2), (0, 2)], [(0, 2), (0, 0)]
    return _tile(_grid(2 * n, 2 * n)[0], n, [[*side, (1, 1)] for side in sides])


def concave(n: int) -> MeshPoly:
    """n² octagons: squares whose inner edges are bent at the midpoint.

    The midpoint moves by 0.2/n, along +x on vertical edges and along +y on horizontal ones.
    """
    n = check_size("n", n, corners=8, power=2)
    p, index, inner = _grid(2 * n, 2 * n)
    p += 0.2 / n * (inner & (index[::-1] % 2 == 1))
    return _tile(p, n, [[(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]])


def hexagons(n: int) -> MeshPoly:
    """A distorted honeycomb of n rows, which hold n and n + 1 cells in turn.

    Both coordinates are moved by 0.1 sin 2πx sin 2πy. The cells that the sides of the square
    cut off are pentagons and quadrilaterals.
    """
    n = check_size("n", n, corners=6, power=2)
    p, (i, j), inner = _grid(2 * n, n)
    p[1] += ((j > 0) & (j < n)) * np.where((i + j) % 2, -1, 1) / (6 * n)
    p[:, inner] += 0.1 * np.sin(2 * np.pi * p[:, inner]).prod(axis=0)

    is_middle = (j < n) & ((i + j) % 2 == 1)
    columns = i[is_middle, None] + np.array([-1, 0, 1, 1, 0, -1])
    rows = j[is_middle, None] + np.array([0, 0, 0, 1, 1, 1])
    is_flat_tip = (columns == i[is_middle, None]) & (rows % n == 0) & (columns % (2 * n) != 0)
    keep = (columns >= 0) & (columns <= 2 * n) & ~is_flat_tip
    vertices = rows * (2 * n + 1) + columns
    return unit_square(p, Ragged.from_sizes(vertices[keep], keep.sum(axis=1)))


def _grid(nx: int, ny: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates and grid indices ``(2, point)``, x running fastest, and which are inner."""
    index = np.indices((ny + 1, nx + 1)).reshape(2, -1)[::-1]
    p = index / np.array([[nx], [ny]])
    return p, index, ((p > 0) & (p < 1)).all(axis=0)


def _tile(p: np.ndarray, n: int, pattern: list[list[tuple[int, int]]]) -> MeshPoly:
    """Repeat n × n times a pattern of cells, whose vertices are steps on the grid ``p``."""
    steps = np.array(pattern)
    period = steps.max()
    width = period * n + 1
    origins = period * (width * np.arange(n)[:, None] + np.arange(n))
    vertices = (origins[..., None, None] + steps @ [1, width]).ravel()
    return unit_square(p, Ragged(vertices, np.arange(0, len(vertices) + 1, steps.shape[1])))
