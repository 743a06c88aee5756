"""Abaqus and CalculiX input: the text is `cards`, which make `scopes`, which `sets` refer to.

meshio lacks most plane elements, instances and surfaces. It keeps one *Node block, stops at a
comment within a block, and puts sets on the wrong cells.
"""

import numpy as np

from ...elements import Elements
from ...parsing.file import File
from .cards import cards_of
from .scopes import Scope, scope_cards
from .sets import Sets


def read(file: File) -> Elements:
    """All instances as one mesh. Element sets and surfaces are groups, node sets point data."""
    scopes = {name: Scope(name, cards) for name, cards in scope_cards(cards_of(file)).items()}
    points, blocks = [np.empty((0, 3))], []
    npoints = nelements = 0
    for scope in scopes.values():
        scope.first = {"NSET": npoints, "ELSET": nelements}
        blocks += [(corners, npoints + table) for corners, table in scope.blocks]
        points.append(scope.points)
        npoints, nelements = npoints + len(scope.points), nelements + len(scope.ids["ELSET"].order)
    elements = Elements.of_blocks(np.concatenate(points), blocks)
    sets = Sets(elements, scopes)
    for scope in reversed(scopes.values()):  # the assembly comes last, as it refers to instances
        sets.collect(scope)
    sets.name_groups()
    return elements
