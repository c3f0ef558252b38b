"""A column of text cells. Each distinct text is examined once, however many rows hold it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from companion.files.tables.encodings import plain

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Column:
    codes: NDArray[np.integer]
    """For each row, its place in `stored`."""
    stored: NDArray[Any]
    """Strings; but times may be kept as ASCII bytes, from which they are read directly."""

    @cached_property
    def texts(self) -> Texts:
        return (self.stored.astype(str) if self.stored.dtype.kind == "S" else self.stored).astype(object, copy=False)

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        places: dict[str, int] = {}
        codes = np.fromiter((places.setdefault(cell, len(places)) for cell in cells), np.int64)
        return cls(codes, np.array(list(places), object))

    @classmethod
    def of_mask(cls, filled: Mask) -> Self:
        return cls(filled.astype(np.int8), np.array(["", "x"], object))

    @classmethod
    def blank(cls, rows: int) -> Self:
        return cls(np.zeros(rows, np.int8), np.array([""], object))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if all(part.stored.dtype.kind == "S" for part in parts):
            starts = np.cumsum([0, *(len(part.stored) for part in parts)])
            codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
            return cls(np.concatenate(codes), np.concatenate([part.stored for part in parts]))
        distinct = cls.of(text for part in parts for text in part.texts.tolist())
        places = distinct.codes.astype(np.int8 if len(distinct.stored) < 128 else np.int32)
        of_parts = np.split(places, np.cumsum([len(part.stored) for part in parts]))
        codes = [place.take(part.codes) for part, place in zip(parts, of_parts, strict=False)]
        return cls(np.concatenate(codes), distinct.stored)

    def only(self, rows: Mask) -> Self:
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return type(self)(codes, self.stored[used])

    def edited(self, function: Callable[[str], str]) -> Self:
        return type(self)(self.codes, np.array(list(map(function, self.texts)), object))

    def __getitem__(self, row: int | np.integer) -> str:
        return str(self.texts[self.codes[row]])

    def map(self, function: Callable[[str], object], dtype: DTypeLike = object) -> NDArray[Any]:
        results = np.fromiter(map(function, self.texts), dtype, len(self.texts))
        return results.repeat(len(self.codes)) if len(results) == 1 else results.take(self.codes)

    def labels(self, function: Callable[[str], str]) -> str | Texts:
        """Like `map`, but one text if all rows have the same."""
        return function(self.texts[0]) if len(self.texts) == 1 else self.map(function)

    def stripped(self) -> Texts:
        return self.map(str.strip)

    def filled(self) -> Mask:
        return self.map(str.strip, bool)

    def has(self, pattern: str) -> Mask:
        """The rows in whose `plain` text the pattern is found."""
        search = re.compile(pattern).search
        return self.map(lambda text: bool(search(plain(text))), bool)
