"""The objects of a JSON file as rows."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from companion.errors import UserError
from companion.files.tables import limits
from companion.files.tables.cells import Cells

Json = dict[str, Any]

_BETWEEN = re.compile(r"[\s,\[\]]*")
_BLOCK = 50_000


def read_json(name: str, texts: Iterator[str], names: Sequence[str], row_of: Callable[[Json], Sequence[str]]) -> Cells:
    """`texts` is the file in pieces. `row_of` gives an object's cell for each of the names."""
    blocks: list[Cells] = []
    rows: list[Sequence[str]] = []
    lines: list[int] = []
    for line, record in objects(name, texts):
        rows.append(row_of(record))
        lines.append(line)
        if len(rows) == _BLOCK:
            blocks.append(Cells.of_rows(names, rows, lines))
            rows, lines = [], []
            limits.check_count(name, len(blocks) * _BLOCK, "records")
    last = Cells.of_rows(names, rows, lines)
    return Cells.joined([*blocks, last]) if blocks else last


def objects(
    name: str, texts: Iterator[str], is_time: Callable[[str], bool] = lambda key: key.endswith("time")
) -> Iterator[tuple[int, Json]]:
    """Each object with its line: from an array, from one object a line, or from an object that only wraps an array.

    A wrapper has no key that, in lower case, `is_time`.
    """
    decode, between = json.JSONDecoder(strict=False).raw_decode, _BETWEEN.match
    text, end, counted, line, depth = "", 0, 0, 1, 0
    while True:
        gap = between(text, end)
        assert gap is not None
        if (marks := gap[0]) != ",":
            depth += marks.count("[") - marks.count("]")
            if depth > limits.DEPTH:
                raise UserError(f"{name}, line {line}: the JSON is nested over the limit of {limits.DEPTH}.")
        start = gap.end()
        line, counted = line + text.count("\n", counted, start), start
        try:
            value, end = decode(text, start)
        except (ValueError, RecursionError) as error:
            rest = text[start:]
            if isinstance(error, RecursionError):
                raise UserError(f"{name}, line {line}: the JSON is nested too deeply.") from error
            where = f"{name}, line {line + rest.count(chr(10), 0, getattr(error, 'pos', start) - start)}"
            if more := next(texts, ""):
                limits.check_size(where, len(rest), limits.ITEM_BYTES, "the JSON is damaged, or one record")
                text, end, counted = rest + more, 0, 0
                continue
            if rest or depth:
                raise UserError(f"{where}: the JSON is damaged or incomplete.") from error
            return
        if depth and isinstance(value, dict):
            yield line, value
        else:
            yield from ((line, each) for each in _unwrapped(value, is_time))


def _unwrapped(value: object, is_time: Callable[[str], bool]) -> list[Json]:
    if not isinstance(value, dict):
        return [{}]
    if any(is_time(key.lower()) for key in value):
        return [value]
    arrays = (each for each in value.values() if isinstance(each, list))
    return [record for array in arrays for record in array if isinstance(record, dict)] or [value]


def tidied(record: Json) -> Json:
    """With its keys in lower case."""
    return {key.lower().strip(): value for key, value in record.items()}


def text_of(value: object) -> str:
    """A value as a cell. What is nested stays JSON, as in a workbook."""
    if isinstance(value, dict | list):
        try:
            return json.dumps(value)
        except RecursionError:
            return "?"
    return "" if value is None else str(value)
