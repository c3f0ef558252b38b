"""Splitting regular CSV into columns with array operations, making no Python object for a cell that repeats.

It is several times quicker than asking pandas for text, and pandas' own reading of numbers would lose their spelling.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from companion.files.tables.column import Column, Integers, Mask

_NEWLINE, _QUOTE = ord("\n"), ord('"')
_WIDEST = 48
_KEEP = np.array([(1 << 8 * count) - 1 for count in range(9)], "<u8")
"""Masks for the first 0 to 8 bytes of a word."""


@dataclass(frozen=True)
class Tokens:
    content: bytes
    ends: Integers
    """-1, then the offset of the delimiter or newline after each cell."""
    first: Integers
    counts: Integers
    """For each row, the place in `ends` of its first cell, and how many it has."""
    quoted: bool

    @staticmethod
    def of(text: str, delimiter: str, *, quotes: bool) -> "Tokens | None":
        """None unless every line is one row, and every quotation mark encloses a whole cell or is doubled in one."""
        content = text.encode().replace(b"\r\n", b"\n") if "\r" in text else text.encode()
        if b"\0" in content or b"\r" in content:
            return None
        content = content + (b"" if content.endswith(b"\n") else b"\n") + bytes(_WIDEST)
        letters = np.frombuffer(content, np.uint8)
        ends = np.flatnonzero((letters == ord(delimiter)) | (letters == _NEWLINE))
        if quoted := quotes and b'"' in content:
            marks = np.flatnonzero(letters == _QUOTE)
            inside = np.searchsorted(marks, ends) % 2 == 1
            neighbours = np.r_[letters[marks[::2] - 1], letters[marks[1::2] + 1]]
            regular = np.isin(neighbours, [0, ord(delimiter), _NEWLINE, _QUOTE]).all()
            if not regular or (letters[ends[inside]] == _NEWLINE).any():
                return None
            ends = ends[~inside]
        last = np.flatnonzero(letters[ends] == _NEWLINE)
        counts = np.diff(last, prepend=-1)
        return Tokens(content, np.r_[-1, ends], last - counts + 2, counts, quoted)

    def filled_from(self, place: int) -> Mask:
        """The rows with anything in this cell or a later one."""
        cells = np.maximum(self.counts - place, 0)
        after = self.first + self.counts - 1
        spans: Integers = self.ends[after] - self.ends[after - cells]
        return spans > cells

    def column(self, place: int, *, varied: bool = False) -> Column:
        """With `varied`, few cells repeat, and they are left as bytes."""
        cell = self.first + np.minimum(place, self.counts - 1)
        starts = self.ends[cell - 1] + 1
        lengths = (self.ends[cell] - starts) * (place < self.counts)
        width = int(lengths.max())
        if not width:
            return Column.blank(len(starts))
        if width > _WIDEST:
            spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
            return Column.of(self._text(self.content[start:end]) for start, end in spans)
        words = self._words(starts, lengths, width)
        cells = words.view(f"S{words.shape[1] * 8}").ravel()
        if varied and words.view(np.uint8).max() < 128 and not (self.quoted and (words.view(np.uint8) == _QUOTE).any()):
            return Column(np.arange(len(cells)), cells)
        codes = pd.factorize(words[:, 0])[0]
        for word in words.T[1:]:
            codes = pd.factorize(codes * len(codes) + pd.factorize(word)[0])[0]
        examples = np.zeros(codes.max() + 1, np.int64)
        examples[codes] = np.arange(len(codes))
        return Column(codes, np.array([self._text(cell) for cell in cells[examples].tolist()], object))

    def _words(self, starts: Integers, lengths: Integers, width: int) -> NDArray[np.uint64]:
        """Each cell as a row of eight-byte words, padded with zeros."""
        at_any_byte = np.ndarray((len(self.content) - 7,), "<u8", self.content, strides=(1,))
        words = np.empty((len(starts), -(-width // 8)), "<u8")
        for word in range(words.shape[1]):
            words[:, word] = at_any_byte[starts + 8 * word] & _KEEP[np.clip(lengths - 8 * word, 0, 8)]
        return words

    def _text(self, cell: bytes) -> str:
        return (cell[1:-1].replace(b'""', b'"') if self.quoted and cell.startswith(b'"') else cell).decode()
