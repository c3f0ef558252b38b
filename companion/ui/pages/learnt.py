"""A plugin's own account of its calibration, drawn the same way for every plugin."""

import html
import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QProgressBar, QPushButton, QWidget

from companion.api import Calibration, Curve, Fact
from companion.ui.context import Context
from companion.ui.controls.widgets import button, card, clear, label, row
from companion.ui.frame.next_test import next_test_text
from companion.ui.plot.items import DASH_DOTS, DASHED, DOTTED, SOLID
from companion.units import Unit

_DASHES = (DOTTED, SOLID, DASHED, *DASH_DOTS)


class Learnt:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._drawn: tuple[object, object] = None, None
        self.summary, self.next = label(wrap=True), label(role="heading", wrap=True)
        self.progress = QProgressBar(maximum=100)
        self.progress.setAccessibleName("Progress towards the first number")
        self._plot = pg.PlotWidget(enableMenu=False)
        self._plot.setAccessibleName("Your response to meals")
        self._plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._plot.setEnabled(False)
        self._plot.setFixedHeight(190)
        self._plot.hideButtons()
        self._legend = self._plot.addLegend(offset=(-10, 4))
        self._grid = QGridLayout()
        self._grid.setColumnStretch(1, 1)
        self._grid.setHorizontalSpacing(24)
        self.overview = card(self.summary, self.progress, self.next, self._plot)
        details = QWidget()
        details.setLayout(self._grid)
        details.hide()
        opener: QPushButton = button("Details of the method", lambda: details.setVisible(opener.isChecked()))
        opener.setCheckable(True)
        self.facts = card(row(opener, None), details)

    def show(self, calibration: Calibration | None) -> None:
        context = self._context
        self.overview.setVisible(calibration is not None)
        self.facts.setVisible(bool(calibration and calibration.facts))
        if calibration is None:
            return
        self.summary.setText(calibration.summary)
        self.progress.setVisible(calibration.progress is not None and calibration.progress < 1)
        self.progress.setValue(round(100 * (calibration.progress or 0)))
        due = calibration.next_fingerstick
        self.next.setVisible(due is not None)
        if due is not None:
            self.next.setText(next_test_text(context, due))
        facts, curves = (calibration.facts, context.unit), (calibration.curves, context.unit, context.theme)
        if facts != self._drawn[0]:
            self._list(calibration.facts)
        if curves != self._drawn[1]:
            self._draw(calibration.curves)
        self._drawn = facts, curves

    def _list(self, facts: Sequence[Fact]) -> None:
        clear(self._grid)
        line = 0
        for group, members in groupby(facts, lambda fact: fact.group):
            if group:
                self._grid.addWidget(label(group, "heading", wrap=True), line, 0, 1, 2)
                line += 1
            for fact in members:
                self._grid.addWidget(label(str(fact.label), "muted"), line, 0, Qt.AlignmentFlag.AlignTop)
                self._grid.addWidget(label(_worded(fact, self._context.unit), wrap=True), line, 1)
                line += 1

    def _draw(self, curves: Sequence[Curve]) -> None:
        theme, unit = self._context.theme, self._context.unit
        self._plot.setVisible(bool(curves))
        self._plot.clear()
        self._plot.setBackground(theme.surface)
        self._legend.setLabelTextColor(theme.text)
        for side, title in (("left", f"Change, {unit}"), ("bottom", "Minutes after")):
            axis = self._plot.getAxis(side)
            axis.setPen(theme.line)
            axis.setTextPen(theme.muted)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(title, color=theme.muted)
        for index, curve in enumerate(curves):
            pen = pg.mkPen(theme.series[index % len(theme.series)], width=2, style=_DASHES[index % len(_DASHES)])
            changes = np.asarray(curve.change) / unit.factor
            self._plot.plot(np.asarray(curve.minutes), changes, pen=pen, name=html.escape(curve.label), antialias=True)


def _worded(fact: Fact, unit: Unit) -> str:
    if isinstance(fact.value, str):
        return f"{fact.value} {fact.unit}".strip()
    if fact.unit == Unit.MGDL:
        return unit.text(fact.value) if math.isfinite(fact.value) else "–"
    return f"{fact.value:{'.0f' if abs(fact.value) >= 100 else '.3g'}} {fact.unit}".strip()
