"""Training the networks of `adaptive`: AdamW on single-precision numpy, with a fixed seed."""

from collections.abc import Callable, Sequence

import numpy as np

from companion_forecast import early, network
from companion_forecast.band import TAIL
from companion_forecast.inputs import LOW, PERSONAL_INPUTS
from companion_forecast.series import MINUTES, Array
from training.forecast_examples import Examples

STEPS, EARLY_STEPS, BATCH = 6000, 3000, 512
_RATE, _WARM_UP, _DECAY = 4e-3, 100, 0.5
_BLUR, _EARLY_BLUR, _DROPOUT = 0.5, 0.2, 0.15
_RARE = -3.0
"""The log odds of a low before anything is learnt."""
_FAR_FROM_LOW, _SHARE_OF_FAR = 150.0, 0.15
_POINT_WEIGHTS = np.array([1.5 if minutes in (30, 60) else 0.6 for minutes in MINUTES], np.float32)
_LOW_WEIGHT = 4.0
_LARGEST_ERROR = 4.0

Weights = dict[str, Array]


def train(recordings: Sequence[Examples], steps: int = STEPS) -> Weights:
    """The main network."""
    random = np.random.default_rng(0)
    inputs, changes, went_low = (np.concatenate([its[table] for its in recordings]) for table in range(3))
    # The figure to lower is the mean of each person's RMSE, in which a steady person's squared errors count for more.
    emphasis = np.concatenate([np.full(len(its.changes), 1 / its.changes.std(), np.float32) for its in recordings])
    emphasis /= emphasis.mean()
    weights = _first_weights(inputs.shape[1], *network.HIDDEN, network.LOW_ODDS + 1, random)
    weights["last_bias"][network.LOW_ODDS] = _RARE

    def slopes(outputs: Array, chosen: Array) -> Array:
        return _loss_slopes(outputs, changes[chosen], went_low[chosen], emphasis[chosen])

    return _descend(weights, inputs, slopes, _BLUR, steps, random)


def train_early(recordings: Sequence[Examples], steps: int = EARLY_STEPS) -> Weights:
    """The network for earlier warnings. It learns only from moments before a low, and mostly from those near one."""
    random = np.random.default_rng(0)
    glucose, lows = (np.concatenate([getattr(its, table) for its in recordings]) for table in ("glucose", "lows"))
    share = np.where((glucose < _FAR_FROM_LOW) | lows.any(axis=1), 1, _SHARE_OF_FAR).astype(np.float32)
    used = (glucose >= LOW - 2) & (random.random(len(share)) < share)
    inputs = np.concatenate([np.hstack([its.nearness, its.inputs]) for its in recordings])[used]
    lows, emphasis = lows[used], np.ones_like(lows[used]) / share[used, None]
    emphasis[:, [0, -1]] *= 2
    weights = _first_weights(inputs.shape[1], *early.HIDDEN, lows.shape[1], random)
    weights["last_bias"][:] = _RARE

    def slopes(outputs: Array, chosen: Array) -> Array:
        return emphasis[chosen] * (0.5 + 0.5 * np.tanh(outputs / 2) - lows[chosen])

    _descend(weights, inputs, slopes, _EARLY_BLUR, steps, random)
    return weights | {name: weights[name][..., :1] for name in ("last", "direct", "last_bias")}


def _descend(
    weights: Weights,
    inputs: Array,
    slopes: Callable[[Array, Array], Array],
    blur: float,
    steps: int,
    random: np.random.Generator,
) -> Weights:
    """`slopes` gives those of the loss, from the outputs and their rows' numbers. Personal inputs are blurred."""
    optimiser = _AdamW(weights)
    for step in range(1, steps + 1):
        chosen = random.integers(len(inputs), size=BATCH)
        batch = inputs[chosen]
        batch[:, -PERSONAL_INPUTS:] += blur * random.standard_normal((BATCH, PERSONAL_INPUTS), np.float32)
        kept = (random.random((BATCH, len(weights["second"])), np.float32) > _DROPOUT) / np.float32(1 - _DROPOUT)
        layers = network.run(weights, batch, kept)
        rate = _RATE * min(step / _WARM_UP, 1) * (1 - step / steps)
        optimiser.step(gradients(weights, batch, kept, layers, slopes(layers.outputs, chosen) / BATCH), rate)
    return weights


def gradients(weights: Weights, inputs: Array, kept: Array, layers: network.Layers, slopes: Array) -> Weights:
    """Back-propagates the loss's slopes with respect to the outputs."""
    second = slopes @ weights["last"].T * (layers.second > 0)
    first = second @ weights["second"].T * (layers.first > 0) * kept
    return {
        "first": inputs.T @ first,
        "first_bias": first.sum(axis=0),
        "second": layers.first.T @ second,
        "second_bias": second.sum(axis=0),
        "last": layers.second.T @ slopes,
        "direct": inputs.T @ slopes,
        "last_bias": slopes.sum(axis=0),
    }


def _first_weights(inputs: int, first: int, second: int, outputs: int, random: np.random.Generator) -> Weights:
    weights = {
        "first": random.normal(0, inputs**-0.5, (inputs, first)),
        "first_bias": np.zeros(first),
        "second": random.normal(0, first**-0.5, (first, second)),
        "second_bias": np.zeros(second),
        "last": np.zeros((second, outputs)),
        "direct": np.zeros((inputs, outputs)),
        "last_bias": np.zeros(outputs),
    }
    return {name: its.astype(np.float32) for name, its in weights.items()}


def _loss_slopes(outputs: Array, changes: Array, went_low: Array, emphasis: Array) -> Array:
    """Huber loss for the path, quantile loss for the band's edges, and log loss for the chance of a low."""
    errors = changes - outputs[:, network.CHANGES]
    slopes = np.empty_like(outputs)
    slopes[:, network.CHANGES] = -errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR) * _POINT_WEIGHTS * emphasis[:, None]
    missed = np.hstack([-errors, errors]) > np.exp(outputs[:, network.WIDTHS])
    slopes[:, network.WIDTHS] = np.float32(TAIL) - missed
    slopes[:, network.LOW_ODDS] = _LOW_WEIGHT * (0.5 + 0.5 * np.tanh(outputs[:, network.LOW_ODDS] / 2) - went_low)
    return slopes


class _AdamW:
    def __init__(self, weights: Weights) -> None:
        self._weights, self._steps = weights, 0
        self._means = {name: np.zeros_like(its) for name, its in weights.items()}
        self._squares = {name: np.zeros_like(its) for name, its in weights.items()}

    def step(self, slopes: Weights, rate: float) -> None:
        self._steps += 1
        for name, slope in slopes.items():
            weights, mean, square = self._weights[name], self._means[name], self._squares[name]
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            if weights.ndim > 1:
                weights *= 1 - rate * _DECAY
            weights -= rate * mean / (np.sqrt(square / (1 - 0.99**self._steps)) + 1e-8)
