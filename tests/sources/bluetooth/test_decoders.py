import math
import re
import struct
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.api import Event
from companion.errors import UserError
from companion.simulation.devices.cgm import pack_measurement
from companion.simulation.devices.wearable import pack_compressed_frame
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.meter import packets as meter
from companion.sources.bluetooth.open import packets as open_profile
from companion.sources.bluetooth.polar import packets as polar
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.wire import BadPacket, Reader, pack_date_time, pack_sfloat, with_crc
from companion.sources.bluetooth.xbridge import packets as xbridge

DECODERS = [
    variant
    for module in (cgm, meter, open_profile, polar, racp, wearable, xbridge)
    for name, decoder in vars(module).items()
    if name.startswith(("decode", "salvage"))
    for variant in (
        [partial(decoder, crc=True), partial(decoder, crc=False)] if "crc" in decoder.__annotations__ else [decoder]
    )
]


@given(st.binary(max_size=80), st.sampled_from([0, 1, 2, 0x80, 0x81]))
def test_arbitrary_bytes_decode_or_are_refused(noise, layout):
    assert len(DECODERS) >= 20
    # Besides the bare noise: shapes that get past the checks of size, checksum and header.
    packets = [noise[:size] for size in range(len(noise) + 1)]
    packets += [with_crc(packet) for packet in packets[:20]]
    packets += [with_crc(bytes([len(packet) + 3]) + packet) for packet in packets[:14]]
    packets += [bytes([size, 0]) + noise.ljust(size)[: size - 3] + b"\1" for size in (17, 21)]
    packets += [b"\2" + bytes(8) + bytes([layout]) + noise, b"\xf0\1\2\0\0" + noise]
    for decoder in DECODERS:
        for packet in packets:
            with suppress(BadPacket):
                decoder(packet)


@given(st.integers(40, 400), st.integers(0, 0xFFFF))
def test_no_flipped_bit_or_lost_byte_gets_past_a_checksum(glucose, minute):
    for packet, decode in (
        (
            pack_measurement(Event(0, "glucose", glucose), minute, cgm.Alert(0)),
            partial(cgm.decode_measurements, crc=True),
        ),
        (open_profile.pack_entry(open_profile.Entry(minute, 7, 0x20, 0, glucose)), open_profile.decode_entries),
    ):
        assert glucose in decode(packet)[0]
        number = int.from_bytes(packet)
        flipped = [(number ^ 1 << bit).to_bytes(len(packet)) for bit in range(8 * len(packet))]
        for damaged in flipped + [packet[:size] for size in range(len(packet))]:
            with pytest.raises(BadPacket):
                decode(damaged)


@given(st.lists(st.tuples(*[st.integers(-32768, 32767)] * 3), min_size=1, max_size=30))
def test_compressed_acceleration_comes_back_whole(samples):
    assert polar.decode_frame(pack_compressed_frame(5, samples)).samples == samples


def test_a_compressed_frame_may_hold_several_blocks():
    frame = b"\2" + bytes(8) + b"\x81" + struct.pack("<3h", 10, 20, 30) + b"\x08\1\1\xff\0" + b"\4\1\x2f\x03"
    decoded = polar.decode_frame(frame)
    assert decoded.samples == [(10, 20, 30), (11, 19, 30), (10, 21, 33)]
    assert decoded.g_per_count(2) == 0.002


def test_the_checksum_is_mcrf4xx():
    assert with_crc(b"123456789")[-2:] == (0x6F91).to_bytes(2, "little")


@pytest.mark.parametrize("value", [0, 55.5, -1.2, 204.5, 399, math.inf, -math.inf])
def test_a_medical_float_is_exact(value):
    assert Reader(pack_sfloat(value)).sfloat() == value


def test_a_meter_may_count_in_moles_and_call_january_13():
    date = struct.pack("<H5B", 2025, 13, 2, 3, 4, 5)
    result = meter.decode_measurement(b"\x06\1\0" + date + pack_sfloat(5.5, 3) + b"\x11")
    assert pack_date_time(result.base) == struct.pack("<H5B", 2025, 1, 2, 3, 4, 5)
    assert result.glucose == pytest.approx(99.09, abs=0.01)


def test_a_thermometer_may_count_in_fahrenheit():
    assert wearable.decode_temperature(b"\1" + struct.pack("<i", 95)).celsius == 35


def test_an_older_xbridge_reading_has_no_age():
    assert xbridge.decode(xbridge.OLD_READING.pack(17, 0, 150_000, 149_000, 215, 70, 9, 1)) == (
        150_000,
        149_000,
        215,
        70,
        9,
        0,
    )


@pytest.mark.parametrize("text", ["", "6ABC", "6ABCDE", "6OBCD"])
def test_a_wrong_transmitter_id_is_refused(text):
    with pytest.raises(UserError, match="five digits"):
        xbridge.transmitter_number(text)


def test_the_open_profile_is_as_its_page_says():
    page = (Path(__file__).parents[3] / "docs/open-profile.md").read_text(encoding="utf-8")
    state, record, request = (bytes.fromhex(line) for line in re.findall(r"^    ((?:[0-9a-f]{2} *)+)$", page, re.M))
    assert open_profile.decode_state(state) == (0x12345678, 3600, 0, 42)
    assert open_profile.decode_entries(record) == [(41, 3600, 0x20, 0, 21.5)]
    assert request == open_profile.send_from(41)
    assert all(f"| `{number:02x}` | `{kind}` |" in page for number, kind in open_profile.CHANNELS.items())
    assert all(uuid in page for uuid in (open_profile.SENSOR_SERVICE, open_profile.STATE, open_profile.CONTROL))
