"""The two plugin contracts.

A plugin sees events in time order and, outside `hindsight`, never a later one. It reads no clock, and the same events
must give the same results. After a late or withdrawn event the monitor goes back to a pickled copy of the plugin, so
keep its state picklable, and bounded.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any, ClassVar, NamedTuple

from companion.api._events import Event
from companion.api._outputs import Calibration, Estimate, Forecast, Recent, Verdict

SettingValue = bool | int | float | str


class Setting(NamedTuple):
    """Something the user may change, in the window or with `--set plugin.name=value`. It has its default's type."""

    name: str
    default: SettingValue
    help: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    fit: bool = False
    """Whether `companion fit` tunes it."""


class Plugin:
    """What estimators and forecasters share. The first line of a plugin's docstring is its description."""

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    """Kinds of event that it cannot work without."""
    uses: ClassVar[tuple[str, ...]] = ()
    """Further kinds that it is given; `*` stands for all."""
    settings: ClassVar[tuple[Setting, ...]] = ()

    def __init__(self, values: Mapping[str, SettingValue] | None = None, zone: tzinfo = UTC) -> None:
        self.values: dict[str, Any] = {setting.name: setting.default for setting in self.settings} | dict(values or {})
        """Each setting's value, by name."""
        self.zone = zone
        self.start()

    def start(self) -> None:
        """Set up the state. Override this instead of `__init__`."""

    def observe(self, event: Event) -> None:
        """Take an event. Of a kind that several devices stream at once, it is given one device's series."""

    def hour(self, time: float) -> float:
        """The user's time of day, in hours from 0 up to 24."""
        local = datetime.fromtimestamp(time, self.zone)
        return local.hour + local.minute / 60 + local.second / 3600


class Estimator(Plugin, ABC):
    """Turns a sensor's signal, or meals and activity, into blood glucose."""

    signals: ClassVar[tuple[str, ...]] = ()
    """The sensor kinds that it can read, best first. Each sensor's series gets an instance of its own, which also
    observes `sensor_start`. With none it is a virtual sensor: asked every five minutes, and shown as an estimate."""

    def calibrate(self, fingerstick: Event) -> Verdict | None:
        """Take a fingerstick; these do not go to `observe`. Returning nothing says that it was used."""
        return Verdict(used=False, reason="This estimator does not use fingersticks.")

    @abstractmethod
    def estimate(self, time: float) -> Estimate | None:
        """Glucose at `time`, which is no earlier than the last event; nothing before the first calibration.

        It may be asked any number of times, or not at all, and asking must not change later results.
        """

    def project(self, time: float) -> Forecast | None:
        """A virtual sensor's own forecast from `time`. Asking must not change later results."""
        return None

    def describe(self, time: float) -> Calibration | None:
        """The state of the calibration. Only the window asks, and asking must not change later results."""
        return None

    def hindsight(self, events: Iterator[Event], times: Sequence[float]) -> Iterable[Estimate | None]:
        """Optional: an estimate for each of the rising `times`, which may use later events too.

        It is called once, on a new instance that is then thrown away, so the live state need keep no history.
        `events` are all that `observe` and `calibrate` would have been given, in their order. No alarm uses it.
        """
        raise NotImplementedError


class Forecaster(Plugin, ABC):
    """Says where measured or calibrated glucose is going."""

    @abstractmethod
    def forecast(self, recent: Recent) -> Forecast | None:
        """Called once for each new value, in time order, so it may learn here. Nothing when the data is too thin."""

    def describe(self, time: float) -> Calibration | None:
        """What it has learnt. Only the window asks, and asking must not change later results."""
        return None
