"""The elements of an XML file as rows."""

import re
from collections.abc import Iterator, Mapping
from xml.parsers import expat

from companion.errors import UserError
from companion.files.tables import limits
from companion.files.tables.archives import Member
from companion.files.tables.cells import Cells
from companion.files.tables.records.xml_walk import DamagedXml, walk

Fields = Mapping[str, str]
"""For each column, its attribute, or the path to the inner element that holds it. All in lower case."""

_BLOCK = 50_000
_LONGEST = 200


def read_xml(member: Member, elements: Mapping[str, Fields]) -> dict[str, Cells]:
    """A table for each of the tags."""
    rows = _Rows(member.name, elements)
    try:
        walk(member.name, _pieces(member), rows.start, rows.end, rows.text, rows.parser)
    except DamagedXml as error:
        line = rows.parser.CurrentLineNumber
        cause = str(error).partition(":")[0]
        raise UserError(f"{member.name}, line {line}: the XML is damaged or incomplete ({cause}).") from error
    finally:
        del rows.parser  # It refers back to the rows, and files are read without the garbage collector.
    return {tag: rows.cells(tag) for tag in elements}


def _pieces(member: Member) -> Iterator[bytes]:
    """Some programs write white space before the declaration, where XML allows none."""
    texts = member.texts()
    yield re.sub(r"^(\s*)<\?xml\s[^>]*>", r"\1", next(texts)).encode()
    yield from (text.encode() for text in texts)


class _Rows:
    def __init__(self, name: str, elements: Mapping[str, Fields]) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self._name, self._elements, self._count = name, elements, 0
        self._blocks: dict[str, list[Cells]] = {tag: [] for tag in elements}
        self._rows: dict[str, list[list[str]]] = {tag: [] for tag in elements}
        self._lines: dict[str, list[int]] = {tag: [] for tag in elements}
        self._places = {tag: {path: n for n, path in enumerate(each.values())} for tag, each in elements.items()}
        self._tag = ""
        self._path: list[str] = []
        """The open elements inside the row's own."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.lower()
        if self._tag and tag not in self._elements:
            self._path.append(tag)
        elif tag in self._elements:
            self._count += 1
            limits.check_count(self._name, self._count, "records")
            if len(self._rows[tag]) == _BLOCK:
                self._flush(tag)
            given = {name.lower(): value for name, value in attributes.items()}
            self._rows[tag].append([given.get(path, "")[:_LONGEST] for path in self._places[tag]])
            self._lines[tag].append(self.parser.CurrentLineNumber)
            self._tag, self._path = tag, []

    def end(self, tag: str) -> None:
        if self._path:
            self._path.pop()
        else:
            self._tag = ""

    def text(self, text: str) -> None:
        if self._path and (place := self._places[self._tag].get("/".join(self._path))) is not None:
            row = self._rows[self._tag][-1]
            row[place] = (row[place] + text).lstrip()[:_LONGEST]

    def _flush(self, tag: str) -> None:
        self._blocks[tag].append(Cells.of_rows(self._elements[tag], self._rows[tag], self._lines[tag]))
        self._rows[tag], self._lines[tag] = [], []

    def cells(self, tag: str) -> Cells:
        self._flush(tag)
        return Cells.joined(self._blocks[tag])
