"""SenseWear and the Empatica E4."""

import math

import pytest

from companion.errors import UserError

START = 1_709_280_000


def test_sensewear(read):
    found = read(
        "Time (GMT+02:00),Transverse accel - peaks,Longitudinal accel - peaks,Heat flux - average,Skin temp - average,"
        "Longitudinal accel - average,Transverse accel - MAD,Step Counter,GSR - average,Energy expenditure,METs,"
        "Timestamps\n2024-03-01 10:00:00,12,99,80.5,32.1,-0.9,0.2,14,0.15,1.4,1.2,2\n"
        "2024-03-01 10:01:00,0,99,inf,32.2,-0.8,0.1,0,0.16,1.3,1.1,1\n2024-03-01 11:00:00,,,,,,,,,1.2,1,1\n",
        "Asia/Tokyo",
    )
    assert {event.kind: event.value for event in found.events if event.time == START} == {
        "accel_peaks": 12,
        "heat_flux": 80.5,
        "skin_temp": 32.1,
        "accel_long": -0.9,
        "accel_mad": 0.2,
        "steps": 14,
        "gsr": 0.15,
        "energy": 1.4,
        "meal": 2,
    }
    assert (found.values("heat_flux"), found.values("meal")) == ([80.5], [2])
    assert "heat_flux is not a number (line 3)" in found.summary


def test_sensewear_in_its_other_spelling_and_in_kilojoules(read):
    found = read(
        "Time,heat_flux_average_original_rate,skin_temp_average_original_rate,gsr_average,"
        f"energy_expenditure_per_minute,METs\n{START}000,70,33,0.1,8.368,1.5\n"
    )
    assert [event[:3] for event in found.events] == [
        (START, "energy", 2),
        (START, "heat_flux", 70),
        (START, "skin_temp", 33),
        (START, "gsr", 0.1),
    ]


def test_empatica_is_reduced_to_minutes_that_end_at_their_time(read, zipped):
    swing = [round(32 * math.sin(2 * math.pi * sample / 16)) for sample in range(32 * 130)]
    members = {
        "ACC.csv": f"{START}.0, {START}.0, {START}.0\n32.0, 32.0, 32.0\n" + "".join(f"-48,{y},7\n" for y in swing),
        "EDA.csv": f"{START}.0\n4.0\n" + "0.5\n" * 240 + "1.5\n" * 240,
        "TEMP.csv": f"{START}.0\n4.0\n" + "382.2\n" + "33.0\n" * 239,
        "HR.csv": f"{START + 10}.0\n1.0\n" + "60\n" * 50,
        "tags.csv": "".join(f"{START + second}.25\n" for second in (5, 7, 9, 11, 500)),
        "IBI.csv": f"{START}.0, IBI\n1.5,0.8\n",
    }
    found = read(zipped(members))
    assert [(event.time - START, event.value) for event in found.of("gsr")] == [(60, 0.5), (120, 1.5)]
    assert (found.values("skin_temp"), found.values("heart_rate"), found.values("meal")) == ([33], [60], [3])
    assert (found.values("accel_long"), found.values("accel_peaks")) == ([-0.75] * 2, [120] * 2)
    assert found.values("accel_mad") == pytest.approx([1 / math.pi] * 2, abs=0.01)
    assert "no meal, which takes two to four (line 5)" in found.summary


def test_empatica_without_a_rate(read):
    with pytest.raises(UserError, match="line 2"):
        read(f"{START}.0\n0\n1\n", name="EDA.csv")


@pytest.mark.parametrize(("heading", "gap"), [("Timestamp", " "), ("Date,Time", ",")])
def test_sensewear_gives_no_zeros_for_what_it_did_not_measure(read, heading, gap):
    rows = f"2024-03-14{gap}07:30,33,0\n2024-03-14{gap}07:31,0,0\n"
    found = read(f"{heading},skin_temp_average_original_rate,Heart Rate\n{rows}")
    assert [event[1:3] for event in found.events] == [("skin_temp", 33)]
