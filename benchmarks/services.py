"""How soon a followed low reaches the phone: `python -m benchmarks.services`. It needs the `test` extra.

`companion record` starts on an empty log beside the tests' stand-ins, with all the history that the service keeps and
a fall to 48 mg/dL at its end. That is the slowest case, since the history is logged while the alarm goes out.
"""

import statistics
import subprocess
import sys
import tempfile
import time

from tests.ntfy_server import NtfyServer
from tests.sources.services.stand_ins import PASSWORD, USER, Dexcom, Libre, Nightscout, StandIn

RUNS = 3
FALL = (48, 60, 75, 90)


def trial(service: StandIn, ntfy: NtfyServer, folder: str) -> tuple[float, float]:
    """Seconds to the phone's message: from the reply with the low, and from the launch."""
    command, places = [sys.executable, "-m", "companion"], ["--data-dir", folder, "--secret-file", f"{folder}/secrets"]
    where = [service.url] if service.command == "nightscout" else ["--user", USER, "--server", service.url]
    service.password = PASSWORD.strip()
    for words in (["phone", "--server", ntfy.url], ["follow", service.command, *where]):
        subprocess.run([*command, *words, *places], input=service.password.encode(), capture_output=True, check=True)
    now = round(time.time())
    for ago in range(14 * 288):
        service.add(now - 300 * ago, FALL[ago] if ago < len(FALL) else 100 + ago % 40)
    launched, quiet = time.perf_counter(), dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen([*command, "record", *places[:2]], **quiet) as record:
        try:
            while not ntfy.alarms("Urgent low"):
                if time.perf_counter() > launched + 60:
                    raise TimeoutError(f"no alarm from {service.command}")
                time.sleep(0.005)
            arrived = time.perf_counter()
        finally:
            record.terminate()
    return arrived - service.served[FALL[0]], arrived - launched


def main() -> None:
    print(f"| Service | From the fetch: median, worst of {RUNS} | From the launch of `record` |\n|---|---|---|")
    for kind in (Dexcom, Libre, Nightscout):
        results = []
        for _ in range(RUNS):
            ntfy = NtfyServer()
            with kind() as service, tempfile.TemporaryDirectory() as folder:
                results.append(trial(service, ntfy, folder))
            ntfy.stop()
        cells = (f"{statistics.median(its):.2f} s, {max(its):.2f} s" for its in zip(*results, strict=True))
        print(f"| {kind.__name__} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
