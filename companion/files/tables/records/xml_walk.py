"""Walking through XML, within the limits for XML."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO
from xml.parsers import expat

from companion.errors import UserError
from companion.files.tables import limits

_CHUNK = 1 << 20


class DamagedXml(ValueError):
    pass


def pieces_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(_CHUNK), b"")


def walk(
    name: str,
    pieces: Iterable[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
    parser: expat.XMLParserType | None = None,
) -> None:
    """Tags are given without their prefix. Raises `DamagedXml`. A caller that needs lines brings the parser."""
    depth = size = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.DEPTH:
            raise UserError(f"{name}: its XML is nested over the limit of {limits.DEPTH} levels.")
        start(tag.rpartition(":")[2], attributes)

    def closed(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag.rpartition(":")[2])

    def refuse_entity(*_: object) -> None:
        raise DamagedXml("it declares an XML entity")

    parser = parser or expat.ParserCreate()
    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = opened, closed, text
    parser.EntityDeclHandler = refuse_entity
    try:
        for chunk in pieces:
            parser.Parse(chunk)
            size += len(chunk)
            limits.check_size(name, size - parser.CurrentByteIndex, limits.ITEM_BYTES, "an XML tag")
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError) as error:
        raise DamagedXml(str(error)) from error
