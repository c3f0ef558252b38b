"""The alarms' history and snoozes, kept in the log from one run to the next."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from companion.alarms.alarms import AlarmChange, Snooze
from companion.alarms.kinds import KINDS
from companion.store.buffered_log import BufferedLog
from companion.store.errors import LogError

_HISTORY = 2000


class AlarmMemory:
    def __init__(self, log: BufferedLog) -> None:
        self.history: deque[AlarmChange] = deque(maxlen=_HISTORY)
        self.problem = ""
        """Why the log could not say how things stood at the last run, if so."""
        self._log = log
        self._snoozes: dict[str, Snooze] = {}
        try:
            snoozes = log.recall("snoozes")
            for kind in snoozes.keys() & KINDS:
                with suppress(TypeError):
                    self._snoozes[kind] = Snooze(**snoozes[kind])
            stored: Iterable[Any] = log.log.alarms(_HISTORY)
            self.history.extend(AlarmChange(*alarm) for alarm in stored if alarm[1] in KINDS)
        except LogError as error:
            self.problem = str(error)

    def snoozes(self) -> dict[str, Snooze]:
        return dict(self._snoozes)

    def note(self, changes: Sequence[AlarmChange]) -> None:
        """It does not wait for the disk."""
        self.history.extend(changes)
        self._log.note_alarms(changes)

    def save(self, snoozes: Mapping[str, Snooze]) -> None:
        if (snoozes := dict(snoozes)) != self._snoozes:
            self._snoozes = snoozes
            self._log.remember("snoozes", {kind: snooze._asdict() for kind, snooze in snoozes.items()})
