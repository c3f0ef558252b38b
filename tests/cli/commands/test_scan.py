import asyncio
import io
import time
from dataclasses import replace

import pytest

from companion.api import Event
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.meter import EmulatedMeter
from companion.simulation.devices.virtual_radio import BRISK, VirtualRadio
from companion.simulation.devices.xbridge import EmulatedXbridge
from tests.sources.rig import no_bus, secrets

__all__ = ["no_bus", "secrets"]


@pytest.fixture
def nearby(monkeypatch):
    def devices():
        return [EmulatedCgm(time.time, 0), EmulatedXbridge(time.time)]

    monkeypatch.setattr("companion.cli.commands.scan.Radio", lambda: VirtualRadio(devices()))
    return [device.address for device in devices()]


def test_list_add_and_forget(companion, nearby):
    assert "Added Emulated CGM as cgm" in companion("scan", "--add", nearby[0].lower())[1]
    mine, others = companion("scan")[1].split("Nearby:")
    assert nearby[0] in mine and nearby[0] not in others and nearby[1] in others
    assert "transmitter's id" in companion("scan", "--add", nearby[1])[2]
    assert companion("scan", "--add", nearby[1], "--transmitter", "6abcd")[0] == 0
    assert companion("scan", "--forget", "cgm")[0] == 0
    assert "Your devices: xbridge" in companion("scan", "--forget", "cgm")[2]
    assert "is nearby" in companion("scan", "--add", "00:11")[2]


def test_a_followers_secret_comes_from_standard_input(companion, secrets, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("made up\n"))
    code, out, err = companion("scan", "--add", "https://site.invalid")
    assert code == 0 and "made up" not in out + err
    assert list(secrets.values()) == ["made up"]


def test_without_bluetooth_one_line_names_the_cure(companion, no_bus):
    code, _, err = companion("scan")
    assert code == 1 and err.count("\n") == 1 and "systemctl" in err


@pytest.mark.parametrize(
    ("name", "way"),
    [
        ("Dexcom G7", "follow dexcom"),
        ("my Dexcom G8", "follow dexcom"),
        ("libre3", "follow libre"),
        ("accuchek guide", "pairing mode"),
        ("Polar Verity Sense", "Nearby:"),
        ("xDrip+", "follow nightscout"),
        ("Stelo", "import FILE"),
    ],
)
def test_a_products_name_leads_to_its_way_in(companion, nearby, name, way):
    assert way in companion("scan", "--add", name)[1]


def test_a_named_device_is_waited_for(companion, monkeypatch):
    async def wake_after_a_usual_scan():
        await asyncio.sleep(2 * BRISK.listing)
        meter.test_strip(Event(time.time(), "fingerstick", 100))

    meter = EmulatedMeter(time.time)
    radio = VirtualRadio([meter], replace(BRISK, waking=30), wake_after_a_usual_scan)
    monkeypatch.setattr("companion.cli.commands.scan.Radio", lambda: radio)
    code, out, err = companion("scan", "--add", meter.address)
    assert code == 0 and "Added" in out and "Wake it now" in err
