"""Coefficients for scoring each person, fitted without them."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from companion.api import Event
from training.forecast import FITTED_ON, fit, lessons_of
from training.recordings import read_people

FOLDS = 5

Values = dict[str, dict[str, str]]


def held_out(recordings: Path) -> Iterator[tuple[str, list[Event], Values]]:
    """Each person, their events, and the forecasters' settings.

    Fitting takes five minutes. A folder named after the recordings on the command line keeps the results for next time.
    """
    people, lessons = read_people(recordings, FITTED_ON), []
    with TemporaryDirectory() as temporary:
        for fold in range(FOLDS):
            folder = Path(sys.argv[2] if len(sys.argv) > 2 else temporary) / str(fold)
            adaptive, early, ar = (folder / f"{name}.json" for name in ("adaptive", "early", "ar"))
            if not ar.exists():
                folder.mkdir(parents=True, exist_ok=True)
                lessons = lessons or lessons_of(people)
                fit([its for index, its in enumerate(lessons) if index % FOLDS != fold], folder)
            values = {
                "adaptive": {"coefficients": str(adaptive), "early_coefficients": str(early)},
                "ar": {"coefficients": str(ar)},
            }
            for person in list(people)[fold::FOLDS]:
                yield person, people[person], values
