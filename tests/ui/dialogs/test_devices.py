import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from companion.api import Event
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.virtual_radio import VirtualRadio
from companion.simulation.devices.xbridge import TRANSMITTER, EmulatedXbridge
from companion.sources.hub import Hub
from companion.ui.dialogs.devices import DevicesDialog
from tests.sources.rig import START, no_bus, rig

__all__ = ["no_bus", "rig"]

PATIENCE = 20_000


@pytest.fixture
def open_dialog(qtbot, rig):
    def make(*devices):
        rig.hub = Hub(rig.sink, rig.clock, VirtualRadio(devices) if devices else None)
        dialog = DevicesDialog(rig.hub, None, lambda: Event(rig.clock() - 60, "fingerstick", 104))
        qtbot.addWidget(dialog)
        dialog.show()
        return dialog

    return make


def says(qtbot, dialog, words):
    qtbot.waitUntil(lambda: words in dialog.message.text(), timeout=PATIENCE)


def click_and_answer(button, answer):
    """Returns the question."""
    asked = []

    def reply():
        box = QApplication.activeModalWidget()
        assert box.textFormat() == Qt.TextFormat.PlainText
        asked.append(box.text())
        box.button(answer).click()

    QTimer.singleShot(0, reply)
    button.click()
    return asked[0]


def test_scan_add_calibrate_and_forget(qtbot, rig, open_dialog):
    sensor = EmulatedCgm(rig.clock, START)
    sensor.name = "<b>CGM</b>"
    dialog = open_dialog(sensor)
    assert "No device yet" in dialog.problems.text() and not dialog.forget_button.isEnabled()
    dialog.bluetooth.scan_button.click()
    says(qtbot, dialog, "Choose")
    dialog.bluetooth.add_button.click()
    says(qtbot, dialog, "Added <b>CGM</b>")
    rig.measure(sensor, "glucose", 100)
    shown = ["<b>CGM</b>", "connected", "80%", "-50 dBm", "just now", "0"]
    qtbot.waitUntil(lambda: [dialog.table.item(0, place).text() for place in range(6)] == shown, timeout=PATIENCE)

    assert "104 mg/dL or 5.8 mmol/L, 1 min ago" in click_and_answer(
        dialog.calibrate_button, QMessageBox.StandardButton.Cancel
    )
    assert not sensor.calibration
    click_and_answer(dialog.calibrate_button, QMessageBox.StandardButton.Yes)
    says(qtbot, dialog, "accepted")
    click_and_answer(dialog.forget_button, QMessageBox.StandardButton.Yes)
    says(qtbot, dialog, "Forgot")
    assert dialog.table.rowCount() == 0


def test_an_xbridge_asks_for_its_transmitter(qtbot, rig, open_dialog):
    dialog = open_dialog(EmulatedXbridge(rig.clock))
    panel = dialog.bluetooth
    assert not panel.transmitter.isVisible()
    panel.scan_button.click()
    says(qtbot, dialog, "Choose")
    assert panel.transmitter.isVisible()
    panel.add_button.click()
    says(qtbot, dialog, "five digits")
    qtbot.keyClicks(panel.transmitter, TRANSMITTER)
    qtbot.keyClick(panel.transmitter, Qt.Key.Key_Return)
    says(qtbot, dialog, "Added")


def test_no_bluetooth_and_a_bad_address_are_explained(qtbot, open_dialog, no_bus):
    dialog = open_dialog()
    dialog.bluetooth.scan_button.click()
    says(qtbot, dialog, "D-Bus is not running")
    assert dialog.bluetooth.scan_button.isEnabled()
    dialog.follower.follow_button.click()
    says(qtbot, dialog, "must look like")
