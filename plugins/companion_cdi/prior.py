"""What is known of people in general, and the text file that holds it."""

import json
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from companion_cdi.grid import Array
from companion_cdi.inputs import SOURCES, SPREAD_COLUMNS

SHIPPED = Path(__file__).with_name("prior.json")


class Prior(NamedTuple):
    mean: Array
    """Of the weights of the columns of `Inputs.rows`."""
    covariance: Array
    """Of those weights, between people."""
    spread: Array
    """Weights of the `SPREAD_COLUMNS` for the variance of what the inputs do not explain."""


def write_prior(prior: Prior, path: Path, credit: str) -> None:
    """The covariance is stored as its Cholesky factor, which stays a covariance when it is rounded."""

    def line(numbers: Array) -> str:
        return json.dumps((numbers.round(5) + 0.0).tolist(), separators=(",", ":"))

    factor = np.linalg.cholesky(prior.covariance)
    rows = ",\n".join(line(row[: index + 1]) for index, row in enumerate(factor))
    head = f'"credit": {json.dumps(credit)},\n"mean": {line(prior.mean)},\n"spread": {line(prior.spread)}'
    path.write_text(f'{{\n{head},\n"factor": [\n{rows}\n]}}\n', encoding="utf-8")


def read_prior(path: Path) -> Prior:
    try:
        return _parse(path.read_bytes())
    except OSError as error:
        raise ValueError(f"The prior {path} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is not a prior for this version of the virtual sensor.") from None


@lru_cache(maxsize=2)
def _parse(text: bytes) -> Prior:
    fields, size = json.loads(text), len(SOURCES)
    factor = np.array([row + [0] * (size - len(row)) for row in fields["factor"]], dtype=float)
    prior = Prior(np.array(fields["mean"], dtype=float), factor @ factor.T, np.array(fields["spread"], dtype=float))
    shapes = [(size,), (size, size), (len(SPREAD_COLUMNS),)]
    if [part.shape for part in prior] != shapes or not all(np.isfinite(part).all() for part in prior):
        raise ValueError("the numbers do not match the model")
    return prior
