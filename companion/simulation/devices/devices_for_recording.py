"""Choosing the emulated devices that can carry a recording's events with their own times and values."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from companion.api import ARMBAND_KINDS, MINUTE, Event
from companion.clock import Clock
from companion.readings.plausible import is_plausible
from companion.simulation.devices.cgm import LAST_MINUTE, EmulatedCgm, pack_measurement
from companion.simulation.devices.meter import EmulatedMeter
from companion.simulation.devices.open import EmulatedOpenDevice
from companion.simulation.devices.peripheral import Peripheral
from companion.simulation.devices.xbridge import EmulatedXbridge
from companion.sources import device_kinds
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.open.packets import STAMP_GAP

_CARRIERS = {
    "fingerstick": device_kinds.METER,
    "counts": device_kinds.XBRIDGE,
    **dict.fromkeys(("glucose", "isig", "sensor_start"), device_kinds.SENSOR),
    **dict.fromkeys((*ARMBAND_KINDS, "meal"), device_kinds.ARMBAND),
}


class Part(NamedTuple):
    device: Peripheral
    events: list[Event]
    """In time order, on whole seconds."""


def cast(events: Sequence[Event], clock: Clock) -> tuple[list[Part], Counter[str]]:
    """Each source of the recording gets devices of its own. Also counts, by kind, what no device can carry."""
    groups: defaultdict[tuple[device_kinds.DeviceKind, str], list[Event]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for event in sorted(dict.fromkeys(events), key=lambda event: event.time):
        if event.kind in _CARRIERS and is_plausible(event):
            groups[_CARRIERS[event.kind], event.source].append(event._replace(time=float(round(event.time))))
        else:
            left_out[event.kind] += 1
    parts: list[Part] = []
    numbers: Counter[device_kinds.DeviceKind] = Counter()
    start = min((group[0].time for group in groups.values()), default=0.0)
    for (kind, _), group in groups.items():
        if kind is device_kinds.SENSOR and _suits_standard_cgm(group):
            kind = device_kinds.CGM
        numbers[kind] += 1
        parts.append(_part(kind, numbers[kind], group, clock, start))
    return parts, left_out


def _suits_standard_cgm(events: list[Event]) -> bool:
    """The standard service has one session, whole minutes and a 12-bit value. The open profile carries the rest."""
    start = events[0].time
    readings = events[1:] if events[0].kind == "sensor_start" else events
    return (
        len({event.time for event in readings}) == len(readings) > 0
        and events[-1].time - start <= LAST_MINUTE * MINUTE
        and all(event.kind == "glucose" and (event.time - start) % MINUTE == 0 for event in readings)
        and all(_survives(value, flag) for value, flag in {(event.value, event.flag) for event in readings})
    )


def _survives(value: float, flag: str) -> bool:
    packet = pack_measurement(Event(0, "glucose", value, flag=flag), 0, cgm.Alert(0))
    return cgm.decode_measurements(packet)[0].reading() == (value, flag)


def _part(kind: device_kinds.DeviceKind, number: int, events: list[Event], clock: Clock, start: float) -> Part:
    if kind is device_kinds.CGM:
        return Part(EmulatedCgm(clock, events[0].time, number), [event for event in events if event.kind == "glucose"])
    if kind is device_kinds.METER:
        return Part(EmulatedMeter(clock, number), events)
    if kind is device_kinds.XBRIDGE:
        return Part(EmulatedXbridge(clock, number), events)
    device = EmulatedOpenDevice(kind, clock, start, number, store=None)
    # The same recording gets the same epoch, and so adds nothing the second time; another gets its own.
    device.restart(start, epoch=zlib.crc32(repr(events).encode()))
    return Part(device, _space_meals(events))


def _space_meals(events: list[Event]) -> list[Event]:
    """Delay a meal by the few seconds that keep its stamps from running into those of the meal before."""
    spaced, free = [], events[0].time
    for event in events:
        if event.kind == "meal":
            event = event._replace(time=max(event.time, free))
            free = event.time + STAMP_GAP + 1
        spaced.append(event)
    return sorted(spaced, key=lambda event: event.time)
