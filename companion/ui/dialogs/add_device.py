"""Adding a device: from the name of the product to the panel for its way in."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QCompleter, QFormLayout, QWidget

from companion.sources import products
from companion.sources.device_kinds import DEXCOM, LIBRE, XBRIDGE, Nearby
from companion.sources.hub import Hub
from companion.sources.paired_devices import Paired
from companion.sources.problems import pairing_hint
from companion.ui.controls.widgets import TableView, button, field, label, page, row
from companion.ui.dialogs.add_service import AccountPanel, Await, SitePanel, line

_UNLISTED = "If yours is not listed and is a Bluetooth meter, CGM or heart-rate strap, wake it and scan."


class BluetoothPanel(QWidget):
    def __init__(self, hub: Hub, wait_for: Await) -> None:
        super().__init__()
        self._hub, self._wait_for = hub, wait_for
        self._found: list[Nearby] = []
        self.table = TableView("Nearby devices", ("Nearby", "Kind", "Signal", "Address"))
        self.table.setFixedHeight(115)
        self.scan_button, self.add_button = button("&Scan", self._scan), button("&Add", self._add, "primary")
        self.transmitter = line("Transmitter id", "Transmitter id")
        self.transmitter.setMaxLength(5)
        self.hint = label(role="muted", wrap=True)
        self.setLayout(page(row(self.scan_button, self.transmitter, self.add_button, None), self.table, self.hint))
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
        self.hint.setText(nearby.unsupported or pairing_hint() if nearby else "")
        for part in (self.table, self.add_button):
            part.setHidden(not self._found)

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


class AddDevice(QWidget):
    def __init__(self, hub: Hub, wait_for: Await) -> None:
        super().__init__()
        self.product, self.advice = field(QComboBox(), "What do you have?"), label(wrap=True)
        self.product.setEditable(True)
        self.product.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.product.addItems([product.name for product in products.PRODUCTS])
        self.product.setCurrentIndex(-1)
        if (typed := self.product.lineEdit()) and (completer := self.product.completer()):
            typed.setPlaceholderText("Type or choose its name: Dexcom G7, Libre 3, Accu-Chek Guide…")
            completer.setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.bluetooth, self.follower = BluetoothPanel(hub, wait_for), SitePanel(hub, wait_for)
        self.dexcom, self.libre = AccountPanel(hub, wait_for, DEXCOM), AccountPanel(hub, wait_for, LIBRE)
        self._panels = {
            products.BLUETOOTH: self.bluetooth,
            products.DEXCOM: self.dexcom,
            products.LIBRE: self.libre,
            products.SITE: self.follower,
        }
        form = QFormLayout()
        form.addRow("What do you &have?", self.product)
        self.setLayout(page(form, self.advice, *self._panels.values(), None))
        self.product.currentTextChanged.connect(self._lead)
        self._lead("")

    def _lead(self, name: str) -> None:
        product = products.find_product(name)
        way = product.way if product else products.BLUETOOTH
        self.advice.setText(f"{product.name}: {product.advice}" if product else _UNLISTED)
        for its, panel in self._panels.items():
            panel.setVisible(its == way)
