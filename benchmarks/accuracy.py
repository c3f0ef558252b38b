"""Every accuracy table of the docs, in about a quarter of an hour: `python -m benchmarks.accuracy RECORDINGS`."""

import sys
from pathlib import Path

from benchmarks import calibration, forecasts, forecasts_warnings, virtual_sensor

if __name__ == "__main__":
    recordings = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/recordings")
    parts = (("virtual-sensor", virtual_sensor), ("calibration", calibration), ("forecasts", forecasts))
    for page, part in (*parts, ("forecasts", forecasts_warnings)):
        print(f"# docs/{page}.md\n\n{part.tables(recordings)}\n", flush=True)
