"""Alarms with their snooze, notices, and the last thing done with its undo: in view on every page."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QWidget

from companion.alarms.alarms import Raised
from companion.alarms.kinds import KINDS
from companion.api import Event
from companion.kinds import MANUAL, SENSOR_STOP
from companion.live.display.headline import duration
from companion.ui.context import Context
from companion.ui.controls.widgets import button, clear, column, label, row
from companion.ui.theme import tint, tone_colours

_SNOOZES = (10, 15, 30, 60, 120, 240, 480, 720)
_SAID_FOR_MS = 20_000


class Banner(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._lines = context, column()
        self._drawn: object = None
        self._texts: list[BannerLine] = []
        self._said, self._undoable = "", False
        self._sounding = False
        self._entry: Event | None = None
        self._dismissed: set[object] = set()
        self._expiry = QTimer(self, singleShot=True, interval=_SAID_FOR_MS)
        self._expiry.timeout.connect(lambda: self._say(""))
        self._lines.setContentsMargins(0, 0, 0, 0)
        self._lines.setSpacing(4)
        self.setLayout(self._lines)
        self.setAccessibleName("Alarms and notices")
        context.changed.connect(self.refresh)
        context.said.connect(self._say)

    def text(self) -> str:
        return "\n".join(line.words.text() for line in self._texts)

    def refresh(self) -> None:
        """Lines are rebuilt only when their buttons change, so that none moves from under the pointer or the focus."""
        context, state = self._context, self._context.state
        if state.sounding and not self._sounding:  # A warning that alarms cannot be heard matters again now.
            self._dismissed -= set(state.notices)
        self._sounding = state.sounding is not None
        notices = [notice for notice in state.notices if notice not in self._dismissed]
        offer = None if state.new_sensor_at in self._dismissed else state.new_sensor_at
        alarms = [(alarm.alarm, alarm.snoozed_until) for alarm in state.alarms]
        shape = (alarms, notices, offer, self._said, self._undoable, context.theme)
        if shape != self._drawn:
            self._drawn = shape
            self._rebuild(notices, offer)
        for line, alarm in zip(self._texts, state.alarms, strict=False):
            snoozed = f" Snoozed until {context.when(alarm.snoozed_until, '%H:%M')}." if alarm.snoozed_until else ""
            line.words.setText(f"⚠ {KINDS[alarm.alarm].title}. {alarm.message}{snoozed}")
        if self._said:
            self._texts[-1].words.setText(self._said + self._effect())

    def _rebuild(self, notices: list[str], offer: float | None) -> None:
        context, theme = self._context, self._context.theme
        calm = theme.text, theme.surface
        self._texts = [self._alarm_line(alarm) for alarm in context.state.alarms]
        for notice in notices:
            dismiss = button("Dismiss", partial(self._dismiss, notice))
            self._texts.append(BannerLine(f"⚠ {notice}", (theme.high, theme.surface), dismiss))
        if offer:
            start = Event(offer, "sensor_start", 1.0, MANUAL)
            yes = button("Yes, a new sensor", partial(context.change_entry, None, start))
            no = button("No", partial(self._dismiss, offer), name="No, the same sensor")
            self._texts.append(BannerLine("The signal is back after a gap. Is this a new sensor?", calm, yes, no))
        if self._said:
            undo = [button("Undo", context.undo)] if self._undoable else []
            self._texts.append(BannerLine(self._said, calm, *undo, button("OK", lambda: self._say(""))))
        clear(self._lines)
        for line in self._texts:
            self._lines.addWidget(line)
        self.setVisible(bool(self._texts))

    def _alarm_line(self, alarm: Raised) -> "BannerLine":
        context, theme, name, kind = self._context, self._context.theme, alarm.alarm, KINDS[alarm.alarm]
        buttons = []
        if name == "no_data" and context.session:
            buttons.append(button("I took the sensor off", self._stop_sensor))
        if alarm.snoozed_until:
            end = button("End snooze", partial(context.feed.unsnooze, name), name=f"End the snooze of {kind.title}")
            return BannerLine("", (theme.muted, theme.surface), *buttons, end)
        usual = f"Snooze {duration(kind.snooze_minutes * 60)}"
        snooze = button(usual, partial(context.snooze, name), name=f"{usual}: {kind.title}")
        snooze.setToolTip("Ctrl+Space")
        other = button("For", lambda: None, name=f"Snooze {kind.title} for another time")
        menu = QMenu(other)
        for minutes in (minutes for minutes in _SNOOZES if minutes <= kind.longest_snooze):
            menu.addAction(duration(minutes * 60), partial(context.snooze, name, minutes))
        other.setMenu(menu)
        warm = theme.text, tint(theme.high, 0.25).name(QColor.NameFormat.HexArgb)
        colours = tone_colours(theme, "low") if name in ("urgent_low", "low") else warm
        return BannerLine("", colours, *buttons, snooze, other, bold=True)

    def _effect(self) -> str:
        """What the fingerstick just entered did to the estimate on display."""
        entry, unit = self._entry, self._context.unit
        checks = reversed(self._context.feed.timeline.checks[-200:]) if entry and entry.kind == "fingerstick" else ()
        check = next((check for check in checks if entry and check.shown and check.time == entry.time), None)
        if check is None:
            return ""
        moved = ""
        if check.verdict.used and check.before and check.after and check.before.status == check.after.status == "ok":
            moved = (
                f" The estimate went from {unit.number(check.before.glucose)} to {unit.number(check.after.glucose)}."
            )
        return f"{moved} {check.verdict.reason}".rstrip()

    def _stop_sensor(self) -> None:
        self._context.change_entry(None, Event(self._context.feed.clock(), SENSOR_STOP, 1.0, MANUAL))

    def _dismiss(self, what: object) -> None:
        self._dismissed.add(what)
        self.refresh()

    def _say(self, text: str, entry: Event | None = None, undoable: bool = False) -> None:
        self._said, self._entry, self._undoable = "\n".join(text.splitlines()[:4]), entry, undoable
        self._expiry.start()
        self.refresh()


class BannerLine(QFrame):
    def __init__(self, text: str, colours: tuple[str, str], *buttons: QPushButton, bold: bool = False) -> None:
        super().__init__()
        ink, paper = colours
        self.words = label(text, "heading" if bold else "", wrap=True)
        self.setObjectName("line")
        self.setStyleSheet(f"#line {{ background: {paper}; border-radius: 8px; }} QLabel {{ color: {ink}; }}")
        layout = row(self.words, *buttons)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 3, 4, 3)
        self.setLayout(layout)
