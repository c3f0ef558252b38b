"""Each device's state, progress, and the safety notice."""

from collections.abc import Callable

from PySide6.QtWidgets import QSizePolicy, QWidget

from companion.sources.sink import DeviceStatus
from companion.ui.context import Context
from companion.ui.controls.widgets import button, label, row, tooltip

SAFETY = "Not a medical device"
_SIGNS = {"connected": "●", "problem": "⚠"}


class StatusLine(QWidget):
    def __init__(self, context: Context, open_devices: Callable[[], object] | None) -> None:
        super().__init__()
        self._context, self.devices = context, label(role="muted", wrap=True)
        self.devices.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._counted: tuple[object, int] = None, 0
        opener = [button("Devices…", open_devices, "span")] if open_devices else []
        layout = row(*opener, self.devices, label(SAFETY, "muted"))
        layout.setStretch(len(opener), 1)
        layout.setContentsMargins(0, 0, 4, 0)
        self.setLayout(layout)
        context.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state = self._context.state
        parts = [] if state.progress is None else [f"Calculating… {state.progress:.0%}"]
        parts += [] if state.converting is None else [f"Converting your log… {state.converting:.0%}"]
        parts += map(_brief, state.devices)
        self.devices.setText("   ".join(parts) or self._otherwise())
        lines = (f"{device.name}: {device.problem or device.state}" for device in state.devices)
        self.devices.setToolTip(tooltip("\n".join(lines)) if state.devices else "")

    def _otherwise(self) -> str:
        if self._context.session:
            return "No devices"
        history = self._context.feed.alarm_history()
        if history is not self._counted[0]:
            self._counted = history, sum(change.state == "raised" for change in history)
        return f"Alarms in this recording: {self._counted[1]}"


def _brief(device: DeviceStatus) -> str:
    state = "" if device.state == "connected" else f" {device.state}"
    return f"{_SIGNS.get(device.state, '○')} {device.name}{state}".replace(" ", "\N{NO-BREAK SPACE}")
