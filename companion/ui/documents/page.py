"""What the Meals, Report and Compare pages share: a period, a document that scrolls, and saving it."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QComboBox, QWidget

from companion.ui.background import Job, Progress, error_text
from companion.ui.controls import widgets
from companion.ui.documents.document import Document, Note, Section
from companion.ui.documents.pdf import write_pdf
from companion.ui.documents.view import section_card
from companion.ui.pages.source import Source

_PERIODS = (7, 14, 30, 90, None)


class DocumentPage(QWidget):
    def __init__(self, source: Source, name: str, days: int) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.source = source
        self.document: Document | None = None
        self.period = QComboBox()
        self.period.setAccessibleName("Period")
        for choice in _PERIODS:
            self.period.addItem(f"{choice} days" if choice else "Everything", choice)
        self.period.setCurrentIndex(_PERIODS.index(days))
        self.save_button = widgets.button("Save PDF…", self._ask_where)
        self.save_button.setEnabled(False)
        self.status = widgets.label("", "muted", wrap=True)
        self._job: Job | None = None
        self._cards = widgets.column()
        self._cards.setContentsMargins(0, 0, 0, 0)
        self._cards.setSpacing(10)
        self._scroll = widgets.scrolling(self._cards, f"{name} contents")

    def lay_out(self, *tools: QWidget) -> None:
        """The tools stand between the period and the button that saves."""
        self.setLayout(
            widgets.page(widgets.row(self.period, *tools, None, self.save_button), self.status, self._scroll)
        )
        order = [self.period, *tools, self.save_button, self._scroll]
        for first, second in pairwise(order):
            self.setTabOrder(first, second)

    def start(self, work: Callable[[Progress], object], finished: Callable[[Any], None]) -> Job:
        """Work off the window's thread, in place of any that is still going on."""
        self.stop()
        job = self._job = Job(work, self)
        job.finished.connect(finished)
        job.failed.connect(self.failed)
        job.start()
        return job

    def stop(self) -> None:
        if self._job:
            self._job.cancel()
            self._job.deleteLater()
            self._job = None

    def failed(self, error: Exception) -> None:
        self.show_advice("That did not work", error_text(error))

    def show_document(self, document: Document) -> None:
        if self.source.simulated:
            document = document._replace(subtitle=f"DEMO, a simulated person · {document.subtitle}")
        self.document = document
        self.status.setText(document.subtitle)
        self._show(list(document.sections), document.footnote)

    def show_advice(self, title: str, *paragraphs: str) -> None:
        self.document = None
        self.status.setText("")
        self._show([Section(title, [Note(text) for text in paragraphs])], "")

    def save(self, path: Path) -> None:
        if document := self.document:
            job = Job(lambda _: write_pdf(document, path), self)
            job.finished.connect(lambda _: self.status.setText(f"{document.subtitle} · saved as {path}"))
            job.failed.connect(lambda error: self.status.setText(f"{path.name} was NOT saved. {error_text(error)}"))
            job.start()

    def _show(self, sections: list[Section], footnote: str) -> None:
        self.save_button.setEnabled(self.document is not None)
        widgets.clear(self._cards)
        for section in sections:
            self._cards.addWidget(card := section_card(section, self.source.theme))
            card.show()  # At once, or the page may be laid out empty and lose its place.
        self._cards.addWidget(widgets.label(footnote, "muted", wrap=True))
        self._cards.addStretch(1)

    def _ask_where(self) -> None:
        name = f"glucose-{self.accessibleName().lower()}.pdf"
        widgets.choose_files(self, "Save PDF", lambda paths: self.save(paths[0]), save_as=name)
