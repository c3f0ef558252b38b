"""Following a site or an account, as panels of the devices dialog."""

from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from typing import Any

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from companion.errors import UserError
from companion.sources.device_kinds import DEXCOM, DEXCOM_REGIONS, DeviceKind
from companion.sources.hub import Hub
from companion.sources.products import UNOFFICIAL
from companion.sources.services.following import (
    ChooseWearer,
    Following,
    WrongPassword,
    account,
    site,
    try_account,
    try_site,
)
from companion.sources.services.libre import Wearer
from companion.ui.controls.widgets import button, field, label, page, row

Await = Callable[[Future[Any], str, Callable[[Any], str], Callable[[], None] | None], None]
"""Takes a future, what to say meanwhile, what to do and say on success, and what to do when it ends either way."""


def line(name: str, example: str = "") -> QLineEdit:
    made = QLineEdit()
    made.setAccessibleName(name)
    made.setPlaceholderText(example)
    return made


class _ServicePanel(QWidget):
    """One try at a time: a key that repeats must not lock an account."""

    def __init__(self, hub: Hub, wait_for: Await, first: QLineEdit, secret: QLineEdit, note: str) -> None:
        super().__init__()
        self._hub, self._wait_for, self.secret = hub, wait_for, secret
        secret.setEchoMode(QLineEdit.EchoMode.Password)
        self.follow_button, self.form = button("F&ollow", self._follow, "primary"), QFormLayout()
        for typed in (first, secret):
            self.form.addRow(f"&{typed.accessibleName()}", typed)
            typed.returnPressed.connect(self.follow_button.click)
        self.setLayout(page(self.form, row(self.follow_button, None), label(note, "muted", wrap=True), None))

    def trial(self) -> Callable[[], Awaitable[Following]]:
        """Takes what is typed now. The result runs on the hub's thread."""
        raise NotImplementedError

    def ended(self, error: BaseException | None) -> None:
        self.follow_button.setEnabled(True)

    def _follow(self) -> None:
        self.follow_button.setEnabled(False)
        future = self._hub.follow(self.trial())
        self._wait_for(
            future, "Trying it…", self._added, lambda: self.ended(None if future.cancelled() else future.exception())
        )

    def _added(self, following: Following) -> str:
        for typed in self.findChildren(QLineEdit):
            typed.clear()
        return f"Following {following.device.name}. {following.remark or 'Its state is shown above.'}"


class SitePanel(_ServicePanel):
    def __init__(self, hub: Hub, wait_for: Await) -> None:
        self.address = line("Address", "https://your-site or http://your-phone:17580")
        secret = line("Token or secret", "Leave empty if there is none")
        super().__init__(hub, wait_for, self.address, secret, "The token or secret is kept in the system's keyring.")

    def trial(self) -> Callable[[], Awaitable[Following]]:
        address, secret = self.address.text(), self.secret.text()
        return lambda: try_site(site(address, secret))


class AccountPanel(_ServicePanel):
    def __init__(self, hub: Hub, wait_for: Await, kind: DeviceKind) -> None:
        self._kind = kind
        dexcom = "User name", "Or the e-mail address, or + and the phone number"
        self.user = line(*dexcom) if kind is DEXCOM else line("E-mail address")
        note = f"{UNOFFICIAL} The password goes only to {kind.title}, and is kept in the system's keyring."
        super().__init__(hub, wait_for, self.user, line("Password"), note)
        name = "Region" if kind is DEXCOM else "Wearer"
        self.choice = field(QComboBox(), name)
        self.choice.setPlaceholderText("Choose…")
        self.form.addRow(f"&{name}", self.choice)
        if kind is DEXCOM:
            for region, title in DEXCOM_REGIONS.items():
                self.choice.addItem(title, region)
        else:
            self.user.textChanged.connect(lambda: self._offer([]))
            self._offer([])

    def trial(self) -> Callable[[], Awaitable[Following]]:
        kind, user, password, chosen = self._kind, self.user.text(), self.secret.text(), self.choice.currentData() or ""
        missing = self.choice.count() and not chosen and f"Choose the {self.choice.accessibleName().lower()} first."

        async def run() -> Following:
            if missing:
                raise UserError(missing)
            region, person = (chosen, "") if kind is DEXCOM else ("", chosen)
            return await try_account(account(kind, user, region), password, person)

        return run

    def ended(self, error: BaseException | None) -> None:
        super().ended(error)
        if isinstance(error, ChooseWearer):
            self._offer(error.wearers)
            self.choice.setFocus()
        elif isinstance(error, WrongPassword):
            self.secret.clear()

    def _offer(self, wearers: Sequence[Wearer]) -> None:
        self.choice.clear()
        for wearer in wearers:
            self.choice.addItem(wearer.name, wearer.id)
        self.form.setRowVisible(self.choice, bool(wearers))
