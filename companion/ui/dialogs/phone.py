"""The phone dialog: switching it on, the code to scan, a test, and a priority for each alarm."""

from collections.abc import Callable
from functools import partial

import segno
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QGridLayout, QLineEdit, QWidget

from companion.errors import UserError
from companion.live.notify.phone import settings as phone
from companion.live.notify.phone.forwarder import PREFIX
from companion.live.notify.phone.trial import SENT, send_test
from companion.live.session import Session
from companion.ui.background import Job, error_text
from companion.ui.context import Context
from companion.ui.controls.widgets import Part, ask, button, column, field, label, relabel, row

_INTRODUCTION = (
    "Whatever sounds here can also ring a phone, through the ntfy app. Nothing is sent until you switch it on."
)
_STEPS = (
    "Install the ntfy app and subscribe to this address, which the code takes to the phone. On Android, turn on "
    "instant delivery, ringing until dismissed and the override of Do Not Disturb. A muted iPhone may stay silent."
)
_SWITCHING_OFF = "The address is forgotten. To switch on again, the phone must subscribe to a new one."
_MODULE = 4
"""Pixels."""


def qr_code(text: str) -> QPixmap:
    """Black on white in either theme, as cameras expect."""
    rows = [list(modules) for modules in segno.make_qr(text, error="m").matrix_iter()]
    pixmap = QPixmap(len(rows) * _MODULE, len(rows) * _MODULE)
    pixmap.fill(Qt.GlobalColor.white)
    with QPainter(pixmap) as painter:
        for y, modules in enumerate(rows):
            for x in (x for x, dark in enumerate(modules) if dark):
                painter.fillRect(x * _MODULE, y * _MODULE, _MODULE, _MODULE, Qt.GlobalColor.black)
    return pixmap


class PhoneDialog(QDialog):
    def __init__(self, context: Context, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarms on a phone")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._context, self._session = context, session
        self.server = field(QLineEdit(phone.DEFAULT_SERVER), "Server")
        self.token = field(QLineEdit(placeholderText="Only for a protected server"), "Access token")
        self.token.setEchoMode(QLineEdit.EchoMode.Password)
        self.code, self.address = label(), field(QLineEdit(readOnly=True), "Address to subscribe to")
        self.code.setAccessibleName("QR code of the address")
        self.priorities: dict[str, QComboBox] = {}
        self.problem, self.message = label(role="error", wrap=True), label(wrap=True)
        self.message.setAccessibleName("Result")
        self._off, self._on = self._while_off(), self._while_on()
        seen, close = label(phone.WHAT_IS_SEEN, "muted", wrap=True), row(None, button("Close", self.reject))
        self.setLayout(column(self._off, self._on, seen, self.problem, self.message, None, close))
        self.resize(700, 480)
        context.changed.connect(self._show_problem)
        self._show_problem()
        self._change(lambda: None)

    def _while_off(self) -> QWidget:
        form = QFormLayout()
        form.addRow("Server", self.server)
        form.addRow("Access token", self.token)
        return _part(label(_INTRODUCTION, wrap=True), form, row(button("Switch &on", self._switch_on, "primary"), None))

    def _while_on(self) -> QWidget:
        grid = QGridLayout()
        for place, (kind, title) in enumerate(phone.TITLES.items()):
            box = self.priorities[kind] = field(QComboBox(), f"Priority of {title}")
            for number in reversed(phone.allowed_priorities(kind)):
                box.addItem(phone.PRIORITIES[number], number)
            box.activated.connect(partial(self._prioritise, kind))
            grid.addWidget(label(title), place // 3, place % 3 * 2, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(box, place // 3, place % 3 * 2 + 1)
        buttons = row(button("Send a &test", self._test, "primary"), button("Switch o&ff…", self._switch_off), None)
        top = row(self.code, column(label(_STEPS, wrap=True), self.address, buttons, None))
        return _part(top, label("Priorities", "heading"), grid)

    def _switch_on(self) -> None:
        server, token = self.server.text(), self.token.text().strip()
        self._change(lambda: phone.switch_on(self._session, phone.check_server(server), token))

    def _switch_off(self) -> None:
        switch_off = partial(self._change, lambda: phone.switch_off(self._session))
        ask(self, "Send no more alarms to the phone?", _SWITCHING_OFF, {"Switch off": switch_off})

    def _prioritise(self, kind: str, index: int) -> None:
        self._change(partial(phone.set_priority, self._session, kind, self.priorities[kind].itemData(index)))

    def _test(self) -> None:
        self._change(lambda: send_test(self._session), SENT)

    def _change(self, work: Callable[[], None], success: str = "") -> None:
        """Off the window's thread, since the keyring and the server may be slow."""

        def attempt() -> tuple[phone.PhoneSettings, str, str]:
            address = error = ""
            try:
                work()
            except UserError as refusal:
                error = str(refusal)
            settings = phone.load_settings(self._session)
            try:
                address = settings.server and phone.address(self._session)
            except UserError as refusal:
                error = error or str(refusal)
            return settings, address, error

        for part in (self._off, self._on):
            part.setEnabled(False)
        relabel(self.message, "One moment…", "muted")
        focus, job = self.focusWidget(), Job(lambda _: attempt(), self)
        job.finished.connect(lambda result: self._show(success, *result))
        job.finished.connect(lambda _: focus and focus.setFocus())
        job.failed.connect(lambda error: relabel(self.message, error_text(error), "error"))
        job.start()

    def _show(self, success: str, settings: phone.PhoneSettings, address: str, error: str) -> None:
        for part, shown in ((self._off, not settings.server), (self._on, bool(settings.server))):
            part.setVisible(shown)
            part.setEnabled(True)
        if settings.server:
            self.token.clear()
        self.address.setText(address)
        self.address.setCursorPosition(0)
        self.code.setPixmap(qr_code(address) if address else QPixmap())
        self.code.setFixedSize(self.code.pixmap().size())
        for kind, box in self.priorities.items():
            box.setCurrentIndex(box.findData(settings.priority(kind)))
        relabel(self.message, error or success, "error" if error else "")

    def _show_problem(self) -> None:
        self.problem.setText(next((its for its in self._context.state.notices if its.startswith(PREFIX)), ""))
        self.problem.setVisible(bool(self.problem.text()))


def _part(*contents: Part) -> QWidget:
    """Hidden until the settings are known."""
    part, layout = QWidget(), column(*contents)
    layout.setContentsMargins(0, 0, 0, 0)
    part.setLayout(layout)
    part.hide()
    return part
