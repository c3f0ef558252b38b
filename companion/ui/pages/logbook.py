"""The Logbook page: every entry, to correct or withdraw."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QWidget

from companion.analysis.logbook import MEAL_KINDS, Entry, as_entries
from companion.live.display.headline import source_name
from companion.ui.context import Context
from companion.ui.controls.widgets import TableView, button, label, page, row
from companion.ui.dialogs.entry import TITLES, EntryDialog
from companion.ui.dialogs.files import Files

_AT_A_TIME = 300


class LogbookPage(QWidget):
    def __init__(self, context: Context, files: Files) -> None:
        super().__init__()
        self._context, self._most = context, _AT_A_TIME
        self._entries: Sequence[Entry] = []
        self._drawn: object = None
        self.table = TableView("Entries, the newest first", ("Time", "From", "Entry"))
        add, menu = button("Add", lambda: None, "primary", "Add an entry"), QMenu(self)
        for kind, title in TITLES.items():
            menu.addAction(f"{title}…", partial(self._open, kind))
        add.setMenu(menu)
        self.correct, self.withdraw = button("Correct…", self._correct), button("Withdraw", self._withdraw)
        self._older, self._hint = button("Show older", self._show_older), label(role="muted", wrap=True)
        transfers = {"Import…": files.choose, "Undo import…": files.undo_import, "Export…": files.export}
        tools = row(add, self.correct, self.withdraw, self._older, None)
        for text, action in transfers.items() if files.log else ():
            tools.addWidget(button(text, action))
        add.setEnabled(context.session is not None)
        self.setLayout(page(tools, self._hint, self.table))
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.itemActivated.connect(lambda: self._correct())
        QShortcut(QKeySequence(QKeySequence.StandardKey.Delete), self.table, self._withdraw)

    def refresh(self) -> None:
        context = self._context
        known = [entry for entry in context.feed.streams.entries if context.session or entry.time <= context.state.now]
        recent = as_entries(known[-(self._most + 1) * len(MEAL_KINDS) :])
        entries = recent[: -self._most - 1 : -1]
        self._older.setVisible(len(recent) > len(entries))
        if (entries, context.unit, context.zone) == self._drawn:
            return
        selected, self._drawn, self._entries = self._selected(), (entries, context.unit, context.zone), entries
        self.table.show_rows(map(self._cells, entries))
        self.table.clearSelection()
        if selected in entries:
            self.table.selectRow(entries.index(selected))
        live = "Nothing is logged yet. Press F for a fingerstick, or choose Add for a meal, a dose, exercise or a note."
        self._hint.setText(live if context.session else "The recording has no entries up to this point.")
        self._hint.setVisible(not entries)
        self._enable()

    def _cells(self, entry: Entry) -> list[str]:
        context, event = self._context, entry.event
        source = source_name(event.source, context.state.devices)
        return [context.when(event.time, "%Y-%m-%d %H:%M"), source, entry.describe(context.unit)]

    def _selected(self) -> Entry | None:
        index = self.table.selected()
        return self._entries[index] if index is not None and self._context.session else None

    def _enable(self) -> None:
        for each in (self.correct, self.withdraw):
            each.setEnabled(self.table.selected() is not None and self._context.session is not None)

    def _open(self, kind: str, old: Entry | None = None) -> None:
        EntryDialog(self._context, kind, self, old).show()

    def _correct(self) -> None:
        if entry := self._selected():
            self._open("meal" if entry.is_meal else entry.event.kind, entry)

    def _withdraw(self) -> None:
        if entry := self._selected():
            self._context.change_entry(entry, None)

    def _show_older(self) -> None:
        self._most *= 3
        self.refresh()
