import configparser
import sys
from pathlib import Path

import pytest

from companion.alarms.settings import AlarmSettings, Limits
from companion.errors import UserError
from companion.live.preferences import Preferences, load_preferences, save_preferences
from companion.live.system import desktop_entry
from companion.units import Unit


def test_settings_persist(data_dir):
    alarms = AlarmSettings(Unit.MMOL, Limits(off=("high",)), Limits(low=81.5), 23.5, sounds={"low": "siren"})
    chosen = Preferences("cgm", "dark", "Asia/Tokyo", overlays=("kalman",), plugins={"x": {"a": True}}, alarms=alarms)
    save_preferences(data_dir, chosen)
    assert load_preferences(data_dir) == (chosen, "")


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"alarms": 3}', '{"alarms": {"day": {"urgent_low": 1}}}', '{"timezone": "Mars/Base"}']
)
def test_damaged_settings_are_set_aside_and_the_user_is_told(data_dir, text):
    data_dir.mkdir()
    (data_dir / "settings.json").write_text(text)
    preferences, notice = load_preferences(data_dir)
    assert preferences == Preferences() and "Check your alarm limits" in notice
    assert load_preferences(data_dir)[1] == notice
    save_preferences(data_dir, preferences)
    assert load_preferences(data_dir) == (preferences, "")
    assert [path.read_text() for path in data_dir.glob("settings-damaged-*")] == [text]


def test_newer_settings_are_refused_untouched(data_dir):
    data_dir.mkdir()
    (data_dir / "settings.json").write_text('{"version": 99}')
    with pytest.raises(UserError, match="newer"):
        load_preferences(data_dir)
    assert (data_dir / "settings.json").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
@pytest.mark.parametrize(("purpose", "place"), [("login", "config/autostart"), ("menu", "share/applications")])
def test_desktop_entries(tmp_path, purpose, place):
    desktop_entry.install(purpose, Path("/my $data/100%"))
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / place / "glucose-companion.desktop")
    assert entry["Desktop Entry"]["Exec"].endswith(r'"--data-dir" "/my \\$data/100%%"')
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()
    desktop_entry.install(purpose, None)
    assert not desktop_entry.installed(purpose)
