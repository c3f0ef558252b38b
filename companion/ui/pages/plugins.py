"""The Plugins page: what is loaded, why something failed, and each plugin's settings."""

from functools import partial

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

from companion.api import Setting
from companion.errors import UserError
from companion.estimation.plugins.settings import parse_setting
from companion.live.display.plain_names import PLAIN_NAMES
from companion.live.estimation.plugin_list import PluginInfo
from companion.store.folder import make_private, plugin_folder
from companion.ui.context import Context
from companion.ui.controls.pickers import plugin_picker
from companion.ui.controls.widgets import TableView, button, card, clear, field, label, page, row, scrolling


class PluginsPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._plugins: list[PluginInfo] = []
        self.table = TableView("Plugins", ("Name", "Kind", "State", "What it does"))
        self.table.setWordWrap(False)
        self.table.itemSelectionChanged.connect(self._show_settings)
        self.problems, self.error = label(role="error", wrap=True), label(role="error", wrap=True)
        self._about, self._form = label("Loading the plugins…", wrap=True), QGridLayout()
        self._form.setColumnStretch(2, 1)
        self.fields: dict[str, QWidget] = {}
        tools = row(plugin_picker(context, "estimator"), plugin_picker(context, "forecaster"), None)
        if context.folder:
            tools.addWidget(button("Open the plugin folder", self._open_folder))
        chosen = scrolling(page(self.problems, card(self._about, self._form, self.error), None), "The chosen plugin")
        layout = page(tools, self.table, chosen)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        context.plugins.look()

    def refresh(self) -> None:
        context, faults = self._context, self._context.state.faults
        failures = [*context.plugins.problems, *filter(None, [context.plugins.worker.problem]), *map(str, faults)]
        self.problems.setText("\n".join(failures))
        self.problems.setVisible(bool(failures))
        shown = context.state.row.estimator if context.state.row else ""
        states = dict.fromkeys(context.preferences.overlays, "overlaid")
        states |= dict.fromkeys((shown, context.preferences.forecaster), "in use")
        states |= {fault.plugin: "set aside" for fault in faults}
        known = self._plugins
        self._plugins = sorted(context.plugins.plugins, key=lambda its: its.name not in PLAIN_NAMES)
        self.table.show_rows(
            (its.name, its.kind, states.get(its.name, "loaded"), its.description) for its in self._plugins
        )
        if known != self._plugins:
            self.table.selectRow(next((line for line, its in enumerate(self._plugins) if its.name == shown), 0))
            self._show_settings()

    def _show_settings(self) -> None:
        if (index := self.table.selected()) is None:
            return
        plugin = self._plugins[index]
        name = f"{plugin.name}, or “{PLAIN_NAMES[plugin.name]}”" if plugin.name in PLAIN_NAMES else plugin.name
        self._about.setText(f"{name}: {plugin.description}\nNeeds: {plugin.requirements}. From: {plugin.origin}")
        self.error.hide()
        clear(self._form)
        self.fields = {setting.name: self._field(plugin, setting) for setting in plugin.settings}
        for line, setting in enumerate(plugin.settings):
            self._form.addWidget(label(setting.name), line, 0)
            self._form.addWidget(self.fields[setting.name], line, 1)
            self._form.addWidget(label(setting.help, "muted", wrap=True), line, 2)
        if plugin.settings:
            reset = button("Back to the defaults", partial(self._reset, plugin))
            self._form.addWidget(reset, len(plugin.settings), 0, 1, 3, Qt.AlignmentFlag.AlignLeft)

    def _field(self, plugin: PluginInfo, setting: Setting) -> QWidget:
        value = self._context.preferences.plugins.get(plugin.name, {}).get(setting.name, setting.default)
        change = partial(self._change, plugin, setting)
        if isinstance(setting.default, bool):
            box = QCheckBox()
            box.setChecked(bool(value))
            box.clicked.connect(lambda checked: change(str(checked)))
            return field(box, setting.name)
        if setting.choices:
            combo = QComboBox()
            combo.addItems(setting.choices)
            combo.setCurrentText(str(value))
            combo.textActivated.connect(change)
            return field(combo, setting.name)
        edit = QLineEdit(str(value))
        edit.editingFinished.connect(lambda: change(edit.text()) if edit.isModified() else None)
        return field(edit, setting.name)

    def _change(self, plugin: PluginInfo, setting: Setting, text: str) -> None:
        stored = self._context.preferences.plugins
        try:
            values = stored.get(plugin.name, {}) | {setting.name: parse_setting(setting, text)}
        except UserError as error:
            self.error.setText(f"Not changed. {error}")
            self.error.show()
            return
        self.error.hide()
        self._context.prefer(plugins=stored | {plugin.name: values})

    def _reset(self, plugin: PluginInfo) -> None:
        stored = self._context.preferences.plugins
        self._context.prefer(plugins={name: values for name, values in stored.items() if name != plugin.name})
        self._show_settings()

    def _open_folder(self) -> None:
        if self._context.folder:
            folder = plugin_folder(self._context.folder)
            make_private(folder)
            QDesktopServices.openUrl(QUrl.fromLocalFile(folder))
            self._context.say(f"Put a plugin's .py file in {folder}, then start the app again.")
