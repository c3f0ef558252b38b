"""What the window shows, whether it is live or a replay."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from companion.alarms.alarms import AlarmChange, Raised, Snooze
from companion.alarms.current_value import CurrentValue
from companion.api import Calibration
from companion.clock import Clock
from companion.estimation.history import History
from companion.estimation.outputs import Fault
from companion.live.display.streams import Streams
from companion.live.display.timeline import Timeline
from companion.live.estimation.plugin_list import PluginList
from companion.live.preferences import Preferences
from companion.readings.rows import Row
from companion.sources.sink import DeviceStatus


@dataclass(frozen=True)
class State:
    now: float
    current: CurrentValue = CurrentValue()  # noqa: RUF009 - it cannot be changed.
    """What the headline, the tray and the small view show."""
    row: Row | None = None
    """The estimator's latest."""
    measured: Row | None = None
    """The latest CGM reading, which no plugin has touched."""
    alarms: Sequence[Raised] = ()
    snoozes: Sequence[Snooze] = ()
    devices: Sequence[DeviceStatus] = ()
    notices: Sequence[str] = ()
    faults: Sequence[Fault] = ()
    progress: float | None = None
    """The share done, while estimates are being recomputed."""
    new_sensor_at: float | None = None
    """When a sensor may have been changed, going by a gap like a warm-up."""
    converting: float | None = None
    """The share done, while a log of an older format is being converted."""

    @property
    def sounding(self) -> Raised | None:
        """The most serious alarm that sounds."""
        return next((alarm for alarm in self.alarms if alarm.sounds), None)


class Feed(Protocol):
    """Listeners are called on any thread whenever something may have changed."""

    clock: Clock
    preferences: Preferences
    listeners: list[Callable[[], None]]
    streams: Streams
    plugins: PluginList

    @property
    def history(self) -> History: ...

    @property
    def timeline(self) -> Timeline: ...

    @property
    def calibrations(self) -> Mapping[str, Calibration]:
        """Kept up only after `describe(True)`."""

    @property
    def busy(self) -> bool: ...

    def state(self) -> State: ...

    def alarm_history(self) -> Sequence[AlarmChange]:
        """Oldest first."""

    def describe(self, wanted: bool) -> None: ...

    def prefer(self, preferences: Preferences) -> None: ...

    def snooze(self, kind: str, minutes: float | None = None) -> None: ...

    def unsnooze(self, kind: str) -> None: ...
