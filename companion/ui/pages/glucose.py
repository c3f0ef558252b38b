"""The Glucose page: the plots, and what to do when there is nothing to plot."""

import html
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from companion.api import DAY, HOUR
from companion.live.display.headline import duration
from companion.ui.context import Context
from companion.ui.controls.date_picker import DatePicker
from companion.ui.controls.pickers import plugin_picker, show_picker
from companion.ui.controls.widgets import button, card, column, label, row
from companion.ui.frame.next_test import NextTest
from companion.ui.plot.glucose_panel import Key
from companion.ui.plot.hindsight_switch import HindsightSwitch
from companion.ui.plot.trace_view import LONGEST, TraceView

_SPANS = {"3 h": 3 * HOUR, "12 h": 12 * HOUR, "Day": DAY, "Week": 7 * DAY, "Month": 30 * DAY, "Year": LONGEST}
_GATHERING_MS = 80
_NEXT_STEPS = {
    "cgm": "Add your CGM, or the Nightscout site or phone app that reads it. The curve starts with its first reading.",
    "armband": "Log a meal and enter a fingerstick (press F). With every meal and four fingersticks a day, the virtual "
    "sensor draws your curve; the Calibration page shows its progress. An armband helps, but is not needed.",
    "": "Add a device, open a file from your CGM, meter or watch, or log a meal and a fingerstick (press F).",
}


class GlucosePage(QWidget):
    def __init__(self, context: Context, offers: Mapping[str, Callable[[], object]]) -> None:
        """`offers` are the buttons shown while there is no curve."""
        super().__init__()
        self._context, self.plot = context, TraceView(context)
        self.spans = {
            span: button(text, partial(self.plot.show_span, span), "span", f"Show {text}")
            for text, span in _SPANS.items()
        }
        for each in self.spans.values():
            each.setCheckable(True)
        self.date = DatePicker("Day shown", self.plot.show_day)
        self.now = button("Back to now", self.plot.follow, "primary")
        self.readout, self._legend = label(), QLabel()
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self._key: Key | None = None
        for line in (self.readout, self._legend):
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            line.setFixedHeight(line.fontMetrics().height() + 4)
        self.readout.hide()
        self.advice = label(wrap=True)
        self._last = button("Show the last data", self._show_last)
        self._guide = card(self.advice, row(self._last, *(button(*offer) for offer in offers.items()), None))
        lanes = show_picker(context, lambda: [lane.kind for lane in self.plot.lanes])
        tools = row(*self.spans.values(), self.date, self.now, None, plugin_picker(context, "estimator"), lanes)
        tools.setSpacing(3)
        self.next_test, self.hindsight = NextTest(context), HindsightSwitch(context, self.plot, self)
        estimating = row(self.next_test, self.hindsight.mark, self.hindsight.button)
        estimating.setStretch(1, 1)
        estimating.setSpacing(10)
        plots = card(tools, estimating, self.plot, self._legend, self.readout)
        if inside := plots.layout():
            inside.setContentsMargins(8, 6, 8, 4)
            inside.setSpacing(2)
        layout = column(self._guide, plots)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setFocusProxy(self.plot)
        self.plot.drawn.connect(self._show_state)
        self.plot.read.connect(self._show_readout)
        self._drawn_for: object = None
        self._gathering = QTimer(self, singleShot=True, interval=_GATHERING_MS)
        self._gathering.timeout.connect(self.plot.draw)
        self.plot.drawn.connect(self._gathering.stop)

    def refresh(self) -> None:
        self._draw_once()
        self.next_test.refresh()
        context, state = self._context, self._context.state
        last, advice = self._last_drawn(), ""
        if state.progress is None and not context.feed.busy and context.session:
            if last > 0 and state.now - last > 12 * HOUR:
                advice = f"The last glucose is from {duration(state.now - last)} ago. {_NEXT_STEPS['']}"
            elif last < 0 and state.row and state.row.virtual:
                advice = "The virtual sensor is learning. Go on logging every meal and four fingersticks a day."
            elif last < 0 and not state.measured:
                advice = "Enter a fingerstick (press F) to calibrate the sensor." if state.row else ""
                advice = advice or _NEXT_STEPS.get(context.preferences.has, _NEXT_STEPS[""])
        elif self._guide.isVisibleTo(self) and state.progress is None:
            advice = self.advice.text()
        self.advice.setText(advice)
        self._last.setVisible(last > 0)
        self._guide.setVisible(bool(advice))

    def _draw_once(self) -> None:
        """A new estimate is drawn at once. Other changes come in bursts, and are gathered into one drawing."""
        context = self._context
        wanted = context.state.row, context.preferences, context.theme
        if wanted != self._drawn_for:
            self._drawn_for = wanted
            self.plot.draw()
        elif not self._gathering.isActive():
            self._gathering.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._drawn_for = None
        self.next_test.forget()

    def _last_drawn(self) -> float:
        return max(trace.last_time(self._context.state.now) for trace in self._context.feed.timeline.traces.values())

    def _show_last(self) -> None:
        self.plot.pan_to(self._last_drawn() + self.plot.span / 20)

    def _show_state(self) -> None:
        for span, each in self.spans.items():
            each.setChecked(abs(span / self.plot.span - 1) < 0.01)
        self.date.show_day(self.plot.day)
        self.now.setVisible(not self.plot.following)
        key = [*self.plot.glucose.key, (self._context.theme.muted, "", self._context.unit.value)]
        if key != self._key:
            self._key, muted = key, self._context.theme.muted
            parts = (
                f'<b style="color:{colour}">{sign}</b> <span style="color:{muted}">{html.escape(meaning)}</span>'
                for colour, sign, meaning in (key[-1], *key[:-1])
            )
            self._legend.setText(" &nbsp; ".join(parts))

    def _show_readout(self, text: str) -> None:
        self.readout.setText(text)
        self.readout.setVisible(bool(text))
        self._legend.setVisible(not text)
