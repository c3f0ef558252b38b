import numpy as np

from companion.api import Event
from companion.live.demo import Demo
from companion.live.preferences import Preferences
from companion.ui.plot.entry_marks import entry_tables
from companion.ui.plot.readout import read_out
from companion.ui.window import Window
from tests.support import at

LONG = 60_000


def test_a_meal_has_one_mark_and_doses_have_their_own():
    kinds = {"carbs": 120, "fat": 9, "insulin": 4, "meal": 2, "medication": 1}
    tables = entry_tables(
        [*(Event(0, *its) for its in kinds.items()), Event(60, "carbs", 5), Event(90, "exercise", 30)]
    )
    assert {kind: table[1].tolist() for kind, table in tables.items() if table.size} == {
        "meal": [2, 1],
        "insulin": [4],
        "medication": [1],
        "exercise": [30],
    }


def test_the_armband_demo_says_when_to_test_and_marks_hindsight(modes, qtbot, click, qapp):
    window = modes.demo(Preferences(timezone="UTC"), Demo(0.01, wears="armband", days=8, start=at(0)))
    context, page = window.context, window.page("Glucose")
    qtbot.waitUntil(lambda: "Best time for a fingerstick" in page.next_test.text(), timeout=LONG)
    asking = context.feed._estimation
    qtbot.waitUntil(lambda: context.refresh() or not (context.feed.busy or asking.describing), timeout=LONG)
    headline = context.headline
    click(page, "Hindsight")
    qtbot.waitUntil(lambda: page.plot.glucose.hindsight is not None, timeout=LONG)
    assert page.hindsight.mark.text().startswith("HINDSIGHT: redrawn")
    assert "hindsight" in [meaning for *_, meaning in page.plot.glucose.key]
    assert "in hindsight" in read_out(context, at(-120), 60, [], page.plot.glucose.hindsight)
    context.refresh()
    assert context.headline == headline

    before = page.plot.glucose.hindsight
    context.change_entry(None, Event(at(-60), "fingerstick", np.interp(at(-60), *before[:2]) + 30, "manual"))
    qtbot.waitUntil(lambda: page.plot.glucose.hindsight is not before, timeout=LONG)
    assert np.interp(at(-70), *page.plot.glucose.hindsight[:2]) > np.interp(at(-70), *before[:2]) + 3
    click(page, "Hindsight")
    assert page.plot.glucose.hindsight is None and not page.hindsight.mark.text()


def test_showing_the_page_again_leaves_its_question_standing(modes, qtbot, monkeypatch):
    window = modes.demo(Preferences(timezone="UTC"), Demo(0.01, wears="armband", days=1, start=at(0)))
    window.page("Glucose")
    asked = []
    monkeypatch.setattr(window.context.feed, "describe", asked.append)
    window._show_page()
    assert False not in asked
    window.page("Calibration")
    assert asked[-1] is True


def test_a_small_window_has_fewer_lanes_and_its_plot_keeps_the_width(modes, qtbot):
    window = modes.demo(Preferences(timezone="UTC"), Demo(0.01, days=1, start=at(0)))
    plot = window.page("Glucose").plot
    for height, lanes in ((800, 2), (600, 1), (800, 2)):
        window.resize(800, height)
        qtbot.waitUntil(lambda lanes=lanes: len(plot.lanes) == lanes and plot.width() > 700, timeout=LONG)
        assert min(panel.view.width() for panel in (plot.glucose, *plot.lanes)) > 700
        assert plot.glucose.view.height() > 180
    window.context.prefer(lanes=("gsr",))
    assert [lane.kind for lane in plot.lanes] == ["gsr"] and plot.glucose.view.width() > 700


def test_the_demos_switch_replaces_its_window(modes, qtbot, click, qapp, monkeypatch):
    monkeypatch.setattr("companion.live.demo._PEOPLE", {"cgm": ("glucose", 0.1), "raw": ("isig", 0.1)})
    first, closed = modes.demo(Preferences(timezone="UTC")), []
    first.closed.connect(lambda: closed.append(True))
    for _ in range(2):
        click(first, "Raw signal")
    assert not closed  # It goes on drawing while the next person is simulated.
    qtbot.waitUntil(lambda: bool(closed), timeout=20_000)
    (window,) = (its for its in qapp.topLevelWidgets() if isinstance(its, Window) and its.isVisible())
    assert window.context.history.span(["isig"]) and not window.context.history.span(["glucose"])
