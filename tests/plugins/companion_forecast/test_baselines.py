import pytest

from companion_forecast.ar2 import Ar2
from companion_forecast.hold import Hold


@pytest.mark.parametrize(
    ("before", "now", "path"),
    [(100, 105, [109, 112, 115, 117, 120]), (140, 200, [258, 309, 350, 381, 400]), (120, 85, [66, 56, 50, 46, 43])],
)
def test_ar2_follows_nightscouts_recursion(feed, before, now, path):
    forecast = feed(Ar2).all([0, 5, 10], [before, before, now])[-1]
    assert forecast.minutes[:5] == (5, 10, 15, 20, 30)
    assert [round(value) for value in forecast.glucose[:5]] == path


def test_ar2_interpolates_the_value_five_minutes_ago(feed):
    sparse = feed(Ar2).all([0, 15, 30], [100, 100, 130])[-1]
    assert sparse.glucose == pytest.approx(feed(Ar2).all([20, 25, 30], [110, 120, 130])[-1].glucose)


def test_hold_holds(feed):
    assert set(feed(Hold).all([0, 5, 10], [80, 100, 123])[-1].glucose) == {123}
