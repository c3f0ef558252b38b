"""Asking what each column of a person's own table is."""

from collections.abc import Callable
from pathlib import PurePath

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QWidget

from companion.files.options import ROLES, TableSample, lacking
from companion.ui.controls.widgets import TableView, button, column, field, label, row


class ColumnsDialog(QDialog):
    """It blocks nothing, so an alarm can be snoozed while it is open."""

    def __init__(
        self, parent: QWidget, sample: TableSample, why: str, answered: Callable[[tuple[str, ...]], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(PurePath(sample.name).name)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.table = TableView("The first rows", sample.headings)
        self.table.show_rows([[""] * len(sample.headings), *sample.rows])
        self.choices = [field(QComboBox(), f"What {heading} is") for heading in sample.headings]
        for place, (choice, role) in enumerate(zip(self.choices, sample.roles, strict=True)):
            for name, text in ROLES.items():
                choice.addItem(text, name)
            choice.setCurrentIndex(choice.findData(role))
            choice.currentIndexChanged.connect(self._check)
            self.table.setCellWidget(0, place, choice)
            self.table.setColumnWidth(place, min(max(self.table.columnWidth(place), choice.sizeHint().width()), 240))
        self.table.setRowHeight(0, self.choices[0].sizeHint().height())
        self.problem = label("", "muted", wrap=True)
        self.read = button("Read it", lambda: answered(self.roles()), "primary")
        self.read.clicked.connect(self.accept)
        advice = (
            "Say what each column is. Leave out totals, averages and durations: only what happened at the row's time "
            "can be used. Your answer is remembered for tables with this header."
        )
        parts = [label(text, wrap=True) for text in (why, advice) if text]
        tools = row(self.problem, button("Cancel", self.reject), self.read)
        tools.setStretch(0, 1)
        self.setLayout(column(label("What is in this table?", "heading"), *parts, self.table, tools))
        self.resize(740, 480)
        self._check()

    def roles(self) -> tuple[str, ...]:
        return tuple(choice.currentData() for choice in self.choices)

    def _check(self) -> None:
        self.problem.setText(problem := lacking(self.roles()))
        self.read.setEnabled(not problem)
