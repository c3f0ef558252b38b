"""A document as cards in the window."""

import math

from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QComboBox, QHeaderView, QLayout, QSizePolicy, QWidget

from companion.analysis.tables import TextTable
from companion.ui.controls import widgets
from companion.ui.documents.canvas import LEFT, RIGHT, Canvas, Chart
from companion.ui.documents.document import Gallery, Note, Part, Section
from companion.ui.theme import Theme

_MOST_ROWS = 14
"""A longer table scrolls."""


def section_card(section: Section, theme: Theme) -> QWidget:
    heading = [widgets.label(section.title, "heading", wrap=True)] if section.title else []
    parts = [_widget(part, theme) for part in section.parts]
    for part in parts[1:]:
        if isinstance(part, QLayout):
            part.setContentsMargins(0, 10, 0, 4)
    return widgets.card(*heading, *parts)


def _widget(part: Part, theme: Theme) -> QWidget | QLayout:
    if isinstance(part, Note):
        return widgets.label(part.text, "" if part.warning else "muted", wrap=True)
    if isinstance(part, Gallery):
        return _gallery(part, theme)
    if isinstance(part, TextTable):
        title = [widgets.label(part.title, "heading")] if part.title else []
        note = [widgets.label(part.note, "muted", wrap=True)] if part.note else []
        return widgets.column(*title, TableView(part), *note)
    return ChartView(part, theme)


def _gallery(gallery: Gallery, theme: Theme) -> QLayout:
    view, choice = ChartView(gallery.charts[0], theme), QComboBox()
    choice.addItems([chart.name for chart in gallery.charts])
    choice.setAccessibleName(gallery.label)
    choice.currentIndexChanged.connect(lambda index: view.show_chart(gallery.charts[index]))
    return widgets.column(widgets.row(widgets.label(gallery.label, "heading"), choice, None), view)


class ChartView(QWidget):
    def __init__(self, chart: Chart, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._picture: QPixmap | None = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.show_chart(chart)

    def show_chart(self, chart: Chart) -> None:
        self._chart = chart
        self.setAccessibleName(chart.name)
        self.setAccessibleDescription(chart.description)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        """A grid has thousands of points, so scrolling repaints from a picture."""
        ratio = self.devicePixelRatioF()
        if self._picture is None or self._picture.devicePixelRatio() != ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(self._theme.surface)
            with QPainter(self._picture) as painter:
                self._chart.paint(Canvas(painter, self._theme, self.font()), QRectF(self.rect()))
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)

    def _fit(self) -> None:
        self.setFixedHeight(math.ceil(self._chart.height(max(self.width(), 400), QFontMetricsF(self.font()).height())))
        self._picture = None
        self.update()


class TableView(widgets.TableView):
    """As high as its rows, with the spare width shared among the columns."""

    def __init__(self, table: TextTable) -> None:
        super().__init__(table.title or ", ".join(table.header).replace("\n", " "), table.header)
        self.show_rows(table.rows)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(round(self.fontMetrics().height() * 1.6))
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for column in range(len(table.header)):
            side = LEFT if column in table.text_columns else RIGHT
            if heading := self.horizontalHeaderItem(column):
                heading.setTextAlignment(side | Qt.AlignmentFlag.AlignBottom)
            for item in filter(None, (self.item(row, column) for row in range(len(table.rows)))):
                item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        metrics = self.fontMetrics()
        self._needed = [
            min(max(metrics.size(0, text).width() for text in cells), 20 * metrics.height()) + 13
            for cells in zip(table.header, *table.rows, strict=True)
        ]

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit()
        return super().viewportEvent(event)

    def _fit(self) -> None:
        spare = self.viewport().width() - sum(self._needed)
        for column, needed in enumerate(self._needed):
            self.setColumnWidth(column, needed + max(spare, 0) // len(self._needed))
        rows = min(self.rowCount(), _MOST_ROWS) * self.verticalHeader().defaultSectionSize()
        bar = self.horizontalScrollBar().sizeHint().height() if spare < 0 else 0
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + bar + 2 * self.frameWidth())
