"""Make the coefficient files of the `adaptive` and `ar` forecasters again.

python -m training.forecast RECORDINGS
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from companion.api import Event
from companion_forecast import ar, autoregression, coefficients, early
from training.forecast_examples import Lessons, lessons_from
from training.forecast_network import train, train_early
from training.recordings import read_people, recordings_folder

FITTED_ON = ("azt1d", "bigideas", "cgmacros", "uom")
TYPE_1 = ("azt1d", "uom")
TYPE_1_CREDIT = "Fitted on AZT1D (Khamesian et al. 2025, CC BY 4.0) and T1D-UOM (Alsuhaymi et al. 2025, CC BY 4.0)."
CREDIT = (
    "Fitted on AZT1D (Khamesian et al. 2025, CC BY 4.0), BIG IDEAs (Cho et al. 2023, ODC-By 1.0), "
    "CGMacros (Gutierrez-Osuna et al. 2025, CC BY-NC-SA 4.0) and T1D-UOM (Alsuhaymi et al. 2025, CC BY 4.0)."
)


def lessons_of(people: Mapping[str, Sequence[Event]]) -> list[Lessons]:
    return [
        lessons_from(events, seed, type_1=person.startswith(TYPE_1))
        for seed, (person, events) in enumerate(people.items())
    ]


def fit(people: Sequence[Lessons], folder: Path) -> dict[str, Path]:
    """Writes a file for each fitted model, and returns them by its name."""
    files = {name: folder / coefficients.shipped(name).name for name in ("adaptive", early.NAME, "ar")}
    weights = train([examples for person in people for examples in person.network])
    coefficients.save(files["adaptive"], weights, CREDIT, decimals=3)
    weights = train_early([examples for person in people if person.type_1 for examples in person.network])
    coefficients.save(files[early.NAME], weights, TYPE_1_CREDIT, decimals=3)
    portable = {}
    for step in ar.STEPS:
        examples = np.array([row for person in people for row in person.autoregression[step]])
        fitted = autoregression.fit_by_aic(examples, ar.REGULARISATION)
        portable[f"step_{step}"] = np.pad(fitted, (0, examples.shape[1] - 1 - len(fitted)))
    coefficients.save(files["ar"], portable, CREDIT, decimals=6)
    return files


def main() -> None:
    people = read_people(recordings_folder(), FITTED_ON)
    for path in fit(lessons_of(people), coefficients.shipped("adaptive").parent).values():
        print(f"Wrote {path} from {len(people)} people")


if __name__ == "__main__":
    main()
