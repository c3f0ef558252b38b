"""How rare doubt is, and how often alarms sound, on real recordings: `python -m benchmarks.alarms RECORDINGS`.

It prints the tables of docs/alarms.md. A recording with a raw signal and a vendor's glucose is replayed as it is.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

from companion.alarms.alarms import Alarms
from companion.alarms.kinds import URGENT_LOW
from companion.alarms.replay import run_alarms
from companion.alarms.settings import AlarmSettings
from companion.api import DAY, Event
from companion.estimation.outputs import Results
from companion.estimation.plugins.registry import Registry
from companion.estimation.replay import replay
from companion.estimation.setup import Setup
from training.recordings import read_recording, recording_files, recordings_folder

TYPE_1 = ("azt1d", "uom", "medtronic", "dexcom-raw")


def sounding(events: Sequence[Event], results: Results) -> Counter[str]:
    """Someone snoozes each alarm as soon as it sounds, for its usual time.

    An episode runs from an alarm's raising to its clearing, and counts if it sounds at all.
    """
    alarms, counts, heard = Alarms(AlarmSettings(), UTC), Counter[str](), set[str]()
    for now, changes in run_alarms(alarms, events, results):
        for change in changes:
            if change.state == "raised":
                heard.discard(change.alarm)
            if change.loudness:
                counts["snoozes"] += 1
                counts["episodes"] += change.alarm not in heard
                heard.add(change.alarm)
                alarms.snooze(change.alarm, now)
    return counts


def very_lows_missed(events: Sequence[Event], results: Results) -> tuple[int, int]:
    times = {event.time for event in events if event.kind == "glucose" and event.value < 53.5}
    alarms = Alarms(AlarmSettings(), UTC)
    moments = (now for now, _ in run_alarms(alarms, events, results) if now in times)
    alarmed = {now for now in moments if any(its.alarm == URGENT_LOW for its in alarms.raised())}
    return len(times), len(times - alarmed)


def measure(path: Path, registry: Registry) -> Counter[str]:
    events = read_recording(path)
    results = replay(
        events, Setup(forecaster="adaptive" if path.parent.name in TYPE_1 else None, virtual_takes_over=False), registry
    )
    rows = [row for row in results.rows if row.scheduled and row.signal == "glucose"]
    found = Counter(readings=len(rows), trusted=sum(row.status == "ok" for row in rows))
    found["very low"], found["missed"] = very_lows_missed(events, results)
    if path.parent.name in TYPE_1:
        found.update(sounding(events, results))
        found["minutes"] = round((events[-1].time - events[0].time) / 60)
    return found


def main(folder: Path) -> None:
    registry, sets, least = Registry.discover(), dict[str, Counter[str]](), dict[str, float]()
    for path in recording_files(folder):
        found = measure(path, registry)
        for name in (path.parent.name, "All"):
            sets.setdefault(name, Counter()).update(found)
            least[name] = min(least.get(name, 1.0), found["trusted"] / max(found["readings"], 1))
    sets["All"] = sets.pop("All")
    print(
        "| Set | CGM readings | Trusted | Worst recording | Under 54 mg/dL | Of those, no alarm |\n" + "|---" * 6 + "|"
    )
    for name, its in sets.items():
        trusted = f"{its['trusted'] / its['readings']:.2%} | {least[name]:.1%}"
        print(f"| {name} | {its['readings']:,} | {trusted} | {its['very low']:,} | {its['missed']} |")
    print("\n| Set | Episodes a day | Snoozes a day |\n" + "|---" * 3 + "|")
    for name, its in sets.items():
        if days := its["minutes"] * 60 / DAY:
            print(f"| {name} | {its['episodes'] / days:.1f} | {its['snoozes'] / days:.1f} |")


if __name__ == "__main__":
    main(recordings_folder())
