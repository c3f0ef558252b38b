"""Keeping a plugin that raises, hangs or returns nonsense from harming the rest."""

import ctypes
import math
import operator
import threading
import traceback
from array import array
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import TypeVar, get_args

from companion.api import Calibration, Curve, Estimate, Fact, Forecast, Status, Verdict
from companion.estimation.outputs import Fault

PATIENCE = 20.0
"""Seconds that one plugin may take over one moment."""

_ABSURD = 5000.0
"""mg/dL."""
_POLLS = 20
_LONGEST_TEXT = 500
_STATUSES = get_args(Status)
_T = TypeVar("_T")


class Pulse:
    """Which plugin is running, and for which moment. Another thread or process watches it."""

    plugin = ""
    time = -math.inf

    def enter(self, plugin: str) -> None:
        self.plugin = plugin

    def leave(self) -> None:
        self.plugin = ""

    def __reduce__(self) -> tuple[type["Pulse"], tuple[()]]:
        """A checkpoint holds a blank one."""
        return Pulse, ()


class Hang(Exception):
    def __init__(self, fault: Fault) -> None:
        super().__init__(str(fault))
        self.fault = fault


class _Abandoned(BaseException):
    """Raised inside a hung thread, so that it stops using the processor."""


def run_watched(work: Callable[[], _T], pulse: Pulse, patience: float = PATIENCE) -> _T:
    """Do `work` on a thread of its own, and give it up with `Hang` when the pulse stands still inside a plugin.

    Polls are counted rather than seconds, so a computer waking from sleep blames no plugin.
    """
    results: list[_T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, name="plugins", daemon=True)
    thread.start()
    seen, still = None, 0
    while True:
        thread.join(patience / _POLLS)
        if not thread.is_alive():
            if errors:
                raise errors[0]
            return results[0]
        beat = (pulse.plugin, pulse.time)
        seen, still = beat, still + 1 if beat == seen and beat[0] else 0
        if still >= _POLLS:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Abandoned))
            raise Hang(Fault(*beat, f"it did not answer within {patience:g} s"))


def _is_machinery(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in ("companion", "importlib") or frame.f_code.co_filename.startswith("<frozen")


def explain(error: BaseException) -> str:
    """One line with the error and the place in the plugin that raised it. The end of a hung thread passes through."""
    if isinstance(error, _Abandoned):
        raise error
    frames = traceback.walk_tb(error.__traceback__)
    theirs = [(frame.f_code.co_filename, line) for frame, line in frames if not _is_machinery(frame)]
    try:
        text = " ".join(str(error).split())[:_LONGEST_TEXT]
    except BaseException:
        text = ""
    if not theirs:
        return text or type(error).__name__
    file, line = [place for place in theirs if place[0] == theirs[0][0]][-1]
    return f"{type(error).__name__}: {text} ({Path(file).name}, line {line})"


def checked_estimate(estimate: object) -> Estimate | None:
    if estimate is None:
        return None
    if not isinstance(estimate, Estimate):
        raise TypeError(f"it returned a {type(estimate).__name__}, not an Estimate")
    if estimate.glucose is None:
        raise TypeError("its Estimate has no glucose; return None instead of an Estimate")
    glucose, low, high = float(estimate.glucose), estimate.low, estimate.high
    low, high = (None, None) if low is None or high is None else (float(low), float(high))
    if not math.isfinite(glucose + (low or 0.0) + (high or 0.0) + estimate.step + estimate.lead):
        raise ValueError("it returned NaN or infinity")
    if low is not None and high is not None and low > high:
        raise ValueError(
            f"its band's low is above its high: {low:.4g} and {high:.4g}, about a glucose of {glucose:.4g}"
        )
    if estimate.status not in _STATUSES:
        raise ValueError(f"its status {estimate.status!r} is none of {', '.join(_STATUSES)}")
    if abs(glucose) > _ABSURD and estimate.status == "ok":
        return Estimate(glucose, low, high, "unreliable", f"The estimator gave {glucose:.3g} mg/dL, which cannot be.")
    return Estimate(
        glucose,
        low,
        high,
        _STATUSES[_STATUSES.index(estimate.status)],
        str(estimate.reason),
        bool(estimate.due),
        float(estimate.step),
        float(estimate.lead),
    )


def checked_forecast(forecast: object) -> Forecast | None:
    """A compact copy, which the plugin cannot change afterwards."""
    if forecast is None:
        return None
    if not isinstance(forecast, Forecast):
        raise TypeError(f"it returned a {type(forecast).__name__}, not a Forecast")
    minutes, glucose, low, high = [
        array("d", path.tolist() if hasattr(path, "tolist") else path) for path in forecast[:4]
    ]
    risk = None if forecast.low_risk is None else float(forecast.low_risk)
    early_risk = None if forecast.early_risk is None else float(forecast.early_risk)
    if not 0 < len(minutes) == len(glucose) == len(low) == len(high):
        raise ValueError("its forecast's sequences are empty or differ in length")
    if not math.isfinite(sum(glucose) + sum(low) + sum(high) + (risk or 0.0) + (early_risk or 0.0)):
        raise ValueError("it returned NaN or infinity")
    if not (minutes[0] > 0 and all(map(operator.lt, minutes, minutes[1:]))):
        raise ValueError("its forecast's minutes are not above zero and rising")
    return Forecast(minutes, glucose, low, high, risk, early_risk)


def checked_verdict(verdict: object) -> Verdict:
    if verdict is None:
        return Verdict()
    if not isinstance(verdict, Verdict):
        raise TypeError(f"calibrate returned a {type(verdict).__name__}, not a Verdict")
    return Verdict(bool(verdict.used), str(verdict.reason), bool(verdict.repeat))


def checked_calibration(calibration: object) -> Calibration | None:
    if calibration is None:
        return None
    if not isinstance(calibration, Calibration):
        raise TypeError(f"describe returned a {type(calibration).__name__}, not a Calibration")
    progress, due = (
        None if its is None else float(its) for its in (calibration.progress, calibration.next_fingerstick)
    )
    if not math.isfinite((progress or 0.0) + (due or 0.0)):
        raise ValueError("describe returned NaN or infinity")
    facts = tuple(
        Fact(str(label), value if isinstance(value, str) else float(value), str(unit), str(group))
        for label, value, unit, group in (Fact(*fact) for fact in calibration.facts)
    )
    curves = tuple(
        Curve(str(curve.label), array("d", curve.minutes), array("d", curve.change)) for curve in calibration.curves
    )
    if any(len(curve.minutes) != len(curve.change) for curve in curves):
        raise ValueError("a curve's sequences differ in length")
    return Calibration(str(calibration.summary), progress, facts, curves, due)
