"""The Compare page."""

from PySide6.QtWidgets import QProgressBar

from companion.analysis.accuracy.comparison import Evaluation, evaluate
from companion.analysis.period import latest_period
from companion.analysis.report.tables import dates
from companion.api import SENSOR_KINDS
from companion.estimation.setup import AUTO
from companion.live.display.plain_names import PLAIN_NAMES
from companion.live.estimation.comparing import compare
from companion.ui.background import Progress
from companion.ui.controls.widgets import button
from companion.ui.documents.comparison_document import comparison_document
from companion.ui.documents.document import Note, Section
from companion.ui.documents.page import DocumentPage
from companion.ui.pages.source import Source

_SCORED_KINDS = (*SENSOR_KINDS, "fingerstick")
_DAYS = 30
_NAMES = "; ".join(f"{name} is “{plain}”" for name, plain in PLAIN_NAMES.items() if name != AUTO)
_KEY = f"MARD is the average error in percent. In the tables, {_NAMES}. The Plugins page describes the others."

_Result = tuple[Evaluation, str]
"""With the dates that it covers."""


class ComparePage(DocumentPage):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "Compare", _DAYS)
        self._result: _Result | None = None
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress of the comparison")
        self.progress.setMaximumWidth(160)
        self.progress.hide()
        self.run_button = button("Compare", self._start_or_cancel, "primary")
        self.lay_out(self.progress, self.run_button)

    @property
    def running(self) -> bool:
        return not self.progress.isHidden()

    def refresh(self) -> None:
        """Redraws what there is. A comparison takes a while, so only the button starts one."""
        if self._result:
            document = comparison_document(*self._result, self.source.unit)
            self.show_document(document._replace(sections=[Section("", [Note(_KEY)]), *document.sections]))
        else:
            self.show_advice(
                "Which method comes closest for you?",
                "Press Compare. Each way of working out and forecasting glucose starts afresh on the chosen days, and "
                "predicts each fingerstick or reading before it sees it.",
                "It needs fingersticks, or a CGM's readings. Without either, connect a sensor, enter fingersticks or "
                "drop a file on this window first.",
            )
        if self.running:
            self.status.setText("Comparing…")

    def failed(self, error: Exception) -> None:
        self._set_running(False)
        super().failed(error)

    def _start_or_cancel(self) -> None:
        self._set_running(not self.running)
        if self.running:
            self._start()
        else:
            self.stop()
        self.refresh()

    def _start(self) -> None:
        history, setup, places = self.source.history, self.source.setup, self.source.plugins.places
        days = self.period.currentData()

        def work(progress: Progress) -> _Result:
            events = latest_period(history, _SCORED_KINDS, setup.zone, days).events(history)
            outcome = compare(events, setup, places, progress)
            return evaluate([outcome]), dates(events[0].time, events[-1].time, setup.zone) if events else ""

        self.start(work, self._finished).progressed.connect(lambda share: self.progress.setValue(round(100 * share)))

    def _finished(self, result: _Result) -> None:
        self._set_running(False)
        self._result = result if result[0].comparisons else None
        if self._result:
            self.refresh()
        else:
            self.show_advice(
                "There is nothing to compare yet",
                "It takes a CGM's readings, or fingersticks together with a raw sensor signal or logged meals. Add "
                "them, or choose a longer period, and press Compare again.",
            )

    def _set_running(self, running: bool) -> None:
        self.progress.setValue(0)
        self.progress.setVisible(running)
        self.period.setEnabled(not running)
        self.run_button.setText("Cancel" if running else "Compare")
        self.run_button.setAccessibleName(self.run_button.text())
