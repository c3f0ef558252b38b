"""How well estimates agree with references. A measure that the pairs cannot give is None."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from companion.analysis.accuracy.error_grids import ZONES, clarke_zones, parkes_zones
from companion.analysis.arrays import Floats, Indices, Mask, correlation, mean, median, percent
from companion.analysis.report.ranges import HIGH, LOW


class Pairs(NamedTuple):
    """References with what was predicted for them, in mg/dL. `low` and `high` are NaN where there is no band."""

    reference: Floats
    estimate: Floats
    low: Floats
    high: Floats

    def where(self, chosen: Mask) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Errors:
    pairs: int
    mard: float | None
    median_ard: float | None
    mae: float | None
    rmse: float | None


@dataclass(frozen=True)
class Band:
    coverage: float | None
    """The percentage of references inside it; 90 is the aim."""
    width: float | None


@dataclass(frozen=True)
class Detection:
    """Telling references past a threshold from the others, by the same threshold on the estimate."""

    cases: int
    sensitivity: float | None
    specificity: float | None
    auc: float | None


@dataclass(frozen=True)
class Accuracy:
    errors: Errors
    by_range: dict[str, Errors]
    clarke: dict[str, float | None]
    parkes: dict[str, float | None]
    iso_2003: float | None
    """The percentage within the limits of ISO 15197:2003."""
    iso_2013: float | None
    meets_iso_2003: bool
    meets_iso_2013: bool
    lows: Detection
    highs: Detection
    band: Band


@dataclass(frozen=True)
class Fit:
    """How well one person's ups and downs are followed: Leal et al. 2010, eq. 1, and Rollins et al. 2014, eq. 15-18."""

    best_fit: float | None
    r: float | None
    ae: float | None
    aae: float | None
    raae: float | None
    accepted: bool


class Roc(NamedTuple):
    false_alarms: Floats
    """Shares from 0 to 1, as the threshold on the estimate is relaxed."""
    caught: Floats


def accuracy(pairs: Pairs) -> Accuracy:
    reference, estimate = pairs.reference, pairs.estimate
    miss, parkes = np.abs(estimate - reference), parkes_zones(reference, estimate)
    iso_2003 = percent(miss <= np.where(reference < 75, 15, reference * 20 / 100))
    iso_2013 = percent(miss <= np.where(reference < 100, 15, reference * 15 / 100))
    low, high = is_low(reference), is_high(reference)
    ranges = {"below_70": low, "in_range": ~low & ~high, "above_180": high}
    return Accuracy(
        errors=errors(pairs),
        by_range={name: errors(pairs.where(inside)) for name, inside in ranges.items()},
        clarke=zone_shares(clarke_zones(reference, estimate)),
        parkes=zone_shares(parkes),
        iso_2003=iso_2003,
        iso_2013=iso_2013,
        meets_iso_2003=(iso_2003 or 0) >= 95,
        meets_iso_2013=(iso_2013 or 0) >= 95 and (percent(parkes <= 1) or 0) >= 99,
        lows=_detection(low, is_low(estimate), roc_of_lows(pairs)),
        highs=_detection(high, is_high(estimate), roc_of_highs(pairs)),
        band=band(pairs),
    )


def is_low(glucose: Floats) -> Mask:
    """Judged in whole mg/dL, like the report's ranges."""
    return glucose < LOW - 0.5


def is_high(glucose: Floats) -> Mask:
    return glucose >= HIGH + 0.5


def errors(pairs: Pairs) -> Errors:
    miss = np.abs(pairs.estimate - pairs.reference)
    relative, square = 100 * miss / pairs.reference, mean(miss**2)
    return Errors(len(miss), mean(relative), median(relative), mean(miss), None if square is None else square**0.5)


def zone_shares(zones: Indices) -> dict[str, float | None]:
    return {letter: percent(zones == zone) for zone, letter in enumerate(ZONES)}


def band(pairs: Pairs) -> Band:
    banded = pairs.where(np.isfinite(pairs.low) & np.isfinite(pairs.high))
    inside = (banded.low <= banded.reference) & (banded.reference <= banded.high)
    return Band(percent(inside), mean(banded.high - banded.low))


def fit(pairs: Pairs) -> Fit:
    residual = pairs.reference - pairs.estimate
    ae, aae = mean(residual), mean(np.abs(residual))
    if aae is None or np.ptp(pairs.reference) == 0:
        return Fit(None, None, ae, aae, None, accepted=False)
    best_fit = 100 * float(1 - np.linalg.norm(residual) / np.linalg.norm(pairs.reference - pairs.reference.mean()))
    r, raae = correlation(pairs.reference, pairs.estimate), aae / float(pairs.reference.std(ddof=1))
    return Fit(best_fit, r, ae, aae, raae, accepted=r is not None and rollins_accepts(r, aae, raae))


def rollins_accepts(r: float, aae: float, raae: float) -> bool:
    return r >= 0.6 or r >= max(0.4, 0.05 * aae - 0.4) or r >= max(0.4, raae - 0.2)


def roc_of_lows(pairs: Pairs) -> Roc | None:
    return _roc(is_low(pairs.reference), pairs.estimate)


def roc_of_highs(pairs: Pairs) -> Roc | None:
    return _roc(is_high(pairs.reference), -pairs.estimate)


def _roc(cases: Mask, score: Floats) -> Roc | None:
    """The lower its score, the sooner a reference is called a case. Nothing without both cases and others."""
    if cases.all() or not cases.any():
        return None
    _, rank = np.unique(score, return_inverse=True)
    false_alarms, caught = (np.append(0, np.bincount(rank, group).cumsum()) / group.sum() for group in (~cases, cases))
    return Roc(false_alarms, caught)


def _detection(cases: Mask, called: Mask, roc: Roc | None) -> Detection:
    auc = float(np.trapezoid(roc.caught, roc.false_alarms)) if roc else None
    return Detection(int(cases.sum()), percent(called[cases]), percent(~called[~cases]), auc)
