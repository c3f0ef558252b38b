"""Which estimators run, and in which order they get to speak."""

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from companion.estimation.setup import AUTO, DEFAULT_FORECASTER, Setup
from companion.readings.rows import SENSOR

_RAW = ("isig", "counts")


class Candidate(NamedTuple):
    name: str
    signals: tuple[str, ...] | None = None
    """The only kinds that it may read; all that it can, if None."""
    standby_for: str = ""
    """It speaks only once that plugin has been set aside."""


def candidates(setup: Setup) -> list[Candidate]:
    """At each moment the first that has a fresh signal speaks; a virtual sensor needs none."""
    if setup.estimator == AUTO:
        measuring = [Candidate(SENSOR), Candidate("fusion", _RAW), Candidate("kalman", _RAW, "fusion")]
        return [*measuring, Candidate("cdi")] if setup.virtual_takes_over else measuring
    if setup.estimator == SENSOR:
        return [Candidate(SENSOR)]
    return [Candidate(setup.estimator), Candidate(SENSOR, standby_for=setup.estimator)]


def plugins_of(setup: Setup) -> list[str]:
    """The names of all that it runs."""
    names = [*(candidate.name for candidate in candidates(setup)), *setup.overlays, setup.forecaster]
    return list(dict.fromkeys(filter(None, names)))


def without(setup: Setup, set_aside: Container[str]) -> Setup:
    """Live, the built-in plugins take over from a chosen one that has failed, so that a raw signal still alarms."""
    return replace(
        setup,
        estimator=AUTO if setup.estimator in set_aside else setup.estimator,
        forecaster=DEFAULT_FORECASTER if setup.forecaster in set_aside else setup.forecaster,
        overlays=tuple(name for name in setup.overlays if name not in set_aside),
    )
