"""Compressed blocks, inflated no further than their file announces."""

import lzma
import zlib

from ..errors import damaged

_LZMA_MEMORY = 2**27  # twice what its highest preset needs


def inflated(block: bytes | memoryview, size: int, method: str = "zlib") -> bytes:
    """The content of a "zlib" or "lzma" block, which is at most `size` bytes long."""
    engine = (
        zlib.decompressobj() if method == "zlib" else lzma.LZMADecompressor(memlimit=_LZMA_MEMORY)
    )
    content = engine.decompress(block, size + 1)
    if len(content) > size or not engine.eof:
        raise damaged(f"a compressed block does not hold the {size} bytes that it announces")
    return content
