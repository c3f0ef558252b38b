"""A document as a PDF. It needs no display."""

import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QLocale, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QFontMetricsF,
    QGuiApplication,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
)

from companion.analysis.tables import TextTable
from companion.errors import UserError
from companion.store.folder import replacing
from companion.ui.documents.canvas import LEFT, RIGHT, SMALL, Canvas, Chart
from companion.ui.documents.document import Document, Gallery, Note, Part
from companion.ui.theme import LIGHT

_ROW = 1.4
"""The height of a table's row, in lines."""


def write_pdf(document: Document, path: Path) -> None:
    """An older file is replaced only once the new one is whole."""
    if path.exists() and not path.is_file():
        raise UserError(f"{path} cannot be written: it is no ordinary file.")
    _ensure_application()
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    american = QLocale.system().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if american else QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(15, 14, 15, 12), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    writer.setTitle(f"{document.title}, {document.subtitle}")
    writer.setCreator("Glucose Companion")
    with QPainter(writer) as painter:
        _Pages(writer, painter, document).paint()
    with replacing(path.resolve()) as part:
        part.write_bytes(buffer.data().data())


@cache
def _ensure_application() -> object:
    """Qt finds fonts only for an application; the cache keeps it alive."""
    # Windows and macOS always have their own platform, and only that knows their fonts.
    platform = [] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"]
    application = QGuiApplication.instance() or QGuiApplication(["companion", *platform])
    if not QFontDatabase.families():
        raise UserError("A PDF needs a font, and none is installed. Install one, such as fonts-dejavu-core.")
    return application


class _Pages:
    """Lets the parts of a document flow down the pages."""

    def __init__(self, writer: QPdfWriter, painter: QPainter, document: Document) -> None:
        font = QFont(QGuiApplication.font())
        font.setPixelSize(11)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self._writer, self._document, self._canvas = writer, document, Canvas(painter, LIGHT, font)
        self._line, self._width = self._canvas.line, float(writer.width())
        self._bottom = writer.height() - 2.5 * self._line
        self._y, self._page = 0.0, 1

    def paint(self) -> None:
        canvas, line = self._canvas, self._line
        self._footer()
        canvas.text(0, line, self._document.title, size=2, bold=True, room=self._width)
        canvas.text(0, 3 * line, self._document.subtitle, colour=LIGHT.muted, room=self._width)
        self._y = 4.3 * line
        for section in self._document.sections:
            if not self._make_room(self._bottom if section.new_page else 0.9 * line + self._opening(section.parts[0])):
                self._rule(self._take(0.9 * line))
            if section.title:
                self._heading(section.title, section.parts[0])
            for part in section.parts:
                self._part(part)
            self._y += 0.4 * line

    def _part(self, part: Part) -> None:
        if isinstance(part, TextTable):
            self._table(part)
        elif isinstance(part, Note):
            self._note(part)
        else:
            for chart in part.charts if isinstance(part, Gallery) else [part]:
                height = chart.height(self._width, self._line)
                chart.paint(self._canvas, QRectF(0, self._take(height), self._width, height))
        self._y += 0.5 * self._line

    def _opening(self, part: Part) -> float:
        """The height of a heading with as much of this part as must stand on the same page."""
        return 2 * self._line + (part.height(self._width, self._line) if isinstance(part, Chart) else 10 * self._line)

    def _heading(self, text: str, following: Part) -> None:
        line = self._line
        self._make_room(self._opening(following))
        self._canvas.text(0, self._take(1.9 * line) + 0.6 * line, text, size=1.2, bold=True, room=self._width)

    def _note(self, note: Note) -> None:
        font, flags = self._canvas.font(1.0 if note.warning else SMALL), Qt.TextFlag.TextWordWrap
        height = QFontMetricsF(font).boundingRect(QRectF(0, 0, self._width, 0), flags, note.text).height()
        top, painter = self._take(height), self._canvas.painter
        painter.setFont(font)
        painter.setPen(QColor(LIGHT.text if note.warning else LIGHT.muted))
        painter.drawText(QRectF(0, top, self._width, height + self._line), flags, note.text)

    def _table(self, table: TextTable) -> None:
        if table.title:
            self._heading(table.title, table)
        edges, height = self._column_edges(table), _ROW * self._line
        self._make_room(4 * height)
        self._header(table, edges)
        for row in table.rows:
            if self._make_room(height):
                self._header(table, edges)
            self._cells(table, edges, row, self._take(height) + height / 2, heading=False)
        if table.note:
            self._y += 0.3 * self._line
            self._note(Note(table.note))
            self._y += 0.3 * self._line

    def _column_edges(self, table: TextTable) -> list[float]:
        """Spare room is shared out; lacking room is taken from the widest column, whose text is then shortened."""
        widths = [
            max([self._canvas.width_of(name, SMALL), *(self._canvas.width_of(row[column]) for row in table.rows)]) + 10
            for column, name in enumerate(table.header)
        ]
        widths[widths.index(max(widths))] -= max(sum(widths) - self._width, 0)
        spare = (self._width - sum(widths)) / len(widths)
        return [sum(widths[:column]) + spare * column for column in range(len(widths) + 1)]

    def _header(self, table: TextTable, edges: list[float]) -> None:
        names = [name.rpartition("\n") for name in table.header]
        for line in ([upper for upper, _, _ in names], [lower for _, _, lower in names]):
            if any(line):
                self._cells(table, edges, line, self._take(self._line) + self._line / 2, heading=True)
        self._rule(self._take(0.4 * self._line) + 0.2 * self._line)

    def _cells(self, table: TextTable, edges: list[float], cells: Sequence[str], y: float, *, heading: bool) -> None:
        draw = self._canvas.remark if heading else self._canvas.text
        for column, text in enumerate(cells):
            x, align = (edges[column], LEFT) if column in table.text_columns else (edges[column + 1], RIGHT)
            draw(x, y, text, align, room=edges[column + 1] - edges[column] - 4)

    def _rule(self, y: float) -> None:
        self._canvas.stroke([QPointF(0, y), QPointF(self._width, y)], LIGHT.line, 0.8)

    def _take(self, height: float) -> float:
        """The top of a strip that high."""
        self._make_room(height)
        self._y += height
        return self._y - height

    def _make_room(self, height: float) -> bool:
        """Returns whether that took a new page."""
        if self._y + height <= self._bottom:
            return False
        self._writer.newPage()
        self._page += 1
        self._footer()
        self._canvas.remark(
            0, 0.5 * self._line, f"{self._document.title} · {self._document.subtitle}", room=self._width
        )
        self._y = 2.2 * self._line
        return True

    def _footer(self) -> None:
        y = self._writer.height() - 0.6 * self._line
        self._canvas.remark(0, y, self._document.footnote)
        self._canvas.remark(self._width, y, f"Page {self._page}", RIGHT)
