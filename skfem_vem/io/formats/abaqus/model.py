"""From cards to elements: parts placed as instances, with their sets and surfaces."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...elements import Block, Elements
from ...errors import MeshError, damaged
from ...frames import from_frame
from ...indices import Numbering, integers, join, spans
from ...parsing.file import File
from ...parsing.text import numbers
from .cards import Card, cards_of, element_shape

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_SETS = ("NSET", "ELSET")


def read(file: File) -> Elements:
    """All instances as one mesh. Element sets and surfaces are groups, node sets point data."""
    scopes = {name: _Scope(name, cards) for name, cards in _scopes(cards_of(file)).items()}
    points, blocks = [np.empty((0, 3))], []
    npoints = nelements = 0
    for scope in scopes.values():
        scope.first = {"NSET": npoints, "ELSET": nelements}
        blocks += [(corners, npoints + table) for corners, table in scope.blocks]
        points.append(scope.points)
        npoints, nelements = npoints + len(scope.points), nelements + len(scope.ids["ELSET"].order)
    elements = Elements.of_blocks(np.concatenate(points), blocks)
    sets = _Sets(elements, scopes)
    for scope in reversed(scopes.values()):  # the assembly comes last, as it refers to instances
        sets.collect(scope)
    sets.name_groups()
    return elements


def _scopes(cards: list[Card]) -> dict[str, list[Card]]:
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


class _Scope:
    """The nodes and elements of one instance, which numbers them as it likes."""

    def __init__(self, key: str, cards: list[Card]) -> None:
        self.cards, self.name = cards, cards[0].options["NAME"] if key else ""
        self.first = dict.fromkeys(_SETS, 0)  # where its points and elements start in the mesh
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
            for kind, word in zip(_SETS, ("NODE", "ELEMENT"), strict=True)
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
        what = "node" if kind == "NSET" else "element"
        return self.first[kind] + self.ids[kind].required(ids, what)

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
    if corners < 3:  # one line each, where a beam may add a node for its orientation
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


class _Sets:
    """Sets and surfaces by (kind, instance, name). Abaqus takes no notice of case in names."""

    def __init__(self, elements: Elements, scopes: dict[str, _Scope]) -> None:
        self.elements, self.scopes, self.starts = elements, scopes, elements.starts
        # Parts of each: rows of points, rows of elements, or for "SIDES" places in `corners`.
        self.members: dict[tuple[str, str, str], list[np.ndarray]] = defaultdict(list)
        self.spelling: dict[str, str] = {}
        self.internal: set[tuple[str, str, str]] = set()  # sets that only serve a surface

    def collect(self, scope: _Scope) -> None:
        """Read the sets of one scope, and then its surfaces."""
        for i, card in enumerate(scope.cards):
            kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(card.keyword, card.keyword)
            if kind in _SETS and kind in card.options:
                ids = scope.defined.get(i)
                rows = self._listed(scope, card) if ids is None else scope.rows(kind, ids)
                self._add(kind, scope, card.options[kind], rows)
        for card in scope.cards:
            if card.keyword == "SURFACE":
                self._add_surface(scope, card)

    def name_groups(self) -> None:
        """A name stands for the assembly's set, or else for those of all instances together.

        Where several have it, each instance's is also known as INSTANCE.NAME.
        """
        owners: dict[tuple[str, str], dict[str, np.ndarray]] = defaultdict(dict)
        for (kind, owner, name), parts in self.members.items():
            if (kind, owner, name) not in self.internal:
                owners[kind, name][owner] = join(parts)
        for (kind, name), sets in owners.items():
            self._name(kind, self.spelling[name], sets.get("", join(list(sets.values()))))
            for owner in [owner for owner in sets if owner and len(sets) > 1]:
                self._name(kind, f"{self.scopes[owner].name}.{self.spelling[name]}", sets[owner])

    def _name(self, kind: str, name: str, members: np.ndarray) -> None:
        if kind == "NSET":
            self.elements.mark_points(name, members)
        elif kind == "SIDES":
            rows = self.starts.searchsorted(members, "right") - 1
            edges = self.elements.sides(rows, members - self.starts[rows])
            self.elements.named_edges.append((name, edges))
        else:
            self.elements.groups.append((name, members))

    def _add(self, kind: str, scope: _Scope, name: str, members: np.ndarray) -> None:
        self.spelling.setdefault(name.upper(), name)
        self.members[kind, scope.name.upper(), name.upper()].append(np.unique(members))

    def _listed(self, scope: _Scope, card: Card) -> np.ndarray:
        """The members on a *Nset or *Elset card."""
        kind, rows = card.keyword, card.rows()
        if "INSTANCE" in card.options:
            scope = self.scopes[card.options["INSTANCE"].upper()]
        if "GENERATE" in card.options:
            return join([scope.run(kind, *map(int, row)) for row in rows])
        if kind == "NSET" and "ELSET" in card.options:
            cells = self._found("ELSET", scope, [card.options["ELSET"]])
            return self.elements.pick(cells).corners
        return self._found(kind, scope, [word for row in rows for word in row])

    def _found(self, kind: str, scope: _Scope, words: list[str]) -> np.ndarray:
        """The members that numbers and names stand for. Either may follow "INSTANCE."."""
        ids: dict[str, list[int]] = defaultdict(list)
        found = []
        for key in {self._key(kind, scope, word) for word in words}:
            if key[2].isdigit() and key not in self.members:
                ids[key[1]].append(int(key[2]))
            elif key in self.members:
                found += self.members[key]
            else:
                raise damaged(f"it uses the set {key[2]}, which is not defined")
        found += [
            self.scopes[key].rows(kind, np.array(tags, np.int64)) for key, tags in ids.items()
        ]
        return join(found)

    def _key(self, kind: str, scope: _Scope, word: str) -> tuple[str, str, str]:
        owner, _, name = word.upper().partition(".")
        if name and owner in self.scopes:
            return kind, owner, name
        own = kind, scope.name.upper(), word.upper()
        return own if own in self.members or word.isdigit() else (kind, "", word.upper())

    def _add_surface(self, scope: _Scope, card: Card) -> None:
        name, kind = card.options["NAME"], card.options.get("TYPE", "ELEMENT").upper()
        if "COMBINE" in card.options or "CROP" in card.options:
            raise MeshError(f"its surface {name} is made of others. List its elements instead.")
        if kind == "NODE":
            self._add("NSET", scope, name, self._found("NSET", scope, [r[0] for r in card.rows()]))
        if kind != "ELEMENT":
            return
        faces = defaultdict(list)
        for word, face, *_ in ([*row, ""] for row in card.rows()):
            faces[face.upper()].append(word)
            if word.rpartition(".")[2].startswith("_"):  # as Abaqus/CAE names what it makes itself
                self.internal.add(self._key("ELSET", scope, word))
        for face, words in faces.items():
            for part, members in self._faces(self._found("ELSET", scope, words), face):
                self._add(part, scope, name, members)

    def _faces(self, rows: np.ndarray, face: str) -> Iterator[tuple[str, np.ndarray]]:
        """S1 or E1 is a cell's first edge, no face all its free edges, and SPOS the element."""
        sizes, number = self.elements.sizes, re.fullmatch(r"[SE](\d)", face)
        is_cell = self.elements.dims[rows] == 2
        whole, cells = (
            (rows[~is_cell], rows[is_cell]) if number or face in ("", "EDGE") else (rows, rows[:0])
        )
        yield "ELEMENTS", whole
        if number:
            if not ((int(number[1]) >= 1) & (int(number[1]) <= sizes[cells])).all():
                raise damaged(f"a surface names the face {face} of an element that has none")
            yield "SIDES", self.starts[cells] + int(number[1]) - 1
        elif len(cells):
            sides = spans(self.starts[cells], sizes[cells])
            yield "SIDES", sides[self.elements.cells_per_side()[sides] == 1]
