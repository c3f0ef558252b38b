"""Confidence intervals that resample people. One person's points go together, so resampling points would flatter."""

from collections.abc import Sequence

import numpy as np

from companion.analysis.arrays import Floats

Interval = tuple[float, float]

_RESAMPLES = 2000


def resampled_means(means: Sequence[float | None], counts: Sequence[int]) -> Floats:
    """The pooled mean in each resample of the people, given each one's mean and how many points it stands for.

    The same number of people always gets the same resamples, so that two plugins' results can be subtracted.
    """
    values = np.array(means, float)
    weights = np.where(np.isfinite(values), counts, 0)
    if np.count_nonzero(weights) < 2:
        return np.full(_RESAMPLES, np.nan)
    drawn = np.random.default_rng(0).integers(len(values), size=(_RESAMPLES, len(values)))
    with np.errstate(invalid="ignore"):
        return np.asarray((np.nan_to_num(values) * weights)[drawn].sum(axis=1) / weights[drawn].sum(axis=1))


def interval(resampled: Floats) -> Interval | None:
    """The middle 95%; nothing with fewer than two people."""
    known = resampled[np.isfinite(resampled)]
    return (float(np.percentile(known, 2.5)), float(np.percentile(known, 97.5))) if len(known) else None
