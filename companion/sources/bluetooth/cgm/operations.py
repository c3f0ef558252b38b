"""The few things that we ever tell a CGM. None of them erases anything."""

import asyncio
from contextlib import suppress
from functools import partial

from bleak.exc import BleakError

from companion.errors import UserError
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.connection import Connection, Inbox
from companion.sources.bluetooth.wire import with_crc
from companion.sources.device_feed import DeviceFeed

_REJECTED, _OUT_OF_RANGE, _PENDING = 1, 2, 4
_LONGEST_INTERVAL = 30


class Operations:
    def __init__(self, connection: Connection, replies: Inbox, feed: DeviceFeed, crc: bool) -> None:
        self._connection, self._replies, self._feed, self._crc = connection, replies, feed, crc
        self._busy = asyncio.Lock()

    async def set_clock(self) -> None:
        await self._write(cgm.START_TIME, cgm.pack_time(self._feed.clock()))

    async def interval(self) -> int | None:
        """The minutes between readings, if the sensor tells."""
        with suppress(BleakError):
            reply = await self._ask(cgm.GET_INTERVAL)
            if isinstance(reply, cgm.Interval) and 0 < reply.minutes <= _LONGEST_INTERVAL:
                return reply.minutes
        return None

    async def calibrate(self, glucose: float, minute: int) -> str:
        reply = await self._ask(cgm.pack_calibration(glucose, minute))
        if reply is not None and reply != cgm.Outcome(cgm.SET_CALIBRATION, 1):
            raise UserError("The sensor refused the calibration. Try again later with a new fingerstick.")
        record = await self._ask(cgm.GET_NEWEST_CALIBRATION)
        if not isinstance(record, cgm.CalibrationRecord) or record.minute != minute:
            raise UserError("The sensor did not confirm the calibration. Try again with a new fingerstick.")
        if record.status & (_REJECTED | _OUT_OF_RANGE):
            raise UserError("The sensor rejected the calibration. Wash your hands and take a new fingerstick.")
        return f"The sensor {'is working on' if record.status & _PENDING else 'accepted'} the calibration."

    async def _ask(self, command: bytes) -> cgm.Interval | cgm.Outcome | cgm.CalibrationRecord | None:
        async with self._busy:
            while await self._replies.poll(0):
                pass  # A reply that came too late belongs to an earlier question.
            await self._write(cgm.OPERATIONS, command)
            reply = await self._replies.poll(self._feed.pace.call)
        return self._feed.decode(partial(cgm.decode_operation, crc=self._crc), reply.data) if reply else None

    async def _write(self, uuid: str, data: bytes) -> None:
        await self._connection.write(cgm.SERVICE, uuid, with_crc(data) if self._crc else data)
