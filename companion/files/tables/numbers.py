"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata

import numpy as np

from companion.files.tables.column import Column, Floats, Mask

_ABSENT = re.compile(r"[-–—]*|na|null|none", re.IGNORECASE)
_NUMBER = re.compile(r"'?([-+]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?) ?([^\W\d_][^\d]*)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_VAST = 1e100
"""Nothing is measured as more, or as less than its inverse, and converting such a number could overflow."""
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def read_numbers(column: Column, unit: str = "", *, large: bool = False) -> tuple[Floats, Mask]:
    """The values, NaN where there is none; and the rows that hold something else than a number or nothing.

    `unit` is a pattern for what may follow a number. With `large`, values can pass a thousand, so the rest of the
    column has to tell whether 1,234 has a decimal comma.
    """
    values, bad = np.full(len(column.texts), np.nan), np.zeros(len(column.texts), bool)
    texts = column.texts.tolist()
    marks = _decimal_marks(texts) if large and "," in "".join(texts) else None
    for place, text in enumerate(texts):
        value = _number(text, unit, marks)
        if math.isfinite(value) and (large or not value or 1 / _VAST < abs(value) < _VAST):
            values[place] = value
        else:
            bad[place] = not _ABSENT.fullmatch(text.strip())
    return values[column.codes], bad[column.codes]


def total(*parts: Floats) -> Floats:
    """The sum of the parts that each row has; NaN where it has none."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def _decimal_marks(texts: list[str]) -> set[str]:
    """The marks that some cell shows to be decimal."""
    marks = set()
    for text in map(str.strip, texts):
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2])
        elif found := re.fullmatch(r"[-+]?\d*([.,])\d+", text):
            marks.add(found[1])
    return marks - {None}


def _number(text: str, unit: str, marks: set[str] | None) -> float:
    if marks is None and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    found = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'"))
    if not found or (found[2] and not re.fullmatch(unit, found[2], re.IGNORECASE)):
        return math.nan
    digits = found[1]
    if either := _EITHER.fullmatch(digits):
        if marks and either[1] not in marks:
            digits = digits.replace(either[1], "")
        elif marks == set() and either[1] == ",":
            return math.nan
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan
