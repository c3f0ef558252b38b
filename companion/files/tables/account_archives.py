"""Archives of a whole account, such as Google Takeout. Names alone tell which of their files are worth unpacking."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

_DAY = r"\d{4}-\d\d-\d\d"
_FITBIT = rf"(heart_rate|steps|calories)[-_]({_DAY})\.(json|csv)"
_ARCHIVES = {
    r"(^|/)(Takeout|MyFitbitData|user-site-export|Global Export Data|[^/]*_GoogleData)/": rf"{_FITBIT}|{_DAY}\.csv",
    r"com\.samsung\.s?health\.": r".*\.(heart_rate|\w*step_count|nutrition|blood_glucose)(\.\d+)?\.csv",
    r"(^|/)(alarms|notes|medication|exercise)_data_\d+\.csv$": "",  # Glooko's
}
"""For a path that shows whose archive it is, the file names that are read."""
_OLD_FITBIT = r"/(Application|Biometrics|Heart|Menstrual Health|Personal & Account|Physical Activity|Sleep|Stress)/"
"""Fitbit's own archive was named after its user, so these folders count only beside one of its series."""
_DAYS_A_FILE = {"heart_rate": 1, "steps": 31, "calories": 31}


def worth_opening(paths: Sequence[str]) -> set[str]:
    has_fitbit = any(re.search(f"/Physical Activity/{_FITBIT}$", path) for path in paths)
    archives = _ARCHIVES | ({_OLD_FITBIT: _FITBIT} if has_fitbit else {})
    wanted = {
        path
        for path in paths
        if all(re.fullmatch(read, _name(path)) for whose, read in archives.items() if re.search(whose, path))
    }
    return wanted - _fitbit_copies(wanted)


def _name(path: str) -> str:
    return path.rpartition("/")[2]


def _fitbit_copies(paths: set[str]) -> set[str]:
    """Takeout has Fitbit's series twice. The CSV files are read only for the time that the JSON files do not cover."""
    files = {}
    for path in paths:
        if found := re.fullmatch(_FITBIT, _name(path)):
            with suppress(ValueError):
                files[path] = (found[1], found[3], date.fromisoformat(found[2]).toordinal())
    covered = {
        (series, "csv", day + step)
        for series, form, day in files.values()
        if form == "json"
        for step in range(1 - _DAYS_A_FILE[series], _DAYS_A_FILE[series])
    }
    return {path for path, file in files.items() if file in covered}
