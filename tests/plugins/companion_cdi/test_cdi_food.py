import numpy as np
import pytest
from scipy.interpolate import BSpline

from companion.api import HOUR, MINUTE
from companion_cdi.food import SHAPE_COUNT, SHAPES, Food


def responses(*meals, at):
    food = Food()
    for time, size in meals:
        food.eat(time, size, 19)
    return food.responses(np.array([at]))[0, :SHAPE_COUNT]


def test_the_shapes_are_quadratic_b_splines():
    knots = [0, 0, 0, 15, 30, 50, 80, 120, 170, 240, 340, 480, 600, 600, 600]
    expected = BSpline.design_matrix(np.arange(601.0), knots, 2).toarray()[:, :SHAPE_COUNT]
    assert pytest.approx(expected) == SHAPES


def test_a_later_meals_insulin_clears_an_earlier_meal():
    alone = responses((0, 2), at=5 * HOUR)
    left = responses((0, 2), (2 * HOUR, 2), at=5 * HOUR) - responses((2 * HOUR, 2), at=5 * HOUR)
    assert left == pytest.approx(alone / np.e, rel=0.02)


def test_a_meal_logged_many_times_saturates():
    many = responses(*[(second, 2) for second in range(40)], at=90 * MINUTE)
    assert many.sum() < 2 * responses((0, 2), at=90 * MINUTE).sum()
