from functools import partial

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

from companion.api import Event
from companion.simulation.devices.cgm import EmulatedCgm
from companion.simulation.devices.virtual_radio import VirtualRadio
from companion.simulation.devices.xbridge import TRANSMITTER, EmulatedXbridge
from companion.sources.hub import Hub
from companion.sources.services.following import account
from companion.ui.dialogs.devices import DevicesDialog
from tests.sources.rig import START, no_bus, rig, secrets
from tests.sources.services.stand_ins import PASSWORD, USER, Libre

__all__ = ["no_bus", "rig", "secrets"]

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
    button.click()
    box = next(its for its in button.window().findChildren(QMessageBox) if its.isVisible())
    assert box.textFormat() == Qt.TextFormat.PlainText and not box.isModal()
    next(its for its in box.buttons() if its.text() == answer).click()
    return box.text()


def test_scan_add_calibrate_and_forget(qtbot, rig, open_dialog):
    sensor = EmulatedCgm(rig.clock, START)
    sensor.name = "<b>CGM</b>"
    dialog = open_dialog(sensor)
    assert "No device yet" in dialog.problems.text() and not dialog.forget_button.isEnabled()
    dialog.add.bluetooth.scan_button.click()
    says(qtbot, dialog, "Choose")
    dialog.add.bluetooth.add_button.click()
    says(qtbot, dialog, "Added <b>CGM</b>")
    rig.measure(sensor, "glucose", 100)
    shown = ["<b>CGM</b>", "connected", "80%", "-50 dBm", "just now", "0"]
    qtbot.waitUntil(lambda: [dialog.table.item(0, place).text() for place in range(6)] == shown, timeout=PATIENCE)

    assert "104 mg/dL or 5.8 mmol/L, 1 min ago" in click_and_answer(dialog.calibrate_button, "Cancel")
    assert not sensor.calibration
    click_and_answer(dialog.calibrate_button, "Send it")
    says(qtbot, dialog, "accepted")
    click_and_answer(dialog.forget_button, "Forget it")
    says(qtbot, dialog, "Forgot")
    assert dialog.table.rowCount() == 0


def test_an_xbridge_asks_for_its_transmitter(qtbot, rig, open_dialog):
    dialog = open_dialog(EmulatedXbridge(rig.clock))
    panel = dialog.add.bluetooth
    dialog.add.product.setCurrentText("xbridge")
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
    dialog.add.bluetooth.scan_button.click()
    says(qtbot, dialog, "D-Bus is not running")
    assert dialog.add.bluetooth.scan_button.isEnabled()
    dialog.add.follower.follow_button.click()
    says(qtbot, dialog, "must look like")


def test_a_libre_leads_to_librelinkup_and_the_choice_of_wearer(qtbot, rig, open_dialog, secrets, monkeypatch):
    dialog = open_dialog()
    panel = dialog.add.libre
    for name, shown in (
        ("Dexcom G7", dialog.add.dexcom),
        ("Accu-Chek Guide", dialog.add.bluetooth),
        ("libre 3", panel),
    ):
        dialog.add.product.setCurrentText(name)
        assert [
            its for its in (dialog.add.dexcom, dialog.add.bluetooth, dialog.add.follower, panel) if its.isVisible()
        ] == [shown]
    with Libre(rig.clock) as service:
        monkeypatch.setattr("companion.ui.dialogs.add_service.account", partial(account, server=service.url))
        service.wearers = [("a1", "Ada"), ("b1", "<b>Bo")]
        panel.user.setText(USER)
        panel.secret.setText("a wrong one")
        for _ in range(3):
            qtbot.keyClick(panel.secret, Qt.Key.Key_Return)
        says(qtbot, dialog, "refused")
        assert service.logins == 1 and not panel.secret.text()
        panel.secret.setText(PASSWORD)
        panel.follow_button.click()
        says(qtbot, dialog, "Choose a wearer")
        panel.follow_button.click()
        says(qtbot, dialog, "Choose the wearer first")
        panel.choice.setCurrentIndex(1)
        panel.follow_button.click()
        says(qtbot, dialog, "Following LibreLinkUp (<b>Bo)")
        assert not panel.secret.text()
        rig.hub.stop()
