"""One line of fixed height, in view on every page: the most serious thing, and a count that opens the rest."""

from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QResizeEvent, QShortcut
from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QSizePolicy, QWidget

from companion.alarms import low_fingerstick
from companion.alarms.alarms import Raised
from companion.alarms.kinds import KINDS
from companion.api import Event
from companion.kinds import MANUAL, SENSOR_STOP
from companion.live.display.headline import duration
from companion.live.display.notes import Note, notes
from companion.ui.context import Context
from companion.ui.controls.widgets import button, clear, column, label, row
from companion.ui.keys import key_text
from companion.ui.theme import alarm_colours

_SNOOZES = (10, 15, 30, 60, 120, 240, 480, 720)
_SAID_FOR_MS = 20_000
_UNCLICKABLE_MS = 500


class Banner(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._first = context, row()
        self._drawn: list[object] = []
        self._lines: list[BannerLine] = []
        self._said, self._undoable = "", False
        self._sounding = False
        self.asks = True
        """False while the first run's page puts the questions."""
        self._entry: Event | None = None
        self._dismissed: set[object] = set()
        self._expiry = QTimer(self, singleShot=True, interval=_SAID_FOR_MS)
        self._expiry.timeout.connect(lambda: self._say(""))
        self.more = button("", self._place_rest, name="Show the other alarms and notices")
        self.more.setCheckable(True)
        self.more.setFixedWidth(self.fontMetrics().horizontalAdvance("+99 more") + 28)
        keeps_its_place = self.more.sizePolicy()
        keeps_its_place.setRetainSizeWhenHidden(True)
        self.more.setSizePolicy(keeps_its_place)
        self._whole, self._others = label(wrap=True), column()
        self.rest = QFrame(self)
        """It lies over the page, and so moves nothing."""
        self.rest.setProperty("role", "card")
        self.rest.setLayout(column(self._whole, self._others))
        self.rest.hide()
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self.rest, self.more.click)
        layout = row(self._first, self.more)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 12)
        self.setAccessibleName("Alarms and notices")
        context.changed.connect(self.refresh)
        context.said.connect(self._say)

    def text(self) -> str:
        """All of it, the line in view first."""
        return "\n".join(line.words.text() for line in self._lines)

    def refresh(self) -> None:
        """A line is made anew only when its buttons change, so that none loses the focus or a click."""
        context, state = self._context, self._context.state
        if state.sounding and not self._sounding:  # A warning that alarms cannot be heard matters again now.
            self._dismissed -= set(state.notices)
        self._sounding = state.sounding is not None
        said = self._said and self._said + self._effect()
        found = notes(
            state, context.preferences, said, self._dismissed, own_log=context.folder is not None and self.asks
        )
        shapes = [self._shape(note) for note in found]
        if shapes[:1] != self._drawn[:1]:
            self._show_first(found[0])
        if shapes[1:] != self._drawn[1:]:
            clear(self._others)
            self._lines[1:] = map(self._line, found[1:])
            for line in self._lines[1:]:
                self._others.addWidget(line)
                line.show()
        self._drawn = shapes
        for line, note in zip(self._lines, found, strict=True):
            until = note.alarm and note.alarm.snoozed_until
            line.say(note.text + (f" Snoozed until {context.when(until, '%H:%M')}." if until else ""))
        self._place_rest()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_rest()

    def _shape(self, note: Note) -> object:
        detail = {"said": self._undoable, "notice": note.text, "new sensor": self._context.state.new_sensor_at}
        return note.about, note.alarm and note.alarm._replace(message=""), detail.get(note.about), self._context.theme

    def _show_first(self, note: Note) -> None:
        clear(self._first)
        self._lines[:1] = [line := self._line(note)]
        self._first.addWidget(line)
        if self.underMouse():  # A click that was meant for the last line's button must not land on this one's.
            for each in line.findChildren(QPushButton):
                each.setEnabled(False)
                QTimer.singleShot(_UNCLICKABLE_MS, each, partial(each.setEnabled, True))

    def _place_rest(self) -> None:
        """It also gives the first line in full, where that does not fit."""
        if not self._lines:
            return
        first, others = self._lines[0], len(self._lines) - 1
        buttons = sum(each.sizeHint().width() + 6 for each in first.findChildren(QPushButton))
        cut_off = first.words.heightForWidth(self.width() - self.more.width() - buttons - 24) > self.height() - 6
        self._whole.setText(first.words.text())
        self._whole.setVisible(cut_off)
        self.more.setText(f"+{others} more" if others else "More")
        self.more.setVisible(cut_off or others > 0)
        self.more.setChecked(self.more.isChecked() and not self.more.isHidden())
        window, opened = self.window(), self.more.isChecked()
        if opened:
            if self.rest.parent() is not window:
                self.rest.setParent(window)
            corner = self.mapTo(window, self.rect().bottomLeft())
            height = max(self.rest.heightForWidth(self.width()), self.rest.minimumSizeHint().height())
            self.rest.setGeometry(corner.x(), corner.y() + 4, self.width(), height)
            self.rest.raise_()
        self.rest.setVisible(opened)

    def _line(self, note: Note) -> "BannerLine":
        context, theme = self._context, self._context.theme
        calm = theme.text, theme.surface
        if note.alarm:
            return self._alarm_line(note.alarm)
        if note.about == "notice":
            return BannerLine((theme.high, theme.surface), button("Dismiss", partial(self._dismiss, note.text)))
        if note.about == "said":
            undo = [button("Undo", context.undo)] if self._undoable else []
            return BannerLine(calm, *undo, button("OK", lambda: self._say("")))
        if note.about == "insulin":
            answers = (button(its.title(), partial(context.prefer, takes_insulin=its)) for its in ("yes", "no"))
            return BannerLine(calm, *answers)
        if note.about == "new sensor" and (offer := context.state.new_sensor_at):
            yes = button(
                "Yes, a new sensor", partial(context.change_entry, None, Event(offer, "sensor_start", 1.0, MANUAL))
            )
            return BannerLine(calm, yes, button("No", partial(self._dismiss, offer), name="No, the same sensor"))
        return BannerLine((theme.muted, theme.window))

    def _alarm_line(self, alarm: Raised) -> "BannerLine":
        context, theme, name, kind = self._context, self._context.theme, alarm.alarm, KINDS[alarm.alarm]
        buttons = []
        if name in ("no_data", "sensor_fault") and context.session:
            buttons.append(button("I took the sensor off", self._stop_sensor))
        if alarm.snoozed_until:
            end = button("End snooze", partial(context.feed.unsnooze, name), name=f"End the snooze of {kind.title}")
            return BannerLine((theme.muted, theme.surface), *buttons, end)
        usual = f"Snooze {duration(kind.snooze_minutes * 60)}"
        snooze = button(usual, partial(context.snooze, name), name=f"{usual}: {kind.title}")
        snooze.setToolTip(key_text("snooze"))
        other = button("Other", lambda: None, name=f"Snooze {kind.title} for another time")
        menu = QMenu(other)
        for minutes in (minutes for minutes in _SNOOZES if minutes <= kind.longest_snooze):
            menu.addAction(duration(minutes * 60), partial(context.snooze, name, minutes))
        other.setMenu(menu)
        return BannerLine(alarm_colours(theme, name), *buttons, snooze, other, bold=alarm.sounds)

    def _effect(self) -> str:
        """What the fingerstick just entered did to the estimate on display. A low one speaks for itself."""
        context, entry, unit = self._context, self._entry, self._context.unit
        checks = reversed(context.feed.timeline.checks[-200:]) if entry and entry.kind == "fingerstick" else ()
        check = next((check for check in checks if entry and check.shown and check.time == entry.time), None)
        if check is None or low_fingerstick.is_low(
            check, context.preferences.alarms.limits(check.time, context.zone), unit
        ):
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
        self._said, self._entry, self._undoable = " ".join(text.splitlines()[:4]), entry, undoable
        self._expiry.start()
        self.refresh()


class BannerLine(QFrame):
    def __init__(self, colours: tuple[str, str], *buttons: QPushButton, bold: bool = False) -> None:
        super().__init__()
        ink, paper = colours
        self.words = label("", "heading" if bold else "", wrap=True)
        self.words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setObjectName("line")
        self.setStyleSheet(f"#line {{ background: {paper}; border-radius: 8px; }} QLabel {{ color: {ink}; }}")
        layout = row(self.words, *buttons)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 3, 4, 3)
        self.setLayout(layout)

    def say(self, text: str) -> None:
        if text != self.words.text():
            self.words.setText(text)
