"""The two ways to add a device, as panels of the devices dialog."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from companion.sources.device_kinds import XBRIDGE, Nearby
from companion.sources.hub import Hub
from companion.sources.paired_devices import Paired
from companion.sources.problems import pairing_hint
from companion.ui.controls.widgets import TableView, button, column, label, row

Await = Callable[[Future[Any], str, Callable[[Any], str], Callable[[], None] | None], None]
"""Takes a future, what to say meanwhile, what to do and say on success, and what to do when it ends either way."""

_FOLLOWER_HELP = (
    "For Dexcom, Libre and other closed sensors. Give your Nightscout site, or the web service of xDrip+ or Juggluco "
    "on your phone. The token or secret is kept in the system's keyring."
)


def _field(name: str, example: str) -> QLineEdit:
    field = QLineEdit()
    field.setAccessibleName(name)
    field.setPlaceholderText(example)
    return field


class BluetoothPanel(QWidget):
    def __init__(self, hub: Hub, wait_for: Await) -> None:
        super().__init__()
        self._hub, self._wait_for = hub, wait_for
        self._found: list[Nearby] = []
        self.table = TableView("Nearby devices", ("Nearby", "Kind", "Signal", "Address"))
        self.scan_button, self.add_button = button("&Scan", self._scan), button("&Add", self._add)
        self.transmitter = _field("Transmitter id", "Transmitter id")
        self.transmitter.setMaxLength(5)
        self.hint = label(role="muted", wrap=True)
        self.setLayout(column(self.table, row(self.scan_button, self.transmitter, self.add_button, None), self.hint))
        self.table.itemSelectionChanged.connect(self._select)
        self.table.itemActivated.connect(self.add_button.click)
        self.transmitter.returnPressed.connect(self.add_button.click)
        self._select()

    def _selected(self) -> Nearby | None:
        rows = [index.row() for index in self.table.selectionModel().selectedRows()]
        return self._found[rows[0]] if rows and rows[0] < len(self._found) else None

    def _select(self) -> None:
        nearby = self._selected()
        self.add_button.setEnabled(bool(nearby and not nearby.unsupported))
        self.transmitter.setVisible(bool(nearby and nearby.kind is XBRIDGE))
        self.hint.setText((nearby and nearby.unsupported) or pairing_hint())

    def _scan(self) -> None:
        self.scan_button.setEnabled(False)
        self._wait_for(self._hub.scan(), "Scanning…", self._scanned, lambda: self.scan_button.setEnabled(True))

    def _scanned(self, found: list[Nearby]) -> str:
        self._show(found)
        return "Choose a device and add it." if found else "Nothing new was found. Wake the device and scan again."

    def _show(self, found: list[Nearby]) -> None:
        self._found = found
        self.table.show_rows(
            (
                nearby.name,
                "unsupported" if nearby.unsupported else nearby.kind.title,
                "" if nearby.signal is None else f"{nearby.signal} dBm",
                nearby.address,
            )
            for nearby in found
        )
        self.table.selectRow(0)
        self._select()

    def _add(self) -> None:
        if nearby := self._selected():
            self._wait_for(self._hub.add(nearby, self.transmitter.text()), "Adding…", self._added, None)

    def _added(self, device: Paired) -> str:
        self._show([nearby for nearby in self._found if nearby.address != device.address])
        return f"Added {device.name}. From now on it connects by itself."


class FollowerPanel(QWidget):
    def __init__(self, hub: Hub, wait_for: Await) -> None:
        super().__init__()
        self._hub, self._wait_for = hub, wait_for
        self.address = _field("Address", "https://your-site or http://your-phone:17580")
        self.secret = _field("Token or secret", "Leave empty if there is none")
        self.secret.setEchoMode(QLineEdit.EchoMode.Password)
        self.follow_button = button("F&ollow", self._follow)
        form = QFormLayout()
        form.addRow("A&ddress", self.address)
        form.addRow("&Token or secret", self.secret)
        self.setLayout(column(label(_FOLLOWER_HELP, "muted", wrap=True), form, row(self.follow_button, None), None))
        for field in (self.address, self.secret):
            field.returnPressed.connect(self._follow)

    def _follow(self) -> None:
        self._wait_for(self._hub.follow(self.address.text(), self.secret.text()), "Adding…", self._added, None)

    def _added(self, device: Paired) -> str:
        self.address.clear()
        self.secret.clear()
        return f"Following {device.name}. Its state is shown above."
