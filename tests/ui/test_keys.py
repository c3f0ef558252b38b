import re
from pathlib import Path

import pytest

from companion.ui import keys


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_each_action_has_a_key_of_its_own_and_none_is_taken_by_macos(qapp, platform):
    texts = {keys.sequence(action, platform).toString() for action in keys._KEYS} - {""}
    assert len(texts) == len(keys._KEYS)
    assert bool(texts & {"Ctrl+Space", "Ctrl+Tab", "Ctrl+Shift+Tab", "Ctrl+M"}) == (platform != "darwin")


def test_no_other_part_of_the_window_spells_out_a_key():
    paths = Path(keys.__file__).parent.rglob("*.py")
    assert [path.name for path in paths if re.search(r"Ctrl\+", path.read_text(encoding="utf-8"))] == ["keys.py"]
