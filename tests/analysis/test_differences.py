import pytest
from scipy.special import stdtrit

from companion.analysis.differences import margin


@pytest.mark.parametrize("freedom", [1, 2, 5, 40, 3000])
@pytest.mark.parametrize("chance", [0.1, 0.05, 0.0002])
def test_the_margin_is_students_t(freedom, chance):
    assert margin(4, freedom, chance) == pytest.approx(2 * stdtrit(freedom, 1 - chance / 2), rel=1e-3)
