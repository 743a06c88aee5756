"""Which unknowns each front of a multifrontal factorisation has, and where its factors go."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .jit import as_unsigned, kernel

# The most own unknowns that are eliminated at once.
PANEL_WIDTH = 32


class Rows(NamedTuple):
    """A CSR matrix."""

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray

    @classmethod
    def of(cls, matrix: sparse.spmatrix) -> "Rows":
        matrix = matrix.tocsr()
        return cls(as_unsigned(matrix.indptr), as_unsigned(matrix.indices), matrix.data)


class Pattern(NamedTuple):
    """The nodes of a full binary tree, each right after its two subtrees, and their panels.

    A node's *members* are its own unknowns, and then the later ones that they are coupled to. A
    panel is some of its own, with all the members from there on.
    """

    heights: np.ndarray
    #: Each ``(node + 1,)``: where a node's own unknowns, its members and its panels start.
    own_starts: np.ndarray
    member_starts: np.ndarray
    panel_starts: np.ndarray
    members: np.ndarray
    #: ``(panel, 4)``: its start among the members and among the factors, and its matrix's shape.
    panels: np.ndarray
    #: ``(panel,)``. Those of one stage do not depend on each other.
    stages: np.ndarray

    @classmethod
    def of(cls, ways: tuple[Rows, Rows], depth: int, owners: np.ndarray) -> "Pattern":
        """From a matrix's rows and columns, and each unknown's node, which must be sorted."""
        heights = np.zeros(1, np.intp)
        for height in range(1, depth + 1):
            heights = np.concatenate([heights, heights, [height]])
        own_starts = owners.searchsorted(np.arange(len(heights) + 1))
        member_starts, members = _members(ways, heights, own_starts)

        counts = -(-np.diff(own_starts) // PANEL_WIDTH)
        panel_starts = np.append(0, counts.cumsum())
        nodes = np.repeat(np.arange(len(heights)), counts)
        done = PANEL_WIDTH * (np.arange(len(nodes)) - panel_starts[nodes])
        widths = np.minimum(np.diff(own_starts)[nodes] - done, PANEL_WIDTH)
        sizes = np.diff(member_starts)[nodes] - done
        # Stored by stage, the factors are read upwards on the way back too, which is much quicker.
        stages = heights[nodes] * len(owners) + done
        order = stages.argsort(kind="stable")
        starts = np.empty_like(order)
        starts[order] = (widths * sizes)[order].cumsum() - (widths * sizes)[order]
        panels = np.column_stack([member_starts[nodes] + done, starts, widths, sizes])
        return cls(heights, own_starts, member_starts, panel_starts, members, panels, stages)

    def walk(self, first: int, last: int, direction: int) -> np.ndarray:
        """The panels of a run of nodes, by stage: up the tree for 1, and down for −1."""
        own = slice(self.panel_starts[first], self.panel_starts[last])
        return self.panels[own][(direction * self.stages[own]).argsort(kind="stable")]


def _members(
    ways: tuple[Rows, Rows], heights: np.ndarray, own_starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    size, starts = own_starts[-1], np.zeros(len(heights) + 1, np.int64)
    arguments = ways, 1 if ways[0] is ways[1] else 2, heights, own_starts
    members = np.empty(16 * size, np.uint32)
    while not _list_members(*arguments, np.full(size, -1, np.int32), starts, members):
        members = np.empty(4 * len(members), np.uint32)
    entries = np.ones(starts[-1], bool), members[: starts[-1]].view(np.int32), starts
    # Two transposes are a counting sort.
    ordered = sparse.csr_matrix(entries, (len(heights), size)).tocsc().tocsr()
    return starts, ordered.indices.astype(np.uint32)


@kernel
def _list_members(
    ways: tuple[Rows, Rows],
    nways: int,
    heights: np.ndarray,
    own_starts: np.ndarray,
    seen_by: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
) -> bool:
    """In no order. Returns whether they had room."""
    end = 0
    for node, height in enumerate(heights):
        if end + len(seen_by) > len(members):
            return False
        first, last = own_starts[node], own_starts[node + 1]
        for unknown in range(first, last):
            members[end], end = unknown, end + 1
        for way in range(nways):
            indptr, indices, _ = ways[way]
            for unknown in indices[indptr[first] : indptr[last]]:
                if unknown >= last and seen_by[unknown] != node:
                    members[end], seen_by[unknown], end = unknown, node, end + 1
        for side in range(2 if height else 0):
            child = node - (1 << side * height)
            for unknown in members[starts[child] : starts[child + 1]]:
                if unknown >= last and seen_by[unknown] != node:
                    members[end], seen_by[unknown], end = unknown, node, end + 1
        starts[node + 1] = end
    return True
