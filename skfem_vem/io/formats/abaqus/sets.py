"""Node sets, element sets and surfaces, which may list each other and span instances."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...elements import Elements
from ...errors import MeshError, damaged
from ...indices import join, spans
from .cards import Card
from .scopes import SET_KINDS, Scope


class Sets:
    """Sets and surfaces by (kind, instance, name). Abaqus takes no notice of case in names."""

    def __init__(self, elements: Elements, scopes: dict[str, Scope]) -> None:
        self.elements, self.scopes, self.starts = elements, scopes, elements.starts
        # Parts of each: rows of points, rows of elements, or for "SIDES" places in `corners`.
        self.members: dict[tuple[str, str, str], list[np.ndarray]] = defaultdict(list)
        self.spelling: dict[str, str] = {}
        self.internal: set[tuple[str, str, str]] = set()  # sets that only serve a surface

    def collect(self, scope: Scope) -> None:
        """Read the sets of one scope, and then its surfaces."""
        for i, card in enumerate(scope.cards):
            kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(card.keyword, card.keyword)
            name = card.options.get(kind, "") if kind in SET_KINDS else ""
            if name and not name.startswith("gmsh:"):  # meshio writes its bookkeeping as a set
                ids = scope.defined.get(i)
                rows = self._listed(scope, card) if ids is None else scope.rows(kind, ids)
                self._add(kind, scope, name, rows)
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
            self.elements.named_sides.append((name, edges))
        else:
            self.elements.groups.append((name, members))

    def _add(self, kind: str, scope: Scope, name: str, members: np.ndarray) -> None:
        self.spelling.setdefault(name.upper(), name)
        self.members[kind, scope.name.upper(), name.upper()].append(members)

    def _listed(self, scope: Scope, card: Card) -> np.ndarray:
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

    def _found(self, kind: str, scope: Scope, words: list[str]) -> np.ndarray:
        """The members that numbers and names stand for. Either may follow "INSTANCE."."""
        ids: dict[str, list[int]] = defaultdict(list)
        found = []
        # Under NumPy 1, meshio writes 7 as 7.0.
        plain = (re.sub(r"^(\d+)\.0$", r"\1", word) for word in words)
        for key in {self._key(kind, scope, word) for word in plain}:
            if key[2].isdigit() and key not in self.members:
                ids[key[1]].append(int(key[2]))
            elif key in self.members:
                self.members[key] = [np.unique(join(self.members[key]))]
                found += self.members[key]
            else:
                raise damaged(f"it uses the set {key[2]}, which is not defined")
        found += [
            self.scopes[key].rows(kind, np.array(tags, np.int64)) for key, tags in ids.items()
        ]
        return join(found)

    def _key(self, kind: str, scope: Scope, word: str) -> tuple[str, str, str]:
        owner, _, name = word.upper().partition(".")
        if name and owner in self.scopes:
            return kind, owner, name
        own = kind, scope.name.upper(), word.upper()
        return own if own in self.members or word.isdigit() else (kind, "", word.upper())

    def _add_surface(self, scope: Scope, card: Card) -> None:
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
        """S1 or E1 is a cell's first side, no face all its free sides, and SPOS the element."""
        sizes, number = self.elements.side_counts, re.fullmatch(r"[SE](\d)", face)
        by_sides = (self.elements.dims[rows] == self.elements.cell_dim) & bool(
            number or face in ("", "EDGE")
        )
        cells = rows[by_sides]
        yield "ELEMENTS", rows[~by_sides]
        if number:
            if not ((int(number[1]) >= 1) & (int(number[1]) <= sizes[cells])).all():
                raise damaged(f"a surface names the face {face} of an element that has none")
            # Abaqus counts a solid's base and top first, where we count them last.
            ends = (self.elements.dims[cells] == 3) * (1 + (self.elements.sizes[cells] > 5))
            yield "SIDES", self.starts[cells] + (int(number[1]) - 1 - ends) % sizes[cells]
        elif len(cells):
            sides = spans(self.starts[cells], sizes[cells])
            yield "SIDES", sides[self._is_free[sides]]

    @cached_property
    def _is_free(self) -> np.ndarray:
        return self.elements.cells_per_side() == 1
