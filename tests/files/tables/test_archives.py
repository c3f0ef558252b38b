"""Archives, workbooks, limits, progress and files that cannot be read."""

import gzip
from datetime import UTC

import pytest

from companion.errors import UserError
from companion.files.reading import ReadOptions, read_files
from companion.files.tables import limits

METER = "Time,Meter (mg/dL)\n2024-03-01 08:00,100\n"
MEALS = "Time,Carbs\n2024-03-01 07:00,40\n"
MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def workbook(*sheets):
    """The members of an xlsx file. A sheet maps cells to text, or to a number and its style: 1 date, 2 time."""

    def cell(name, value):
        if isinstance(value, str):
            return f'<c r="{name}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{name}" s="{value[1]}"><v>{value[0]}</v></c>'

    def relations(*targets):
        return f"<Relationships>{''.join(targets)}</Relationships>"

    numbers = range(1, len(sheets) + 1)
    listed = "".join(f'<sheet name="Page {n}" sheetId="{n}" r:id="s{n}"/>' for n in numbers)
    styles = "".join(f'<xf numFmtId="{code}"/>' for code in (0, 22, 20))
    members = {
        "_rels/.rels": relations(f'<Relationship Id="w" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'),
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relations(
            *(f'<Relationship Id="s{n}" Type="{RELATIONS}/worksheet" Target="worksheets/{n}.xml"/>' for n in numbers)
        ),
        "xl/styles.xml": f"<styleSheet {MAIN}><cellXfs>{styles}</cellXfs></styleSheet>",
    }
    for n, sheet in zip(numbers, sheets, strict=True):
        cells = "".join(cell(*item) for item in sheet.items())
        members[f"xl/worksheets/{n}.xml"] = f"<worksheet {MAIN}><sheetData><row>{cells}</row></sheetData></worksheet>"
    return members


def test_every_sheet_of_a_workbook_is_read(read, zipped):
    tests = {"B3": "When", "C3": "Meter", "B4": (45352, 1), "C4": (5.5, 0), "B5": (45352.3333333333, 1), "C5": (6, 0)}
    meals = {"A1": "Date", "B1": "Time", "C1": "Carbs", "A2": (45352, 1), "B2": (0.5, 2), "C2": (40, 0)}
    found = read(zipped(workbook({"A1": "Cover"}, tests | {"B7": (45353.5, 1), "C7": "?!"}, meals, {})))
    assert found.times("fingerstick", "%d %H:%M:%S.%f") == ["01 00:00:00.000000", "01 08:00:00.000000"]
    assert found.times("carbs") == ["2024-03-01 12:00"]
    assert "(line 7)" in found.summary
    assert "sheet Page 1" in found.summary


def test_a_sheet_with_a_far_corner_is_refused_before_memory_is_allotted(read, zipped):
    with pytest.raises(UserError, match="cells"):
        read(zipped(workbook({"A1": "Time", "XFD1048576": "x"})))


def test_an_archive_of_several_files(read, zipped):
    members = {"a/meter.csv": METER, "in.zip": zipped({"m.gz": gzip.compress(MEALS.encode())}), "photo.png": b"\x89PNG"}
    found = read(zipped(members | {"__MACOSX/._meter.csv": b"\0\5", "again.csv": METER}))
    assert [event.kind for event in found.events] == ["carbs", "fingerstick"]
    assert "photo.png" in found.summary


@pytest.mark.parametrize(
    ("limit", "size", "message"),
    [
        ("FILE_BYTES", 50, "its size"),
        ("UNPACKED_BYTES", 5000, "unpacked size"),
        ("LOADED_BYTES", 5000, "its size"),
        ("ARCHIVE_DEPTH", 1, "nested"),
        ("ARCHIVE_MEMBERS", 0, "files"),
        ("EVENTS", 10, "rows"),
    ],
)
def test_limits(read, zipped, monkeypatch, limit, size, message):
    content = zipped({"log.gz": gzip.compress((METER + "2024-03-01 09:00,100\n" * 500).encode())})
    assert len(read(content).events) == 2
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(UserError, match=rf"file\.csv.*(limit.*{message}|{message}.*limit)"):
        read(content)


def test_damaged_archives(read, zipped):
    broken_book = zipped(workbook({"A1": "x"}) | {"xl/workbook.xml": "<"})
    for content in (gzip.compress(METER.encode())[:-9], zipped({"a": METER})[:-9], b"\xd0\xcf\x11\xe0 no", broken_book):
        with pytest.raises(UserError, match=r"file\.csv: .*(damaged|cannot be read)"):
            read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("name,price\nfig,3\n", "not recognised"),
        (bytes(range(256)) * 9, "not recognised"),
        ('{"a": 1}', "not recognised"),
        ("Time,Meter\n", "no readings"),
        ("Time,Meter\nlater,100\n", "line 2: the date or time"),
    ],
    ids=range(6),
)
def test_a_file_with_nothing_usable_is_an_error(read, content, message):
    with pytest.raises(UserError, match=rf"file\.csv.*{message}"):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "absent.csv", r"absent\.csv: "), (tmp_path, "folder")):
        with pytest.raises(UserError, match=message):
            read_files([path], ReadOptions(UTC))


@pytest.mark.parametrize("error", [ValueError, OSError, KeyboardInterrupt])
def test_progress_rises_and_can_cancel_at_any_call(read, zipped, error):
    content, fractions = zipped({"a.gz": gzip.compress(METER.encode()), "b.csv": MEALS}), []
    read(content, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(set(fractions)) > 4
    for calls in range(len(fractions)):
        allowed = iter(range(calls))

        def cancel(_, allowed=allowed):
            if next(allowed, None) is None:
                raise error("cancelled")

        with pytest.raises(error, match="cancelled"):
            read(content, progress=cancel)
