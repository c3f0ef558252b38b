"""The kinds of device, and how to tell them by their advertisements."""

from collections.abc import Iterable
from typing import NamedTuple

from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.meter import packets as meter
from companion.sources.bluetooth.open import packets as open_profile
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.xbridge import packets as xbridge


class DeviceKind(NamedTuple):
    id: str
    """Also the source of the events of the first such device."""
    title: str
    services: tuple[str, ...] = ()
    is_sensor: bool = False
    pairs: bool = False
    command: str = ""
    """For a service on the network, its name in `companion follow`."""


CGM = DeviceKind("cgm", "CGM", (cgm.SERVICE,), is_sensor=True, pairs=True)
METER = DeviceKind("meter", "Meter", (meter.SERVICE,), pairs=True)
ARMBAND = DeviceKind("armband", "Armband", (open_profile.ARMBAND_SERVICE,))
SENSOR = DeviceKind("sensor", "Sensor", (open_profile.SENSOR_SERVICE,), is_sensor=True)
WEARABLE = DeviceKind("wearable", "Wearable", (wearable.HEART_SERVICE, wearable.THERMOMETER_SERVICE))
XBRIDGE = DeviceKind("xbridge", "xBridge", (xbridge.SERVICE,), is_sensor=True)
FOLLOWER = DeviceKind("nightscout", "The site", is_sensor=True, command="nightscout")
"""Its source is that of a Nightscout file, so that the log takes a reading from both only once."""
DEXCOM = DeviceKind("dexcom", "Dexcom Share", is_sensor=True, command="dexcom")
LIBRE = DeviceKind("librelinkup", "LibreLinkUp", is_sensor=True, command="libre")
DEXCOM_REGIONS = {"us": "United States", "japan": "Japan", "other": "Any other country"}
KINDS = {kind.id: kind for kind in (CGM, METER, SENSOR, ARMBAND, WEARABLE, XBRIDGE, FOLLOWER, DEXCOM, LIBRE)}

UNSUPPORTED = (
    "This sensor is unsupported: it encrypts its readings. Let its phone app read it, "
    "and follow Dexcom Share, LibreLinkUp or your Nightscout site."
)
_CLOSED_NAMES = ("aidex", "linx", "ican", "sinocare", "dexcom", "dxcm", "abbott")
"""How the names of sensors with closed protocols begin. Any other is found out on connecting."""


class Nearby(NamedTuple):
    address: str
    name: str
    kind: DeviceKind
    signal: int | None = None
    unsupported: str = ""
    """Why it cannot be added."""


def recognise(address: str, name: str | None, services: Iterable[str], signal: int | None = None) -> Nearby | None:
    """Nothing for headphones, lamps and the like."""
    shown = "".join(letter for letter in name or "" if letter.isprintable()).strip()
    if shown.lower().startswith(_CLOSED_NAMES):
        return Nearby(address, shown, CGM, signal, UNSUPPORTED)
    offered = {service.lower() for service in services}
    kind = next((kind for kind in KINDS.values() if offered.intersection(kind.services)), None)
    return Nearby(address, shown or kind.title, kind, signal) if kind else None
