"""An XDMF document's elements, behind includes and references, and the arrays that they hold."""

import math
import re
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import MeshError, damaged
from ...parsing.file import File
from ...parsing.hdf5 import open_hdf5, values_of
from ...parsing.text import numbers, parse_xml

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u", "short": "i"}
_STEP = re.compile(r"""(//?)([\w*]+)((?:\[[^\[\]]*\])*)""")


class Document:
    """The XML of one file."""

    def __init__(self, file: File) -> None:
        self.file, self.top = file, Element("top")
        self.top.append(_with_included_files(file))
        self._selected: dict[str, list[Element]] = {}
        self._arrays: dict[Element, np.ndarray] = {}

    def children(self, parent: Element, tag: str) -> list[Element]:
        """The children with a tag, whether they stand there, are included or are referred to."""
        found = []
        for child in parent:
            found += self._select(child.attrib["xpointer"]) if _is_include(child) else [child]
        return [self._referred(child) for child in found if child.tag == tag]

    def array(self, parent: Element) -> np.ndarray:
        """The values of the parent's one DataItem."""
        (item,) = self.children(parent, "DataItem")
        return self.values(item)

    def values(self, item: Element) -> np.ndarray:
        """The values of a DataItem, in the shape that it gives."""
        if item not in self._arrays:
            shape = [int(length) for length in item.get("Dimensions", "-1").split()]
            values = self._stored(item, math.prod(shape))
            if values.dtype.kind not in "iufb":
                raise damaged("an array does not hold numbers")
            if "Dimensions" in item.attrib and values.size != math.prod(shape):
                raise damaged(f"an array announces {math.prod(shape)} values and has {values.size}")
            self._arrays[item] = values.reshape(shape) if "Dimensions" in item.attrib else values
        return self._arrays[item]

    def _stored(self, item: Element, count: int) -> np.ndarray:
        form = (item.get("ItemType") or item.get("Type", "Uniform")).lower()
        if form == "hyperslab":
            slab, whole = map(self.values, self.children(item, "DataItem"))
            runs = slab.reshape(3, -1).T.astype(np.int64).tolist()
            return whole[tuple(slice(a, a + step * n, step) for a, step, n in runs)]
        if form != "uniform" and form not in _KINDS:
            raise MeshError(f"it has a DataItem of type {form}. Save the values themselves.")
        kind = (item.get("NumberType") or item.get("DataType") or item.get("Type", "")).lower()
        text, storage = (item.text or "").strip(), item.get("Format", "XML").upper()
        if storage == "XML":
            return numbers(text.encode(), float if _KINDS.get(kind, "f") == "f" else np.int64)
        if storage == "HDF":
            name, _, key = text.rpartition(":/" if ":/" in text else ":")
            with open_hdf5(self.file.beside(name)) as root:
                return values_of(root[key])
        if storage != "BINARY" or item.get("Compression", "Raw") != "Raw":
            raise MeshError("its arrays are not stored as XML, HDF or raw Binary. Save them so.")
        size = {"char": "1", "uchar": "1", "short": "2"}.get(kind) or item.get("Precision", "4")
        order = {"big": ">", "little": "<"}.get(item.get("Endian", "").lower(), "=")
        dtype = np.dtype(f"{order}{_KINDS.get(kind, 'f')}{int(size)}")
        path, start = self.file.beside(text), int(item.get("Seek", 0))
        if start + count * dtype.itemsize > path.stat().st_size:
            raise damaged(f"{path.name} is too short for {count} values")
        return np.fromfile(path, dtype, count, offset=start).astype(dtype.newbyteorder("="))

    def _referred(self, node: Element) -> Element:
        if "Reference" not in node.attrib:
            return node
        path = node.attrib["Reference"]
        return self._referred(self._select((node.text or "") if path == "XML" else path)[0])

    def _select(self, pointer: str) -> list[Element]:
        if pointer not in self._selected:
            self._selected[pointer] = _select(self.top, pointer)
        return self._selected[pointer]


def _is_include(node: Element) -> bool:
    return node.tag.endswith("XInclude}include")


def _with_included_files(file: File) -> Element:
    root = parse_xml(file.content)
    for parent in list(root.iter()):
        children = []
        for child in parent:
            if not (_is_include(child) and child.get("href")):
                children.append(child)
                continue
            other, top = file.included(child.attrib["href"]), Element("top")
            top.append(_with_included_files(other))
            for item in top.iter("DataItem"):  # its arrays lie beside it, not beside this file
                if item.get("Format", "XML").upper() != "XML":
                    item.text = str(other.path.parent.absolute() / (item.text or "").strip())
            children += _select(top, child.get("xpointer", "/*"))
        parent[:] = children
    return root


def _select(top: Element, pointer: str) -> list[Element]:
    """The part of XPath that XDMF files use. ElementTree's lacks self:: and miscounts [n]."""
    path = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer.strip())
    if path.startswith("element("):
        path = re.sub(r"/(\d+)", r"/*[\1]", path[8:-1])
    nodes = [] if _STEP.sub("", path) else [top]
    for axis, tag, tests in _STEP.findall(path):
        families = [_tested(node.findall(f".{axis}{tag}"), tests) for node in nodes]
        nodes = list(dict.fromkeys(node for family in families for node in family))
    if not nodes:
        raise damaged(f"it refers to {pointer.strip()[:100]}, which is not there")
    return nodes


def _tested(nodes: list[Element], tests: str) -> list[Element]:
    for test in re.findall(r"\[(.*?)\]", tests):
        if test.isdigit():
            nodes = nodes[int(test) - 1 : int(test)]
        elif tags := re.findall(r"self::(\w+)", test):
            nodes = [node for node in nodes if node.tag in tags]
        else:
            name, _, value = (word.strip(" @") for word in test.partition("="))
            nodes = [node for node in nodes if node.get(name) == value[1:-1]]
    return nodes
