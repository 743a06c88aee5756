"""Merging the small pieces of squares into their neighbours."""

import numpy as np
from scipy.sparse import csr_matrix

from ...mesh.geometry import bounding_boxes, signed_areas
from ...mesh.ragged import Ragged
from ...mesh.topology import connect
from ..merging import matching
from ..outlines import chain
from .cutting import Pieces
from .lattice import BLUR

# A piece is small below this share of its square, and merges into a cell so many squares wide.
_SMALL, _WIDEST = 0.25, 1.6
# A hair, such as a thin L round a corner, would be worse alone than as a neighbour's tail.
_HAIR = 0.02


def merged(pieces: Pieces, materials: np.ndarray) -> tuple[Ragged, np.ndarray]:
    """The cells, and the main piece of each. Pieces of unlike ``materials`` stay apart."""
    p, cells, widths, _ = pieces
    facets, f2t, corner_facets = connect(cells)
    lengths, owners = np.hypot(*(p[:, facets[1]] - p[:, facets[0]])), cells.owners()
    areas, boxes = signed_areas(p, cells), bounding_boxes(p, cells)
    perimeters = np.bincount(owners, lengths[corner_facets])
    is_small = np.append(areas < _SMALL * widths**2, False)
    near = np.flatnonzero((f2t[1] >= 0) & is_small[f2t].any(axis=0))
    is_near = np.bincount(f2t[:, near].ravel(), minlength=len(cells)) > 0
    inner = np.flatnonzero((f2t[1] >= 0) & is_near[f2t].all(axis=0))
    corners = np.flatnonzero(is_near[owners])

    hosts = np.arange(len(cells))
    while len(inner := inner[np.not_equal(*hosts[f2t[:, inner]])]):
        ends = np.sort(hosts[f2t[:, inner]], axis=0).astype(np.int64)
        _, first, pair = np.unique(ends[0] << 32 | ends[1], return_index=True, return_inverse=True)
        pairs, shared = ends[:, first], np.bincount(pair, lengths[inner])
        small, large = pairs = np.where(np.less(*areas[pairs]), pairs, pairs[::-1])
        low, high = boxes[0][:, pairs].min(axis=1), boxes[1][:, pairs].max(axis=1)
        fits = (high - low).max(axis=0) <= _WIDEST * widths[pairs].max(axis=0)
        is_noise = areas[small] < BLUR * perimeters[small]
        is_hair = areas[small] < _HAIR * widths[small] ** 2
        wanted = (areas[small] < _SMALL * widths[small] ** 2) & (fits | is_hair)
        wanted &= (materials[small] == materials[large]) | is_noise
        # The union is a simple polygon if the two meet along a single path.
        contacts = hosts[owners[corners]], cells.values[corners]
        vertices = csr_matrix((np.ones(len(corners), dtype=bool), contacts))
        common = vertices[small[wanted]].multiply(vertices[large[wanted]]).getnnz(axis=1)
        ranked = np.flatnonzero(wanted)[common == np.bincount(pair)[wanted] + 1]
        # Only along one of its longer sides does a piece make its neighbour no worse.
        share = shared / perimeters[small]
        ranked = ranked[((share > np.where(is_hair, 0.05, 0.15)) | is_noise)[ranked]]
        if not len(ranked):
            break
        chosen = matching(pairs, ranked[np.argsort(-share[ranked], kind="stable")], len(ranked))
        small, large = pairs[:, chosen]
        areas[large] += areas[small]
        perimeters[large] += perimeters[small] - 2 * shared[chosen]
        boxes[:, :, large] = low[:, chosen], high[:, chosen]
        target = np.arange(len(cells))
        target[small] = large
        hosts = target[hosts]

    main, numbers = np.unique(hosts, return_inverse=True)
    is_kept = ((f2t[1] < 0) | np.not_equal(*hosts[f2t]))[corner_facets]
    tails, heads = cells.values[is_kept], cells.values[cells.successors()][is_kept]
    loops = chain(numbers[owners[is_kept]], tails, heads)
    return Ragged(tails[loops.values], loops.offsets), main
