"""A CGM that speaks the standard service as the Accu-Chek SmartGuide does."""

import math
import struct
from collections import deque
from collections.abc import Sequence

from bumble.att import ATT_Error
from bumble.gatt import Service

from companion.api import MINUTE, Event
from companion.clock import Clock
from companion.simulation.devices.peripheral import INDICATE, NOTIFY, Peripheral
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.cgm.packets import Alert
from companion.sources.bluetooth.wire import BadPacket, Reader, pack_sfloat, with_crc, without_crc
from companion.sources.device_kinds import CGM

LAST_MINUTE = 0xFFFF
_STORE = 4032
_INTERSTITIAL_UNDER_THE_SKIN = 0x59
_WRONG_CRC = 0x81
_RANGE_ENDS = {"below": (Alert.BELOW_RANGE, cgm.LOWEST, -math.inf), "above": (Alert.ABOVE_RANGE, cgm.HIGHEST, math.inf)}


def pack_measurement(event: Event, minute: int, alerts: Alert) -> bytes:
    glucose = event.value
    if event.flag in _RANGE_ENDS:
        alert, end, infinity = _RANGE_ENDS[event.flag]
        alerts, glucose = alerts | alert | Alert.MALFUNCTION, infinity if glucose == end else glucose
    octets = alerts.to_bytes(3, "little")
    flags = 0x03 | sum(flag for flag, octet in zip(cgm.OCTET_FLAGS, octets, strict=True) if octet)
    trend_and_quality = pack_sfloat(math.nan) + pack_sfloat(100)
    body = bytes([flags]) + pack_sfloat(glucose) + struct.pack("<H", minute) + octets.replace(b"\0", b"")
    body += trend_and_quality
    return with_crc(bytes([len(body) + 3]) + body)


class EmulatedCgm(Peripheral):
    def __init__(self, clock: Clock, started: float, number: int = 1) -> None:
        super().__init__(CGM, clock, number)
        self.feature = with_crc(
            (cgm.CRC_FEATURE | cgm.CALIBRATION_FEATURE).to_bytes(3, "little") + bytes([_INTERSTITIAL_UNDER_THE_SKIN])
        )
        self.alerts = Alert(0)
        self.commands: list[tuple[str, int]] = []
        """The last opcodes written, each with its control point."""
        self.calibration = b""
        self.calibration_status = 0
        self.store: deque[tuple[int, bytes]] = deque(maxlen=_STORE)
        self.start_session(started)

    def start_session(self, time: float) -> None:
        self.started = time
        self.stamp: float | None = time
        """When the session started by the sensor's own clock."""
        self.store.clear()
        self._stopped_at: int | None = None

    def stop_session(self) -> None:
        self._stopped_at = self._minute(self.clock())
        self.alerts |= Alert.STOPPED

    def has_room_at(self, time: float) -> bool:
        """It stores one reading a minute at most."""
        return not self.store or self._minute(time) > self.store[-1][0]

    def measure(self, events: Sequence[Event]) -> None:
        for event in events:
            if self._minute(event.time) > LAST_MINUTE:
                self.start_session(event.time)
            if self.has_room_at(event.time):
                minute = self._minute(event.time)
                self.store.append((minute, pack_measurement(event, minute, self.alerts)))
                self.send(cgm.MEASUREMENT, self.store[-1][1], fragile=True)

    def services(self) -> list[Service]:
        made = (
            self.characteristic(cgm.MEASUREMENT, NOTIFY),
            self.characteristic(cgm.FEATURE, read=lambda: self.feature),
            self.characteristic(cgm.STATUS, read=self._status),
            self.characteristic(cgm.START_TIME, read=self._start_time, write=self._set_clock),
            self.characteristic(cgm.RUN_TIME, read=lambda: with_crc(struct.pack("<H", LAST_MINUTE // 60))),
            self.characteristic(racp.CONTROL, INDICATE, write=self._access_records),
            self.characteristic(cgm.OPERATIONS, INDICATE, write=self._operate),
        )
        return [self.service(cgm.SERVICE, *made)]

    def _minute(self, time: float) -> int:
        return int((time - self.started) // MINUTE)

    def _status(self) -> bytes:
        minute = self._minute(self.clock()) if self._stopped_at is None else self._stopped_at
        alerts = self.alerts | (Alert.SET_CLOCK if self.stamp is None else 0)
        return with_crc(struct.pack("<H", min(max(minute, 0), LAST_MINUTE)) + alerts.to_bytes(3, "little"))

    def _start_time(self) -> bytes:
        return with_crc(bytes(9) if self.stamp is None else cgm.pack_time(self.stamp))

    def _set_clock(self, data: bytes) -> None:
        present = cgm.decode_start_time(_checked(data), crc=False).utc
        self.stamp = None if present is None else present - (self.clock() - self.started)

    def _note(self, control: str, opcode: int) -> None:
        self.commands = [*self.commands[-99:], (control, opcode)]

    def _access_records(self, request: bytes) -> None:
        self._note(racp.CONTROL, request[0])
        result = racp.Result.UNSUPPORTED
        if request == racp.SEND_ALL or request[:3] == racp.send_from(0)[:3]:
            first = int.from_bytes(request[3:], "little")
            records = [record for minute, record in self.store if minute >= first]
            self.send_records(cgm.MEASUREMENT, records)
            result = racp.Result.DONE if records else racp.Result.NOTHING_MATCHED
        self.send(racp.CONTROL, bytes([racp.RESPONSE, 0, request[0], result]))

    def _operate(self, data: bytes) -> None:
        command = _checked(data)
        self._note(cgm.OPERATIONS, command[0])
        if command == cgm.GET_INTERVAL:
            reply = b"\x03\x05"
        elif command[0] == cgm.SET_CALIBRATION:
            self.calibration, reply = Reader(command[1:]).take(5), bytes([0x1C, command[0], 1])
        elif command == cgm.GET_NEWEST_CALIBRATION:
            number = 1 if self.calibration else 0
            reply = (
                b"\x06"
                + self.calibration.ljust(5, b"\0")
                + struct.pack("<HHB", 0xFFFF, number, self.calibration_status)
            )
        else:
            reply = bytes([0x1C, command[0], racp.Result.UNSUPPORTED])
        self.send(cgm.OPERATIONS, with_crc(reply))


def _checked(data: bytes) -> bytes:
    try:
        return without_crc(data)
    except BadPacket as error:
        raise ATT_Error(_WRONG_CRC) from error
