"""The choice of how early a low is warned of, with what each would have done on the user's own last two weeks."""

from dataclasses import replace
from functools import partial
from statistics import median

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QRadioButton, QWidget

from companion.alarms.early_warnings import CHOICES
from companion.alarms.review import Warned
from companion.live.estimation.warning_trials import WarningTrials, settings_to_try, try_warnings
from companion.ui.background import Job, error_text
from companion.ui.context import Context
from companion.ui.controls.widgets import column, field, label

_HEADINGS = ("Lows warned of", "20 min or more ahead", "Typically ahead", "For nothing")
_IN_TIME = 19.0
"""Minutes. Four readings ahead may be a few seconds short of 20."""
_FEWEST_DAYS = 3
_FEW_LOWS = 5


class WarningChoice(QWidget):
    """The figures are worked out when it comes into view, and again if a setting that bears on them changes."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._job: Job | None = None
        self._tried: object = None
        self.status = label(role="muted", wrap=True)
        self.buttons = {
            name: field(QRadioButton(name.title()), f"{name.title()} warnings of a low") for name in CHOICES
        }
        self.figures = {name: [label() for _ in _HEADINGS] for name in CHOICES}
        self._headings = [label(heading, "muted") for heading in _HEADINGS]
        grid = QGridLayout()
        for line, cells in enumerate([self._headings, *self.figures.values()]):
            for place, cell in enumerate(cells, 1):
                grid.addWidget(cell, line, place)
        for line, (name, choice) in enumerate(self.buttons.items(), 1):
            choice.clicked.connect(partial(self._choose, name))
            grid.addWidget(choice, line, 0)
        grid.setHorizontalSpacing(24)
        grid.setColumnStretch(len(_HEADINGS) + 1, 1)
        layout = column(
            label("The earlier “Low soon” sounds, the more often no low follows.", wrap=True), grid, self.status
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        context.restyled.connect(self._follow_settings)
        self._follow_settings()

    def showEvent(self, event: QShowEvent) -> None:
        self._start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._stop()

    def _choose(self, name: str) -> None:
        self._context.prefer(alarms=replace(self._context.preferences.alarms, warnings=name))

    def _question(self) -> object:
        return settings_to_try(self._context.preferences.alarms), self._context.setup

    def _follow_settings(self) -> None:
        self.buttons[self._context.preferences.alarms.warnings].setChecked(True)
        if self._tried != self._question():
            self._show("")
            if self.isVisible():
                self._start()

    def _start(self) -> None:
        self._stop()
        context, self._tried = self._context, self._question()
        work = partial(try_warnings, context.history, context.setup, context.preferences.alarms, context.plugins.places)
        self._job = Job(work, self)
        self._job.finished.connect(self._finished)
        self._job.failed.connect(lambda error: self._show(f"They could not be compared. {error_text(error)}"))
        self._job.start()
        self.status.setText("Trying each on the last two weeks…")

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()
            self._job.deleteLater()
            self._job = None

    def _finished(self, trials: WarningTrials) -> None:
        if trials.days < _FEWEST_DAYS:
            there = f"there are {int(10 * trials.days) / 10:g}" if trials.days >= 0.1 else "there are none yet"
            need = f"Too little data to compare them: it takes {_FEWEST_DAYS} days of a sensor's readings, and {there}."
            self._show(" ".join((need, *trials.faults)))
            return
        first, last = (self._context.when(time, "%d %b %Y") for time in (trials.start, trials.end))
        lines = [
            f"What each would have done with your limits, on {trials.days:.1f} days of readings from {first} to {last}."
        ]
        if 0 < max(its.episodes for its in trials.by_choice.values()) < _FEW_LOWS:
            lines.append("So few lows are only a rough guide.")
        lines.append("A low that was headed off by eating counts as a warning for nothing.")
        self._show(" ".join((*lines, *trials.faults)), trials)

    def _show(self, status: str, trials: WarningTrials | None = None) -> None:
        self.status.setText(status)
        for heading in self._headings:
            heading.setVisible(trials is not None)
        for name, cells in self.figures.items():
            texts = _figures(trials.by_choice[name], trials.days) if trials else [""] * len(cells)
            for cell, text in zip(cells, texts, strict=True):
                cell.setText(text)
            spoken = (f"{heading}: {text}." for heading, text in zip(_HEADINGS, texts, strict=True) if text)
            self.buttons[name].setAccessibleDescription(" ".join(spoken))


def _figures(warned: Warned, days: float) -> list[str]:
    lows, leads, unfounded = warned
    return [
        f"{len(leads)} of {lows}" if lows else "no lows",
        f"{sum(lead >= _IN_TIME for lead in leads)} of {lows}" if lows else "–",
        f"{median(leads):.0f} min" if leads else "–",
        f"{unfounded}, or {unfounded / days:.1f} a day" if unfounded else "never",
    ]
