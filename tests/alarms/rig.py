"""The judge and the alarms, on a clock that the test moves."""

from datetime import UTC

from companion.alarms.alarms import Alarms
from companion.alarms.settings import AlarmSettings
from companion.api import Estimate, Event
from companion.readings.clock import on_arrival
from companion.readings.rows import Row
from tests.support import at


class Rig:
    def __init__(self, **settings):
        self.alarms = Alarms(AlarmSettings(**settings), UTC)

    def at(self, minutes, *items):
        for record in on_arrival([(item, None) for item in items if isinstance(item, Event)], at(minutes)):
            self.alarms.readings.add(record)
        for output in (item for item in items if not isinstance(item, Event)):
            self.alarms.estimates.take(output)
        return {change.alarm: change for change in self.alarms.update(at(minutes))}

    def read(self, minutes, value, flag="", source="cgm"):
        return self.at(minutes, Event(at(minutes), "glucose", value, source, flag))

    def sounds(self, minutes, value):
        return {kind for kind, change in self.read(minutes, value).items() if change.loudness}

    @property
    def raised(self):
        return {alarm.alarm: alarm.message for alarm in self.alarms.raised()}

    @property
    def current(self):
        return self.alarms.current_value()


def virtual(minutes, glucose):
    return Row(at(minutes), "cdi", Estimate(glucose), read_at=at(minutes))


def calibrated(minutes, glucose, **how):
    return Row(at(minutes), "fusion", Estimate(glucose, **how), "isig", "raw", at(minutes))
