"""The shared table reader: a file as people really save it reads the same as a clean one."""

import csv
import gzip
import io
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import MG_PER_MMOL
from companion.errors import UserError
from companion.files.reading import Ambiguous
from companion.files.tables import cells
from companion.files.tables.tokens import Tokens
from companion.units import Unit

START = datetime(2024, 3, 12, 23, 30, tzinfo=UTC)
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.000+00:00",
    "%Y/%m/%d %H:%M",
    "%d.%m.%y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%A, %B %d, %Y at %I:%M:%S %p",
    "%Y%m%dT%H%M%SZ",
]


@given(
    values=st.lists(st.integers(22, 220), min_size=9, max_size=20),
    spelling=st.sampled_from(SPELLINGS),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from([str, str.upper, str.lower]),
    mark=st.sampled_from(".,"),
    pack=st.sampled_from([bytes, gzip.compress]),
    title=st.booleans(),
    shuffle=st.randoms(use_true_random=False),
)
def test_however_it_was_saved(
    read, values, spelling, delimiter, encoding, ending, quoting, case, mark, pack, title, shuffle
):
    times = [START + timedelta(minutes=5 * step) for step in range(len(values))]
    rows = [
        [case(time.strftime(spelling)), f"{value / 10}".replace(".", mark), "crème, brûlée" * (time == START)]
        for time, value in zip(times, values, strict=True)
    ] + [[], ["", "", ""]]
    shuffle.shuffle(rows)
    text = io.StringIO()
    head = [["My glucose log"], []] * title + [[case("Time"), case("CGM (mmol/L)"), case("Notes")]]
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(head + rows)
    found = read(pack(text.getvalue().encode(encoding)))
    assert [event.time for event in found.of("glucose")] == [time.timestamp() for time in times]
    assert [event.value for event in found.of("glucose")] == pytest.approx([MG_PER_MMOL * each / 10 for each in values])
    assert [event.note for event in found.of("note")] == ["crème, brûlée"]


@given(st.text('ab1é,," \n', max_size=40) | st.lists(st.text("ab,", max_size=70), max_size=4).map("\n".join))
def test_the_quick_splitter_agrees_with_the_csv_module_or_declines(text):
    tokens = Tokens.of(text + "\n", ",", quotes=True)
    rows = list(csv.reader(io.StringIO(text + "\n")))
    assert tokens is not None or '"' in text
    for place in range(4) if tokens else ():
        column = tokens.column(place, varied=place == 1)
        assert [column[row] for row in range(len(column.codes))] == [[*row, *[""] * 4][place] for row in rows]


@given(st.lists(st.text('0123456789-/:.,;" TZ\n\r\0e+<LO', max_size=20) | st.text(max_size=5), min_size=2, max_size=2))
def test_a_damaged_row_gives_a_summary_or_a_user_error(read, damaged):
    try:
        found = read(f"Time,CGM (mg/dL)\n2024-03-01 08:00,100\n2024-03-01 08:05,101\n{','.join(damaged)}\n")
    except UserError as error:
        assert "file.csv, line " in str(error)
    else:
        assert {100, 101} <= set(found.values("glucose"))


def test_skipped_rows_are_reported_by_line_across_blocks(read, monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK", 10)
    found = read(
        "Diary\nTime,CGM (mg/dL),Other\n2024-03-01 08:00,100\n\nsoon,101\n2024-03-01 08:10,err\n"
        '2024-03-01 08:15,102,"a\nb"\n2024-03-01 08:20,9999\n2024-03-01 08:25,10,5,x\n1970-01-01 00:05,99\n,,Total\n'
    )
    assert found.values("glucose") == [100, 102]
    for reason in (
        "cannot be read (line 5)",
        "not a number (line 6)",
        "1000 mg/dL (line 9)",
        "in quotes?) (line 10)",
        "implausible (line 11)",
        "nothing that is imported (line 12)",
        "not read: Other",
    ):
        assert reason in found.summary


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14 19:05",
        "14 March 2024 7:05 p.m.",
        "14. März 2024, 19:05 Uhr",
        "14 mars 2024 19h05",
        "Mar 14th, 2024 7:05PM",
        "3/14/24 7:05\u202fPM",
        "Thu, 14 Mar 2024 20:05:00 +0100",
        "2024-03-14 15:05:00 EDT",
        "2024-03-15T00:35+05:30",
        "2024年3月14日 19:05",
        "20240314190500",
        "1710443100",
        "1710443100000",
        "45365.795138889",
    ],
)
def test_spellings_of_one_time(read, cell):
    assert read(f"Time;Fingerstick mg/dL\n{cell};100\n").events[0].time == 1710443100


def test_a_bare_date_is_midnight_only_amid_readings(read):
    found = read("Time,CGM mg/dL\n2024-03-01 23:55,100\n2024-03-02,101\n2024-03-05,102\n")
    assert found.times("glucose") == ["2024-03-01 23:55", "2024-03-02 00:00"]
    assert "(line 4)" in found.summary


@pytest.mark.parametrize(
    ("head", "dates", "first"),
    [
        ("Time", ["01/02/2024 08:00", "13/02/2024 08:00"], "02-01"),
        ("Time", ["01/02/2024 08:00", "01/13/2024 08:00"], "01-02"),
        ("Time", ["01/02/2024 23:55", "01/03/2024 00:00"], "01-02"),
        ("Time", [f"0{day}/02/2024 08:00" for day in range(1, 6)], "02-01"),
        ("Time", ["01.02.2024 08:00"], "02-01"),
        ("Time", ["02/02/2024 08:00"], "02-02"),
        ("Time (MM/DD/YYYY)", ["01/02/2024 08:00"], "01-02"),
        ("Printed 29/02/2024\nTime", ["01/02/2024 08:00"], "02-01"),
    ],
)
def test_the_whole_file_settles_the_date_order(read, head, dates, first):
    found = read(f"{head},CGM mg/dL\n" + "".join(f"{date},100\n" for date in dates))
    assert found.times("glucose", "%m-%d")[0] == first


@pytest.mark.parametrize("more", ["", "02/02/2024 08:00,100\n", "13/02/2024 08:00,100\n02/14/2024 08:00,100\n"])
def test_an_ambiguous_date_order_is_asked(read, more):
    text = "Time,CGM mg/dL\n01/02/2024 08:00,100\n" + more
    with pytest.raises(Ambiguous, match=r"file\.csv, line \d: .*--date-order") as caught:
        read(text)
    assert caught.value.option == "date_order"
    assert read(text, date_order="dmy").times("glucose", "%m-%d")[0] == "02-01"
    assert read(text, date_order="mdy").times("glucose", "%m-%d")[0] == "01-02"


def meter_log(heading, values):
    return f"Time;{heading}\n" + "".join(f"2024-03-01 {hour}:00;{value}\n" for hour, value in enumerate(values))


@pytest.mark.parametrize(
    ("heading", "values", "expected"),
    [
        ("Meter", ["5,0", "10"], [90.08, 180.16]),
        ("Meter", ["90", "180"], [90, 180]),
        ("Meter", ["5 mmol/l", "180 mg/dl"], [90.08, 180]),
        ("Meter;Unit", ["25;mmol/L", "25;mg/dL"], [450.39, 25]),
        ("Meter [mg/dl]", ["LO", "HI", "<30"], [20, 600, 30]),
    ],
)
def test_units(read, heading, values, expected):
    assert read(meter_log(heading, values)).values("fingerstick") == expected


@pytest.mark.parametrize(
    ("heading", "values"), [("Meter", [25, 28]), ("Meter", [12, 110, 120]), ("Meter (mg/dL)", [12, 6, 7])]
)
def test_an_ambiguous_unit_is_asked(read, heading, values):
    with pytest.raises(Ambiguous, match=r"line 2: .*--unit") as caught:
        read(meter_log(heading, values))
    assert caught.value.option == "unit"
    found = read(meter_log(heading, values), unit=Unit.MMOL)
    assert found.events[0].value == pytest.approx(values[0] * MG_PER_MMOL)


def test_a_code_page_of_another_script(read):
    note = "после обеда гуляли в парке и пили чай"
    found = read(f"Time,Meter mg/dL,Note\n2024-03-01 08:00,100,{note}\n".encode("cp1251"))
    assert found.of("note")[0].note == note
    assert "cp1251" in found.summary


def test_joined_files_and_a_wrapped_heading(read):
    part = 'Time,"Meter\n(mg/dL)"\n2024-03-0{} 08:00,100\n'
    found = read(part.format(1) + part.format(2))
    assert found.values("fingerstick") == [100, 100]
    assert "cannot be read" not in found.summary


def test_lines_that_a_spreadsheet_saved_as_single_cells(read):
    found = read('"Time,Meter mg/dL,Note"\r\n"2024-03-01 08:00,100,""tea, toast"""\r\n')
    assert (found.values("fingerstick"), found.of("note")[0].note) == ([100], "tea, toast")


def test_one_stray_byte_leaves_the_rest_in_utf8(read):
    found = read("Time,Meter mg/dL,Note\n2024-03-01 08:00,100,Grüße, caf".encode() + b"\xe9\n")
    assert found.of("note")[0].note == "Grüße, café"


def test_a_day_count_beside_an_empty_time_is_no_midnight(read):
    found = read("Date,Time,Fingerstick mg/dL\n45365,08:00,100\n45365,,101\n45366.0,,102\n45366.75,,103\n")
    assert found.times("fingerstick") == ["2024-03-14 08:00", "2024-03-15 18:00"]
    assert "(lines 3-4)" in found.summary


@pytest.mark.parametrize(
    ("zone", "time"),
    [("+01:00", "11:00"), ("-5", "17:00"), ("+5:30", "06:30"), ("UTC + 2", "10:00"), ("GMT+5.5", "06:30")],
)
def test_spellings_of_an_offset_in_a_column(read, zone, time):
    found = read(f"Time;Timezone;Fingerstick mg/dL\n2024-03-14 12:00;{zone};100\n", "Asia/Tokyo")
    assert found.times("fingerstick", "%H:%M") == [time] and "--timezone" not in found.summary


def test_an_offset_in_a_heading_may_have_spaces(read):
    assert read("Time (UTC - 5),Fingerstick mg/dL\n2024-03-14 12:00,100\n").times("fingerstick", "%H:%M") == ["17:00"]


def test_a_zone_that_is_no_offset_is_not_passed_over_in_silence(read):
    found = read("Time,Timezone,Fingerstick mg/dL\n2024-03-14 12:00,New York,100\n")
    assert found.times("fingerstick", "%H:%M") == ["12:00"] and "--timezone placed" in found.summary
