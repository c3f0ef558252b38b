"""Lunn's Posteriors I for a set of recordings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.sensor_model.likelihood import Likelihood
from companion.analysis.sensor_model.sampler import Model, Sampler
from companion.analysis.sensor_model.stretches import Stretch
from companion.analysis.sensor_model.walk import effective_size, r_hat
from companion.simulation.sensor import Population

LARGEST_R_HAT = 1.05
_SHARE_OF_TIME = {Model.BASIC: 0.2, Model.CALIBRATED: 0.25, Model.AUTOREGRESSIVE: 0.55}


class Posterior(NamedTuple):
    median: float
    low: float
    """With `high`, the 95% credible interval."""
    high: float
    r_hat: float
    effective_size: float


Posteriors = dict[Model, dict[str, Posterior]]


def _posterior(draws: Floats) -> Posterior:
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    return Posterior(median, low, high, r_hat(draws), effective_size(draws))


def characterize(
    stretches: Sequence[Stretch], iterations: int, progress: Callable[[float], None] = lambda _: None
) -> Posteriors:
    """The same recordings always give the same table."""
    likelihood, random = Likelihood(stretches), np.random.default_rng(0)
    table: Posteriors = {}

    def report(share: float) -> None:
        progress(sum(_SHARE_OF_TIME[done] for done in table) + share * _SHARE_OF_TIME[model])

    for model in Model:
        draws = Sampler(likelihood, model, random).run(iterations, report)
        table[model] = {name: _posterior(values) for name, values in draws.items()}
    return table


def population(table: Posteriors) -> Population:
    """What the simulator needs, from the full model."""
    fitted = table[Model.AUTOREGRESSIVE]
    medians = {name: posterior.median for name, posterior in fitted.items() if name != "rho"}
    return Population(**medians, rho_low=fitted["rho"].low, rho_high=fitted["rho"].high)


def unsettled(table: Posteriors) -> list[str]:
    """The parameters on which the chains disagree."""
    return [f"{name} ({model})" for model, rows in table.items() for name in rows if rows[name].r_hat > LARGEST_R_HAT]


def as_text(table: Posteriors) -> str:
    lines = ["Posterior medians with 95% credible intervals, in mmol/L and minutes."]
    for model, rows in table.items():
        lines += ["", f"{model:<20}{'median':>8}{'2.5%':>9}{'97.5%':>9}  R-hat    ESS"]
        lines += [
            f"{name:<20}{row.median:8.3f}{row.low:9.3f}{row.high:9.3f}{row.r_hat:7.2f}{row.effective_size:7.0f}"
            for name, row in rows.items()
        ]
    return "\n".join(lines)
