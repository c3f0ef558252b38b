"""The likelihood of Lunn's models (eq. 5 to 7), at a cost that follows the number of periods and not of readings.

Tissue glucose is driven(p₁) + NIG₀·fade(p₁). So a residual is a linear combination of eight numbers: the reading,
driven, fade and 1, at this reading and the one before. Readings that share the combination form a group, and the
group's sum of squares is a quadratic form whose matrix is tabulated once over p₁.
"""

from collections.abc import Sequence

import numpy as np

from companion.analysis.arrays import Floats
from companion.analysis.sensor_model.stretches import Stretch

LOG_P1_GRID = np.linspace(-5.5, -0.5, 126)
"""Lags from 1.6 minutes to 4 hours."""
AR_STEP = 5.0
"""ρ and σ are those of readings this many minutes apart."""
FORGOTTEN_AFTER = 120
"""Minutes. Longer gaps are all alike to the noise."""


def tissue_parts(stretch: Stretch, rates: Floats) -> tuple[Floats, Floats]:
    """Eq. 4 solved exactly, by rate and reading: tissue glucose from a start of zero, and what is left of the start."""
    start = stretch.times[0]
    knots = np.union1d(stretch.times, stretch.reference_times[stretch.reference_times > start])
    blood = np.interp(knots, stretch.reference_times, stretch.references)
    behind = np.full((len(knots), len(rates)), blood[0])
    for index, (minutes, rise) in enumerate(zip(np.diff(knots), np.diff(blood), strict=True)):
        steady = rise / minutes / rates
        behind[index + 1] = steady + (behind[index] - steady) * np.exp(-rates * minutes)
    driven = (blood[:, None] - behind)[np.searchsorted(knots, stretch.times)]
    return driven.T, np.exp(-np.outer(rates, stretch.times - start))


class Likelihood:
    """Parameters come as arrays with a row for each chain, and a column for each individual or each period."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self.first_readings = np.array([stretch.readings[0] for stretch in stretches])
        counts = [int(stretch.periods[-1]) + 1 for stretch in stretches]
        self.first_periods = np.cumsum([0, *counts[:-1]])
        self.owners = np.repeat(np.arange(len(stretches)), counts)
        """The individual of each period."""
        keys, sizes, tables = [], [], []
        for stretch, first in zip(stretches, self.first_periods, strict=True):
            driven, fade = tissue_parts(stretch, np.exp(LOG_P1_GRID))
            now = np.stack(np.broadcast_arrays(stretch.readings, driven, fade, 1.0), axis=-1)
            before = np.maximum(np.arange(len(stretch.times)) - 1, 0)
            terms = np.concatenate([now, now[:, before]], axis=-1)
            minutes = np.r_[0, np.diff(stretch.times).round().clip(1, FORGOTTEN_AFTER)]
            labels = np.column_stack([first + stretch.periods, first + stretch.periods[before], minutes]).astype(int)
            for key in np.unique(labels, axis=0):
                members = terms[:, (labels == key).all(axis=1)]
                keys.append(key)
                sizes.append(members.shape[1])
                tables.append(members.transpose(0, 2, 1) @ members)
        self._period, self._period_before, minutes = np.array(keys).T
        self._steps, self._sizes, self._tables = minutes / AR_STEP, np.array(sizes), np.array(tables)
        self._owner = self.owners[self._period]
        self._first_groups = np.searchsorted(self._period, np.arange(len(self.owners)))
        self._log_p1, self._forms = np.empty(0), np.empty(0)

    def _forms_at(self, log_p1: Floats) -> Floats:
        if not np.array_equal(log_p1, self._log_p1):
            place = np.interp(log_p1, LOG_P1_GRID, np.arange(len(LOG_P1_GRID)))[:, self._owner]
            below, groups = np.minimum(place.astype(int), len(LOG_P1_GRID) - 2), np.arange(len(self._owner))
            lower, upper = self._tables[groups, below], self._tables[groups, below + 1]
            self._log_p1, self._forms = log_p1, lower + (place - below)[..., None, None] * (upper - lower)
        return self._forms

    def by_period(self, log_p1: Floats, start: Floats, periods: Floats, rho: Floats | None) -> Floats:
        """`start` is NIG₀; `periods` holds log F, B and log σ. With `rho`, a first reading is left to its prior."""
        scales, shifts, start = np.exp(periods[..., 0]), periods[..., 1], start[:, self._owner]
        scale, log_sigma = scales[:, self._period], periods[:, self._period, 2]
        weights = np.zeros((*scale.shape, 8))
        weights[..., 0], weights[..., 1], weights[..., 2] = 1, -scale, -scale * start
        weights[..., 3] = -shifts[:, self._period]
        counted = np.ones_like(self._steps)
        if rho is not None:
            counted = (self._steps > 0) * 1.0
            kept = rho[:, None] ** np.where(counted, self._steps, 1)
            carried = kept * scale / scales[:, self._period_before]
            weights[..., 4], weights[..., 5], weights[..., 6] = -carried, kept * scale, kept * scale * start
            weights[..., 7] = carried * shifts[:, self._period_before]
            log_sigma = log_sigma + np.log((1 - kept**2) / (1 - rho[:, None] ** 2)) / 2
        squares = (np.einsum("cgij,cgj->cgi", self._forms_at(log_p1), weights) * weights).sum(axis=-1)
        by_group = counted * (-self._sizes * log_sigma - squares / 2 * np.exp(-2 * log_sigma))
        return np.add.reduceat(by_group, self._first_groups, axis=1)
