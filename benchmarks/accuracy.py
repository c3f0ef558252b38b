"""The tables behind the README's figures, in about a quarter of an hour: `python -m benchmarks.accuracy RECORDINGS`."""

from benchmarks import calibration, forecasts, forecasts_warnings, virtual_sensor
from training.forecast import FITTED_ON
from training.fusion_wearers import SETS as RAW_SETS
from training.recordings import recording_files, recordings_folder

if __name__ == "__main__":
    recordings = recordings_folder()
    recording_files(recordings, (*FITTED_ON, *RAW_SETS))  # A missing set is named now, not minutes from now.
    parts = (("virtual-sensor", virtual_sensor), ("calibration", calibration), ("forecasts", forecasts))
    for page, part in (*parts, ("forecasts", forecasts_warnings)):
        print(f"# docs/{page}.md\n\n{part.tables(recordings)}\n", flush=True)
