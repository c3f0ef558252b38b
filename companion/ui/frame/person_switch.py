"""The demo's switch between its people."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from companion.ui.controls.widgets import button, row

PEOPLE = {"cgm": "CGM", "raw": "Raw signal", "armband": "Armband only"}


class PersonSwitch(QWidget):
    def __init__(self, wears: str, choose: Callable[[str], object]) -> None:
        super().__init__()
        self._wears, self._choose = wears, choose
        self.buttons = {
            name: button(text, partial(self._pressed, name), "span", f"The demo's person: {text}")
            for name, text in PEOPLE.items()
        }
        for name, each in self.buttons.items():
            each.setCheckable(True)
            each.setChecked(name == wears)
            each.setAutoExclusive(True)
        layout = row(*self.buttons.values())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.setLayout(layout)

    def _pressed(self, name: str) -> None:
        if name != self._wears:
            self.buttons[self._wears].setChecked(True)  # This window stays with its own person.
            self._choose(name)
