"""The Empatica E4's files, reduced to one value a minute."""

import io
import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from companion.api import MINUTE
from companion.errors import UserError
from companion.files.findings import Findings
from companion.files.formats.bursts import add_meal_stamps
from companion.files.tables.column import Column, Floats, Integers
from companion.files.tables.numbers import read_numbers

TITLE = "Empatica E4"
_SOURCE = "empatica"
_SCALARS = {"eda": ("gsr", 0.0, 200.0), "temp": ("skin_temp", -40.0, 115.0), "hr": ("heart_rate", 20.0, 250.0)}
"""For each file, the kind and the range of what the band can measure."""
_COUNTS_PER_G = 64
_PEAK = 0.1
"""g above the minute's mean."""
_PRESS_GAP = 30.0


def signal_of(name: str, head: str) -> str | None:
    """Which of the band's files this is. They have no header, so here the name has to tell."""
    found = re.search(r"(?<![a-z])(acc|eda|temp|hr|tags)(?![a-z])", PurePath(name).name.lower())
    starts = re.match(r'\s*"?(\d{10}(?!\d)|\d[.,]\d+e\+?0?9)', head, re.IGNORECASE)
    return found[1] if found and starts else None


def read(signal: str, text: str, findings: Findings) -> None:
    rows, lines = _numbers(text, 3 if signal == "acc" else 1, findings)
    if signal == "tags":
        add_meal_stamps(findings, _SOURCE, rows[:, 0], np.ones(len(rows)), lines, _PRESS_GAP)
        return
    if len(rows) < 2 or not (rows[0, 0] > 0 and 0.1 <= rows[1, 0] <= 1000):
        raise UserError(f"{findings.name}, line 2: the sample rate is missing or implausible.")
    start, rate, samples = rows[0, 0], rows[1, 0], rows[2:]
    if signal in _SCALARS:
        kind, lowest, highest = _SCALARS[signal]
        outside = (samples[:, 0] < lowest) | (samples[:, 0] > highest)
        findings.skip(lines[2:][outside], f"{kind} is outside the band's range")
        samples[outside] = np.nan
    valid = np.isfinite(samples).all(axis=1)
    minutes = ((start % MINUTE + np.flatnonzero(valid) / rate) // MINUTE).astype(np.int64)
    counts = np.bincount(minutes)
    covered = counts >= rate * MINUTE / 2
    findings.skip(lines[2:][valid][~covered[minutes]], "less than half a minute of samples")
    ends = (start // MINUTE + 1 + np.flatnonzero(covered)) * MINUTE

    def mean(values: Floats) -> Floats:
        return np.bincount(minutes, values) / np.maximum(counts, 1)

    if signal == "acc":
        along, across = samples[valid, 0] / _COUNTS_PER_G, samples[valid, 1] / _COUNTS_PER_G
        swing = across - mean(across)[minutes]
        features = {
            "accel_long": mean(along),
            "accel_mad": mean(np.abs(swing)),
            "accel_peaks": mean(_peaks(swing)) * rate * MINUTE,
        }
    else:
        features = {_SCALARS[signal][0]: mean(samples[valid, 0])}
    for kind, values in features.items():
        findings.add(ends, kind, np.round(values[covered], 5), _SOURCE)


def _peaks(swing: Floats) -> Floats:
    """1 at each rise past the threshold that follows a return to the mean, so that jitter on a crest counts once."""
    decisive = np.flatnonzero((swing > _PEAK) | (swing <= 0))
    peaks = np.zeros(len(swing))
    peaks[decisive] = np.diff(np.sign(swing[decisive]).clip(0), prepend=0.0) > 0
    return peaks


def _numbers(text: str, width: int, findings: Findings) -> tuple[Floats, Integers]:
    """The rows that are not empty, and their lines. A row that cannot be read is NaN: it still takes up its time."""
    first = text.lstrip().partition("\n")[0]
    delimiter = next(
        (mark for mark in ";\t" if mark in first), "," if width > 1 or first.strip().endswith(",") else ";"
    )
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            names=range(width),
            usecols=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        )
    except ValueError as error:
        raise UserError(f"{findings.name}: the samples cannot be read ({str(error).strip()}).") from error
    columns = [Column(*pd.factorize(frame[place].to_numpy())) for place in range(width)]
    filled = np.any([column.filled() for column in columns], axis=0)
    rows = np.column_stack([read_numbers(column)[0][filled] for column in columns])
    lines = np.flatnonzero(filled) + 1
    findings.skip(lines[np.isnan(rows).any(axis=1)], "a sample is not a number")
    return rows, lines
