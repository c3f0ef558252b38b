"""The Settings page."""

from dataclasses import replace
from pathlib import Path
from zoneinfo import available_timezones

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGridLayout, QWidget

from companion.live.display.notes import ASK_INSULIN
from companion.live.preferences import TARGET_HIGH_RANGE
from companion.live.system import desktop_entry
from companion.ui.background import error_text
from companion.ui.context import Context
from companion.ui.controls.glucose_box import GlucoseBox
from companion.ui.controls.widgets import card, field, label, page, row, scrolling
from companion.ui.keys import with_keys
from companion.units import Unit

_THEMES = {"Follow the desktop": "system", "Light": "light", "Dark": "dark"}
_OWN_ZONE = "This computer’s"
_KEEP_AWAKE = "Keep the computer awake while a sensor is live"
_ABOUT = (
    "Glucose Companion is not a medical device and gives no dosing advice. Do not rely on it as your only alarm, and "
    "check with a fingerstick whenever a number does not match how you feel."
)
_KEYS = {
    "<quick fingerstick>": "Fingerstick",
    "<more>": "Your own meals, doses, exercise",
    "<meal 1>, 2, 3": "Small, medium, large meal",
    "<undo>": "Undo",
    "<snooze>": "Snooze",
    "<next page>": "Next page",
    "<open>": "Open a file",
    "<devices>": "Devices",
    "<small view>": "Small view",
    "<quit>": "Quit, which stops alarms",
}
_PLOT_KEYS = "In the plot, arrows pan, + and − zoom, Shift+arrows read values, and End goes back to now."


def _key_table() -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(16)
    for place, (keys, action) in enumerate(_KEYS.items()):
        line, side = divmod(place, 2)
        grid.addWidget(label(with_keys(keys), "muted"), line, 2 * side)
        grid.addWidget(label(action), line, 2 * side + 1)
        grid.setColumnStretch(2 * side + 1, 1)
    return grid


class SettingsPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.unit, self.theme, self.zone = (field(QComboBox(), name) for name in ("Unit", "Theme", "Time zone"))
        self.unit.addItems(list(Unit))
        self.unit.textActivated.connect(
            lambda text: context.prefer(alarms=replace(context.preferences.alarms, unit=Unit(text)))
        )
        self.theme.addItems(list(_THEMES))
        self.theme.textActivated.connect(lambda text: context.prefer(theme=_THEMES[text]))
        self.zone.addItems([_OWN_ZONE, *sorted(available_timezones())])
        self.zone.textActivated.connect(lambda text: context.prefer(timezone="" if text == _OWN_ZONE else text))
        self.target = GlucoseBox(
            "Top of the target range", TARGET_HIGH_RANGE, lambda top: context.prefer(target_high=top)
        )
        form = QFormLayout()
        for name, widget in (("Unit", self.unit), ("Theme", self.theme), ("Time zone", self.zone)):
            form.addRow(name, row(widget, None))
        form.addRow("Target range up to", row(self.target, label("It starts at the low alarm's limit.", "muted"), None))
        self.insulin = field(QCheckBox("I take insulin, or another medicine that can cause lows"), ASK_INSULIN)
        self.insulin.clicked.connect(lambda takes: context.prefer(takes_insulin="yes" if takes else "no"))
        form.addRow("Medicine", self.insulin)
        form.addRow(
            "", label("Then the virtual sensor never takes over by itself: it cannot see lows.", "muted", wrap=True)
        )
        where = "Changes made in this window are not kept."
        if context.folder:
            where = f"Your log, its daily backups and your settings stay on this computer, in {context.folder}"
            awake = field(QCheckBox(_KEEP_AWAKE), _KEEP_AWAKE)
            awake.setChecked(context.preferences.keep_awake)
            awake.clicked.connect(lambda wanted: context.prefer(keep_awake=wanted))
            form.addRow("", awake)
            for text, purpose in (("Start at login", "login"), ("Show in the applications menu", "menu")):
                if desktop_entry.supported(purpose):
                    form.addRow("", self._entry_switch(text, purpose, context.folder))
        cards = (
            card(form),
            card(label("Keyboard", "heading"), _key_table(), label(_PLOT_KEYS, "muted", wrap=True)),
            card(label("About", "heading"), label(_ABOUT, wrap=True), label(where, "muted", wrap=True)),
        )
        self.setLayout(page(scrolling(page(*cards, None), "Settings")))
        context.restyled.connect(self._show)
        self._show()

    def _show(self) -> None:
        preferences = self._context.preferences
        self.insulin.setChecked(preferences.takes_insulin == "yes")
        self.unit.setCurrentText(preferences.unit)
        self.theme.setCurrentText({name: text for text, name in _THEMES.items()}.get(preferences.theme, ""))
        self.zone.setCurrentText(preferences.timezone or _OWN_ZONE)
        self.target.show_glucose(preferences.target_high, preferences.unit)

    def _entry_switch(self, text: str, purpose: str, folder: Path) -> QCheckBox:
        def change(wanted: bool) -> None:
            try:
                desktop_entry.install(purpose, folder if wanted else None)
            except OSError as error:
                self._context.say(f"That could not be changed. {error_text(error)}")
            switch.setChecked(desktop_entry.installed(purpose, folder))

        switch = field(QCheckBox(text), text)
        switch.setChecked(desktop_entry.installed(purpose, folder))
        switch.clicked.connect(change)
        return switch
