"""The tray icon: the value and its arrow, struck out when stale."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QMenu, QSystemTrayIcon

from companion.live.display.headline import Headline
from companion.ui.context import Context
from companion.ui.theme import LIGHT, tone_colours

_SIZE = 64


def draw_icon(headline: Headline) -> QPixmap:
    """On a tile of its own, since the tray's colour is unknown."""
    ink, paper = tone_colours(LIGHT, headline.tone)
    pixmap = QPixmap(_SIZE, _SIZE)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(paper))
        painter.drawRoundedRect(pixmap.rect(), 10, 10)
        painter.setPen(QPen(QColor(ink), 3))
        number, sign = headline.number.removeprefix("≈"), "≈" if "≈" in headline.number else headline.arrow
        top = QRectF(0, 0, _SIZE, 38 if sign else _SIZE)
        for text, box in ((number, top), (sign, QRectF(0, 32, _SIZE, 32))):
            font = QFont()
            font.setBold(True)
            font.setPixelSize(36)
            font.setPixelSize(min(36, 36 * (_SIZE - 4) // max(QFontMetrics(font).horizontalAdvance(text), 1)))
            painter.setFont(font)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        if headline.stale:
            painter.drawLine(3, _SIZE // 2, _SIZE - 3, _SIZE // 2)
    return pixmap


class Tray(QSystemTrayIcon):
    def __init__(self, context: Context, actions: Mapping[str, Callable[[], object]]) -> None:
        """A click does the first of the actions."""
        super().__init__(context)
        self._context, self._menu = context, QMenu()
        self._drawn: object = None
        self._snooze = self._menu.addAction("Snooze the alarm", context.snooze_sounding)
        for text, action in actions.items():
            self._menu.addAction(text, action)
        self.setContextMenu(self._menu)
        first = next(iter(actions.values()))
        self.activated.connect(lambda reason: first() if reason == self.ActivationReason.Trigger else None)
        self.messageClicked.connect(first)
        context.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        headline = self._context.headline
        look = headline.number, headline.arrow, headline.tone, headline.stale
        if look != self._drawn:
            self._drawn = look
            self.setIcon(QIcon(draw_icon(headline)))
        self.setToolTip(headline._replace(source="").sentence(self._context.unit).replace("<", "‹"))
        self._snooze.setVisible(self._context.state.sounding is not None)
