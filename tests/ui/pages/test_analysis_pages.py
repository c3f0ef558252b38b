import math
import multiprocessing
from datetime import UTC
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QDate
from PySide6.QtWidgets import QComboBox, QLabel, QScrollArea, QTableWidget, QWidget

from companion.api import DAY, Event
from companion.errors import UserError
from companion.estimation.history import ListHistory
from companion.estimation.setup import Setup
from companion.live.estimation.plugin_process import PluginPlaces
from companion.ui.documents.view import ChartView
from companion.ui.pages.compare import ComparePage
from companion.ui.pages.meals import MealsPage
from companion.ui.pages.report import ReportPage
from companion.ui.theme import DARK, LIGHT
from companion.units import Unit
from tests.support import unruly

START = 1_704_067_200.0


def days_of_data(first, count):
    start, steps = START + first * DAY, range(288 * count)
    events = [Event(start + 300 * step, "glucose", 140 + 90 * math.sin(step / 20)) for step in steps]
    events += [Event(each.time + 1, "fingerstick", each.value + 5) for each in events[::40]]
    return events + [Event(start + 300 * step, "meal", 2, note="<b>toast</b>") for step in steps[::100]]


@pytest.fixture
def opened(qtbot, data_dir, quick_children):
    def open_page(kind, events):
        history = ListHistory(events)
        page = kind(
            SimpleNamespace(
                history=history,
                plugins=SimpleNamespace(places=PluginPlaces(data_dir / "plugins")),
                setup=Setup(),
                zone=UTC,
                unit=Unit.MGDL,
                theme=LIGHT,
                simulated=False,
            )
        )
        qtbot.addWidget(page)
        page.resize(780, 480)
        page.show()
        page.refresh()
        return page

    return open_page


def words(page):
    shown = [widget for widget in page.findChildren(QWidget) if widget.isVisible()]
    return " ".join(each.text() if isinstance(each, QLabel) else each.accessibleDescription() for each in shown)


def paints_everything(page):
    charts = [chart for chart in page.findChildren(ChartView) if chart.isVisible()]
    return len(charts) > 1 and all(chart.accessibleName() and not chart.grab().isNull() for chart in charts)


def test_report_follows_the_unit_and_keeps_notes_as_text(opened, qtbot):
    page = opened(ReportPage, days_of_data(0, 2))
    qtbot.waitUntil(lambda: "mg/dL" in words(page))
    assert "medium, <b>toast</b>" in [table.item(0, 1).text() for table in page.findChildren(QTableWidget)]
    page.source.unit, page.source.theme = Unit.MMOL, DARK
    page.refresh()
    qtbot.waitUntil(lambda: "mmol/L" in words(page) and "mg/dL" not in words(page))
    assert paints_everything(page)
    assert (page.width(), page.findChild(QScrollArea).horizontalScrollBar().maximum()) == (780, 0)


def test_report_stays_where_it_was_scrolled_to(opened, qtbot):
    page = opened(ReportPage, days_of_data(0, 2))
    bar = page.findChild(QScrollArea).verticalScrollBar()
    qtbot.waitUntil(lambda: bar.maximum() > 900)
    bar.setValue(600)
    before = page.document
    page.refresh()
    qtbot.waitUntil(lambda: page.document is not before)
    qtbot.wait(50)
    assert bar.value() == 600


def test_earlier_skips_empty_periods_and_a_date_can_be_picked(opened, qtbot):
    page = opened(ReportPage, days_of_data(0, 1) + days_of_data(30, 1))
    qtbot.waitUntil(lambda: "31 Jan 2024" in page.status.text())
    page.earlier.click()
    qtbot.waitUntil(lambda: page.status.text().startswith("1 Jan 2024"))
    assert (page.earlier.isEnabled(), page.later.isEnabled()) == (False, True)
    page.date.setDate(QDate(2024, 1, 17))
    qtbot.waitUntil(lambda: "Nothing was measured from 4 Jan 2024 to 17 Jan 2024" in words(page))
    page.later.click()
    qtbot.waitUntil(lambda: "31 Jan 2024" in page.status.text())
    assert page.date.date() == QDate(2024, 1, 31) and not page.later.isEnabled()


def test_meals_without_a_cgm_are_estimated_in_a_child_and_marked(opened, qtbot, data_dir):
    unruly(data_dir, "os._exit(3)")
    page = opened(MealsPage, [])
    qtbot.waitUntil(lambda: "No meal is logged yet" in words(page))
    page.source.history = ListHistory(its for its in days_of_data(0, 3) if its.kind != "glucose")
    page.source.setup = Setup("unruly")
    page.source.history.events += [Event(START + 3 * DAY, "isig", 20)]
    page.refresh()
    qtbot.waitUntil(lambda: "What meals do, estimated" in words(page), timeout=60000)
    assert "exited with status 3" in words(page) and "not measurements" in words(page)
    assert page.findChild(QScrollArea).horizontalScrollBar().maximum() == 0


def test_saving_says_whether_it_worked(opened, qtbot, tmp_path):
    page = opened(ReportPage, days_of_data(0, 1))
    qtbot.waitUntil(page.save_button.isEnabled)
    page.save(tmp_path / "gone" / "report.pdf")
    qtbot.waitUntil(lambda: "NOT saved" in page.status.text())
    page.name.setText("Zoë")
    page.save(tmp_path / "report.pdf")
    qtbot.waitUntil(lambda: "saved as" in page.status.text())
    assert "Glucose report for Zoë".encode("utf-16-be") in (tmp_path / "report.pdf").read_bytes()


def test_empty_pages_say_what_to_do(opened, qtbot):
    report, compare = opened(ReportPage, []), opened(ComparePage, [])
    compare.run_button.click()
    qtbot.waitUntil(
        lambda: "Connect a CGM" in words(report) and "nothing to compare yet" in words(compare), timeout=20000
    )
    assert not (report.save_button.isEnabled() or compare.save_button.isEnabled() or compare.running)


def test_a_log_that_cannot_be_read_is_shown(opened, qtbot):
    def refuse(kinds):
        raise UserError("The disk is gone.")

    page = opened(ComparePage, [])
    page.source.history = SimpleNamespace(span=refuse)
    page.run_button.click()
    qtbot.waitUntil(lambda: "The disk is gone." in words(page))
    assert not page.running


def test_compare_shows_the_best_first_and_each_estimators_grids(opened, qtbot, data_dir):
    unruly(data_dir, "os._exit(3)")
    page = opened(ComparePage, days_of_data(0, 2))
    page.run_button.click()
    qtbot.waitUntil(lambda: " · Clarke" in words(page), timeout=60000)
    assert "exited with status 3" in words(page)
    next(box for box in page.findChildren(QComboBox) if box is not page.period).setCurrentText("kalman")
    assert "kalman · Parkes" in words(page)
    assert paints_everything(page)


def test_compare_runs_off_the_windows_thread_and_can_be_cancelled(opened, qtbot, data_dir):
    unruly(data_dir, f"open({str(data_dir / 'entered')!r}, 'w'); time.sleep(60)", method="import")
    page = opened(ComparePage, days_of_data(0, 2))
    page.run_button.click()
    qtbot.waitUntil((data_dir / "entered").exists, timeout=20000)
    assert (page.run_button.text(), page.progress.isVisible()) == ("Cancel", True)
    page.run_button.click()
    qtbot.waitUntil(lambda: not multiprocessing.active_children())
    assert (page.run_button.text(), page.document) == ("Compare", None)
