"""What is known of people in general, and the text file that holds it."""

import json
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from companion_cdi.grid import Array
from companion_cdi.inputs import SHARED, SPREAD_COLUMNS

SHIPPED = Path(__file__).with_name("prior.json")


class Prior(NamedTuple):
    mean: Array
    """Of the weights of the `SHARED` columns of `Inputs.rows`."""
    factor: Array
    """A column for each independent way in which people's weights differ, one standard deviation long."""
    spread: Array
    """Weights of the `SPREAD_COLUMNS` for the variance of what the inputs do not explain."""


def write_prior(prior: Prior, path: Path, credit: str) -> None:
    def line(numbers: Array) -> str:
        return json.dumps((numbers.round(5) + 0.0).tolist(), separators=(",", ":"))

    rows = ",\n".join(map(line, prior.factor))
    head = f'"credit": {json.dumps(credit)},\n"mean": {line(prior.mean)},\n"spread": {line(prior.spread)}'
    path.write_text(f'{{\n{head},\n"factor": [\n{rows}\n]}}\n', encoding="utf-8")


def read_prior(path: Path) -> Prior:
    try:
        return _parse(path.read_bytes())
    except OSError as error:
        raise ValueError(f"The prior {path} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError):
        raise ValueError(f"{path} is not a prior for this version of the virtual sensor.") from None


@lru_cache(maxsize=2)
def _parse(text: bytes) -> Prior:
    fields = json.loads(text)
    prior = Prior(*(np.array(fields[name], dtype=float) for name in Prior._fields))
    shapes = [(SHARED,), (SHARED, len(fields["factor"][0])), (len(SPREAD_COLUMNS),)]
    if [part.shape for part in prior] != shapes or not all(np.isfinite(part).all() for part in prior):
        raise ValueError("the numbers do not match the model")
    return prior
