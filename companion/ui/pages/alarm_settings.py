"""The form for limits, the night's schedule and sounds. A change applies at once, or is refused with the reason."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QTime
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QSpinBox, QTimeEdit, QWidget

from companion.alarms.kinds import KINDS, URGENT_LOW
from companion.alarms.settings import HIGH_RANGE, LOW_RANGE, NO_DATA_RANGE, SILENT, URGENT_LOW_RANGE
from companion.errors import UserError
from companion.live.notify.sound import SOUNDS
from companion.ui.context import Context
from companion.ui.controls.glucose_box import GlucoseBox
from companion.ui.controls.widgets import button, column, field, label, row

_RANGES = {URGENT_LOW: URGENT_LOW_RANGE, "low": LOW_RANGE, "high": HIGH_RANGE}
_PERIODS = ("day", "night")
_MEANINGS = {
    URGENT_LOW: "Under this limit. It is always on.",
    "low": "Under this limit",
    "low_soon": "A low is likely within 45 minutes",
    "falling_fast": "A steep fall over 15 minutes",
    "high": "Over this limit",
    "high_soon": "A high is likely within 30 minutes",
    "rising_fast": "A steep rise over 15 minutes",
    "no_data": "The sensor has gone silent",
    "sensor_fault": "It is stuck, or fingersticks disagree",
    "calibration_due": "The number needs checking",
    "device": "A device or the app has a problem",
}
"""In the order of the form."""


class AlarmForm(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self.error = context, label(role="error", wrap=True)
        self.switches: dict[tuple[str, str], QCheckBox] = {}
        self.limits: dict[tuple[str, str], GlucoseBox] = {}
        self._sounds: dict[str, QComboBox] = {}
        self.night = QCheckBox("Other settings at night, from")
        self.night.setAccessibleName("Use other settings at night")
        self.night.clicked.connect(lambda on: self._change(night=context.preferences.alarms.day if on else None))
        self._hours = {
            "night_from": field(QTimeEdit(), "Night starts"),
            "night_until": field(QTimeEdit(), "Night ends"),
        }
        for name, edit in self._hours.items():
            edit.setKeyboardTracking(False)
            edit.timeChanged.connect(lambda time, name=name: self._change(**{name: time.hour() + time.minute() / 60}))
        self._delay = field(QSpinBox(prefix="after ", suffix=" min"), "Minutes without data before the alarm")
        self._delay.setRange(*NO_DATA_RANGE)
        self._delay.setKeyboardTracking(False)
        self._delay.valueChanged.connect(lambda minutes: self._change(no_data_minutes=float(minutes)))
        self._day, self._night = label(role="muted"), label("Night", "muted")
        schedule = row(self.night, self._hours["night_from"], label("to"), self._hours["night_until"], None)
        layout = column(schedule, self.error, self._grid())
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        context.restyled.connect(self._show)
        self._show()

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        for place, heading in ((1, self._day), (3, self._night), (5, label("Sound", "muted"))):
            grid.addWidget(heading, 0, place, 1, 2)
        for line, (name, meaning) in enumerate(_MEANINGS.items(), 1):
            kind = KINDS[name]
            grid.addWidget(label(meaning, "muted", wrap=True), line, 7)
            grid.addWidget(label(kind.title), line, 0)
            for place, period in zip((1, 3), _PERIODS, strict=True):
                switch = self.switches[period, name] = field(QCheckBox(), f"{kind.title} alarm by {period}")
                switch.clicked.connect(partial(self._switch, period, name))
                grid.addWidget(switch, line, place)
                if name in _RANGES:
                    edited = partial(self._limit, period, name)
                    self.limits[period, name] = GlucoseBox(f"{kind.title} limit by {period}", _RANGES[name], edited)
                    grid.addWidget(self.limits[period, name], line, place + 1)
                elif (period, name) == ("day", "no_data"):
                    grid.addWidget(self._delay, line, place + 1)
            sound = self._sounds[name] = field(QComboBox(), f"Sound of {kind.title}")
            sound.addItems([*SOUNDS] if name == URGENT_LOW else [*SOUNDS, SILENT])
            sound.textActivated.connect(partial(self._choose_sound, name))
            grid.addWidget(sound, line, 5)
            grid.addWidget(button("Test", partial(self._test, name), name=f"Test {kind.title}"), line, 6)
        grid.setColumnStretch(7, 1)
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        return grid

    def _show(self, error: str = "") -> None:
        settings = self._context.preferences.alarms
        self.error.setText(error)
        self.error.setVisible(bool(error))
        self.night.setChecked(settings.night is not None)
        self._day.setText("Day" if settings.night else "Day and night")
        self._night.setHidden(settings.night is None)
        for (period, name), switch in self.switches.items():
            limits = getattr(settings, period)
            switch.setHidden(limits is None)
            switch.setChecked((limits or settings.day).enabled(name))
            switch.setEnabled(name != URGENT_LOW)
            if box := self.limits.get((period, name)):
                box.show_glucose(getattr(limits or settings.day, name), settings.unit)
                box.setHidden(limits is None)
        for name, sound in self._sounds.items():
            sound.setCurrentText(settings.sound(name))
        for name, edit in self._hours.items():
            edit.setEnabled(settings.night is not None)
            edit.blockSignals(True)
            edit.setTime(QTime(*divmod(round(getattr(settings, name) * 60), 60)))
            edit.blockSignals(False)
        self._delay.setValue(round(settings.no_data_minutes))

    def _change(self, **changes: Any) -> None:
        self._context.prefer(alarms=replace(self._context.preferences.alarms, **changes))

    def _limit(self, period: str, name: str, glucose: float) -> None:
        try:
            self._change(**{period: replace(getattr(self._context.preferences.alarms, period), **{name: glucose})})
        except UserError as error:
            self._show(f"Not changed. {error}")

    def _switch(self, period: str, name: str) -> None:
        limits = getattr(self._context.preferences.alarms, period)
        self._change(**{period: replace(limits, off=tuple(sorted({*limits.off} ^ {name})))})

    def _choose_sound(self, name: str, sound: str) -> None:
        self._change(sounds={**self._context.preferences.alarms.sounds, name: sound})
        self._test(name)

    def _test(self, name: str) -> None:
        if not self._context.preferences.alarms.audible(name):
            self._context.say(f"“{KINDS[name].title}” is silent: it is only shown here.")
            return
        self._context.announcer.test(name, self._context.preferences.alarms.sound(name))
        self._context.say(f"Test of the alarm “{KINDS[name].title}”: you should hear it and see a notification.")
