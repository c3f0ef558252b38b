import pytest
from PySide6.QtCore import Qt

from companion.ui.dialogs.passkey import PasskeyDialog


@pytest.fixture
def asked(window, qtbot):
    answer = window.hub._radio.ask_passkey("<b>Meter</b>")
    qtbot.waitUntil(lambda: window.findChild(PasskeyDialog) is not None)
    return answer, window.findChild(PasskeyDialog)


@pytest.mark.parametrize(("key", "given"), [(Qt.Key.Key_Return, "012345"), (Qt.Key.Key_Escape, "")])
def test_six_digits_are_given_or_it_is_declined(asked, qtbot, key, given):
    answer, dialog = asked
    qtbot.keyClicks(dialog.passkey, "012 x3456")
    qtbot.keyClick(dialog.passkey, key)
    assert answer.result(0) == given


def test_it_closes_when_the_device_stops_waiting(asked, window, qtbot):
    asked[0].cancel()
    qtbot.waitUntil(lambda: not any(its.isVisible() for its in window.findChildren(PasskeyDialog)))
