"""Which estimators run, and in which order they get to speak."""

from typing import NamedTuple

from companion.estimation.setup import AUTO, Setup

SENSOR = "sensor"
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
        return [Candidate(SENSOR), Candidate("fusion", _RAW), Candidate("kalman", _RAW, "fusion"), Candidate("cdi")]
    if setup.estimator == SENSOR:
        return [Candidate(SENSOR)]
    return [Candidate(setup.estimator), Candidate(SENSOR, standby_for=setup.estimator)]
