"""The one large number."""

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy

from companion.live.display.headline import Headline
from companion.ui.context import Context
from companion.ui.controls.widgets import column, label, row, tooltip
from companion.ui.theme import Theme, tone_colours


class ValueView(QFrame):
    def __init__(self, context: Context, points: int = 44) -> None:
        super().__init__()
        self._context, self._points = context, points
        self._drawn: tuple[Headline, Theme, str] | None = None
        self._paper, self._border = QColor(context.theme.surface), QPen(QColor(context.theme.line), 1)
        self.number, self.arrow, self.word = label(), label(), label()
        self.detail, self.source = label(wrap=True), label(wrap=True)
        for text in (self.detail, self.source):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        words = column(None, self.word, self.detail, self.source, None)
        words.setSpacing(1)
        self._layout = layout = row(self.number, self.arrow, words)
        layout.setStretch(2, 1)
        layout.setContentsMargins(14, 2, 10, 2)
        layout.setSpacing(10)
        self.setLayout(layout)
        self.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 22)  # However much there is to say.
        self.setAccessibleName("Current glucose")
        QTimer.singleShot(200, self, self._load_glyphs)
        context.changed.connect(self.refresh)

    def refresh(self) -> None:
        headline, theme, unit = self._context.headline, self._context.theme, self._context.unit.value
        if (headline, theme, unit) == self._drawn:
            return
        before = self._drawn
        self._drawn = headline, theme, unit
        self.number.setText(headline.number)
        self.arrow.setText(headline.arrow)
        self.arrow.setVisible(bool(headline.arrow))
        self.word.setText(f"{unit} · {headline.word}" if headline.number[-1].isdigit() else headline.word)
        self.detail.setText(headline.detail)
        self.source.setText(headline.source)
        self.setToolTip(tooltip(f"{headline.detail}\n{headline.source}"))
        self.setAccessibleDescription(headline.sentence(unit))
        self.number.setAccessibleName(headline.sentence(unit))
        self.arrow.setAccessibleName(headline.trend)
        if not before or (before[0].tone, before[0].stale, before[1]) != (headline.tone, headline.stale, theme):
            self._restyle(headline, theme)
        if before and before[0].number != headline.number:
            # At once, or it would wait for the banner and the plots.
            self._layout.activate()
            self.repaint()

    def paintEvent(self, event: QPaintEvent) -> None:
        """A style sheet for the frame would have every label styled anew, just when a low has to be shown."""
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(self._border)
            painter.setBrush(self._paper)
            inset = self._border.widthF() / 2
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(inset, inset, -inset, -inset), 10, 10)

    def _fonts(self) -> list[tuple[QLabel, QFont]]:
        sizes = (self.number, self._points), (self.arrow, self._points * 3 // 4), (self.word, 12)
        return [(text, QFont(self.font().families(), points)) for text, points in sizes]

    def _load_glyphs(self) -> None:
        """The first use of a glyph takes milliseconds, which a reading should not wait for."""
        for _, font in self._fonts():
            for weight in (QFont.Weight.Light, QFont.Weight.DemiBold):
                font.setWeight(weight)
                QFontMetrics(font).horizontalAdvance("≈0123456789.⇈↑↗→↘↓⇊")

    def _restyle(self, headline: Headline, theme: Theme) -> None:
        ink, paper = tone_colours(theme, headline.tone)
        low = headline.tone == "low"
        dashed = headline.tone == "estimate"
        self._paper = QColor(paper)
        self._border = QPen(QColor(ink), 2, Qt.PenStyle.DashLine) if dashed else QPen(QColor(theme.line), 1)
        for text, colour in (
            *((each, ink) for each in (self.number, self.arrow, self.word)),
            (self.detail, ink if low else theme.text),
            (self.source, ink if low else theme.muted),
        ):
            if text.styleSheet() != (style := f"color: {colour};"):
                text.setStyleSheet(style)
        for text, font in self._fonts():
            font.setWeight(
                QFont.Weight.Light if headline.tone == "estimate" and text is not self.word else QFont.Weight.DemiBold
            )
            font.setStrikeOut(headline.stale and text is self.number)
            text.setFont(font)
        self.update()
