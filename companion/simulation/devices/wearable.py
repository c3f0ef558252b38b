"""An optical armband like Polar's Verity Sense, with a thermometer as well."""

import struct
from collections.abc import Sequence
from itertools import pairwise

from bumble.att import ATT_Error
from bumble.gatt import Service

from companion.api import Event
from companion.clock import Clock
from companion.simulation.devices.peripheral import INDICATE, NOTIFY, Peripheral
from companion.sources.bluetooth.polar import packets as polar
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.polar.packets import Sample, Setting
from companion.sources.device_kinds import WEARABLE

RATE = 52
_G_A_COUNT = 1 / 4096
_OFFER = {Setting.RATE: RATE, Setting.BITS: 16, Setting.RANGE: 8, Setting.CHANNELS: 3}
_BAD_PARAMETER = 5
_INSUFFICIENT_AUTHENTICATION = 5
_SAMPLES_A_FRAME = 26


def pack_compressed_frame(nanoseconds: int, samples: Sequence[Sample]) -> bytes:
    steps = [new - old for pair in pairwise(samples) for old, new in zip(*pair, strict=True)]
    width = max((step.bit_length() + 1 for step in steps), default=0)
    bits = sum((step & (1 << width) - 1) << width * place for place, step in enumerate(steps))
    head = struct.pack(
        "<BQB3hBB", polar.ACCELERATION, nanoseconds, polar.COMPRESSED, *samples[0], width, len(steps) // 3
    )
    return head + bits.to_bytes((width * len(steps) + 7) // 8, "little")


class EmulatedWearable(Peripheral):
    has_checksum = False

    def __init__(self, clock: Clock, number: int = 1) -> None:
        super().__init__(WEARABLE, clock, number)
        self.on_skin = True
        self.kilojoules = 0
        self.streaming = False
        self.wants_pairing = False
        """Refuses the measurement service until it is paired, as an H10 does."""
        self._samples = 0

    def measure(self, events: Sequence[Event]) -> None:
        """Takes `heart_rate` and `skin_temp`."""
        for event in events:
            if event.kind == "heart_rate":
                flags, energy = 0x0E if self.on_skin else 0x0C, min(self.kilojoules, wearable.ENERGY_FULL)
                self.send(wearable.HEART_RATE, struct.pack("<BBH", flags, round(event.value), energy), fragile=True)
            else:
                hundredths = round(100 * event.value).to_bytes(3, "little", signed=True) + struct.pack("b", -2)
                self.send(wearable.TEMPERATURE, b"\0" + hundredths, fragile=True)

    def move(self, accelerations: Sequence[tuple[float, float, float]]) -> None:
        """Takes samples in g, at `RATE`."""
        counts = [(round(x / _G_A_COUNT), round(y / _G_A_COUNT), round(z / _G_A_COUNT)) for x, y, z in accelerations]
        for first in range(0, len(counts) if self.streaming else 0, _SAMPLES_A_FRAME):
            samples = counts[first : first + _SAMPLES_A_FRAME]
            self._samples += len(samples)
            self.send(polar.DATA, pack_compressed_frame(self._samples * 10**9 // RATE, samples), fragile=True)

    def services(self) -> list[Service]:
        make = self.characteristic
        heart = make(wearable.HEART_RATE, NOTIFY), make(wearable.HEART_CONTROL, write=self._reset_energy)
        return [
            self.service(wearable.HEART_SERVICE, *heart),
            self.service(wearable.THERMOMETER_SERVICE, make(wearable.TEMPERATURE, INDICATE)),
            self.service(polar.SERVICE, make(polar.CONTROL, INDICATE, write=self._control), make(polar.DATA, NOTIFY)),
        ]

    def _reset_energy(self, _: bytes) -> None:
        self.kilojoules = 0

    def _control(self, request: bytes) -> None:
        if self.wants_pairing and not (self._connection and self._connection.is_encrypted):
            raise ATT_Error(_INSUFFICIENT_AUTHENTICATION)
        error, settings = 0, b""
        if request[0] == polar.LIST:
            settings = polar.pack_settings(_OFFER)
        elif request[0] == polar.STOP:
            self.streaming = False
        elif self.streaming:
            error = polar.ALREADY_RUNNING
        elif request != polar.pack_command(polar.START, _OFFER):
            error = _BAD_PARAMETER
        else:
            self.streaming, settings = True, polar.pack_settings({Setting.FACTOR: _G_A_COUNT})
        self.send(polar.CONTROL, bytes([polar.REPLY, request[0], polar.ACCELERATION, error, 0]) + settings)
