"""Finding a file's text encoding, and comparing words whatever their case and accents."""

import codecs
import re
import unicodedata

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ALPHABETS = ["cp1251", "cp1253", "cp1255"]
_OTHER_SCRIPTS = [*_ALPHABETS, "cp1256", "cp932", "cp949", "cp950", "gbk"]
_SAMPLED = 20_000_000
_STRAY = re.compile("[\udc80-\udcff]")
# Saving a file again can add a second mark, or turn the first into three letters.
_LEADING_MARKS = re.compile("^(?:\ufeff|ï»¿)+")


def unicode_encoding(head: bytes) -> str:
    """The Unicode encoding that the start of a file shows; UTF-8 if it shows none."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else "utf-8"


def decode(content: bytes) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed. A character cut off at the end is left out."""
    encoding, guess = unicode_encoding(content), None
    try:
        text = codecs.getincrementaldecoder(encoding)("strict" if encoding == "utf-8" else "replace").decode(content)
    except UnicodeDecodeError:
        guess = _code_page(content)
        text = _mixed(content) if guess == "cp1252" else content.decode(guess, "replace")
    text = _LEADING_MARKS.sub("", text)
    return (text if "\n" in text else text.replace("\r", "\n")), guess


def _code_page(content: bytes) -> str:
    sample = b" ".join(re.findall(rb"[\x80-\xff][^\r\n,;]{0,80}", content[:_SAMPLED])[:500])
    high = bytes(byte for byte in sample if byte > 127)
    # Western text has its accented letters singly; other scripts have whole words of high bytes.
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    strays = len(_STRAY.findall(sample.decode(errors="surrogateescape")))
    if 2 * in_words <= len(high) or 4 * strays <= len(high):
        return "cp1252"
    import charset_normalizer  # Slow to load, and seldom needed.

    # The alphabets have their small letters at the top of the range, which the others use little.
    alphabetic = 2 * sum(byte >= 0xE0 for byte in high) > len(high) and min(high) >= 0xA8
    best = charset_normalizer.from_bytes(sample, cp_isolation=_ALPHABETS if alphabetic else _OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def _mixed(content: bytes) -> str:
    """UTF-8 wherever it is valid as such, and Windows-1252 elsewhere, as when two programs have written one file."""
    text = content.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def plain(text: str) -> str:
    """Lower case, with no accents, invisible characters or underscores, and single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(text.casefold().replace("_", " ").split())


def printable(text: str) -> str:
    """With no control characters, by which a file could steer the terminal that shows its summary."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
