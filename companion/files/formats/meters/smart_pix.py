"""Accu-Chek Smart Pix: the XML of a meter or of a pump."""

import numpy as np

from companion.files.findings import TOTALS, Findings
from companion.files.tables.archives import Member
from companion.files.tables.cells import Cells
from companion.files.tables.column import Column
from companion.files.tables.glucose import METER_RANGE, read_glucose
from companion.files.tables.records.xml_records import read_xml
from companion.files.tables.table import Table

_WHEN = {"date": "dt", "time": "tm"}
_INSULINS = {name: name for name in ("ins1", "ins2", "ins3")}
_ELEMENTS = {
    "device": {"unit": "bgunit", "carb unit": "carbunit"},
    "bg": _WHEN | {"glucose": "val", "control": "ctrl", "carbs": "carb", "device": "d"} | _INSULINS,
    "bolus": _WHEN | {"insulin": "amount"},
    "basal": _WHEN | {"basal_rate": "cbrf"},
}


def read(member: Member, findings: Findings) -> None:
    findings.format = "Accu-Chek Smart Pix"
    elements = read_xml(member, _ELEMENTS)
    for tag in ("bg", "bolus", "basal"):
        if not len(elements[tag].lines):
            continue
        table = Table(elements[tag], findings, "smart-pix")
        table.place_in_time()
        if tag == "bg":
            _add_tests(table, elements["device"])
        elif tag == "bolus":
            table.close(~table["time"].filled(), TOTALS)
            table.add_amounts("insulin", table.summed(table.amounts("insulin")))
        else:
            table.add_amounts("basal_rate", table.amounts("basal_rate"))
        table.finish()


def _add_tests(table: Table, devices: Cells) -> None:
    for name in ("unit", "carb unit"):
        table[name] = _of_device(table["device"], devices.columns[name])
    table.close(table["control"].has("^(?!0$)."), "a test with control solution")
    read_glucose(table, "glucose", METER_RANGE).add_to(table, "fingerstick")
    carbs, grams = table.amounts("carbs"), table["carb unit"].has("^g?$")
    table.skip(np.isfinite(carbs) & ~grams, "the meter counts carbohydrate in exchanges of unknown size")
    table.add_amounts("carbs", table.summed(np.where(grams, carbs, np.nan)))
    doses = np.any([table[name].has("[1-9]") for name in _INSULINS], axis=0)
    table.skip(doses, "insulin that the file does not name as rapid or long-acting")


def _of_device(numbers: Column, settings: Column) -> Column:
    """Each test names its meter by a number from 1."""
    known = {str(row + 1): settings[row] for row in range(len(settings.codes))}
    only = settings[0] if len(settings.texts) == 1 else ""
    return numbers.edited(lambda number: known.get(number.strip(), only))
