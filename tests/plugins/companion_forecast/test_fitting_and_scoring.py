import numpy as np
import pytest

from benchmarks.forecasts_measures import warning_scores
from companion.api import MINUTE, Event, Recent
from companion_forecast import coefficients, early, network
from companion_forecast.series import Series
from training.forecast_examples import lessons_from
from training.forecast_network import gradients, train, train_early


def test_gradients_match_finite_differences():
    random, weights = np.random.default_rng(0), dict(coefficients.load("adaptive"))
    inputs = random.normal(size=(5, len(weights["first"])))
    kept, slopes = 2.0 * (random.random((5, network.HIDDEN[0])) > 0.5), random.normal(size=(5, network.LOW_ODDS + 1))
    layers = network.run(weights, inputs, kept)
    for name, gradient in gradients(weights, inputs, kept, layers, slopes).items():
        nudge = 1e-8 * random.normal(size=gradient.shape)
        moved = network.run(weights | {name: weights[name] + nudge}, inputs, kept).outputs - layers.outputs
        assert np.sum(moved * slopes) == pytest.approx(np.sum(gradient * nudge), rel=1e-3)


def test_fitting_learns_and_gives_weights_of_the_shipped_shapes(wander):
    events = [Event(300.0 * index, "glucose", value) for index, value in enumerate(wander(400))]
    recordings = lessons_from(events, seed=0).network
    weights, own = train(recordings, steps=120), recordings[0]
    shipped = coefficients.load("adaptive")
    assert {name: its.shape for name, its in weights.items()} == {name: its.shape for name, its in shipped.items()}
    assert np.std(network.run(weights, own.inputs).outputs[:, network.CHANGES] - own.changes) < 0.9 * own.changes.std()


def test_the_early_network_learns_which_falls_end_low(wander):
    events = [Event(300.0 * index, "glucose", value - 50) for index, value in enumerate(wander(400, noise=4))]
    recordings = lessons_from(events, seed=0).network
    weights, own = train_early(recordings, steps=120), recordings[0]
    shipped = coefficients.load(early.NAME)
    assert {name: its.shape for name, its in weights.items()} == {name: its.shape for name, its in shipped.items()}
    odds = network.run(weights, np.hstack([own.nearness, own.inputs])).outputs[own.glucose >= 70, 0]
    assert np.corrcoef(odds, own.went_low[own.glucose >= 70])[0, 1] > 0.3


def test_warnings_are_early_late_or_false():
    values = np.full(288, 100.0)
    values[[50, 51, 52, 100, 101, 102, 150]] = 60
    raised = MINUTE * np.array([230, 500, 740, 1000])
    scores = warning_scores(Series.of(Recent(5 * MINUTE * np.arange(288), values)), raised, 70, under=True)
    assert scores == (2, [20], 1.0)
