from datetime import UTC

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lfilter
from scipy.stats import norm

from companion.analysis.sensor_model.likelihood import LOG_P1_GRID, Likelihood
from companion.analysis.sensor_model.sampler import Model
from companion.analysis.sensor_model.stretches import Stretch, find_stretches
from companion.analysis.sensor_model.table import characterize
from companion.analysis.sensor_model.walk import effective_size, r_hat
from companion.api import Event
from companion.cli.commands.simulate import simulated_life, with_sensor
from companion.simulation.sensor import Population, VirtualSensor


@pytest.mark.parametrize("rho", [None, 0.7])
def test_the_tabulated_likelihood_is_that_of_the_papers_equations(rho):
    random = np.random.default_rng(0)
    times, known_times = np.delete(np.arange(2.0, 200, 5), [7, 8]), np.arange(0.0, 211, 15)
    known, readings = random.uniform(5, 12, len(known_times)), random.uniform(5, 12, len(times))
    periods, calibrations = (times // 80).astype(int), random.normal([0, 1, 0], 0.3, (3, 3))
    rate = np.exp(LOG_P1_GRID[60])
    tissue = solve_ivp(
        lambda time, level: rate * (np.interp(time, known_times, known) - level), (2, 200), [8], t_eval=times, rtol=1e-9
    ).y[0]
    scale, shift, sigma = np.exp(calibrations[periods, 0]), calibrations[periods, 1], np.exp(calibrations[periods, 2])
    residuals = readings - scale * tissue - shift
    if rho:
        kept = rho ** (np.diff(times) / 5)
        residuals = residuals[1:] - kept * scale[1:] / scale[:-1] * residuals[:-1]
        sigma = sigma[1:] * np.sqrt((1 - kept**2) / (1 - rho**2))
    likelihood = Likelihood([Stretch(times, readings, periods, known_times, known)])
    found = likelihood.by_period(np.log([[rate]]), np.array([[8.0]]), calibrations[None], rho and np.array([rho]))
    assert found.sum() == pytest.approx((norm.logpdf(residuals, 0, sigma) - norm.logpdf(0)).sum(), rel=1e-5)


def test_it_recovers_a_population_unlike_the_papers():
    drawn = Population(-2.3, 0.2, 0.1, 0.15, -0.5, 0.8, -0.5, -1.8, 0.3, 0.3, 0.6, 0.6)
    people = [list(with_sensor(simulated_life(seed, 1, UTC), VirtualSensor(seed, drawn))) for seed in range(20, 30)]
    fitted = characterize([find_stretches(events)[0] for events in people], 600)[Model.AUTOREGRESSIVE]
    for name, value in {**drawn._asdict(), "rho": 0.6}.items():
        if name in fitted:
            assert abs(fitted[name].median - value) < 0.75 * (fitted[name].high - fitted[name].low), name
    assert fitted["log_p1_mean"].high - fitted["log_p1_mean"].low < 0.5
    assert fitted["rho"].high - fitted["rho"].low < 0.15


def test_stretches_end_where_references_do_and_leave_out_flagged_readings():
    events = [Event(60 * minute, "glucose", 100, flag="below" * (minute == 50)) for minute in range(0, 2000, 5)]
    events += [Event(60 * minute, "fingerstick", 100) for minute in (*range(0, 601, 15), 900, *range(1200, 1381, 30))]
    first, second = find_stretches(sorted(events))
    assert (len(first.times), first.periods[-1], second.times[0], second.times[-1]) == (120, 1, 1200, 1380)
    assert find_stretches([]) == []


def test_diagnostics():
    white = np.random.default_rng(0).normal(size=(4000, 4))
    assert r_hat(white) < 1.01 and r_hat(white + np.array([0, 0, 0, 1])) > 1.08
    assert effective_size(lfilter([1], [1, -0.8], white, axis=0)) == pytest.approx(16000 * 0.2 / 1.8, rel=0.2)
