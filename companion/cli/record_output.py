"""What `companion record` prints: readings and alarms on standard output, the rest on standard error."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, tzinfo

from companion.alarms.alarms import AlarmChange
from companion.alarms.current_value import CurrentValue
from companion.cli.common import warn
from companion.kinds import MEAL_NAMES
from companion.live.session import Session
from companion.readings.records import Delivered
from companion.readings.rows import Row, off_scale
from companion.sources.sink import DeviceStatus


class Printer:
    """Only `news` writes, so a terminal or a pipe that stalls holds up neither readings nor sound."""

    def __init__(self, session: Session) -> None:
        self._session, self._unit = session, session.preferences.unit
        self._lines: deque[str] = deque(maxlen=100_000)
        self._row: tuple[float, str] | None = None
        self._devices: dict[str, str] = {}
        self._notices: set[str] = set()

    @property
    def _zone(self) -> tzinfo:
        return self._session.preferences.zone()

    def alarms(self, changes: Sequence[AlarmChange]) -> None:
        for change in changes:
            self._queue(change.time, f"ALARM {change.alarm} {change.state}  {change.message}".rstrip())

    def snoozed(self, alarm: str) -> None:
        state = self._session.state()
        for snooze in state.snoozes:
            if snooze.alarm == alarm:
                self._queue(
                    state.now, f"ALARM {alarm} snoozed until {datetime.fromtimestamp(snooze.until, self._zone):%H:%M}"
                )

    def entries(self, records: Sequence[Delivered]) -> None:
        for event, _ in records:
            if event.kind == "fingerstick":
                self._queue(
                    event.time, f"fingerstick {off_scale(event.value, event.flag) or self._unit.text(event.value)}"
                )
            elif event.kind == "meal":
                self._queue(event.time, f"{MEAL_NAMES[round(event.value)]} meal")

    def news(self, *, devices: bool = True) -> None:
        """Whatever has changed since the last call."""
        state = self._session.state()
        if row := state.current.row:
            shown = row.time if row.virtual else row.read_at, self._glucose(row, state.current)
            if shown != self._row:
                self._row = shown
                self._queue(*shown)
        while self._lines:
            with suppress(OSError):  # A reader that has gone away must not stop the logging or the alarms.
                print(self._lines.popleft(), flush=True)
        for status in state.devices if devices else ():
            if self._devices.get(status.id) != (text := _describe(status)):
                self._devices[status.id] = text
                warn(text)
        notices = set(state.notices)
        if state.converting is not None:
            notices.add(f"Converting your log, with alarms on: {state.converting // 0.1 * 10:.0f}%")
        for notice in sorted(notices - self._notices):
            warn(notice)
        self._notices = notices

    def _glucose(self, row: Row, current: CurrentValue) -> str:
        if row.estimate is None or (row.status != "ok" and not current.low):
            return f"no value ({row.estimator}: {row.status})"
        value = off_scale(row.glucose, row.flag) or self._unit.text(row.glucose)
        text = f"{value} ({'estimated by ' if row.virtual else ''}{row.estimator})"
        if current.low:
            return text + ", old value" * current.stale + ", uncertain" * (row.status != "ok")
        return f"old value: {text}" if current.stale else text

    def _queue(self, time: float, text: str) -> None:
        self._lines.append(f"{datetime.fromtimestamp(time, self._zone):%Y-%m-%d %H:%M}  {text}")


def _describe(status: DeviceStatus) -> str:
    facts = [
        status.state,
        "" if status.battery is None else f"battery {status.battery}%",
        f"{status.skipped} bad packets skipped" if status.skipped else "",
    ]
    return f"{status.name}: {', '.join(filter(None, facts))}. {status.problem}".rstrip()
