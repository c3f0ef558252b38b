"""The devices dialog: what is paired, how it is doing, and the way to add more."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QWidget

from companion.api import Event
from companion.live.display.headline import ago
from companion.sources.hub import Hub
from companion.sources.sink import DeviceStatus
from companion.ui.background import Job, error_text
from companion.ui.controls.widgets import TableView, ask, button, column, label, relabel, row, scrolling
from companion.ui.dialogs.add_device import AddDevice
from companion.units import Unit

_REFRESH_MILLISECONDS = 500
_NO_DEVICES = (
    "No device yet. A meter with no Bluetooth need not be added: close this, and press F to type what it shows."
)


class DevicesDialog(QDialog):
    def __init__(
        self,
        hub: Hub,
        parent: QWidget | None = None,
        latest_fingerstick: Callable[[], Event | None] = lambda: None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Devices")
        self._hub, self._latest_fingerstick = hub, latest_fingerstick
        self._statuses: list[DeviceStatus] = []
        self._calibrating = False
        self.table = TableView("Your devices", ("Device", "State", "Battery", "Signal", "Last reading", "Bad packets"))
        self.problems, self.message = label(wrap=True), label(wrap=True)
        self.message.setAccessibleName("Result")
        self.calibrate_button = button("Send &calibration…", self._calibrate)
        self.forget_button = button("&Forget…", self._forget)
        self.add = AddDevice(hub, self._await)
        parts = column(
            label("Your devices", "heading"),
            self.table,
            self.problems,
            row(self.forget_button, self.calibrate_button, None),
            label("\nAdd a device", "heading"),
            self.add,
        )
        parts.setContentsMargins(0, 0, 0, 0)
        parts.setStretchFactor(self.add, 1)
        self.setLayout(column(scrolling(parts, "Devices"), self.message, row(None, button("Close", self.reject))))
        self.resize(740, 520)
        self.table.itemSelectionChanged.connect(self._enable_buttons)
        self._timer = QTimer(self, interval=_REFRESH_MILLISECONDS)
        self._timer.timeout.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._timer.stop()

    def _refresh(self) -> None:
        self._statuses = self._hub.statuses()
        self.table.show_rows(map(self._cells, self._statuses))
        self.table.fit_height()
        for part in (self.table, self.forget_button):
            part.setVisible(bool(self._statuses))
        if self._statuses and self._selected() is None:
            self.table.selectRow(0)
        problems = [f"{status.name}: {status.problem}" for status in self._statuses if status.problem]
        self.problems.setText("\n".join(problems) if self._statuses else _NO_DEVICES)
        self.problems.setVisible(bool(self.problems.text()))
        self._enable_buttons()

    def _cells(self, status: DeviceStatus) -> tuple[str, ...]:
        return (
            status.name,
            status.state,
            "" if status.battery is None else f"{status.battery}%",
            "" if status.signal is None else f"{status.signal} dBm",
            "none yet" if status.last_reading is None else ago(self._hub.clock() - status.last_reading),
            str(status.skipped),
        )

    def _selected(self) -> DeviceStatus | None:
        rows = [index.row() for index in self.table.selectionModel().selectedRows()]
        return self._statuses[rows[0]] if rows and rows[0] < len(self._statuses) else None

    def _enable_buttons(self) -> None:
        selected = self._selected()
        self.forget_button.setEnabled(selected is not None)
        self.calibrate_button.setVisible(any(status.takes_calibration for status in self._statuses))
        self.calibrate_button.setEnabled(bool(selected and selected.takes_calibration) and not self._calibrating)

    def _forget(self) -> None:
        def forget(device: DeviceStatus) -> None:
            self._await(self._hub.forget(device.id), "Forgetting…", lambda _: f"Forgot {device.name}.", None)

        if device := self._selected():
            question = f"Forget {device.name}? Its readings stay in the log, and no new ones will come."
            ask(self, "Devices", question, {"Forget it": partial(forget, device)})

    def _calibrate(self) -> None:
        device, fingerstick = self._selected(), self._latest_fingerstick()
        if device is None or fingerstick is None:
            relabel(self.message, "Enter a fingerstick first.", "error")
            return
        value = " or ".join(unit.text(fingerstick.value) for unit in Unit)
        which = f"{value}, {ago(self._hub.clock() - fingerstick.time)}"
        question = f"Send your latest fingerstick ({which}) to {device.name}? This cannot be taken back."
        ask(self, "Devices", question, {"Send it": partial(self._send, device, fingerstick)})

    def _send(self, device: DeviceStatus, fingerstick: Event) -> None:
        if not self._calibrating:
            self._calibrating = True
            self._enable_buttons()
            self._await(self._hub.send_calibration(device.id, fingerstick), "Sending…", str, self._calibrated)

    def _calibrated(self) -> None:
        self._calibrating = False

    def _await(
        self, future: Future[Any], waiting: str, succeeded: Callable[[Any], str], ended: Callable[[], None] | None
    ) -> None:
        """Say `waiting`, and then the error or what `succeeded` makes of the result."""

        def end(text: str, role: str) -> None:
            if ended:
                ended()
            relabel(self.message, text, role)
            self._refresh()
            job.deleteLater()

        relabel(self.message, waiting, "muted")
        job = Job(lambda _: future.result(), self)
        job.finished.connect(lambda result: end(succeeded(result), ""))
        job.failed.connect(lambda error: end(error_text(error), "error"))
        job.start()
