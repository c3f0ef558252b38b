"""Walking through the XML in a workbook, within the limits for XML."""

from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from companion.errors import UserError
from companion.files.tables import limits

_CHUNK = 1 << 20


def walk(
    name: str,
    stream: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
) -> None:
    """Tags are given without their prefix. Raises `ValueError` for damaged XML."""
    depth = size = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise UserError(f"{name}: its XML is nested over the limit of {limits.XML_DEPTH} levels.")
        start(tag.rpartition(":")[2], attributes)

    def closed(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag.rpartition(":")[2])

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares an XML entity")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = opened, closed, text
    parser.EntityDeclHandler = refuse_entity
    try:
        while chunk := stream.read(_CHUNK):
            parser.Parse(chunk)
            size += len(chunk)
            limits.check_size(name, size - parser.CurrentByteIndex, limits.ITEM_BYTES, "an XML tag")
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(str(error)) from error
