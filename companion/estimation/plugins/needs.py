"""Whether a recording has what a plugin needs."""

from collections.abc import Collection, Sequence

from companion.api import SENSOR_KINDS, Estimator, Event, Plugin
from companion.estimation.outputs import Results
from companion.estimation.plugins.registry import Registry
from companion.estimation.setup import AUTO


def kinds_in(events: Sequence[Event]) -> set[str]:
    """The monitor makes a `meal` of `carbs`, so that counts too."""
    kinds = {event.kind for event in events}
    return kinds | {"meal"} if "carbs" in kinds else kinds


def signal_of(plugin: type[Estimator], kinds: Collection[str]) -> str:
    """The best of these kinds that it can read; empty for a virtual sensor."""
    return next((kind for kind in plugin.signals if kind in kinds), "")


def lacking(plugin: type[Plugin], kinds: Collection[str]) -> list[str]:
    """What it needs and these kinds do not include."""
    missing = [kind for kind in plugin.needs if kind not in kinds]
    if issubclass(plugin, Estimator) and plugin.signals and not signal_of(plugin, kinds):
        missing.insert(0, " or ".join(plugin.signals))
    return missing


def why_idle(estimator: str, registry: Registry, events: Sequence[Event]) -> str:
    """A sentence on why that estimator can do nothing with these events; empty if it can."""
    kinds = kinds_in(events)
    if estimator != AUTO:
        missing = lacking(registry.estimator(estimator), kinds)
        return f"{estimator} needs {' and '.join(missing)}, and there is none here." if missing else ""
    if kinds.intersection(SENSOR_KINDS) or {"meal", "fingerstick"} <= kinds:
        return ""
    return "There is no glucose to show: that takes a sensor's readings, or both meals and fingersticks."


def why_silent(estimator: str, registry: Registry, results: Results) -> str:
    """A sentence for the author of an estimator that ran without fault and never answered; empty otherwise."""
    if estimator == AUTO or results.faults or any(row.estimate for row in results.rows):
        return ""
    hint = "" if registry.estimator(estimator).signals else " It lists no `signals`, so it ran as a virtual sensor."
    return f"{estimator} gave no estimate.{hint}"
