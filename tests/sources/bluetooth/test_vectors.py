"""Captured packets, and those of other implementations' tests."""

import json
import math
from datetime import UTC, datetime

import pytest

from companion.api import MG_PER_MMOL
from companion.sources.bluetooth import racp
from companion.sources.bluetooth.cgm import packets as cgm
from companion.sources.bluetooth.meter import packets as meter
from companion.sources.bluetooth.polar import packets as polar
from companion.sources.bluetooth.polar import standard_packets as wearable
from companion.sources.bluetooth.wire import BadPacket, with_crc
from companion.sources.bluetooth.xbridge import packets as xbridge


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def octets(alerts):
    return dict(zip(("status", "caltemp", "warning"), alerts.to_bytes(3, "little"), strict=True))


def measurement(data, expected):
    try:
        first, *_ = records = cgm.decode_measurements(data, crc="crc_ok" in expected)
    except BadPacket:
        return {"crc_ok": False}
    offsets = [record.minute for record in records]
    return first._asdict() | octets(first.alerts) | {"offset": first.minute, "count": len(records), "offsets": offsets}


def feature(data, _):
    return dict(zip(("features", "type", "location"), cgm.decode_feature(data), strict=True))


def status(data, _):
    minute, alerts = cgm.decode_status(data, crc=True)
    return {"offset": minute} | octets(alerts)


def start(data, _):
    shown, zone, daylight = cgm.decode_start_time(data, crc=True)
    return {"time": iso(shown), "zone": zone, "dst": daylight}


def operation(data, _):
    for command in (cgm.GET_INTERVAL, cgm.GET_NEWEST_CALIBRATION):
        if data == with_crc(command):
            return {"op": command[0]}
    reply = cgm.decode_operation(data, crc=True)
    opcode, names = {
        cgm.Interval: (3, "interval"),
        cgm.Outcome: (28, "request result"),
        cgm.CalibrationRecord: (6, "glucose offset type location next record cal_status"),
    }[type(reply)]
    return {"op": opcode} | dict(zip(names.split(), reply, strict=True))


def result(data, _):
    sequence, base, offset, glucose, *rest = meter.decode_measurement(data)
    fields = dict(zip(("type", "location", "status", "context"), rest, strict=True))
    return fields | {
        "seq": sequence,
        "base": iso(base),
        "offset": offset,
        "mgdl": glucose,
        "mmol": glucose / MG_PER_MMOL,
    }


def temperature(data, _):
    celsius, shown, site = wearable.decode_temperature(data)
    return {"celsius": celsius, "time": iso(shown), "site": site}


def frame(data, expected):
    if expected.get("truncated"):
        with pytest.raises(BadPacket):
            polar.decode_frame(data)
        data = data.ljust(18 + math.ceil(data[16] * data[17] * 3 / 8), b"\0")
    nanoseconds, layout, samples = polar.decode_frame(data)
    first = [list(sample) for sample in samples[:2]]
    return {"ns": nanoseconds, "frame": layout, "count": len(samples), "first": first, "truncated": True}


def frame_start(data, _):
    settings = polar.choose(polar.decode_settings(data[2:]))
    assert polar.pack_command(polar.START, settings) == data
    return dict(zip(("rate", "resolution", "range", "channels"), settings.values(), strict=True))


def transmitter(data, expected):
    assert xbridge.pack_transmitter(xbridge.transmitter_number(expected["id"]))[2:] == data
    return {"id": expected["id"]}


def counts(data, expected):
    reading = xbridge.decode(data)
    fields = dict(zip(("raw", "filtered", "tx_battery", "bridge_battery"), reading, strict=False))
    return fields | {"delay_ms": reading.age * 1000} | transmitter(reading.transmitter.to_bytes(4, "little"), expected)


DECODERS = {
    "crc": lambda data, _: {"wire": with_crc(data)[-2:].hex()},
    "cgm": measurement,
    "feature": feature,
    "status": status,
    "start": start,
    "runtime": lambda data, _: {"hours": cgm.decode_run_time(data, crc=True)},
    "socp": operation,
    "racp": lambda data, _: {"op": racp.RESPONSE} | racp.decode_reply(data)._asdict(),
    "meter": result,
    "context": lambda data, _: dict(zip(("seq", "meal"), meter.decode_context(data), strict=True)),
    "hr": lambda data, _: dict(zip(("bpm", "contact", "energy", "rr"), wearable.decode_heart_rate(data), strict=True)),
    "temp": temperature,
    "pmd": frame,
    "pmd_start": frame_start,
    "txid": transmitter,
    "xbridge": counts,
}


@pytest.fixture
def vectors(shared):
    return {vector["id"]: vector for vector in json.loads((shared / "bluetooth/vectors.json").read_text())["vectors"]}


def test_every_packet_decodes_as_stated(vectors):
    assert {vector["kind"] for vector in vectors.values()} == set(DECODERS)
    for name, vector in vectors.items():
        # A decoder raises on a wrong checksum.
        decoded = {"crc_ok": True} | DECODERS[vector["kind"]](bytes.fromhex(vector["hex"]), vector["expected"])
        for field, stated in vector["expected"].items():
            number = isinstance(stated, float) or stated in ("nan", "+inf", "-inf")
            assert decoded[field] == (pytest.approx(float(stated), nan_ok=True) if number else stated), (name, field)


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("normal", (172.5, "")),
        ("low", (40, "below")),
        ("low-2", (40, "below")),
        ("high", (400, "above")),
        ("fault", None),
    ],
)
def test_a_smartguide_out_of_range_is_a_value_and_its_fault_is_not(vectors, name, reading):
    (record,) = cgm.decode_measurements(bytes.fromhex(vectors[f"smartguide-{name}"]["hex"]), crc=True)
    assert record.reading() == reading
