"""A hub that is paired with emulated devices."""

from collections.abc import Collection, Sequence
from typing import Any

from companion.api import Event
from companion.clock import Clock
from companion.readings.records import Delivered, Record
from companion.simulation.devices.peripheral import Peripheral
from companion.simulation.devices.virtual_radio import BRISK, VirtualRadio, Wearer
from companion.simulation.devices.xbridge import TRANSMITTER
from companion.sources.bluetooth.radio import Pace
from companion.sources.bluetooth.xbridge.packets import transmitter_number
from companion.sources.device_kinds import XBRIDGE, DeviceKind
from companion.sources.hub import Hub
from companion.sources.paired_devices import Paired, PairedDevices
from companion.sources.sink import DeviceStatus, Sink


def source_of(kind: DeviceKind, number: int = 1) -> str:
    """The source of an emulated device's events. It keeps them apart from those of real devices."""
    return f"emulated-{kind.id}" + (f"-{number}" if number > 1 else "")


class Rehearsal:
    """A sink that passes readings on, and keeps pairings and cursors to itself so that none stays in the log."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._memory: dict[str, dict[str, Any]] = {}

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        return self._sink.deliver(records, clock_offset)

    def logged(self, after: float, until: float, kinds: Collection[str]) -> list[Record]:
        return self._sink.logged(after, until, kinds)

    def withdraw(self, event: Event) -> bool:
        return self._sink.withdraw(event)

    def recall(self, name: str) -> dict[str, Any]:
        return dict(self._memory.get(name, {}))

    def remember(self, name: str, state: dict[str, Any]) -> None:
        self._memory[name] = state

    def device_status(self, status: DeviceStatus) -> None:
        self._sink.device_status(status)

    def device_forgotten(self, id: str) -> None:
        self._sink.device_forgotten(id)


def paired_hub(
    sink: Sink, clock: Clock, peripherals: Sequence[Peripheral], pace: Pace = BRISK, wearer: Wearer | None = None
) -> Hub:
    """The hub is not started yet. Call a peripheral's methods through its `submit`."""
    devices = [
        Paired(
            source_of(peripheral.kind, peripheral.number),
            peripheral.kind.id,
            peripheral.name,
            peripheral.address,
            transmitter_number(TRANSMITTER) if peripheral.kind is XBRIDGE else 0,
        )
        for peripheral in peripherals
    ]
    PairedDevices(sink).replace_all(devices)
    return Hub(sink, clock, VirtualRadio(peripherals, pace, wearer))
