"""mySugr and Accu-Chek Smart Pix."""

import pytest

from companion.errors import UserError

ENGLISH = (
    "Date;Time;Tags;Blood Sugar Measurement (mmol/L);Insulin Injection Units (Pen);Basal Injection Units;"
    "Insulin Injection Units (pump);Insulin (Meal);Insulin (Correction);Temporary Basal Percentage;"
    "Temporary Basal Duration (Minutes);Meal Carbohydrates (Grams, Factor 1);Meal Descriptions;"
    "Activity Duration (Minutes);Activity Intensity (1: Cosy, 2: Ordinary, 3: Demanding);Activity Description;Steps;"
    "Note;Location;Blood pressure;Body weight (kg);HbA1c (Percent);Ketones;Food type;Medication"
)
GERMAN = (
    "Datum;Zeit;Tags;Blutzuckermessung (mmol/L);Pen;Basal;Pumpe;Bolus (Mahlzeit);Bolus (Korrektur);Prozent;Dauer;"
    "Mahlzeitkohlenhydrate (Broteinheiten, Faktor 12);Essen;Minuten;Intensität (1: Bequem, 2: Normal, 3: Hart);Sport;"
    "Schritte;Notiz;Ort;Blutdruck;Gewicht (kg);HbA1c (mmol/mol);Ketone;Art;Medikamente"
)


def entry(date, time, cells):
    return "\n" + ";".join([date, time, *(cells.get(place, "") for place in range(2, max(24, *cells) + 1))])


def test_a_dose_is_meal_plus_correction_and_a_percentage_is_no_rate(read):
    found = read(
        ENGLISH
        + entry("May 6, 2025", "7:10:00 PM", {3: "7.5", 4: "6", 7: "4.5", 8: "1.5", 11: "50", 12: "pasta", 25: "pill"})
        + entry("May 6, 2025", "9:00:00 PM", {5: "14", 9: "80", 10: "60", 16: "9000", 13: "30", 15: "Walk"})
        + entry("May 6, 2025", "11:00:00 PM", {4: "2"})
    )
    assert [(dose.value, dose.note) for dose in found.of("insulin")] == [(6, ""), (14, "long-acting"), (2, "")]
    assert [event.note for event in found.of("meal") + found.of("note")] == ["pasta", "Walk, 30 min"]
    assert {event.kind for event in found.events} == {"fingerstick", "insulin", "meal", "carbs", "note"}


@pytest.mark.parametrize("date", ["16.05.2025", "16 de may. de 2025"])
def test_a_translation_with_exchanges_and_a_zone(read, date):
    found = read(f"{GERMAN};Zeitzone" + entry(date, "12:00:00", {3: "5,5", 11: "2,5", 25: "GMT+02:00"}), "Asia/Tokyo")
    assert (found.values("carbs"), found.times("fingerstick")) == ([30], ["2025-05-16 10:00"])


def test_grams_are_not_multiplied_by_the_factor_beside_them(read):
    header = GERMAN.replace("Broteinheiten", "Gramm")
    assert read(header + entry("16.05.2025", "12:00:00", {11: "45"})).values("carbs") == [45]


def test_a_translation_that_lost_a_column_is_refused(read):
    with pytest.raises(UserError, match="columns were moved or removed"):
        read(GERMAN.replace("Pen;", "") + entry("16.05.2025", "12:00:00", {3: "5,5"}))


def smart_pix(body):
    start = '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE IMPORT [<!ATTLIST BG Carb CDATA "99">]>'
    return f'{start}<IMPORT><ACSPIX Type="2106" By="é"/>{body}<ST_MBG Val="150"/></IMPORT>'.encode("latin-1")


def bg(value, time, more=""):
    return f'<BG Val="{value}" Dt="2025-05-06" Tm="{time}" {more} D="1"/>\n'


def test_a_meter(read):
    tests = bg(30, "07:00") + bg("HI", "08:00") + bg(120, "09:00", 'Ctrl="1"')
    found = read(smart_pix('<DEVICE BGUnit="mg/dL"/>' + tests + 2 * bg("---", "10:00", 'Carb="12"')))
    assert [(event.kind, event.value, event.flag) for event in found.events] == [
        ("fingerstick", 30, ""),
        ("fingerstick", 600, "above"),
        ("carbs", 24, ""),
    ]


def test_exchanges_of_unknown_size_are_no_grams(read):
    found = read(smart_pix('<DEVICE BGUnit="mmol/L" CarbUnit="BE"/>' + bg(30, "07:00", 'Carb="4"')))
    assert [(event.kind, round(event.value)) for event in found.events] == [("fingerstick", 540)]


def test_a_pump_without_its_daily_totals(read):
    found = read(
        smart_pix(
            '<BOLUS Dt="2025-05-06" Tm="" amount="31.0"/><BOLUS Dt="2025-05-06" Tm="12:05" amount="4.20"/>'
            '<BASAL Dt="2025-05-06" Tm="13:00" cbrf="0.00"/><BASAL Dt="2025-05-06" Tm="14:00" cbrf="0.65"/>'
        )
    )
    assert (found.values("insulin"), found.values("basal_rate")) == ([4.2], [0, 0.65])
