"""Tandem's t:connect and Source. A file may have several tables, one under the other."""

from collections.abc import Sequence

import numpy as np

from companion.api import HOUR, MINUTE
from companion.files.tables.column import Column
from companion.files.tables.glucose import METER_RANGE, SENSOR_RANGE, read_glucose
from companion.files.tables.header import Layout, Positions, by_name, requiring
from companion.files.tables.numbers import total
from companion.files.tables.table import Table

_COLUMNS: dict[str, str | tuple[str, ...]] = {
    "time": ("event ?date ?time$", "completion ?date ?time$"),
    "type": ("device ?type$", "type$"),
    "description": "description$",
    "glucose": "readings",
    "insulin": "insulin ?delivered$",
    "extended": "bolex ?insulin ?delivered$",
    "extended from": "bolex ?start ?date ?time$",
    "requested": "actual ?total ?bolus ?requested$",
    "carbs": "carb ?size$",
    "basal_rate": "basal ?rate$",
    "basal dose": "commanded basal dose",
    "on board": "iob$",
}
_header = requiring(_COLUMNS, "time", "type")
_DOSES_AN_HOUR = HOUR / (5 * MINUTE)


def _locate(names: Sequence[str]) -> Positions | None:
    if not (found := _header(names)):
        return None
    if "insulin" not in found:  # Beside a bolus, BG is what its calculator was given.
        found |= by_name(names, {"entered": r"bg\b"})
    own = found.keys() & {"insulin", "basal_rate", "basal dose", "on board"}
    return found if own or (by_name(names, {"serial": "serial ?number"}) and "description" in found) else None


LAYOUT = Layout("Tandem", "tandem", _locate, sections=True, section_start="(?i:(?=.*date.?time))", spare_cells=1)


def read(table: Table) -> None:
    # A bolus that is all extended has no time of completion in Source.
    times, starts = table["time"], table["extended from"]
    if (late := ~times.filled() & starts.filled()).any():
        table["time"] = Column.of(np.where(late, starts.stripped(), times.stripped()).tolist())
    table.place_in_time()

    sensor, calibration = table["description"].has("^egv"), table["description"].has("calib")
    read_glucose(table, "glucose", SENSOR_RANGE, sensor).within(*SENSOR_RANGE).add_to(table, "glucose")
    for name in ("glucose", "entered"):
        read_glucose(table, name, METER_RANGE, calibration).add_to(table, "fingerstick")
        table.skip(table[name].filled() & ~sensor & ~calibration, "glucose typed into the pump, perhaps the sensor's")

    # In t:connect, which says what was requested, the extended part comes on top. Source has it in the whole.
    delivered = table.amounts("insulin")
    both = total(delivered, table.amounts("insulin", "extended"))
    apart = np.isnan(delivered) | (both <= table.amounts("insulin", "requested") + 0.05)
    table.add_amounts("insulin", np.where(apart, both, delivered))
    table.add_amounts("carbs", table.amounts("carbs"))
    table.add_amounts("basal_rate", table.amounts("basal_rate"))
    table.add_amounts("basal_rate", table.amounts("insulin", "basal dose") * _DOSES_AN_HOUR)
