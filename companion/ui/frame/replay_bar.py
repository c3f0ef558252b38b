"""Play, pause, speed and scrub."""

from PySide6.QtCore import QElapsedTimer, Qt, QTimer
from PySide6.QtWidgets import QComboBox, QSlider, QWidget

from companion.api import MINUTE
from companion.live.playback import Playback
from companion.ui.context import Context
from companion.ui.controls.widgets import button, column, label, row
from companion.ui.keys import key_text

_SPEEDS = {
    "Real time": 1,
    "1 min a second": 60,
    "10 min a second": 600,
    "1 hour a second": 3600,
    "6 hours a second": 21600,
}


class ReplayBar(QWidget):
    def __init__(self, context: Context, playback: Playback) -> None:
        super().__init__()
        self._context, self._playback = context, playback
        self.play = button("Play", self.toggle, "primary", "Play or pause")
        self.play.setToolTip(key_text("play"))
        self.play.setMinimumWidth(70)
        self.speed = QComboBox()
        self.speed.addItems(list(_SPEEDS))
        self.speed.setCurrentIndex(2)
        self.speed.setAccessibleName("Replay speed")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Position in the recording")
        self.slider.setRange(0, int((playback.last - playback.first) // MINUTE) + 1)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(max(60, self.slider.maximum() // 20))
        self.slider.valueChanged.connect(lambda minutes: playback.seek(playback.first + minutes * MINUTE))
        self._position = label()
        self._timer, self._since = QTimer(self, interval=50), QElapsedTimer()
        self._timer.timeout.connect(self._step)
        layout = column(None, row(self.play, self.speed, self._position), self.slider, None)
        layout.setContentsMargins(4, 0, 0, 0)
        self.setLayout(layout)
        context.changed.connect(self._refresh)

    def toggle(self) -> None:
        playback = self._playback
        if self._timer.isActive():
            self._timer.stop()
        else:
            if playback.clock() >= playback.last - MINUTE or not playback.moved:
                playback.seek(playback.first)
            self._since.start()
            self._timer.start()
        self.play.setText("Pause" if self._timer.isActive() else "Play")

    def _step(self) -> None:
        playback = self._playback
        playback.seek(playback.clock() + self._since.restart() / 1000 * _SPEEDS[self.speed.currentText()])
        if playback.clock() >= playback.last:
            self.toggle()

    def _refresh(self) -> None:
        now = self._context.state.now
        self._position.setText(self._context.when(now, "%Y-%m-%d %H:%M"))
        self.slider.blockSignals(True)
        self.slider.setValue(round((now - self._playback.first) / MINUTE))
        self.slider.blockSignals(False)
