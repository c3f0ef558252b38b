"""What plugins hand to the monitor, and the series that it hands to a forecaster."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Status = Literal["ok", "learning", "unreliable"]


class Estimate(NamedTuple):
    """Blood glucose at one moment."""

    glucose: float
    low: float | None = None
    """With `high`, the band in which a fingerstick taken now would fall nine times in ten."""
    high: float | None = None
    status: Status = "ok"
    """The window shows a number only for `ok`."""
    reason: str = ""
    """A sentence for the user: why the status is not `ok`, or why a fingerstick is due."""
    due: bool = False
    """Asks for a fingerstick, by raising `calibration_due`."""
    step: float = 0.0
    """How far a calibration that waited for the latest reading moved the estimate. It is kept out of trend and
    forecast. A change made inside `Estimator.calibrate` is measured by the monitor and does not belong here."""
    lead: float = 0.0
    """The part of `glucose` that makes up for the sensor's lag. It swings, so trend and forecast take their changes,
    and `step` its size, from `glucose` less this."""


class Verdict(NamedTuple):
    """What an estimator made of a fingerstick."""

    used: bool = True
    reason: str = ""
    """A sentence for the user, when the fingerstick was not used or counted for less."""
    repeat: bool = False
    """Asks for a second fingerstick now."""


class Forecast(NamedTuple):
    """A path with its 90% band. The four sequences have one length; the monitor interpolates between the points."""

    minutes: Sequence[float]
    """Minutes ahead, above zero and rising."""
    glucose: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]
    low_risk: float | None = None
    """The chance that glucose goes under 70 mg/dL within 45 minutes. Without it, the band decides `low_soon`."""
    early_risk: float | None = None
    """The same chance by a model tuned for lead time, if there is one. It serves a user who chose earlier warnings."""


class Recent(NamedTuple):
    """Up to four hours of glucose from one sensor, oldest first, ending now. It may be irregular and have gaps.

    After a calibration the earlier values are shifted by the step that it made, so differences are real changes.
    """

    times: Sequence[float]
    values: Sequence[float]


class Fact(NamedTuple):
    """A line on the calibration page."""

    label: str
    value: str | float
    unit: str = ""
    """A number in `mg/dL` is shown in the user's unit."""
    group: str = ""
    """The heading that it stands under."""


class Curve(NamedTuple):
    """A response drawn on the calibration page: the change in glucose over the minutes after something."""

    label: str
    minutes: Sequence[float]
    change: Sequence[float]


class Calibration(NamedTuple):
    """What an estimator has learnt so far, for the calibration page."""

    summary: str
    progress: float | None = None
    """From 0 to 1: how far it is from giving its first number."""
    facts: Sequence[Fact] = ()
    curves: Sequence[Curve] = ()
    next_fingerstick: float | None = None
    """The time at which a fingerstick would teach it most."""
