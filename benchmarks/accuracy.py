"""Every accuracy table of the docs, in about a quarter of an hour: `python -m benchmarks.accuracy RECORDINGS`."""

import sys
from pathlib import Path

from benchmarks import calibration, forecasts, virtual_sensor

if __name__ == "__main__":
    recordings = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/recordings")
    for page, part in (("virtual-sensor", virtual_sensor), ("calibration", calibration), ("forecasts", forecasts)):
        print(f"# docs/{page}.md\n\n{part.tables(recordings)}\n", flush=True)
