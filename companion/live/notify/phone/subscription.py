"""Sending what sounds to the phone, taking its snoozes, and leaving the notice of silence with the server."""

import math
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from companion.alarms.alarms import AlarmChange
from companion.alarms.kinds import URGENT_LOW
from companion.api import MINUTE
from companion.errors import UserError
from companion.live.notify.phone import quota
from companion.live.notify.phone.attempts import Attempts, Outage
from companion.live.notify.phone.settings import SILENCE, TITLES, PhoneSettings, load_topics
from companion.live.session import Session

if TYPE_CHECKING:
    from companion.live.notify.phone.ntfy import Ntfy

_POLL_EVERY = 1.0
_LOW_RETRY, _RETRY, _IDLE_RETRY = 3.0, 10.0, 30.0
_IDLE_POLL = 10 * MINUTE
"""With no snooze to wait for, asking only shows whether the server is there."""
_SPARE_REQUESTS, _REQUEST_EVERY = 30.0, 6.0
"""The server takes 60 requests at once, then one in 5 s. Polls stay within this much, and leave the rest to alarms."""
_SILENT_AFTER_MINUTES, _RENEW_EVERY = 30, 20 * MINUTE
LONGEST_GOODBYE = 2.0
_SILENT = "The computer has fallen silent: it may be asleep, off or offline. Alarms do not reach this phone."
_QUIT = "Glucose Companion has quit. No alarms come until it is started again."
_OFF = "Alarms to this phone were switched off."
_TOO_OLD = "This server cannot tell the phone when the computer falls silent. That takes ntfy 2.16 or later."


class Subscription:
    """All that goes on with one pair of topics. Nothing here waits for the server, except on a thread of `Attempts`."""

    def __init__(
        self, settings: PhoneSettings, session: Session, snooze: Callable[[str], None], nudge: Callable[[], None]
    ) -> None:
        self.settings, self._session, self._snooze = settings, session, snooze
        self._attempts = Attempts(nudge)
        self._ntfy: Ntfy | None = None
        self._codes: dict[str, str] = {}
        """Of each sounding alarm, the code that snoozes it once."""
        self._told: dict[str, float] = {}
        self._sent: dict[str, AlarmChange] = {}
        self._shortage = ""
        self._polled = self._polls_paid_until = -math.inf
        self._renewed: tuple[float, int] | None = None
        """When the notice of silence was last left with the server, and at which priority."""
        self._too_old = False

    def problem(self) -> str:
        errors = self._attempts.errors
        if name := min(errors, key=lambda name: name == "poll", default=""):
            only_snoozes = name == "poll" and not isinstance(errors[name], Outage)
            return f"{'Its Snooze will not work' if only_snoozes else 'Alarms may not reach it'}. {errors[name]}"
        if self._attempts.slow:
            return f"Alarms may reach it late. The {'server' if self._ntfy else 'keyring'} is slow to answer."
        return self._shortage or (_TOO_OLD if self._too_old and self.settings.priority(SILENCE) else "")

    def forget(self, kind: str) -> None:
        self._codes.pop(kind, None)
        self._told.pop(kind, None)

    def attend(self, soundings: dict[str, AlarmChange]) -> None:
        """Start whatever is due. `soundings` has the latest of each alarm that is up."""
        if (ntfy := self._ntfy) is None:
            self._attempts.start("open", self._open, _RETRY)
            return
        self._shortage = ""
        if soundings or self._codes:
            self._forward(ntfy, soundings.copy())
        if self._poll_due():
            self._attempts.start("poll", partial(self._poll, ntfy), _RETRY if self._codes else _IDLE_RETRY)
        if self._renewal_due():
            self._attempts.start(SILENCE, partial(self._renew, ntfy), _IDLE_RETRY)

    def end(self, *, quitting: bool) -> Attempts:
        """A shutdown in the night looks like any other quit, so the phone is told, unless the app is soon back."""

        def goodbye() -> None:
            self._attempts.wait(LONGEST_GOODBYE / 2)
            if self._ntfy and self._renewed:
                quota.count_message(self._session, self._session.clock())
                if quitting:
                    self._ntfy.publish_later("Alarms are off", _QUIT, self._renewed[1], 1)
                else:
                    self._cancel(self._ntfy)
            if self._ntfy:
                self._ntfy.close()

        last = Attempts(lambda: None)
        last.start("goodbye", goodbye, 0)
        return last

    def _open(self) -> None:
        from companion.live.notify.phone.ntfy import Ntfy  # Someone without a phone does not wait for httpx.

        self._ntfy = Ntfy(self.settings.server, load_topics(self._session, self.settings))

    def _forward(self, ntfy: "Ntfy", soundings: dict[str, AlarmChange]) -> None:
        state = self._session.state()
        up = {alarm.alarm: alarm.message for alarm in state.alarms if alarm.snoozed_until is None}
        for kind in self._codes.copy().keys() - up:
            self.forget(kind)
        count = len(quota.sent_today(self._session, state.now))
        for kind, text in up.items():
            if kind not in soundings or self._sent.get(kind) is soundings[kind] or not self.settings.priority(kind):
                continue
            told = self._told.get(kind)
            if quota.may_send(kind, count, None if told is None else abs(state.now - told)):
                code = self._codes.setdefault(kind, secrets.token_hex(12))
                text = f"{text} {quota.shortage(count + 1)}".strip()
                send = partial(self._send, ntfy, soundings[kind], text, code)
                self._attempts.start(kind, send, _LOW_RETRY if kind in (URGENT_LOW, "low") else _RETRY)
            else:
                self._shortage = quota.shortage(count)

    def _send(self, ntfy: "Ntfy", sounding: AlarmChange, text: str, code: str) -> None:
        kind = sounding.alarm
        if self._sent.get(kind) is sounding:  # It went out while `_forward` was looking.
            return
        ntfy.publish(TITLES[kind], text, self.settings.priority(kind), code)
        self._sent[kind] = sounding
        if self._codes.get(kind) == code:
            self._told[kind] = self._session.clock()
        self._published()
        quota.count_message(self._session, self._session.clock())

    def _published(self) -> None:
        self._attempts.forget(lambda name, _: name != "poll")

    def _poll_due(self) -> bool:
        now = time.monotonic()
        every = _POLL_EVERY if self._codes else _RETRY if self._attempts.errors else _IDLE_POLL
        return now - self._polled >= every and self._polls_paid_until - now < _SPARE_REQUESTS * _REQUEST_EVERY

    def _poll(self, ntfy: "Ntfy") -> None:
        self._polled = time.monotonic()
        self._polls_paid_until = max(self._polls_paid_until, self._polled) + _REQUEST_EVERY
        posted = ntfy.snooze_codes()
        # An alarm that is still up keeps its error until it is sent, since a server may be read and refuse to publish.
        self._attempts.forget(lambda name, error: isinstance(error, Outage) and name not in (*self._codes, SILENCE))
        for kind, code in self._codes.copy().items():
            if code in posted:
                self.forget(kind)
                self._snooze(kind)
                quota.count_message(self._session, self._session.clock())  # At home, the phone shares our address.

    def _renewal_due(self) -> bool:
        priority = self.settings.priority(SILENCE)
        if self._renewed is None:
            return bool(priority) and not self._too_old
        return priority != self._renewed[1] or abs(self._session.clock() - self._renewed[0]) >= _RENEW_EVERY

    def _renew(self, ntfy: "Ntfy") -> None:
        now, priority, before = self._session.clock(), self.settings.priority(SILENCE), self._renewed
        if not self._renewal_due():
            return
        if not priority:
            self._cancel(ntfy)
        elif ntfy.publish_later(TITLES[SILENCE], _SILENT, priority, _SILENT_AFTER_MINUTES):
            self._renewed = now, priority
            self._published()
        else:
            self._too_old, self._renewed = True, None
        if before is None or before[1] != priority:
            quota.count_message(self._session, now)

    def _cancel(self, ntfy: "Ntfy") -> None:
        try:
            ntfy.cancel_later()
        except UserError:
            ntfy.publish_later("Alarms are off", _OFF, 1, 1)
        self._renewed = None
