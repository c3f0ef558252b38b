"""Files of fitted coefficients: JSON, with named arrays and the credit for the data behind them."""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from companion.api import Setting
from companion_forecast.series import Array

SETTING = Setting("coefficients", "", "A file of population coefficients to use in place of the shipped one.")


def shipped(forecaster: str) -> Path:
    return Path(__file__).with_name(f"{forecaster}.json")


@lru_cache(maxsize=8)
def load(forecaster: str, chosen: str = "") -> Mapping[str, Array]:
    """The arrays in the chosen file, or else the shipped one. Being cached here keeps them out of pickled state."""
    path = Path(chosen).expanduser() if chosen else shipped(forecaster)
    try:
        arrays = {name: np.array(its, float) for name, its in json.loads(path.read_bytes())["arrays"].items()}
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path}: this is not a file of coefficients") from None
    expected = load(forecaster) if chosen else arrays
    if _shapes(arrays) != _shapes(expected) or not all(np.isfinite(its).all() for its in arrays.values()):
        raise ValueError(f"{path}: these are not coefficients for this version of {forecaster}")
    return arrays


def save(path: Path, arrays: Mapping[str, Array], credit: str, decimals: int) -> None:
    lines = [
        f'"{name}":' + json.dumps(its.astype(float).round(decimals).tolist(), separators=(",", ":"))
        for name, its in arrays.items()
    ]
    body = ",\n".join(lines).replace("],[", "],\n[")
    path.write_text(f'{{"credit":{json.dumps(credit)},\n"arrays":{{\n{body}\n}}}}\n', encoding="utf-8")


def _shapes(arrays: Mapping[str, Array]) -> dict[str, tuple[int, ...]]:
    return {name: its.shape for name, its in arrays.items()}
