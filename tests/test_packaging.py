import tomllib
from pathlib import Path

import companion.api

ROOT = Path(__file__).parents[1]


def test_every_package_and_data_file_is_shipped():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    roots = [ROOT / folder for folder in setuptools["packages"]["find"]["where"]]
    packages = [package for root in roots for package in root.glob("companion*") if package.is_dir()]
    for path in (path for package in packages for path in package.rglob("*.*") if "__pycache__" not in path.parts):
        assert (path.parent / "__init__.py").exists(), path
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
