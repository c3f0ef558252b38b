"""What files hold, shown before they go into the log."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from companion.analysis.report.tables import dates
from companion.live.import_preview import Preview
from companion.ui.context import Context
from companion.ui.controls.widgets import TableView, button, column, label, row

_NAMES = {
    "glucose": "CGM readings",
    "isig": "Raw sensor current",
    "counts": "Raw sensor counts",
    "sensor_start": "New sensors",
    "fingerstick": "Fingersticks",
    "meal": "Meals",
    "carbs": "Carbohydrate",
    "note": "Notes",
}
_USUAL_RANGE = (70.0, 180.0)


def _name(kind: str) -> str:
    return _NAMES.get(kind) or kind.replace("_", " ").capitalize()


class PreviewDialog(QDialog):
    """It blocks nothing, so an alarm can be snoozed while it is open. The last of the `choices` is the main one."""

    def __init__(
        self,
        context: Context,
        parent: QWidget,
        title: str,
        preview: Preview,
        choices: Mapping[str, Callable[[], object]],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        heading = dates(preview.start, preview.end, context.zone) if preview.counts else "No readings or entries"
        self.counts = TableView("What the files hold", ["What", "In the files", "New to your log"])
        self.counts.show_rows(
            (_name(kind), f"{count:,}", "" if preview.overlap.misplaced else f"{preview.overlap.new[kind]:,}")
            for kind, count in preview.counts.most_common()
        )
        self.counts.setFixedHeight(
            self.counts.horizontalHeader().sizeHint().height() + min(self.counts.verticalHeader().length(), 135) + 4
        )
        self.verdict = label(_verdict(preview, context), "error" if preview.overlap.misplaced else "", wrap=True)
        details = QPlainTextEdit(preview.read.summary, readOnly=True, tabChangesFocus=True)
        details.setAccessibleName("What was read, assumed and skipped")
        details.setMinimumHeight(60)
        buttons = [button(text, action) for text, action in choices.items()]
        buttons[-1].setProperty("role", "primary")
        for each in buttons:
            each.clicked.connect(self.accept)
        tools = row(*buttons[:-1], None, button("Cancel", self.reject), buttons[-1])
        outline = Outline(context, preview)
        self.setLayout(column(label(heading, "heading"), outline, self.counts, self.verdict, details, tools))
        self.resize(600, 500)
        buttons[-1].setFocus()


def _verdict(preview: Preview, context: Context) -> str:
    overlap = preview.overlap
    if overlap.misplaced:
        return (
            f"Not added twice: {overlap.clash()}. If {context.zone} is right for these files, replace those events. "
            "If not, cancel: your log has them as it should."
        )
    new, total = overlap.new.total(), preview.counts.total()
    text = (
        "All of it is new." if new == total else f"{new:,} of {total:,} are new." if new else "Your log has all of it."
    )
    return text + f" Times with no zone were taken as {context.zone}." * preview.read.local_times


class Outline(QWidget):
    """A small plot of the whole period, in which a wrong unit, a wrong date or a gap shows at a glance."""

    def __init__(self, context: Context, preview: Preview) -> None:
        super().__init__()
        self._context, self._preview = context, preview
        self.setAccessibleName(f"Plot of {' and '.join(map(_name, preview.outline)) or 'nothing'}")
        self.setFixedHeight(140)

    def paintEvent(self, event: QPaintEvent) -> None:
        context, preview, theme = self._context, self._preview, self._context.theme
        ends = [value for steps in preview.outline.values() for _, *values in steps for value in values]
        if not ends:
            return
        is_glucose = bool(preview.outline.keys() & {"glucose", "fingerstick"})
        marks = _USUAL_RANGE if is_glucose else (min(ends), max(ends))
        bottom, top = min(*ends, *marks), max(*ends, *marks)
        line = self.fontMetrics().height()
        area = QRectF(self.rect()).adjusted(44, line + 14, -10, -line - 8)

        def at(time: float, value: float) -> QPointF:
            share = (time - preview.start) / (preview.end - preview.start) if preview.end > preview.start else 0.5
            height = (value - bottom) / (top - bottom or 1)
            return QPointF(area.left() + share * area.width(), area.bottom() - height * area.height())

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(theme.surface))
            for value in marks:
                y = at(preview.start, value).y()
                painter.setPen(QColor(theme.line))
                painter.drawLine(QLineF(area.left(), y, area.right(), y))
                painter.setPen(QColor(theme.muted))
                text = context.unit.number(value) if is_glucose else f"{value:.4g}"
                painter.drawText(QRectF(0, y - line / 2, 38, line), Qt.AlignmentFlag.AlignRight, text)
            painter.drawText(6, line, context.unit.value if is_glucose else _name(next(iter(preview.outline))))
            below = QRectF(area.left(), area.bottom() + 6, area.width(), line)
            painter.drawText(below, Qt.AlignmentFlag.AlignLeft, context.when(preview.start))
            painter.drawText(below, Qt.AlignmentFlag.AlignRight, context.when(preview.end))
            for kind, steps in preview.outline.items():
                pen = QPen(QColor(theme.text if kind == "fingerstick" else theme.accent), 2 if len(steps) > 80 else 5)
                pen.setCapStyle(Qt.PenCapStyle.RoundCap)
                painter.setPen(pen)
                for time, lowest, highest in steps:
                    painter.drawPoints([at(time, lowest), at(time, highest)])
                    if kind != "fingerstick":
                        painter.drawLine(at(time, lowest), at(time, highest))
