"""The Record Access Control Point, through which CGMs and meters give up stored records.

The command that deletes records is left out on purpose.
"""

import struct
from enum import IntEnum
from typing import NamedTuple

from companion.sources.bluetooth.wire import BadPacket, Reader, sig_uuid

CONTROL = sig_uuid(0x2A52)

SEND_RECORDS = 1
RESPONSE = 6
SEND_ALL = bytes([SEND_RECORDS, 1])
SEND_NEWEST = bytes([SEND_RECORDS, 6])


class Result(IntEnum):
    DONE = 1
    UNSUPPORTED = 2
    NOTHING_MATCHED = 6


class Reply(NamedTuple):
    request: int
    result: int

    @property
    def complete(self) -> bool:
        """Whether every record that was asked for has been sent."""
        return self.result in (Result.DONE, Result.NOTHING_MATCHED)


def send_from(number: int) -> bytes:
    """Asks for the records from this minute of a CGM's session on, or from this sequence number of a meter."""
    return struct.pack("<3BH", SEND_RECORDS, 3, 1, min(number, 0xFFFF))


def decode_reply(data: bytes) -> Reply:
    reader = Reader(data)
    if reader.take(2) != bytes([RESPONSE, 0]):
        raise BadPacket("not a response")
    return Reply(reader.uint(1), reader.uint(1))
