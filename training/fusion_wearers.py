"""The recordings with a raw signal and real fingersticks, on which `fusion` is fitted and scored."""

from bisect import bisect_left, bisect_right
from collections.abc import Container
from itertools import pairwise
from operator import attrgetter
from pathlib import Path

from companion.api import MINUTE, Event
from companion_calibration.fusion import Fusion
from companion_calibration.fusion_model import Prior
from training.recordings import read_recording, recording_files

SETS = ("medtronic", "dexcom-raw")
RAW = ("isig", "counts")


class Wearer:
    """Scored on the fingersticks that the vendor has a reading for, less a sensor's first and quick repeats."""

    def __init__(self, path: Path) -> None:
        self.name = path.name.partition(".")[0]
        # A second later, so that a reading of the same moment has its row and its alarms before the fingerstick.
        events = read_recording(path)
        events = [its._replace(time=its.time + 1) if its.kind == "fingerstick" else its for its in events]
        self.events = sorted(events, key=attrgetter("time"))
        starts, vendor, sticks = (
            [event for event in self.events if event.kind == kind]
            for kind in ("sensor_start", "glucose", "fingerstick")
        )
        start_times, vendor_times = ([event.time for event in series] for series in (starts, vendor))
        self.sticks = [
            stick
            for last, stick in pairwise(sticks)
            if stick.time - last.time > 30 * MINUTE
            and bisect_right(start_times, last.time) == bisect_right(start_times, stick.time)
            and bisect_left(vendor_times, stick.time) > bisect_left(vendor_times, stick.time - 6 * MINUTE)
        ]

    def without(self, kinds: Container[str]) -> list[Event]:
        return [event for event in self.events if event.kind not in kinds]


def read_wearers(recordings: Path) -> list[Wearer]:
    return [Wearer(path) for path in recording_files(recordings, SETS)]


def fusion_with(constants: Prior) -> type[Fusion]:
    """An estimator called `trial`: `fusion` with other constants."""

    class Trial(Fusion):
        name, prior, settings = "trial", constants, ()

    return Trial
