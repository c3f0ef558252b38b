"""Small widgets that every page uses. Whatever text they are given stays text."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, QStandardPaths, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QBoxLayout,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

_W = TypeVar("_W", bound=QWidget)

Part = QWidget | QLayout | None
"""Something to lay out; None is a stretch."""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` is `title`, `heading`, `muted` or `error`."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def relabel(shown: QLabel, text: str, role: str) -> None:
    shown.setText(text)
    shown.setProperty("role", role)
    shown.style().polish(shown)


def button(text: str, action: Callable[[], object], role: str = "", name: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAccessibleName(name or text.replace("&", "").rstrip("…"))
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    return made


def _fill(layout: QBoxLayout, parts: Iterable[Part]) -> None:
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: Part) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, parts)
    return layout


def column(*parts: Part) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts)
    return layout


def card(*parts: Part) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    layout = column(*parts)
    layout.setContentsMargins(14, 12, 14, 12)
    frame.setLayout(layout)
    return frame


def scrolling(layout: QLayout, name: str) -> QScrollArea:
    content, area = QWidget(), QScrollArea()
    content.setLayout(layout)
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setAccessibleName(name)
    return area


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class TableView(QTableWidget):
    """Rows of text to read and select; Tab leaves it."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(list(headings))
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self._rows: list[Sequence[str]] = []

    def show_rows(self, rows: Iterable[Sequence[str]]) -> None:
        rows = list(rows)
        if rows == self._rows:
            return
        self._rows = rows
        self.setRowCount(len(rows))
        for index, cells in enumerate(rows):
            for place, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setToolTip(tooltip(text) if len(text) > 40 else "")
                self.setItem(index, place, item)
        for place in range(self.columnCount() - 1):
            self.setColumnWidth(
                place, max(self.sizeHintForColumn(place), self.horizontalHeader().sectionSizeHint(place)) + 14
            )

    def selected(self) -> int | None:
        return next((index.row() for index in self.selectionModel().selectedRows()), None)

    def fit_height(self) -> None:
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4)


def tooltip(text: str) -> str:
    """Qt takes a tooltip for HTML if it looks like it; this one is, and shows `text` as it is."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>"


def ask(
    parent: QWidget, title: str, text: str, choices: Mapping[str, Callable[[], object]], dismiss: str = "Cancel"
) -> QMessageBox:
    """It blocks nothing, so an alarm can be snoozed while it is open."""
    lines = text.splitlines()
    box = QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText("\n".join(lines[:8]))
    if len(lines) > 8:
        box.setDetailedText(text)
    for answer, action in choices.items():
        box.addButton(answer, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda _=False, act=action: act())
    box.setDefaultButton(box.addButton(dismiss, QMessageBox.ButtonRole.RejectRole))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setModal(False)
    box.show()
    return box


def choose_files(
    parent: QWidget, title: str, chosen: Callable[[list[Path]], object], *, save_as: str = ""
) -> QFileDialog:
    """Files to open, or where to save one of that name. Like `ask`, it blocks nothing."""
    place = QStandardPaths.StandardLocation
    usual = Path(QStandardPaths.writableLocation(place.DocumentsLocation if save_as else place.DownloadLocation))
    last = parent.window().property(title)
    dialog = QFileDialog(parent, title, last or str(usual if usual.is_dir() else Path.home()))
    if save_as:
        suffix = Path(save_as).suffix[1:]
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilter(f"{suffix.upper()} (*.{suffix})")
        dialog.setDefaultSuffix(suffix)
        dialog.selectFile(save_as)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)

    def accepted(names: list[str]) -> None:
        parent.window().setProperty(title, str(Path(names[0]).parent))
        chosen(list(map(Path, names)))

    dialog.filesSelected.connect(accepted)
    dialog.finished.connect(dialog.deleteLater)
    dialog.show()
    return dialog


class _FieldGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        overriding = event.type() == QEvent.Type.ShortcutOverride and isinstance(watched, QAbstractSpinBox)
        letter = overriding and isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_F, Qt.Key.Key_M)
        if letter or event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False


def field(widget: _W, name: str) -> _W:
    """Names an input, and keeps scrolling the page from changing it.

    One for a number leaves F and M to the window, or the fingerstick typed next would become an alarm's limit."""
    widget.setAccessibleName(name)
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_FieldGuard(widget))
    return widget


def page(*parts: Part) -> QVBoxLayout:
    layout = column(*parts)
    layout.setContentsMargins(0, 6, 0, 0)
    return layout
