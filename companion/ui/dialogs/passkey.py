"""Asking for a Bluetooth device's passkey."""

from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from companion.sources.bluetooth.passkey import PASSKEY, AskPasskey
from companion.ui.background import poster
from companion.ui.controls.widgets import button, column, field, label, row


def passkey_asker(window: QWidget) -> AskPasskey:
    """The result may be called from any thread."""
    post = poster(window)

    def ask(name: str) -> Future[str]:
        answer: Future[str] = Future()
        post(lambda: PasskeyDialog(name, answer, window).show())
        return answer

    return ask


class PasskeyDialog(QDialog):
    """It blocks nothing, and closes by itself when the device stops waiting."""

    def __init__(self, name: str, answer: Future[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Pair a device")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.passkey = field(QLineEdit(), "Passkey")
        self.passkey.setValidator(QRegularExpressionValidator(PASSKEY.pattern, self))
        self.passkey.returnPressed.connect(self.accept)
        pair = button("&Pair", self.accept, "primary")
        pair.setEnabled(False)
        self.passkey.textChanged.connect(lambda text: pair.setEnabled(bool(text)))
        question = label(f"Type the passkey of {name}. It is on its screen, its back or its package.", wrap=True)
        self.setLayout(column(question, self.passkey, row(None, pair, button("Cancel", self.reject))))
        self.finished.connect(partial(self._give, answer))
        post = poster(self)
        answer.add_done_callback(lambda _: post(self.close))

    def _give(self, answer: Future[str], accepted: int) -> None:
        with suppress(InvalidStateError):
            answer.set_result(self.passkey.text() if accepted else "")
