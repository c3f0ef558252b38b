"""Every kind of workbook is read, and is refused past a limit before the library sees it."""

import os
import struct

import pytest

from companion.errors import UserError
from tests.files.tables.test_archives import RELATIONS, workbook

TEXTS = ("Time", "Meter (mg/dL)", "2024-03-01 08:00", "100")
PLACES = ((0, 0), (0, 1), (1, 0), (1, 1))
LONG = "x" * 30_000


def ods(*sheets):
    tables = "".join(f'<table:table table:name="s{n}">{rows}</table:table>' for n, rows in enumerate(sheets))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content>{body}</office:document-content>",
    }


def row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def cell(text="", times=1):
    content = f' office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>"
    return f'<table:table-cell table:number-columns-repeated="{times}"{content}'


def xlsx(rows, texts=(), path="worksheets/1.xml", count=1):
    members = workbook({})
    del members["xl/worksheets/1.xml"]
    members["xl/_rels/workbook.xml.rels"] = members["xl/_rels/workbook.xml.rels"].replace("worksheets/1.xml", path)
    shared = "".join(f"<si><t>{text}</t></si>" for text in texts)
    return members | {
        f"xl/{path}": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f'<sst uniqueCount="{count}">{shared}</sst>',
    }


def xlsb(cells, texts):
    """`cells` are a row, a column and the number of a text."""

    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    def record(kind, data=b""):
        return number(kind) + number(len(data)) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    data = b"".join(
        record(0, struct.pack("<I13x", row)) + record(7, struct.pack("<I4xI", column, text))
        for row, column, text in cells
    )
    sheets = record(0x9C, bytes(8) + wide("s1") + wide("Page")) + record(0x90)
    shared = b"".join(record(0x13, b"\0" + wide(text)) for text in texts)
    target = f'<Relationship Id="s1" Type="{RELATIONS}/worksheet" Target="worksheets/1.bin"/>'
    return {
        "_rels/.rels": workbook()["_rels/.rels"].replace("workbook.xml", "workbook.bin"),
        "xl/workbook.bin": record(0x83) + sheets + record(0x9D, bytes(26)) + record(0x84),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{target}</Relationships>",
        "xl/sharedStrings.bin": record(0x9F, struct.pack("<II", len(texts), len(texts))) + shared,
        "xl/worksheets/1.bin": record(0x81) + record(0x94, bytes(16)) + record(0x91) + data + record(0x92),
    }


def xls(cells, texts, sheets=1, declared=(2, 2)):
    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def entry(name, kind, child, start, size):
        title = name.encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", title, len(title) + 2, kind, 1, -1, -1, child, start, size)

    def head(start):
        listed = (record(0x85, struct.pack("<IHBB", start, 0, 1, 0) + bytes([65 + n])) for n in range(sheets))
        shared = b"".join(struct.pack("<HB", len(text), 0) + text.encode() for text in texts)
        table = record(0xFC, struct.pack("<II", len(texts), len(texts)) + shared)
        return record(0x809, struct.pack("<HH12x", 0x600, 5)) + b"".join(listed) + table + record(0x0A)

    stream = head(len(head(0))) + record(0x809, struct.pack("<HH12x", 0x600, 16))
    stream += record(0x200, struct.pack("<4xI2xH2x", *declared))
    stream += b"".join(record(0xFD, struct.pack("<HH2xI", *its)) for its in cells) + record(0x0A)
    count = len(stream) // 4096 + 1
    header = struct.pack(
        "<8s16x5H6x9i", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 4, 0xFFFE, 12, 6, 1, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chain = struct.pack(f"<{count + 2}i", -3, -2, *range(3, count + 2), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096 * count)
    sectors = (header + bytes(4)).ljust(512, b"\xff").ljust(4096, b"\0"), chain.ljust(4096, b"\xff")
    return b"".join(sectors) + folder.ljust(4096, b"\0") + stream.ljust(4096 * count, b"\0")


SMALL = [(*place, number) for number, place in enumerate(PLACES)]
MANY = [(number, 0, 0) for number in range(10_000)]
TO_THE_END = cell(times=16_382)
SHARED = '<c t="s"><v>{}</v></c>'

ORDINARY = {
    "ods as LibreOffice writes it": ods(
        row(*map(cell, TEXTS[:2]), TO_THE_END)
        + row(*map(cell, TEXTS[2:]), TO_THE_END)
        + row(cell(times=16_384), times=1_048_574)
    ),
    "xlsx with no places, and a far cell that is only styled": xlsx(
        f'<row>{SHARED * 2}</row><row>{SHARED * 2}</row><row><c r="XFD1048576" s="1"/></row>'.format(*range(4)), TEXTS
    ),
    "xlsb": xlsb(SMALL, TEXTS),
    "xls": xls(SMALL, TEXTS),
}
TOO_LARGE = {
    "ods repeats": ods(row(cell("1", 99), times=1_000_000)),
    "ods far corner": ods(row(cell(), times=1_000_000) + row(cell(times=999), cell("1"))),
    "ods one column": ods(row(cell("1"), times=14_000_000)),
    "ods many sheets": ods(*[row(cell("1", 10), times=1_000_000)] * 9),
    "ods repeated text": ods(row(cell(LONG, 100), times=1000)),
    "ods short texts": ods(row(cell("x", 15), times=1_000_000)),
    "ods spaces": ods(row(cell('<text:s text:c="2000000000"/>'))),
    "ods nesting": ods(row(cell("<a>" * 60 + "</a>" * 60))),
    "xlsx place by row": xlsx(f'<row r="1000000">{"<c/>" * 99}<c><v>1</v></c></row>'),
    "xlsx elsewhere": xlsx('<row><c r="XFD1048576"><v>1</v></c></row>', path="other/1.dat"),
    "xlsx prefixed": xlsx("<x:row><x:c a='/' r = 'xfd1048576'><x:v>1</x:v></x:c></x:row>"),
    "xlsx shared text": xlsx("".join(f'<c r="A{n + 1}" t="s"><v>0</v></c>' for n in range(10_000)), [LONG]),
    "xlsx declared texts": xlsx("", count=10**11),
    "xlsb far corner": xlsb([(0, 0, 0), (1_000_000, 16_000, 0)], TEXTS),
    "xlsb shared text": xlsb(MANY, [LONG]),
    "xls far corner": xls([(0, 0, 0), (65_535, 65_535, 0)], TEXTS),
    "xls many sheets": xls([(0, 0, 0), (65_535, 100, 0)], TEXTS, sheets=20),
    "xls declared": xls(SMALL, TEXTS, declared=(4_000_000_000, 255)),
    "xls shared text": xls(MANY, [LONG]),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_workbook_is_read(read, zipped, name):
    book = ORDINARY[name]
    assert read(book if isinstance(book, bytes) else zipped(book)).values("fingerstick") == [100]


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_small_file_that_asks_for_gigabytes_never_reaches_the_library(read, zipped, monkeypatch, name):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    book = TOO_LARGE[name]
    with pytest.raises(UserError, match=r"file\.csv: .*limit"):
        read(book if isinstance(book, bytes) else zipped(book))


def test_a_sheet_that_ends_inside_a_record_is_refused_by_name(read, zipped):
    members = xlsb(SMALL, TEXTS)
    members["xl/worksheets/1.bin"] = members["xl/worksheets/1.bin"][:-7]
    with pytest.raises(UserError, match=r"file\.csv: the workbook cannot be read \(failed to fill"):
        read(zipped(members))


def test_a_panic_of_the_library_is_told_in_the_refusal_alone(read, zipped, capfd):
    members = xlsb(SMALL, TEXTS)
    texts = members["xl/sharedStrings.bin"]
    members["xl/sharedStrings.bin"] = texts[:2] + b"\x01" + texts[3:]  # The first record is one byte long.
    with pytest.raises(UserError, match="the workbook cannot be read"):
        read(zipped(members))
    os.write(2, b"afterwards")
    assert capfd.readouterr().err == "afterwards"
