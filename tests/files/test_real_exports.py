import json
from datetime import UTC, datetime

import pytest

from companion.files.reading import ReadOptions, read_files


def table_of(path):
    return read_files([path], ReadOptions(UTC)).table


def test_every_export_reads_as_an_independent_reading_found(shared):
    expected = json.loads((shared / "exports" / "expected.json").read_text())
    assert expected
    for name, kinds in expected.items():
        table = table_of(shared / "exports" / name)
        for kind, figures in kinds.items():
            rows = table[table["kind"] == kind]
            first, last = (datetime.fromisoformat(figures[end]).timestamp() for end in ("first", "last"))
            found = (rows["time"].nunique(), rows["time"].min(), rows["time"].max())
            assert found == (figures["times"], first, last), (name, kind)
            assert rows["value"].mean() == pytest.approx(figures["mean"], abs=0.006), (name, kind)


def test_carelink_fingersticks_are_those_of_the_recording_made_from_the_same_export(shared):
    ours, theirs = (
        table_of(shared / name).query("kind == 'fingerstick'")[["time", "value"]].to_numpy().tolist()
        for name in ("exports/carelink-670g.csv", "recordings/medtronic/670g.csv.gz")
    )
    assert len(ours) == 40
    assert ours == theirs[-40:]


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("nightscout-treatments.json", {"insulin", "carbs"}),
        ("empatica-e4.zip", {"accel_long", "accel_mad", "accel_peaks", "gsr", "skin_temp", "heart_rate", "meal"}),
    ],
)
def test_exports_without_glucose(shared, name, kinds):
    assert set(table_of(shared / "exports" / name)["kind"]) == kinds
