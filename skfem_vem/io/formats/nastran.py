"""Nastran bulk data, in small, large and free fields.

meshio needs BEGIN BULK, which gmsh omits. It misreads large-field elements, takes optional fields
for nodes, and leaves out included files and coordinate systems.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..elements import Elements
from ..errors import MeshError, damaged, unknown_cells
from ..frames import from_frame
from ..indices import Numbering, rows_by_value
from ..parsing.file import File
from ..parsing.text import decode, filled_lines, numbers, without_fortran_exponents
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

Card = list[bytes]  # its name, then its data fields

# Card -> its shape, and the fields that hold its nodes, corners first.
_ELEMENTS = {
    name: (corners, fields)
    for names, corners, fields in [
        (b"CROD CBAR CBEAM CTUBE CBEND", 2, [3, 4]),
        (b"CONROD PLOTEL", 2, [2, 3]),
        (b"CTRIA3 CTRIAR CTRAX3 CPLSTN3 CPLSTS3", 3, [3, 4, 5]),
        (b"CTRIA6 CTRIAX CTRAX6 CPLSTN6 CPLSTS6", 3, [*range(3, 9)]),
        (b"CTRIAX6", 3, [3, 5, 7, 4, 6, 8]),
        (b"CQUAD4 CQUADR CSHEAR CQUADX4 CPLSTN4 CPLSTS4", 4, [3, 4, 5, 6]),
        (b"CQUAD8 CQUAD9 CQUAD CQUADX CQUADX8 CPLSTN8 CPLSTS8", 4, [*range(3, 11)]),
        (b"CTETRA", TETRAHEDRON, [*range(3, 13)]),
        (b"CPYRA CPYRAM", PYRAMID, [*range(3, 16)]),
        (b"CPENTA", WEDGE, [*range(3, 18)]),
        (b"CHEXA", HEXAHEDRON, [*range(3, 23)]),
    ]
    for name in names.split()
}
_FAMILIES = (b"CQU", b"CTRI", b"CQD", b"CTAX", b"CTETRA", b"CHEX", b"CPENTA", b"CPYRA")
_LONGEST = 22  # fields that are read of any card


def read(file: File) -> Elements:
    """The GRID points and the elements, with property numbers as groups."""
    cards: dict[bytes, list[Card]] = defaultdict(list)
    for card in _cards(_bulk(file)):
        if card[0] not in _ELEMENTS and card[0].startswith(_FAMILIES):
            raise unknown_cells(decode(card[0]))
        card += [b""] * (_LONGEST + 1 - len(card))
        cards[b"elements" if card[0] in _ELEMENTS else card[0]].append(card)
    words, counts, sizes, properties = [], [], [], []
    for card in cards[b"elements"]:
        shape, fields = _ELEMENTS[card[0]]
        corners = abs(shape)
        if not all(card[i] for i in fields[:corners]):
            raise damaged(f"element {decode(card[1])} lacks a corner")
        # An edge may do without its middle node. Its first end then stands in.
        words += [
            card[i] if card[i].strip(b"0") else card[fields[n % corners]]
            for n, i in enumerate(fields)
        ]
        counts.append(len(fields))
        sizes.append(shape)
        properties.append(card[2] if fields[0] > 2 else b"")
    nodes = Numbering(_values([grid[1] for grid in cards[b"GRID"]], np.int64))
    rows = nodes.required(_values(words, np.int64))
    elements = Elements.of_nodes(_points(cards), rows, np.array(counts), np.array(sizes))
    if any(properties):
        elements.cell_data["nastran:ref"] = _values(properties, np.int64)
    return elements


def _bulk(file: File) -> bytes:
    """The text from BEGIN BULK to ENDDATA. A file meant to be included has neither."""
    text = _with_includes(file).upper()
    begin = re.search(rb"(?m)^[ \t]*BEGIN[ \t]+BULK", text)
    end = re.search(rb"(?m)^[ \t]*ENDDATA", text)
    if not end and (begin or file.content.lstrip().startswith(b"$ Created by Gmsh")):
        raise damaged("it has no ENDDATA")
    return text[begin.start() if begin else 0 : end.start() if end else None]


def _with_includes(file: File) -> bytes:
    def included(found: re.Match[bytes]) -> bytes:
        name = b"".join(map(bytes.strip, (found[1] or found[2] or found[3]).splitlines()))
        return _with_includes(file.included(decode(name))) + b"\n"

    pattern = rb"""(?im)^[ \t]*INCLUDE\b[ \t]*(?:'([^']+)'|"([^"]+)"|(\S+))"""
    return re.sub(pattern, included, re.sub(rb"\$[^\n]*", b"", file.content))


def _cards(text: bytes) -> Iterator[Card]:
    """A line has 8 data fields, or 4 if its first field has a *. Others may continue it."""
    card: Card = []
    for line in filled_lines(text):
        if b"," in line[:72]:
            head, *fields = (field.strip() for field in line.split(b","))
            count = 4 if b"*" in head else 8
            # The mark of a continuation has the field after the data, or ends a short line.
            data = rb"-?[\d.]" if len(fields) == count + 1 else rb"[^+*]|\+[\d.]"
            if not re.match(data, fields[-1]):
                fields.pop()
            fields += [b""] * (-len(fields) % count)
        else:
            line = line.expandtabs(8)
            head, width = line[:8].strip(), 16 if b"*" in line[:8] else 8
            fields = [line[i : i + width].replace(b" ", b"") for i in range(8, 72, width)]
        if head.startswith(b"="):
            raise MeshError("it repeats cards with '='. Export it with every card written out.")
        if len(head.split()) > 1 and head.split()[0] in (b"GRID", *_ELEMENTS):
            raise damaged(f"the fields of {decode(line[:40])!r} are not 8 columns wide")
        if head[:1] in (b"", b"+", b"*"):
            card += fields if card else []
            continue
        if card:
            yield card
        card = [head.rstrip(b"* "), *fields]
    if card:
        yield card


def _values(fields: list[bytes], dtype: type = float) -> np.ndarray:
    """One number for each field. A blank is zero."""
    text = b" ".join(field or b"0" for field in fields)
    values = numbers(without_fortran_exponents(text) if dtype is float else text, dtype)
    if len(values) != len(fields):
        raise damaged("a field holds more than one number")
    return values


def _points(cards: dict[bytes, list[Card]]) -> np.ndarray:
    """The GRID points in the basic coordinate system."""
    grids = cards[b"GRID"]
    points = _values([field for grid in grids for field in grid[3:6]]).reshape(-1, 3)
    systems = {int(card[1]): card for name in cards if name[:4] == b"CORD" for card in cards[name]}
    default = cards[b"GRDSET"][0][2] if cards[b"GRDSET"] else b""
    for number, rows in rows_by_value(_values([grid[2] or default for grid in grids], np.int64)):
        # Without any system the field is a label, as meshio uses it.
        if systems:
            points[rows] = _in_basic(points[rows], number, systems)
    return points


def _in_basic(points: np.ndarray, number: int, systems: dict[int, Card]) -> np.ndarray:
    """A CORD2 card gives, in another system, an origin, a point on z and one in the xz plane."""
    if not number:
        return points
    card = systems.get(number)
    if not card or card[0] not in (b"CORD2R", b"CORD2C", b"CORD2S"):
        raise MeshError(
            f"its coordinate system {number} is not defined by a CORD2R, CORD2C or CORD2S card. "
            "Export the points in the basic system."
        )
    r, (a, b) = points[:, 0], np.radians(points[:, 1:].T)
    if card[0] == b"CORD2C":
        points = np.column_stack([r * np.cos(a), r * np.sin(a), points[:, 2]])
    if card[0] == b"CORD2S":
        directions = [np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)]
        points = (r * directions).T
    others = {key: value for key, value in systems.items() if key != number}
    frame = _in_basic(_values(card[3:12]).reshape(3, 3), int(card[2] or 0), others)
    return from_frame(points[:, [2, 0, 1]], *frame)
