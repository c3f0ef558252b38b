"""The Report page."""

import math
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from companion.analysis.gathering import report_on
from companion.analysis.local_days import local_date
from companion.analysis.period import Period, latest_period
from companion.analysis.report.report import MEASURED_KINDS, STANDARD_DAYS
from companion.analysis.report.tables import dates, title
from companion.live.estimation.looking_back import look_back
from companion.ui.background import Progress
from companion.ui.controls.date_picker import DatePicker
from companion.ui.controls.widgets import button
from companion.ui.documents.document import Document
from companion.ui.documents.page import DocumentPage
from companion.ui.documents.report_document import report_document
from companion.ui.pages.source import Source


class ReportPage(DocumentPage):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "Report", STANDARD_DAYS)
        self.last_day: date | None = None
        """None follows the newest measurement."""
        self._shown = Period(-math.inf, math.inf)
        self.date = DatePicker("Last day of the period", self.show_until)
        self.earlier = button("‹ Earlier", lambda: self.show_until(self._shown.earlier), name="Earlier period")
        self.later = button("Later ›", lambda: self.show_until(self._shown.later), name="Later period")
        self.period.currentIndexChanged.connect(lambda: self.refresh())
        self.name = QLineEdit(placeholderText="Name on the PDF", maxLength=80)
        self.name.setAccessibleName("Name on the PDF")
        self.name.setMaximumWidth(170)
        self.lay_out(self.earlier, self.date, self.later, self.name)

    def save(self, path: Path) -> None:
        self.document = self.document and self.document._replace(title=title(self.name.text()))
        super().save(path)

    def refresh(self) -> None:
        history, zone, unit = self.source.history, self.source.zone, self.source.unit
        days, last = self.period.currentData(), self.last_day
        setup, places = self.source.setup, self.source.plugins.places

        def work(progress: Progress) -> tuple[Period, Document | None]:
            period = latest_period(history, MEASURED_KINDS, zone, days, last)
            report = report_on(history, period, zone, partial(look_back, history, setup, places, progress))
            return period, report_document(report, unit) if report else None

        self.status.setText("Working out the report…")
        self.start(work, self._finished)

    def show_until(self, last: date | None) -> None:
        self.last_day = last
        self.refresh()

    def _finished(self, result: tuple[Period, Document | None]) -> None:
        period, document = result
        self._shown, self.last_day = period, self.last_day if period.later else None
        self.earlier.setEnabled(period.earlier is not None)
        self.later.setEnabled(period.later is not None)
        self.date.setVisible(period.end < math.inf)
        if period.end < math.inf:
            self.date.show_day(local_date(period.end - 1, self.source.zone))
        if document:
            self.show_document(document)
        elif period.later:
            heading = f"Nothing was measured from {dates(period.start, period.end - 1, self.source.zone)}"
            self.show_advice(heading, "Go to an earlier or a later period, or choose a longer one.")
        else:
            self.show_advice(
                "There is nothing to report yet",
                "Connect a CGM, or drop an export from Dexcom, Libre, CareLink or Nightscout on this window. Time in "
                "range, your daily profile and the response to each meal will appear here.",
                "With only a meter, enter fingersticks and meals: you get a logbook, week against week, and estimates.",
            )
