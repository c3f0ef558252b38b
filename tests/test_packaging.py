import tomllib
from pathlib import Path

import companion.api

ROOT = Path(__file__).parents[1]


def test_every_package_and_data_file_is_shipped():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    for package, folder in setuptools["package-dir"].items():
        for path in (ROOT / folder).rglob("*.*"):
            if "__pycache__" not in path.parts:
                assert ".".join([package, *path.parent.relative_to(ROOT / folder).parts]) in setuptools["packages"]
                assert path.suffix == ".py" or any(map(path.match, setuptools["package-data"]["*"])), path


def test_the_public_records_keep_their_fields_in_order():
    """Plugins build these by position. Fields may be added at the end, and never moved or removed."""
    released = {
        "Event": "time kind value source flag note",
        "Estimate": "glucose low high status reason due step",
        "Verdict": "used reason repeat",
        "Forecast": "minutes glucose low high low_risk",
        "Recent": "times values",
        "Setting": "name default help minimum maximum choices fit",
        "Calibration": "summary progress facts curves next_fingerstick",
        "Fact": "label value unit group",
        "Curve": "label minutes change",
    }
    for name, fields in released.items():
        assert " ".join(getattr(companion.api, name)._fields).startswith(fields)
