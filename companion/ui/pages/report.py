"""The Report page."""

from companion.analysis.period import Period, latest_period
from companion.analysis.report.report import MEASURED_KINDS, REPORT_KINDS, STANDARD_DAYS, make_report
from companion.analysis.report.tables import dates
from companion.ui.controls.widgets import button
from companion.ui.documents.document import Document
from companion.ui.documents.page import DocumentPage
from companion.ui.documents.report_document import report_document
from companion.ui.pages.source import Source


class ReportPage(DocumentPage):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "Report", STANDARD_DAYS)
        self._back = 0
        self.earlier = button("‹ Earlier", lambda: self._go(self._back + 1), name="Earlier period")
        self.later = button("Later ›", lambda: self._go(max(self._back - 1, 0)), name="Later period")
        self.period.currentIndexChanged.connect(lambda: self._go(0))
        self.lay_out(self.earlier, self.later)

    def refresh(self) -> None:
        history, zone, unit = self.source.history, self.source.zone, self.source.unit
        days, back = self.period.currentData(), self._back

        def work(_: object) -> tuple[Period, Document | None]:
            period = latest_period(history, MEASURED_KINDS, zone, days, back)
            report = make_report(period.events(history, REPORT_KINDS), zone)
            return period, report_document(report, unit) if report else None

        self.status.setText("Working out the report…")
        self.start(work, self._finished)

    def _go(self, back: int) -> None:
        self._back = back
        self.refresh()

    def _finished(self, result: tuple[Period, Document | None]) -> None:
        period, document = result
        self.earlier.setEnabled(period.has_earlier)
        self.later.setEnabled(self._back > 0)
        if document:
            self.show_document(document)
        elif self._back and period.end < float("inf"):
            title = f"Nothing was measured from {dates(period.start, period.end - 1, self.source.zone)}"
            self.show_advice(title, "Go to an earlier or a later period, or choose a longer one.")
        else:
            self.show_advice(
                "There is nothing to report yet",
                "Connect a CGM, or drop an export from Dexcom, Libre, CareLink or Nightscout on this window. Time in "
                "range, your daily profile and the response to each meal will appear here.",
                "With only a meter, enter fingersticks: they are summarised by time of day.",
            )
