"""A column of text cells. Each distinct text is examined once, however many rows hold it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from companion.formats.text import plain

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Column:
    codes: Integers
    """For each row, its place in `texts`."""
    texts: Texts

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        places: dict[str, int] = {}
        codes = np.fromiter((places.setdefault(cell, len(places)) for cell in cells), np.int64)
        return cls(codes, np.array(list(places), object))

    @classmethod
    def of_series(cls, cells: "pd.Series[str]", *, distinct: bool = False) -> Self:
        """With `distinct`, the cells are too varied for grouping them to pay."""
        if distinct:
            return cls(np.arange(len(cells)), cells.to_numpy(object))
        codes, texts = cells.factorize()
        return cls(codes, texts.to_numpy(object))

    @classmethod
    def blank(cls, rows: int) -> Self:
        return cls(np.zeros(rows, np.int64), np.array([""], object))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum([0, *(len(part.texts) for part in parts)])
        codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
        return cls(np.concatenate(codes), np.concatenate([part.texts for part in parts]))

    def only(self, rows: Mask) -> Self:
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return type(self)(codes, self.texts[used])

    def __getitem__(self, row: int) -> str:
        return str(self.texts[self.codes[row]])

    def map(self, function: Callable[[str], object], dtype: DTypeLike = object) -> NDArray[Any]:
        return np.fromiter(map(function, self.texts), dtype, len(self.texts))[self.codes]

    def stripped(self) -> Texts:
        return self.map(str.strip)

    def filled(self) -> Mask:
        return self.map(str.strip, bool)

    def has(self, pattern: str) -> Mask:
        """The rows in whose `plain` text the pattern is found."""
        search = re.compile(pattern).search
        return self.map(lambda text: bool(search(plain(text))), bool)
