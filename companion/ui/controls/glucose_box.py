"""A field for a glucose limit."""

from collections.abc import Callable

from PySide6.QtGui import QValidator
from PySide6.QtWidgets import QDoubleSpinBox

from companion.ui.controls.widgets import field
from companion.units import Unit


class GlucoseBox(QDoubleSpinBox):
    """It shows the user's unit, and speaks mg/dL."""

    def __init__(self, name: str, limits: tuple[float, float], edited: Callable[[float], None]) -> None:
        super().__init__()
        self._limits, self._unit = limits, Unit.MGDL
        field(self, name)
        self.setKeyboardTracking(False)
        self.valueChanged.connect(lambda value: edited(value * self._unit.factor))

    def show_glucose(self, mgdl: float, unit: Unit) -> None:
        self._unit = unit
        self.blockSignals(True)
        self.setDecimals(unit.decimals)
        self.setSingleStep(10.0**-unit.decimals)
        self.setRange(*(unit.shown(limit) for limit in self._limits))
        self.setSuffix(f" {unit}")
        self.setValue(unit.shown(mgdl))
        self.blockSignals(False)

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        """Takes a decimal point or a comma, whatever the locale."""
        point = self.locale().decimalPoint()
        return super().validate(text.replace(",", point).replace(".", point), position)
