"""MCMC for the three hierarchical models of Lunn et al. (2011): Gibbs for the population, Metropolis for the rest."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from companion.analysis.arrays import Floats, Indices, Mask
from companion.analysis.sensor_model.likelihood import LOG_P1_GRID, Likelihood
from companion.analysis.sensor_model.population import Normal
from companion.analysis.sensor_model.walk import Walk

CHAINS = 4
LARGEST_RHO = 0.85
"""Past this the paper found that the noise takes over from the calibration."""
LARGEST_FIRST_RESIDUAL_SD = 0.5


class Model(StrEnum):
    BASIC = "basic"
    CALIBRATED = "calibrated"
    AUTOREGRESSIVE = "calibrated + AR"


class _State(NamedTuple):
    """Each array has the shape (chains, blocks, parameters)."""

    people: Floats
    """log p₁, and log NIG₀ or, with AR noise, the first residual in standard deviations."""
    periods: Floats
    """log F, B and log σ."""
    noise: Floats
    """The logits of ρ and of the first residuals' standard deviation, as shares of their largest values."""


class Sampler:
    def __init__(self, likelihood: Likelihood, model: Model, random: np.random.Generator) -> None:
        self._likelihood, self._model, self._random = likelihood, model, random
        self._owners, self._firsts = likelihood.owners, likelihood.first_periods
        people, periods = len(self._firsts), len(self._owners)
        self._log_p1, self._log_start, self._log_sigma = Normal([0.1]), Normal([0.1]), Normal([0.1])
        self._calibration = Normal([0.1, 0.5])
        self._state = self._scattered_start(people, periods)
        self._fit = self._fit_of(self._state)
        self._person_walk = Walk(people, [0.05, 0.2], random)
        self._noise_walk = Walk(1, [0.1, 0.3], random)
        # AR noise ties a period to the one before, and NIG₀ ties all to the first. Those in one set move together.
        place = np.arange(periods) - self._firsts[self._owners]
        chosen = [place == 0, place % 2 == 1, (place > 0) & (place % 2 == 0)]
        if model is not Model.AUTOREGRESSIVE:
            chosen = [place >= 0 if model is Model.CALIBRATED else place == 0]
        steps = [0.1] if model is Model.BASIC else [0.02, 0.1, 0.1]
        self._period_walks = [(np.flatnonzero(one), Walk(one.sum(), steps, random)) for one in chosen if one.any()]

    def _scattered_start(self, people: int, periods: int) -> _State:
        normal = self._random.normal
        person = normal([-2.8, 0], [0.4, 0.1], (CHAINS, people, 2))
        if self._model is not Model.AUTOREGRESSIVE:
            person[..., 1] += np.log(self._likelihood.first_readings)
        period = normal([0, 0, -0.5], [0.1, 0.5, 0.3], (CHAINS, periods, 3))
        if self._model is Model.BASIC:
            period = period[:, self._firsts][:, self._owners] * [0, 0, 1]
        return _State(person, period, normal(size=(CHAINS, 1, 2)))

    @staticmethod
    def _noise_of(state: _State) -> Floats:
        """ρ and the first residuals' standard deviation."""
        return np.asarray(np.exp(-np.logaddexp(0, -state.noise[:, 0])) * [LARGEST_RHO, LARGEST_FIRST_RESIDUAL_SD]).T

    def _fit_of(self, state: _State) -> Floats:
        log_p1, initial = state.people[..., 0], state.people[..., 1]
        if self._model is not Model.AUTOREGRESSIVE:
            return self._likelihood.by_period(log_p1, np.exp(initial), state.periods, None)
        (rho, residual_sd), first = self._noise_of(state), state.periods[:, self._firsts]
        start = (self._likelihood.first_readings - residual_sd[:, None] * initial - first[..., 1]) / np.exp(
            first[..., 0]
        )
        return self._likelihood.by_period(log_p1, start, state.periods, rho)

    def _by_person(self, by_period: Floats) -> Floats:
        return np.add.reduceat(by_period, self._firsts, axis=1)

    def _person_prior(self, people: Floats) -> Floats:
        log_p1, initial = people[..., :1], people[..., 1:]
        of_initial = -(initial[..., 0] ** 2) / 2 if self._model is Model.AUTOREGRESSIVE else self._log_start.at(initial)
        on_grid = (LOG_P1_GRID[0] <= log_p1[..., 0]) & (log_p1[..., 0] <= LOG_P1_GRID[-1])
        return np.where(on_grid, self._log_p1.at(log_p1) + of_initial, -np.inf)

    def _period_prior(self, periods: Floats) -> Floats:
        of_sigma = self._log_sigma.at(periods[..., 2:])
        return of_sigma if self._model is Model.BASIC else of_sigma + self._calibration.at(periods[..., :2])

    def _move_people(self) -> tuple[Floats, Mask]:
        people, walk = self._state.people, self._person_walk
        tried = walk.propose(people)
        fit = self._fit_of(self._state._replace(people=tried))
        accepted = walk.accepts(
            self._by_person(fit - self._fit) + self._person_prior(tried) - self._person_prior(people)
        )
        people[accepted] = tried[accepted]
        self._fit = np.where(accepted[:, self._owners], fit, self._fit)
        return people, accepted

    def _move_periods(self, chosen: Indices, walk: Walk) -> tuple[Floats, Mask]:
        """A chosen period answers for the fit from itself up to the next that is chosen."""
        periods, tried = self._state.periods, self._state.periods.copy()
        free = slice(2 if self._model is Model.BASIC else 0, 3)
        tried[:, chosen, free] = walk.propose(periods[:, chosen, free])
        if self._model is Model.BASIC:
            tried = tried[:, chosen][:, self._owners]
        fit = self._fit_of(self._state._replace(periods=tried))
        gain = np.add.reduceat(fit - self._fit, chosen, axis=1)
        accepted = walk.accepts(gain + self._period_prior(tried[:, chosen]) - self._period_prior(periods[:, chosen]))
        moved = accepted[:, (np.searchsorted(chosen, np.arange(len(self._owners)), side="right") - 1).clip(0)]
        periods[moved] = tried[moved]
        self._fit = np.where(moved, fit, self._fit)
        return periods[:, chosen, free], accepted

    def _move_noise(self) -> tuple[Floats, Mask]:
        noise, tried = self._state.noise, self._noise_walk.propose(self._state.noise)
        fit = self._fit_of(self._state._replace(noise=tried))
        uniform = (_log_logistic_slope(tried) - _log_logistic_slope(noise)).sum(axis=-1)
        accepted = self._noise_walk.accepts((fit - self._fit).sum(axis=1, keepdims=True) + uniform)
        noise[accepted] = tried[accepted]
        self._fit = np.where(accepted, fit, self._fit)
        return noise, accepted

    def _draw_population(self) -> dict[str, Floats]:
        people, periods, random = self._state.people, self._state.periods, self._random
        drawn = self._log_p1.draw(people[..., :1], random, "log_p1")
        if self._model is Model.BASIC:
            periods = periods[:, self._firsts]
        else:
            drawn |= self._calibration.draw(periods[..., :2], random, "log_f", "b")
        drawn |= self._log_sigma.draw(periods[..., 2:], random, "log_sigma")
        if self._model is Model.AUTOREGRESSIVE:
            rho, residual_sd = self._noise_of(self._state)
            return drawn | {"first_residual_sd": residual_sd, "rho": rho}
        return drawn | self._log_start.draw(people[..., 1:], random, "log_nig0")

    def run(self, iterations: int, progress: Callable[[float], None]) -> dict[str, Floats]:
        """The population's parameters by iteration and chain, without the first third, which is warm-up."""
        draws = []
        for iteration in range(iterations):
            draws.append(self._draw_population())
            moves = [(self._person_walk, self._move_people())]
            moves += [(walk, self._move_periods(chosen, walk)) for chosen, walk in self._period_walks]
            if self._model is Model.AUTOREGRESSIVE:
                moves.append((self._noise_walk, self._move_noise()))
            if iteration < iterations // 3:
                for walk, (values, accepted) in moves:
                    walk.tune(values, accepted)
            if iteration % 20 == 0:
                progress(iteration / iterations)
        return {name: np.array([draw[name] for draw in draws[iterations // 3 :]]) for name in draws[0]}


def _log_logistic_slope(logits: Floats) -> Floats:
    return np.asarray(-np.logaddexp(0, logits) - np.logaddexp(0, -logits))
