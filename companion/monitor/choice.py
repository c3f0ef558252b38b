"""Which estimators run, and in which order they get to speak."""

from collections.abc import Set
from typing import NamedTuple

from companion.api import SENSOR_KINDS
from companion.monitor.registry import Registry
from companion.monitor.setup import AUTO, Setup

SENSOR = "sensor"
_RAW = ("isig", "counts")


class Candidate(NamedTuple):
    name: str
    signals: tuple[str, ...] | None = None
    """The only kinds that it may read; all that it can, if None."""
    standby_for: str = ""
    """It speaks only once that plugin has been set aside."""


def candidates(setup: Setup) -> list[Candidate]:
    """At each moment the first that has a fresh signal speaks; a virtual sensor needs none."""
    if setup.estimator == AUTO:
        return [Candidate(SENSOR), Candidate("fusion", _RAW), Candidate("kalman", _RAW, "fusion"), Candidate("cdi")]
    if setup.estimator == SENSOR:
        return [Candidate(SENSOR)]
    return [Candidate(setup.estimator), Candidate(SENSOR, standby_for=setup.estimator)]


def lacking(estimator: str, registry: Registry, kinds: Set[str]) -> str:
    """Why an estimator can do nothing with a recording of these kinds; empty if it can."""
    present = {*kinds, "meal"} if "carbs" in kinds else set(kinds)
    if estimator == AUTO:
        if present.intersection(SENSOR_KINDS) or {"meal", "fingerstick"} <= present:
            return ""
        return "There is no glucose to show: that takes a sensor's readings, or both meals and fingersticks."
    plugin = registry.estimator(estimator)
    missing = [kind for kind in plugin.needs if kind not in present]
    if plugin.signals and present.isdisjoint(plugin.signals):
        missing.insert(0, " or ".join(plugin.signals))
    return f"{estimator} needs {' and '.join(missing)}, and there is none here." if missing else ""
