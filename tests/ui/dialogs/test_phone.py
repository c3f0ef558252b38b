import keyring
import pytest
import segno
from PySide6.QtGui import qGray

from companion.api import Event
from companion.live.notify.phone.settings import load_settings
from companion.ui.dialogs.phone import PhoneDialog
from tests.ntfy_server import ntfy

__all__ = ["ntfy"]


@pytest.fixture
def dialog(window, click, qtbot):
    click(window.page("Alarms"), "Phone")
    opened = window.findChild(PhoneDialog)
    qtbot.waitUntil(opened.server.isVisible)
    return opened


def test_from_switching_on_to_a_snoozed_low_and_off_again(window, dialog, click, qtbot, ntfy, monkeypatch):
    kept, session = {}, window.context.session
    monkeypatch.setattr(keyring, "set_password", lambda _, name, secret: kept.update({name: secret}))
    monkeypatch.setattr(keyring, "get_password", lambda _, name: kept.get(name))
    monkeypatch.setattr(keyring, "delete_password", lambda _, name: kept.pop(name))
    dialog.server.setText(ntfy.url)
    click(dialog, "Switch &on")
    click(dialog, "Send a &test")
    qtbot.waitUntil(lambda: "took a test" in dialog.message.text())
    address = f"{ntfy.url}/{ntfy.alarms('Test')[0]['topic']}"
    assert dialog.address.text() == address and dialog.width() <= 800 and dialog.height() <= 600
    image = dialog.code.pixmap().toImage()
    drawn = [
        [int(not qGray(image.pixel(x, y))) for x in range(0, image.width(), 4)] for y in range(0, image.height(), 4)
    ]
    assert drawn == [list(row) for row in segno.make_qr(address, error="m").matrix_iter()]

    dialog.priorities["low"].activated.emit(dialog.priorities["low"].findText("normal"))
    qtbot.waitUntil(lambda: load_settings(session).priority("low") == 3)
    session.enter(Event(session.clock(), "fingerstick", 62.0, "manual"))
    qtbot.waitUntil(lambda: bool(ntfy.alarms("Low")), timeout=20_000)
    ntfy.press_snooze(ntfy.alarms("Low")[0])
    qtbot.waitUntil(lambda: "Snoozed until" in window.banner.text(), timeout=20_000)

    click(dialog, "Switch o&ff")
    click(dialog, "Switch off")
    qtbot.waitUntil(dialog.server.isVisible)
    assert not kept


def test_without_a_keyring_it_stays_off_and_names_the_cure(window, dialog, click, qtbot, ntfy):
    dialog.server.setText(ntfy.url)
    click(dialog, "Switch &on")
    qtbot.waitUntil(lambda: "--secret-file" in dialog.message.text())
    assert not load_settings(window.context.session).server
