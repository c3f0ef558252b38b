"""The Calibration page: what each fingerstick did, how accurate each estimator has been, and what it has learnt."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QWidget

from companion.alarms.low_fingerstick import verdict_text
from companion.analysis.accuracy import measures
from companion.analysis.accuracy.fingersticks import predictions
from companion.api import Estimate
from companion.estimation.outputs import Check
from companion.live.display.plain_names import plain_name
from companion.readings.rows import off_scale
from companion.ui.context import Context
from companion.ui.controls.widgets import TableView, button, card, field, label, page, row, scrolling
from companion.ui.pages.learnt import Learnt

_MOST_LISTED = 200
_EMPTY = (
    "No fingerstick has been used yet; press F to enter one. With logged meals it teaches the virtual sensor. It "
    f"corrects a raw signal, and a CGM's reading too if you choose “{plain_name('fusion')}” on the Glucose page."
)


class CalibrationPage(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._picked = context, ""
        self._listed: list[Check] = []
        self._drawn: object = None
        self.plugin = field(QComboBox(), "Whose calibration to show")
        self.plugin.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.plugin.activated.connect(lambda index: self._pick(self.plugin.itemData(index)))
        self.learnt, self._empty = Learnt(context), card(label(_EMPTY, wrap=True))
        self.checks = TableView("Fingersticks", ("Time", "Fingerstick", "Predicted", "Afterwards", "Outcome"))
        self.checks.setMinimumHeight(210)
        self.accuracy = TableView(
            "Accuracy", ("Method", "Fingersticks", "Usually off by", "In percent (MARD)", "In the likely range")
        )
        self.withdraw = button("Withdraw", self._withdraw, name="Withdraw the selected fingerstick")
        self.checks.itemSelectionChanged.connect(self._enable)
        how = (
            "Each was predicted before it was seen; HI, LO and repeats within half an hour are not scored. "
            "To compare another method, add it under Show on the Glucose page."
        )
        self._scores = card(
            label("Accuracy on your fingersticks", "heading"), self.accuracy, label(how, "muted", wrap=True)
        )
        self._list = card(row(label("Fingersticks", "heading"), None, self.withdraw), self.checks)
        body = page(self._empty, self.learnt.overview, self._scores, self._list, self.learnt.facts, None)
        tools = row(label("Method", "muted"), self.plugin, None)
        self.setLayout(page(tools, scrolling(body, "Calibration")))

    def refresh(self) -> None:
        context, state = self._context, self._context.state
        calibrations = context.feed.calibrations
        checks = [check for check in context.feed.timeline.checks if context.session or check.time <= state.now]
        names = list(dict.fromkeys([*calibrations, *(check.estimator for check in checks)]))
        usual = state.row.estimator if state.row else ""
        name = next((name for name in (self._picked, usual, *names) if name in names), "")
        self.learnt.show(calibrations.get(name))
        if (names, name, checks, context.unit, context.zone) == self._drawn:
            return
        self._drawn = names, name, checks, context.unit, context.zone
        self.plugin.clear()
        for each in names:
            self.plugin.addItem(plain_name(each), each)
        self.plugin.setCurrentIndex(self.plugin.findData(name))
        self.plugin.setEnabled(len(names) > 1)
        self._listed = [check for check in reversed(checks) if check.estimator == name][:_MOST_LISTED]
        self.checks.clearSelection()
        self.checks.show_rows(map(self._cells, self._listed))
        self.accuracy.show_rows(filter(None, (self._accuracy(each, checks) for each in names)))
        self.accuracy.fit_height()
        self._empty.setVisible(not checks)
        self._list.setVisible(bool(self._listed))
        self._scores.setVisible(self.accuracy.rowCount() > 0)
        self._enable()

    def _cells(self, check: Check) -> list[str]:
        context = self._context
        limits = context.preferences.alarms.limits(check.time, context.zone)
        outcome = verdict_text(check, limits, context.unit) or ("Used" if check.verdict.used else "Not used")
        before, after = self._estimate(check.before, band=True), self._estimate(check.after, band=False)
        return [
            context.when(check.time),
            off_scale(check.value, check.flag) or context.unit.text(check.value),
            before,
            after,
            outcome,
        ]

    def _estimate(self, estimate: Estimate | None, *, band: bool) -> str:
        if estimate is None:
            return "–"
        number = self._context.unit.number
        low, high = estimate.low, estimate.high
        spread = f" ({number(low)}–{number(high)})" if band and low is not None and high is not None else ""
        return number(estimate.glucose) + spread + ("" if estimate.status == "ok" else f", {estimate.status}")

    def _accuracy(self, name: str, checks: Sequence[Check]) -> list[str]:
        pairs = predictions(checks, name)
        found, held = measures.errors(pairs), measures.band(pairs).coverage
        if found.mae is None or found.mard is None:
            return []
        inside = "–" if held is None else f"{held:.0f}%"
        return [plain_name(name), str(found.pairs), self._context.unit.text(found.mae), f"{found.mard:.1f}%", inside]

    def _pick(self, name: str) -> None:
        self._picked = name
        self.refresh()

    def _enable(self) -> None:
        self.withdraw.setEnabled(self.checks.selected() is not None and self._context.session is not None)

    def _withdraw(self) -> None:
        if (index := self.checks.selected()) is not None:
            wanted = (self._listed[index].time, "fingerstick", self._listed[index].value)
            entry = next((entry for entry in self._context.feed.streams.entries if entry[:3] == wanted), None)
            self._context.change_entry(entry, None)
