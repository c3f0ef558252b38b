"""One record from a file and from the site, from two uploaders, or deleted."""

import json
from datetime import UTC

import pytest

from companion.api import DAY, HOUR, Event
from companion.files.reading import ReadOptions, read_files
from companion.kinds import NOISY
from companion.store.imports import import_events
from tests.sources.rig import START, until
from tests.sources.services.nightscout.site import follow, standing


def test_a_file_of_the_site_holds_the_very_events_that_were_followed(rig, site, tmp_path):
    for ago, glucose in ((900.25, 39), (600.5, 100), (300.125, 400)):
        site.add(-ago, glucose, device="xDrip-DexcomG5", noise=4 if glucose == 100 else 1)
        site.add(-ago + 100, 60, device="xDrip-LimiTTer", sessionStartDate=(START - DAY - ago / 100) * 1000)
    site.add(-500, None, type="mbg", mbg=95)
    site.treat(START - 400, "BG Check", glucose=5, units="mmol")
    site.treat(START - 300, "BG Check", glucose=140, glucoseType="Sensor")
    for seconds in (0, 2):
        site.treat(START - 200 + seconds, "<none>", carbs=30, insulin=2.5)
        site.treat(START - 3 * DAY + seconds, "Sensor Change")
    follow(rig, site)
    rig.logged("insulin", 1)
    site.more_requests()
    assert [event[1:] for event in standing(rig) if event.value != 60] == [
        ("sensor_start", 1, "nightscout", "", ""),
        ("sensor_start", 1, "nightscout:xdrip", "", ""),
        ("glucose", 40, "nightscout", "below", ""),
        ("glucose", 100, "nightscout", "", NOISY),
        ("fingerstick", 95, "nightscout:meter", "", ""),
        ("fingerstick", pytest.approx(90.08, abs=0.01), "nightscout", "", ""),
        ("glucose", 400, "nightscout", "above", ""),
        ("carbs", 30, "nightscout", "", ""),
        ("insulin", 2.5, "nightscout", "", ""),
    ]
    assert rig.status.last_reading == START - 200.125
    (tmp_path / "site.json").write_text(json.dumps(site.entries + site.treatments))
    events = read_files([tmp_path / "site.json"], ReadOptions(UTC)).events()
    assert sorted(events) == standing(rig) and import_events(rig.sink.log, events).added == 0


@pytest.mark.parametrize(
    ("after", "glucose", "source"),
    [(120, 128, "nightscout:xdrip"), (290, 60, "nightscout:xdrip"), (300, 120, "nightscout"), (900, 60, "nightscout")],
)
def test_a_new_device_is_told_from_a_renamed_one_at_its_first_reading(rig, site, restart, after, glucose, source):
    for ago in range(4):
        site.add(-300 * ago, 130 + ago, device="xDrip-DexcomG5")
    follow(rig, site)
    rig.logged("glucose", 4)
    for count in (5, 6):
        rig.clock.now = START + after + 300 * (count - 5)
        site.add(rig.clock() - START, glucose + count, device="xDrip-LimiTTer")
        rig.logged("glucose", count)
        site.more_requests(6)
        restart()
    assert [event.source for event in rig.events("glucose")] == ["nightscout"] * 4 + [source] * 2


def test_two_uploaders_of_one_sensor_give_each_reading_once(rig, site):
    for ago in range(6):
        site.add(-300 * ago - 20, 100 + ago, device="share2")
        site.add(-300 * ago, 100 + ago, device="xDrip-DexcomG5")
    follow(rig, site)
    site.more_requests()
    assert [(event.value, event.source) for event in standing(rig)] == [(105 - n, "nightscout") for n in range(6)]


def test_what_an_earlier_version_logged_is_not_logged_again(rig, site):
    earlier = [Event(START - 300, "glucose", 400, "nightscout"), Event(START - 200, "glucose", 60, "nightscout")]
    rig.sink.deliver([(event, f"{event.time // 60:.0f}:{event.value:g}") for event in earlier])
    for seconds, glucose, device in ((-300, 400, "xDrip-a"), (-200, 60, "xDrip-b"), (0, 390, "xDrip-a")):
        site.add(seconds, glucose, device=device, noise=4)
    follow(rig, site)
    site.more_requests()
    assert rig.logged("glucose", 3) == [(-300, 400), (-200, 60), (0, 390)]


@pytest.mark.parametrize("jump", [0, HOUR])
def test_what_the_site_marks_invalid_is_withdrawn(rig, site, restart, jump):
    rig.jump = jump
    site.add(-300, 45)
    site.add(0, 120)
    site.treat(START - 2 * HOUR, "Meal Bolus", carbs=50)
    follow(rig, site)
    rig.logged("carbs", 1)
    site.readings[0][2]["isValid"] = site.treatments[0]["isValid"] = False
    until(lambda: len(standing(rig)) == 1)
    restart()
    site.more_requests()
    assert [event.value for event in standing(rig)] == [120]
