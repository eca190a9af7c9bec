"""How an STL mesh is known, so that it can be refused by name."""

from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats.format import Head

TITLE_BYTES, HEADER_BYTES, TRIANGLE_BYTES = 80, 84, 50


def is_binary_stl(head: Head) -> bool:
    """It has no signature, but its count of triangles gives its size."""
    count = head.start[TITLE_BYTES:HEADER_BYTES]
    size = HEADER_BYTES + TRIANGLE_BYTES * int.from_bytes(count, "little")
    return size == head.source.size > HEADER_BYTES and count.endswith(b"\0")


def is_text_stl(head: list[str], options: ReadOptions) -> bool:
    words = [line.lower().split()[:2] for line in head[:3]]
    return words[0][0] == "solid" and ["facet", "normal"] in words
