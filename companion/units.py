"""Showing glucose in the user's unit."""

import math
from enum import StrEnum

from companion.api import MG_PER_MMOL


class Unit(StrEnum):
    MGDL = "mg/dL"
    MMOL = "mmol/L"

    @property
    def factor(self) -> float:
        """mg/dL in one of this unit."""
        return MG_PER_MMOL if self is Unit.MMOL else 1.0

    @property
    def decimals(self) -> int:
        return 1 if self is Unit.MMOL else 0

    @property
    def other(self) -> "Unit":
        return Unit.MGDL if self is Unit.MMOL else Unit.MMOL

    def shown(self, mgdl: float) -> float:
        """The number that the user sees. Colours and alarms compare these, so that they agree with it."""
        scale = 10.0**self.decimals
        return math.floor(mgdl / self.factor * scale + 0.5) / scale

    def number(self, mgdl: float, *, signed: bool = False) -> str:
        return f"{self.shown(mgdl):{'+' if signed else ''}.{self.decimals}f}".replace("-", "\N{MINUS SIGN}")

    def text(self, mgdl: float, *, signed: bool = False) -> str:
        return f"{self.number(mgdl, signed=signed)} {self.value}"
