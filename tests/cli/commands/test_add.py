import math

import pytest

from companion.store.errors import LogError
from companion.store.log import Log


@pytest.fixture
def logged(data_dir):
    def read():
        with Log.open(data_dir) as log:
            return [(its.kind, its.value, its.flag or its.note) for its in log.between(-math.inf, math.inf)]

    return read


@pytest.mark.parametrize(
    ("words", "events"),
    [
        ("fingerstick HI", [("fingerstick", 600, "above")]),
        ("fingerstick lo", [("fingerstick", 20, "below")]),
        ("meal 120g", [("carbs", 120, ""), ("meal", 3, "")]),
        ("meal 0 g --name eggs --fat 12,5", [("carbs", 0, ""), ("fat", 12.5, ""), ("meal", 1, "eggs")]),
        ("meal large --name pizza", [("meal", 3, "pizza")]),
        ("insulin 4.5", [("insulin", 4.5, "")]),
        ("insulin 18u --long-acting", [("insulin", 18, "long-acting")]),
        ("exercise 30 --name walk", [("exercise", 30, "walk")]),
        ("medication metformin 500 mg", [("medication", 1, "metformin 500 mg")]),
    ],
)
def test_each_form_is_logged(companion, logged, words, events):
    code, out, _ = companion("add", *words.split())
    assert (code, out.startswith("Logged"), logged()) == (0, True, events)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fingerstick HELLO", "HI or LO"),
        ("meal porridge", "--name"),
        ("meal 45", "45g"),
        ("meal 5000g", "up to 1000"),
        ("meal 45g --fat lots", "grams of fat"),
        ("insulin 0", "above 0"),
        ("insulin nan", "units"),
        ("exercise 30 --long-acting", "goes with insulin"),
        ("medication", "metformin"),
    ],
)
def test_a_mistake_is_named_and_logs_nothing(companion, logged, words, cause):
    code, _, error = companion("add", *words.split())
    assert (code, cause in error, error.count("\n"), logged()) == (1, True, 1, [])


def test_an_own_meal_is_logged_as_it_was_last(companion, logged):
    companion("add", "meal", "30g", "--name", "Oat porridge", "--at", "9h")
    companion("add", "meal", "45g", "--name", "Oat porridge", "--fibre", "6", "--at", "5h")
    assert companion("add", "meal", "oat", "PORRIDGE")[0] == 0
    assert logged()[-3:] == [("carbs", 45, ""), ("fibre", 6, ""), ("meal", 2, "Oat porridge")]
    assert "'Oat porridge'" in companion("add", "meal", "gruel")[2]


def test_two_meals_at_one_time_keep_their_own_grams(companion, logged):
    for name in ("toast", "juice", "juice"):
        out = companion("add", "meal", "30g", "--name", name, "--at", "2026-01-01 08:00")[1]
    assert out.startswith("Already logged")
    assert logged() == [("carbs", 30, ""), ("meal", 2, "toast"), ("carbs", 30, ""), ("meal", 2, "juice")]


def test_a_meal_that_the_disk_refuses_half_way_is_not_logged_at_all(companion, logged, monkeypatch):
    from companion.store.tables import rows

    def insert(connection, query, values, real=rows.insert_rows, **options):
        if values["kind"] == "carbs":
            raise LogError("The disk is full.")
        real(connection, query, values, **options)

    monkeypatch.setattr(rows, "insert_rows", insert)
    assert companion("add", "meal", "45g") == (1, "", "companion: Nothing was saved. The disk is full.\n")
    assert logged() == []
