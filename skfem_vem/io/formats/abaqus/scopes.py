"""The nodes and elements of each instance of a part, and of the model outside them."""

import numpy as np

from ....advice import warn
from ...elements import Block
from ...errors import MeshError, damaged
from ...frames import from_frame
from ...indices import Numbering, integers, join
from ...parsing.text import numbers
from .cards import Card, element_shape

SET_KINDS = ("NSET", "ELSET")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")


def scope_cards(cards: list[Card]) -> dict[str, list[Card]]:
    """The cards of each instance, its part's among them; under "" those outside all instances."""
    parts: dict[str, list[Card]] = {}
    instances: dict[str, list[Card]] = {}
    current = outside = list[Card]()
    for card in cards:
        if card.keyword == "PART":
            current = parts[card.options["NAME"].upper()] = [card]
        elif card.keyword == "INSTANCE":
            name, part = card.options["NAME"].upper(), card.options.get("PART", "")
            if part.upper() not in parts or name in instances:
                raise damaged(f"the instance {name} comes twice, or its part {part!r} is missing")
            current = instances[name] = [card, *parts[part.upper()][1:]]
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            current = outside
        else:
            current.append(card)
    keywords = [card.keyword for card in outside]
    if current is not outside or keywords.count("ASSEMBLY") != keywords.count("ENDASSEMBLY"):
        raise damaged("a part, an instance or the assembly never ends")
    return {"": outside} | (instances or parts)


class Scope:
    """The nodes and elements of one instance, which numbers them as it likes."""

    def __init__(self, key: str, cards: list[Card]) -> None:
        self.cards, self.name = cards, cards[0].options["NAME"] if key else ""
        self.first = dict.fromkeys(SET_KINDS, 0)  # where its points and elements start in the mesh
        self.defined: dict[int, np.ndarray] = {}  # the numbers that each card defines
        points, blocks, frame = [np.empty((0, 3))], [], None
        for i, card in enumerate(cards):
            if card.keyword in _GENERATORS:
                raise MeshError(
                    f"it makes nodes or elements with *{card.keyword}, which is not read. "
                    "Import it in Abaqus/CAE and write the input file again."
                )
            if card.keyword == "SYSTEM":
                frame = _frame(card.table(6))
            elif card.keyword == "NODE":
                self.defined[i], x = _nodes(card)
                points.append(x if frame is None else from_frame(x, *frame))
            elif card.keyword == "ELEMENT":
                self.defined[i], block = _elements(card)
                blocks.append(block)
        self.ids = {
            kind: Numbering(
                join([ids for i, ids in self.defined.items() if cards[i].keyword == word])
            )
            for kind, word in zip(SET_KINDS, ("NODE", "ELEMENT"), strict=True)
        }
        self.blocks = [
            (corners, self.ids["NSET"].required(table.ravel()).reshape(table.shape))
            for corners, table in blocks
        ]
        self.points = np.concatenate(points)
        if key and cards[0].keyword == "INSTANCE":
            self.points = _placed(self.points, cards[0].table(7))

    def rows(self, kind: str, ids: np.ndarray) -> np.ndarray:
        """Where the nodes ("NSET") or elements ("ELSET") of these numbers are in the mesh."""
        rows = self.ids[kind].rows(ids)
        if (rows < 0).any():  # Abaqus, too, warns and goes on
            what = "node" if kind == "NSET" else "element"
            warn(f"An Abaqus set lists {what} {ids[rows < 0][0]}, which is missing.", UserWarning)
        return self.first[kind] + rows[rows >= 0]

    def run(self, kind: str, start: int, stop: int, step: int = 1) -> np.ndarray:
        """The same for those in a range, which may have gaps."""
        tags = self.ids[kind].tags
        tags = tags[tags.searchsorted(start) : tags.searchsorted(stop, "right")]
        return self.rows(kind, tags[(tags - start) % max(step, 1) == 0])


def _nodes(card: Card) -> tuple[np.ndarray, np.ndarray]:
    table, system = card.table(4), card.options.get("SYSTEM", "R").upper()
    r, (a, b) = table[:, 1], np.radians(table[:, 2:].T)
    if system != "R":
        radius, z = (r * np.cos(b), r * np.sin(b)) if system == "S" else (r, table[:, 3])
        table[:, 1:] = np.column_stack([radius * np.cos(a), radius * np.sin(a), z])
    return integers(table[:, 0]), table[:, 1:]


def _elements(card: Card) -> tuple[np.ndarray, Block]:
    corners, places = element_shape(card.options["TYPE"])
    if corners in (0, 2):  # one line each, where a beam may add a node for its orientation
        table = integers(card.table(4 if corners else 1))
    else:
        values = numbers(card.data.replace(b",", b" "), np.int64)
        if len(values) % (1 + len(places)):
            raise damaged(
                f"its {card.options['TYPE']} elements do not all have {len(places)} nodes"
            )
        table = values.reshape(-1, 1 + len(places))
    return table[:, 0], (corners, table[:, 1:][:, places])


def _frame(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """*System gives an origin; then perhaps a point on x, and one in the xy plane."""
    if not len(lines):
        return None
    origin, on_x = lines[0].reshape(2, 3)
    if len(lines) > 1:
        return origin, on_x, lines[1, :3]
    x, y, _ = on_x - origin if on_x.any() else (1, 0, 0)
    return origin, origin + np.array([x, y, 0]), origin + np.array([-y, x, 0])


def _placed(points: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """An instance is moved by its first data line, then turned about the axis of its second."""
    if len(lines):
        points = points + lines[0, :3]
    if len(lines) > 1 and lines[1, 6]:
        start, axis, angle = lines[1, :3], lines[1, 3:6] - lines[1, :3], np.radians(lines[1, 6])
        axis = axis / np.linalg.norm(axis)
        along = start + np.outer((points - start) @ axis, axis)
        across = points - along
        points = along + across * np.cos(angle) + np.cross(axis, across) * np.sin(angle)
    return points
