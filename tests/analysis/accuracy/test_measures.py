import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.analysis.accuracy.error_grids import CLARKE, PARKES, ZONES
from companion.analysis.accuracy.measures import Pairs, accuracy, fit, rollins_accepts


def pairs(reference, estimate, reach=np.nan):
    estimate = np.array(estimate, float)
    return Pairs(np.array(reference, float), estimate, estimate - reach, estimate + reach)


def zone(grid, x, y):
    return ZONES[grid.zones(np.array([x], float), np.array([y], float))[0]]


@pytest.mark.parametrize("grid", [CLARKE, PARKES])
def test_each_drawn_letter_stands_in_its_zone(grid):
    assert [zone(grid, x, y) for _, x, y in grid.letters] == [letter for letter, _, _ in grid.letters]


@pytest.mark.parametrize("grid", [CLARKE, PARKES])
def test_each_drawn_line_divides_two_zones(grid):
    for line in grid.lines:
        for start, end in zip(np.array(line[:-1]), np.array(line[1:]), strict=True):
            across = (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
            assert zone(grid, *((start + end) / 2 + across)) != zone(grid, *((start + end) / 2 - across))


@pytest.mark.parametrize(
    ("x", "y", "letter"),
    [(100, 120, "A"), (100, 121, "B"), (40, 69, "A"), (40, 70, "D"), (70, 180, "E"), (241, 179, "D"), (80, 191, "C")],
)
def test_clarke_edges(x, y, letter):
    assert zone(CLARKE, x, y) == letter


@pytest.mark.parametrize(
    ("x", "y", "letter"),
    [(140, 170, "A"), (140, 171, "B"), (50, 10, "A"), (51, 10, "B"), (550, 155, "C"), (550, 149, "D"), (600, 600, "A")],
)
def test_parkes_edges(x, y, letter):
    assert zone(PARKES, x, y) == letter


def test_errors_overall_and_by_range():
    result = accuracy(pairs([50, 100, 100, 200], [65, 110, 80, 200], reach=15))
    assert (result.errors.mard, result.errors.median_ard, result.errors.mae) == pytest.approx((15, 15, 11.25))
    assert [part.mard for part in result.by_range.values()] == pytest.approx([30, 15, 0])
    assert (result.band.coverage, result.band.width) == (75, 30)


def test_iso_limits():
    result = accuracy(pairs([74, 74, 90, 99, 100, 200], [89, 90, 108, 114, 115, 240]))
    assert (result.iso_2003, result.iso_2013) == pytest.approx((500 / 6, 50))
    assert not result.meets_iso_2003
    assert accuracy(pairs([100] * 20, [100] * 19 + [130])).meets_iso_2013
    assert not accuracy(pairs([100] * 20, [100] * 19 + [300])).meets_iso_2013


def test_detection():
    lows = accuracy(pairs([60, 60, 100, 100, 100, 100], [65, 80, 66, 80, 100, 100])).lows
    assert (lows.cases, lows.sensitivity, lows.specificity, lows.auc) == (2, 50, 75, 6.5 / 8)


@given(st.lists(st.tuples(st.integers(170, 190), st.integers(170, 190)), max_size=30))
def test_auc_is_the_chance_that_a_high_is_ranked_first(points):
    points = [*points, (100, 180), (250, 180)]
    wins = [np.sign(a - b) / 2 + 0.5 for x, a in points if x > 180 for other, b in points if other <= 180]
    assert accuracy(pairs(*zip(*points, strict=True))).highs.auc == pytest.approx(np.mean(wins))


def test_best_fit_and_rollins_measures():
    result = fit(pairs([90, 100, 110], [97, 102, 107]))
    assert (result.r, result.ae, result.aae, result.raae) == pytest.approx((1, -2, 4, 0.4))
    assert result.best_fit == pytest.approx(100 * (1 - (62 / 200) ** 0.5))
    assert result.accepted


def test_rollins_worked_example():
    assert rollins_accepts(0.501, aae=18, raae=0.75)
    assert not rollins_accepts(0.49, aae=18, raae=0.75)
    assert not rollins_accepts(0.39, aae=1, raae=0.1)
    assert rollins_accepts(0.6, aae=90, raae=2)


def test_what_cannot_be_measured_is_none():
    empty = accuracy(pairs([], []))
    assert (empty.errors.mard, empty.lows.auc, empty.band.coverage, empty.meets_iso_2013) == (None, None, None, False)
    assert fit(pairs([90, 100, 110], [100] * 3)).r is None
    assert fit(pairs([100], [90])).raae is None
