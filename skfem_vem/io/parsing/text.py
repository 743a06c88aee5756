"""Text, numbers and XML out of bytes. meshio knows neither byte order marks nor Latin-1."""

import codecs
import contextlib
import re
from xml.etree import ElementTree

import numpy as np
from numpy.typing import DTypeLike

from ..errors import MeshError, damaged
from ..indices import integers


def without_encoding_marks(content: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8, with no byte order mark; all else as it is."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = content[:32].decode(encoding, "replace")
        if re.match("\ufeff|[\t-~]{8}", start):
            content = content.decode(encoding, "replace").encode()
            break
    content = content.removeprefix(codecs.BOM_UTF8)
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def decode(text: bytes) -> str:
    """UTF-8, or else the Western European code page that older programs use."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def name_in(field: np.ndarray) -> str:
    """The text in a field of fixed length, padded with blanks or ended by a zero."""
    return decode(field.tobytes().partition(b"\0")[0]).strip()


def without_comments(text: bytes) -> bytes:
    """The text less all that follows a # on its line."""
    return re.sub(rb"#[^\n]*", b"", text)


def without_fortran_exponents(text: bytes) -> bytes:
    """1.5D-3 and 1.5-3 as 1.5e-3."""
    return re.sub(rb"(?<=[\d.])(?:[dD](?=[-+]?\d)|(?=[-+]\d))", b"e", text)


def filled_lines(text: bytes) -> list[bytes]:
    """The lines that are not blank."""
    return [line for line in text.splitlines() if line.strip()]


def word_ends(text: bytes) -> np.ndarray:
    """The position after each word."""
    printed = np.append(np.frombuffer(text, np.uint8) > ord(" "), False)
    return np.flatnonzero(printed[:-1] > printed[1:]) + 1


def numbers(text: bytes, dtype: DTypeLike = float) -> np.ndarray:
    """All the numbers in a text that holds nothing else."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return _parse(text, float).astype(dtype, copy=False)
    if text.translate(None, b"0123456789+- \t\r\n"):  # such as 1.0 or 1e3
        return integers(_parse(text, float), dtype)
    return integers(_parse(text, np.uint64 if dtype == np.uint64 else np.int64), dtype)


def _parse(text: bytes, dtype: type) -> np.ndarray:
    # Before NumPy 2.3 a stray word only warns, and ends the array. The last 0 then goes missing.
    with contextlib.suppress(ValueError, DeprecationWarning):
        values: np.ndarray = np.fromstring(text + b" 0", dtype, sep=" ")
        if len(values) == len(word_ends(text)) + 1:
            return values[:-1]
    number = rb"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
    word = re.search(rb"(?i)(?<!\S)(?!" + number + rb"(?!\S))\S{1,30}", text)
    raise damaged(f"{decode(word[0] if word else text[:30])!r} stands where a number should")


def parse_xml(content: bytes) -> ElementTree.Element:
    """The root of an XML text, whichever encoding an editor left it in."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.(?!utf|UTF)([\w-]+)", content)
    text = content.decode(declared[1].decode()) if declared else decode(content)
    if "<!ENTITY" in text:
        raise MeshError("it defines XML entities, which are not expanded. Save it as .vtu.")
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise damaged(f"its XML is not well formed ({error})") from None
