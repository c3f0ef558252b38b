import math

import pytest

from companion.api import Event
from companion.readings.duplicates import is_resent, is_same_test
from companion.readings.plausible import is_plausible
from tests.support import stick


@pytest.mark.parametrize(
    ("source", "seconds", "value", "resent"),
    [
        ("nightscout", 45, 100, True),
        ("nightscout", 60, 100, False),
        ("nightscout", 10, 50, False),
        ("xbridge", 200, 100, True),
        ("cgm", 10, 100, False),
        ("cgm", 0, 100, True),
    ],
)
def test_only_the_same_value_soon_after_from_a_source_that_repeats_itself_is_resent(source, seconds, value, resent):
    assert is_resent(Event(seconds, "glucose", value, source), Event(0, "glucose", 100, source)) is resent


def test_one_test_is_one_only_if_two_sources_tell_it_alike():
    assert is_same_test(stick(4, 101, "meter"), stick(0, 100))
    for other in (stick(4, 100), stick(6, 100, "meter"), stick(4, 103, "meter")):
        assert not is_same_test(other, stick(0, 100))


@pytest.mark.parametrize(("value", "plausible"), [(100, True), (2046, False), (0, False), (math.nan, False)])
def test_a_value_that_no_body_gives_is_implausible(value, plausible):
    assert is_plausible(Event(0, "glucose", value)) is plausible
