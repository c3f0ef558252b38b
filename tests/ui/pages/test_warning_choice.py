from dataclasses import replace

from companion.alarms.settings import Limits
from companion.live.estimation.plugin_process import PluginPlaces
from companion.live.preferences import Preferences, load_preferences
from companion.ui.pages.warning_choice import WarningChoice
from tests.live.estimation.test_warning_trials import dips

LONG = 60_000


def test_the_choice_is_kept_and_an_empty_log_is_too_little(window, data_dir, qtbot, click):
    choice = window.page("Alarms").findChild(WarningChoice)
    assert choice.buttons["usual"].isChecked()
    qtbot.waitUntil(lambda: "Too little data" in choice.status.text())
    click(choice, "Earlier")
    qtbot.waitUntil(lambda: load_preferences(data_dir)[0].alarms.warnings == "earlier")


def test_the_figures_follow_the_low_limit(modes, qtbot):
    window = modes.replay(dips(4, every=15), "days", Preferences(timezone="UTC"), PluginPlaces())
    choice = window.page("Alarms").findChild(WarningChoice)
    caught = choice.figures["earlier"][0]
    qtbot.waitUntil(lambda: caught.text().endswith("of 8"), timeout=LONG)
    window.context.prefer(alarms=replace(window.context.preferences.alarms, day=Limits(low=85)))
    assert not caught.text()
    qtbot.waitUntil(lambda: caught.text().endswith("of 16"), timeout=LONG)
    assert caught.text() in choice.buttons["earlier"].accessibleDescription()
