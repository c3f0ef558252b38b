"""What each forecaster adds to a replay, with its learning and the monitor's handling of it.

python -m benchmarks.forecasts_speed RECORDINGS
"""

import time
from pathlib import Path

import numpy as np

from benchmarks.forecasts import FORECASTERS
from benchmarks.forecasts_measures import markdown, readings_of
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from training.recordings import read_recording, recording_files, recordings_folder


def table(recordings: Path) -> str:
    registry, events = Registry.discover(None), read_recording(recording_files(recordings, ["cgmacros"])[0])

    def least_seconds(forecaster: str | None) -> float:
        clock = [time.process_time()]
        for _ in range(5):
            replay(events, Setup("sensor", forecaster), registry)
            clock.append(time.process_time())
        return float(np.diff(clock).min())

    without, count = least_seconds(None), len(readings_of(events).times)
    costs = [f"{1e6 * (least_seconds(name) - without) / count:.0f}" for name in FORECASTERS]
    return markdown("Microseconds of CPU a forecast", [f"`{name}`" for name in FORECASTERS], [costs])


if __name__ == "__main__":
    print(table(recordings_folder()))
