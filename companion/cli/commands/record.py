"""`companion record`."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.cli import options
from companion.cli.common import open_log, progress_bar, read_recording, user_preferences, warn
from companion.cli.record_output import Printer
from companion.clock import Clock
from companion.errors import UserError
from companion.live.notify.announcer import Announcer
from companion.live.notify.phone.forwarder import Forwarder
from companion.live.preferences import Preferences
from companion.live.session import Session
from companion.live.system.daily_backup import DailyBackup
from companion.live.system.wakefulness import Wakefulness
from companion.readings.records import Delivered
from companion.sources.hub import Hub
from companion.sources.paired_devices import PairedDevices
from companion.store.log import Log

if TYPE_CHECKING:
    from companion.live.emulated import Emulation


class _PrintedSession(Session):
    def __init__(self, log: Log, preferences: Preferences, clock: Clock, *, real_time: bool = True) -> None:
        super().__init__(log, preferences, clock, real_time=real_time)
        self.printer = Printer(self)
        self.alarm_listeners.append(self.printer.alarms)

    def deliver(self, records: Sequence[Delivered], clock_offset: float = 0.0) -> bool:
        saved = super().deliver(records, clock_offset)
        self.printer.entries(records)
        return saved


def run(
    emulate: Annotated[
        Path | None,
        typer.Option("--emulate", metavar="FILE", help="Play this file through emulated Bluetooth devices, then exit."),
    ] = None,
    faults: Annotated[
        bool, typer.Option("--faults", help="With --emulate, add dropped links, outages and corrupt packets.")
    ] = False,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    unit: options.FileUnit = None,
    columns: options.Columns = None,
    data_dir: options.DataDir = None,
) -> None:
    """Log your devices and sound alarms without a window, until Ctrl+C. Enter snoozes an alarm."""
    if emulate is None and (faults or date_order or unit or columns):
        raise UserError("--faults, --date-order, --unit and --columns go with --emulate FILE.")
    preferences = user_preferences(data_dir)
    preferences = replace(preferences, timezone=timezone or preferences.timezone)
    zone = preferences.zone()
    if emulate is None:
        with open_log(data_dir, wait=False) as log:
            _record(log, preferences)
        return
    from companion.live.emulated import Emulation

    emulation = Emulation(read_recording([emulate], zone, date_order, unit, columns).events(), faults=faults)
    with open_log(data_dir) as log:
        if data_dir is None:
            warn(
                f"WARNING: without --data-dir, these emulated readings go into your own log in {log.folder}. "
                "Their sources begin with 'emulated-'."
            )
        _emulate(log, preferences, emulation)


def _record(log: Log, preferences: Preferences) -> None:
    if not PairedDevices(log).devices():
        warn("No device is paired, so only entries are watched. Add one with `companion scan` or `companion follow`.")
    session = _PrintedSession(log, preferences, time.time)
    announcer = Announcer(lambda: preferences.alarms, lambda text: session.notice("sound", text))

    def snooze(kind: str) -> None:
        session.snooze(kind)
        announcer.hush(kind)
        session.printer.snoozed(kind)

    changed, phone = threading.Event(), Forwarder(session, snooze)
    session.listeners.append(changed.set)
    session.alarm_listeners += [announcer.announce, phone.announce]
    with ExitStack() as running, suppress(KeyboardInterrupt):
        running.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        for part in (
            announcer,
            session,
            phone,
            DailyBackup(session).worker,
            Wakefulness(session),
            Hub(session, session.clock),
        ):
            part.start()
            running.callback(part.stop)
        keyboard = os.isatty(0)
        if keyboard:
            if sys.platform != "win32":
                # Else reading the terminal from the background would halt the program, and its alarms.
                running.callback(signal.signal, signal.SIGTTIN, signal.signal(signal.SIGTTIN, signal.SIG_IGN))
            threading.Thread(target=_snooze_on_enter, args=(session, snooze), name="keyboard", daemon=True).start()
        warn(f"Recording. Press {'Enter to snooze an alarm, ' * keyboard}Ctrl+C to stop.")
        while True:
            # With a time-out, because on Windows Ctrl+C cannot end a wait that has none.
            changed.wait(1)
            changed.clear()
            session.printer.news()


def _snooze_on_enter(session: Session, snooze: Callable[[str], None]) -> None:
    """Each press snoozes the most serious alarm that is sounding, as the window's button does."""
    while True:
        typed = b""
        with suppress(OSError):
            typed = os.read(0, 1024)  # Not sys.stdin, whose lock this thread would hold as the program ends.
        if not typed:
            time.sleep(1)  # In the background, or after Ctrl+D.
        elif alarm := session.state().sounding:
            snooze(alarm.alarm)
        else:
            warn("No alarm is sounding.")


def _emulate(log: Log, preferences: Preferences, emulation: "Emulation") -> None:
    """Alarms are printed and not sounded, since days go by in seconds."""
    session = _PrintedSession(log, preferences, emulation.clock, real_time=False)

    def step(share: float) -> None:
        session.settle()
        session.printer.news(devices=False)
        progress(share)

    session.start()
    try:
        with progress_bar("Emulating") as progress:
            emulation.play(session, step)
    finally:
        session.stop()
    faults = emulation.faults
    warn(
        f"Played {emulation.count} events, with {faults.dropped} dropped links, {faults.outages} outages "
        f"and {faults.corrupted} corrupt packets."
    )
    if emulation.left_out:
        kinds = ", ".join(f"{count} {kind}" for kind, count in emulation.left_out.most_common())
        warn(f"Left out, as no device could send them: {kinds}. `companion import` takes everything.")
