"""A running plugin: its instances, and the calls into them."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from companion.api import Calibration, Estimate, Estimator, Event, Forecast, Forecaster, Plugin
from companion.estimation.outputs import Fault
from companion.estimation.plugins.guard import Pulse, checked_calibration, checked_estimate, checked_forecast, explain
from companion.estimation.setup import Setup
from companion.readings.series import Series

_P = TypeVar("_P", bound=Plugin)
_T = TypeVar("_T")

Stream = tuple[str, str]
"""The kind and the source of one sensor's series."""

RUNS_METHOD = "_tap_armband"
"""A built-in plugin with this method is given a `Tap` there, from which it draws the armband's readings when it needs
them. They do not come to its `observe`. It is no part of the contract."""


def _unchecked(result: Any) -> Any:
    return result


class Slot(Generic[_P]):
    """Once a call into the plugin fails, it is set aside and no more are made."""

    def __init__(self, plugin: type[_P], setup: Setup, pulse: Pulse, faults: dict[str, Fault]) -> None:
        self.name, self.plugin, self.pulse = plugin.name, plugin, pulse
        self.takes_runs = RUNS_METHOD in vars(plugin)
        self._values, self._zone, self._faults = dict(setup.values.get(plugin.name, {})), setup.zone, faults

    @property
    def working(self) -> bool:
        fault = self._faults.get(self.name)
        return fault is None or self.pulse.time < fault.time

    def wants(self, kind: str) -> bool:
        return kind in self.plugin.needs or kind in self.plugin.uses or "*" in self.plugin.uses

    def create(self) -> _P | None:
        return self.call(self.plugin, self._values, self._zone)

    def call(self, function: Callable[..., Any], *arguments: Any, check: Callable[[Any], _T] = _unchecked) -> _T | None:
        if self._faults and not self.working:
            return None
        self.pulse.enter(self.name)
        try:
            return check(function(*arguments))
        except BaseException as error:
            self._set_aside(error)
            return None
        finally:
            self.pulse.leave()

    def tell(self, instance: Plugin, event: Event) -> None:
        """`call` for `observe`, spelt out because it runs for every event."""
        if not self._faults or self.working:
            self.pulse.enter(self.name)
            try:
                instance.observe(event)
            except BaseException as error:
                self._set_aside(error)
            self.pulse.leave()

    def describe(self, instance: Estimator | Forecaster) -> Calibration | None:
        """A failure here sets nothing aside: looking at a page must not change the estimates."""

        def attempt() -> Calibration | None:
            try:
                return checked_calibration(instance.describe(self.pulse.time))
            except BaseException as error:
                return Calibration(f"The plugin could not describe itself: {explain(error)}")

        return self.call(attempt)

    def _set_aside(self, error: BaseException) -> None:
        self._faults[self.name] = Fault(self.name, self.pulse.time, explain(error))


class Promised(NamedTuple):
    """A forecast that may not have been worked out yet, and the steps by which it has been moved since."""

    made: Sequence[Forecast]
    """Empty until then, and if there is none."""
    steps: tuple[float, ...] = ()

    def shifted(self, step: float) -> "Promised":
        return Promised(self.made, (*self.steps, step))

    def get(self) -> Forecast | None:
        forecast = self.made[0] if self.made else None
        for step in self.steps:
            if forecast:
                glucose, low, high = ([value + step for value in path] for path in forecast[1:4])
                forecast = Forecast(forecast.minutes, glucose, low, high)
        return forecast


NO_FORECAST = Promised(())


class Track:
    """One instance of an estimator, and what has been shown of it."""

    def __init__(self, slot: "EstimatorSlot", instance: Estimator) -> None:
        self.slot, self.instance = slot, instance
        self.stream: Stream | None = None
        self.reading: Event | None = None
        self.calibrated = False
        """Whether it has used a fingerstick since the sensor started."""
        self.series = Series()
        self.forecast = NO_FORECAST
        self.lead = 0.0
        """That of the estimate at which the series ends."""

    def estimate(self, time: float) -> Estimate | None:
        return self.slot.call(self.instance.estimate, time, check=checked_estimate)

    def shift(self, step: float, lead: float) -> None:
        """Move what was shown by a calibration's step and by the change of lead, since neither is a trend."""
        step, self.lead = step + lead - self.lead, lead
        if step:
            self.series.shift(step)
            self.forecast = self.forecast.shifted(step)

    def restart(self) -> None:
        self.series, self.forecast = Series(), NO_FORECAST


class EstimatorSlot(Slot[Estimator]):
    """Each sensor's series has its own instance, so that one sensor's calibration is never applied to another."""

    def __init__(
        self, plugin: type[Estimator], signals: tuple[str, ...], setup: Setup, pulse: Pulse, faults: dict[str, Fault]
    ) -> None:
        super().__init__(plugin, setup, pulse, faults)
        self.signals = signals
        self.tracks: list[Track] = []

    def add_track(self) -> Track | None:
        instance = self.create()
        if instance is None:
            return None
        self.tracks.append(Track(self, instance))
        return self.tracks[-1]

    def track_of(self, stream: Stream | None) -> Track | None:
        for track in self.tracks:
            if track.stream == stream:
                return track
        return None

    def read(self, reading: Event) -> None:
        """The first series gets the instance that has been there from the start; later ones get new ones."""
        stream = (reading.kind, reading.source)
        if track := self.track_of(stream) or self.track_of(None) or self.add_track():
            track.stream, track.reading = stream, reading
            self.tell(track.instance, reading)


class ForecasterSlot(Slot[Forecaster]):
    """A built-in forecaster may `_note` each reading, and give the `_forecasts` of many at once."""

    instance: Forecaster | None = None

    def __init__(self, plugin: type[Forecaster], setup: Setup, pulse: Pulse, faults: dict[str, Fault]) -> None:
        super().__init__(plugin, setup, pulse, faults)
        self._batches = {"_note", "_forecasts"} <= vars(plugin).keys()
        self._promised: list[list[Forecast]] = []

    def promise(self, series: Series) -> Promised:
        instance: Any = self.instance
        if instance and not self._batches:
            forecast = self.call(instance.forecast, series.recent(), check=checked_forecast)
            return Promised([forecast] if forecast else ())
        if instance and self.call(instance._note, series.recent()):
            self._promised.append([])
            return Promised(self._promised[-1])
        return NO_FORECAST

    def keep_promises(self) -> None:
        instance: Any = self.instance
        promised, self._promised = self._promised, []
        if promised and (made := self.call(instance._forecasts)):
            for place, forecast in zip(promised, made, strict=True):
                place.append(forecast)
