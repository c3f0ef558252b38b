"""An armband or sensor that speaks the open profile. It is also the model for anyone writing firmware."""

from collections import deque
from collections.abc import Sequence
from itertools import islice

from bumble.gatt import Service

from companion.api import Event
from companion.clock import Clock
from companion.simulation.devices.peripheral import INDICATE, NOTIFY, Peripheral
from companion.sources.bluetooth.open import packets as profile
from companion.sources.device_kinds import DeviceKind

_CHANNELS = {kind: channel for channel, kind in profile.CHANNELS.items()}
_FLAGS = {flag: code for code, flag in profile.FLAGS.items()} | {"fault": profile.FAULT}
_STAMPS = {size: stamps for stamps, size in profile.MEAL_SIZES.items()}


class EmulatedOpenDevice(Peripheral):
    def __init__(
        self, kind: DeviceKind, clock: Clock, started: float, number: int = 1, store: int | None = 20_000
    ) -> None:
        super().__init__(kind, clock, number)
        self._store: deque[bytes] = deque(maxlen=store)
        self.restart(started, epoch=round(started) & 0xFFFFFFFF)

    def restart(self, time: float, epoch: int) -> None:
        self._started, self.epoch, self._next = time, epoch, 0
        self._store.clear()

    def measure(self, events: Sequence[Event]) -> None:
        """A meal becomes its stamps."""
        records = []
        for event in events:
            stamps = (
                [Event(event.time, profile.STAMP, 1.0)] * _STAMPS[round(event.value)] if event.kind == "meal" else []
            )
            for time, kind, value, _, flag, _ in stamps or [event]:
                entry = profile.Entry(self._next, round(time - self._started), _CHANNELS[kind], _FLAGS[flag], value)
                records.append(profile.pack_entry(entry))
                self._next += 1
        self._store += records
        self.send_records(profile.RECORDS, records)

    def services(self) -> list[Service]:
        made = (
            self.characteristic(profile.STATE, read=self._state),
            self.characteristic(profile.RECORDS, NOTIFY),
            self.characteristic(profile.CONTROL, INDICATE, write=self._send_from),
        )
        return [self.service(self.kind.services[0], *made)]

    def _state(self) -> bytes:
        second = max(0, int(self.clock() - self._started))
        return profile.pack_state(profile.DeviceState(self.epoch, second, self._next - len(self._store), self._next))

    def _send_from(self, request: bytes) -> None:
        wanted = max(0, self._next - profile.SEND_FROM.unpack(request)[1])
        self.send_records(profile.RECORDS, list(islice(reversed(self._store), wanted))[::-1])
        self.send(profile.CONTROL, profile.SENT)
