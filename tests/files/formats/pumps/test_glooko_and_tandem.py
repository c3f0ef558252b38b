import pytest

TITLE = "Name:Nobody,Date Range:06/05/2025 - 19/05/2025\n"
BOLUS = [
    "Timestamp,Insulin Type,Blood Glucose Input (mg/dl),Carbs Input (g),Carbs Ratio,Insulin Delivered (U),"
    "Initial Delivery (U),Extended Delivery (U),Serial Number",
    "Zeitstempel,Insulin-Typ,Blutzuckereingabe (mg/dl),Kohlenhydrataufnahme (g),Kohlenhydratverhältnis,"
    "Abgegebenes Insulin (E),Anfängliche Abgabe (E),Verzögerte Abgabe (E),Seriennummer",
]
BASAL = "Timestamp,Insulin Type,Duration (minutes),Percentage (%),Rate,Insulin Delivered (U),Serial Number"


def glooko(header, *rows, step=1):
    return TITLE + "".join(",".join(line.split(",")[::step]) + "\n" for line in (header, *rows))


@pytest.mark.parametrize(("header", "step"), [(BOLUS[0], 1), (BOLUS[0], -1), (BOLUS[1], 1)])
def test_a_bolus_is_one_dose_and_its_calculators_glucose_no_test(read, header, step):
    found = read(glooko(header, "06/05/2025 12:00,Extended,180,60,10,6.5,4,2.5,1", step=step))
    assert [(event.kind, event.value) for event in found.events] == [("carbs", 60), ("insulin", 6.5)]
    assert found.times("insulin") == ["2025-05-06 12:00"]


@pytest.mark.parametrize("step", [1, -1])
def test_basal_rates(read, step):
    rows = ("06/05/2025 03:00,Suspend,30,,,,1", "06/05/2025 00:00,Scheduled,180,,0.6,1.8,1")
    found = read(glooko(BASAL, *rows, step=step))
    assert [(event.kind, event.value) for event in found.events] == [("basal_rate", 0.6), ("basal_rate", 0)]


@pytest.mark.parametrize(("unit", "low", "high"), [("mg/dl", "1.0", "2001.0"), ("mmol/l", "0.1", "111.1")])
def test_the_codes_for_past_the_range(read, unit, low, high):
    header = f"Timestamp,CGM Glucose Value ({unit}),Serial Number"
    found = read(glooko(header, f"06/05/2025 03:00,{low},1", f"06/05/2025 09:00,{high},1"))
    assert [(event.value, event.flag) for event in found.of("glucose")] == [(40, "below"), (400, "above")]


def test_a_whole_archive(read, zipped):
    when = "06/05/2025 12:00"
    tables = {
        "bg_data_1.csv": ("Timestamp,Glucose Value (mg/dl),Manual Reading,Serial Number", f"{when},111,M,1"),
        "insulin_data_1.csv": ("Timestamp,Total Bolus (U),Total Insulin (U),Total Basal (U),Serial", f"{when},1,3,2,1"),
        "manual_insulin_data_1.csv": ("Timestamp,Name,Value,Insulin Type", f"{when},Tresiba,17,"),
        "medication_data_1.csv": ("Timestamp,Name,Value,Medication Type", f"{when},Metformin,500,"),
        "food_data_1.csv": (
            "Timestamp,Name,Carbs (g),Fat,Protein,Calories,Serving Quantity,Number of Servings",
            f"{when},Toast,28,2,,150,60,1",
        ),
    }
    found = read(zipped({name: glooko(*lines) for name, lines in tables.items()}))
    assert [(event.kind, event.value, event.note) for event in found.events] == [
        ("fingerstick", 111, ""),
        ("insulin", 17, "long-acting"),
        ("meal", 2, "Toast"),
        ("carbs", 28, ""),
        ("fat", 2, ""),
    ]


def test_tconnects_three_tables(read):
    found = read(
        "Report Generated On, 5/9/2025 9:00:00 AM\n\n"
        "DeviceType,SerialNumber,Description,EventDateTime,Readings (CGM / BGM)\n"
        '"pump","1","EGV","2025-05-06T10:00:00","39",\n"pump","1","BG","2025-05-06T10:01:00","90",\n\n'
        'Type,EventID,EventDateTime,IOB\n"IOB","81","2025-05-06T10:02:00","2.5"\n\n'
        "Type,Description,BG,IOB,CompletionDateTime,InsulinDelivered,BolexInsulinDelivered,EventDateTime,CarbSize,"
        "ActualTotalBolusRequested,Note\n"
        '"Bolus","Extended","150","1","2025-05-06T12:03:00","3.00","2.00","2025-05-06T12:00:00","50","5.00","0","7",\n'
    )
    assert [(event.kind, event.value, event.flag) for event in found.events] == [
        ("glucose", 40, "below"),
        ("insulin", 5, ""),
        ("carbs", 50, ""),
    ]
    assert found.times("insulin") == ["2025-05-06 12:00"]


def test_tandem_source_has_the_extended_part_in_the_whole(read):
    found = read(
        "Type,BG (mg/dL),Completion Date Time,Insulin Delivered,Bolex Start Date Time,Bolex Insulin Delivered\n"
        "Bolus,150,2025-05-06T12:03:00,5,2025-05-06T12:03:00,2\nBolus,,,,2025-05-06T18:00:00,3\n\n"
        "Device Type,Serial Number,Event Date Time,Commanded Basal Dose (units of insulin)\n"
        "pump,1,2025-05-06T12:05:00,0.05\n\n"
        "Device Type,Serial Number,Description,Event Date Time,Readings (mmol/L)\npump,1,EGV,2025-05-06T12:05:00,10\n"
    )
    assert [found.values(kind) for kind in ("insulin", "basal_rate", "glucose")] == [[5, 3], [0.6], [180.16]]


@pytest.mark.filterwarnings("error")
def test_a_number_too_vast_to_convert_is_skipped(read):
    header = "Timestamp,CGM Glucose Value (mmol/l),Serial Number"
    found = read(glooko(header, "06/05/2025 03:00,1e308,1", "06/05/2025 09:00,5,1"))
    assert found.values("glucose") == [90.08]
    assert "not a number (line 3)" in found.summary
