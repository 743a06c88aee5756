"""An input file as keyword cards, and the types of element that they name."""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import damaged, unknown_cells
from ...parsing.file import File
from ...parsing.text import decode, filled_lines, numbers, without_fortran_exponents
from ...solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

# In these families, the first digit after the family's name counts the nodes.
_SURFACES = (
    r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|AC2D|ACAX|COH2D|COHAX|EMC2D|WARP2D"
    r"|D?S|STRI|M3D|SFM3D|F3D|R3D)([34689])\w*"
)
_LINES = r"(?:T[23]D|RB?2D|RB3D|RAX|DCC?1D|AC1D|F2D|FAX)([23])\w*"
_BEAMS = r"(?:B[23]|PIPE[23]|D?SAX|MG?AX|SFMG?AX)([123])\w*"  # the digit is an order
_SOLIDS = {4: TETRAHEDRON, 10: TETRAHEDRON, 5: PYRAMID, 13: PYRAMID, 6: WEDGE, 15: WEDGE}
_SOLIDS |= dict.fromkeys([8, 20, 27], HEXAHEDRON)
_NO_SHAPE = ("MASS", "ROTARYI", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "HEATCAP", "JOINT")


@dataclass
class Card:
    """A keyword and its options' names, in upper case without blanks, and its data lines."""

    keyword: str
    options: dict[str, str]
    data: bytes

    def rows(self) -> list[list[str]]:
        """The fields of each data line that are not blank."""
        lines = decode(self.data).splitlines()
        rows = ([field.strip().replace('"', "") for field in _fields(line)] for line in lines)
        return [fields for row in rows if (fields := list(filter(None, row)))]

    def table(self, width: int) -> np.ndarray:
        """The first `width` real numbers of each data line. A blank is zero."""
        lines, blanks = filled_lines(without_fortran_exponents(self.data)), [b""] * width
        fields = (field for line in lines for field in (line.split(b",") + blanks)[:width])
        values = numbers(b" ".join(field.strip() or b"0" for field in fields))
        if len(values) != width * len(lines):
            raise damaged(f"a line of *{self.keyword} lacks a comma")
        return values.reshape(-1, width)


def cards_of(file: File) -> list[Card]:
    """The cards of a file and of those that it includes."""
    # A keyword line that ends in a comma goes on, if an option follows.
    text = re.sub(
        rb"(?i),[ \t\r]*\n\s*(?=[a-z][\w ]*=|(generate|internal)\s*[,\n])", b",", _text(file)
    )
    _, *parts = re.split(rb"(?m)^[ \t]*\*(.*)", text)
    cards = [_card(line, data) for line, data in zip(parts[::2], parts[1::2], strict=True)]
    for card in cards:
        if card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.options:
            card.data = _text(file.included(card.options["INPUT"])) + card.data
    return cards


def _text(file: File) -> bytes:
    def included(found: re.Match[bytes]) -> bytes:
        return _text(file.included(_card(found[1], b"").options["INPUT"])) + b"\n"

    text = re.sub(rb"(?m)^[ \t]*\*\*.*", b"", file.content)
    return re.sub(rb"(?im)^[ \t]*\*[ \t]*(INCLUDE[ \t]*,\s*.*)", included, text)


def _card(line: bytes, data: bytes) -> Card:
    keyword, *options = _fields(decode(line)) or [""]
    pairs = (option.partition("=") for option in options)
    named = {_squeezed(name): value.strip().replace('"', "") for name, _, value in pairs}
    return Card(_squeezed(keyword), named, data)


def _fields(line: str) -> list[str]:
    return re.findall(r'(?:"[^"]*"|[^,"])+', line)


def _squeezed(word: str) -> str:
    return "".join(word.split()).upper()


def element_shape(kind: str) -> tuple[int, list[int]]:
    """A type's shape, and the places of its nodes, corners first; none for a spring."""
    kind = kind.upper()
    if found := re.fullmatch(_SURFACES, kind):
        count = int(found[1])
        return 3 if count in (3, 6) else 4, list(range(count))
    if found := re.fullmatch(_LINES, kind):
        return 2, [0, 1] if found[1] == "2" else [0, 2, 1]
    if found := re.fullmatch(_BEAMS, kind):
        return 2, [0, 2, 1] if found[1] == "2" else [0, 1]
    if kind.startswith(_NO_SHAPE):
        return 0, []
    if (found := re.search(r"(?:C3D|H3D|^SC|^CSS|^Q3D)(\d+)", kind)) and int(found[1]) in _SOLIDS:
        return _SOLIDS[int(found[1])], list(range(int(found[1])))
    raise unknown_cells(kind)
