"""JSON and XML within the limits, and archives of a whole account."""

import io
import json
import tarfile

import pytest

from companion.errors import UserError
from companion.files.tables import archives, limits

BOLUS = '{"type": "bolus", "time": "2025-05-06T10:00:00Z", "normal": 2}'
STEPS = '[{"dateTime": "05/06/25 10:00:00", "value": "40"}]'
POINT = "<Trackpoint><Time>2025-05-06T10:00:00Z</Time><HeartRateBpm><Value>90</Value></HeartRateBpm></Trackpoint>"
TCX = "<TrainingCenterDatabase>{}</TrainingCenterDatabase>"


@pytest.mark.parametrize("form", ["[{}]", "{}\n", '{{"data": [{}]}}', "\ufeff [\r\n{},\n]"])
def test_json_as_an_array_as_lines_or_wrapped(read, form):
    assert read(form.format(BOLUS)).values("insulin") == [2]


def test_records_that_straddle_the_pieces_read(read, monkeypatch):
    records = [json.loads(BOLUS) | {"normal": units, "name": "é"} for units in [*range(1, 40), "many"]]
    monkeypatch.setattr(archives, "_CHUNK", 101)
    found = read(json.dumps(records, indent=1, ensure_ascii=False))
    assert found.values("insulin") == list(range(1, 40))
    assert "not a number (line 236)" in found.summary


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"[{BOLUS},\n{BOLUS[:-9]}", "line 2: the JSON is damaged or incomplete"),
        (f"[{BOLUS},\n{BOLUS}", "line 2: the JSON is damaged or incomplete"),
        (f"// copied\n[{BOLUS}]", "line 1: the JSON is damaged"),
        (f"[{BOLUS},{'[' * 60}", "nested"),
        (f'[{BOLUS},{{"a": {"[" * 200_000}', "nested"),
        (f'[{BOLUS},{{"a": "{"x" * 1_000_000}"}}]', "one record is over the limit"),
        (f"[{','.join([BOLUS] * 101)}]", "limit of 100"),
        (TCX.format(POINT)[:-9], "line 1: the XML is damaged"),
        (TCX.format("<a>" * 60), "nested"),
        (TCX.format(f'<a b="{"x" * 1_000_000}"/>'), "XML tag is over the limit"),
        (TCX.format(POINT * 101), "limit of 100"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + TCX.format(POINT), "entity"),
    ],
    ids=range(12),
)
def test_damage_and_limits(read, monkeypatch, content, message):
    monkeypatch.setattr(limits, "ITEM_BYTES", 300_000)
    monkeypatch.setattr(limits, "EVENTS", 100)
    with pytest.raises(UserError, match=rf"file\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "others",
    [
        "Takeout/Drive/{}.xlsx",
        "Takeout/Fitbit/Sleep Score/{}.csv",
        "jsons/com.samsung.shealth.stress/{}.json",
        "Ann/Sleep/{}.csv",
    ],
)
def test_an_accounts_other_files_are_not_opened_and_pass_no_limit(read, zipped, monkeypatch, others):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 3)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    damaged = {others.format(number): b"PK\3\4" + bytes(20_000) for number in range(9)}
    found = read(zipped(damaged | {"Ann/Physical Activity/steps-2025-05-06.json": STEPS}))
    assert found.values("steps") == [40]
    assert "not opened, being of no use here: 9." in found.summary


def test_an_account_with_nothing_of_use(read, zipped):
    with pytest.raises(UserError, match="none of its 1 files"):
        read(zipped({"Takeout/Mail/all.mbox": "From"}))


def test_takeout_has_fitbits_series_twice(read, zipped):
    table = "timestamp,steps,data source\n2025-{}T10:00:00Z,41,Watch\n"
    members = {f"steps_2025-{month}-01.csv": table.format(f"{month}-06") for month in ("05", "08")}
    members["steps-2025-04-20.json"] = STEPS
    found = read(zipped({f"Takeout/Fitbit/{name}": content for name, content in members.items()}))
    assert (found.values("steps"), found.times("steps", "%m")) == ([40, 41], ["05", "08"])


def test_a_file_a_day_is_summed_up_in_one_line(read, zipped):
    days = {f"steps-2025-05-{day:02}.json": STEPS.replace("05/06", f"05/{day:02}") for day in range(1, 21)}
    assert read(zipped(days)).summary.endswith("steps-2025-05-01.json and 19 more files (Fitbit): 20 steps")


def test_a_tar_archive_is_named(read):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("steps.json"))
    with pytest.raises(UserError, match="a tar archive is not read"):
        read(content.getvalue())


def test_json_that_lost_its_start_is_no_table_of_a_thousand_columns(read):
    with pytest.raises(UserError, match=r"file\.csv, line 1"):
        read(",".join([BOLUS] * 190)[20:])
