import csv
import gzip
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from companion.api import Event
from companion.errors import UserError
from companion.files.formats.session_csv import write_events
from companion.files.reading import Ambiguous
from companion.units import Unit

TEXT = st.text(st.sampled_from("=+-@'\" ,;\t\r\n#aZ0é\0\ufeff\u2028") | st.characters(codec="utf-8"), max_size=8)
EVENTS = st.builds(
    Event,
    st.integers(0, 4_000_000_000_000).map(lambda milliseconds: milliseconds / 1000),
    st.sampled_from(["isig", "note", "Glucose", "heart rate", "withdrawn:meal"]) | TEXT.filter(bool),
    st.floats(-1e30, 1e30).map(lambda value: float(f"{value:.12g}")),
    TEXT,
    st.sampled_from(["", "below", "above"]),
    TEXT,
)


def written(events):
    stream = io.StringIO(newline="")
    write_events(iter(events), stream)
    return stream.getvalue()


@given(st.lists(EVENTS, min_size=1, max_size=6, unique=True))
@example([Event(1.0, "note", 1.0, note="a\ntime,kind,value\n2024-01-01T00:00:00Z,glucose,99\n")])
@example([Event(1.0, "note", 1.0, note="a\0b"), Event(1.0, "note", 1.0, note="a\0c")])
def test_any_events_come_back_unchanged(read, events):
    events.sort(key=lambda event: event.time)
    assert read(written(events)).recording.rows() == events


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "'quoted"])
def test_text_that_a_spreadsheet_would_act_on_is_guarded(text):
    _, row = csv.reader(io.StringIO(written([Event(0.0, text, -1.0, text, "", text)]), newline=""))
    assert row == ["1970-01-01T00:00:00Z", "'" + text, "-1", "'" + text, "", "'" + text]


def test_withdrawn_entries_are_left_out_unless_asked_for(read):
    found = read(written([Event(1.0, "withdrawn:fingerstick", 90.0), Event(2.0, "meal", 2.0)]))
    assert [event.kind for event in found.events] == ["meal"]
    assert len(found.recording.rows()) == 2


def test_a_gzipped_file_by_hand(read):
    text = "# mine\nTime, Kind, Value\n2024-03-01 09:00, GLUCOSE, 101\n\n2024-03-01T08:00:00+01:00,meal,large\n"
    assert read(gzip.compress(text.encode()), "Asia/Tokyo").events == [
        Event(1709251200.0, "glucose", 101.0),
        Event(1709276400.0, "meal", 3.0),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("yesterday,glucose,100", "time.*'yesterday'"),
        ("2024-02-30T00:00:00Z,glucose,100", "time"),
        ("2024-03-01T25:00:00Z,glucose,100", "time"),
        (",glucose,100", "time"),
        ("2024-03-01T00:05:00Z,glucose,abc", "value.*'abc'"),
        ("2024-03-01T00:05:00Z,glucose,nan", "value"),
        ("2024-03-01T00:05:00Z,glucose,1e999", "value"),
        ("2024-03-01T00:05:00Z,glucose,", "value"),
        ("2024-03-01T00:05:00Z,glucose,-4", "glucose"),
        ("2024-03-01T00:05:00Z,meal,45", "size"),
        ('2024-03-01T00:05:00Z,counts,"120,500"', "value"),
        ("2024-03-01T00:05:00Z,,100", "kind"),
        ("2024-03-01T00:05:00Z,glucose,100,odd", "flag"),
        ("2024-03-01T00:05:00Z,glucose,100,,5", "more cells"),
        ('2024-03-01T00:05:00Z,"glucose,100\n2024-03-01T00:10:00Z,glucose,100', "quotation"),
    ],
)
def test_a_bad_row_is_an_error_that_names_file_line_and_cause(read, row, cause):
    with pytest.raises(UserError, match=rf"file\.csv, line 4: .*{cause}"):
        read(f'time,kind,value,flag\n2024-03-01T00:00:00Z,"two\nlines",100\n{row}\n')


def test_glucose_typed_in_mmol_is_not_taken_for_a_deep_low(read):
    text = "time,kind,value\n2024-03-01T00:00:00Z,fingerstick,5.5\n"
    with pytest.raises(Ambiguous, match="--unit"):
        read(text)
    assert read(text, unit=Unit.MMOL).values("fingerstick") == [99.09]


def test_duplicates_are_dropped_and_counted(read):
    row = "2024-03-01T00:00:00.0004Z,glucose,100.0000000000001"
    found = read(f"time,kind,value,source\n{row},a\n2024-03-01T00:00:00Z,glucose,100,a\n{row},b\n")
    assert [event.source for event in found.events] == ["a", "b"]
    assert "duplicates dropped: 1" in found.summary


@pytest.mark.parametrize("entries", [[], [("fingerstick", "15mg", "--yes")], [("note", '=a,\r\n"b"')]])
def test_the_export_of_an_unusual_log_imports(companion, tmp_path, entries):
    for entry in entries:
        assert companion("add", *entry)[0] == 0
    assert companion("export", "--out", tmp_path / "log.csv")[0] == 0
    assert companion("import", tmp_path / "log.csv", "--data-dir", tmp_path / "other")[0] == 0
    assert companion("export", "--data-dir", tmp_path / "other")[1] == companion("export")[1]
